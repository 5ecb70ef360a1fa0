//! The seams of the multigrid: another back end, and other fermions.

mod back_ends;
mod fermions;
mod overcorrection;
mod plain;
mod shifts;

use equigrid_classical::gauge::{GaugeField, HeatBath};
use equigrid_classical::lattice::{Coordinates, Lattice, Seed};

/// A field near equilibrium at beta = 6.
fn thermal(dims: Coordinates) -> GaugeField {
    let cold = GaugeField::unit(&Lattice::new(dims).unwrap());
    let mut chain = HeatBath::new(cold, 6.0, 1, Seed::new(1)).unwrap();
    chain.advance(10);
    chain.field().clone()
}
