//! Sources, contractions and effective masses.

mod contraction;
mod masses;
mod plain;
mod sources;
