//! The ends of the spectrum of `|Q|`, to some tens of percent.

use equigrid_lattice::Seed;
use equigrid_linear::{Adjoint, Operator, Vector};

use crate::error::Error;
use crate::scheme::Method;
use crate::sea::{Flavour, Sea, Twisted};

const POWER_ITERATIONS: usize = 30;
const INVERSE_ITERATIONS: usize = 6;
const TOLERANCE: f64 = 1e-3;

/// The greatest singular value, from below.
pub(super) fn highest(sea: &Sea, flavour: Flavour, seed: Seed) -> Result<f64, Error> {
    let (schur, mut x) = (sea.schur(flavour)?, sea.noise(seed));
    for _ in 0..POWER_ITERATIONS {
        x.scale(x.norm().recip().into());
        x = schur.adjoint_applied(&schur.applied(&x)?)?;
    }
    Ok(x.norm().sqrt())
}

/// The least, from above.
pub(super) fn lowest(sea: &mut Sea, flavour: Flavour, seed: Seed) -> Result<f64, Error> {
    let (operator, mut x) = (Twisted { flavour, shift: 0.0, method: Method::Cg }, sea.noise(seed));
    for _ in 0..INVERSE_ITERATIONS {
        x.scale(x.norm().recip().into());
        [_, x] = sea.inverses(operator, (&x, None), TOLERANCE)?;
    }
    Ok(x.norm().sqrt().recip())
}
