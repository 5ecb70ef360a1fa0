//! Working out `RL D PL` by probing.

use std::sync::Arc;

use equigrid_lattice::{Direction, Field, Real, Sites, Stencil, for_lanes};
use equigrid_linear::{C64, Vector};

use super::{CoarseOperator, set_columns};
use crate::chirality::HALF;
use crate::{Chirality, Error, Transfer};

/// Enough columns to repay loading the links, and few enough to stay in cache.
const COLUMNS_PER_SWEEP: usize = 6;

impl<T: Real> CoarseOperator<T> {
    /// The Galerkin operator of `fine`. Collective.
    pub fn new(transfer: &Transfer<T>, fine: &dyn Stencil<T>) -> Result<Self, Error> {
        let (blocks, size) = (transfer.blocks(), transfer.components());
        let lattice = blocks.fine();
        let has_mirrored_hops =
            fine.has_mirrored_hops() && transfer.chirality() == Chirality::Split;
        let (probed, mirrored): (Vec<_>, Vec<_>) =
            Direction::ALL.into_iter().partition(|step| step.is_forward() || !has_mirrored_hops);
        let face = |step: &Direction| -> Vec<u16> {
            let leaving = |tile| lattice.lanes_where(tile, |x| step.leaves(x, blocks.size()));
            lattice.tiles(Sites::All).map(leaving).collect()
        };
        let faces: Vec<_> = probed.iter().map(face).collect();

        let blank = || Field::scratch(blocks.coarse(), Sites::All, size * size);
        let (mut diagonal, mut hops) = (blank(), Direction::ALL.map(|_| blank()));
        for first in (0..size).step_by(COLUMNS_PER_SWEEP) {
            // On all blocks at once: the hops that cross a face tell the neighbours apart.
            let basis = transfer.basis(first..size.min(first + COLUMNS_PER_SWEEP));
            let mut image = fine.applied(&basis)?;
            set_columns(&mut diagonal, size, first, &transfer.restrict(&image)?);
            for (&step, face) in probed.iter().zip(&faces) {
                fine.apply_hop_where(step, &|tile| face[tile] != 0, &basis, &mut image)?;
                let crossing = transfer.restrict_lanes(&image, |tile| face[tile])?;
                set_columns(&mut hops[step], size, first, &crossing);
            }
        }
        for step in mirrored {
            hops[step] = mirror(&hops[step.opposite()], size, step);
        }
        diagonal.combine(C64::ONE, &hops.each_ref().map(|hop| (-C64::ONE, hop)));
        let layout = transfer.chirality().coarse_layout(transfer.count());
        Ok(Self { layout, diagonal: Arc::new(diagonal), hops: Arc::new(hops), has_mirrored_hops })
    }
}

/// The hop from `step`: `gamma_5 opposite(y + step)^dagger gamma_5`. Collective.
fn mirror<T: Real>(opposite: &Field<T>, size: usize, step: Direction) -> Field<T> {
    let (lattice, halo) = (opposite.lattice(), opposite.halo(&[step]));
    let is_upper = |component: usize| component % (2 * HALF) < HALF;
    Field::from_tiles(lattice, Sites::All, size * size, |tile, out| {
        let there = halo.tile(step, tile);
        for_lanes!(lattice.isa(), |at: T| for i in 0..size {
            for j in 0..size {
                let entry = at.load(&there[j * size + i]).conj();
                at.store(
                    &mut out[i * size + j],
                    if is_upper(i) == is_upper(j) { entry } else { -entry },
                );
            }
        });
    })
}
