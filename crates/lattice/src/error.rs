//! What can be wrong with a lattice, its blocks or a field.

use crate::{Axis, Coordinates};

/// What can be wrong with a lattice, its blocks or a field.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the lattice extent in {axis} is zero")]
    ZeroExtent { axis: Axis },
    #[error("a lattice of {dims:?} exceeds the limit of {limit} sites")]
    TooLarge { dims: Coordinates, limit: u64 },
    #[error("{parts} ranks along {axis} do not divide the lattice extent {extent}")]
    Split { axis: Axis, extent: usize, parts: usize },
    #[error("the split {split:?} does not match the {ranks} ranks that are running")]
    RankCount { split: Coordinates, ranks: usize },
    #[error("block size {block} does not divide the lattice extent {extent} in direction {axis}")]
    Block { axis: Axis, extent: usize, block: usize },
    #[error(
        "the split into {parts} ranks along {axis} leaves {extent} sites a rank, \
         which block size {block} does not divide"
    )]
    BlockAcrossRanks { axis: Axis, parts: usize, extent: usize, block: usize },
    #[error("the reference site {reference:?} lies outside a block of {block:?}")]
    Reference { reference: Coordinates, block: Coordinates },
    #[error("even and odd sites need even extents, but the extent in {axis} is {extent}")]
    OddExtent { axis: Axis, extent: usize },
    #[error("wrong shape: expected {expected}, found {found}")]
    Shape { expected: String, found: String },
    #[error("a site matrix is singular, or needs pivoting")]
    Singular,
    #[error("unknown instruction set `{name}`: use avx512, avx2, neon or scalar")]
    UnknownIsa { name: String },
    #[error("this processor does not have {name}")]
    MissingIsa { name: String },
}

impl From<Error> for equigrid_linear::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Shape { expected, found } => Self::Shape { expected, found },
            other => Self::other(other),
        }
    }
}
