//! The factor on the coarse correction.

use equigrid_checked::Limits;
use equigrid_classical::lattice::{Coordinates, Field, Seed};
use equigrid_classical::{Given, Multigrid, Plan, Problem};
use equigrid_dirac::{Action, WilsonClover};

use crate::thermal;

/// The digits that an iteration gains with the usual factor, and with none.
fn paces(dims: Coordinates) -> [f64; 2] {
    let (dirac, links) =
        WilsonClover::<f64>::with_links(&thermal(dims), Action::new(-0.5)).unwrap();
    let problem = Problem::new(links, dirac.clone(), dirac.cast()).unwrap();
    let (usual, seed) = (Plan::usual(&problem).unwrap(), Seed::new(1));
    let (model, b) = (
        Multigrid::new(&usual, &problem, seed).unwrap(),
        Field::random(problem.lattice(), 12, seed),
    );
    [usual.clone(), Plan { overcorrection: 1.0, ..usual }].map(|plan| {
        let setup = model.setup().around(&plan, problem.links(), problem.single().clone());
        let cycle = setup.unwrap().assemble(&Given::NOTHING, seed).unwrap();
        let found = cycle.solver(&problem, Some(problem.single())).solve(&b, Limits::default());
        found.map(|found| -found.residual.log10() / found.iterations as f64).unwrap()
    })
}

#[test]
fn it_speeds_up_a_large_lattice_and_leaves_a_small_one_alone() {
    let [usual, plain] = paces([16; 4]);
    assert!(usual > 1.02 * plain, "{usual} against {plain}");
    let [usual, plain] = paces([4, 4, 8, 8]);
    assert_eq!(usual, plain);
}
