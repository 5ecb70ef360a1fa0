//! Nested integrators of Omelyan, Mryglod and Folk (Comput. Phys. Commun. 151 (2003) 272).

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// The most levels of a nest.
pub(crate) const LEVELS: usize = 3;

/// The most steps of a level.
pub(crate) const MOST_STEPS: usize = 1000;

/// How the error of the energy falls with the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// `omf2`, with two forces a step.
    Second,
    /// `omf4`, with five.
    Fourth,
}

impl Order {
    /// The shares of a step for which the force and the levels within act in turn, from a force to a force.
    fn shares(self) -> Vec<f64> {
        let first_half: &[f64] = match self {
            Self::Second => &[0.1931833275037836],
            Self::Fourth => {
                &[0.08398315262876693, 0.2539785108410595, 0.682236533571909, -0.03230286765269967]
            }
        };
        let every_other = |first| first_half.iter().skip(first).step_by(2).sum::<f64>();
        // Each kind adds up to one, and the whole is symmetric.
        let (last, next) = (first_half.len() % 2, 1 - first_half.len() % 2);
        let beside = 0.5 - every_other(last);
        let middle = [beside, 1.0 - 2.0 * every_other(next), beside];
        first_half.iter().chain(&middle).chain(first_half.iter().rev()).copied().collect()
    }

    pub(crate) fn power(self) -> i32 {
        if self == Self::Second { 2 } else { 4 }
    }

    /// The longest share of a step between two forces.
    pub(crate) fn longest_share(self) -> f64 {
        self.shares().into_iter().skip(1).step_by(2).fold(0.0, f64::max)
    }
}

/// One level of a nest. It displays as the text that it parses from, such as `omf4:3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Integrator {
    /// Its kind.
    pub order: Order,
    /// Its steps in a trajectory, or between two forces of the level outside.
    pub steps: usize,
}

impl fmt::Display for Integrator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "omf{}:{}", self.order.power(), self.steps)
    }
}

impl FromStr for Integrator {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        let parsed = lower.split_once(':').and_then(|(kind, steps)| {
            let mut orders = [Order::Second, Order::Fourth].into_iter();
            let order = orders.find(|order| kind.trim() == format!("omf{}", order.power()))?;
            Some(Self { order, steps: steps.trim().parse().ok()? })
        });
        parsed.ok_or_else(|| {
            Error::Setting(format!("`{text}` is not an integrator: omf2:STEPS or omf4:STEPS"))
        })
    }
}

impl From<Integrator> for String {
    fn from(integrator: Integrator) -> Self {
        integrator.to_string()
    }
}

impl TryFrom<String> for Integrator {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

/// The forces of all levels on one field, and the way to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stage {
    /// The time for which the force of each level acts, from the outermost.
    pub(crate) kicks: [f64; LEVELS],
    /// The time for which the links then move.
    pub(crate) drift: f64,
}

/// A trajectory of `time` under a `nest`, outermost first. No force is needed twice on one field.
pub(crate) fn stages(nest: &[Integrator], time: f64) -> Vec<Stage> {
    fn unfold(nest: &[Integrator], level: usize, time: f64, stages: &mut Vec<Stage>) {
        let last = |stages: &Vec<Stage>| stages.len() - 1;
        let Some(&Integrator { order, steps }) = nest.get(level) else {
            let last = last(stages);
            stages[last].drift = time;
            return stages.push(Stage::default());
        };
        for (turn, share) in (0..steps).flat_map(|_| order.shares().into_iter().enumerate()) {
            let (part, last) = (share * time / steps as f64, last(stages));
            match turn % 2 {
                0 => stages[last].kicks[level] += part,
                _ => unfold(nest, level + 1, part, stages),
            }
        }
    }
    let mut stages = vec![Stage::default()];
    unfold(nest, 0, time, &mut stages);
    stages
}
