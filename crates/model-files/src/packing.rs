//! Pooling weights that commute with `gamma_5`, without the half of their entries that is zero.

use equigrid_io::{Error, TensorFile};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Field, Lattice, Sites};
use equigrid_multigrid::Weights;

const WHOLE: &str = "pooling";
const PACKED: &str = "pooling.chiral";

/// The entries `4 * row + column` of a spin matrix that lie in its two diagonal blocks.
const KEPT: [usize; 8] = [0, 1, 4, 5, 10, 11, 14, 15];

/// `weights` as a file holds them.
pub(crate) fn packed(mut weights: Weights) -> Weights {
    let is_chiral = weights.recipe.restriction.chiral;
    for (name, whole) in weights.double.iter_mut().filter(|(name, _)| is_chiral && name == WHOLE) {
        *name = PACKED.into();
        *whole =
            Field::from_tiles(whole.lattice(), Sites::All, whole.components() / 2, |tile, out| {
                out.iter_mut().enumerate().for_each(|(i, out)| *out = whole.tile(tile)[place(i)]);
            });
    }
    weights
}

/// The weights `name` in the shape that a model takes, whichever way `file` holds them.
pub(crate) fn read(file: &TensorFile, name: &str, lattice: &Lattice) -> Result<Field<f64>, Error> {
    let packed = file.tensor(PACKED).filter(|info| info.components.is_multiple_of(KEPT.len()));
    if name != WHOLE || packed.is_none() {
        return file.read(name, lattice);
    }
    let packed = file.read::<f64>(PACKED, lattice)?;
    Ok(Field::from_tiles(lattice, Sites::All, 2 * packed.components(), |tile, out| {
        out.fill(Lanes::ZERO);
        packed.tile(tile).iter().enumerate().for_each(|(i, &entry)| out[place(i)] = entry);
    }))
}

/// Where the packed component `index` stands among all.
fn place(index: usize) -> usize {
    index / KEPT.len() * 16 + KEPT[index % KEPT.len()]
}
