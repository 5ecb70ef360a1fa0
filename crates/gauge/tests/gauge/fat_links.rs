//! 3D stout, APE and HYP smearing, and the two projections.

use equigrid_gauge::testing::config;
use equigrid_gauge::{Axis, Boundary, Direction, GaugeField, Projection, Smearing};
use equigrid_lattice::{Coordinates, Lattice, Seed};
use equigrid_linear::C64;
use proptest::prelude::*;
use proptest::sample::select;

use crate::plain::{Links, Matrix, gauge_field};
use crate::{assert_refused, check_links, fields_and_transformations, hot_fields};

const SPACE: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];
const TEXTS: [&str; 4] = ["stout:2:0.125", "stout3d:2:0.14", "ape3d:2:0.5", "hyp:1:0.75,0.6,0.3"];

fn projections() -> impl Strategy<Value = Projection> {
    select(&[Projection::Trace, Projection::Polar][..])
}

fn smearings() -> impl Strategy<Value = Smearing> {
    select(&TEXTS[..]).prop_map(|text| text.parse().unwrap())
}

fn hot() -> GaugeField {
    GaugeField::random(&Lattice::new([2, 4, 2, 3]).unwrap(), Seed::new(1))
}

fn scalar(value: C64) -> Matrix {
    Matrix::diagonal([value; 3])
}

fn determinant(m: Matrix) -> C64 {
    let [a, b, c] = [m, m * m, m * m * m].map(Matrix::trace);
    (a * a * a - 3.0 * a * b + 2.0 * c) / 6.0
}

/// By the Newton-Schulz iteration.
fn plain_polar(w: Matrix) -> Matrix {
    let start = w * (1.0 / (w * w.adjoint()).trace().re.sqrt());
    let unitary = (0..40).fold(start, |u, _| u * 1.5 - u * u.adjoint() * u * 0.5);
    scalar(C64::cis(-determinant(unitary).arg() / 3.0)) * unitary
}

/// The two staples that step aside along `nu`, of the links that `link(site, axis)` gives.
fn staples(
    dims: Coordinates,
    site: Coordinates,
    (mu, nu): (Axis, Axis),
    link: impl Fn(Coordinates, Axis) -> Matrix,
) -> Matrix {
    let ahead = |site, axis| Direction::forward(axis).step(site, dims);
    let below = Direction::backward(nu).step(site, dims);
    link(site, nu) * link(ahead(site, nu), mu) * link(ahead(site, mu), nu).adjoint()
        + link(below, nu).adjoint() * link(below, mu) * link(ahead(below, mu), nu)
}

fn spatial_staples(field: &GaugeField, links: &Links, site: Coordinates, mu: Axis) -> Matrix {
    let plane = |nu| staples(field.lattice().dims(), site, (mu, nu), |x, axis| links.get(x, axis));
    SPACE.into_iter().filter(|&nu| nu != mu).map(plane).fold(Matrix::default(), |a, b| a + b)
}

