use std::fs;

use equigrid::Recipe;
use equigrid::gauge::GaugeField;
use equigrid::lattice::{Lattice, Seed};
use equigrid::linear::{Preconditioner, Vector};

use super::*;

fn dirac() -> Dirac {
    let gauge = GaugeField::random(&Lattice::new([4; 4]).unwrap(), Seed::new(1));
    spectrum::dirac(&gauge, -0.5).unwrap()
}

fn brief(name: &str) -> Recipe {
    let mut recipe = Recipe::named(name).unwrap().shortened(1e-3);
    (recipe.restriction.block, recipe.restriction.relaxations) = (Some([2; 4]), 8);
    recipe
}

#[test]
fn a_resumed_training_ends_with_the_same_model() {
    let (folder, dirac, recipe) = (tempfile::tempdir().unwrap(), dirac(), brief("galerkin"));
    let image = |stem, is_new, steps| {
        let stem = folder.path().join(Path::new(stem));
        let mut trainee = Trainee::new("galerkin", &recipe, &dirac, 1, &stem, is_new);
        let b = equigrid::random_source(dirac.lattice(), Seed::new(0), 0).cast::<f32>();
        let mut image = b.zeros_like();
        trainee.after(steps).unwrap().precondition(&b, &mut image).unwrap();
        image
    };
    let (whole, half) = (image("a", true, 4), image("b", true, 2));
    assert!(whole.distance(&half) > 1e-3 * whole.norm());
    assert!(whole.distance(&image("b", false, 4)) < 1e-5 * whole.norm());
}

#[test]
fn a_finished_run_is_read_back_and_other_settings_are_refused() {
    let (folder, dirac) = (tempfile::tempdir().unwrap(), dirac());
    let models =
        ["galerkin", "original", "plain", "smoother"].map(|name| (name.into(), brief(name)));
    let mut scan = Scan::new(vec![-0.1, -0.2, -0.3, -0.4, -0.5], models.into());
    let run = |scan: &Scan, most_steps| {
        Full { scan, lightest: &dirac, out: folder.path(), most_steps }.run(-2.0, "")
    };
    (scan.sources, scan.limits) = (1, scan.limits.max_iterations(3));
    assert!(run(&scan, 1).unwrap().contains("- plain: 1, and still gaining\n"));
    let report = run(&scan, 100).unwrap();
    assert!(report.contains("| galerkin, seed 1 | > 3 |") && report.contains("- plain: 8\n"));

    let weights = folder.path().join("full/plain-seed0.safetensors");
    fs::remove_file(&weights).unwrap();
    // A lower limit forgets nothing.
    assert_eq!(run(&scan, 1).unwrap(), report);
    assert!(!weights.exists());

    scan.sources = 2;
    let refusal = run(&scan, 100).unwrap_err();
    assert!(refusal.to_string().contains("other settings"));
}

/// A training whose first doublings gain nothing, and which then gives `later` counts.
fn progress(later: &[[f64; 2]]) -> Vec<(usize, Counts)> {
    let row = |mean: f64| {
        let (mut row, count) = (Row::default(), serde_json::json!({"mean": mean, "spread": 0}));
        row.iterations = serde_json::from_value(count).unwrap();
        row
    };
    let means = [[200.0, 100.0]; 3].into_iter().chain(later.iter().copied());
    means.enumerate().map(|(doublings, means)| (1 << doublings, means.map(row))).collect()
}

#[test]
fn a_training_goes_on_while_either_count_gains_a_twentieth() {
    let ends = |last| has_converged(&progress(&[last]));
    assert!(ends([191.0, 96.0]) && !ends([189.0, 96.0]) && !ends([191.0, 94.0]));
}

#[test]
fn no_training_ends_within_the_steps_of_its_preset() {
    let stalled = progress(&[]);
    assert!((0..=stalled.len()).all(|done| !has_converged(&stalled[..done])));
}
