//! Choosing the parts of each level.

use std::collections::BTreeMap;
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Seed};
use equigrid_linear::{C64, Vector};

use super::hierarchy::Hierarchy;
use super::layers::Layers;
use crate::error::Error;
use crate::parts::{Dense, Inverse, Iterative, Level, Polynomial, Smoother, System};
use crate::recipe::{CoarseKind, Recipe, SmootherKind};

/// A model whose coarse solves must be more accurate than this applies no operator in 16 bits.
const ROUGH_TOLERANCE: f64 = 1e-3;

/// All that a model has learned about one operator. Cheap to clone.
///
/// Training, loading and a change of operator each fill this in, and the parts follow from it.
#[derive(Clone)]
pub(crate) struct Setup<T: Real> {
    pub(crate) recipe: Recipe,
    pub(crate) links: Arc<GaugeField>,
    pub(crate) hierarchy: Hierarchy<T>,
    /// The weights behind the first transfer, if it is known to have any.
    pub(crate) pooling: Option<Arc<Field<f64>>>,
    pub(crate) layers: Layers<T>,
    /// The polynomials' weights, by level. A missing one is fitted when its smoother is built.
    pub(crate) polynomials: BTreeMap<usize, Vec<C64>>,
    /// The solver on the coarsest level, once it is built.
    pub(crate) solver: Option<Arc<dyn Inverse<T>>>,
}

impl<T: Real> Setup<T> {
    /// With untrained layers, and nothing fitted.
    pub(crate) fn new(
        recipe: &Recipe,
        links: &Arc<GaugeField>,
        hierarchy: Hierarchy<T>,
        pooling: Option<Arc<Field<f64>>>,
    ) -> Result<Self, Error> {
        let (layers, links) = (Layers::new(recipe, links, &hierarchy)?, links.clone());
        let polynomials = BTreeMap::new();
        Ok(Self { recipe: *recipe, links, hierarchy, pooling, layers, polynomials, solver: None })
    }

    /// The smoother of level `depth`, and the whole level unless it is the only one. `seed` is for
    /// the polynomials.
    pub(crate) fn parts(&mut self, depth: usize, seed: Seed) -> Result<Parts<T>, Error> {
        let Some(transfer) = self.hierarchy.transfers.get(depth).cloned().map(Arc::new) else {
            return Ok(Parts { smoother: self.smoother(depth, seed, |_| None)?, level: None });
        };
        let inverse = self.inverse(depth + 1, seed.child(1))?;
        let around = |smoother| Some(Level::new(transfer.clone(), smoother, inverse.clone()));
        let smoother = self.smoother(depth, seed, around)?;
        Ok(Parts { level: smoother.clone().and_then(around), smoother })
    }

    /// The inverse of the operator of the coarse level `depth`.
    pub(crate) fn inverse(
        &mut self,
        depth: usize,
        seed: Seed,
    ) -> Result<Arc<dyn Inverse<T>>, Error> {
        let Recipe { coarse, lower, .. } = self.recipe;
        if let Some(layers) = &self.layers.coarse {
            return Ok(self.layers.fixed(layers));
        }
        if depth < self.hierarchy.transfers.len()
            && let Some(level) = self.parts(depth, seed)?.level
        {
            let iterative = Iterative::new(&self.system(depth), coarse.tolerance, lower.iterations);
            return Ok(Arc::new(iterative.preconditioned(level)));
        }
        let iterative = || Iterative::new(&self.system(depth), coarse.tolerance, coarse.iterations);
        let solver: Arc<dyn Inverse<T>> = match (&self.solver, coarse.kind) {
            (Some(solver), _) => solver.clone(),
            (None, CoarseKind::Gmres) => Arc::new(iterative()),
            (None, _) => match Dense::of_galerkin(&self.hierarchy.systems[depth])? {
                Some(dense) => Arc::new(dense),
                None => Arc::new(iterative().deflated(coarse.deflation)?),
            },
        };
        Ok(self.solver.insert(solver).clone())
    }

    /// The operator of level `depth`, as exact as its iterations need it.
    fn system(&self, depth: usize) -> System<T> {
        let system = &self.hierarchy.systems[depth];
        match depth {
            _ if self.recipe.coarse.tolerance < ROUGH_TOLERANCE => system.exact(),
            0 => system.clone(),
            _ => system.roughened(),
        }
    }

    /// `around` puts a smoother into the level that it is for.
    fn smoother(
        &mut self,
        depth: usize,
        seed: Seed,
        around: impl Fn(Arc<dyn Smoother<T>>) -> Option<Level<T>>,
    ) -> Result<Option<Arc<dyn Smoother<T>>>, Error> {
        let (kind, degree) = self.recipe.smoother_of(depth);
        Ok(match kind {
            SmootherKind::None => None,
            SmootherKind::Ptc | SmootherKind::Lptc => {
                self.layers.network.as_ref().map(|network| self.layers.fixed(network) as _)
            }
            SmootherKind::Polynomial => {
                let known = self.polynomials.get(&depth).cloned();
                let system = &self.system(depth);
                let mut polynomial = Polynomial::new(system, known.clone().unwrap_or_default());
                if known.is_none() {
                    // With no steps yet, a cycle leaves what the smoother has to remove.
                    let mut left = system.noise(seed);
                    if let Some(level) = around(Arc::new(polynomial.clone())) {
                        left.axpy(-C64::ONE, &system.reduced().applied(&level.cycle(&left)?)?);
                    }
                    polynomial = Polynomial::fitted(system, &left, degree)?;
                    self.polynomials.insert(depth, polynomial.weights().to_vec());
                }
                Some(Arc::new(polynomial))
            }
        })
    }
}

/// What a recipe makes of one level. Only the model `none` has no smoother.
pub(crate) struct Parts<T: Real> {
    pub(crate) smoother: Option<Arc<dyn Smoother<T>>>,
    pub(crate) level: Option<Level<T>>,
}