/// The HYP link along `mu` that avoids the `barred` axes, with the polar projection.
fn hyp_link(
    thin: &Links,
    dims: Coordinates,
    site: Coordinates,
    mu: Axis,
    barred: &[Axis],
) -> Matrix {
    let Some(alpha) = [0.75, 0.6, 0.3].get(barred.len()) else { return thin.get(site, mu) };
    let free = Axis::ALL.into_iter().filter(|nu| *nu != mu && !barred.contains(nu));
    let weight = alpha / (2 * free.clone().count()) as f64;
    plain_polar(free.fold(thin.get(site, mu) * (1.0 - alpha), |sum, nu| {
        let below = |x, axis| {
            hyp_link(thin, dims, x, axis, &[barred, &[if axis == mu { nu } else { mu }]].concat())
        };
        sum + staples(dims, site, (mu, nu), below) * weight
    }))
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn spatial_stout_and_ape_match_their_plain_steps(field in hot_fields(), weight in 0.1..0.9_f64) {
        let thin = Links::new(&field);
        let plain = |step: &(dyn Fn(Matrix, Matrix) -> Matrix + Sync)| {
            gauge_field(field.lattice(), |site, mu| match mu {
                Axis::T => thin.get(site, mu),
                _ => step(thin.get(site, mu), spatial_staples(&field, &thin, site, mu)),
            })
        };
        let smeared = |smearing| field.smeared(smearing, Projection::Polar).unwrap();
        let stout = plain(&|u, s| (s * u.adjoint() * weight).traceless_antihermitian().exp() * u);
        check_links(&smeared(Smearing::Stout3d { steps: 1, rho: weight }), &stout, 1e-13)?;
        let ape = plain(&|u, s| plain_polar(u * (1.0 - weight) + s * (weight / 4.0)));
        check_links(&smeared(Smearing::Ape3d { steps: 1, alpha: weight }), &ape, 1e-13)?;
    }

    #[test]
    fn the_trace_projection_finds_the_largest_trace(field in hot_fields()) {
        let smeared = field.smeared(Smearing::Ape3d { steps: 1, alpha: 0.8 }, Projection::Trace)?;
        let (thin, fat) = (Links::new(&field), Links::new(&smeared));
        for (site, mu) in field.lattice().local_sites().flat_map(|site| SPACE.map(|mu| (site, mu))) {
            let w = (thin.get(site, mu) + spatial_staples(&field, &thin, site, mu)) * 0.2;
            let slope = (fat.get(site, mu) * w.adjoint()).traceless_antihermitian();
            prop_assert!((slope * slope).trace().norm() < 1e-26);
            // Each other local maximum lies beside a centre element times the polar projection.
            let trace = |v: Matrix| (v * w.adjoint()).trace().re;
            for third in [0.0, 1.0, 2.0] {
                let start = scalar(C64::cis(third * std::f64::consts::TAU / 3.0)) * plain_polar(w);
                let climb = |v: Matrix, _| (w * v.adjoint()).traceless_antihermitian().exp() * v;
                prop_assert!(trace(fat.get(site, mu)) > trace((0..4).fold(start, climb)) - 1e-12);
            }
        }
    }

    #[test]
    fn smeared_links_are_covariant_and_in_su3(
        (field, omega) in fields_and_transformations(), smearing in smearings(), projection in projections(),
    ) {
        let smeared = field.smeared(smearing, projection)?;
        let report = smeared.inspect();
        prop_assert!(report.outside_su3 == 0 && report.unitarity_error < 1e-13, "{report:?}");
        let change = |field: &GaugeField| {
            field.transformed(&omega).unwrap().with_boundary(Boundary::ANTIPERIODIC)
        };
        check_links(&change(&field).smeared(smearing, projection)?, &change(&smeared), 1e-11)?;
    }

    #[test]
    fn an_open_field_stays_open_and_a_cold_one_cold(smearing in smearings(), projection in projections()) {
        let report = hot().opened().smeared(smearing, projection)?.inspect();
        prop_assert_eq!((report.open_boundary, report.outside_su3), (Some(Axis::T), 16));
        let cold = GaugeField::unit(hot().lattice());
        check_links(&cold.smeared(smearing, projection)?, &cold, 1e-15)?;
    }
}

#[test]
fn hyp_matches_its_recursive_definition() {
    let (field, thin) = (hot(), Links::new(&hot()));
    let dims = field.lattice().dims();
    let expected = gauge_field(field.lattice(), |site, mu| hyp_link(&thin, dims, site, mu, &[]));
    let found = field.smeared(TEXTS[3].parse().unwrap(), Projection::Polar).unwrap();
    check_links(&found, &expected, 1e-12).unwrap();
}

#[test]
fn smearings_print_as_they_parse_and_bad_ones_are_named() {
    for text in TEXTS {
        assert_eq!(text.parse::<Smearing>().unwrap().to_string(), text);
    }
    for text in
        ["", "stout", "stout:1", "stout:-1:0.1", "hyp:1:0.5", "wilson:1:0.1", "stout:1:0.1:2"]
    {
        assert_refused(text.parse::<Smearing>(), "stout:N:RHO");
    }
    assert_refused("stout3d:1:nan".parse::<Smearing>(), "stout weight");
    assert_refused("hyp:1:0.75,6,0.3".parse::<Smearing>(), "HYP weight must be between 0 and 1");
    assert_refused(
        hot().smeared(Smearing::Ape3d { steps: 1, alpha: 2.5 }, Projection::Trace),
        "APE weight",
    );
    assert_eq!("Polar".parse::<Projection>().unwrap().to_string(), "polar");
    assert_refused("svd".parse::<Projection>(), "trace or polar");
}
