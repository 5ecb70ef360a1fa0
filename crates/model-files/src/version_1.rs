//! The presets as the first release had them.
//!
//! A stored model or record takes the settings that it lacks from here, so that today's presets can
//! change without changing any file's meaning. Never edit these values. A newer setting is absent
//! here too, so its serde default must be what the first release did.

use equigrid_multigrid::{Error, Recipe};
use serde_json::{Value, json};

use crate::recipe_json::merge;

/// The preset `name` of release 0.1.0.
pub fn version_1_preset(name: &str) -> Result<Recipe, Error> {
    let changes = match name {
        "galerkin" => vec![],
        "plain" => vec![json!({"coarse": {"links": "plain"}})],
        "original" => vec![json!({
            "restriction": {"kind": "classical", "vectors": 12},
            "coarse": {"links": "none"},
        })],
        "smoother" => vec![json!({"restriction": {"kind": "none"}})],
        "none" => vec![json!({"restriction": {"kind": "none"}, "smoother": {"kind": "none"}})],
        "chiral" => vec![chiral()],
        "fast" => vec![chiral(), fast()],
        _ => return Err(Error::UnknownModel(name.into())),
    };
    let mut recipe = galerkin();
    changes.iter().try_for_each(|change| merge(&mut recipe, change, "")).map_err(Error::Recipe)?;
    Ok(serde_json::from_value(recipe).expect("every release reads the recipes of the first"))
}

fn schedule(steps: usize, rate: f64, decay: f64) -> Value {
    json!({"steps": steps, "rate": rate, "decay": decay})
}

fn galerkin() -> Value {
    json!({
        "restriction": {
            "kind": "trained", "block": [4, 4, 4, 4], "reference": [0, 0, 0, 0], "vectors": 4,
            "chiral": false, "near_null": "gmres", "relaxations": 120, "rounds": 0,
            "training": schedule(1200, 4e-4, 0.1),
        },
        "coarse": {
            "kind": "layers", "links": "galerkin", "layers": 1, "training": schedule(5000, 5e-3, 0.05),
            "tolerance": 0.1, "iterations": 200, "deflation": 24, "effort": 1,
        },
        "smoother": {
            "kind": "lptc", "depth": 4, "residual": false, "training": schedule(400, 1e-2, 0.1),
        },
        "joint": {
            "shared": schedule(80, 3e-3, 0.1), "training": schedule(20, 1e-4, 1.0),
            "low_weight": 1.0, "balanced": true, "refinement": schedule(0, 1e-5, 1.0),
        },
    })
}

fn chiral() -> Value {
    json!({
        "restriction": {"kind": "fitted", "vectors": 6, "chiral": true, "rounds": 1},
        "coarse": {"kind": "solve", "tolerance": 0.02},
        "smoother": {"kind": "ptc", "residual": true, "training": schedule(250, 1e-2, 0.1)},
        "joint": {
            "shared": schedule(0, 1e-3, 1.0), "training": schedule(0, 2e-3, 0.1), "low_weight": 0.0,
        },
    })
}

fn fast() -> Value {
    json!({
        "restriction": {
            "kind": "fitted-lazily", "block": null, "vectors": 12, "near_null": "polynomial",
            "relaxations": 32, "rounds": 2,
        },
        "coarse": {"tolerance": 0.1, "effort": 2},
        "smoother": {"kind": "polynomial", "depth": 8},
    })
}
