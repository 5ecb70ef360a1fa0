//! The adjoint of a mixer: `x_b = sum over taps q and outputs a of T_q^dagger (W_qba^dagger y_a)`.

use equigrid_lattice::matrix::{self, Store};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Direction, Field, Ghosts, Real, Sites};
use equigrid_linear::Error;

use super::{Mixer, Tap, with_room};
use crate::ahead::Ahead;
use crate::spin::{self, Features};

impl<T: Real> Mixer<T> {
    pub(crate) fn adjoint(&self, weights: &Field<T>, y: &Field<T>) -> Result<Field<T>, Error> {
        let (lattice, Features { inputs, outputs, width }) = (&self.lattice, self.features);
        let (isa, components) = (lattice.isa(), self.check(weights, y, outputs)? * inputs * width);
        let unmix = |tap: usize, tile: usize, out: &mut [Lanes<T>], store, ahead: Ahead| {
            let later = self.next_alike(tap, tile);
            let (matrices, ahead) =
                self.matrices(weights, tap, [tile, later], ahead.and(y.tile(later)));
            spin::mix::<_, true>(isa, self.features, matrices, y.tile(tile), out, store, ahead);
        };

        // One pass gathers a single hop from each direction, and all taps that stay on their site.
        let gathered = Direction::ALL.map(|from| self.hop_along(from.opposite()));
        let directions =
            Vec::from_iter(Direction::ALL.into_iter().filter(|&d| gathered[d].is_some()));
        let fill = |from: Direction, tile, out: &mut [Lanes<T>]| {
            gathered[from].inspect(|&tap| unmix(tap, tile, out, Store::Overwrite, Ahead::NOTHING));
        };
        let ghosts =
            Ghosts::exchange(lattice, Sites::All, &directions, components, fill, &mut || ());
        let mut x = Field::from_tiles(lattice, Sites::All, components, |tile, out| {
            let later = |link: &Field<T>| Ahead::NOTHING.and(link.tile(self.after(tile)));
            out.fill(Lanes::ZERO);
            with_room(components, |room| {
                for (index, tap) in self.taps.iter().enumerate() {
                    match tap {
                        Tap::Within(both) => {
                            unmix(index, tile, room, Store::Overwrite, later(&both[1]));
                            matrix::multiply(isa, 3, both[1].tile(tile), room, out, Store::Add);
                        }
                        Tap::Along(path, _) if path.steps().is_empty() => {
                            unmix(index, tile, out, Store::Add, Ahead::NOTHING);
                        }
                        Tap::Along(path, links) if gathered.contains(&Some(index)) => {
                            let step = path.steps()[0];
                            let link = links.step_back(step);
                            let there = lattice.neighbours(tile)[step.opposite()];
                            let unmixed = if there.wraps() {
                                ghosts.get(step.opposite(), there)
                            } else {
                                unmix(index, there.tile(), room, Store::Overwrite, later(link));
                                &*room
                            };
                            let link = link.tile(tile);
                            matrix::multiply(isa, links.size(), link, unmixed, out, Store::Add);
                        }
                        Tap::Along(..) => {}
                    }
                }
            });
        });

        let others =
            self.taps.iter().enumerate().filter(|&(tap, _)| !gathered.contains(&Some(tap)));
        for (index, tap) in others {
            let Tap::Along(path, links) = tap else { continue };
            let Some((&last, first)) = path.steps().split_last() else { continue };
            let mut unmixed = Field::from_tiles(lattice, Sites::All, components, |tile, out| {
                unmix(index, tile, out, Store::Overwrite, Ahead::NOTHING);
            });
            for &step in first {
                let mut moved = Field::scratch(lattice, Sites::All, components);
                links.hop_back(step, &unmixed, &mut moved, Store::Overwrite);
                unmixed = moved;
            }
            links.hop_back(last, &unmixed, &mut x, Store::Add);
        }
        Ok(x)
    }

    /// The next tile on which `tap` is unmixed in the same pass as on `tile`. Faces have their own.
    #[inline(always)]
    fn next_alike(&self, tap: usize, tile: usize) -> usize {
        let Tap::Along(path, _) = &self.taps[tap] else { return self.after(tile) };
        let &[step] = path.steps() else { return self.after(tile) };
        let wraps = |tile| self.lattice.neighbours(tile)[step].wraps();
        let mut rest = tile + 1..self.lattice.tiles(Sites::All).end;
        rest.find(|&other| wraps(other) == wraps(tile)).unwrap_or(tile)
    }

    /// The first tap that is the single hop `step`.
    fn hop_along(&self, step: Direction) -> Option<usize> {
        self.taps
            .iter()
            .position(|tap| matches!(tap, Tap::Along(path, _) if path.steps() == [step]))
    }
}
