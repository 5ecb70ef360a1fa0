//! Agreement between the ranks that share a file.

use equigrid_lattice::Lattice;

use crate::error::{ErrorKind, Result};

/// This rank's `result`, unless another rank has failed: then the first such rank's message.
///
/// Every step that can fail on one rank alone passes through here before the next collective call.
pub(crate) fn agree<T>(ranks: &Lattice, result: Result<T>) -> Result<T> {
    if !ranks.on_any_rank(result.is_err()) {
        return result;
    }
    let own = result.as_ref().err().map(ToString::to_string).unwrap_or_default();
    let lengths = ranks.gather(if result.is_err() { own.len() as f64 } else { -1.0 });
    let rank = lengths.iter().position(|&length| length >= 0.0).unwrap_or(0);
    let mut text = vec![0.0; lengths[rank] as usize];
    if rank == ranks.rank() {
        text = own.bytes().map(f64::from).collect();
    }
    ranks.sum_over_ranks(&mut text);
    let bytes: Vec<_> = text.iter().map(|&byte| byte as u8).collect();
    result.and(Err(ErrorKind::OtherRank { rank, message: String::from_utf8_lossy(&bytes).into() }))
}

/// The `word` of every rank.
pub(crate) fn gather_words(ranks: &Lattice, word: u32) -> impl Iterator<Item = u32> {
    ranks.gather(word.into()).into_iter().map(|word| word as u32)
}

/// The exact sum of `value` over the ranks.
pub(crate) fn sum_exactly(ranks: &Lattice, value: i128) -> i128 {
    let shifts = [0, 32, 64, 96];
    let mut limbs = shifts.map(|shift| f64::from((value >> shift) as u32));
    ranks.sum_over_ranks(&mut limbs);
    limbs
        .iter()
        .zip(shifts)
        .fold(0, |sum, (&limb, shift)| sum.wrapping_add((limb as i128) << shift))
}
