//! Operators with time slices that are no part of the system, as on an open lattice.

use equigrid_checked::Error;
use equigrid_dirac::Action;
use equigrid_lattice::{Axis, Direction, Field, Lattice, Seed, Stencil};
use equigrid_linear::{self as linear, C64, Operator, Vector};
use equigrid_multigrid::{Limits, Problem, Solver, heavy_quark_residual};

use crate::{problem, thermal};

const IDLE: [usize; 2] = [0, 7];

fn inside(field: &Field<f64>) -> Field<f64> {
    let mut field = field.clone();
    field.clear_slices(Axis::T, &IDLE);
    field
}

/// `P D P + 1 - P`.
#[derive(Clone)]
struct Cut(Problem);

impl Operator<Field<f64>> for Cut {
    fn apply(&self, x: &Field<f64>, out: &mut Field<f64>) -> Result<(), linear::Error> {
        *out = inside(&self.0.double().applied(&inside(x))?);
        out.combine(C64::ONE, &[(C64::ONE, x), (-C64::ONE, &inside(x))]);
        Ok(())
    }
}

impl Stencil<f64> for Cut {
    fn lattice(&self) -> &Lattice {
        self.0.lattice()
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<f64>,
        out: &mut Field<f64>,
    ) -> Result<(), linear::Error> {
        self.0.double().apply_hop(step, &inside(x), out)?;
        out.clear_slices(Axis::T, &IDLE);
        Ok(())
    }

    fn idle_slices(&self) -> Vec<usize> {
        IDLE.into()
    }
}

#[test]
fn sources_guesses_and_residuals_leave_out_the_idle_slices() {
    let whole = problem(&thermal(&Lattice::new([2, 4, 4, 8]).unwrap(), 1), Action::new(0.0));
    let cut = Problem::from_double(whole.links().clone(), Cut(whole)).unwrap();
    let (solver, b) = (Solver::bicgstab(&cut), Field::random(cut.lattice(), 12, Seed::new(1)));
    let limits = Limits::default().heavy_quark_tolerance(1e-10);
    let found = solver.solve(&b, limits).unwrap();
    assert!(cut.double().applied(&found.x).unwrap().distance(&inside(&b)) <= 1e-8 * b.norm());
    assert!(found.x.distance(&inside(&found.x)) == 0.0 && found.unresolved_slices.is_empty());
    assert!(heavy_quark_residual(&cut, &b, &found.x).unwrap() <= 1e-10);

    let mut edges = b.clone();
    edges.axpy(-C64::ONE, &inside(&b));
    assert!(matches!(solver.solve(&edges, limits), Err(Error::SourceOnEdge(_))));
    edges.axpy(C64::ONE, &found.x);
    let again = solver.solve_many_from(&[&b], &[&edges], limits).unwrap().remove(0);
    assert!(again.iterations == 0 && again.x.distance(&found.x) == 0.0);
}
