//! Which exception each error becomes.

use std::fmt::Display;
use std::str::FromStr;

use equigrid_error::Error;
use equigrid_gpu as gpu;
use equigrid_io::{self as io, ErrorKind};
use equigrid_multigrid as multigrid;
use pyo3::PyErr;
use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyMemoryError, PyOSError, PyRuntimeError, PyValueError,
};

pyo3::import_exception!(equigrid._errors, ConvergenceError);

/// An exception to be raised. Making one needs no interpreter.
pub(crate) struct Failure(pub(crate) PyErr);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// A `ValueError`.
pub(crate) fn invalid(why: impl ToString) -> Failure {
    Failure(PyValueError::new_err(why.to_string()))
}

/// The value that `text` stands for, as in the program's flag `name`.
pub(crate) fn parse<T: FromStr<Err: Display>>(name: &str, text: &str) -> Result<T> {
    text.trim().to_lowercase().parse().map_err(|error| invalid(format!("{name}: {error}")))
}

/// The one of `choices` that `text` names.
pub(crate) fn choose<T: Copy>(name: &str, text: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text.trim()));
    found.map(|choice| choice.1).ok_or_else(|| {
        let names = Vec::from_iter(choices.iter().map(|choice| choice.0));
        invalid(format!("{name}: `{text}` is not one of {}", names.join(", ")))
    })
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        use equigrid_checked::Error as Solve;
        use multigrid::Error as Model;
        let error = error.into();
        let message = error.to_string();
        Self(match error {
            _ if let Some(cause) = error.of_gpu() => match cause {
                gpu::Error::Memory { .. } => PyMemoryError::new_err(message),
                gpu::Error::UnknownDevice(_)
                | gpu::Error::Layers
                | gpu::Error::Width(_)
                | gpu::Error::Elsewhere => PyValueError::new_err(message),
                _ => PyRuntimeError::new_err(message),
            },
            Error::Io(error) => of_file(&error),
            Error::Memory(equigrid_memory::Error::Short { .. }) => PyMemoryError::new_err(message),
            Error::Solve(
                Solve::Unsolved { iterations, residual, .. }
                | Solve::Unresolved { iterations, residual, .. },
            ) => ConvergenceError::new_err((message, iterations, residual)),
            Error::Dirac(equigrid_dirac::Error::UnfitLinks(_)) => {
                PyValueError::new_err(format!("{message} (accept_links=True goes on with them)"))
            }
            Error::Solver(_) | Error::Multigrid(Model::Training { .. } | Model::Autodiff(_)) => {
                PyRuntimeError::new_err(message)
            }
            _ => PyValueError::new_err(message),
        })
    }
}

fn of_file(error: &io::Error) -> PyErr {
    match error.kind() {
        // Python picks the subclass, such as `FileNotFoundError`, by the number.
        ErrorKind::Io(cause) => match cause.raw_os_error() {
            Some(number) => {
                let why = cause.to_string().replace(&format!(" (os error {number})"), "");
                PyOSError::new_err((number, why, error.path().as_os_str().to_owned()))
            }
            None => std::io::Error::new(cause.kind(), error.to_string()).into(),
        },
        ErrorKind::OtherLinks => {
            PyFileExistsError::new_err(format!("{error} (overwrite=True replaces it)"))
        }
        ErrorKind::OtherKind { .. } => PyFileExistsError::new_err(error.to_string()),
        ErrorKind::Claimed => PyBlockingIOError::new_err(error.to_string()),
        ErrorKind::Schroedinger(_) | ErrorKind::DoubtfulDims { .. } => {
            PyValueError::new_err(format!("{error} (allow_mismatch=True reads it anyway)"))
        }
        ErrorKind::Memory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
