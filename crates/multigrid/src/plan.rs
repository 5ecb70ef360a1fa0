//! A recipe as it is resolved on one lattice: only what its model uses, and nothing left to choose.

use equigrid_classical as classical;
use equigrid_gauge::GaugeField;
use equigrid_lattice::Blocks;
use equigrid_layers::{self as layers, Couples};

use crate::recipe::{CoarseLinks, Filter, Joint, Paths, Recipe, Schedule};

/// Only `recipe::resolve` makes one.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The levels, and the parts that are no layers.
    pub(crate) classical: classical::Plan,
    pub(crate) basis: Basis,
    pub(crate) sets: Sets,
    pub(crate) coarse: Option<CoarseNetwork>,
    pub(crate) smoother: Option<SmootherNetwork>,
    /// What reports and files say of it. No decision reads this.
    pub(crate) record: Recipe,
}

/// What the first transfer is made of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    /// Near-null vectors, if there is a coarse level.
    Vectors,
    /// Pooling weights, fitted to those.
    Fitted,
    /// Pooling weights, trained on so many near-null `vectors`.
    Trained { vectors: usize, fitted_start: bool, training: Schedule },
    /// The vectors that a network makes of noise.
    Filtered(Filter),
}

/// The sets of paths of a pooling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sets {
    pub(crate) count: usize,
    pub(crate) smearing: f64,
}

impl Sets {
    /// Collective.
    pub(crate) fn on(self, links: &GaugeField, blocks: &Blocks) -> Result<Couples, layers::Error> {
        Couples::smeared(links, blocks, self.count, self.smearing)
    }
}

/// The coarse step as layers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CoarseNetwork {
    pub(crate) links: CoarseLinks,
    pub(crate) layers: usize,
    pub(crate) paths: Paths,
    pub(crate) sees_source: bool,
    pub(crate) training: Schedule,
}

/// The smoother as layers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SmootherNetwork {
    pub(crate) shared: SharedSmoother,
    /// Whether each site gets weights of its own in step 2.
    pub(crate) is_local: bool,
    pub(crate) joint: Joint,
}

/// That smoother while all sites share its weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SharedSmoother {
    pub(crate) depth: usize,
    pub(crate) paths: Paths,
    pub(crate) features: usize,
    pub(crate) residual: bool,
    pub(crate) training: Schedule,
}

impl Plan {
    pub(crate) fn has_layers(&self) -> bool {
        self.coarse.is_some() || self.smoother.is_some()
    }

    pub(crate) fn has_pooling(&self) -> bool {
        matches!(self.basis, Basis::Fitted | Basis::Trained { .. })
    }

    /// Whether its coarse fields transform like spinors, as the paper's coarse layers need them.
    pub(crate) fn has_coarse_spinors(&self) -> bool {
        self.coarse.is_some_and(|coarse| !coarse.sees_source)
    }

    /// Whether its weights serve only the field that they were trained on.
    pub(crate) fn is_trained_for_its_sites(&self) -> bool {
        matches!(self.basis, Basis::Trained { .. })
            || self.coarse.is_some()
            || self.smoother.is_some_and(|smoother| smoother.is_local)
    }
}
