//! What model files hold, and models of several levels in them.

use equigrid::gauge::GaugeField;
use equigrid::io::{MODEL_FORMAT, TensorFile};
use equigrid::lattice::testing::on_ranks;
use equigrid::lattice::{Lattice, Seed};
use equigrid::{
    Action, Dirac, Limits, Multigrid, Recipe, Solver, load_model, random_source, save_model,
};
use serde_json::{Value, json};

use crate::support::*;

/// The stored recipe, and the name and share of zeros of each tensor.
fn contents(folder: &Folder) -> (Value, Vec<(String, f64)>) {
    let file = TensorFile::open(folder.path("m"), MODEL_FORMAT).unwrap();
    let tensors = file.tensors().map(|info| {
        let values =
            file.read::<f64>(&info.name, &Lattice::new(info.dims).unwrap()).unwrap().to_vec();
        let zeros = values.iter().filter(|value| value.norm() == 0.0).count();
        (info.name.clone(), zeros as f64 / values.len() as f64)
    });
    (serde_json::from_str(&file.metadata()["recipe"]).unwrap(), tensors.collect())
}

#[test]
fn a_file_holds_neither_zeros_nor_settings_that_its_model_ignores() {
    let folder = Folder::new();
    for (name, tensor, used, unused) in [
        ("fast", "vectors", "/coarse/tolerance", "/joint"),
        ("chiral", "pooling.chiral", "/smoother/training", "/coarse/links"),
        ("galerkin", "pooling", "/coarse/links", "/coarse/tolerance"),
    ] {
        folder.json(&format!("train field --mass 0 --model {name} --recipe short.toml -o m"));
        let (recipe, tensors) = contents(&folder);
        assert!(recipe.pointer(used).is_some() && recipe.pointer(unused).is_none(), "{recipe}");
        assert!(tensors.iter().any(|(name, _)| name == tensor), "{tensors:?}");
        assert!(tensors.iter().all(|(_, zeros)| *zeros < 0.25), "{tensors:?}");
    }
}

#[test]
fn every_command_takes_the_number_of_levels() {
    let folder = Folder::new();
    let three = "--block 2x2x2x2 --levels 3";
    let trained = folder.json(&format!("train field --mass -0.3 {three} -o m"));
    assert!(contents(&folder).1.iter().any(|(name, _)| name == "vectors.1"));
    let fresh = folder.json(&format!("solve field --mass -0.3 {three}"));
    let loaded = folder.json("solve field --mass -0.3 --load m");
    let verified = folder.json("verify field m");
    for result in [&trained, &fresh, &loaded, &verified] {
        assert_eq!(result["settings"]["levels"], 3);
    }
    assert_near(&[iterations(&loaded)], &[iterations(&fresh)], 1.0);
    let scan = folder.json(&format!("scan field --masses 0 --sources 1 {three} -o d"));
    assert_eq!(scan["settings"]["recipes"]["fast"]["levels"], 3);
    let line = "solve field --mass 0 --recipe m --levels auto";
    assert_eq!(folder.json(line)["settings"]["levels"], json!(2));

    folder.refuses("train field --mass 0 --levels 1 -o m", 2, &["levels", "from 2"]);
    folder.refuses("train field --mass 0 --model plain --levels 3 -o m", 2, &["coarse solve"]);
    folder.refuses("train field --mass 0 --levels 5 -o m", 1, &["too small"]);
    folder.refuses("solve field --mass 0 --load m --levels 2", 2, &["--levels"]);
    folder.refuses("verify field m --levels 2", 2, &["--levels"]);
}

#[test]
fn three_levels_saved_on_two_ranks_load_on_one_and_on_four() {
    const DIMS: [usize; 4] = [4, 4, 4, 8];
    let (folder, mut recipe) = (Folder::empty(), Recipe::named("fast").unwrap());
    (recipe.levels, recipe.restriction.block) = (Some(3), Some([2; 4]));
    let dirac = |lattice: &Lattice| {
        let field = GaugeField::random(lattice, Seed::new(1)).stout(0.1, 4).unwrap();
        Dirac::new(&field, Action::new(-0.6)).unwrap()
    };
    let solve = |dirac: &Dirac, model: &Multigrid| {
        let b = random_source(dirac.lattice(), Seed::new(0), 0);
        Solver::fgmres(dirac.problem(), model).solve(&b, Limits::default()).unwrap().iterations
            as f64
    };
    let save = |lattice: &Lattice| {
        let dirac = dirac(lattice);
        let model = Multigrid::train(&recipe, dirac.problem(), Seed::new(2)).unwrap();
        save_model(folder.path("m"), "fast", &model, &dirac, 2).unwrap();
        solve(&dirac, &model)
    };
    let load = |lattice: &Lattice| {
        let dirac = dirac(lattice);
        let loaded = load_model(folder.path("m"), &dirac).unwrap();
        assert!(loaded.notes.is_empty() && loaded.model.recipe().levels == Some(3));
        solve(&dirac, &loaded.model)
    };
    let fresh = on_ranks(DIMS, [1, 1, 1, 2], save).unwrap()[0];
    let (one, four) =
        (load(&Lattice::new(DIMS).unwrap()), on_ranks(DIMS, [1, 2, 1, 2], load).unwrap()[0]);
    assert_near(&[one, four], &[fresh; 2], 1.0);
}
