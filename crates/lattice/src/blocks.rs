//! The block map B and the reference sites B_r of arXiv:2304.10438, Sec. II A.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::recycler::Buffer;
use crate::simd::{LANES, Lanes};
use crate::{Axis, Coordinates, Error, Field, Lattice, Real, Sites, for_lanes, parallel};

/// A lattice cut into equal boxes, each a site of a coarse lattice. Cheap to clone.
///
/// Blocks never cross ranks, so nothing here communicates.
#[derive(Clone, Debug)]
pub struct Blocks {
    fine: Lattice,
    coarse: Lattice,
    size: Coordinates,
    reference: Coordinates,
    cells: Arc<[Cell]>,
    cell_of_tile: Arc<[u32]>,
    /// Whether every lane's coarse site sits in the same lane, as it does when the blocks divide
    /// half the local extents. Sums over blocks then never mix lanes.
    aligned: bool,
}

/// Some tiles within which each lane stays in one block. Cells are sorted by their tiles' parity.
#[derive(Debug)]
struct Cell {
    tiles: Vec<usize>,
    /// Each lane's coarse tile and lane.
    targets: [(usize, usize); LANES],
}

impl Blocks {
    /// Blocks of `size` sites, with the reference site at offset `reference` from their corner.
    pub fn new(fine: &Lattice, size: Coordinates, reference: Coordinates) -> Result<Self, Error> {
        for axis in Axis::ALL {
            let (extent, local, block) = (fine.dims()[axis], fine.local_dims()[axis], size[axis]);
            if !extent.is_multiple_of(block) {
                return Err(Error::Block { axis, extent, block });
            }
            if !local.is_multiple_of(block) {
                let parts = fine.split()[axis];
                return Err(Error::BlockAcrossRanks { axis, parts, extent: local, block });
            }
            if reference[axis] >= block {
                return Err(Error::Reference { reference, block: size });
            }
        }
        let coarse = fine.resized(Axis::ALL.map(|axis| fine.dims()[axis] / size[axis]))?;

        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for tile in fine.tiles(Sites::All) {
            let targets: [_; LANES] = std::array::from_fn(|lane| {
                let site = fine.layout().site(tile, lane);
                coarse.layout().locate(Axis::ALL.map(|axis| site[axis] / size[axis]))
            });
            let odd = !fine.tiles(Sites::Even).contains(&tile);
            groups.entry((odd, targets)).or_default().push(tile);
        }

        // Small cells keep all threads busy even when there are few blocks.
        const TILES_PER_CELL: usize = 16;
        let mut cells = Vec::new();
        let mut cell_of_tile = vec![0; fine.tiles(Sites::All).len()];
        for ((_, targets), tiles) in groups {
            for tiles in tiles.chunks(TILES_PER_CELL) {
                tiles.iter().for_each(|&tile| cell_of_tile[tile] = cells.len() as u32);
                cells.push(Cell { tiles: tiles.to_vec(), targets });
            }
        }
        let aligned = fine.layout().replica_bits == coarse.layout().replica_bits;
        let (cells, cell_of_tile) = (cells.into(), cell_of_tile.into());
        Ok(Self { fine: fine.clone(), coarse, size, reference, cells, cell_of_tile, aligned })
    }

    /// The lattice that is cut.
    pub fn fine(&self) -> &Lattice {
        &self.fine
    }

    /// The lattice with one site for each block.
    pub fn coarse(&self) -> &Lattice {
        &self.coarse
    }

    /// The size of a block.
    pub fn size(&self) -> Coordinates {
        self.size
    }

    /// The offset of the reference site from the corner of its block.
    pub fn reference(&self) -> Coordinates {
        self.reference
    }

    /// The coarse site `y` with `site` in B(y).
    pub fn block_of(&self, site: Coordinates) -> Coordinates {
        Axis::ALL.map(|axis| site[axis] / self.size[axis])
    }

