use std::sync::Arc;

use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Direction, Field, Lattice, Real, Seed, SiteLayout, Stencil};
use equigrid_layers::testing::*;
use equigrid_linear::{Error, Operator, Preconditioner, Vector};
use equigrid_multigrid::recipe::RestrictionKind;
use equigrid_multigrid::{Limits, Multigrid, Problem, Recipe, Solver, classical};
use proptest::prelude::*;

use crate::{brief, problem, thermal};

pub(crate) fn cycle<T: Real>(model: &Multigrid<T>, b: &Field<T>) -> Field<T> {
    let mut x = b.scratch_like();
    model.precondition(b, &mut x).unwrap();
    x
}

/// What the weights of `model` give on `problem`.
pub(crate) fn reloaded(model: &Multigrid, problem: &Problem) -> Multigrid {
    let weights = model.weights().unwrap();
    let read = |name: &str, _: &Lattice| weights.get(name);
    Multigrid::from_weights(&weights.recipe, problem.links(), problem.single(), read).unwrap()
}

/// Checks the model of `recipe` in f64, and tells whether its coarse step iterates.
pub(crate) fn check_model(
    recipe: &Recipe,
    lattice: &Lattice,
    seed: Seed,
) -> Result<bool, TestCaseError> {
    let (gauge, action) = (GaugeField::random(lattice, seed), Action::new(0.3));
    let model = Multigrid::train(recipe, &problem(&gauge, action), seed)?;
    let mut weights = model.weights()?;
    // Fitted weights are large and cancel, which costs digits whatever the symmetry.
    for (_, pooling) in weights.double.iter_mut().filter(|(name, _)| name == "pooling") {
        *pooling = Field::random(pooling.lattice(), pooling.components(), seed);
    }
    check_equivariance(&gauge, 12, seed, |gauge, b| {
        let problem = problem(gauge, action);
        let (links, read) = (problem.links(), |name: &str, _: &Lattice| weights.get(name));
        Ok(cycle(&Multigrid::from_weights(&weights.recipe, links, problem.double(), read)?, b))
    })?;
    Ok(model.iterates())
}

proptest! {
    #![proptest_config(config(3))]

    #[test]
    fn whole_models_are_equivariant(blocks in blocks(2..=2), seed in seeds()) {
        for name in Recipe::NAMES {
            let mut recipe = brief(name, blocks.size());
            recipe.restriction.reference = blocks.reference();
            check_model(&recipe, blocks.fine(), seed)
                .map_err(|error| TestCaseError::fail(format!("{name}: {error}")))?;
        }
    }

    #[test]
    fn projected_links_and_long_paths_are_equivariant(blocks in blocks(2..=2), seed in seeds()) {
        let mut recipe = brief("galerkin", blocks.size());
        recipe.coarse.links = equigrid_multigrid::recipe::CoarseLinks::Projected;
        recipe.smoother.paths = vec!["xy".to_owned()].try_into().unwrap();
        check_model(&recipe, blocks.fine(), seed)?;
    }

    #[test]
    fn a_deflated_coarse_solve_is_equivariant(seed in seeds()) {
        let mut recipe = brief("fast", [2; 4]);
        (recipe.restriction.rounds, recipe.coarse.deflation) = (0, 4);
        prop_assert!(check_model(&recipe, &Lattice::new([4, 4, 8, 12])?, seed)?);
    }
}

#[test]
fn deep_is_one_linear_map_that_is_as_good_as_a_coarse_solve_at_any_mass() {
    let gauge = thermal(&Lattice::new([4, 4, 4, 8]).unwrap(), 1);
    let [light, heavy] = [-0.55, 0.0].map(|mass| problem(&gauge, Action::new(mass)));
    let [x, y] = [1, 2].map(|seed| Field::<f32>::random(light.lattice(), 12, Seed::new(seed)));
    let [mut deep, mut chiral] = ["deep", "chiral"].map(|name| {
        let mut recipe = Recipe::named("deep").unwrap().shortened(0.1);
        (recipe.coarse, recipe.restriction.block) =
            (Recipe::named(name).unwrap().coarse, Some([2; 4]));
        (recipe.coarse.training.steps, recipe.joint.shared.steps) = (0, 0);
        Multigrid::train(&recipe, &light, Seed::new(3)).unwrap()
    });
    let sum =
        |parts: [Field<f32>; 2]| Field::combination(&parts, &[0.5.into(), equigrid_linear::C64::I]);
    check_close(
        &cycle(&deep, &sum([x.clone(), y.clone()])),
        &sum([cycle(&deep, &x), cycle(&deep, &y)]),
        1e-4,
    )
    .unwrap();
    for problem in [light, heavy] {
        let [ours, exact] = [&mut deep, &mut chiral].map(|model| {
            model.update(&problem).unwrap();
            equigrid_multigrid::Solver::fgmres(&problem, &*model)
                .solve(&x.cast(), Default::default())
                .unwrap()
                .iterations
        });
        assert!(ours <= exact + 2, "{ours} against {exact}");
    }
}

