//! Which random numbers a chain of fields draws.

use equigrid_lattice::Seed;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::GaugeField;

/// The key that sets a chain's random numbers apart from those of other chains with its seed.
///
/// Two chains that share their random numbers drift towards each other, whatever their starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream(pub u64);

impl Stream {
    /// The seed's own numbers.
    pub const PLAIN: Self = Self(0);

    /// That of the chain from `start` at the coupling `beta`. A cold start at 6 has the
    /// [plain](Self::PLAIN) one. Collective.
    pub fn of(start: &GaugeField, beta: f64) -> Self {
        let digest = start.digest();
        if beta == 6.0 && digest == GaugeField::unit(start.lattice()).digest() {
            return Self::PLAIN;
        }
        Self(xxh3_64_with_seed(&beta.to_le_bytes(), digest))
    }

    pub(crate) fn seed(self, seed: Seed) -> Seed {
        if self == Self::PLAIN { seed } else { seed.child(self.0) }
    }
}
