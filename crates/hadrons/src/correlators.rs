//! Hadron correlators, by lattice time.

use equigrid_lattice::{Axis, Field};
use equigrid_linear::C64;

use crate::Error;

/// The correlators of one propagator `S`, each summed over space with `exp(-i p (x - x0))`.
///
/// They run over lattice time: they are not shifted to the source, and no sign is added. A value
/// that f64 cannot resolve is left out, as an exact zero: see [`is_resolved`](Self::is_resolved).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Correlators {
    /// `Tr(G S G gamma_5 S^dagger gamma_5)`, with `G = gamma_x^a gamma_y^b gamma_z^c gamma_t^d` at
    /// `a + 2b + 4c + 8d`. Number 15 is the pion.
    pub mesons: [Vec<C64>; 16],
    /// `eps_abc eps_def (tr B tr(S_cf P) + tr(B S_cf P))`, with `B = S_ad (G S_be G^T)^T`,
    /// `G = gamma_x gamma_z` and `P = (1 + gamma_t) / 2`. Z2 and Z4 noise give none, since its cube
    /// averages to zero.
    pub nucleon: Option<Vec<C64>>,
    /// The source's time slice.
    pub source_time: usize,
    /// Whether the lattice has open boundaries in time.
    pub open_in_time: bool,
    /// Which of them decay with a mass.
    pub has_masses: HasMasses,
    /// The spatial extents, if they are known.
    pub space: Option<[usize; 3]>,
}

/// Which correlators decay with a mass. Those of a slice source vanish on average unless the sink has
/// the momentum of their quarks. With a twisted mass, a nucleon of one flavour is no particle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HasMasses {
    /// The sixteen mesons.
    pub mesons: bool,
    /// The nucleon.
    pub nucleon: bool,
}

/// Smaller correlators may lack terms that have underflowed, or that a solver has taken to vanish.
const LEAST_RESOLVED: f64 = 1e-270;

impl Correlators {
    /// Correlators from stored values, which must be finite and have one length.
    pub fn new(
        mesons: [Vec<C64>; 16],
        nucleon: Option<Vec<C64>>,
        source_time: usize,
        open_in_time: bool,
    ) -> Result<Self, Error> {
        let (has_masses, space) = (HasMasses { mesons: true, nucleon: true }, None);
        let correlators = Self { mesons, nucleon, source_time, open_in_time, has_masses, space };
        correlators.check().map(|()| correlators)
    }

    /// Whether a correlator of this `size` is far enough from underflow to be right.
    pub fn is_resolved(size: f64) -> bool {
        size >= LEAST_RESOLVED
    }

    pub(crate) fn clear_underflow(&mut self) {
        let values = self.mesons.iter_mut().chain(&mut self.nucleon).flatten();
        values
            .filter(|value| !Self::is_resolved(value.norm()))
            .for_each(|value| *value = C64::ZERO);
    }

    /// The number of time slices.
    pub(crate) fn extent(&self) -> usize {
        self.mesons[0].len()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let all = || self.mesons.iter().chain(&self.nucleon);
        if all().any(|correlator| correlator.len() != self.extent()) {
            return Err(Error::Mismatch("they differ in length"));
        }
        if self.source_time >= self.extent() {
            return Err(Error::Mismatch("they end before the source's time"));
        }
        if all().flatten().all(|value| value.is_finite()) { Ok(()) } else { Err(Error::NonFinite) }
    }
}

/// The sum of `|x|^2` over space, spin, colour and `solutions`, for each time. For the twelve
/// solutions of a propagator, this is the pion correlator. For one of noise, it is on average the
/// pion correlator summed over the sites of the source.
pub fn pion_correlator<'a>(solutions: impl IntoIterator<Item = &'a Field<f64>>) -> Vec<f64> {
    let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    solutions.into_iter().map(|x| x.slice_norms(Axis::T)).reduce(add).unwrap_or_default()
}
