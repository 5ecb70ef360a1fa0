//! Which recipes make sense, and on which blocks.

use equigrid_lattice::{Axis, Blocks, Lattice};
use equigrid_layers::Chirality;

use super::*;
use crate::{Error, SPINOR};

/// Bounds every count that sizes an allocation, far above any useful value.
const MOST: usize = 96;

fn require(holds: bool, otherwise: impl Into<String>) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Recipe(otherwise.into())) }
}

fn require_count(name: &str, value: usize, most: usize) -> Result<(), Error> {
    require((1..=most).contains(&value), format!("{name} is {value}, but must be from 1 to {most}"))
}

impl Recipe {
    /// Succeeds if all settings are in range and go together. Training and loading call this.
    pub fn check(&self) -> Result<(), Error> {
        for (name, schedule) in self.clone().schedules() {
            for (key, value) in [("rate", schedule.rate), ("decay", schedule.decay)] {
                let message = format!("{name}.{key} is {value}, but must be positive and finite");
                require(value > 0.0 && value.is_finite(), message)?;
            }
        }
        let (weight, tolerance) = (self.joint.low_weight, self.coarse.tolerance);
        let message = format!("joint.low_weight is {weight}, but must be finite and not negative");
        require(weight >= 0.0 && weight.is_finite(), message)?;
        let message = format!("coarse.tolerance is {tolerance}, but must be from 0 to below 1");
        require((0.0..1.0).contains(&tolerance), message)?;
        require_count("restriction.vectors", self.restriction.vectors, MOST)?;
        require_count("restriction.relaxations", self.restriction.relaxations, 100_000)?;
        require_count("coarse.layers", self.coarse.layers, MOST)?;
        require_count("coarse.iterations", self.coarse.iterations, 100_000)?;
        require_count("coarse.effort", self.coarse.effort, 8)?;
        let message = format!("coarse.deflation must be at most {MOST}");
        require(self.coarse.deflation <= MOST, message)?;
        require_count("smoother.depth", self.smoother.depth, MOST)?;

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

    /// The recipe with nothing left to choose on `lattice`.
    pub(crate) fn fitted_to(mut self, lattice: &Lattice) -> Result<Self, Error> {
        self.check()?;
        if self.restriction.kind == RestrictionKind::None {
            return Ok(self);
        }
        let blocks = self.restriction.blocks(lattice)?;
        self.restriction.block = Some(blocks.size());
        let small = crate::coarse::is_small(blocks.coarse(), self.restriction.components());
        if self.coarse.kind == CoarseKind::Solve && !small {
            let effort = std::mem::replace(&mut self.coarse.effort, 1);
            self.restriction.rounds = self.restriction.rounds.saturating_mul(effort);
            if self.smoother.kind == SmootherKind::Polynomial {
                self.smoother.depth = MOST.min(self.smoother.depth * effort);
            }
        }
        Ok(self)
    }

    fn check_coarse_level(&self) -> Result<(), Error> {
        let Restriction { kind, vectors, chiral, .. } = self.restriction;
        let components = self.restriction.components();
        require(self.smoother.kind != SmootherKind::None, "a coarse step needs a smoother")?;
        require(!chiral || vectors % 6 == 0, "a chiral restriction needs a multiple of 6 vectors")?;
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
        let fits = match self.coarse.links {
            CoarseLinks::None => components.is_multiple_of(4),
            CoarseLinks::Plain => true,
            CoarseLinks::Galerkin | CoarseLinks::Jacobi => components == SPINOR,
        };
        require(fits, format!("these coarse links do not act on {components} components"))
    }
}

impl Smoother {
    pub(crate) fn has_layers(&self) -> bool {
        matches!(self.kind, SmootherKind::Ptc | SmootherKind::Lptc)
    }
}

impl Restriction {
    /// The number of components on a coarse site.
    pub fn components(&self) -> usize {
        match self.kind {
            RestrictionKind::None => 0,
            RestrictionKind::Trained => SPINOR,
            _ => self.vectors * (1 + usize::from(self.chiral)),
        }
    }

    /// The blocks on `lattice`.
    pub fn blocks(&self, lattice: &Lattice) -> Result<Blocks, Error> {
        let chosen = || Axis::ALL.map(|a| choose_edge(lattice.dims()[a], lattice.local_dims()[a]));
        Ok(Blocks::new(lattice, self.block.unwrap_or_else(chosen), self.reference)?)
    }

    pub(crate) fn chirality(&self) -> Chirality {
        if self.chiral { Chirality::Split } else { Chirality::Mixed }
    }
}

/// An edge near 4. An even number of blocks is worth more than that, since it gives the coarse
/// operator an even-odd form and fills its lanes.
fn choose_edge(extent: usize, local: usize) -> usize {
    let mut edges = [4, 3, 5, 6, 2, 7].into_iter().filter(|&edge| local.is_multiple_of(edge));
    let even = edges.clone().find(|edge| (extent / edge).is_multiple_of(2));
    even.or_else(|| edges.next()).unwrap_or(local)
}
