//! The tables of a recipe.

use equigrid_lattice::Coordinates;
use equigrid_layers::Chirality;
use serde::{Deserialize, Serialize};

use super::paths::Paths;
use crate::SPINOR;

macro_rules! settings {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        $item
    )*};
}

macro_rules! choices {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        $item
    )*};
}

settings! {
    /// The model `M b = smoother(b, PL(coarse(RL b)))`, and how to train it.
    pub struct Recipe {
        /// RL and PL, and step 1 of the training.
        pub restriction: Restriction,
        /// The step on the coarse lattice.
        pub coarse: Coarse,
        /// The step on the fine lattice.
        pub smoother: Smoother,
        /// Step 2 of the training: all layers together.
        pub joint: Joint,
        /// The number of levels, the fine one included. Without one, the lattice decides. More than
        /// two need a coarse solve. With serde, no number is `"auto"`.
        #[serde(default = "two_levels", with = "super::automatic")]
        pub levels: Option<usize>,
        /// The levels between the fine and the coarsest one.
        #[serde(default = "Lower::first")]
        pub lower: Lower,
        /// The network behind [`NearNull::Learned`].
        #[serde(default = "Filter::first")]
        pub filter: Filter,
    }

    /// A network that turns noise into near-null vectors. Each layer applies one learned polynomial
    /// in the even-odd operator, the filter, to the vectors of the layer before.
    pub struct Filter {
        /// The degree of the filter.
        pub degree: usize,
        /// The noise vectors, and so the vectors of each layer.
        pub starts: usize,
        /// The layer whose vectors are the first to be kept. Layer 0 is the noise.
        pub warm_up: usize,
        /// How often each layer applies the filter where the coarse operator is too large for a dense
        /// inverse.
        pub effort: usize,
        /// The training of the filter and the smoother, on the residual that FGMRES leaves.
        pub training: Schedule,
    }

    /// Each coarse level that is coarsened again. It has a classical restriction, chiral if the fine
    /// one is, and a polynomial smoother. The level above solves on it by FGMRES with that cycle.
    pub struct Lower {
        /// The size of a block. An edge grows until it leaves an even number of blocks along an even
        /// extent, or else shrinks. Edges of 1 become whole extents if blocks are too small otherwise.
        pub block: Coordinates,
        /// The number of near-null vectors.
        pub vectors: usize,
        /// As [`Restriction::relaxations`].
        pub relaxations: usize,
        /// As [`Restriction::rounds`].
        pub rounds: usize,
        /// The degree of the polynomial.
        pub depth: usize,
        /// The most iterations on the way to [`Coarse::tolerance`].
        pub iterations: usize,
    }

    /// RL and PL.
    pub struct Restriction {
        /// How they are made.
        pub kind: RestrictionKind,
        /// The size of a block. Without one, a size near 4^4 that fits the lattice is chosen.
        #[serde(default)]
        pub block: Option<Coordinates>,
        /// The offset of the reference site from the corner of its block.
        pub reference: Coordinates,
        /// The number `s` of near-null vectors.
        pub vectors: usize,
        /// Whether RL commutes with `gamma_5`. A vector then gives two coarse components, not one,
        /// and their number must be a multiple of 6.
        pub chiral: bool,
        /// How the first near-null vectors come from random ones.
        pub near_null: NearNull,
        /// The operator applications that this may spend on each vector.
        pub relaxations: usize,
        /// Rounds of inverse iteration that then improve the vectors with a cycle built from them.
        pub rounds: usize,
        /// How often a slow model may [improve](crate::Multigrid::improve) its set-up during its solves.
        /// Only one without layers can.
        #[serde(default)]
        pub improvements: usize,
        /// The sets of paths of a pooling. A fit needs nine.
        #[serde(default = "number::<9>")]
        pub sets: usize,
        /// The `rho` of their stout smearing. Set `i`, from 1, has `i (i - 1) / 2` steps.
        #[serde(default = "tenth")]
        pub smearing: f64,
        /// The coarse features of [`RestrictionKind::Trained`].
        #[serde(default = "one")]
        pub features: usize,
        /// Whether that starts from a fit to the classical restriction, and not from a block average. The fit
        /// splits a multiple of 6 vectors by chirality, and takes the first 12 components.
        #[serde(default)]
        pub fitted_start: bool,
        /// Step 1, the three-term cost of Eq. 16, for [`RestrictionKind::Trained`].
        pub training: Schedule,
    }

    /// The step on the coarsest lattice.
    pub struct Coarse {
        /// What it is.
        pub kind: CoarseKind,
        /// The links of its layers.
        pub links: CoarseLinks,
        /// The number of its layers.
        pub layers: usize,
        /// Their paths.
        #[serde(default = "Paths::nearest")]
        pub paths: Paths,
        /// Whether every layer takes the source beside the solution so far, as the smoother's do. All sites
        /// then share the weights, which start as a fitted polynomial. It needs Jacobi links.
        #[serde(default)]
        pub sees_source: bool,
        /// The training of its layers alone, on `|C D v - v|^2` with the Galerkin operator `D`.
        pub training: Schedule,
        /// The relative residual at which an iterative step stops, on any coarse level.
        pub tolerance: f64,
        /// The most iterations of an iterative step.
        pub iterations: usize,
        /// The low modes to deflate when [`CoarseKind::Solve`] must iterate.
        pub deflation: usize,
        /// A factor on the restriction's rounds and on a polynomial's degree when
        /// [`CoarseKind::Solve`] must iterate.
        pub effort: usize,
        /// The near-null vectors that are then added, if a block has 128 sites or more. So large a
        /// lattice has more low modes, and they save more sweeps than they cost.
        #[serde(default)]
        pub extra_vectors: usize,
        /// The [factor](equigrid_classical::Plan::overcorrection) on its result under a polynomial smoother,
        /// on the largest lattices.
        #[serde(default = "one")]
        pub overcorrection: f64,
    }

    /// The step on the fine lattice.
    pub struct Smoother {
        /// What it is.
        pub kind: SmootherKind,
        /// The number of layers, or the degree of the polynomial.
        pub depth: usize,
        /// The paths of each layer.
        #[serde(default = "Paths::nearest")]
        pub paths: Paths,
        /// The features between two layers.
        #[serde(default = "number::<2>")]
        pub features: usize,
        /// Whether layers act as `u + S(b - D u)`. Otherwise they take `b` and `u` as two features,
        /// as in the paper. A polynomial always has the residual form.
        pub residual: bool,
        /// The training of the layers alone, with shared weights. The residual form learns `D^-1`.
        /// The paper's form learns two steps of a one-layer model, which is trained first.
        pub training: Schedule,
    }

    /// Step 2 of the training, on the cost of Eq. 19.
    pub struct Joint {
        /// First, while all sites still share the smoother's weights. One sample says much about
        /// these, and little about those of one site.
        #[serde(default = "Schedule::skipped")]
        pub shared: Schedule,
        /// Then with the weights of an LPTC smoother set apart, and RL and PL still frozen.
        pub training: Schedule,
        /// The factor on the low-mode term `|M b - D^-1 b|^2`. The paper's is 1.
        pub low_weight: f64,
        /// Whether to divide that term by `|D^-1 b|^2`, which a near-zero mode makes large.
        pub balanced: bool,
        /// The samples of each term in one step. They share each pass over the weights.
        #[serde(default = "one")]
        pub samples: usize,
        /// Whether one vector, `u_h + u_l`, stands for both terms. That has the same mean, at half the work.
        #[serde(default)]
        pub mixed: bool,
        /// The relative residual of the solves for the low-mode samples.
        #[serde(default = "rough")]
        pub tolerance: f64,
        /// How much heavier the quark is on which the coarse layers and step 2 are trained. The model
        /// is then moved back. Near the critical mass, one mode drowns the gradient of all others.
        #[serde(default)]
        pub shift: f64,
        /// The learning rate of the coarse layers over that of the smoother.
        #[serde(default = "one")]
        pub coarse_pace: f64,
        /// Afterwards, with the pooling weights set free.
        pub refinement: Schedule,
    }

    /// A run of Adam.
    pub struct Schedule {
        /// The number of steps. Zero skips the run.
        pub steps: usize,
        /// The first step's learning rate.
        pub rate: f64,
        /// The last step's rate over the first's.
        pub decay: f64,
    }
}

