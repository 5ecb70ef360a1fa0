//! The low end of the operator's spectrum.

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Axis, Field, Seed, Stencil};
use equigrid_solvers::{Eigenpairs, Eigensolver};

use crate::{Dirac, Error};

/// The `count` eigenpairs of `D` with the least real part, to `|D v - lambda v| <= 1e-8`.
///
/// The critical mass is the operator's mass minus the first real part, unless the clover term is
/// exponentiated. The edges of an open lattice are left out.
pub fn low_spectrum(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
) -> Result<Eigenpairs<Field<f64>>, Error> {
    let mut drawn = 0;
    let random = || {
        drawn += 1;
        let mut start = Field::random(dirac.lattice(), SPINOR, seed.named("spectrum").child(drawn));
        start.clear_slices(Axis::T, &dirac.double().idle_slices());
        start
    };
    Ok(Eigensolver::default().solve(dirac.double(), count, random)?)
}
