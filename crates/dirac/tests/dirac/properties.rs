use equigrid_dirac::{Action, Clover, EvenOdd, Schur, WilsonClover, gamma};
use equigrid_gauge::testing::*;
use equigrid_gauge::{GaugeField, Transformation};
use equigrid_lattice::*;
use equigrid_linear::{Adjoint, C64, Operator, Vector};
use proptest::prelude::*;

use crate::actions::{plain_actions, setting, with_actions};
use crate::plain;

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn every_instruction_set_matches_the_plain_operator(
        (lattice, action) in with_actions(prop_oneof![lattices(), even_lattices()]), seed in seeds(),
    ) {
        let x = Field::random(&lattice, 12, seed);
        let expected = plain::apply(&setting(&lattice, action, seed).0, action, &x);
        for isa in Isa::available() {
            let lattice = lattice.with_isa(isa);
            let (x, dirac) = (Field::random(&lattice, 12, seed), setting(&lattice, action, seed).1);
            check_close(&dirac.applied(&x)?, &expected, 1e-13)?;
            check_close(&dirac.cast::<f32>().applied(&x.cast())?.cast(), &expected, 1e-6)?;
        }
    }

    #[test]
    fn the_operator_is_gauge_equivariant(
        (lattice, action) in with_actions(lattices()), seed in seeds(),
    ) {
        let (gauge, dirac) = setting(&lattice, action, seed);
        let (omega, x) = (Transformation::random(&lattice, seed.child(1)), Field::random(&lattice, 12, seed));
        let turned = WilsonClover::<f64>::new(&gauge.transformed(&omega)?, action)?;
        check_close(&turned.applied(&omega.apply(&x)?)?, &omega.apply(&dirac.applied(&x)?)?, 1e-13)?;
    }

    #[test]
    fn the_adjoint_is_gamma5_d_gamma5_with_the_opposite_twist(
        (lattice, action) in with_actions(lattices()), seed in seeds(),
    ) {
        let dirac = setting(&lattice, action, seed).1;
        let [x, y] = [1, 2].map(|i| Field::random(&lattice, 24, seed.child(i)));
        check_adjoint(&dirac, &x, &y, 1e-14)?;
        let gamma5 = |field: &Field<f64>| gamma::apply(&gamma::gamma5(), field).unwrap();
        let opposite = setting(&lattice, action.other_flavour(), seed).1;
        check_close(&gamma5(&opposite.applied(&gamma5(&x))?), &dirac.adjoint_applied(&x)?, 1e-14)?;
    }

    #[test]
    fn the_schur_operator_is_the_even_odd_one_times_its_site_term_and_gamma5(
        (lattice, action) in with_actions(even_lattices()), shift in -1.0..1.0, seed in seeds(),
    ) {
        let ((gauge, dirac), omega) = (setting(&lattice, action, seed), Transformation::random(&lattice, seed));
        let [x, y] = [1, 2].map(|i| Field::random_on(&lattice, Sites::Even, 12, seed.child(i)));
        let (schur, even_odd) = (Schur::new(&dirac)?.shifted(shift), EvenOdd::new(&dirac)?);
        let mut expected = gamma::apply(&gamma::gamma5(), &even_odd.full_residual(&even_odd.applied(&x)?)?)?;
        expected.axpy(C64::new(0.0, shift), &x);
        check_close(&schur.applied(&x)?, &expected, 1e-13)?;
        check_adjoint(&schur, &x, &y, 1e-14)?;
        let turn = |x: &Field<f64>| omega.apply(&x.on(Sites::All)).unwrap().on(Sites::Even);
        let turned = Schur::new(&WilsonClover::new(&gauge.transformed(&omega)?, action)?)?.shifted(shift);
        check_close(&turned.applied(&turn(&x))?, &turn(&expected), 1e-13)?;
    }

    #[test]
    fn columns_do_not_mix(
        (lattice, action) in with_actions(lattices()), seed in seeds(),
    ) {
        let (dirac, x) = (setting(&lattice, action, seed).1, Field::random(&lattice, 36, seed));
        check_close(&dirac.applied(&x)?.slice(12..24), &dirac.applied(&x.slice(12..24))?, 0.0)?;
    }

    #[test]
    fn another_mass_gives_the_operator_of_that_mass(
        (lattice, action) in with_actions(lattices()), mass in -0.5..1.0, seed in seeds(),
    ) {
        let (dirac, x) = (setting(&lattice, action, seed).1, Field::random(&lattice, 12, seed));
        let mut other = action;
        other.mass = mass;
        let expected = setting(&lattice, other, seed).1;
        check_close(&dirac.with_mass(mass)?.applied(&x)?, &expected.applied(&x)?, 0.0)?;
        let single = dirac.cast::<f32>().with_mass(mass)?;
        check_close(&single.applied(&x.cast())?, &expected.cast().applied(&x.cast())?, 0.0)?;
    }

    #[test]
    fn a_field_with_zero_time_links_is_open_and_nothing_crosses_its_edges(
        (lattice, action) in with_actions(lattices()).prop_filter("open", |(_, action)| action.open),
        seed in seeds(),
    ) {
        let ((gauge, flagged), mut closed) = (setting(&lattice, action, seed), action);
        closed.open = false;
        let (dirac, links) = WilsonClover::<f64>::with_links(&gauge.opened(), closed)?;
        prop_assert_eq!(dirac.action(), action);
        prop_assert_eq!(links.to_vec(), action.links(&gauge)?.to_vec());

        let (edges, mut x) = (dirac.idle_slices(), Field::random(&lattice, 12, seed));
        prop_assert_eq!(&edges, &[0, lattice.dims()[3] - 1]);
        let mut image = flagged.applied(&x)?;
        prop_assert!(image.slice_norms(Axis::T).iter().all(|&norm| norm > 0.0));
        [&mut x, &mut image].into_iter().for_each(|field| field.clear_slices(Axis::T, &edges));
        check_close(&dirac.applied(&x)?, &image, 0.0)?;
    }

    #[test]
    fn the_hops_add_up_to_the_wilson_operator(
        (lattice, action) in with_actions(lattices()), seed in seeds(),
    ) {
        let action = action.cs_ct(0.0, 0.0).cf(1.0).mu(0.0).rho(0.0).clover(Clover::Linear);
        let dirac = setting(&lattice, action, seed).1.with_mass(-1.0 - 3.0 * action.nu / action.xi0)?;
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
        (lattice, action) in with_actions(even_lattices()), seed in seeds(),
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
        lattice in lattices(), action in plain_actions(), wave in proptest::array::uniform4(0..6_u8),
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

fn check_splits(action: Action, dims: Coordinates, splits: &[Coordinates]) {
    let results = |lattice: &Lattice| {
        let dirac = setting(lattice, action, Seed::new(1)).1;
        let x = Field::random(lattice, 24, Seed::new(2));
        let (schur, even) = (EvenOdd::new(&dirac).unwrap(), x.on(Sites::Even));
        [
            dirac.applied(&x),
            dirac.adjoint_applied(&x),
            schur.applied(&even),
            schur.adjoint_applied(&even),
        ]
        .map(Result::unwrap)
    };
    let whole = results(&Lattice::new(dims).unwrap());
    for &split in splits {
        let compare = |lattice: &Lattice| {
            for (part, whole) in results(lattice).iter().zip(&whole) {
                check_part(part, whole, 1e-14).unwrap();
            }
        };
        on_ranks(dims, split, compare).unwrap();
    }
}

#[test]
fn ranks_agree_with_one_process() {
    let splits = [[2, 1, 1, 1], [1, 2, 1, 1], [1, 1, 2, 1], [1, 1, 1, 4], [2, 1, 1, 2]];
    check_splits(Action::new(-0.2), [8, 4, 6, 8], &splits);
}

#[test]
fn ranks_agree_on_an_action_with_every_option() {
    let hyp = Action::new(-0.2).smear("hyp:1:0.75,0.6,0.3".parse().unwrap());
    let action =
        hyp.open().cf(1.3).mu(0.1).rho(0.2).anisotropy(2.0, 1.2).clover(Clover::Exponential);
    check_splits(action, [4, 4, 4, 8], &[[1, 1, 1, 2], [2, 1, 1, 4]]);
}