choices! {
    /// How RL and PL are made.
    pub enum RestrictionKind {
        /// There is no coarse lattice.
        None,
        /// The near-null vectors, orthonormalised within blocks. Coarse fields have no colour.
        Classical,
        /// Pooling layers, trained by Adam as in the paper.
        Trained,
        /// Pooling layers, fitted in closed form to the classical restriction.
        Fitted,
        /// The same map as [`Fitted`](Self::Fitted) without its weights, so it is saved as vectors. A file
        /// that names this kind has the weights.
        FittedLazily,
    }

    /// How the first near-null vectors come from random ones.
    pub enum NearNull {
        /// GMRES on `D u = 0`, as in the paper.
        Gmres,
        /// One GMRES polynomial, applied again and again. It needs no inner products.
        Polynomial,
        /// Two start as for `Polynomial`, and the others span their block Krylov space, in half the
        /// sweeps. That serves few low modes only: where [`CoarseKind::Solve`] must iterate, it becomes
        /// `Polynomial` with at least one round.
        Krylov,
        /// A [`Filter`] network. The model's weights are then that filter and the smoother's
        /// polynomial, and serve any field.
        Learned,
    }

    /// The step on the coarse lattice.
    pub enum CoarseKind {
        /// Convolutions on the coarse links.
        Layers,
        /// The inverse of the Galerkin operator: dense if that is small, and deflated GMRES if not.
        Solve,
        /// Even-odd GMRES on the Galerkin operator, whatever its size.
        Gmres,
    }

    /// The links of coarse layers.
    pub enum CoarseLinks {
        /// None, for the classical restriction.
        None,
        /// Products of fine links between reference sites (Eq. 13).
        Plain,
        /// The forward hops of the Galerkin operator (Eq. 15).
        Galerkin,
        /// All eight hops of the Galerkin operator, each times its inverse diagonal block.
        Jacobi,
        /// Eq. 15 to the letter: as `Galerkin`, but along a coarse extent of 2, where the site ahead is
        /// also the site behind, the sum of both hops.
        Summed,
        /// The nearest links in SU(3) to the Galerkin ones.
        Projected,
    }

    /// The step on the fine lattice.
    pub enum SmootherKind {
        /// No smoother, and so no preconditioner.
        None,
        /// Layers whose weights all sites share.
        Ptc,
        /// The same, with weights of their own on every site from step 2 on.
        Lptc,
        /// A polynomial in the even-odd operator, fitted to what the coarse step leaves.
        Polynomial,
    }
}

