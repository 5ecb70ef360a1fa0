//! Random training vectors, each a function of the seed and the step.

use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::{Error, Operator, Vector};

/// A Gaussian vector of norm one.
pub(super) fn unit(lattice: &Lattice, components: usize, seed: Seed) -> Field<f32> {
    let mut vector = Field::random(lattice, components, seed);
    vector.scale(vector.norm().recip().into());
    vector
}

/// A source and its exact solution.
pub(super) struct Pair {
    pub(super) b: Field<f32>,
    pub(super) u: Field<f32>,
}

impl Pair {
    /// `(D u, u)`, scaled so that the source has norm one.
    pub(super) fn from_solution(
        operator: &dyn Operator<Field<f32>>,
        u: Field<f32>,
    ) -> Result<Self, Error> {
        let b = operator.applied(&u)?;
        let scale = b.norm().recip();
        Ok(Self { b, u }.scaled(scale))
    }

    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        self.b.axpy(factor.into(), &other.b);
        self.u.axpy(factor.into(), &other.u);
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.b.scale(factor.into());
        self.u.scale(factor.into());
        self
    }
}
