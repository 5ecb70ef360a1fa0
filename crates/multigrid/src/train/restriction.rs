//! Step 1: RL and PL.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Cost, Parameters, Tape};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Seed};
use equigrid_layers::{Couples, Pooling, Transfer};
use equigrid_solvers::orthonormalize;
use rand::RngExt;

use super::costs::pooling_cost;
use super::samples::unit;
use super::stage::Stages;
use crate::SPINOR;
use crate::error::Error;
use crate::parts::System;
use crate::recipe::{Recipe, Restriction, RestrictionKind};
use crate::setup::pooling::{FIT_TOLERANCE, fuse};
use crate::setup::{NearNullSpace, compact};

/// RL, and the pooling weights behind it if they are known.
#[derive(Clone)]
pub(super) struct Restricted {
    pub(super) transfer: Arc<Transfer<f32>>,
    pub(super) pooling: Option<Arc<Field<f64>>>,
}

pub(super) fn build(
    recipe: &Recipe,
    links: &GaugeField,
    system: &System<f32>,
    seed: Seed,
    stages: &mut Stages,
) -> Result<Restricted, Error> {
    let settings = &recipe.restriction;
    let space = NearNullSpace::find(settings, system, seed.named("near-null vectors"))?;
    let classical = space.transfer()?;
    if matches!(settings.kind, RestrictionKind::Classical | RestrictionKind::FittedLazily) {
        return Ok(Restricted { transfer: compact(Arc::new(classical), recipe), pooling: None });
    }

    let couples = Couples::paper(links, classical.blocks())?;
    let weights = if settings.kind == RestrictionKind::Trained {
        let mut low_modes = space.whole()?.split(SPINOR);
        orthonormalize(&mut low_modes)?;
        let cost = PoolingCost {
            classical: &classical,
            low_modes: &low_modes,
            seed: seed.named("pooling"),
        };
        cost.minimise(settings, &couples, stages)?
    } else {
        let fit = couples.fit(&classical.cast())?;
        if fit.error > FIT_TOLERANCE {
            tracing::warn!(
                "the field is too smooth for pooling to reach the near-null vectors (error {:.1e}); \
                 the model uses the best fit",
                fit.error
            );
        }
        fit.weights
    };
    let transfer = Arc::new(fuse(recipe, links, &couples, &weights)?.cast());
    Ok(Restricted { transfer, pooling: Some(Arc::new(weights)) })
}

/// The cost of Eq. 16 on fresh samples.
pub(super) struct PoolingCost<'c> {
    pub(super) classical: &'c Transfer<f32>,
    /// Orthonormal: as found, they are nearly parallel, and training would see only the lowest mode.
    pub(super) low_modes: &'c [Field<f32>],
    pub(super) seed: Seed,
}

impl PoolingCost<'_> {
    pub(super) fn at<'a>(
        &'a self,
        step: usize,
        tape: &mut Tape<'a, Field<f32>>,
        layer: &'a Pooling<f32>,
    ) -> Result<Cost, autodiff::Error> {
        let Self { classical, low_modes, seed } = *self;
        let (blocks, seed) = (classical.blocks(), seed.child(step as u64));
        let low = tape.borrowed(&low_modes[seed.stream(0).random_range(0..low_modes.len())]);
        let high = tape.constant(unit(blocks.fine(), SPINOR, seed.child(1)));
        let coarse = tape.constant(unit(blocks.coarse(), SPINOR, seed.child(2)));
        pooling_cost(tape, layer, classical, [low, high, coarse])
    }

    fn minimise(
        &self,
        settings: &Restriction,
        couples: &Couples,
        stages: &mut Stages,
    ) -> Result<Field<f64>, Error> {
        let mut parameters = Parameters::new();
        let layer = Pooling::new(&mut parameters, "pooling", couples, 1, settings.chirality())?;
        stages.run("pooling", settings.training, &mut parameters, &[layer.weights()], |run| {
            run.minimise(|step, tape| self.at(step, tape, &layer))
        })?;
        Ok(parameters.get(layer.weights()).cast())
    }
}
