//! Step 1: RL and PL.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Cost, Parameters, Tape};
use equigrid_classical::NearNullSpace;
use equigrid_classical::plan::Coarsening;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Seed};
use equigrid_layers::{Chirality, Couples, Pooling, Transfer};
use equigrid_solvers::orthonormalize;
use rand::RngExt;

use super::costs::pooling_cost;
use super::samples::unit;
use super::stage::Stages;
use crate::SPINOR;
use crate::error::Error;
use crate::parts::{Aggregation, System};
use crate::plan::{Basis, Plan};
use crate::pooling::fuse;
use crate::recipe::Schedule;

/// Above this error, a fit of pooling weights no longer gives the restriction that it was meant to.
const FIT_TOLERANCE: f64 = 1e-3;

/// RL, and the pooling weights behind it if it has any.
#[derive(Clone)]
pub(super) struct Restricted {
    pub(super) transfer: Aggregation<f32>,
    pub(super) pooling: Option<Arc<Field<f64>>>,
}

/// `plan` must have a coarse level.
pub(super) fn build(
    plan: &Plan,
    links: &GaugeField,
    system: &System<f32>,
    seed: Seed,
    stages: &mut Stages,
) -> Result<Restricted, Error> {
    let first = plan.classical.coarsenings[0];
    let search = match plan.basis {
        Basis::Trained { vectors, fitted_start: true, .. } if vectors.is_multiple_of(6) => {
            Coarsening { vectors, chirality: Chirality::Split, ..first }
        }
        Basis::Trained { vectors, .. } => Coarsening { vectors, ..first },
        _ => first,
    };
    let space = NearNullSpace::find(&search, system, seed.named("near-null vectors"))?;
    let transfer = space.transfer()?;
    if !plan.has_pooling() {
        // A trainer keeps this one, and the model is to share it.
        let transfer = if search.may_shorten { transfer.shortened() } else { transfer };
        return Ok(Restricted { transfer, pooling: None });
    }

    let classical = transfer.map();
    let couples = plan.sets.on(links, classical.blocks())?;
    let weights = if let Basis::Trained { fitted_start, training, .. } = plan.basis {
        let mut low_modes = space.whole()?.split(SPINOR);
        orthonormalize(&mut low_modes)?;
        let features = first.coarse_layout().width / SPINOR;
        let cost =
            PoolingCost { features, classical, low_modes: &low_modes, seed: seed.named("pooling") };
        let start = fitted_start.then(|| couples.fit_orthonormal(&classical.cast())).transpose()?;
        cost.minimise(
            (start.map(|fit| fit.weights), training),
            (&couples, first.chirality),
            stages,
        )?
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
    let transfer = fuse(plan, (links, system), &couples, &weights)?;
    Ok(Restricted { transfer, pooling: Some(Arc::new(weights)) })
}

/// The cost of Eq. 16 on fresh samples.
pub(super) struct PoolingCost<'c> {
    pub(super) classical: &'c Transfer<f32>,
    /// Orthonormal: as found, they are nearly parallel, and training would see only the lowest mode.
    pub(super) low_modes: &'c [Field<f32>],
    pub(super) features: usize,
    pub(super) seed: Seed,
}

impl PoolingCost<'_> {
    pub(super) fn at<'a>(
        &'a self,
        step: usize,
        tape: &mut Tape<'a, Field<f32>>,
        layer: &'a Pooling<f32>,
    ) -> Result<Cost, autodiff::Error> {
        let Self { classical, low_modes, features, seed } = *self;
        let (blocks, seed) = (classical.blocks(), seed.child(step as u64));
        let low = tape.borrowed(&low_modes[seed.stream(0).random_range(0..low_modes.len())]);
        let high = tape.constant(unit(blocks.fine(), SPINOR, seed.child(1)));
        let coarse = tape.constant(unit(blocks.coarse(), features * SPINOR, seed.child(2)));
        pooling_cost(tape, layer, classical, [low, high, coarse])
    }

    fn minimise(
        &self,
        (start, training): (Option<Field<f64>>, Schedule),
        (couples, chirality): (&Couples, Chirality),
        stages: &mut Stages,
    ) -> Result<Field<f64>, Error> {
        let mut parameters = Parameters::new();
        let layer = Pooling::new(&mut parameters, "pooling", couples, self.features, chirality)?;
        start.map(|start| parameters.set(layer.weights(), start.cast())).transpose()?;
        stages.run(("pooling", training), (&mut parameters, &[layer.weights()]), None, |run| {
            run.minimise(|step, tape| self.at(step, tape, &layer))
        })?;
        Ok(parameters.get(layer.weights()).cast())
    }
}
