use equigrid_dirac::{Action, DomainWall, WilsonClover};
use equigrid_gauge::testing::*;
use equigrid_gauge::{GaugeField, Transformation};
use equigrid_lattice::{Field, Isa, Lattice, Reduced, Seed, Sites};
use equigrid_linear::{C64, Operator, Vector};
use proptest::prelude::*;

use super::{actions, moebius};
use crate::{Moebius, Schur};

fn noise(lattice: &Lattice, action: Action, seed: Seed) -> Field<f64> {
    Field::random(lattice, 12 * action.domain_wall.unwrap().ls, seed)
}

/// `D_W (b psi + c chi) + psi - chi`, site by site but for the Wilson operator.
fn plain(gauge: &GaugeField, action: Action, psi: &Field<f64>) -> Field<f64> {
    let DomainWall { ls, b, c, .. } = action.domain_wall.unwrap();
    let chi = Field::from_fn(psi.lattice(), 12 * ls, |site, chi| {
        let psi = Vec::from_iter(psi.site(site).unwrap());
        for (index, chi) in chi.iter_mut().enumerate() {
            let (s, i) = (index / 12, index % 12);
            let (from, wraps) =
                if i < 6 { ((s + ls - 1) % ls, s == 0) } else { ((s + 1) % ls, s == ls - 1) };
            *chi = psi[12 * from + i] * if wraps { -action.mass } else { 1.0 };
        }
    });
    let mut sum = chi.clone();
    sum.combine(c.into(), &[(b.into(), psi)]);
    let mut image = WilsonClover::new(gauge, action.kernel()).unwrap().applied(&sum).unwrap();
    image.combine(C64::ONE, &[(C64::ONE, psi), (-C64::ONE, &chi)]);
    image
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn every_instruction_set_matches_the_plain_operator(lattice in lattices(), action in actions(), seed in seeds()) {
        let expected = plain(&GaugeField::random(&lattice, seed), action, &noise(&lattice, action, seed));
        for isa in Isa::available() {
            let lattice = lattice.with_isa(isa);
            let (double, x) = (moebius(&GaugeField::random(&lattice, seed), action), noise(&lattice, action, seed));
            check_close(&double.applied(&x)?, &expected, 1e-13)?;
            let single = Moebius::new(&double.kernel.cast::<f32>(), action)?;
            check_close(&single.applied(&x.cast())?.cast(), &expected, 1e-6)?;
        }
    }

    #[test]
    fn the_operator_is_gauge_covariant(lattice in lattices(), action in actions(), seed in seeds()) {
        let (gauge, omega) = (GaugeField::random(&lattice, seed), Transformation::random(&lattice, seed.child(1)));
        let (turned, x) = (moebius(&gauge.transformed(&omega)?, action), noise(&lattice, action, seed));
        check_close(&turned.applied(&omega.apply(&x)?)?, &omega.apply(&moebius(&gauge, action).applied(&x)?)?, 1e-13)?;
    }

    #[test]
    fn both_forms_have_their_adjoint(lattice in prop_oneof![lattices(), even_lattices()], action in actions(), seed in seeds()) {
        let schur = Schur(moebius(&GaugeField::random(&lattice, seed), action));
        let pair = |i| Field::stack(&[0, 1].map(|j| noise(&lattice, action, seed.child(i).child(j))));
        let (x, y) = (pair(1)?, pair(2)?);
        check_adjoint(&schur.0, &x, &y, 1e-13)?;
        check_adjoint(&schur, &x.on(schur.sites()), &y.on(schur.sites()), 1e-13)?;
    }

    #[test]
    fn the_even_odd_form_has_the_residual_of_the_operator(
        lattice in prop_oneof![lattices(), even_lattices()], action in actions(), seed in seeds(),
    ) {
        for isa in Isa::available() {
            let lattice = lattice.with_isa(isa);
            let schur = Schur(moebius(&GaugeField::random(&lattice, seed), action));
            let (b, x) = (noise(&lattice, action, seed.child(1)), noise(&lattice, action, seed.child(2)).on(schur.sites()));
            let (mut reduced, mut whole) = (x.clone(), b.clone());
            schur.residual(Some(&schur.reduce(&b)?), &x, &mut reduced)?;
            whole.axpy(-C64::ONE, &schur.0.applied(&schur.expand(Some(&b), &x)?)?);
            check_close(&schur.full_residual(&reduced)?.on(Sites::All), &whole, 1e-12)?;
        }
    }
}

#[test]
fn ranks_have_their_part_of_the_image() {
    let action = Action::new(0.1).with("domain_wall", "4:1.8:1.5,0.5").unwrap();
    let image = |lattice: &Lattice| {
        let schur = Schur(moebius(&GaugeField::random(lattice, Seed::new(1)), action));
        schur.applied(&noise(lattice, action, Seed::new(2)).on(Sites::Even)).unwrap()
    };
    let whole = image(&Lattice::new([8, 4, 4, 8]).unwrap());
    on_ranks([8, 4, 4, 8], [2, 1, 1, 2], |part| check_part(&image(part), &whole, 1e-13).unwrap())
        .unwrap();
}
