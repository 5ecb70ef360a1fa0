//! Sources, and what is measured with the operator.

use crate::dirac::SPINOR;
use crate::lattice::{Axis, Field, Lattice, Seed};
use crate::linear::C64;
use crate::solvers::{Eigenpairs, Eigensolver};
use crate::{Dirac, Error};

/// The unit source at the origin in `component = 3 * spin + colour`, from 0 to 11.
pub fn point_source(lattice: &Lattice, component: usize) -> Result<Field<f64>, Error> {
    let mut values = [C64::ZERO; SPINOR];
    *values.get_mut(component).ok_or(Error::PointSource(component))? = C64::ONE;
    let mut source = Field::zeros(lattice, SPINOR);
    source.set_site([0; 4], &values);
    Ok(source)
}

/// Gaussian source number `index` of `seed`. It does not depend on threads or ranks.
pub fn random_source(lattice: &Lattice, seed: Seed, index: usize) -> Field<f64> {
    Field::random(lattice, SPINOR, seed.named("source").child(index as u64))
}

/// The sum of `|x|^2` over space, spin, colour and `solutions`, for each time. For the solutions of
/// the twelve [`point_source`]s, this is the pion correlator.
pub fn pion_correlator<'a>(solutions: impl IntoIterator<Item = &'a Field<f64>>) -> Vec<f64> {
    let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    solutions.into_iter().map(|x| x.slice_norms(Axis::T)).reduce(add).unwrap_or_default()
}

/// The `count` eigenpairs of `D` with the least real part, to `|D v - lambda v| <= 1e-8`.
///
/// The critical mass is the operator's mass minus the first real part.
pub fn low_spectrum(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
) -> Result<Eigenpairs<Field<f64>>, Error> {
    let mut drawn = 0;
    let random = || {
        drawn += 1;
        Field::random(dirac.lattice(), SPINOR, seed.named("spectrum").child(drawn))
    };
    Ok(Eigensolver::default().solve(dirac.double(), count, random)?)
}
