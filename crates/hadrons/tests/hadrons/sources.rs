//! Shapes, momenta, noise and smearing.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use equigrid_gauge::testing::*;
use equigrid_gauge::{GaugeField, Transformation};
use equigrid_hadrons::{Error, Momentum, QuarkSmearing, Shape, Sources, Wuppertal};
use equigrid_lattice::{Axis, Field, Lattice, Seed};
use equigrid_linear::{C64, Vector};
use proptest::prelude::*;

use crate::plain;

fn sources(lattice: &Lattice, shape: &str) -> Sources {
    Sources::new(lattice, shape.parse().unwrap(), false).unwrap()
}

fn smearing(links: &GaugeField, steps: usize, alpha: f64) -> QuarkSmearing {
    QuarkSmearing::new(links, Wuppertal::new(steps, alpha).unwrap())
}

#[track_caller]
pub(crate) fn assert_says<T: Debug>(result: Result<T, Error>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} in {message}");
}

#[track_caller]
fn assert_text<T: FromStr<Err = Error> + Display + Debug>(good: &[&str], bad: &[&str]) {
    good.iter().for_each(|&text| assert_eq!(text.parse::<T>().unwrap().to_string(), text));
    bad.iter().for_each(|&text| assert_says(text.parse::<T>(), &["expected", text]));
}

#[test]
fn settings_print_as_they_parse_and_mistakes_are_quoted() {
    assert_text::<Shape>(
        &["point", "point:1,2,3,4", "wall:0", "z2:5", "z4:63"],
        &["", "wall", "wall:-1", "wall:1,2", "point:1,2,3", "point:1,2,3,4,5", "z3:1", "z2:1.5"],
    );
    assert_text::<Momentum>(&["0,0,0", "1,-2,3"], &["1", "1,2", "1,2,3,4", "0.5,0,0"]);
    assert_text::<Wuppertal>(
        &["30:0.25", "5:-1", "0:4", "6:inf"],
        &["30", "-1:0.2", "3:", "3:1:1"],
    );
    assert_eq!("point:0,0,0,0".parse::<Shape>().unwrap(), "point".parse().unwrap());
    assert!((Wuppertal::from_width(5, 2.0).unwrap().alpha() + 1.0).abs() < 1e-14);
}

#[test]
fn contradictions_are_named() {
    let lattice = Lattice::new([4, 2, 4, 8]).unwrap();
    let new = |shape: &str, open| Sources::new(&lattice, shape.parse().unwrap(), open);
    assert_says(new("point:0,2,0,0", false), &["y = 2", "outside the 4x2x4x8", "0 to 1"]);
    for shape in ["point:1,1,1,", "wall:", "z2:", "z4:"] {
        assert_says(new(&format!("{shape}8"), false), &["t = 8", "outside"]);
        for time in 0..8 {
            let open = new(&format!("{shape}{time}"), true);
            match time {
                0 | 7 => assert_says(open, &[&format!("t = {time}"), "edge", "open"]),
                _ => assert!(open.is_ok()),
            }
        }
    }
    assert_says(sources(&lattice, "point").momentum(Momentum([0, 1, 0])), &["no momentum"]);
    assert_says(sources(&lattice, "wall:1").get(12), &["no source 12"]);
    assert_says(Wuppertal::new(3, -1.0 / 6.0), &["1 + 6 alpha"]);
    assert_says("3:nan".parse::<Wuppertal>(), &["NaN"]);

    let links = GaugeField::unit(&lattice);
    let wild = sources(&lattice, "point").smearing(&smearing(&links, 200, -0.167)).unwrap();
    assert_says(wild.get(0), &["200 steps", "out of range"]);
    let other = smearing(&GaugeField::unit(&Lattice::new([2; 4]).unwrap()), 1, 1.0);
    assert_says(sources(&lattice, "point").smearing(&other), &["2x2x2x2", "4x2x4x8"]);
}

