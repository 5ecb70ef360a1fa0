//! From pooling weights to a transfer.

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Sites, for_lanes};
use equigrid_layers::{Couples, SubSample, Transfer};
use equigrid_linear::Operator;

use crate::SPINOR;
use crate::error::Error;
use crate::frame::frame;
use crate::parts::{Aggregation, System};
use crate::plan::Plan;

/// The transfer from `fine` by pooling `weights` on `couples` of `links`.
///
/// The paper's coarse layers need the basis that transforms like a spinor. Any other step gets one that
/// is orthonormal and gauge invariant, as a classical restriction's is.
pub(crate) fn fuse<T: Real>(
    plan: &Plan,
    (links, fine): (&GaugeField, &System<T>),
    couples: &Couples,
    weights: &Field<f64>,
) -> Result<Aggregation<T>, Error> {
    let mut map = couples.fuse(weights, plan.classical.coarsenings[0].chirality)?;
    if !plan.has_coarse_spinors() {
        map = colourless(map, &frame(links))?.orthonormalized()?;
    }
    Ok(Aggregation::new(fine, couples.blocks().clone(), map.cast()))
}

/// `transfer` with the colour of each coarse site expressed in the `frame` of its reference site.
fn colourless(transfer: Transfer<f64>, frame: &Field<f64>) -> Result<Transfer<f64>, Error> {
    const COLOURS: usize = 3 * SPINOR;
    let (blocks, vectors) = (transfer.blocks(), transfer.vectors());
    let frames = SubSample(blocks.clone()).applied(frame)?;
    let frames = blocks.spread(&frames)?;
    let turned = Field::from_tiles(blocks.fine(), Sites::All, vectors.components(), |tile, out| {
        let (frame, vectors) = (frames.tile(tile), vectors.tile(tile));
        for (old, new) in vectors.chunks_exact(COLOURS).zip(out.chunks_exact_mut(COLOURS)) {
            for_lanes!(blocks.fine().isa(), |at: f64| for i in 0..COLOURS {
                let mut sum = at.zero();
                for colour in 0..3 {
                    let entry = at.load(&frame[3 * colour + i / SPINOR]);
                    sum = sum.plus(entry, at.load(&old[colour * SPINOR + i % SPINOR]));
                }
                at.store(&mut new[i], sum);
            });
        }
    });
    Ok(Transfer::new(blocks, turned, transfer.chirality())?)
}
