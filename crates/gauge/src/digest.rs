//! Knowing a field by its content.

use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Axis, Sites, index_of};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use crate::GaugeField;

/// The pieces of a site's hash. At 16 bits each, their sums over any lattice are exact in f64.
const PIECES: usize = 8;

impl GaugeField {
    /// A hash of the size and of every bit of the links, but for the sign of a zero. Collective.
    ///
    /// It is the same on any threads, ranks and processor, and in every release: noise and chains
    /// are keyed by it.
    pub fn digest(&self) -> u64 {
        let lattice = self.lattice();
        let sums = lattice.sum_over_sites::<f64>(Sites::All, PIECES, |tile, sums| {
            let links = Axis::ALL.map(|axis| self.links(axis).tile(tile));
            for lane in 0..LANES {
                let mut words = [[0_u64; 2]; 36];
                for (word, entry) in words.iter_mut().zip(links.into_iter().flatten()) {
                    *word = [entry.re[lane], entry.im[lane]].map(|x| (x + 0.0).to_bits().to_le());
                }
                let place = index_of(lattice.site(tile, lane), lattice.dims());
                let hash = xxh3_128_with_seed(bytemuck::cast_slice(&words), place as u64);
                for (piece, sum) in sums.iter_mut().enumerate() {
                    sum.re[lane] += f64::from((hash >> (16 * piece)) as u16);
                }
            }
        });
        let words = sums.iter().map(|sum| sum.re as u64).chain(lattice.dims().map(|n| n as u64));
        xxh3_64(&Vec::from_iter(words.flat_map(u64::to_le_bytes)))
    }
}
