use equigrid_dirac::Action;
use equigrid_dirac::testing::with_actions;
use equigrid_gauge::testing::*;
use equigrid_gauge::{GaugeField, Transformation};
use equigrid_gpu::{Card, Gpu, Operator, Watch};
use equigrid_lattice::{Direction, Field, Lattice, Real, Reduced, Seed, Sites, Stencil};
use equigrid_linear::{C64, Vector};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use crate::{card, down, problems, up};

const WEIGHTS: [C64; 3] = [C64::new(0.7, 0.2), C64::new(0.9, -0.3), C64::ONE];

/// Every method of both, on the vectors `x` and `b`.
pub(crate) fn stencils_agree<T: Real>(
    card: &Card,
    (found, expected): (&dyn Stencil<Gpu<T>>, &dyn Stencil<T>),
    [x, b]: [&Field<T>; 2],
    tolerance: f64,
) -> TestCaseResult {
    let there = up(card, x);
    check_close(&down(card, found.applied(&there)?), &expected.applied(x)?, tolerance)?;
    for step in Direction::ALL {
        let (mut image, mut wanted) = (there.scratch_like(), x.scratch_like());
        found.apply_hop(step, &there, &mut image)?;
        expected.apply_hop(step, x, &mut wanted)?;
        check_close(&down(card, image), &wanted, tolerance)?;
    }
    let (found, expected) = (found.even_odd(), expected.even_odd());
    card.check()?;
    prop_assert_eq!(found.is_some(), expected.is_some());
    let Some((found, expected)) = found.zip(expected) else { return Ok(()) };
    let even = [x, b].map(|field| field.on(Sites::Even));
    let found = images(&*found, &up(card, b), even.each_ref().map(|field| up(card, field)))?;
    for (found, expected) in found.into_iter().zip(images(&*expected, b, even)?) {
        check_close(&down(card, found), &expected, 10.0 * tolerance)?;
    }
    Ok(())
}

fn images<S: equigrid_lattice::Space>(
    form: &dyn Reduced<S>,
    whole: &S::Vector,
    [x, b]: [S::Vector; 2],
) -> Result<Vec<S::Vector>, equigrid_linear::Error> {
    let mut all = vec![form.applied(&x)?, form.reduce(whole)?, form.full_residual(&x)?];
    for (whole, b) in [(Some(whole), Some(&b)), (None, None)] {
        let [mut residual, mut relaxed] = [x.scratch_like(), x.scratch_like()];
        form.residual(b, &x, &mut residual)?;
        form.relax(WEIGHTS[0], b, &x, &mut relaxed)?;
        all.extend([form.expand(whole, &x)?, residual, relaxed]);
    }
    let mut corrected = x;
    form.correct(&WEIGHTS, &b, &mut corrected)?;
    all.push(corrected);
    Ok(all)
}

fn operators_agree(
    gauge: &GaugeField,
    action: Action,
    columns: usize,
    seed: Seed,
) -> TestCaseResult {
    let card = card(Watch::Races);
    let [host, problem] = problems(&card, gauge, action);
    let on_card = Operator::of(&problem).unwrap().stencils();
    let [x, b] = [1, 2].map(|i| Field::<f64>::random(gauge.lattice(), 12 * columns, seed.child(i)));
    stencils_agree(&card, (&*on_card.double, &**host.double()), [&x, &b], 1e-14)?;
    stencils_agree(&card, (&*on_card.single, &**host.single()), [&x.cast(), &b.cast()], 1e-6)?;
    check_adjoint(on_card.double.adjoint().unwrap(), &up(&card, &x), &up(&card, &b), 1e-14)
}

/// Three steps of the smoother in 16 bits from zero, if the operator has that form.
fn rough_correction(
    card: &Card,
    gauge: &GaugeField,
    action: Action,
    b: &Field<f32>,
) -> Option<Field<f32>> {
    let [_, problem] = problems(card, gauge, action);
    let rough = Operator::of(&problem)?.stencils().single.even_odd()?.rough()?;
    let b = up(card, &b.on(Sites::Even));
    let mut x = b.zeros_like();
    rough.correct(&WEIGHTS, &b, &mut x).unwrap();
    Some(down(card, x))
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn every_action_is_the_cpus(
        (lattice, action) in with_actions(prop_oneof![lattices(), even_lattices()]),
        columns in 1..3_usize, seed in seeds(),
    ) {
        operators_agree(&GaugeField::random(&lattice, seed), action, columns, seed)?;
    }

    #[test]
    fn sixteen_bits_keep_two_digits_in_any_gauge_and_at_any_scale(
        (lattice, action) in with_actions(even_lattices()), seed in seeds(),
    ) {
        let (card, gauge) = (card(Watch::Races), GaugeField::random(&lattice, seed));
        let mut b = Field::<f64>::random(&lattice, 24, seed.child(1));
        b.scale(1e-12.into());
        let (even, mut expected) = (b.on(Sites::Even), Field::zeros_on(&lattice, Sites::Even, 24));
        let [host, _] = problems(&card, &gauge, action);
        host.double().even_odd().unwrap().correct(&WEIGHTS, &even, &mut expected)?;

        let omega = Transformation::random(&lattice, seed.child(2));
        let found = rough_correction(&card, &gauge.transformed(&omega)?, action, &omega.apply(&b)?.cast());
        let (found, expected) = (found.unwrap().on(Sites::All).cast(), omega.apply(&expected.on(Sites::All))?);
        check_close(&found, &expected, 1e-2)?;
        prop_assert!(found.distance(&expected) > 1e-4 * expected.norm());
    }
}

#[test]
fn links_outside_the_group_keep_their_third_rows() {
    let (lattice, seed) = (Lattice::new([4, 2, 4, 4]).unwrap(), Seed::new(1));
    let action = Action::new(0.2).accept_links(true);
    for (error, has_rough_twin) in [(1e-4, true), (0.3, false)] {
        let mut links = GaugeField::random(&lattice, seed).to_vec();
        links[9 * 301 + 7] += error;
        let gauge = GaugeField::from_slice(&lattice, &links).unwrap();
        operators_agree(&gauge, action, 1, seed).unwrap();
        let rough = rough_correction(
            &card(Watch::Races),
            &gauge,
            action,
            &Field::random(&lattice, 12, seed),
        );
        assert_eq!(rough.is_some(), has_rough_twin);
    }
}

#[test]
fn a_singular_site_term_has_no_even_odd_form() {
    let gauge = GaugeField::unit(&Lattice::new([2; 4]).unwrap());
    for csw in [0.0, 1.0] {
        let [_, problem] = problems(&card(Watch::Races), &gauge, Action::new(-4.0).csw(csw));
        assert!(Operator::of(&problem).unwrap().stencils().single.even_odd().is_none());
    }
}