impl Schedule {
    /// `steps` steps, at a learning rate that falls from `rate` to `rate * decay`.
    pub const fn new(steps: usize, rate: f64, decay: f64) -> Self {
        Self { steps, rate, decay }
    }

    pub(super) const fn skipped() -> Self {
        Self::new(0, 1e-3, 1.0)
    }
}

impl Lower {
    /// What a file without this table stands for.
    pub(super) const fn first() -> Self {
        Self { block: [2; 4], vectors: 18, relaxations: 32, rounds: 1, depth: 4, iterations: 10 }
    }
}

impl Filter {
    /// What a file without this table stands for.
    pub(super) const fn first() -> Self {
        let training = Schedule::new(200, 0.03, 0.1);
        Self { degree: 12, starts: 2, warm_up: 3, effort: 2, training }
    }
}

/// What a file without `levels` stands for.
fn two_levels() -> Option<usize> {
    Some(2)
}

/// What a file without `joint.tolerance` stands for.
fn rough() -> f64 {
    1e-2
}

fn tenth() -> f64 {
    0.1
}

fn number<const N: usize>() -> usize {
    N
}

fn one<T: From<u8>>() -> T {
    T::from(1)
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
            RestrictionKind::Trained => SPINOR * self.features,
            _ => self.vectors * self.chirality().parts(),
        }
    }

    pub(super) fn chirality(&self) -> Chirality {
        if self.chiral { Chirality::Split } else { Chirality::Mixed }
    }
}

impl Recipe {
    /// Whether the weights fit a lattice of any size.
    pub fn fits_any_lattice(&self) -> bool {
        let is_one_level = self.restriction.kind == RestrictionKind::None;
        self.learns_filter() || is_one_level && self.smoother.kind != SmootherKind::Lptc
    }

    /// Whether the near-null vectors come from a [`Filter`] network, as those of `ensemble` do.
    pub fn learns_filter(&self) -> bool {
        self.restriction.kind != RestrictionKind::None
            && self.restriction.near_null == NearNull::Learned
    }

    /// Whether there is no preconditioner at all, as in the model `none`.
    pub fn is_bare(&self) -> bool {
        self.smoother.kind == SmootherKind::None
    }

    /// The same with every training cut to `fraction` of its steps, for a quick run.
    pub fn shortened(mut self, fraction: f64) -> Self {
        for (_, schedule) in self.schedules() {
            schedule.steps = (schedule.steps as f64 * fraction).ceil() as usize;
        }
        self
    }

    /// The schedule that a [further training](crate::Trainer::train_further) adds to, if it can have one.
    pub fn last_run(&mut self) -> Option<&mut Schedule> {
        match self.learns_filter() {
            true => Some(&mut self.filter.training),
            false => self.smoother.has_layers().then_some(&mut self.joint.training),
        }
    }

    /// A further run of so many `steps`, or as many again. A short one starts near the rate at which the
    /// last ended, since it could not recover from a higher one.
    pub fn further_run(mut self, steps: Option<usize>) -> Option<Schedule> {
        let usual = self.smoother.training.steps;
        let last = *self.last_run()?;
        let done = if last.steps > 0 { last.steps } else { usual.max(1) };
        let steps = steps.unwrap_or(done);
        let rise = last.decay.powf(-0.5 * (steps as f64 / done as f64).min(1.0));
        Some(Schedule::new(steps, last.rate * last.decay * rise, 0.5 / rise))
    }

    pub(super) fn schedules(&mut self) -> [(&'static str, &mut Schedule); 7] {
        [
            ("restriction.training", &mut self.restriction.training),
            ("coarse.training", &mut self.coarse.training),
            ("smoother.training", &mut self.smoother.training),
            ("joint.shared", &mut self.joint.shared),
            ("joint.training", &mut self.joint.training),
            ("joint.refinement", &mut self.joint.refinement),
            ("filter.training", &mut self.filter.training),
        ]
    }
}
