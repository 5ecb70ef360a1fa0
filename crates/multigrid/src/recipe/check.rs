//! Which recipes make sense.

use equigrid_classical::plan::MOST;

use super::paths::Paths;
use super::settings::*;
use crate::SPINOR;
use crate::error::Error;

pub(crate) const NEEDS_HERMITICITY: &str = "the filter trains only on a gamma_5-hermitian operator: \
    train without the twisted mass, and load the weights with it";

fn require(holds: bool, otherwise: impl Into<String>) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Recipe(otherwise.into())) }
}

fn require_count(name: &str, value: usize, most: usize) -> Result<(), Error> {
    require((1..=most).contains(&value), format!("{name} is {value}, but must be from 1 to {most}"))
}

fn require_at_most(name: &str, value: usize, most: usize) -> Result<(), Error> {
    require(value <= most, format!("{name} is {value}, but must be at most {most}"))
}

fn require_positive(name: &str, value: f64) -> Result<(), Error> {
    let message = format!("{name} is {value:?}, but must be positive and finite");
    require(value > 0.0 && value.is_finite(), message)
}

impl Recipe {
    /// Succeeds if all settings are in range and go together. Training and loading call this.
    pub fn check(&self) -> Result<(), Error> {
        for (name, schedule) in self.clone().schedules() {
            require_at_most(&format!("{name}.steps"), schedule.steps, 100_000_000)?;
            require_positive(&format!("{name}.rate"), schedule.rate)?;
            require_positive(&format!("{name}.decay"), schedule.decay)?;
        }
        self.check_joint()?;
        let tolerance = self.coarse.tolerance;
        let message = format!("coarse.tolerance is {tolerance:?}, but must be from 0 to below 1");
        require((0.0..1.0).contains(&tolerance), message)?;
        let factor = self.coarse.overcorrection;
        let message = format!("coarse.overcorrection is {factor:?}, but must be from 0.5 to 2");
        require((0.5..=2.0).contains(&factor), message)?;
        require_count("restriction.vectors", self.restriction.vectors, MOST)?;
        require_count("restriction.relaxations", self.restriction.relaxations, 100_000)?;
        require_count(
            "coarse.layers",
            self.coarse.layers,
            if self.coarse.sees_source { 1024 } else { MOST },
        )?;
        require_count("restriction.sets", self.restriction.sets, 32)?;
        require_count("restriction.features", self.restriction.features, 8)?;
        require_count("smoother.features", self.smoother.features, 32)?;
        let rho = self.restriction.smearing;
        let message = format!("restriction.smearing is {rho:?}, but must be from 0 to 0.25");
        require((0.0..=0.25).contains(&rho), message)?;
        require_count("coarse.iterations", self.coarse.iterations, 100_000)?;
        require_count("coarse.effort", self.coarse.effort, 8)?;
        require_at_most("coarse.deflation", self.coarse.deflation, MOST)?;
        require_at_most("coarse.extra_vectors", self.coarse.extra_vectors, MOST)?;
        require_at_most("restriction.rounds", self.restriction.rounds, 1000)?;
        require_at_most("restriction.improvements", self.restriction.improvements, 1000)?;
        require_at_most("lower.rounds", self.lower.rounds, 1000)?;
        require_count("smoother.depth", self.smoother.depth, MOST)?;
        self.check_lower_levels()?;
        self.check_filter()?;

        let refines = self.restriction.kind == RestrictionKind::Trained
            && self.coarse.kind == CoarseKind::Layers
            && self.smoother.has_layers();
        require(
            refines || self.joint.refinement.steps == 0,
            "joint.refinement needs a trained restriction, coarse layers and a smoother of layers",
        )?;
        if self.restriction.kind == RestrictionKind::None {
            Ok(())
        } else {
            self.check_coarse_level()
        }
    }

    /// Succeeds if the model has weights that so many `fields` can train together. Training calls this.
    pub fn check_fields(&self, fields: usize) -> Result<(), Error> {
        require(
            fields <= 1 || self.learns_filter() || self.smoother.kind == SmootherKind::Ptc,
            format!(
                "this model cannot train on {fields} fields, since its weights belong to one: use \
                 the model `ensemble`, or smoother.kind = \"ptc\""
            ),
        )
    }

    /// Succeeds unless the model is to be trained with a twisted mass `mu`, and cannot be.
    pub fn check_twist(&self, mu: f64) -> Result<(), Error> {
        require(
            mu == 0.0 || !self.learns_filter() || self.filter.training.steps == 0,
            NEEDS_HERMITICITY,
        )
    }

