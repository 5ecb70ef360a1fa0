//! The parameters of the operator.

use std::borrow::Cow;

use equigrid_gauge::{Boundary, GaugeField};

use crate::Error;

/// The parameters of the operator. [`PARAMETERS`](Self::PARAMETERS) has them by name.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Action {
    /// The bare mass `m`.
    pub mass: f64,
    /// The clover coefficient. Zero gives the Wilson operator.
    pub csw: f64,
    /// The boundary condition of the fermions.
    pub boundary: Boundary,
}

impl Action {
    /// Bare mass `mass`, `csw` = 1, antiperiodic in time.
    pub fn new(mass: f64) -> Self {
        Self { mass, csw: 1.0, boundary: Boundary::ANTIPERIODIC }
    }

    /// As [`new`](Self::new) with `m = 1 / (2 kappa) - 4`. The operator keeps its normalisation.
    pub fn from_kappa(kappa: f64) -> Result<Self, Error> {
        if kappa > 0.0 && kappa.is_finite() {
            return Ok(Self::new(0.5 / kappa - 4.0));
        }
        Err(Error::Kappa(kappa))
    }

    /// The same with another clover coefficient.
    pub fn csw(self, csw: f64) -> Self {
        Self { csw, ..self }
    }

    /// The same with another boundary condition.
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, ..self }
    }

    /// The links as the fermions see them: with the phases of this boundary condition, and without
    /// a sign that another code left in `gauge`. Layers that precondition the operator need these.
    /// Collective.
    pub fn links(&self, gauge: &GaugeField) -> Result<GaugeField, Error> {
        let report = gauge.inspect();
        if let Some(axis) = report.open_boundary {
            return Err(Error::OpenBoundary(axis));
        }
        // A sign is its own inverse.
        let periodic = match report.boundary {
            Some(signs) => Cow::Owned(gauge.with_boundary(signs)),
            None => Cow::Borrowed(gauge),
        };
        Ok(periodic.with_boundary(self.boundary))
    }

    /// Succeeds if the parameters are in range and do not contradict each other.
    pub fn check(&self) -> Result<(), Error> {
        // Far beyond any physics, and small enough that squares stay finite in f32.
        const LIMIT: f64 = 1e6;
        for (name, value) in [("the mass", self.mass), ("csw", self.csw)] {
            if value.is_nan() || value.abs() > LIMIT {
                return Err(Error::Parameter { name, value, limit: LIMIT });
            }
        }
        Ok(())
    }
}
