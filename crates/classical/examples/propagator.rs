//! A propagator at two masses, with nothing but this crate and `equigrid-dirac`.

use equigrid_classical::checked::{Policy, Strategy};
use equigrid_classical::gauge::{GaugeField, HeatBath};
use equigrid_classical::lattice::{Field, Lattice, Seed};
use equigrid_classical::linear::{C64, Operator, Vector};
use equigrid_classical::{Limits, Multigrid, Plan, Problem};
use equigrid_dirac::{Action, SPINOR, WilsonClover};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn problem(gauge: &GaugeField, mass: f64) -> Result<Problem> {
    let (dirac, links) = WilsonClover::<f64>::with_links(gauge, Action::new(mass))?;
    Ok(Problem::new(links, dirac.clone(), dirac.cast())?)
}

#[cfg_attr(test, test)]
fn main() -> Result<()> {
    let lattice = Lattice::new([4, 4, 4, 8])?;
    let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 4, Seed::new(1))?;
    chain.advance(20);
    let sources = Vec::from_iter((0..SPINOR).map(|component| {
        let mut source = Field::zeros(&lattice, SPINOR);
        source.set_site(
            [0; 4],
            &Vec::from_iter((0..SPINOR).map(|i| C64::from(f64::from(i == component)))),
        );
        source
    }));

    let light = problem(chain.field(), -0.5)?;
    let model = Multigrid::new(&Plan::usual(&light)?, &light, Seed::new(2))?;
    let mut policy = Policy::new(&light, Strategy::ModelFirst).with_model(model);
    for mass in [-0.5, -0.3] {
        // Another mass reuses the set-up.
        let problem = problem(chain.field(), mass)?;
        policy.update(&problem);
        let solutions = policy.solve(&Vec::from_iter(&sources), &[], Limits::default())?.solutions;
        println!("mass {mass}: {} iterations", solutions[0].iterations);
        for (b, solution) in sources.iter().zip(&solutions) {
            assert!(
                solution.iterations < 20
                    && problem.double().applied(&solution.x)?.distance(b) < 1e-8
            );
        }
    }
    Ok(())
}
