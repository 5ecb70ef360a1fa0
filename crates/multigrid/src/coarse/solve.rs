//! The coarse step as a solve with the Galerkin operator.

use std::sync::Arc;

use equigrid_lattice::{Field, Real, Reduced, Stencil, Unreduced};
use equigrid_layers::CoarseOperator;
use equigrid_linear::{Error, Vector};
use equigrid_solvers::Fgmres;

use super::dense::DenseInverse;
use crate::recipe::{self, CoarseKind};

/// Long enough that a near-zero mode survives from one restart to the next.
const RESTART: usize = 64;

pub(crate) struct CoarseSolve<T: Real> {
    reduced: Arc<dyn Reduced<T>>,
    components: usize,
    dense: Option<DenseInverse<T>>,
    gmres: Fgmres,
}

impl<T: Real> CoarseSolve<T> {
    pub(crate) fn new(
        operator: &CoarseOperator<T>,
        recipe: &recipe::Coarse,
    ) -> Result<Self, Error> {
        let stencil: Arc<dyn Stencil<T>> = Arc::new(operator.clone());
        let (reduced, components) = (Unreduced::unless_even_odd(&stencil), operator.components());
        let dense = match recipe.kind {
            CoarseKind::Gmres => None,
            _ => DenseInverse::new(&*reduced, operator.lattice(), components)?,
        };
        let gmres = Fgmres::default().tolerance(recipe.tolerance).max_iterations(recipe.iterations);
        Ok(Self { reduced, components, dense, gmres: gmres.restart(RESTART) })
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
            None => self.iterate(&reduced)?,
        };
        self.reduced.expand(Some(b), &x)
    }

    fn iterate(&self, b: &Field<T>) -> Result<Field<T>, Error> {
        let bs = b.split(self.components);
        let mut xs: Vec<_> = bs.iter().map(Field::scratch_like).collect();
        let (sources, mut solutions): (Vec<_>, Vec<_>) = bs.iter().zip(&mut xs).unzip();
        let reports =
            self.gmres.solve_inexact_many(&self.reduced, None, &sources, &mut solutions)?;
        tracing::trace!(iterations = reports[0].iterations, "coarse solve");
        Ok(Field::stack(&xs.iter().collect::<Vec<_>>())?)
    }
}
