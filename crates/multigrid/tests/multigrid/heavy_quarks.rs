//! Solutions that fall by many orders of magnitude.

use equigrid_checked::Error;
use equigrid_dirac::Action;
use equigrid_lattice::{Axis, Field, Lattice, Seed};
use equigrid_layers::testing::on_ranks;
use equigrid_linear::{C64, Vector};
use equigrid_multigrid::{Limits, Multigrid, Problem, Recipe, Solver, heavy_quark_residual};

use crate::{problem, thermal};

fn point(lattice: &Lattice) -> Field<f64> {
    let mut b = Field::zeros(lattice, 12);
    b.set_site([0; 4], &[C64::ONE]);
    b
}

/// The hopping series. It takes no inner product, so each site has its own relative accuracy.
fn series(problem: &Problem, mass: f64, b: &Field<f64>) -> Field<f64> {
    let (mut x, mut term, step) = (b.zeros_like(), b.clone(), C64::from(1.0 / (4.0 + mass)));
    for _ in 0..300 {
        x.axpy(step, &term);
        term.axpy(-step, &problem.double().applied(&term).unwrap());
    }
    x
}

fn errors_by_slice(found: &Field<f64>, exact: &Field<f64>) -> Vec<f64> {
    let mut error = found.clone();
    error.axpy(-C64::ONE, exact);
    let norms = error.slice_norms(Axis::T).into_iter().zip(exact.slice_norms(Axis::T));
    norms.map(|(error, exact)| (error / exact).sqrt()).collect()
}

#[test]
fn every_solver_resolves_a_tail_by_default_and_each_site_on_request() {
    let gauge = thermal(&Lattice::new([4, 4, 4, 64]).unwrap(), 3);
    for mass in [2.0, 30.0] {
        let (problem, b) = (problem(&gauge, Action::new(mass)), point(gauge.lattice()));
        let exact = series(&problem, mass, &b);
        let [none, fast] = ["none", "fast"].map(|name| {
            Multigrid::train(&Recipe::named(name).unwrap(), &problem, Seed::new(1)).unwrap()
        });
        let fgmres = [&none, &fast].map(|model| Solver::fgmres(&problem, model));
        for solver in [Solver::bicgstab(&problem), Solver::cgnr(&problem)].iter().chain(&fgmres) {
            let plain = solver.solve(&b, Limits::default()).unwrap();
            assert!(plain.unresolved_slices.is_empty() && plain.residual <= 1e-8);
            let errors = errors_by_slice(&plain.x, &exact);
            assert!(errors.iter().all(|&error| error < 1e-4), "{errors:?}");

            let resolved = solver.solve(&b, Limits::default().heavy_quark_tolerance(1e-9)).unwrap();
            assert!(resolved.unresolved_slices.is_empty() && resolved.residual <= 1e-8);
            assert!(heavy_quark_residual(&problem, &b, &resolved.x).unwrap() <= 1e-9);
            assert!(errors_by_slice(&resolved.x, &exact).iter().all(|&error| error < 1e-7));
        }
    }
}

#[test]
fn a_light_quark_has_no_unresolved_slice_at_any_tolerance() {
    let problem = problem(&thermal(&Lattice::new([4, 4, 4, 8]).unwrap(), 1), Action::new(-0.3));
    for tolerance in [1e-3, 1e-8, 1e-13] {
        let limits = Limits::default().tolerance(tolerance);
        let found = Solver::bicgstab(&problem).solve(&point(problem.lattice()), limits).unwrap();
        assert_eq!(found.unresolved_slices, [0_usize; 0], "{tolerance}");
    }
}

