//! When a solve stops.

use crate::error::Error;

/// When a solve stops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The residual `|b - D x| / |b|` to reach. Default 1e-8.
    pub tolerance: f64,
    /// The most iterations. Default 10000.
    pub max_iterations: usize,
    /// The restart length of FGMRES. Default 30.
    pub restart: usize,
    /// The [heavy-quark residual](crate::heavy_quark_residual) to reach as well. Default none.
    pub heavy_quark_tolerance: Option<f64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 10_000, restart: 30, heavy_quark_tolerance: None }
    }
}

impl Limits {
    /// The same with another tolerance.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The same with another limit on iterations.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The same with another restart length.
    pub fn restart(self, restart: usize) -> Self {
        Self { restart, ..self }
    }

    /// The same with another limit on the heavy-quark residual, or none.
    pub fn heavy_quark_tolerance(self, tolerance: impl Into<Option<f64>>) -> Self {
        Self { heavy_quark_tolerance: tolerance.into(), ..self }
    }

    /// Succeeds if the tolerances lie between 0 and 1. Every solve checks this.
    pub fn check(self) -> Result<(), Error> {
        let mut tolerances = [self.tolerance].into_iter().chain(self.heavy_quark_tolerance);
        let wrong = tolerances.find(|&tolerance| !(tolerance > 0.0 && tolerance < 1.0));
        wrong.map_or(Ok(()), |tolerance| Err(Error::Tolerance(tolerance)))
    }
}
