use equigrid_dirac::{Action, EvenOdd, WilsonClover, gamma};
use equigrid_gauge::testing::*;
use equigrid_gauge::{Boundary, GaugeField, Transformation};
use equigrid_lattice::*;
use equigrid_linear::{Adjoint, C64, Operator, Vector};
use proptest::prelude::*;

use crate::plain;

fn actions() -> impl Strategy<Value = Action> {
    let twisted = proptest::array::uniform4(-3.0..3.0)
        .prop_map(|angles: [f64; 4]| Boundary::new(angles.map(C64::cis)).unwrap());
    let boundary = prop_oneof![Just(Boundary::PERIODIC), Just(Boundary::ANTIPERIODIC), twisted];
    (-0.5..1.0, prop_oneof![1 => Just(0.0), 3 => 0.5..1.5], boundary)
        .prop_map(|(mass, csw, boundary)| Action::new(mass).csw(csw).boundary(boundary))
}

fn setting(lattice: &Lattice, action: Action, seed: Seed) -> (GaugeField, WilsonClover<f64>) {
    let gauge = GaugeField::random(lattice, seed.named("links"));
    let dirac = WilsonClover::new(&gauge, action).unwrap();
    (gauge, dirac)
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn every_instruction_set_matches_the_plain_operator(
        lattice in prop_oneof![lattices(), even_lattices()], action in actions(), seed in seeds(),
    ) {
        let x = Field::random(&lattice, 12, seed);
        let expected = plain::apply(&setting(&lattice, action, seed).0, action, &x);
        for isa in Isa::available() {
            let lattice = lattice.with_isa(isa);
            let (x, dirac) = (Field::random(&lattice, 12, seed), setting(&lattice, action, seed).1);
            check_close(&dirac.applied(&x)?, &expected, 1e-14)?;
            check_close(&dirac.cast::<f32>().applied(&x.cast())?.cast(), &expected, 1e-6)?;
        }
    }

    #[test]
    fn the_operator_is_gauge_equivariant(lattice in lattices(), action in actions(), seed in seeds()) {
        let (gauge, dirac) = setting(&lattice, action, seed);
        let (omega, x) = (Transformation::random(&lattice, seed.child(1)), Field::random(&lattice, 12, seed));
        let turned = WilsonClover::<f64>::new(&gauge.transformed(&omega)?, action)?;
        check_close(&turned.applied(&omega.apply(&x)?)?, &omega.apply(&dirac.applied(&x)?)?, 1e-13)?;
    }

    #[test]
    fn the_adjoint_is_gamma5_d_gamma5(lattice in lattices(), action in actions(), seed in seeds()) {
        let dirac = setting(&lattice, action, seed).1;
        let [x, y] = [1, 2].map(|i| Field::random(&lattice, 24, seed.child(i)));
        check_adjoint(&dirac, &x, &y, 1e-14)?;
        let gamma5 = |field: &Field<f64>| gamma::apply(&gamma::gamma5(), field).unwrap();
        check_close(&gamma5(&dirac.applied(&gamma5(&x))?), &dirac.adjoint_applied(&x)?, 1e-14)?;
    }

    #[test]
    fn columns_do_not_mix(lattice in lattices(), action in actions(), seed in seeds()) {
        let (dirac, x) = (setting(&lattice, action, seed).1, Field::random(&lattice, 36, seed));
        check_close(&dirac.applied(&x)?.slice(12..24), &dirac.applied(&x.slice(12..24))?, 0.0)?;
    }

    #[test]
    fn the_hops_add_up_to_the_wilson_operator(lattice in lattices(), seed in seeds()) {
        let dirac = setting(&lattice, Action::new(1.0).csw(0.0), seed).1.with_mass(-4.0)?;
        let x = Field::random(&lattice, 12, seed);
        let (mut sum, mut hop) = (x.zeros_like(), x.zeros_like());
        for direction in Direction::ALL {
            dirac.apply_hop(direction, &x, &mut hop)?;
            sum.axpy(C64::ONE, &hop);
        }
        check_close(&sum, &dirac.applied(&x)?, 1e-14)?;
    }

    #[test]
    fn the_even_odd_form_has_the_same_solution(
        lattice in even_lattices(), action in actions(), seed in seeds(),
    ) {
        let dirac = setting(&lattice, action, seed).1;
        let (schur, x) = (EvenOdd::new(&dirac)?, Field::random(&lattice, 24, seed));
        let (b, even) = (dirac.applied(&x)?, x.on(Sites::Even));
        check_close(&schur.applied(&even)?, &schur.reduce(&b)?, 1e-13)?;
        check_close(&schur.expand(Some(&b), &even)?, &x, 1e-13)?;

        let image = schur.full_residual(&schur.applied(&even)?)?.on(Sites::All);
        check_close(&dirac.applied(&schur.expand(None, &even)?)?, &image, 1e-13)?;

        let y = Field::random_on(&lattice, Sites::Even, 24, seed.child(1));
        check_adjoint(&schur, &even, &y, 1e-14)?;

        let (weight, mut expected, mut found) = (C64::new(0.7, 0.2), schur.applied(&even)?, y.clone());
        expected.combine(-weight, &[(weight, &y), (C64::ONE, &even)]);
        schur.relax(weight, Some(&y), &even, &mut found)?;
        check_close(&found, &expected, 1e-14)?;
    }

    #[test]
    fn free_plane_waves_are_analytic(
        lattice in lattices(), action in actions(), wave in proptest::array::uniform4(0..6_u8),
    ) {
        let momentum = Axis::ALL.map(|mu| {
            let twist = action.boundary.phases()[mu].arg();
            (std::f64::consts::TAU * f64::from(wave[mu]) + twist) / lattice.dims()[mu] as f64
        });
        let x = Field::<f64>::from_fn(&lattice, 12, |site, values| {
            let phase = C64::cis((0..4).map(|mu| momentum[mu] * site[mu] as f64).sum());
            values.iter_mut().zip(1..).for_each(|(value, i)| *value = f64::from(i) * phase);
        });
        let mut expected = x.clone();
        expected.scale((action.mass + momentum.iter().map(|p| 1.0 - p.cos()).sum::<f64>()).into());
        for mu in Axis::ALL {
            expected.axpy(C64::I * momentum[mu].sin(), &gamma::apply(&plain::GAMMA[mu], &x)?);
        }
        let dirac = WilsonClover::new(&GaugeField::unit(&lattice), action)?;
        prop_assert!(dirac.applied(&x)?.distance(&expected) < 1e-13 * x.norm());
    }
}

#[test]
fn ranks_agree_with_one_process() {
    let dims = [8, 4, 6, 8];
    let results = |lattice: &Lattice| {
        let dirac = setting(lattice, Action::new(-0.2), Seed::new(1)).1;
        let x = Field::random(lattice, 24, Seed::new(2));
        let even = EvenOdd::new(&dirac).unwrap().applied(&x.on(Sites::Even));
        [dirac.applied(&x), dirac.adjoint_applied(&x), even].map(Result::unwrap)
    };
    let whole = results(&Lattice::new(dims).unwrap());
    for split in [[2, 1, 1, 1], [1, 2, 1, 1], [1, 1, 2, 1], [1, 1, 1, 4], [2, 1, 1, 2]] {
        let compare = |lattice: &Lattice| {
            for (part, whole) in results(lattice).iter().zip(&whole) {
                check_part(part, whole, 1e-14).unwrap();
            }
        };
        on_ranks(dims, split, compare).unwrap();
    }
}
