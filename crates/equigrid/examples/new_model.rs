//! A new model from layers: trained on one gauge field, and used on another of another size.

use equigrid::Action;
use equigrid::autodiff::{Parameters, Schedule, train};
use equigrid::dirac::WilsonClover;
use equigrid::gauge::{GaugeField, HeatBath, Path};
use equigrid::lattice::{Coordinates, Direction, Field, Lattice, Seed};
use equigrid::layers::{Convolution, Links, Shape};
use equigrid::linear::{Operator, Vector, from_fn};
use equigrid::solvers::Fgmres;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The operator on a new quenched field, and its links for the layers.
fn quenched(dims: Coordinates, seed: u64) -> Result<(WilsonClover<f64>, Links<f64>)> {
    let mut chain = HeatBath::new(GaugeField::unit(&Lattice::new(dims)?), 6.0, 4, Seed::new(seed))?;
    chain.advance(20);
    let (gauge, action) = (chain.field(), Action::new(-0.2));
    Ok((WilsonClover::new(gauge, action)?, Links::from_gauge(&action.links(gauge)?)))
}

fn main() -> Result<()> {
    // Three PTC layers, whose paths are the empty one and straight hops of 1, 2 and 4 sites.
    let (dirac, links) = quenched([4, 4, 4, 8], 1)?;
    let mut weights = Parameters::new();
    let mut layers = Vec::new();
    for length in [1, 2, 4] {
        let hops = Direction::ALL.map(|step| Path::straight(step, length));
        let shape = Shape::new([Path::default()].into_iter().chain(hops));
        layers.push(Convolution::ptc(&mut weights, &format!("hops of {length}"), &links, &shape)?);
    }

    // Minimise |M D v - v|^2 on random vectors. The tape finds the gradients.
    let curve = train(&mut weights, Schedule::new(150, 0.03).decay(0.1), |step, tape| {
        let v = Field::random(links.lattice(), 12, Seed::new(2).child(step as u64));
        let (b, v) = (tape.constant(dirac.applied(&v)?), tape.constant(v));
        let guess = layers.iter().try_fold(b, |x, layer| layer.forward(tape, x))?;
        tape.distance_sqr(guess, v)
    })?;
    println!("the cost fell from {:.0} to {:.0}", curve[0], curve[curve.len() - 1]);

    // The weights are gauge invariant and shared by all sites, so any other links will do.
    let (dirac, links) = quenched([4, 4, 8, 8], 3)?;
    let layers: Vec<_> = layers.iter().map(|layer| layer.with_links(&links)).collect();
    let model = from_fn(|b: &Field<f64>, out: &mut Field<f64>| {
        *out =
            weights.evaluate(b, |tape, b| layers.iter().try_fold(b, |x, l| l.forward(tape, x)))?;
        Ok(())
    });

    let b = Field::random(links.lattice(), 12, Seed::new(4));
    let mut x = b.zeros_like();
    let without = Fgmres::new().solve_from_zero(&dirac, None, &b, &mut x)?.iterations;
    let with = Fgmres::new().solve_from_zero(&dirac, Some(&model), &b, &mut x)?.iterations;
    println!("on another field: {with} iterations with the model, {without} without");

    assert!(dirac.applied(&x)?.distance(&b) <= 1e-8 * b.norm());
    assert!(3 * with < 2 * without);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