#[test]
fn the_heavy_quark_residual_is_its_definition_on_odd_lattices_and_across_ranks() {
    let compute = |lattice: &Lattice| {
        let gauge = equigrid_gauge::GaugeField::random(lattice, Seed::new(1));
        let [b, mut x] = [2, 3].map(|seed| Field::random(lattice, 12, Seed::new(seed)));
        x.set_site([1; 4], &[C64::ZERO; 12]);
        let problem = problem(&gauge, Action::new(0.1));
        let mut r = problem.double().applied(&x).unwrap();
        r.axpy(-C64::ONE, &b);
        (heavy_quark_residual(&problem, &b, &x).unwrap(), [r, x])
    };
    let (found, fields) = compute(&Lattice::new([3, 4, 2, 6]).unwrap());
    let [r, x] = fields.map(|field| field.to_vec());
    let square = |site: &[C64]| site.iter().map(C64::norm_sqr).sum::<f64>();
    let ratio = |(r, x)| if square(x) == 0.0 { 1.0 } else { square(r) / square(x) };
    let expected = (r.chunks(12).zip(x.chunks(12)).map(ratio).sum::<f64>() / 144.0).sqrt();
    let parts = on_ranks([3, 4, 2, 6], [1, 2, 1, 2], |lattice| compute(lattice).0).unwrap();
    assert!(parts.iter().chain([&found]).all(|found| (found / expected - 1.0).abs() < 1e-13));
}

#[test]
fn a_heavy_quark_limit_out_of_reach_is_named() {
    let problem = problem(&thermal(&Lattice::new([4; 4]).unwrap(), 1), Action::new(1.0));
    let solve = |limit: f64| {
        let limits = Limits::default().heavy_quark_tolerance(limit);
        Solver::bicgstab(&problem).solve(&point(problem.lattice()), limits).unwrap_err()
    };
    let message = solve(1e-25).to_string();
    assert!(message.starts_with("stagnation") && message.contains("heavy-quark"), "{message}");
    assert!([0.0, 1.0, f64::NAN].into_iter().all(|bad| matches!(solve(bad), Error::Tolerance(_))));
}

#[test]
fn slices_beyond_the_range_of_f64_are_named_and_left_as_zero() {
    let mass = 1e6;
    let problem = problem(&thermal(&Lattice::new([2, 2, 2, 64]).unwrap(), 3), Action::new(mass));
    let b = point(problem.lattice());
    let found = Solver::bicgstab(&problem).solve(&b, Limits::default()).unwrap();
    assert_eq!(found.unresolved_slices, Vec::from_iter(23..=41));
    let (norms, errors) =
        (found.x.slice_norms(Axis::T), errors_by_slice(&found.x, &series(&problem, mass, &b)));
    for time in 0..64 {
        let is_lost = found.unresolved_slices.contains(&time);
        assert!(if is_lost { norms[time] == 0.0 } else { errors[time] < 1e-4 }, "{time}");
    }
}

#[test]
fn slices_that_vanish_by_symmetry_are_no_failure() {
    let lattice = Lattice::new([2, 2, 2, 12]).unwrap();
    let problem = problem(&equigrid_gauge::GaugeField::unit(&lattice), Action::new(0.5).open());
    // At rest, a free quark with this spin moves only one way in time.
    let b = Field::from_fn(&lattice, 12, |site, out| {
        (out[0], out[6]) = (f64::from(site[3] == 6).into(), f64::from(site[3] == 6).into());
    });
    let model = Multigrid::train(&Recipe::named("fast").unwrap(), &problem, Seed::new(1)).unwrap();
    for solver in
        [Solver::bicgstab(&problem), Solver::cgnr(&problem), Solver::fgmres(&problem, &model)]
    {
        let norms = solver.solve(&b, Limits::default()).unwrap().x.slice_norms(Axis::T);
        assert!(norms[1..6].iter().all(|&norm| norm < 1e-18), "{norms:?}");
        assert!((norms[10] / norms[9] - 1.0 / 2.25).abs() < 1e-4, "{norms:?}");
    }
}

#[test]
fn a_tail_that_runs_out_of_iterations_fails_with_the_solution_so_far() {
    let problem = problem(&thermal(&Lattice::new([2, 2, 2, 64]).unwrap(), 3), Action::new(2.0));
    let (b, limits) = (point(problem.lattice()), Limits::default().max_iterations(9));
    let zero = b.zeros_like();
    let mut error = Solver::bicgstab(&problem).solve_many(&[&zero, &b], limits).unwrap_err();
    assert!(error.to_string().contains("worst time slice"), "{error}");
    let [(1, x), (0, first)] = &error.so_far().unwrap().0[..] else { panic!("{error:?}") };
    assert!(first.norm() == 0.0 && problem.double().applied(x).unwrap().distance(&b) < 1e-8);
}
