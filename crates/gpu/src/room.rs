//! What fits into a card's memory. The numbers are bytes on each site, fitted to the peaks under emulation.

use equigrid_checked::{Iteration, Limits};
use equigrid_classical::Plan;
use equigrid_lattice::Lattice;

use crate::card::Card;
use crate::error::Error;
use crate::transfer::check_width;

/// The operator in both precisions, and BiCGStab with its even-odd forms.
const OPERATOR: f64 = 4600.0;

/// The even-odd form of a model, in f32 and in 16 bits.
const EVEN_ODD: f64 = 800.0;
/// Each vector while it is orthonormalised, and while a Galerkin operator is probed.
const VECTOR: (f64, f64) = (240.0, 100.0);
const PROBES: f64 = 1200.0;
/// The matrices in f32 on a coarse site, with the even-odd form and its rough twin.
const COARSE_MATRICES: f64 = 24.0;

/// One source in a solve: all but its Krylov basis, and each step of that.
const SOURCE: (f64, f64) = (950.0, 96.0);
/// A shorter basis would cost iterations, so a smaller batch is the better way to save memory.
const USUAL_BASIS: f64 = 16.0;
/// The share of the free memory that a solve plans with.
const USABLE: f64 = 0.95;

/// The batches that divide a propagator.
const BATCHES: [usize; 6] = [12, 6, 4, 3, 2, 1];

impl Card {
    pub(crate) fn short_of(&self, needed: u64, free: u64) -> Error {
        Error::Memory { name: self.name().into(), needed, free }
    }

    fn check_room(&self, lattice: &Lattice, on_each_site: f64) -> Result<(), Error> {
        let (needed, free) = ((on_each_site * lattice.volume() as f64) as u64, self.room()?);
        if needed <= free { Ok(()) } else { Err(self.short_of(needed, free)) }
    }

    /// Succeeds if it could hold an operator on `lattice`. Ask before reading a large field.
    pub fn check_lattice(&self, lattice: &Lattice) -> Result<(), Error> {
        if lattice.communicator().is_some() {
            return Err(Error::Ranks);
        }
        self.check_room(lattice, OPERATOR)
    }

    /// Succeeds if it can set up `plan` on `lattice`, beside the operator that it holds.
    pub fn check_plan(&self, plan: &Plan, lattice: &Lattice) -> Result<(), Error> {
        plan.coarsenings.iter().try_for_each(|level| check_width(level.coarse_layout().width))?;
        let levels = plan.coarsenings.first().map_or(0.0, |first| {
            let (vectors, width) = (first.vectors as f64, first.coarse_layout().width as f64);
            let coarse = COARSE_MATRICES * 8.0 * width * width
                / first.block.iter().product::<usize>() as f64;
            (VECTOR.0 * vectors).max(VECTOR.1 * vectors + PROBES + coarse)
        });
        self.check_room(lattice, EVEN_ODD + levels)
    }

    /// The most sources that it and the host can solve for at once now, and their longest Krylov basis.
    pub(crate) fn batch(&self, lattice: &Lattice) -> (usize, usize) {
        // Without an even-odd form, the basis lives on all sites.
        let halves = if lattice.check_even_extents().is_ok() { 1.0 } else { 2.0 };
        let room = USABLE * self.room().unwrap_or(0) as f64 / lattice.volume() as f64 / halves;
        let longest = |batch: usize| (room / batch as f64 - SOURCE.0) / SOURCE.1;
        let on_host =
            |batch| Iteration::Offloaded(batch).need(Limits::default(), batch).check_on(lattice);
        let fits = |&batch: &usize| longest(batch) >= USUAL_BASIS && on_host(batch).is_ok();
        let batch = BATCHES.into_iter().find(fits).unwrap_or(1);
        (batch, longest(batch).max(USUAL_BASIS / 2.0) as usize)
    }
}
