//! Checksums that are built site by site, in any order and on any number of ranks.

use std::fmt;

use equigrid_lattice::Lattice;

use crate::encoding::Endian;
use crate::ranks::gather_words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checksum {
    /// The sum of all 32-bit words.
    Nersc(Endian, u32),
    /// The XOR of each site's CRC-32, rotated by the site's number modulo 29 and 31.
    Scidac([u32; 2]),
    /// The XOR of each 32-bit word, rotated by the word's number modulo 29 and 31.
    Milc(Endian, [u32; 2]),
}

impl Checksum {
    /// The same kind of checksum, of no data.
    pub(crate) fn cleared(self) -> Self {
        match self {
            Self::Nersc(endian, _) => Self::Nersc(endian, 0),
            Self::Scidac(_) => Self::Scidac([0; 2]),
            Self::Milc(endian, _) => Self::Milc(endian, [0; 2]),
        }
    }

    /// Takes in the stored `bytes` of site number `site`.
    pub(crate) fn add(&mut self, site: u64, bytes: &[u8]) {
        match self {
            Self::Nersc(endian, sum) => *sum = endian.words(bytes).fold(*sum, u32::wrapping_add),
            Self::Scidac(sums) => mix(sums, site, [crc32fast::hash(bytes)].into_iter()),
            Self::Milc(endian, sums) => {
                mix(sums, site * (bytes.len() as u64 / 4), endian.words(bytes));
            }
        }
    }

    /// The checksum of the sites of all ranks.
    pub(crate) fn over(self, ranks: &Lattice) -> Self {
        let xor = |word| gather_words(ranks, word).fold(0, |all, word| all ^ word);
        match self {
            Self::Nersc(endian, sum) => {
                Self::Nersc(endian, gather_words(ranks, sum).fold(0, u32::wrapping_add))
            }
            Self::Scidac(sums) => Self::Scidac(sums.map(xor)),
            Self::Milc(endian, sums) => Self::Milc(endian, sums.map(xor)),
        }
    }

    /// The sums as hexadecimal words of eight digits.
    pub(crate) fn words(&self) -> Vec<String> {
        let sums = match self {
            Self::Nersc(_, sum) => std::slice::from_ref(sum),
            Self::Scidac(sums) | Self::Milc(_, sums) => sums,
        };
        sums.iter().map(|sum| format!("{sum:08x}")).collect()
    }
}

/// XORs in `words`, numbered from `first`, each rotated by its number modulo 29 and 31.
fn mix(sums: &mut [u32; 2], first: u64, words: impl Iterator<Item = u32>) {
    let [mut a, mut b] = *sums;
    let [mut by_a, mut by_b] = [29, 31].map(|period| (first % period) as u32);
    for word in words {
        a ^= word.rotate_left(by_a);
        b ^= word.rotate_left(by_b);
        by_a = if by_a == 28 { 0 } else { by_a + 1 };
        by_b = if by_b == 30 { 0 } else { by_b + 1 };
    }
    *sums = [a, b];
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words().join(" "))
    }
}

/// A hexadecimal word, with or without leading zeros.
pub(crate) fn parse_word(text: &str) -> Option<u32> {
    // A writer that sums in a wider integer prints more than the 32 bits that count.
    u64::from_str_radix(text.trim_start_matches("0x"), 16).ok().map(|wide| wide as u32)
}
