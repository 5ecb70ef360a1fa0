//! What a solve returns.

use equigrid_lattice::Field;

/// An outer solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Krylov {
    /// [`Solver::bicgstab`](crate::Solver::bicgstab).
    BiCgStab,
    /// [`Solver::fgmres`](crate::Solver::fgmres), or FGMRES with another preconditioner.
    Fgmres,
    /// [`Solver::cgnr`](crate::Solver::cgnr).
    #[serde(alias = "cg")]
    Cgnr,
    /// [`Solver::block_cg`](crate::Solver::block_cg).
    #[serde(rename = "block-cg")]
    BlockCg,
}

impl std::fmt::Display for Krylov {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::BiCgStab => "BiCGStab",
            Self::Fgmres => "FGMRES",
            Self::Cgnr => "CG on the normal equations",
            Self::BlockCg => "block CG",
        })
    }
}

/// The solution of `D x = b`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// `x`, as the fermion [gives it out](crate::Fermion::extract).
    pub x: Field<f64>,
    /// The outer solver that found it.
    pub solver: Krylov,
    /// The iterations of the outer solver.
    pub iterations: usize,
    /// Applications of the fine operator or its even-odd form, in either precision, those within
    /// a model included.
    pub applications: usize,
    /// `|b - D x| / |b|`, recomputed in f64 on all sites but the edges of an open lattice; zero for
    /// a zero source.
    pub residual: f64,
    /// The [heavy-quark residual](crate::heavy_quark_residual); zero for a zero source.
    pub heavy_quark_residual: f64,
    /// The times at which f64 cannot tell `x` from zero, and where it is set to zero: it is below
    /// 1e-140, or 1e-13 of a neighbouring slice. On all others its estimated relative error is within 1e-4, or the
    /// root of the tolerance if that is more.
    pub unresolved_slices: Vec<usize>,
    /// With domain walls, its [midpoint term](crate::Fermion::midpoint).
    pub midpoint: Option<Vec<f64>>,
}

impl Solution {
    /// What the user should be told of it, as the solution for source `index`.
    pub fn note(&self, index: usize) -> Option<String> {
        let times = &self.unresolved_slices;
        (!times.is_empty()).then(|| {
            format!(
                "source {index}: the time slices {times:?} are not resolved, and are left as zero: 64 \
                 bits cannot tell the solution from zero there"
            )
        })
    }
}
