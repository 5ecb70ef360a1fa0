//! The named models.

use super::paths::Paths;
use super::settings::*;
use crate::MODELS;
use crate::error::Error;

impl Recipe {
    /// The named models: the paper's five, then ours.
    pub const NAMES: &[&str] = MODELS;

    /// The same with both steps of the training as the paper describes them, if it is one of its models: step 1
    /// from a block average on four vectors, and a sample for each term of Eq. 19. That takes longer to the same iterations.
    #[must_use]
    pub fn to_the_letter(mut self) -> Self {
        if self.smoother.kind == SmootherKind::Lptc {
            (self.restriction.fitted_start, self.restriction.training.steps) = (false, 1200);
            if self.restriction.kind == RestrictionKind::Trained {
                self.restriction.vectors = 4;
            }
            (self.coarse.training.steps, self.smoother.training.steps) = (5000, 400);
            self.joint = Joint {
                shared: Schedule::new(300, 3e-3, 0.1),
                training: Schedule::new(2000, 2e-3, 0.1),
                low_weight: 1.0,
                mixed: false,
                tolerance: 1e-2,
                shift: 0.04,
                ..self.joint
            };
        }
        self
    }

    /// The recipe of one of [`NAMES`](Self::NAMES).
    pub fn named(name: &str) -> Result<Self, Error> {
        let mut recipe = GALERKIN;
        match name {
            "galerkin" => {}
            "plain" => recipe.coarse.links = CoarseLinks::Plain,
            "original" => {
                recipe.restriction.kind = RestrictionKind::Classical;
                recipe.restriction.vectors = 12;
                recipe.coarse.links = CoarseLinks::None;
            }
            "smoother" => {
                recipe.restriction.kind = RestrictionKind::None;
                // It has less to learn, and cannot reach the lowest modes.
                (recipe.joint.shared.steps, recipe.joint.training.steps) = (200, 1300);
                (recipe.joint.low_weight, recipe.joint.shift) = (1.0, 0.04);
            }
            "none" => {
                recipe.restriction.kind = RestrictionKind::None;
                recipe.smoother.kind = SmootherKind::None;
            }
            "deep" => recipe = DEEP,
            "chiral" => recipe = CHIRAL,
            "fast" => recipe = FAST,
            "ensemble" => recipe = ENSEMBLE,
            _ => return Err(Error::UnknownModel(name.into())),
        }
        Ok(recipe)
    }
}

const GALERKIN: Recipe = Recipe {
    restriction: Restriction {
        kind: RestrictionKind::Trained,
        block: Some([4; 4]),
        reference: [0; 4],
        vectors: 6,
        chiral: false,
        near_null: NearNull::Gmres,
        relaxations: 120,
        rounds: 0,
        improvements: 0,
        sets: 9,
        smearing: 0.1,
        features: 1,
        fitted_start: true,
        training: Schedule::new(0, 4e-4, 0.1),
    },
    coarse: Coarse {
        kind: CoarseKind::Layers,
        links: CoarseLinks::Galerkin,
        layers: 1,
        paths: Paths::nearest(),
        sees_source: false,
        training: Schedule::new(2000, 5e-3, 0.05),
        tolerance: 0.1,
        iterations: 200,
        deflation: 24,
        effort: 1,
        extra_vectors: 0,
        overcorrection: 1.0,
    },
    smoother: Smoother {
        kind: SmootherKind::Lptc,
        depth: 4,
        paths: Paths::nearest(),
        features: 2,
        residual: false,
        training: Schedule::new(200, 1e-2, 0.1),
    },
    joint: Joint {
        shared: Schedule::new(1100, 1e-2, 0.1),
        training: Schedule::new(2800, 2e-3, 0.1),
        low_weight: 10.0,
        balanced: false,
        samples: 1,
        mixed: true,
        tolerance: 0.5,
        shift: 0.025,
        coarse_pace: 10.0,
        refinement: Schedule::new(0, 1e-5, 1.0),
    },
    levels: Some(2),
    lower: Lower::first(),
    filter: Filter::first(),
};

const CHIRAL: Recipe = Recipe {
    restriction: Restriction {
        kind: RestrictionKind::Fitted,
        chiral: true,
        rounds: 1,
        ..GALERKIN.restriction
    },
    coarse: Coarse { kind: CoarseKind::Solve, tolerance: 0.02, ..GALERKIN.coarse },
    smoother: Smoother {
        kind: SmootherKind::Ptc,
        residual: true,
        training: Schedule::new(250, 1e-2, 0.1),
        ..GALERKIN.smoother
    },
    joint: Joint {
        shared: Schedule::skipped(),
        training: Schedule::new(0, 2e-3, 0.1),
        low_weight: 0.0,
        // Should the low-mode term be asked for: near the critical mass, its plain form is one mode.
        balanced: true,
        mixed: false,
        tolerance: 1e-2,
        shift: 0.0,
        coarse_pace: 1.0,
        ..GALERKIN.joint
    },
    ..GALERKIN
};

const DEEP: Recipe = Recipe {
    coarse: Coarse {
        links: CoarseLinks::Jacobi,
        layers: 192,
        sees_source: true,
        // Adam gains nothing on the fit.
        training: Schedule::new(0, 3e-5, 0.1),
        ..GALERKIN.coarse
    },
    smoother: Smoother { depth: 6, training: Schedule::new(600, 1e-2, 0.1), ..CHIRAL.smoother },
    // So long a chain of layers is spoilt by steps of the smoother's size.
    joint: Joint { coarse_pace: 1e-3, ..CHIRAL.joint },
    ..CHIRAL
};

const FAST: Recipe = Recipe {
    restriction: Restriction {
        kind: RestrictionKind::Classical,
        block: None,
        vectors: 12,
        near_null: NearNull::Krylov,
        relaxations: 32,
        rounds: 0,
        improvements: 3,
        ..CHIRAL.restriction
    },
    coarse: Coarse { tolerance: 0.1, extra_vectors: 6, overcorrection: 1.2, ..CHIRAL.coarse },
    smoother: Smoother { kind: SmootherKind::Polynomial, depth: 12, ..CHIRAL.smoother },
    levels: None,
    lower: Lower { relaxations: 16, rounds: 0, ..Lower::first() },
    ..CHIRAL
};

const ENSEMBLE: Recipe = Recipe {
    restriction: Restriction { near_null: NearNull::Learned, ..FAST.restriction },
    // More modes would cost a fifth of the set-up, and save no iteration.
    coarse: Coarse { deflation: 12, ..FAST.coarse },
    smoother: Smoother { depth: 8, ..FAST.smoother },
    lower: Lower::first(),
    ..FAST
};
