//! Numbers in the text of a setting.

use std::str::FromStr;

/// Exactly `N` numbers with commas between them.
pub(crate) fn numbers<T: FromStr, const N: usize>(text: &str) -> Option<[T; N]> {
    let numbers: Option<Vec<T>> = text.split(',').map(|word| word.trim().parse().ok()).collect();
    numbers?.try_into().ok()
}
