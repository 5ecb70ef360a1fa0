//! `equigrid-mpi`.

use std::fmt::{Debug, Display};

use equigrid_lattice::Coordinates;
use equigrid_mpi::Error;

use crate::forms::Auto;

paths! { equigrid_mpi => {Error, default_split} }

variants! { Error {
    AlreadyStarted,
    NotRunning,
    Communicator,
    NoSplit { dims: Coordinates, ranks: usize },
}}
implements! { Error => Debug + std::error::Error + Display + Auto }

functions! { equigrid_mpi {
    fn default_split(dims: Coordinates, ranks: usize) -> Result<Coordinates, Error>;
}}
