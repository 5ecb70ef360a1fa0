//! The coarse step as a solve with the Galerkin operator.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Reduced, Seed, Stencil, Unreduced, matrix};
use equigrid_layers::{CoarseOperator, Transfer};
use equigrid_linear::{Error, Preconditioner, Vector};
use equigrid_solvers::{Fgmres, orthonormalize};

use super::deflation::Deflation;
use super::dense::DenseInverse;
use crate::SPINOR;
use crate::frame::frame;
use crate::recipe::{self, CoarseKind};

/// Long enough that a near-zero mode survives from one restart to the next.
const RESTART: usize = 64;

/// Inverse iterations that find the modes to deflate.
const INVERSE_ITERATIONS: usize = 3;

pub(crate) struct CoarseSolve<T: Real> {
    reduced: Arc<dyn Reduced<T>>,
    components: usize,
    dense: Option<DenseInverse<T>>,
    gmres: Fgmres,
    deflation: Option<Deflation<T>>,
}

impl<T: Real> CoarseSolve<T> {
    pub(crate) fn new(
        transfer: &Transfer<T>,
        operator: &CoarseOperator<T>,
        links: &GaugeField,
        recipe: &recipe::Coarse,
    ) -> Result<Self, crate::Error> {
        let stencil: Arc<dyn Stencil<T>> = Arc::new(operator.clone());
        let (reduced, components) = (Unreduced::unless_even_odd(&stencil), operator.components());
        let dense = match recipe.kind {
            CoarseKind::Gmres => None,
            _ => DenseInverse::new(&*reduced, operator.lattice(), components)?,
        };
        let gmres = Fgmres::default().tolerance(recipe.tolerance).max_iterations(recipe.iterations);
        let mut solve =
            Self { reduced, components, dense, gmres: gmres.restart(RESTART), deflation: None };
        if solve.dense.is_none() && recipe.kind == CoarseKind::Solve && recipe.deflation > 0 {
            solve.deflation = solve.deflate(transfer, links, recipe.deflation)?;
        }
        Ok(solve)
    }

    /// Nothing if the operator is so nearly singular that the modes cannot be told apart.
    fn deflate(
        &self,
        transfer: &Transfer<T>,
        links: &GaugeField,
        count: usize,
    ) -> Result<Option<Deflation<T>>, crate::Error> {
        // A few iterations do not forget their start. Fine vectors in the links' own colour basis
        // keep the result gauge equivariant, and the same in every coarse basis.
        let (frame, seed) = (frame(links)?.cast(), Seed::new(0).named("deflation"));
        let start = |index| {
            let numbers = Field::random(links.lattice(), SPINOR, seed.child(index as u64));
            Ok(transfer.restrict(&matrix::product(&frame, &numbers)?)?.on(self.reduced.sites()))
        };
        let mut modes = (0..count).map(start).collect::<Result<Vec<_>, Error>>()?;
        for _ in 0..INVERSE_ITERATIONS {
            modes = self.iterate(&modes)?;
            if orthonormalize(&mut modes).is_err() {
                return Ok(None);
            }
        }
        Ok(Some(Deflation::new(&self.reduced, modes)?))
    }

    /// Whether [`solve`](Self::solve) is the inverse, up to rounding.
    pub(crate) fn is_exact(&self) -> bool {
        self.dense.is_some()
    }

    /// Solves for each column of `b`.
    pub(crate) fn solve(&self, b: &Field<T>) -> Result<Field<T>, Error> {
        let reduced = self.reduced.reduce(b)?;
        let x = match &self.dense {
            Some(dense) => dense.solve(&reduced),
            None => Field::stack(&self.iterate(&reduced.split(self.components))?)?,
        };
        self.reduced.expand(Some(b), &x)
    }

    fn iterate(&self, bs: &[Field<T>]) -> Result<Vec<Field<T>>, Error> {
        let mut xs: Vec<_> = bs.iter().map(Field::scratch_like).collect();
        let (sources, mut solutions): (Vec<_>, Vec<_>) = bs.iter().zip(&mut xs).unzip();
        let deflation =
            self.deflation.as_ref().map(|deflation| deflation as &dyn Preconditioner<_>);
        let reports =
            self.gmres.solve_inexact_many(&self.reduced, deflation, &sources, &mut solutions)?;
        tracing::trace!(iterations = reports[0].iterations, "coarse solve");
        Ok(xs)
    }
}
