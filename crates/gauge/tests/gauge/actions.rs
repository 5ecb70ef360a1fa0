//! Gauge actions, and the chain rule.

use equigrid_gauge::testing::{check_force, config, seeds};
use equigrid_gauge::{
    Axis, Direction, Error, GaugeAction, GaugeField, Gradient, Loops, Path, Smearing,
};
use equigrid_lattice::{Field, Lattice, matrix};
use equigrid_linear::{C64, Vector};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{assert_refused, fields_and_transformations, hot_fields};

/// The sum of `Re Tr` over the loops of `width` by `height` links, with the weights of an open field.
fn plain_sum(field: &GaugeField, [width, height]: [usize; 2], is_open: bool) -> f64 {
    let (lattice, mut sum) = (field.lattice(), 0.0);
    for (mu, nu) in Axis::ALL
        .into_iter()
        .flat_map(|mu| Axis::ALL.map(|nu| (mu, nu)))
        .filter(|(mu, nu)| mu != nu)
    {
        let sides = [(Direction::forward(mu), width), (Direction::forward(nu), height)];
        let around = sides.into_iter().chain(sides.map(|(step, length)| (step.opposite(), length)));
        let loops =
            field.path_product(&Path::new(around.flat_map(|(step, length)| vec![step; length])));
        for site in lattice.local_sites() {
            let is_edge = is_open
                && mu != Axis::T
                && nu != Axis::T
                && [0, lattice.dims()[3] - 1].contains(&site[3]);
            sum += loops.site(site).unwrap().step_by(4).sum::<C64>().re
                / if is_edge { 2.0 } else { 1.0 };
        }
    }
    if width == height { sum / 2.0 } else { sum }
}

fn actions() -> impl Strategy<Value = GaugeAction> {
    (1.0..6.0, select(&Loops::ALL[..])).prop_map(|(beta, loops)| GaugeAction { beta, loops })
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn an_action_is_its_loops_and_gauge_invariant((field, omega) in fields_and_transformations(), action in actions(), opens: bool) {
        let is_open = opens && field.lattice().dims()[3] > 2;
        let (field, [c0, c1]) = (if is_open { field.opened() } else { field }, action.loops.weights());
        let loops = c0 * plain_sum(&field, [1, 1], is_open) + c1 * plain_sum(&field, [2, 1], is_open);
        prop_assert!((action.of(&field) + action.beta / 3.0 * loops).abs() < 1e-9);
        prop_assert!((action.of(&field.transformed(&omega)?) - action.of(&field)).abs() < 1e-9);
    }

    #[test]
    fn its_force_is_its_gradient(field in hot_fields(), action in actions(), opens: bool, seed in seeds()) {
        let field = if opens && field.lattice().dims()[3] > 2 { field.opened() } else { field };
        check_force((&field, seed), |moved| Ok(action.of(moved)), |momenta, time| action.kick(momenta, &field, time))?;
    }

    #[test]
    fn a_gradient_passes_through_the_field_strength_and_stout_links(
        field in hot_fields(), text in select(&["stout:1:0.1", "stout:1:0.5", "stout3d:1:0.14"][..]), seed in seeds(),
    ) {
        let (lattice, smearing, (mu, nu)) = (field.lattice(), text.parse::<Smearing>()?, (Axis::Y, Axis::T));
        let mut weights = Field::random(lattice, 9, seed.child(1));
        weights.axpy(-C64::ONE, &matrix::adjoint(&weights)?);
        let fat = |thin: &GaugeField| thin.smeared(smearing, Default::default());
        let mut gradient = Gradient::zeros(lattice);
        gradient.add_field_strength(&fat(&field)?, (mu, nu), &weights)?;
        let gradient = gradient.before_stout(&field, smearing)?;
        let action = |moved: &GaugeField| Ok::<_, Error>(weights.dot(&fat(moved)?.field_strength(mu, nu)).re);
        check_force((&field, seed), action, |momenta, time| momenta.kick(&field, &gradient, time))?;
    }
}

#[test]
fn a_smearing_without_a_force_is_refused() {
    let step = |text: &str| text.parse::<Smearing>().unwrap().stout_step();
    assert_refused(step("hyp:1:0.75,0.6,0.3"), "has no force");
    assert_refused(step("stout:1:0.6"), "at most 0.5");
    let outside = GaugeField::unit(&Lattice::new([2; 4]).unwrap())
        .with_boundary(equigrid_gauge::Boundary::ANTIPERIODIC);
    assert_refused(outside.reunitarised(), "SU(3)");
}
