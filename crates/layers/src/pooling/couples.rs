//! The paths and gauge fields of a pooling layer.

use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{
    Axis, Blocks, Coordinates, Field, Sites, coordinates_of, for_lanes, index_of,
};
use equigrid_linear::C64;

use crate::spin::{SPIN_MATRIX, keeps_chirality};
use crate::{Chirality, Error, Prescription, SPINOR, Transfer};

/// The couples `q = (path, gauge field)` of Eq. 7, as complete sets: for each set `i` and site `x`,
/// the colour matrix `T_i(x)` that carries a value from `x` to its reference site.
#[derive(Clone, Debug)]
pub struct Couples {
    blocks: Blocks,
    transporters: Vec<Field<f64>>,
}

impl Couples {
    /// One complete set for each prescription and gauge field.
    pub fn new(blocks: &Blocks, sets: &[(Prescription, &GaugeField)]) -> Result<Self, Error> {
        if sets.is_empty() {
            return Err(Error::Empty("set of paths"));
        }
        let transporters = sets.iter().map(|&(rule, gauge)| transporter(blocks, rule, gauge));
        Ok(Self { blocks: blocks.clone(), transporters: transporters.collect::<Result<_, _>>()? })
    }

    /// The paper's nine sets (Sec. V): set `i`, from 1, has `i (i - 1) / 2` stout steps with
    /// `rho = 0.1`, and the four prescriptions in turn. Collective.
    pub fn paper(gauge: &GaugeField, blocks: &Blocks) -> Result<Self, Error> {
        Self::smeared(gauge, blocks, 9, 0.1)
    }

    /// The same with any number of `sets`, and any `rho`. Collective.
    pub fn smeared(
        gauge: &GaugeField,
        blocks: &Blocks,
        sets: usize,
        rho: f64,
    ) -> Result<Self, Error> {
        if sets == 0 {
            return Err(Error::Empty("set of paths"));
        }
        let mut smeared = gauge.clone();
        let mut transporters = Vec::new();
        for (more_steps, rule) in (0..sets).zip(Prescription::PAPER.into_iter().cycle()) {
            smeared = smeared.stout(rho, more_steps)?;
            transporters.push(transporter(blocks, rule, &smeared)?);
        }
        Ok(Self { blocks: blocks.clone(), transporters })
    }

    /// The blocks.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    pub(super) fn transporters(&self) -> &[Field<f64>] {
        &self.transporters
    }

    /// The map of a [`Pooling`](crate::Pooling) layer with these `weights`, as one matrix a site.
    ///
    /// [`Chirality::Split`] takes only the entries that commute with `gamma_5`, and halves the work.
    /// Weights can be large and cancel, which is why this is in f64.
    pub fn fuse(&self, weights: &Field<f64>, chirality: Chirality) -> Result<Transfer<f64>, Error> {
        let (lattice, sets) = (self.blocks.fine(), self.transporters.len());
        let features = weights.columns(lattice, Sites::All, sets * SPIN_MATRIX)?;
        let vectors = features * SPINOR / chirality.parts();
        let rows = Field::from_tiles(lattice, Sites::All, vectors * SPINOR, |tile, out| {
            out.fill(Lanes::ZERO);
            for (index, weight) in weights.tile(tile).iter().enumerate() {
                let (matrix, row, column) = (index / SPIN_MATRIX, index / 4 % 4, index % 4);
                if chirality == Chirality::Split && !keeps_chirality(row, column) {
                    continue;
                }
                let transporter = self.transporters[matrix / features].tile(tile);
                let vector = chirality.vector_of(matrix % features * SPINOR + 3 * row);
                let out = &mut out[vector * SPINOR + 3 * column..];
                for_lanes!(lattice.isa(), |at: f64| for i in 0..9 {
                    let entry = at.load(weight) * at.load(&transporter[i]);
                    at.add_to(&mut out[i / 3 * SPINOR + i % 3], entry.conj());
                });
            }
        });
        Ok(Transfer::new(&self.blocks, rows, chirality)?)
    }
}

fn transporter(
    blocks: &Blocks,
    rule: Prescription,
    gauge: &GaugeField,
) -> Result<Field<f64>, Error> {
    gauge.links(Axis::X).check(blocks.fine(), Sites::All, 9)?;
    let (size, reference) = (blocks.size(), blocks.reference());
    let paths: Vec<_> = (0..size.iter().product())
        .map(|index| coordinates_of(index, size))
        .map(|place| rule.path(Axis::ALL.map(|a| place[a] as isize - reference[a] as isize)))
        .collect();
    Ok(Field::from_fn(blocks.fine(), 9, |site, product| {
        let path = &paths[index_of(Axis::ALL.map(|axis| site[axis] % size[axis]), size)];
        product.copy_from_slice(&walk(gauge, blocks.reference_site(blocks.block_of(site)), path));
    }))
}

/// The product of links along a `path` that stays within a block, and so on this rank.
fn walk(gauge: &GaugeField, mut site: Coordinates, path: &Path) -> [C64; 9] {
    let mut product: [C64; 9] = std::array::from_fn(|i| f64::from(i % 4 == 0).into());
    for step in path.steps() {
        let next = step.step(site, gauge.lattice().dims());
        let stored = gauge.links(step.axis()).site(if step.is_forward() { site } else { next });
        let mut link = [C64::ZERO; 9];
        for (i, entry) in stored.into_iter().flatten().enumerate() {
            match step.is_forward() {
                true => link[i] = entry,
                false => link[i % 3 * 3 + i / 3] = entry.conj(),
            }
        }
        product = std::array::from_fn(|i| {
            (0..3).map(|k| product[i / 3 * 3 + k] * link[3 * k + i % 3]).sum()
        });
        site = next;
    }
    product
}
