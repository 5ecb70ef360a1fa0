//! Whether a computation fits the machine, asked before anything large is allocated.
//!
//! ```
//! use equigrid_memory::Need;
//!
//! let need = Need::fields(1.0) + Need::spinors(12.0);
//! assert!(need.check([8, 8, 8, 16], [1; 4], None).is_ok());
//! assert!(need.check([1024; 4], [1; 4], None).is_err());
//! ```

mod check;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod machine;
mod need;

pub use check::Error;
pub use machine::available;
pub use need::Need;
