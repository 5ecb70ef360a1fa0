//! One task on each gauge field of an ensemble. A field may fail alone, and a run that was killed goes on
//! where it was.
//!
//! This crate does not know what a task computes. A [`Census`] tells which fields may be averaged.
//!
//! ```
//! use std::path::{Path, PathBuf};
//!
//! use equigrid_ensemble::{Runner, Task};
//!
//! struct Length;
//!
//! impl Task for Length {
//!     type Result = u64;
//!     type Error = std::io::Error;
//!
//!     fn settings(&self) -> serde_json::Value {
//!         serde_json::json!({"task": "length"})
//!     }
//!
//!     fn run(&mut self, field: &Path) -> Result<u64, Self::Error> {
//!         Ok(field.metadata()?.len())
//!     }
//! }
//!
//! # let folder = tempfile::tempdir()?;
//! # let [field, results] = ["field", "results"].map(|name| folder.path().join(name));
//! std::fs::write(&field, "links")?;
//! for is_resumed in [false, true] {
//!     let mut runner = Runner::new(&results, true, None, 1)?;
//!     let outcome = runner.run(&mut Length, &field).expect("this is the leading rank");
//!     assert!(outcome.result? == 5 && outcome.is_resumed == is_resumed);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod census;
mod journal;
mod runner;

pub use census::Census;
pub use runner::{Outcome, Runner, Task};
