//! equigrid's multigrid behind the C interface of DDalphaAMG, so that tmLQCD can use it by linking again.
//!
//! `include/DDalphaAMG.h` documents each call. That interface has one global state and no handles, so this
//! library is apart from `equigrid-capi`. It needs the feature `mpi`.
//!
//! # Safety
//!
//! Each pointer is null, or valid for what the header says. Index functions must give places within the
//! caller's arrays.

#![cfg(feature = "mpi")]
#![allow(unsafe_code, reason = "a C interface")]
#![allow(non_snake_case, reason = "the names are DDalphaAMG's")]

mod arrays;
mod call;
mod grid;
mod lifetime;
mod solves;
mod state;
mod structs;
mod unsupported;
mod vectors;
