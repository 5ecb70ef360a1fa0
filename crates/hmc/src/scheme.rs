//! How the determinants are split, solved and integrated. None of it changes the ensemble.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, require};
use crate::integrator::{Integrator, LEVELS, MOST_STEPS};

/// Far beyond any use.
const MOST_TWISTS: usize = 12;
/// The most product of the steps of all levels.
const MOST_NESTED_STEPS: usize = 10_000;

/// A solver for one term. It displays as its lower-case name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Mixed-precision CG on the even-odd normal equations. It takes over where the others fail.
    Cg,
    /// FGMRES with the multigrid's smoother alone, which needs no set-up.
    Polynomial,
    /// FGMRES with the multigrid. All terms share its vectors.
    Multigrid,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut all = [Self::Cg, Self::Polynomial, Self::Multigrid].into_iter();
        all.find(|own| own.to_string().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            Error::Setting(format!("`{text}` is not a solver: cg, polynomial or multigrid"))
        })
    }
}

/// All choices of the algorithm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scheme {
    /// Hasenbusch's twisted masses, rising. They cut the light determinant into one term more than their number.
    pub twists: Vec<f64>,
    /// The solver of each light term, from the lightest. The last one serves all that follow.
    pub solvers: Vec<Method>,
    /// The singular values of the strange quark's even-odd operator that its approximation covers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strange_range: Option<[f64; 2]>,
    /// The solvers of its lowest poles, each of which is a term. The other poles share a multi-shift CG.
    pub strange_solvers: Vec<Method>,
    /// Two or three levels, outermost first. The last has the gauge action. A middle one has the heaviest term
    /// of each quark, and the determinant on the odd sites.
    pub integrators: Vec<Integrator>,
}

/// The parts of a [`Scheme`] that a chain is given, and does not choose.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each is the scheme's field of its name")]
pub struct Fixed {
    pub twists: Option<Vec<f64>>,
    pub solvers: Option<Vec<Method>>,
    pub strange_range: Option<[f64; 2]>,
    pub strange_solvers: Option<Vec<Method>>,
    pub integrators: Option<Vec<Integrator>>,
}

impl From<Scheme> for Fixed {
    fn from(scheme: Scheme) -> Self {
        Self {
            twists: Some(scheme.twists),
            solvers: Some(scheme.solvers),
            strange_range: scheme.strange_range,
            strange_solvers: Some(scheme.strange_solvers),
            integrators: Some(scheme.integrators),
        }
    }
}

impl Fixed {
    pub(crate) fn check(&self, has_strange: bool) -> Result<(), Error> {
        if let Some(twists) = &self.twists {
            let bounds = Vec::from_iter([0.0].iter().chain(twists).chain(&[100.0]));
            require(twists.len() <= MOST_TWISTS && bounds.is_sorted_by(|a, b| a < b), || {
                format!(
                    "there may be {MOST_TWISTS} twists, which must rise from above 0 to below 100"
                )
            })?;
        }
        require(self.solvers.as_ref().is_none_or(|own| !own.is_empty()), || {
            "`solvers` is empty".into()
        })?;
        let has_poles = self.strange_solvers.as_ref().is_some_and(|own| !own.is_empty());
        require(has_strange || !has_poles && self.strange_range.is_none(), || {
            "a range or solvers are given for a strange quark, but no mass".into()
        })?;
        if let Some([low, high]) = self.strange_range {
            require(low >= 1e-6 && high >= 1.1 * low && high <= 1e7, || {
                format!(
                    "the strange range must rise by a tenth or more, from 1e-6 to 1e7, not {low:?} to {high:?}"
                )
            })?;
        }
        self.integrators.iter().try_for_each(|nest| {
            let steps = || nest.iter().map(|level| level.steps);
            let are_few = steps().all(|steps| (1..=MOST_STEPS).contains(&steps));
            require((2..=LEVELS).contains(&nest.len()) && are_few && steps().product::<usize>() <= MOST_NESTED_STEPS, || {
                format!("there must be 2 or 3 integrators, of 1 to {MOST_STEPS} steps, whose product is at most {MOST_NESTED_STEPS}")
            })
        })
    }
}
