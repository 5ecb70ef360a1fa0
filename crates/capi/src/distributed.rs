//! Operators on the caller's MPI communicator.

use std::ffi::c_int;
use std::sync::Arc;

use equigrid::lattice::Communicator;

use crate::arguments::{hand_out, read};
use crate::status::{EquigridStatus, Result, guard};
use crate::{EquigridOperator, EquigridParameters};

/// As `equigrid_operator_new`, on a duplicate of the communicator `MPI_Comm_c2f(comm)`.
///
/// `dims` is the whole lattice, `split` the four numbers of ranks along x, y, z, t, and `links` this
/// rank's part. Ranks number the parts with x fastest. MPI must provide `MPI_THREAD_SERIALIZED`.
/// All calls on this operator and its models are collective. A library built without MPI returns
/// `EQUIGRID_STATUS_UNSUPPORTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_new_mpi(
    communicator: c_int,
    split: *const usize,
    dims: *const usize,
    links: *const f64,
    length: usize,
    parameters: *const EquigridParameters,
    out: *mut *mut EquigridOperator,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let ranks = Some(ranks(communicator)?);
            let split = usable.and_then(|()| read(split.cast(), "split"));
            EquigridOperator::new(ranks, split, dims, links, length, parameters)
        })
    })
}

#[cfg(feature = "mpi")]
unsafe fn ranks(communicator: c_int) -> Result<Arc<dyn Communicator>> {
    use equigrid::mpi::Ranks;
    use equigrid::mpi::rsmpi::environment::{Threading, threading_support};

    // SAFETY: the handle is live by the crate's contract.
    let ranks = unsafe { Ranks::from_fortran(communicator) }
        .map_err(|error| EquigridStatus::InvalidArgument.because(error))?;
    if threading_support() < Threading::Serialized {
        return Err(EquigridStatus::Unsupported.because(
            "equigrid calls MPI from a thread of its own: start MPI with MPI_Init_thread and \
             MPI_THREAD_SERIALIZED",
        ));
    }
    Ok(Arc::new(ranks))
}

#[cfg(not(feature = "mpi"))]
unsafe fn ranks(_: c_int) -> Result<Arc<dyn Communicator>> {
    Err(EquigridStatus::Unsupported.because("this library was built without the feature `mpi`"))
}
