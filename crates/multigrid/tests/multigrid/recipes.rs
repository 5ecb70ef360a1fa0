use equigrid_dirac::Action;
use equigrid_gauge::{Boundary, GaugeField};
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_multigrid::recipe::RestrictionKind::FittedLazily;
use equigrid_multigrid::recipe::{CoarseKind, CoarseLinks, NearNull, SmootherKind};
use equigrid_multigrid::{Limits, Multigrid, Recipe, Solver};

#[test]
fn blocks_are_chosen_to_fit() {
    let fast = Recipe::named("fast").unwrap();
    let chosen = |dims| fast.blocks(&Lattice::new(dims).unwrap()).unwrap().unwrap().size();
    assert_eq!(chosen([4, 6, 8, 12]), [2, 3, 4, 3]);
    assert_eq!(chosen([2, 9, 10, 11]), [1, 3, 5, 11]);
    // An even number of blocks is worth long ones.
    assert_eq!(chosen([22, 26, 14, 4]), [11, 13, 7, 2]);
    assert_eq!(chosen([2; 4]), [2; 4]);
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
fn a_krylov_start_is_no_worse_than_noise_and_gives_way_to_it_on_a_cold_field() {
    let lattice = Lattice::new([4, 4, 8, 8]).unwrap();
    let solve = |gauge: &GaugeField, mass, (near_null, relaxations, rounds)| {
        let problem = crate::problem(gauge, Action::new(mass).boundary(Boundary::PERIODIC));
        let mut recipe = Recipe::named("fast").unwrap();
        let settings = &mut recipe.restriction;
        (settings.near_null, settings.relaxations, settings.rounds) =
            (near_null, relaxations, rounds);
        let model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
        let b = Field::random(&lattice, 12, Seed::new(2));
        Solver::fgmres(&problem, &model).solve(&b, Limits::default()).unwrap()
    };
    // Both get about as many sweeps.
    let [krylov, noise] = [(NearNull::Krylov, 32, 0), (NearNull::Polynomial, 16, 0)]
        .map(|start| solve(&crate::thermal(&lattice, 1), -0.55, start).iterations);
    assert!(krylov <= noise, "{krylov} against {noise}");

    let [krylov, noise] = [(NearNull::Krylov, 32, 0), (NearNull::Polynomial, 32, 1)]
        .map(|start| solve(&GaugeField::unit(&lattice), 0.001, start).x.to_vec());
    assert!(krylov == noise);
}
