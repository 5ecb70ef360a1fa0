//! A [`Sweep`] on all tiles, with its exchange between ranks.

use equigrid_lattice::simd::{Lanes, RoughLanes};
use equigrid_lattice::{Direction, Field, Ghosts, Real};

use crate::kernel::{self, Kernel};
use crate::sweep::Sweep;

impl<T: Real> Sweep<'_, T> {
    /// The result as a new field.
    pub(crate) fn result(&self) -> Field<T> {
        let mut out = Field::scratch(self.x.lattice(), self.sites(), self.x.components());
        self.run(&mut out);
        out
    }

    /// Overwrites `out`. Between ranks, the interior is computed while the faces travel.
    pub(crate) fn run(&self, out: &mut Field<T>) {
        let (lattice, interior) = (self.x.lattice(), Kernel::new(self, None));
        if lattice.communicator().is_none() {
            return out.for_each_tile(|tile, out| interior.run(tile, out));
        }
        let is_remote = |&step: &Direction| self.hops[step] && lattice.split()[step.axis()] > 1;
        let remote: Vec<_> = Direction::ALL.into_iter().filter(is_remote).collect();
        let waits = |tile| remote.iter().any(|&step| lattice.neighbours(tile)[step].wraps());
        let ghosts = Ghosts::exchange(
            lattice,
            out.sites(),
            &remote,
            self.x.components() / 2,
            |direction, tile, ghost| match self.rounded {
                Some(_) => kernel::ghost_tile::<T, RoughLanes>(self, direction, tile, ghost),
                None => kernel::ghost_tile::<T, Lanes<T>>(self, direction, tile, ghost),
            },
            &mut || {
                out.for_each_tile(|tile, out| {
                    if !waits(tile) {
                        interior.run(tile, out);
                    }
                });
            },
        );
        let faces = Kernel::new(self, Some(&ghosts));
        out.for_each_tile(|tile, out| {
            if waits(tile) {
                faces.run(tile, out);
            }
        });
    }
}
