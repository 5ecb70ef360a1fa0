use equigrid_dirac::Action;
use equigrid_gauge::{Boundary, GaugeField};
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_multigrid::recipe::RestrictionKind::FittedLazily;
use equigrid_multigrid::recipe::{CoarseKind, CoarseLinks, NearNull, SmootherKind};
use equigrid_multigrid::{Limits, Multigrid, Recipe, Solver};

#[test]
fn blocks_are_chosen_to_fit() {
    let restriction = Recipe::named("fast").unwrap().restriction;
    let chosen = |dims| restriction.blocks(&Lattice::new(dims).unwrap()).unwrap().size();
    assert_eq!(chosen([4, 6, 8, 12]), [2, 3, 4, 3]);
    assert_eq!(chosen([2, 9, 10, 11]), [2, 3, 5, 11]);
    // Only a large coarse lattice gets extents that are multiples of four.
    assert_eq!(chosen([16, 16, 16, 24]), [4; 4]);
    assert_eq!(chosen([24, 24, 24, 48]), [6, 3, 3, 4]);
    assert_eq!(chosen([32, 32, 32, 16]), [4; 4]);
}

#[test]
fn unsound_recipes_are_refused_by_name() {
    let refusal = |name, change: fn(&mut Recipe)| {
        let mut recipe = Recipe::named(name).unwrap();
        recipe.check().unwrap();
        change(&mut recipe);
        recipe.check().unwrap_err().to_string()
    };
    assert!(refusal("plain", |r| r.joint.training.rate = f64::NAN).contains("joint.training.rate"));
    assert!(refusal("fast", |r| r.restriction.vectors = 8).contains("multiple of 6"));
    assert!(refusal("fast", |r| r.smoother.depth = usize::MAX).contains("smoother.depth"));
    assert!(refusal("galerkin", |r| r.levels = Some(3)).contains("need a coarse solve"));
    assert!(refusal("fast", |r| r.levels = Some(1)).contains("from 2 to 8"));
    assert!(refusal("fast", |r| (r.levels, r.lower.vectors) = (Some(3), 8)).contains("multiple"));
    let lazy_layers: fn(&mut Recipe) =
        |r| (r.restriction.kind, r.coarse.kind) = (FittedLazily, CoarseKind::Layers);
    assert!(refusal("fast", lazy_layers).contains("fitted"));
    assert!(refusal("chiral", |r| r.smoother.kind = SmootherKind::None).contains("smoother"));
    assert!(refusal("original", |r| r.coarse.links = CoarseLinks::Plain).contains("classical"));
    assert!(Recipe::named("fastest").unwrap_err().to_string().contains("galerkin"));
}

#[test]
fn a_krylov_start_is_no_worse_than_noise_even_on_a_cold_field() {
    let lattice = Lattice::new([4, 4, 8, 8]).unwrap();
    let iterations = |gauge: &GaugeField, mass, near_null, relaxations| {
        let problem = crate::problem(gauge, Action::new(mass).boundary(Boundary::PERIODIC));
        let mut recipe = Recipe::named("fast").unwrap();
        (recipe.restriction.near_null, recipe.restriction.relaxations) = (near_null, relaxations);
        let model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
        let b = Field::random(&lattice, 12, Seed::new(2));
        Solver::fgmres(&problem, &model).solve(&b, Limits::default()).unwrap().iterations
    };
    // On the thermal field, both get about as many sweeps.
    let cases = [(GaugeField::unit(&lattice), 0.001, 32), (crate::thermal(&lattice, 1), -0.55, 16)];
    for (gauge, mass, relaxations) in cases {
        let krylov = iterations(&gauge, mass, NearNull::Krylov, 32);
        let noise = iterations(&gauge, mass, NearNull::Polynomial, relaxations);
        assert!(krylov <= noise, "{krylov} against {noise} at mass {mass}");
    }
}
