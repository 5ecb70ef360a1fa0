//! The choice of solver.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use equigrid_checked::Error;
use equigrid_dirac::Action;
use equigrid_gauge::{Boundary, GaugeField};
use equigrid_lattice::{Direction, Field, Lattice, Seed, Stencil};
use equigrid_layers::testing::on_ranks;
use equigrid_linear::{self as linear, C64, Operator, Vector};
use equigrid_multigrid::Krylov::{BiCgStab, Cgnr, Fgmres};
use equigrid_multigrid::{
    Decision, Krylov, Limits, Multigrid, Policy, Problem, Recipe, Solved, Solver, Strategy,
};

use crate::{problem, thermal};

/// Here BiCGStab takes three hundred iterations on [`field`], and `fast` a dozen.
const LIGHT: f64 = -0.63;

fn field() -> GaugeField {
    thermal(&Lattice::new([4, 4, 4, 8]).unwrap(), 1)
}

/// An operator on which BiCGStab takes half as long as a set-up and one solve by the model.
fn moderate() -> Problem {
    let gauge = field();
    let is_hard = |problem: &Problem| {
        let solution = Solver::bicgstab(problem).solve(&sources(problem, 1)[0], Limits::default());
        solution.unwrap().iterations >= 150
    };
    let masses = (0..15).map(|step| -0.48 - 0.01 * f64::from(step));
    masses.map(|mass| problem(&gauge, Action::new(mass))).find(is_hard).unwrap()
}

fn policy(problem: &Problem, strategy: Strategy) -> Policy<'static> {
    Policy::new(problem, strategy).with_recipe(&Recipe::named("fast").unwrap(), Seed::new(1))
}

fn sources(problem: &Problem, count: u64) -> Vec<Field<f64>> {
    (0..count).map(|seed| Field::random(problem.lattice(), 12, Seed::new(seed))).collect()
}

/// Solves, and checks each solution against its own source.
fn solve(policy: &mut Policy, problem: &Problem, sources: &[Field<f64>]) -> Solved {
    let solved = policy.solve(&Vec::from_iter(sources), &[], Limits::default()).unwrap();
    assert_eq!(solved.solutions.len(), sources.len());
    for (b, solution) in sources.iter().zip(&solved.solutions) {
        assert!(problem.double().applied(&solution.x).unwrap().distance(b) <= 1e-8 * b.norm());
    }
    solved
}

fn solvers(solved: &Solved) -> Vec<Krylov> {
    solved.solutions.iter().map(|solution| solution.solver).collect()
}

#[test]
fn no_number_of_heavy_sources_brings_a_set_up() {
    let problem = problem(&field(), Action::new(1.0));
    let mut policy = policy(&problem, Strategy::Quickest);
    policy.expect(1_000_000, 0);
    let solved = solve(&mut policy, &problem, &sources(&problem, 12));
    assert!(policy.model().is_none() && solved.decisions == [Decision::Began]);
}

#[test]
fn many_light_sources_get_the_model_and_one_does_not() {
    let problem = moderate();
    let sources = sources(&problem, 12);
    let one = solve(&mut policy(&problem, Strategy::Quickest), &problem, &sources[..1]);
    assert_eq!(solvers(&one), [BiCgStab]);

    let many = solve(&mut policy(&problem, Strategy::Quickest), &problem, &sources);
    assert_eq!(many.decisions[1..], [Decision::Changed { from: BiCgStab, to: Fgmres }]);
    let named = solve(&mut policy(&problem, Strategy::Only(Fgmres)), &problem, &sources);
    assert_eq!(named.decisions, []);
    for (chosen, named) in many.solutions.iter().zip(&named.solutions) {
        assert_eq!(chosen.x.to_vec(), named.x.to_vec());
    }
}

#[test]
fn sources_that_come_unannounced_get_the_model_in_time() {
    let problem = moderate();
    let (mut policy, sources) = (policy(&problem, Strategy::Quickest), sources(&problem, 10));
    let used: Vec<_> =
        sources.chunks(1).flat_map(|b| solvers(&solve(&mut policy, &problem, b))).collect();
    assert!(used[0] == BiCgStab && used[9] == Fgmres, "{used:?}");
}

#[test]
fn a_set_up_follows_the_mass_only_where_it_pays() {
    let gauge = field();
    let [light, near, heavy] = [LIGHT, LIGHT + 0.02, 1.0].map(|m| problem(&gauge, Action::new(m)));
    let (mut policy, sources) = (policy(&light, Strategy::Quickest), sources(&light, 4));
    policy.expect(100, 0);
    let first = solve(&mut policy, &light, &sources);
    policy.update(&near);
    let second = solve(&mut policy, &near, &sources);
    assert!(solvers(&first) == [Fgmres; 4] && solvers(&second) == [Fgmres; 4]);
    assert!(second.solutions[0].iterations <= first.solutions[0].iterations + 1);
    policy.update(&heavy);
    assert_eq!(solvers(&solve(&mut policy, &heavy, &sources)), [BiCgStab; 4]);
}

#[test]
fn an_indefinite_operator_falls_back_on_the_normal_equations() {
    let gauge = GaugeField::random(&Lattice::new([4; 4]).unwrap(), Seed::new(1));
    let problem = problem(&gauge, Action::from_kappa(0.25).unwrap());
    let sources = sources(&problem, 2);
    for strategy in [Strategy::Quickest, Strategy::ModelFirst] {
        let solved = solve(&mut policy(&problem, strategy), &problem, &sources);
        assert_eq!(solvers(&solved), [Cgnr; 2]);
        let said: Vec<_> = solved.decisions.iter().map(Decision::to_string).collect();
        assert!(said.len() <= 3 && said[said.len() - 1].contains("normal equations"), "{said:?}");
    }
    let named =
        policy(&problem, Strategy::Only(BiCgStab)).solve(&[&sources[0]], &[], Limits::default());
    assert!(matches!(named, Err(Error::Unsolved { .. })));
}

