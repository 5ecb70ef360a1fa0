//! The parameters of the operator.

use std::fmt;

use equigrid_gauge::{Boundary, Projection, Smearing};
use equigrid_lattice::{Axis, Lattice};
use equigrid_linear::C64;

use super::walls::DomainWall;
use crate::error::Error;

/// How the clover term `C` joins the diagonal `M`. It displays as its lower-case name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clover {
    /// `M + C`.
    #[default]
    Linear,
    /// `M exp(C / M)` (arXiv:1911.04533). Beside an open boundary, `(M + cF - 1) exp(C / M)`.
    Exponential,
}

impl fmt::Display for Clover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Linear => "linear",
            Self::Exponential => "exponential",
        })
    }
}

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
    /// Whether time has open boundaries, so that quarks vanish on the first and last slices. The
    /// phase in time then has no effect. A field whose last time links are zero is open regardless.
    pub open: bool,
    /// The boundary coefficient `cF` of an open lattice: `cF - 1` is added on the slices 1 and T - 2.
    pub cf: f64,
    /// The twisted mass: `i mu gamma_5` is added.
    pub mu: f64,
    /// What the odd sites add to the twisted mass, as in Hasenbusch's splitting of an even-odd
    /// determinant. It needs even extents.
    pub rho: f64,
    /// The smearing of the links in the hops and in the clover term.
    pub smear: Option<Smearing>,
    /// The projection, if the smearing has one.
    pub projection: Projection,
    /// The bare gauge anisotropy. Spatial hops get the factor `nu / xi0`, and the diagonal is
    /// `M = m + 1 + 3 nu / xi0`.
    pub xi0: f64,
    /// The bare speed of light.
    pub nu: f64,
    /// `cs / xi0` is the clover coefficient in spatial planes. It is `csw` unless given.
    pub cs: Option<f64>,
    /// The clover coefficient in temporal planes. It is `csw` unless given.
    pub ct: Option<f64>,
    /// How the clover term joins the diagonal.
    pub clover: Clover,
    /// The fifth dimension, which makes the quarks domain-wall fermions of this `mass`.
    pub domain_wall: Option<DomainWall>,
    /// Whether to go on with links that have [faults](equigrid_gauge::Doubts::faults). It is none
    /// of the [`PARAMETERS`](Self::PARAMETERS), so no record hands it on to other fields.
    pub accept_links: bool,
}

impl Action {
    /// Bare mass `mass`, `csw` = 1, antiperiodic in time, and isotropic, with thin links and no twist.
    pub fn new(mass: f64) -> Self {
        Self {
            mass,
            csw: 1.0,
            boundary: Boundary::ANTIPERIODIC,
            open: false,
            cf: 1.0,
            mu: 0.0,
            rho: 0.0,
            smear: None,
            projection: Projection::Trace,
            xi0: 1.0,
            nu: 1.0,
            cs: None,
            ct: None,
            clover: Clover::Linear,
            domain_wall: None,
            accept_links: false,
        }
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

    /// The same with open boundaries in time.
    pub fn open(self) -> Self {
        // One value for the phase that has no effect lets equal operators have equal actions.
        let [x, y, z, _] = self.boundary.phases();
        let boundary = Boundary::new([x, y, z, -C64::ONE]).unwrap_or(self.boundary);
        Self { open: true, boundary, ..self }
    }

    /// The same with another boundary coefficient.
    pub fn cf(self, cf: f64) -> Self {
        Self { cf, ..self }
    }

    /// The same with another twisted mass.
    pub fn mu(self, mu: f64) -> Self {
        Self { mu, ..self }
    }

    /// The same with another shift of the twisted mass on the odd sites.
    pub fn rho(self, rho: f64) -> Self {
        Self { rho, ..self }
    }

    /// The other flavour of a twisted doublet, whose operator is `gamma_5 D^dagger gamma_5`.
    pub fn other_flavour(self) -> Self {
        Self { mu: -self.mu, rho: -self.rho, ..self }
    }

    /// The size of the twisted mass, on the parity where that is larger.
    pub fn twist(&self) -> f64 {
        self.mu.abs().max((self.mu + self.rho).abs())
    }

    /// The same on smeared links.
    pub fn smear(self, smearing: Smearing) -> Self {
        Self { smear: Some(smearing), ..self }
    }

    /// The same with another projection in the smearing.
    pub fn projection(self, projection: Projection) -> Self {
        Self { projection, ..self }
    }

    /// The same on an anisotropic lattice.
    pub fn anisotropy(self, xi0: f64, nu: f64) -> Self {
        Self { xi0, nu, ..self }
    }

    /// The same with a spatial and a temporal clover coefficient in place of `csw`.
    pub fn cs_ct(self, cs: f64, ct: f64) -> Self {
        Self { cs: Some(cs), ct: Some(ct), ..self }
    }

    /// The same with another form of the clover term.
    pub fn clover(self, clover: Clover) -> Self {
        Self { clover, ..self }
    }

    /// The same, on links that seem damaged or misread too.
    pub fn accept_links(self, accept_links: bool) -> Self {
        Self { accept_links, ..self }
    }

    /// Succeeds if the parameters are in range and do not contradict each other. Whether they fit a
    /// field shows in [`links`](Self::links).
    pub fn check(&self) -> Result<(), Error> {
        // Far beyond any physics, and small enough that squares stay finite in f32.
        const LIMIT: f64 = 1e6;
        let Self { mass, csw, cf, mu, rho, xi0, nu, .. } = *self;
        let [cs, ct] = [self.cs, self.ct].map(Option::unwrap_or_default);
        let names = ["the mass", "csw", "cf", "mu", "rho", "cs", "ct"];
        for (name, value) in names.into_iter().zip([mass, csw, cf, mu, rho, cs, ct]) {
            if value.is_nan() || value.abs() > LIMIT {
                return Err(Error::Parameter { name, value, limit: LIMIT });
            }
        }
        for (name, value) in [("xi0", xi0), ("nu", nu)] {
            if !(1e-3..=1e3).contains(&value) {
                return Err(Error::Anisotropy { name, value });
            }
        }
        if self.clover == Clover::Exponential && self.diagonal() <= 0.0 {
            return Err(Error::Exponent { diagonal: self.diagonal() });
        }
        self.check_walls()?;
        Ok(self.smear.as_ref().map_or(Ok(()), Smearing::check)?)
    }

    /// `M`: the mass, plus what the Wilson term has within a site.
    pub(crate) fn diagonal(&self) -> f64 {
        1.0 + 3.0 * self.hop_factor(Axis::X) + self.mass
    }

    pub(crate) fn hop_factor(&self, axis: Axis) -> f64 {
        if axis == Axis::T { 1.0 } else { self.nu / self.xi0 }
    }

    /// The coefficient in the planes whose later axis is `axis`.
    pub(crate) fn clover_coefficient(&self, axis: Axis) -> f64 {
        match axis {
            Axis::T => self.ct.unwrap_or(self.csw),
            _ => self.cs.unwrap_or(self.csw) / self.xi0,
        }
    }

    /// Whether the site term differs from site to site.
    pub(crate) fn has_blocks(&self) -> bool {
        self.cf != 1.0 || Axis::ALL.iter().any(|&axis| self.clover_coefficient(axis) != 0.0)
    }

    pub(crate) fn idle_slices(&self, lattice: &Lattice) -> Vec<usize> {
        if self.open { vec![0, lattice.dims()[Axis::T] - 1] } else { Vec::new() }
    }
}
