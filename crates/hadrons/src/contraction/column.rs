//! The part of a propagator that has one source colour.

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Field, Lattice, for_lanes};
use equigrid_linear::C64;

/// The components of a [`Column`].
pub(super) const COLUMN: usize = 4 * SPINOR;

/// The solutions for the four source spins, side by side: a spin matrix for each sink colour.
#[derive(Debug)]
pub(super) struct Column(pub(super) Field<f64>);

/// Where a [`Column`] has this entry of the spin matrix of a sink `colour`.
#[inline(always)]
pub(super) fn entry(colour: usize, sink_spin: usize, source_spin: usize) -> usize {
    SPINOR * source_spin + 3 * sink_spin + colour
}

impl Column {
    pub(super) fn new(lattice: &Lattice) -> Self {
        Self(Field::zeros(lattice, COLUMN))
    }

    /// Adds `solution` to each source spin with its weight. A row of a change of basis as `weights`
    /// thus undoes that change.
    pub(super) fn add(&mut self, weights: &[C64; 4], solution: &Field<f64>) {
        let isa = solution.lattice().isa();
        self.0.for_each_tile(|tile, column| {
            let solution = solution.tile(tile);
            let spins = column.chunks_exact_mut(SPINOR).zip(weights);
            for (out, &weight) in spins.filter(|(_, weight)| **weight != C64::ZERO) {
                for_lanes!(isa, |at: f64| for i in 0..SPINOR {
                    at.add_to(&mut out[i], at.splat(weight) * at.load(&solution[i]));
                });
            }
        });
    }
}
