//! Iteration counts and times of several models at several masses.
//!
//! A scan writes `scan.csv` and `scan.json` after every point, and run again it does only what is
//! missing. [`table`] formats its rows, and [`plot`](crate::plot) draws them.

mod error;
mod models;
mod plan;
mod point;
mod record;
mod row;
mod run;
#[cfg(test)]
mod tests;

pub use error::Error;
pub use plan::{BICGSTAB, Scan};
pub use row::{Curve, Row, Statistic, table};
