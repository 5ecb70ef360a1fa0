//! Which settings matter to a model.

use super::settings::{CoarseKind, Recipe, RestrictionKind, SmootherKind};

impl Recipe {
    /// Whether the setting `key` can affect what a [`stage`](crate::Curve::stage) of the training
    /// ends with, or any stage that it builds on.
    pub fn stage_uses(&self, stage: &str, key: &str) -> bool {
        let table = key.split('.').next().unwrap_or(key);
        let is_later = match stage {
            "pooling" => {
                matches!(table, "smoother" | "joint")
                    || matches!(
                        key,
                        "coarse.links"
                            | "coarse.layers"
                            | "coarse.paths"
                            | "coarse.sees_source"
                            | "coarse.training"
                    )
            }
            "high-mode model" | "smoother" => table != "smoother",
            "coarse layers" => matches!(table, "smoother" | "joint") && key != "joint.shift",
            "shared model" => matches!(key, "joint.training" | "joint.refinement"),
            "whole model" => key == "joint.refinement",
            _ => false,
        };
        self.uses(key) && !is_later
    }

    /// Whether it has no layers, which an improvement would leave behind.
    pub(crate) fn may_improve(&self) -> bool {
        let kinds = (self.restriction.kind, self.smoother.kind);
        kinds == (RestrictionKind::Classical, SmootherKind::Polynomial)
            && self.coarse.kind != CoarseKind::Layers
    }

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
            ("restriction", "improvements") => self.may_improve(),
            ("restriction", "reference") => restriction.kind != RestrictionKind::Classical,
            ("restriction", "sets" | "smearing") => self.is_stored_as_pooling(),
            ("restriction", "training" | "features" | "fitted_start") => {
                restriction.kind == RestrictionKind::Trained
            }
            ("coarse", "links" | "layers" | "paths" | "sees_source" | "training") => {
                coarse.kind == CoarseKind::Layers
            }
            ("coarse", "tolerance" | "iterations") => coarse.kind != CoarseKind::Layers,
            ("coarse", "overcorrection") => smoother.kind == SmootherKind::Polynomial,
            ("coarse", "deflation" | "effort" | "extra_vectors") => {
                coarse.kind == CoarseKind::Solve
            }
            ("lower", _) => self.levels != Some(2),
            _ => true,
        }
    }
}
