//! How a failure reaches C: a status, and a message for each thread.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use equigrid::{Error, checked, gauge, gpu, hadrons, memory, multigrid};

/// How a call ended. Later releases may add values.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EquigridStatus {
    /// Success.
    Ok = 0,
    /// A pointer that must not be null is null.
    NullPointer = 1,
    /// A length, a lattice size, a split or a block does not fit.
    WrongSize = 2,
    /// Some other argument is out of range.
    InvalidArgument = 3,
    /// Links or spinors hold NaN or infinity, or a result would.
    NonFinite = 4,
    /// A solve ended short of its tolerance.
    NotConverged = 5,
    /// A file could not be read or written, or is not a model.
    File = 6,
    /// This build of the library, the MPI under it, or the device cannot do it.
    Unsupported = 7,
    /// The computation failed, as a diverging training does.
    Failed = 8,
    /// A bug in the library. Free the handles that the call was given.
    Panic = 9,
    /// The memory would not hold it. Nothing large was allocated.
    OutOfMemory = 10,
}

pub(crate) struct Failure {
    pub(crate) status: EquigridStatus,
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl EquigridStatus {
    pub(crate) fn because(self, message: impl ToString) -> Failure {
        Failure { status: self, message: message.to_string() }
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        use checked::Error as Solve;
        use multigrid::Error as Model;
        let error = error.into();
        let status = match &error {
            _ if let Some(cause) = error.of_gpu() => match cause {
                gpu::Error::UnknownDevice(_) | gpu::Error::Elsewhere => {
                    EquigridStatus::InvalidArgument
                }
                gpu::Error::Memory { .. } => EquigridStatus::OutOfMemory,
                gpu::Error::Fault(_) => EquigridStatus::Failed,
                _ => EquigridStatus::Unsupported,
            },
            Error::Lattice(_) | Error::ModelSize { .. } => EquigridStatus::WrongSize,
            Error::Memory(memory::Error::Short { .. }) => EquigridStatus::OutOfMemory,
            Error::Gauge(gauge::Error::NonFiniteLink { .. })
            | Error::Hadrons(hadrons::Error::NonFinite) => EquigridStatus::NonFinite,
            Error::Dirac(_)
            | Error::Gauge(_)
            | Error::Hadrons(_)
            | Error::Memory(_)
            | Error::Multigrid(Model::UnknownModel(_) | Model::Recipe(_))
            | Error::Solve(Solve::Tolerance(_) | Solve::SourceOnEdge(_)) => {
                EquigridStatus::InvalidArgument
            }
            Error::Solve(Solve::Unsolved { .. } | Solve::Unresolved { .. }) => {
                EquigridStatus::NotConverged
            }
            Error::Io(_) | Error::ModelFile { .. } => EquigridStatus::File,
            _ => EquigridStatus::Failed,
        };
        let is_unfit = matches!(error, Error::Dirac(equigrid::dirac::Error::UnfitLinks(_)));
        let hint = if is_unfit { " (the parameter accept_links goes on with them)" } else { "" };
        status.because(format!("{error}{hint}"))
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "?")).unwrap_or_default()
}

/// Runs the body of an exported function.
pub(crate) fn guard(body: impl FnOnce() -> Result<()>) -> EquigridStatus {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let text = formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(EquigridStatus::Panic.because(format!("a bug in equigrid: {text}")))
    });
    let Err(Failure { status, message }) = outcome else { return EquigridStatus::Ok };
    // A call from an exit handler finds the thread's storage gone, and keeps only its status.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status
}

/// The message of this thread's last failed call, or "" if none has failed. It is valid until the
/// thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The version of the library, such as "0.2.0".
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workers::Workers;

    #[test]
    fn a_panic_on_a_worker_becomes_a_status() {
        let status = guard(|| Workers::new(2, false)?.run(|| panic!("on purpose")));
        assert_eq!(status, EquigridStatus::Panic);
        LAST_ERROR.with_borrow(|last| assert_eq!(&**last, c"a bug in equigrid: on purpose"));
    }
}
