//! The SIMD layout against plain site-by-site loops.

mod blocks;
mod fields;
mod matrices;
mod ranks;
