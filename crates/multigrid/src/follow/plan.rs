//! How much work a model needs to reach new links.

use std::fmt;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Sites};
use equigrid_linear::Vector;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::model::Multigrid;
use crate::problem::Problem;
use crate::recipe::{CoarseKind, Recipe, RestrictionKind, SmootherKind};

/// The sweeps that keep the vectors as good as fresh ones, for steps up to each distance. Beyond the
/// last there is a jump. The limits avoid round steps, where rounding would decide.
const SWEEPS: [(f64, usize); 4] = [(0.07, 2), (0.14, 4), (0.28, 8), (0.56, 16)];

/// The least sweeps on vectors that were first recovered from a coarse operator, and so have edges.
const SWEEPS_AFTER_RECOVERY: usize = 32;

/// What it took a model to [follow](Multigrid::follow) the links. Its text is a sentence for the user.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Followed {
    /// How far the links had moved: the root of `1.5 |U' - U|^2 / (|U'|^2 + |U|^2)`. For a short step of a
    /// [`Trajectory`](equigrid_gauge::Trajectory) that is its time, and for unrelated links it is 1.22.
    pub distance: f64,
    /// The applications of the operator to each near-null vector in a refresh, and otherwise zero.
    pub sweeps: usize,
    /// Whether the model was set up afresh.
    pub afresh: bool,
}

impl fmt::Display for Followed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the links have moved by {:.3}: the model ", self.distance)?;
        match *self {
            Self { afresh: true, .. } => write!(f, "was set up afresh"),
            Self { sweeps: 0, .. } => write!(f, "needed no refresh"),
            Self { sweeps, .. } => write!(f, "was refreshed with {sweeps} sweeps"),
        }
    }
}

impl Multigrid {
    /// What [`follow`](Self::follow) would do. Collective.
    pub(crate) fn plan(&self, problem: &Problem) -> Result<Followed, Error> {
        problem.links().links(Axis::X).check(self.lattice(), Sites::All, 9)?;
        let (recipe, distance) = (self.recipe(), distance(self.setup.own_links(), problem.links()));
        let has_vectors =
            self.transfers().iter().all(|transfer| transfer.map.originals().is_some());
        let sweeps = match sweeps_for(distance) {
            _ if distance == 0.0 => Some(0),
            _ if recipe.fits_any_lattice() && !recipe.learns_filter() => Some(0),
            _ if is_trained_for_its_sites(recipe) => None,
            sweeps if has_vectors => sweeps,
            sweeps => sweeps.map(|sweeps| sweeps.max(SWEEPS_AFTER_RECOVERY)),
        };
        Ok(Followed { distance, sweeps: sweeps.unwrap_or(0), afresh: sweeps.is_none() })
    }
}

/// Whether no model could be refreshed from the `old` links to the `new` ones. Collective.
pub(crate) fn is_jump(old: &GaugeField, new: &GaugeField) -> bool {
    sweeps_for(distance(old, new)).is_none()
}

fn sweeps_for(distance: f64) -> Option<usize> {
    SWEEPS.iter().find(|&&(limit, _)| distance <= limit).map(|&(_, sweeps)| sweeps)
}

fn is_trained_for_its_sites(recipe: &Recipe) -> bool {
    recipe.smoother.kind == SmootherKind::Lptc
        || recipe.restriction.kind == RestrictionKind::Trained
        || recipe.coarse.kind == CoarseKind::Layers
}

/// See [`Followed::distance`]. Momenta have a mean `Tr P^2` of 4 and links a squared norm of 3, which
/// gives the factor.
fn distance(old: &GaugeField, new: &GaugeField) -> f64 {
    let (mut change, mut size) = (0.0, 0.0);
    for (old, new) in Axis::ALL.map(|axis| (old.links(axis), new.links(axis))) {
        change += old.distance(new).powi(2);
        size += old.norm_sqr() + new.norm_sqr();
    }
    if change == 0.0 { 0.0 } else { (1.5 * change / size).sqrt() }
}
