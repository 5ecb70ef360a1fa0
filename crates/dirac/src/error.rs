//! Why an operator could not be built.

use equigrid_lattice::Axis;

/// Why an operator could not be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("{name} is {value:?}, but it must be finite and at most {limit:e} in size")]
    Parameter { name: &'static str, value: f64, limit: f64 },
    #[error("`{name}`: {reason}")]
    Setting { name: String, reason: String },
    #[error("kappa is {0:?}, but it must be positive and finite")]
    Kappa(f64),
    #[error("{name} is {value:?}, but it must lie between 0.001 and 1000")]
    Anisotropy { name: &'static str, value: f64 },
    #[error("the field has open boundaries in {0} (zero links), but only time can be open")]
    OpenBoundary(Axis),
    #[error(
        "cf is {cf}, but it needs open boundaries: the field has no zero time links, and the \
         boundary is not `open`"
    )]
    NotOpen { cf: f64 },
    #[error("open boundaries need at least 4 time slices, but the lattice has {times}")]
    TooShort { times: usize },
    #[error(
        "the exponential clover term M exp(C / M) needs M = m + 1 + 3 nu / xi0 positive and not far \
         below C, but M is {diagonal:?}"
    )]
    Exponent { diagonal: f64 },
    #[error("domain-wall fermions do not go with {0}")]
    NotWithWalls(&'static str),
    #[error("the links are not fit to compute on: {0}")]
    UnfitLinks(String),
    #[error("the clover term is singular on some site, so there is no even-odd form")]
    SingularClover,
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
}

/// Lets an operator of your own use `?` on the functions of [`gamma`](crate::gamma).
impl From<Error> for equigrid_linear::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Lattice(error) => error.into(),
            error => Self::other(error),
        }
    }
}
