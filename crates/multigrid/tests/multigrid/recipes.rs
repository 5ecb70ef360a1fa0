use equigrid_lattice::Lattice;
use equigrid_multigrid::Recipe;
use equigrid_multigrid::recipe::RestrictionKind::FittedLazily;
use equigrid_multigrid::recipe::{CoarseKind, CoarseLinks, SmootherKind};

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
