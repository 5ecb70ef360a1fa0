//! `equigrid-mpi`, with the feature `mpi`.

use std::fmt::Debug;
use std::ops::Sub;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use equigrid_lattice::Communicator;
use equigrid_mpi::{Error, Ranks, Traffic, World};
use mpi::ffi::MPI_Comm;

use crate::forms::Auto;

paths! { equigrid_mpi, equigrid::mpi => {Ranks, Traffic, World} }
paths! { equigrid_mpi::rsmpi, equigrid::mpi::rsmpi, mpi => {Threading} }

implements! { Ranks => Communicator + Debug + Auto }
methods! { Ranks {
    fn new(communicator: &impl mpi::topology::Communicator) -> Result<Ranks, Error>;
    unsafe fn from_raw(handle: MPI_Comm) -> Result<Ranks, Error>;
    unsafe fn from_fortran(handle: i32) -> Result<Ranks, Error>;
    fn traffic(&self) -> Traffic;
}}

fields! { Traffic { bytes: u64, messages: u64, global_sums: u64 } }
implements! {
    Traffic => Clone + Copy + Debug + Default + PartialEq + Eq + Sub<Output = Traffic> + Auto
}

implements! { World => Unpin + UnwindSafe + RefUnwindSafe }
methods! { World {
    fn start() -> Result<World, Error>;
    fn ranks(&self) -> &Arc<Ranks>;
    fn ranks_on_node(&self) -> usize;
    fn cores(&self) -> usize;
    fn finish(self, status: u8, report: impl FnOnce()) -> u8;
}}
