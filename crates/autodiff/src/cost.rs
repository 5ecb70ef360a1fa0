//! Real costs.

use std::iter::Sum;
use std::ops::{Add, Mul};

use crate::Var;

/// A weighted sum of squared norms on one tape. Build it with `+`, `f64 *` and `sum()`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Cost {
    pub(crate) value: f64,
    pub(crate) terms: Vec<(f64, Var)>,
}

impl Cost {
    /// The number.
    pub fn value(&self) -> f64 {
        self.value
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.value += other.value;
        self.terms.extend(other.terms);
        self
    }
}

impl Mul<Cost> for f64 {
    type Output = Cost;

    fn mul(self, mut cost: Cost) -> Cost {
        cost.value *= self;
        cost.terms.iter_mut().for_each(|(factor, _)| *factor *= self);
        cost
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), Add::add)
    }
}
