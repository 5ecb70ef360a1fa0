//! One set-up for several masses.

use std::sync::Arc;

use equigrid_classical::lattice::testing::check_close;
use equigrid_classical::lattice::{Field, Seed};
use equigrid_classical::linear::{C64, Operator};
use equigrid_classical::plan::Coarsening;
use equigrid_classical::{Multigrid, Plan, Problem};
use equigrid_dirac::{Action, WilsonClover};

use crate::thermal;

#[test]
fn shifted_coarse_operators_are_the_galerkin_operators_of_the_shifted_one() {
    let (dirac, links) =
        WilsonClover::<f64>::with_links(&thermal([4, 4, 4, 8]), Action::new(-0.3)).unwrap();
    let problem = Problem::new(links, dirac.clone(), dirac.cast()).unwrap();
    let coarsenings = vec![Coarsening { block: [2; 4], ..Coarsening::FINE }, Coarsening::LOWER];
    let plan = Plan { coarsenings, ..Plan::STEPS };
    let model = Multigrid::new(&plan, &problem, Seed::new(1)).unwrap();
    let other =
        Arc::new(dirac.with_mass(-0.1).unwrap().with_twist(0.3, 0.0).unwrap().cast::<f32>());
    let found = model.setup().shifted(other.clone(), C64::new(0.2, 0.3)).unwrap();
    let expected = model.setup().around(&plan, problem.links(), other).unwrap();
    assert_eq!(found.systems().len(), 3);
    for (found, expected) in found.systems().iter().zip(expected.systems()) {
        let x = Field::random(found.lattice(), found.components(), Seed::new(2));
        let [found, expected] = [found, expected].map(|own| own.operator().applied(&x).unwrap());
        check_close(&found, &expected, 1e-5).unwrap();
    }
}