#[test]
fn noise_is_uniform_on_its_roots_and_independent_between_components_and_sources() {
    let lattice = Lattice::new([8, 8, 8, 2]).unwrap();
    for (shape, order) in [("z2:1", 2), ("z4:1", 4)] {
        let noise = sources(&lattice, shape).seed(Seed::new(1));
        let first = noise.get(0).unwrap();
        assert_eq!((noise.count(), first.slice_norms(Axis::T)), (None, vec![0.0, 12.0 * 512.0]));
        for power in 1..=order {
            let mean = first.to_vec().iter().map(|z| z.powu(power)).sum::<C64>() / (12.0 * 512.0);
            assert!(if power == order { mean == C64::ONE } else { mean.norm() < 0.05 }, "{mean}");
        }
        let others = [noise.get(100).unwrap(), noise.clone().seed(Seed::new(2)).get(0).unwrap()];
        let components = [&first, &others[0], &others[1]].map(|field| field.split(1)).concat();
        for (i, a) in components.iter().enumerate() {
            assert!(components[..i].iter().all(|b| a.dot(b).norm() < 0.2 * 512.0), "{shape}, {i}");
        }

        let diluted = noise.diluted();
        for index in [0, 7] {
            let source = diluted.get(index).unwrap();
            assert_eq!(source.slice(index..index + 1).distance(&components[0]), 0.0);
            assert_eq!((diluted.count(), source.norm_sqr()), (Some(12), 512.0));
        }
    }
}

#[test]
fn an_infinite_alpha_is_the_limit_of_large_ones() {
    let links = GaugeField::random(&Lattice::new([4, 2, 2, 2]).unwrap(), Seed::new(1));
    let x = Field::random(links.lattice(), 3, Seed::new(2));
    let found = smearing(&links, 2, f64::INFINITY).apply(&x).unwrap();
    check_close(&found, &plain::smeared(&links, 2, 1e12, &x), 1e-10).unwrap();
}

#[test]
fn ranks_make_the_same_sources() {
    let make = |lattice: &Lattice| {
        let smearing = smearing(&GaugeField::random(lattice, Seed::new(1)), 3, 0.3);
        ["point:3,1,2,5", "wall:2", "z4:7"].map(|shape| {
            let momentum = Momentum(if shape.starts_with("point") { [0; 3] } else { [1, 0, -1] });
            let moving = sources(lattice, shape).momentum(momentum).unwrap();
            moving.smearing(&smearing).unwrap().get(4).unwrap()
        })
    };
    let whole = make(&Lattice::new([4, 2, 4, 8]).unwrap());
    for split in [[1, 1, 1, 4], [2, 1, 1, 2], [1, 2, 2, 1]] {
        for parts in on_ranks([4, 2, 4, 8], split, make).unwrap() {
            parts.iter().zip(&whole).for_each(|(a, b)| check_part(a, b, 1e-14).unwrap());
        }
    }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn smearing_is_its_definition_hermitian_and_gauge_covariant(
        lattice in lattices(), steps in 0..4_usize, alpha in prop_oneof![-2.0..-0.5, 0.0..4.0],
        seed in seeds(),
    ) {
        let links = GaugeField::random(&lattice, seed);
        let [x, y] = [1, 2].map(|i| Field::random(&lattice, 12, seed.child(i)));
        let smeared = |links, x| smearing(links, steps, alpha).apply(x).unwrap();
        let image = smeared(&links, &x);
        check_close(&image, &plain::smeared(&links, steps, alpha, &x), 1e-13)?;
        let asymmetry = y.dot(&image) - smeared(&links, &y).dot(&x);
        prop_assert!(asymmetry.norm() <= 1e-13 * y.norm() * image.norm());

        let omega = Transformation::random(&lattice, seed.child(3));
        let (links, x) = (links.transformed(&omega)?, omega.apply(&x)?);
        check_close(&smeared(&links, &x), &omega.apply(&image)?, 1e-13)?;
    }

    #[test]
    fn a_source_is_its_shape_times_its_wave_and_then_smeared(
        lattice in lattices(), place in any::<[usize; 4]>(), n in prop::array::uniform3(-7..7),
        is_wall: bool, index in 0..12_usize, seed in seeds(),
    ) {
        let (dims, links) = (lattice.dims(), GaugeField::random(&lattice, seed));
        let point = Axis::ALL.map(|axis| place[axis] % dims[axis]);
        let (shape, n) = if is_wall { (Shape::Wall(point[3]), n) } else { (Shape::Point(point), [0; 3]) };
        let expected = Field::from_fn(&lattice, 12, |site, values| {
            if site == point || is_wall && site[3] == point[3] {
                values[index] = plain::wave(n, site, [0; 4], dims);
            }
        });
        let thin = Sources::new(&lattice, shape, false)?.momentum(Momentum(n))?;
        check_close(&thin.get(index)?, &expected, 1e-13)?;
        let smeared = thin.smearing(&smearing(&links, 2, 0.4))?.get(index)?;
        check_close(&smeared, &plain::smeared(&links, 2, 0.4, &expected), 1e-13)?;
    }
}
