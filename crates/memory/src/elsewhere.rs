//! Only Linux is asked for its memory.

/// Nothing, since the system does not tell.
pub fn available(_processes: u64) -> Option<u64> {
    None
}

pub(crate) fn resident() -> Option<u64> {
    None
}
