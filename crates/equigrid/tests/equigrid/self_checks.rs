//! `verify` passes what is sound, and fails what is not.

use equigrid::lattice::Seed;
use equigrid::multigrid::recipe::CoarseKind;
use equigrid::{Action, Dirac, Limits, Multigrid, Recipe, verify};

use crate::support::*;

#[test]
fn an_iterating_model_that_is_a_few_percent_off_is_not_equivariant() {
    let dirac = Dirac::new(&Folder::new().gauge("field"), Action::new(-0.3)).unwrap();
    let mut recipe = Recipe::named("fast").unwrap();
    (recipe.coarse.kind, recipe.restriction.block) = (CoarseKind::Gmres, Some([2; 4]));
    let model = Multigrid::train(&recipe, dirac.problem(), Seed::new(1)).unwrap();
    assert!(model.iterates());
    let failures = |dirac: &Dirac| {
        let checks = verify(dirac, &model, Limits::default(), Seed::new(2)).unwrap();
        Vec::from_iter(checks.into_iter().filter(|check| !check.passed()))
    };
    assert!(failures(&dirac).is_empty());
    // The twin is built on this operator, and the model has kept its own.
    let [failed] = &failures(&dirac.with_mass(-0.28).unwrap())[..] else {
        panic!("not one failure")
    };
    assert_eq!(failed.name, "the model is gauge equivariant");
    assert!(failed.deviation < recipe.coarse.tolerance, "{failed:?}");
}

#[test]
fn the_operator_in_sixteen_bits_is_checked_where_solves_use_it() {
    let folder = Folder::new();
    folder.json("generate --lattice 8x8x8x16 --sweeps 2 -o large");
    let [small, large] = ["field", "large"].map(|field| {
        let result = folder.json(&format!("verify {field} fast --mass 0"));
        let mut checks = result["checks"].as_array().unwrap().iter();
        checks
            .find(|check| check["name"].to_string().contains("16 bits"))
            .map(|c| number(&c["deviation"]))
    });
    assert!(small.is_none() && (1e-4..1e-2).contains(&large.unwrap()), "{large:?}");
}
