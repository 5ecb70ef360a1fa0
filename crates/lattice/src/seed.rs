//! Reproducible randomness.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The key of a family of independent ChaCha streams.
///
/// A site's stream is its global number, so no result depends on threads or ranks. Give each use of
/// a seed its own [`child`](Self::child).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seed([u8; 32]);

impl Seed {
    /// The seed that a user names by `number`.
    pub fn new(number: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(number).get_seed())
    }

    /// An independent seed for each `index`.
    pub fn child(self, index: u64) -> Self {
        // Far along the stream, where no site will ever read.
        let mut stream = self.stream(index);
        stream.set_word_pos(1 << 66);
        let mut key = [0; 32];
        stream.fill_bytes(&mut key);
        Self(key)
    }

    /// An independent seed for each `purpose`.
    pub fn named(self, purpose: &str) -> Self {
        purpose.bytes().fold(self.child(u64::MAX), |seed, byte| seed.child(byte.into()))
    }

    /// The generator of stream `index`.
    pub fn stream(self, index: u64) -> ChaCha8Rng {
        let mut generator = ChaCha8Rng::from_seed(self.0);
        generator.set_stream(index);
        generator
    }
}
