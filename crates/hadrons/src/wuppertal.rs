//! The parameters of Wuppertal smearing.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::text::numbers;

/// `steps` times `(1 + alpha H) / (1 + 6 alpha)`, where `H` sums the six spatial transports.
///
/// As text it is `N:ALPHA`. [`QuarkSmearing`](crate::QuarkSmearing) applies it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wuppertal {
    steps: usize,
    alpha: f64,
}

impl Wuppertal {
    /// More steps are taken for a slip of the finger.
    pub const MOST_STEPS: usize = 100_000;

    /// With QUDA's `alpha`. It may be negative or infinite, as Chroma's widths can need.
    pub fn new(steps: usize, alpha: f64) -> Result<Self, Error> {
        if steps > Self::MOST_STEPS {
            return Err(Error::SmearingSteps(steps));
        }
        if alpha.is_nan() || (1.0 + 6.0 * alpha).abs() < 1e-6 {
            return Err(Error::Alpha(alpha));
        }
        Ok(Self { steps, alpha })
    }

    /// With the `width` of Chroma and GPT: `alpha = k / (1 - 6 k)` for `k = width^2 / (4 steps)`.
    pub fn from_width(steps: usize, width: f64) -> Result<Self, Error> {
        let k = width * width / (4.0 * steps.max(1) as f64);
        Self::new(steps, k / (1.0 - 6.0 * k))
    }

    /// The number of steps.
    pub fn steps(self) -> usize {
        self.steps
    }

    /// The weight of a neighbour, relative to the site's own.
    pub fn alpha(self) -> f64 {
        self.alpha
    }

    /// `k` in the step `1 - 6 k + k H`, which stays finite where `alpha` does not.
    pub(crate) fn hopping(self) -> f64 {
        1.0 / (6.0 + 1.0 / self.alpha)
    }
}

impl FromStr for Wuppertal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text.split_once(':').and_then(|(n, alpha)| numbers(n).zip(numbers(alpha)));
        let ([steps], [alpha]) = parts.ok_or_else(|| Error::Syntax {
            expected: "the steps and weight N:ALPHA of Wuppertal smearing, as in 30:0.25",
            found: text.into(),
        })?;
        Self::new(steps, alpha)
    }
}

impl fmt::Display for Wuppertal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.steps, self.alpha)
    }
}