#[test]
fn a_nearly_singular_free_field_converges_with_or_without_a_model() {
    let gauge = GaugeField::unit(&Lattice::new([4, 4, 8, 8]).unwrap());
    let problem = problem(&gauge, Action::new(1e-7).boundary(Boundary::PERIODIC));
    let mut b = Field::zeros(gauge.lattice(), 12);
    b.set_site([0; 4], &[C64::ONE]);
    for strategy in [Strategy::Quickest, Strategy::ModelFirst] {
        let mut policy = policy(&problem, strategy);
        policy.expect(1000, 0);
        solve(&mut policy, &problem, std::slice::from_ref(&b));
    }
}

/// An operator with no adjoint and no even-odd form, which fails once its flag is set.
#[derive(Clone)]
struct Bare(Problem, Arc<AtomicBool>);

fn bare(usual: &Problem, is_broken: &Arc<AtomicBool>) -> Problem {
    Problem::from_double(usual.links().clone(), Bare(usual.clone(), is_broken.clone())).unwrap()
}

impl Operator<Field<f64>> for Bare {
    fn apply(&self, x: &Field<f64>, out: &mut Field<f64>) -> Result<(), linear::Error> {
        if self.1.load(Ordering::Relaxed) {
            return Err(linear::Error::other(std::fmt::Error));
        }
        self.0.double().apply(x, out)
    }
}

impl Stencil<f64> for Bare {
    fn lattice(&self) -> &Lattice {
        self.0.lattice()
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<f64>,
        out: &mut Field<f64>,
    ) -> Result<(), linear::Error> {
        self.0.double().apply_hop(step, x, out)
    }
}

#[test]
fn a_solver_that_gave_way_runs_again_if_the_others_fail() {
    let usual = problem(&field(), Action::new(LIGHT));
    let problem = bare(&usual, &Arc::default());
    let b = sources(&problem, 1).remove(0);
    assert!(matches!(Solver::cgnr(&problem).solve(&b, Limits::default()), Err(Error::NoAdjoint)));
    let needed = Solver::bicgstab(&problem).solve(&b, Limits::default()).unwrap().iterations;
    let useless = Recipe::named("none").unwrap();
    let mut policy = Policy::new(&problem, Strategy::Quickest).with_recipe(&useless, Seed::new(1));
    policy.expect(1000, 0);
    let solved = policy.solve(&[&b], &[], Limits::default().max_iterations(needed)).unwrap();
    assert_eq!((solvers(&solved), solved.solutions[0].iterations), (vec![BiCgStab], needed));
    let last = solved.decisions.last();
    assert!(
        matches!(last, Some(Decision::FellBack { from: Fgmres, to: BiCgStab, .. })),
        "{last:?}"
    );
}

#[test]
fn a_model_that_cannot_be_set_up_is_done_without_unless_it_is_asked_for() {
    let problem = problem(&field(), Action::new(LIGHT));
    let (misfit, sources) = (crate::brief("fast", [3; 4]), sources(&problem, 1));
    let policy = |strategy| Policy::new(&problem, strategy).with_recipe(&misfit, Seed::new(1));
    let mut open = policy(Strategy::Quickest);
    open.expect(1000, 0);
    let solved = solve(&mut open, &problem, &sources);
    assert!(solved.decisions.iter().any(|decision| matches!(decision, Decision::NoModel { .. })));
    assert_eq!(solvers(&solved), [BiCgStab]);
    assert!(policy(Strategy::ModelFirst).solve(&[&sources[0]], &[], Limits::default()).is_err());
    let mut bare = Policy::new(&problem, Strategy::Only(Fgmres));
    assert!(matches!(bare.solve(&[&sources[0]], &[], Limits::default()), Err(Error::NoModel)));
}

#[test]
fn a_model_whose_cycle_fails_is_done_without() {
    let (problem, is_broken) = (problem(&field(), Action::new(LIGHT)), Arc::default());
    let recipe = crate::brief("fast", [4; 4]);
    let model = Multigrid::train(&recipe, &bare(&problem, &is_broken), Seed::new(1)).unwrap();
    is_broken.store(true, Ordering::Relaxed);
    let mut policy = Policy::new(&problem, Strategy::Quickest).with_model(model);
    let solved = solve(&mut policy, &problem, &sources(&problem, 2));
    assert!(matches!(solved.decisions.last(), Some(Decision::NoModel { .. })), "{solved:?}");
    assert_eq!(solvers(&solved), [BiCgStab; 2]);
}

#[test]
fn ranks_make_the_choices_of_one_process() {
    let choices = |lattice: &Lattice| {
        let problem = problem(&thermal(lattice, 1), Action::new(LIGHT));
        let mut policy = policy(&problem, Strategy::Quickest);
        policy.expect(100, 0);
        solve(&mut policy, &problem, &sources(&problem, 1)).decisions
    };
    let whole = choices(&Lattice::new([4, 4, 4, 8]).unwrap());
    assert_eq!(whole.len(), 2);
    assert!(
        on_ranks([4, 4, 4, 8], [1, 1, 1, 2], choices).unwrap().iter().all(|part| *part == whole)
    );
}
