//! From a recipe to the plan for one operator. Beyond this module, nothing matches on a recipe's kinds.

use equigrid_classical as classical;
use equigrid_classical::plan::{Coarsening, Coarsest, MOST, Smoothing, Start, is_small};
use equigrid_lattice::{Blocks, Lattice, Real, SiteLayout, Stencil, usual_block};

use super::settings::*;
use crate::error::Error;
use crate::plan::{Basis, CoarseNetwork, Plan, Sets, SharedSmoother, SmootherNetwork};

impl Recipe {
    /// The blocks of the fine level on `lattice`, if there is a coarse one.
    pub fn blocks(&self, lattice: &Lattice) -> Result<Option<Blocks>, Error> {
        let Restriction { kind, block, reference, .. } = self.restriction;
        let block = || block.unwrap_or_else(|| usual_block(lattice.dims(), lattice.local_dims()));
        let blocks =
            (kind != RestrictionKind::None).then(|| Blocks::new(lattice, block(), reference));
        Ok(blocks.transpose()?)
    }

    /// The plan for a set-up on `operator`, with the effort that its lattice calls for.
    pub(crate) fn resolve<T: Real>(mut self, operator: &dyn Stencil<T>) -> Result<Plan, Error> {
        self.check()?;
        let is_large = |blocks: &Blocks| !is_small(blocks.coarse(), self.restriction.components());
        let blocks = self.blocks(operator.lattice())?.filter(is_large);
        if let Some(blocks) = blocks.filter(|_| self.coarse.kind == CoarseKind::Solve) {
            let Self { restriction, coarse, smoother, .. } = &mut self;
            let (effort, extra) = (coarse.effort, coarse.extra_vectors);
            // Pooling layers can be fitted to only so many vectors.
            let extra = if restriction.kind == RestrictionKind::Classical { extra } else { 0 };
            let grown = restriction.coarsening(&blocks).for_many_low_modes(extra);
            (restriction.vectors, restriction.rounds) = (grown.vectors, grown.rounds * effort);
            if restriction.near_null == NearNull::Krylov {
                restriction.near_null = NearNull::Polynomial;
            }
            if smoother.kind == SmootherKind::Polynomial {
                smoother.depth = MOST.min(smoother.depth * effort);
            }
            (coarse.effort, coarse.extra_vectors) = (1, 0);
        }
        self.resolve_as_it_stands(operator)
    }

    /// The plan of a recipe whose effort is spent already, as that of a model file is.
    pub(crate) fn resolve_as_it_stands<T: Real>(
        mut self,
        operator: &dyn Stencil<T>,
    ) -> Result<Plan, Error> {
        self.check()?;
        let Self { restriction, coarse, smoother, lower, joint, .. } = self;
        let mut plan = Plan {
            classical: classical::Plan {
                coarsenings: Vec::new(),
                smoother: match smoother.kind {
                    SmootherKind::Polynomial => Smoothing::Polynomial(smoother.depth),
                    _ => Smoothing::Given,
                },
                lower_smoother: Smoothing::Polynomial(lower.depth),
                lower_iterations: lower.iterations,
                coarsest: match (coarse.kind, coarse.iterations) {
                    (CoarseKind::Layers, _) => Coarsest::Given,
                    (CoarseKind::Gmres, iterations) => Coarsest::Gmres { iterations },
                    (_, iterations) => Coarsest::Solve { iterations, deflation: coarse.deflation },
                },
                tolerance: coarse.tolerance,
                overcorrection: if self.uses("coarse.overcorrection") {
                    coarse.overcorrection
                } else {
                    1.0
                },
                improvements: if self.may_improve() { restriction.improvements } else { 0 },
            },
            basis: match restriction.kind {
                _ if self.learns_filter() => Basis::Filtered(self.filter),
                RestrictionKind::Fitted => Basis::Fitted,
                RestrictionKind::Trained => {
                    let Restriction { vectors, fitted_start, training, .. } = restriction;
                    Basis::Trained { vectors, fitted_start, training }
                }
                _ => Basis::Vectors,
            },
            sets: Sets { count: restriction.sets, smearing: restriction.smearing },
            coarse: None,
            smoother: smoother.has_layers().then(|| {
                let Smoother { kind, depth, paths, features, residual, training } = smoother;
                let shared = SharedSmoother { depth, paths, features, residual, training };
                SmootherNetwork { shared, is_local: kind == SmootherKind::Lptc, joint }
            }),
            record: self,
        };
        if let Some(blocks) = self.blocks(operator.lattice())? {
            let Coarse { kind, links, layers, paths, sees_source, training, .. } = coarse;
            plan.coarse = (kind == CoarseKind::Layers).then_some(CoarseNetwork {
                links,
                layers,
                paths,
                sees_source,
                training,
            });
            plan.classical.coarsenings = self.coarsenings(&blocks)?;
            (self.restriction.block, self.levels) =
                (Some(blocks.size()), Some(plan.classical.coarsenings.len() + 1));
        }
        let is_learned = plan.has_layers() || plan.basis != Basis::Vectors;
        if is_learned && operator.layout() != SiteLayout::SPINOR {
            let why = "layers, pooling and filters act on spinors, and this fermion has other sites: \
                       use the model `fast`";
            return Err(Error::Recipe(why.into()));
        }
        Ok(Plan { record: self, ..plan })
    }

    fn coarsenings(&self, blocks: &Blocks) -> Result<Vec<Coarsening>, Error> {
        let Self { restriction, lower: Lower { block, vectors, relaxations, rounds, .. }, .. } =
            *self;
        let first = restriction.coarsening(blocks);
        let (reference, start) = ([0; 4], Start::Polynomial);
        let lower = Coarsening { block, reference, vectors, start, relaxations, rounds, ..first };
        let may_deepen = Self { levels: Some(3), ..*self }.check().is_ok();
        let levels = self.levels.or((!may_deepen).then_some(2));
        let (dims, width) = (blocks.coarse().dims(), restriction.components());
        // Pooling has whole coarse spinors, from however many near-null vectors.
        let first = Coarsening { vectors: width / first.chirality.parts(), ..first };
        Ok([first].into_iter().chain(lower.below(dims, width, levels)?).collect())
    }

    /// Whether a file of this recipe holds pooling weights in place of vectors.
    pub(crate) fn is_stored_as_pooling(&self) -> bool {
        !matches!(self.restriction.kind, RestrictionKind::None | RestrictionKind::Classical)
    }
}

impl Restriction {
    fn coarsening(&self, blocks: &Blocks) -> Coarsening {
        Coarsening {
            block: blocks.size(),
            reference: self.reference,
            vectors: self.vectors,
            chirality: self.chirality(),
            start: match self.near_null {
                NearNull::Gmres => Start::Gmres,
                NearNull::Krylov => Start::Krylov,
                NearNull::Polynomial | NearNull::Learned => Start::Polynomial,
            },
            relaxations: self.relaxations,
            rounds: self.rounds,
            may_shorten: self.kind == RestrictionKind::Classical,
        }
    }
}

impl Plan {
    /// The recipe of the same model, with vectors in place of any pooling weights.
    pub(crate) fn recipe_of_vectors(&self) -> Recipe {
        let mut recipe = self.record;
        if let Some(first) = self.classical.coarsenings.first() {
            let restriction = &mut recipe.restriction;
            (restriction.kind, restriction.vectors) = (RestrictionKind::Classical, first.vectors);
        }
        recipe
    }
}
