//! More than two levels.

use equigrid_dirac::{Action, gamma};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, Seed, Sites};
use equigrid_layers::testing::*;
use equigrid_linear::Vector;
use equigrid_multigrid::parts::Transfer;
use equigrid_multigrid::recipe::CoarseKind;
use equigrid_multigrid::{Limits, Multigrid, Recipe, Solver};
use proptest::prelude::*;
use proptest::sample::select;

use crate::models::{check_model, cycle, reloaded};
use crate::{brief, problem, thermal};

fn deep(name: &str, levels: usize) -> Recipe {
    let mut recipe = brief(name, [2; 4]);
    (recipe.restriction.vectors, recipe.restriction.rounds, recipe.coarse.effort) = (6, 0, 1);
    (recipe.levels, recipe.lower.vectors, recipe.lower.relaxations) = (Some(levels), 12, 8);
    recipe
}

fn small_lattices() -> impl Strategy<Value = Lattice> {
    let dims = select(&[[4, 4, 4, 8], [4, 8, 4, 12], [6, 4, 4, 4]][..]);
    (dims, lattices()).prop_map(|(dims, any)| Lattice::new(dims).unwrap().with_isa(any.isa()))
}

proptest! {
    #![proptest_config(config(3))]

    #[test]
    fn each_level_is_the_galerkin_operator_and_gamma5_hermitian(
        lattice in small_lattices(), seed in seeds(),
    ) {
        let problem = problem(&GaugeField::random(&lattice, seed), Action::new(0.3));
        let model = Multigrid::train(&deep("fast", 3), &problem, seed)?;
        prop_assert_eq!(model.systems().len(), 3);
        for (pair, transfer) in model.systems().windows(2).zip(model.transfers()) {
            let (fine, coarse) = (pair[0].operator(), pair[1].operator());
            let [x, y] =
                [0, 1].map(|i| Field::random(coarse.lattice(), pair[1].components(), seed.child(i)));
            let direct = transfer.restrict(&fine.applied(&transfer.prolong(&x, Sites::All)?)?)?;
            check_close(&coarse.applied(&x)?, &direct, 1e-5)?;

            // A coarse site holds whole spinors, so `gamma_5` is the same on every level.
            let hermitian = |x| gamma::apply(&gamma::gamma5(), &coarse.applied(x).unwrap()).unwrap();
            let (left, right) = (y.dot(&hermitian(&x)), hermitian(&y).dot(&x));
            prop_assert!((left - right).norm() < 1e-5 * left.norm().max(x.norm()));
        }
    }

    #[test]
    fn three_levels_are_equivariant(lattice in small_lattices(), seed in seeds()) {
        for name in ["fast", "chiral"] {
            prop_assert!(check_model(&deep(name, 3), &lattice, seed)?);
        }
    }
}

proptest! {
    #![proptest_config(config(1))]

    /// Four ranks have one or two sites of the first coarse lattice in time, so fewer hold it.
    #[test]
    fn ranks_set_up_and_reload_the_levels_of_one_process(seed in seeds()) {
        const DIMS: [usize; 4] = [4, 4, 8, 16];
        for (levels, kind) in [(2, CoarseKind::Gmres), (3, CoarseKind::Solve), (4, CoarseKind::Gmres)] {
            let run = |lattice: &Lattice| {
                let problem = problem(&GaugeField::random(lattice, seed), Action::new(-1.0));
                let mut recipe = deep("fast", levels);
                (recipe.restriction.block, recipe.coarse.kind) = (Some([2, 2, 2, 4]), kind);
                // A fixed count, since rounding may move the step at which a tolerance is met.
                (recipe.coarse.tolerance, recipe.coarse.iterations) = (0.0, 3);
                recipe.lower.iterations = 2;
                let model = Multigrid::train(&recipe, &problem, seed).unwrap();
                assert!(model.verify(seed).unwrap().iter().all(|check| check.passed()));
                let holders = model.systems()[1].operator().lattice().split();
                (cycle(&reloaded(&model, &problem), &Field::random(lattice, 12, seed)), holders)
            };
            let (whole, _) = run(&Lattice::new(DIMS)?);
            for split in [[1, 1, 1, 2], [1, 1, 1, 4], [2, 1, 2, 1]] {
                for (part, holders) in on_ranks(DIMS, split, run)? {
                    check_part(&part, &whole, 1e-3)?;
                    prop_assert_eq!(holders.iter().product::<usize>(), 2);
                }
            }
        }
    }
}

#[test]
fn more_levels_take_about_the_iterations_of_two_and_follow_the_mass() {
    let gauge = thermal(&Lattice::new([4, 4, 8, 16]).unwrap(), 3);
    let [heavy, light] = [-0.3, -0.5].map(|mass| problem(&gauge, Action::new(mass)));
    let b = Field::random(gauge.lattice(), 12, Seed::new(1));
    let [two, three, four] = [2, 3, 4].map(|levels| {
        let mut model = Multigrid::train(&deep("fast", levels), &heavy, Seed::new(2)).unwrap();
        model.update(&light).unwrap();
        assert_eq!(model.systems().len(), levels);
        check_close(&cycle(&reloaded(&model, &light), &b.cast()), &cycle(&model, &b.cast()), 1e-4)
            .unwrap();
        Solver::fgmres(&light, &model).solve(&b, Limits::default()).unwrap().iterations
    });
    assert!(4 * three.max(four) <= 5 * two, "{two}, {three} and {four} iterations");
}

#[test]
fn a_lattice_too_small_for_its_levels_is_refused() {
    let problem = problem(&GaugeField::unit(&Lattice::new([4; 4]).unwrap()), Action::new(0.1));
    let error = Multigrid::train(&deep("fast", 4), &problem, Seed::new(1)).err().unwrap();
    assert!(error.to_string().contains("too small for 4 levels"), "{error}");
}
