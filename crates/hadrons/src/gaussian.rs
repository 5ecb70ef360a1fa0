//! Gaussian noise on all sites, as a source.

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Field, Lattice, Seed};

/// Gaussian source number `index` of `seed`. It does not depend on threads or ranks.
pub fn random_source(lattice: &Lattice, seed: Seed, index: usize) -> Field<f64> {
    Field::random(lattice, SPINOR, seed.named("source").child(index as u64))
}
