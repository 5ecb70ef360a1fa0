//! The multigrid around an operator of your own: Wilson fermions with a twisted mass.

use equigrid::dirac::gamma::{self, gamma, gamma5};
use equigrid::gauge::{Boundary, GaugeField, HeatBath};
use equigrid::lattice::{Direction, Field, Lattice, Seed, Stencil};
use equigrid::layers::Links;
use equigrid::linear::{C64, Error, Operator, Vector};
use equigrid::multigrid::Problem;
use equigrid::{Limits, Multigrid, Recipe, Solver};

/// `D = 4 + m + i mu gamma_5 + the eight hops`.
#[derive(Clone)]
struct TwistedMass {
    links: Links<f64>,
    mass: f64,
    mu: f64,
}

impl Operator<Field<f64>> for TwistedMass {
    fn apply(&self, x: &Field<f64>, out: &mut Field<f64>) -> Result<(), Error> {
        let mut term = gamma::apply(&gamma5(), x)?;
        out.combine(C64::ZERO, &[((4.0 + self.mass).into(), x), (C64::I * self.mu, &term)]);
        for step in Direction::ALL {
            self.apply_hop(step, x, &mut term)?;
            out.axpy(C64::ONE, &term);
        }
        Ok(())
    }
}

// The coarse operator is built from the single hops.
impl Stencil<f64> for TwistedMass {
    fn lattice(&self) -> &Lattice {
        self.links.lattice()
    }

    /// `-1/2 (1 -+ gamma_mu)` times the neighbour's value, carried here.
    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<f64>,
        out: &mut Field<f64>,
    ) -> Result<(), Error> {
        let carried = self.links.hop(step, x)?;
        *out = gamma::apply(&gamma(step.axis()), &carried)?;
        let half = if step.is_forward() { 0.5 } else { -0.5 };
        out.combine(half.into(), &[((-0.5).into(), &carried)]);
        Ok(())
    }
}

fn main() -> Result<(), equigrid::Error> {
    let lattice = Lattice::new([4, 4, 4, 8])?;
    let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 4, Seed::new(1))?;
    chain.advance(20);
    let gauge = chain.field().with_boundary(Boundary::ANTIPERIODIC);

    let operator = TwistedMass { links: Links::from_gauge(&gauge), mass: -0.8, mu: 0.02 };
    let problem = Problem::from_double(gauge, operator.clone())?;
    let model = Multigrid::train(&Recipe::named("fast")?, &problem, Seed::new(2))?;

    let b = Field::random(&lattice, 12, Seed::new(3));
    let solution = Solver::fgmres(&problem, &model).solve(&b, Limits::default())?;
    let plain = Solver::bicgstab(&problem).solve(&b, Limits::default())?;
    println!("{} iterations; BiCGStab needs {}", solution.iterations, plain.iterations);

    assert!(operator.applied(&solution.x)?.distance(&b) <= 1e-8 * b.norm());
    assert!(3 * solution.iterations < plain.iterations);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
