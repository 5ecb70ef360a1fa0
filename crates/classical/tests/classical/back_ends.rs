//! The one set-up and solve, on the CPU's back end and on the plain one.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use equigrid_classical::checked::{Krylov, Policy, Strategy};
use equigrid_classical::gauge::{GaugeField, Trajectory};
use equigrid_classical::lattice::{Field, Seed};
use equigrid_classical::linear::Vector;
use equigrid_classical::plan::{Coarsening, Coarsest, Smoothing};
use equigrid_classical::{Backend, Limits, Multigrid, Plan, Problem, Solver};
use equigrid_dirac::{Action, WilsonClover};

use crate::plain::Plain;
use crate::thermal;

fn wilson(gauge: &GaugeField, mass: f64) -> Problem {
    let (dirac, links) = WilsonClover::<f64>::with_links(gauge, Action::new(mass)).unwrap();
    Problem::new(links, dirac.clone(), dirac.cast()).unwrap()
}

/// Checks the set-up and a solution, and gives the iterations.
pub(crate) fn iterations<B: Backend>(model: &Multigrid<B>, problem: &Problem) -> usize {
    for check in model.setup().verify(true, Seed::new(3)).unwrap() {
        assert!(check.passed(), "{check:?}");
    }
    let b = Field::random(problem.lattice(), problem.layout().width, Seed::new(4));
    let solution = Solver::fgmres(problem, model).solve(&b, Limits::default()).unwrap();
    assert!(problem.double().applied(&solution.x).unwrap().distance(&b) <= 1e-8 * b.norm());
    solution.iterations
}

/// The iterations after a set-up, at a lighter mass, and on the next field of a chain.
fn life<B: Backend<Device: Default>>(gauge: &GaugeField, change: fn(&mut Plan)) -> [usize; 3] {
    let (first, seed) = (wilson(gauge, -0.4), Seed::new(2));
    let mut plan = Plan::usual(&first).unwrap();
    change(&mut plan);
    let mut model = Multigrid::<B>::on(Default::default(), &plan, &first, seed).unwrap();
    assert_eq!(model.setup().systems().len(), plan.coarsenings.len() + 1);
    let fresh = iterations(&model, &first);

    let lighter = wilson(gauge, -0.55);
    model.update(&lighter).unwrap();
    let updated = iterations(&model, &lighter);

    let mut chain = Trajectory::new(gauge.clone(), 6.0, seed).unwrap();
    chain.advance(0.1, 2).unwrap();
    let next = wilson(chain.field(), -0.55);
    assert_eq!(model.follow(&next, seed).unwrap().sweeps, 4);
    [fresh, updated, iterations(&model, &next)]
}

#[test]
fn both_back_ends_take_the_same_iterations() {
    let dense: fn(&mut Plan) = |plan| plan.coarsenings[0].block = [2, 2, 2, 4];
    let deflated: fn(&mut Plan) = |plan| {
        plan.coarsenings[0] = Coarsening { block: [1, 1, 2, 2], vectors: 6, ..Coarsening::LOWER };
        plan.coarsest = Coarsest::Solve { iterations: 50, deflation: 4 };
    };
    let three_levels: fn(&mut Plan) = |plan| {
        let each = Coarsening { vectors: 6, ..Coarsening::LOWER };
        plan.coarsenings = vec![each, Coarsening { block: [1, 1, 2, 2], ..each }];
        (plan.smoother, plan.coarsest) =
            (Smoothing::Polynomial(6), Coarsest::Gmres { iterations: 30 });
    };
    let (small, long) = (thermal([4, 4, 4, 8]), thermal([4, 4, 4, 12]));
    for (gauge, change) in [(&small, dense), (&long, deflated), (&small, three_levels)] {
        let (cpu, plain) = (life::<f32>(gauge, change), life::<Plain>(gauge, change));
        let is_alike =
            cpu.iter().zip(plain).all(|(&cpu, plain)| cpu.abs_diff(plain) <= 1 && plain < 25);
        assert!(is_alike, "{cpu:?} on the CPU, {plain:?} on the plain back end");
    }
}

#[test]
fn a_policy_takes_the_batch_of_the_back_end_and_only_defects_cross_to_it() {
    let (problem, uploads) = (wilson(&thermal([4; 4]), -0.5), Arc::new(AtomicUsize::new(0)));
    let mut plan = Plan::usual(&problem).unwrap();
    plan.coarsest = Coarsest::Gmres { iterations: 30 };
    let model = Multigrid::<Plain>::on(uploads.clone(), &plan, &problem, Seed::new(2)).unwrap();
    let mut policy = Policy::new(&problem, Strategy::ModelFirst).with_model(model);
    assert_eq!(policy.batch(), Plain::BATCH);

    uploads.store(0, Relaxed);
    let sources = [0, 1, 2].map(|seed| Field::random(problem.lattice(), 12, Seed::new(seed)));
    let solved = policy.solve(&sources.each_ref(), &[], Limits::default()).unwrap();
    assert!(solved.solutions.iter().all(|x| x.solver == Krylov::Fgmres && x.iterations > 4));
    // Eight digits take two runs in f32, and at times a third.
    assert!((6..=9).contains(&uploads.load(Relaxed)), "{uploads:?}");
}

#[test]
fn unsound_plans_are_refused_by_name() {
    let problem = wilson(&thermal([4; 4]), 0.1);
    let refusal = |change: fn(&mut Plan)| {
        let mut plan = Plan::usual(&problem).unwrap();
        change(&mut plan);
        Multigrid::new(&plan, &problem, Seed::new(1)).err().unwrap().to_string()
    };
    assert!(refusal(|plan| plan.coarsenings[0].vectors = 0).contains("from 1 to 96"));
    assert!(refusal(|plan| plan.coarsenings[0].vectors = usize::MAX).contains("from 1 to 96"));
    assert!(refusal(|plan| plan.coarsenings[0].vectors = 8).contains("multiple of 6"));
    assert!(refusal(|plan| plan.coarsenings[0].block = [0, 3, 2, 2]).contains("block size"));
    assert!(refusal(|plan| plan.smoother = Smoothing::Given).contains("needs a smoother"));
    assert!(refusal(|plan| plan.coarsest = Coarsest::Given).contains("no inverse"));
    assert!(refusal(|plan| plan.tolerance = f64::NAN).contains("tolerance"));
}
