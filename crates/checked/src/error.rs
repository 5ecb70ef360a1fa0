//! Why a system was not solved.

use std::fmt;

use equigrid_lattice::Field;

/// What a call that did not converge has found, by the number of each source within that call: the
/// solutions of some, and the last iterate of the one that failed.
pub struct SoFar(pub Vec<(usize, Field<f64>)>);

impl fmt::Debug for SoFar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|found| found.0)).finish()
    }
}

/// Why a system was not solved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the source holds NaN or infinity")]
    NonFiniteSource,
    #[error("the tolerance must lie between 0 and 1, but is {0:?}")]
    Tolerance(f64),
    #[error(
        "{cause} after {iterations} iterations: the residual is {residual:.3e}, not {tolerance:e}"
    )]
    Unsolved {
        cause: equigrid_solvers::Cause,
        iterations: usize,
        residual: f64,
        tolerance: f64,
        so_far: SoFar,
    },
    #[error(
        "{cause} after {iterations} iterations: {measure} is {residual:.3e}, not \
         {tolerance:.1e}"
    )]
    Unresolved {
        cause: equigrid_solvers::Cause,
        iterations: usize,
        measure: &'static str,
        residual: f64,
        tolerance: f64,
        so_far: SoFar,
    },
    #[error("the source lies on the edge of an open lattice: the time slices {0:?} hold no quarks")]
    SourceOnEdge(Vec<usize>),
    #[error("the guess holds NaN or infinity")]
    NonFiniteGuess,
    #[error("there are {guesses} guesses for {sources} sources")]
    GuessCount { guesses: usize, sources: usize },
    #[error("CG on the normal equations needs the adjoint of the operator")]
    NoAdjoint,
    #[error("domain-wall fermions do not go with {0}")]
    NotWithWalls(&'static str),
    #[error("block CG is for domain-wall fermions")]
    NoBlocks,
    #[error("FGMRES is asked for, but no model is given")]
    NoModel,
    #[error(transparent)]
    Model(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Memory(#[from] equigrid_memory::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Solver(#[from] equigrid_solvers::Error),
}

impl Error {
    /// What the call has found, if it failed to converge.
    pub fn so_far(&mut self) -> Option<&mut SoFar> {
        match self {
            Self::Unsolved { so_far, .. } | Self::Unresolved { so_far, .. } => Some(so_far),
            _ => None,
        }
    }

    /// The failure of one source as that of a call, where it has this `index` beside those `solved`.
    pub(crate) fn among(
        mut self,
        index: usize,
        solved: impl IntoIterator<Item = (usize, Field<f64>)>,
    ) -> Self {
        if let Some(SoFar(found)) = self.so_far() {
            found.iter_mut().for_each(|own| own.0 = index);
            found.extend(solved);
        }
        self
    }
}