#[test]
fn weights_give_back_the_model_and_its_identities_hold() {
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    let problem = problem(&thermal(&lattice, 1), Action::new(-0.3));
    let b = Field::random(&lattice, 12, Seed::new(2));
    for name in Recipe::NAMES {
        let model = Multigrid::train(&brief(name, [2, 2, 2, 4]), &problem, Seed::new(3)).unwrap();
        for check in model.verify(Seed::new(4)).unwrap() {
            assert!(check.passed(), "{name}: {check:?}");
        }
        check_close(&cycle(&reloaded(&model, &problem), &b), &cycle(&model, &b), 1e-4)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
    }
}

#[test]
fn a_lazy_fit_is_stored_as_vectors() {
    let problem = problem(&GaugeField::unit(&Lattice::new([4; 4]).unwrap()), Action::new(0.1));
    let mut recipe = Recipe::named("fast").unwrap();
    recipe.restriction.kind = RestrictionKind::FittedLazily;
    let model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
    let loaded = reloaded(&model, &problem);
    assert_eq!(loaded.recipe().restriction.kind, RestrictionKind::Classical);
    let b = Field::random(problem.lattice(), 12, Seed::new(2));
    check_close(&cycle(&loaded, &b), &cycle(&model, &b), 1e-4).unwrap();
}

#[test]
fn weights_of_the_wrong_shape_are_refused() {
    let problem = problem(&GaugeField::unit(&Lattice::new([4; 4]).unwrap()), Action::new(0.1));
    let read = |_: &str, lattice: &Lattice| Ok(Field::zeros(lattice, 5));
    let links = Arc::clone(problem.links());
    let result = Multigrid::from_weights(&brief("fast", [2; 4]), &links, problem.single(), read);
    assert!(result.err().unwrap().to_string().contains("wrong shape"));
}

#[test]
fn fast_is_the_usual_plan_of_the_classical_crate() {
    // A dense coarse inverse, and one that iterates on more vectors.
    for dims in [[4, 4, 4, 8], [6, 8, 16, 32]] {
        let gauge = GaugeField::random(&Lattice::new(dims).unwrap(), Seed::new(1));
        let (problem, seed) = (problem(&gauge, Action::new(-1.0)), Seed::new(2));
        let fast = Multigrid::train(&Recipe::named("fast").unwrap(), &problem, seed).unwrap();
        let plan = classical::Plan::usual(&problem).unwrap();
        assert_eq!(plan.coarsenings[0].vectors, if dims[3] == 8 { 12 } else { 18 });
        let b = Field::random(problem.lattice(), 12, seed);
        let mut x = b.scratch_like();
        classical::Multigrid::new(&plan, &problem, seed).unwrap().precondition(&b, &mut x).unwrap();
        assert!(x.to_vec() == cycle(&fast, &b).to_vec(), "{dims:?}");
    }
}

/// Two flavours of one operator, as a fermion with sites of 24 components.
#[derive(Clone)]
struct Doublet(Arc<dyn Stencil<f64>>);

impl Operator<Field<f64>> for Doublet {
    fn apply(&self, x: &Field<f64>, out: &mut Field<f64>) -> Result<(), Error> {
        self.0.apply(x, out)
    }
}

impl Stencil<f64> for Doublet {
    fn lattice(&self) -> &Lattice {
        self.0.lattice()
    }

    fn layout(&self) -> SiteLayout {
        SiteLayout { width: 24, ..SiteLayout::SPINOR }
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<f64>,
        out: &mut Field<f64>,
    ) -> Result<(), Error> {
        self.0.apply_hop(step, x, out)
    }
}

#[test]
fn a_wider_fermion_gets_fast_with_its_weights_and_no_layers() {
    let one = problem(&thermal(&Lattice::new([4; 4]).unwrap(), 1), Action::new(-0.3));
    let two = Problem::from_double(one.links().clone(), Doublet(one.double().clone())).unwrap();
    let train = |name| Multigrid::train(&brief(name, [2; 4]), &two, Seed::new(2));
    let (model, b) = (train("fast").unwrap(), Field::random(two.lattice(), 24, Seed::new(3)));
    assert!(Solver::fgmres(&two, &model).solve(&b, Limits::default()).unwrap().iterations < 15);
    check_close(&cycle(&reloaded(&model, &two), &b.cast()), &cycle(&model, &b.cast()), 1e-4)
        .unwrap();
    for name in ["smoother", "galerkin", "chiral", "ensemble"] {
        assert!(train(name).err().unwrap().to_string().contains("act on spinors"), "{name}");
    }
}