    fn check_joint(&self) -> Result<(), Error> {
        let Joint { low_weight, shift, tolerance, samples, coarse_pace, .. } = self.joint;
        for (name, value) in [("low_weight", low_weight), ("shift", shift)] {
            let message = format!("joint.{name} is {value:?}, but must be finite and not negative");
            require(value >= 0.0 && value.is_finite(), message)?;
        }
        let message = format!("joint.tolerance is {tolerance:?}, but must be between 0 and 1");
        require(tolerance > 0.0 && tolerance < 1.0, message)?;
        require_count("joint.samples", samples, 16)?;
        require_positive("joint.coarse_pace", coarse_pace)
    }

    fn check_filter(&self) -> Result<(), Error> {
        let Self { filter, restriction, coarse, smoother, .. } = self;
        require_count("filter.degree", filter.degree, MOST)?;
        require_count("filter.starts", filter.starts, MOST)?;
        require_count("filter.warm_up", filter.warm_up, MOST)?;
        require_count("filter.effort", filter.effort, 8)?;
        if !self.learns_filter() {
            return Ok(());
        }
        let needs = |holds, what| require(holds, format!("learned near-null vectors need {what}"));
        needs(restriction.kind == RestrictionKind::Classical, "a classical restriction")?;
        needs(restriction.chiral, "restriction.chiral = true")?;
        needs(restriction.rounds == 0, "restriction.rounds = 0")?;
        needs(filter.starts <= restriction.vectors, "at least filter.starts vectors")?;
        needs(coarse.kind != CoarseKind::Layers, "a coarse solve")?;
        let has_effort = coarse.kind == CoarseKind::Solve && coarse.effort > 1;
        needs(!has_effort, "coarse.effort = 1: use filter.effort")?;
        needs(smoother.kind == SmootherKind::Polynomial, "a polynomial smoother")
    }

    fn check_lower_levels(&self) -> Result<(), Error> {
        let Lower { block, vectors, relaxations, depth, iterations, .. } = self.lower;
        block.iter().try_for_each(|&edge| require_count("an edge of lower.block", edge, MOST))?;
        require_count("lower.vectors", vectors, MOST)?;
        require_count("lower.relaxations", relaxations, 100_000)?;
        require_count("lower.depth", depth, MOST)?;
        require_count("lower.iterations", iterations, 100_000)?;
        let levels = self.levels.unwrap_or(2);
        require((2..=8).contains(&levels), format!("levels is {levels}, but must be from 2 to 8"))?;
        if levels == 2 {
            return Ok(());
        }
        let (kind, components) = (self.restriction.kind, self.restriction.components());
        require(
            kind != RestrictionKind::None && self.coarse.kind != CoarseKind::Layers,
            format!("{levels} levels need a coarse solve, as `fast` and `chiral` have"),
        )?;
        let message = "lower levels need their basis fixed: use `classical` or `fitted`";
        require(kind != RestrictionKind::FittedLazily, message)?;
        require(
            [components, vectors * self.restriction.chirality().parts()]
                .iter()
                .all(|n| n % SPINOR == 0),
            "lower levels need a multiple of 12 vectors on each, or of 6 if they are chiral",
        )
    }

    fn check_coarse_level(&self) -> Result<(), Error> {
        let Restriction { kind, vectors, chiral, .. } = self.restriction;
        let components = self.restriction.components();
        require(self.smoother.kind != SmootherKind::None, "a coarse step needs a smoother")?;
        require(!chiral || vectors % 6 == 0, "a chiral restriction needs a multiple of 6 vectors")?;
        let Restriction { sets, features, fitted_start, .. } = self.restriction;
        require(
            kind != RestrictionKind::Fitted || sets >= 9,
            "a fit needs restriction.sets of at least 9",
        )?;
        require(
            kind != RestrictionKind::Trained || !fitted_start || features == 1,
            "a fitted start has one feature: for more, set restriction.fitted_start = false, and give restriction.training some steps",
        )?;
        require(
            kind == RestrictionKind::Classical || components.is_multiple_of(SPINOR),
            format!("fitted pooling needs a multiple of 12 coarse components, not {components}"),
        )?;
        if self.coarse.kind != CoarseKind::Layers {
            return Ok(());
        }
        let message = "coarse layers need their basis fixed: use `fitted`, not `fitted-lazily`";
        require(kind != RestrictionKind::FittedLazily, message)?;
        require(
            (kind == RestrictionKind::Classical) == (self.coarse.links == CoarseLinks::None),
            "coarse layers have links with pooling, and none with the classical restriction",
        )?;
        let is_jacobi =
            self.coarse.links == CoarseLinks::Jacobi && self.coarse.paths == Paths::nearest();
        let message = "coarse.sees_source needs Jacobi links, and the single hops as its paths";
        require(!self.coarse.sees_source || is_jacobi, message)?;
        let fits = match self.coarse.links {
            CoarseLinks::None => components.is_multiple_of(4),
            CoarseLinks::Plain => true,
            _ => components == SPINOR,
        };
        require(fits, format!("these coarse links do not act on {components} components"))
    }
}
