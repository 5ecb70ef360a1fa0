//! The public Rust API of each release, as a program that uses all of it. The check is that it
//! compiles; nothing here runs. See `README.md`.
#![allow(dead_code, reason = "nothing is called")]
#![allow(clippy::all, reason = "the signatures are the release's")]
#![allow(deprecated, reason = "a deprecated item still compiles")]
#![deny(ambiguous_glob_imports)]

#[macro_use]
mod forms;

mod v0_1_0;
