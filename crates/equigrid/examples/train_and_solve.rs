//! Set up a model once, and solve for a propagator at two masses.

use equigrid::gauge::{GaugeField, HeatBath};
use equigrid::lattice::{Lattice, Seed};
use equigrid::linear::Vector;
use equigrid::{Action, Dirac, Limits, Multigrid, Recipe, Solver, pion_correlator, point_source};

fn main() -> Result<(), equigrid::Error> {
    // A quenched field. `equigrid::io::read_gauge` reads one from a file.
    let lattice = Lattice::new([4, 4, 4, 8])?;
    let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 4, Seed::new(1))?;
    chain.advance(20);

    let light = Dirac::new(chain.field(), Action::new(-0.4))?;
    let mut model = Multigrid::train(&Recipe::named("fast")?, light.problem(), Seed::new(2))?;
    let sources = (0..12).map(|i| point_source(&lattice, i)).collect::<Result<Vec<_>, _>>()?;
    let sources: Vec<_> = sources.iter().collect();

    for mass in [-0.4, -0.2] {
        // Another mass reuses the set-up.
        let dirac = light.with_mass(mass)?;
        model.update(dirac.problem())?;

        let solver = Solver::fgmres(dirac.problem(), &model);
        let solutions = solver.solve_many(&sources, Limits::default())?;
        let correlator = pion_correlator(solutions.iter().map(|solution| &solution.x));
        println!("mass {mass}: {} iterations, pion {correlator:.5?}", solutions[0].iterations);

        for (b, solution) in sources.iter().zip(&solutions) {
            assert!(dirac.apply(&solution.x)?.distance(b) <= 1e-8);
        }
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
