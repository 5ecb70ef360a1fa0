//! Which settings matter to a model.

use super::settings::{CoarseKind, Recipe, RestrictionKind, SmootherKind};

impl Recipe {
    /// Whether the setting `key`, such as `coarse.deflation` or `levels`, can affect this model or
    /// its training. Model files record only those that can.
    pub fn uses(&self, key: &str) -> bool {
        let Self { restriction, coarse, smoother, .. } = self;
        let descends = restriction.kind != RestrictionKind::None;
        match key.split_once('.').unwrap_or((key, "")) {
            ("restriction" | "smoother", "kind") => true,
            ("smoother", "depth") => smoother.kind != SmootherKind::None,
            ("joint", "coarse_pace") if !descends || coarse.kind != CoarseKind::Layers => false,
            ("smoother" | "joint", _) => smoother.has_layers(),
            _ if !descends => false,
            ("filter", _) => self.learns_filter(),
            ("restriction" | "lower", "relaxations") | ("lower", "rounds")
                if self.learns_filter() =>
            {
                false
            }
            ("restriction", "reference") => restriction.kind != RestrictionKind::Classical,
            ("restriction", "training") => restriction.kind == RestrictionKind::Trained,
            ("coarse", "links" | "layers" | "training") => coarse.kind == CoarseKind::Layers,
            ("coarse", "tolerance" | "iterations") => coarse.kind != CoarseKind::Layers,
            ("coarse", "deflation" | "effort" | "extra_vectors") => {
                coarse.kind == CoarseKind::Solve
            }
            ("lower", _) => self.levels != Some(2),
            _ => true,
        }
    }
}
