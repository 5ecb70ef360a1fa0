//! Sources without settings: a point at the origin, and Gaussian noise on all sites.

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::C64;

use crate::Error;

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
