//! The transports of a mixer.

use equigrid_lattice::matrix::{self, Store};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Direction, Field, Halo, Real};
use equigrid_linear::Error;

use super::{Mixer, Tap, with_room};
use crate::ahead::Ahead;

/// The number of rows of a matrix, and one such matrix on every site.
type Matrices<'a, T> = (usize, &'a Field<T>);

/// `T_q x` for all taps. Single hops, by far the commonest, are made tile by tile and never stored.
pub(super) struct Carried<'a, T: Real> {
    mixer: &'a Mixer<T>,
    x: &'a Field<T>,
    halo: Halo<'a, T>,
    long: Vec<Option<Field<T>>>,
}

impl<'a, T: Real> Carried<'a, T> {
    /// Collective.
    pub(super) fn new(mixer: &'a Mixer<T>, x: &'a Field<T>) -> Result<Self, Error> {
        let mut single: Vec<Direction> = Vec::new();
        let mut long = Vec::new();
        for tap in &mixer.taps {
            let mut carried: Option<Field<T>> = None;
            match tap {
                Tap::Along(path, _) if path.steps().len() < 2 => single.extend(path.steps()),
                Tap::Along(path, links) => {
                    for &step in path.steps().iter().rev() {
                        carried = Some(links.hop(step, carried.as_ref().unwrap_or(x))?);
                    }
                }
                Tap::Within(_) => {}
            }
            long.push(carried);
        }
        Ok(Self { mixer, x, halo: x.halo(&single), long })
    }

    /// Calls `visit(q, T_q x, what this will need on a later tile)` for every tap `q`, in order.
    pub(super) fn for_each(&self, tile: usize, mut visit: impl FnMut(usize, &[Lanes<T>], Ahead)) {
        let (isa, later) = (self.mixer.lattice.isa(), self.mixer.after(tile));
        with_room(self.x.components(), |room| {
            for tap in 0..self.long.len() {
                let (mut features, link) = self.source(tap, tile);
                let mut ahead = Ahead::NOTHING.and(self.source(tap, later).0);
                if let Some((size, link)) = link {
                    matrix::multiply(isa, size, link.tile(tile), features, room, Store::Overwrite);
                    (features, ahead) = (&*room, ahead.and(link.tile(later)));
                }
                visit(tap, features, ahead);
            }
        });
    }

    /// The features that `tap` reads for `tile`, and the matrices that still have to act on them.
    #[inline(always)]
    fn source(&self, tap: usize, tile: usize) -> (&[Lanes<T>], Option<Matrices<'_, T>>) {
        match (&self.mixer.taps[tap], &self.long[tap]) {
            (_, Some(carried)) => (carried.tile(tile), None),
            (Tap::Within(both), _) => (self.x.tile(tile), Some((3, &both[0]))),
            (Tap::Along(path, links), _) => match path.steps().first() {
                Some(&step) => (self.halo.tile(step, tile), Some((links.size(), links.step(step)))),
                None => (self.x.tile(tile), None),
            },
        }
    }
}
