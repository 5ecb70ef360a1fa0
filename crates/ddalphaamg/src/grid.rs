//! The caller's lattice, ranks and boundary.

use std::ffi::c_int;
use std::sync::Arc;

use equigrid_classical::gauge::Boundary;
use equigrid_classical::lattice::{Communicator, Coordinates, Lattice, index_of};
use equigrid_classical::linear::C64;
use equigrid_mpi::Ranks;
use equigrid_mpi::rsmpi::environment::is_finalized;
use equigrid_mpi::rsmpi::ffi::{self, MPI_Comm};

use crate::call::Result;
use crate::structs::Init;

pub(crate) struct Grid {
    pub(crate) lattice: Lattice,
    pub(crate) boundary: Boundary,
    /// The angle by which each link of an axis turns the caller's spinors. Ours get the whole turn at the
    /// boundary.
    pub(crate) angles: [f64; 4],
    /// The caller's ranks, with their topology.
    pub(crate) cartesian: Owned,
}

/// A communicator of our own.
pub(crate) struct Owned(pub(crate) MPI_Comm);

impl Owned {
    /// # Safety
    /// `make` must write a new communicator, unless it fails.
    unsafe fn new(make: impl FnOnce(*mut MPI_Comm) -> c_int) -> Result<Self> {
        // SAFETY: a constant of MPI's.
        let mut handle = unsafe { ffi::RSMPI_COMM_NULL };
        match make(&mut handle) {
            0 => Ok(Self(handle)),
            code => Err(format!("MPI has made no communicator (error {code})").into()),
        }
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        if !is_finalized() {
            // SAFETY: it is ours.
            unsafe { ffi::MPI_Comm_free(&mut self.0) };
        }
    }
}

/// `outcome`, or a failure if it is one on any rank.
pub(crate) fn agree<T>(ranks: &dyn Communicator, outcome: Result<T>) -> Result<T> {
    match (ranks.count(outcome.is_err()), outcome) {
        (1.., Ok(_)) => Err("the call has failed on another rank".into()),
        (_, outcome) => outcome,
    }
}

/// From the order t, z, y, x to ours.
fn ours(name: &str, [t, z, y, x]: [c_int; 4], least: c_int) -> Result<Coordinates> {
    match [x, y, z, t].iter().all(|&n| n >= least) {
        true => Ok([x, y, z, t].map(|n| n as usize)),
        false => {
            Err(format!("{name} is {:?}, and each must be at least {least}", [t, z, y, x]).into())
        }
    }
}

impl Grid {
    /// `all` are the ranks of `init`. Collective.
    ///
    /// # Safety
    /// The crate's contract.
    pub(crate) unsafe fn new(init: &Init, all: &Ranks) -> Result<Self> {
        let sizes = || {
            let (dims, split) =
                (ours("global_lattice", init.global_lattice, 1)?, ours("procs", init.procs, 1)?);
            match split.into_iter().fold(1, usize::saturating_mul) == all.size() {
                true => Ok((dims, split, boundary(init)?)),
                false => {
                    Err(format!("procs is {:?}, but there are {} ranks", init.procs, all.size())
                        .into())
                }
            }
        };
        let (dims, split, (boundary, turns)) = agree(all, sizes())?;
        // SAFETY: the crate's contract, and `all` shows that the communicator is live.
        let (cartesian, place) = unsafe { place(init, all.rank() as c_int) }?;
        let place = agree(all, ours("the place of this rank", place, 0))?;

        // Our lattices number their parts with x fastest.
        let part = index_of(place, split);
        // SAFETY: as above.
        let ranks = unsafe {
            Ranks::from_raw(
                Owned::new(|out| ffi::MPI_Comm_split(cartesian.0, 0, part as c_int, out))?.0,
            )
        }?;
        let is_own = ranks.rank() == part && (0..4).all(|axis| place[axis] < split[axis]);
        agree(
            all,
            is_own
                .then_some(())
                .ok_or("Cart_coords does not give each rank its own place among procs".into()),
        )?;
        let lattice = Lattice::distributed(dims, split, Arc::new(ranks))?;
        let angles = std::array::from_fn(|axis| turns[axis] / dims[axis] as f64);
        Ok(Self { lattice, boundary, angles, cartesian })
    }

    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        match self.lattice.communicator() {
            Some(ranks) => agree(&**ranks, outcome),
            None => outcome,
        }
    }
}

/// The phases at the boundary, and the angles of those that the caller spreads over the links.
fn boundary(init: &Init) -> Result<(Boundary, [f64; 4])> {
    let [t, z, y, x] = init.theta.map(|theta| std::f64::consts::PI * theta);
    match init.bc {
        0 => Ok((Boundary::PERIODIC, [0.0; 4])),
        1 => Ok((Boundary::ANTIPERIODIC, [0.0; 4])),
        2 => Ok((Boundary::new([x, y, z, t].map(C64::cis))?, [x, y, z, t])),
        other => Err(format!("bc is {other}, and must be 0, 1 or 2").into()),
    }
}

/// The Cartesian communicator, and the coordinates of `rank` in it.
///
/// # Safety
/// The communicator of `init` must be live, and have as many ranks as its `procs`.
unsafe fn place(init: &Init, rank: c_int) -> Result<(Owned, [c_int; 4])> {
    let (given, mut topology, mut axes, mut place) = (init.comm_cart, 0, 0, [-1; 4]);
    // SAFETY: the contract above.
    unsafe {
        ffi::MPI_Topo_test(given, &mut topology);
        if topology == ffi::RSMPI_CART {
            ffi::MPI_Cartdim_get(given, &mut axes);
        }
        let has_places = axes == 4 || init.cart_rank.is_some() && init.cart_coords.is_some();
        let own = Owned::new(|out| match has_places {
            true => ffi::MPI_Comm_dup(given, out),
            false => ffi::MPI_Cart_create(given, 4, init.procs.as_ptr(), [1; 4].as_ptr(), 0, out),
        })?;
        let coordinates = init.cart_coords.unwrap_or(ffi::MPI_Cart_coords);
        coordinates(if has_places { given } else { own.0 }, rank, 4, place.as_mut_ptr());
        Ok((own, place))
    }
}