    /// B_r(y), the fine site whose gauge transformation the coarse site `y` follows (Eq. 3 to 5).
    pub fn reference_site(&self, y: Coordinates) -> Coordinates {
        Axis::ALL.map(|axis| y[axis] * self.size[axis] + self.reference[axis])
    }

    /// The values of a `fine` field on the reference sites.
    pub fn pick<T: Real>(&self, fine: &Field<T>) -> Field<T> {
        Field::from_fn(&self.coarse, fine.components(), |y, values| {
            let site = fine.site(self.reference_site(y)).into_iter().flatten();
            values.iter_mut().zip(site).for_each(|(to, from)| *to = from);
        })
    }

    /// A coarse field of `components` sums over the `sites` of each block.
    ///
    /// `add(tiles, sums)` adds the terms of some tiles to `sums`, lane by lane.
    pub fn sum<T: Real>(
        &self,
        sites: Sites,
        components: usize,
        add: impl Fn(&[usize], &mut [Lanes<T>]) + Sync,
    ) -> Field<T> {
        let tiles = self.fine.tiles(sites);
        let before = |end| self.cells.partition_point(|cell| cell.tiles[0] < end);
        let cells = &self.cells[before(tiles.start)..before(tiles.end)];
        let mut partial = Buffer::scratch(&self.coarse, cells.len() * components);
        parallel::for_each(0..cells.len(), &mut partial, components, |cell, sums| {
            sums.fill(Lanes::ZERO);
            add(&cells[cell].tiles, sums);
        });

        let mut coarse = Field::zeros(&self.coarse, components);
        for (cell, sums) in cells.iter().zip(partial.chunks_exact(components.max(1))) {
            self.add_cell(cell, sums, &mut coarse);
        }
        coarse
    }

    fn add_cell<T: Real>(&self, cell: &Cell, sums: &[Lanes<T>], coarse: &mut Field<T>) {
        if self.aligned {
            let out = coarse.tile_mut(cell.targets[0].0);
            return for_lanes!(self.fine.isa(), |at: T| for i in 0..sums.len() {
                at.add_to(&mut out[i], at.load(&sums[i]));
            });
        }
        for lane in self.fine.layout().first_lanes() {
            let (tile, first) = cell.targets[lane];
            for target in self.coarse.layout().replicas_of(first) {
                for (out, sum) in coarse.tile_mut(tile).iter_mut().zip(sums) {
                    out.set(target, out.get(target) + sum.get(lane));
                }
            }
        }
    }

    /// A coarse field as each fine site sees it: the adjoint of [`sum`](Self::sum).
    pub fn spread<'a, T: Real>(&'a self, coarse: &'a Field<T>) -> Result<Spread<'a, T>, Error> {
        let components = coarse.components();
        coarse.check(&self.coarse, Sites::All, components)?;
        let by_cell = (!self.aligned).then(|| {
            let mut values = Buffer::scratch(&self.coarse, self.cells.len() * components);
            parallel::for_each(0..self.cells.len(), &mut values, components, |cell, out| {
                for (lane, &(tile, source)) in self.cells[cell].targets.iter().enumerate() {
                    for (out, value) in out.iter_mut().zip(coarse.tile(tile)) {
                        out.set(lane, value.get(source));
                    }
                }
            });
            values
        });
        Ok(Spread { blocks: self, coarse, by_cell })
    }
}

/// A coarse field as each fine site sees it: see [`Blocks::spread`].
pub struct Spread<'a, T> {
    blocks: &'a Blocks,
    coarse: &'a Field<T>,
    by_cell: Option<Buffer<T>>,
}

impl<T: Real> Spread<'_, T> {
    /// The coarse components of the block of each site of the fine `tile`.
    #[inline]
    pub fn tile(&self, tile: usize) -> &[Lanes<T>] {
        let cell = self.blocks.cell_of_tile[tile] as usize;
        match &self.by_cell {
            Some(values) => &values[cell * self.coarse.components()..][..self.coarse.components()],
            None => self.coarse.tile(self.blocks.cells[cell].targets[0].0),
        }
    }
}
