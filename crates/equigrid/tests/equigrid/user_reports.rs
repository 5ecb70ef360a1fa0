//! What goes wrong for users of similar codes. What goes wrong with files is tested with the
//! readers.

use std::f64::consts::TAU;

use equigrid::dirac::gamma;
use equigrid::gauge::{Boundary, GaugeField};
use equigrid::io::Format;
use equigrid::lattice::{Axis, Blocks, Direction, Field, Lattice, Seed, Sites};
use equigrid::layers::{Chirality, Transfer};
use equigrid::linear::{C64, Vector};
use equigrid::{Action, Dirac, Limits, Multigrid, Recipe, Solver, point_source, random_source};

use crate::support::*;

const METHODS: [&str; 3] = ["--solver bicgstab", "--model none", "--model fast"];

fn source(lattice: &Lattice) -> Field<f64> {
    random_source(lattice, Seed::new(0), 0)
}

fn scaled(field: &Field<f64>, factor: f64) -> Field<f64> {
    let mut field = field.clone();
    field.scale(factor.into());
    field
}

fn fast(dirac: &Dirac) -> Multigrid {
    Multigrid::train(&Recipe::named("fast").unwrap(), dirac.problem(), Seed::new(1)).unwrap()
}

fn solve(dirac: &Dirac, model: &Multigrid) -> equigrid::Solution {
    Solver::fgmres(dirac.problem(), model)
        .solve(&source(dirac.lattice()), Limits::default())
        .unwrap()
}

/// The antiperiodic operator from its definition, with none of the code of its kernels.
fn independent_operator(gauge: &GaugeField, mass: f64, x: &Field<f64>) -> Field<f64> {
    let links = gauge.with_boundary(Boundary::ANTIPERIODIC);
    let path = |steps: &[Direction]| {
        links.transport(&equigrid::gauge::Path::new(steps.to_vec()), x).unwrap()
    };
    let spin = |axis, field: &Field<f64>| gamma::apply(&gamma::gamma(axis), field).unwrap();
    let mut out = scaled(x, 4.0 + mass);
    for mu in Axis::ALL {
        let (up, down) = (Direction::forward(mu), Direction::backward(mu));
        for (hop, sign) in [(path(&[up]), -1.0), (path(&[down]), 1.0)] {
            out.combine(
                C64::ONE,
                &[((-0.5).into(), &hop), ((-0.5 * sign).into(), &spin(mu, &hop))],
            );
        }
        for nu in Axis::ALL.into_iter().filter(|&nu| nu > mu) {
            let turn = [up, Direction::forward(nu), down, Direction::backward(nu)];
            for leaf in 0..4 {
                let [a, b, c, d] = [0, 1, 2, 3].map(|i| turn[(leaf + i) % 4]);
                let mut strength = path(&[a, b, c, d]);
                strength.axpy(-C64::ONE, &path(&[d, c, b, a].map(Direction::opposite)));
                out.axpy((-1.0 / 16.0).into(), &spin(mu, &spin(nu, &strength)));
            }
        }
    }
    out
}

#[test]
fn a_zero_source_and_one_on_a_single_parity_are_solved() {
    let folder = Folder::new();
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    let half = |sites| source(&lattice).on(sites).on(Sites::All);
    folder
        .write_spinors("b.npy", &[Field::zeros(&lattice, 12), half(Sites::Even), half(Sites::Odd)]);
    for method in METHODS {
        let result = folder.json(&format!("solve field --mass 0 --source b.npy -o x.npy {method}"));
        let residuals = of_solves(&result, "residual");
        assert!(iterations(&result) == 0.0 && residuals[0] == 0.0, "{result}");
        assert!(residuals[1..].iter().all(|&residual| residual > 0.0 && residual <= 1e-8));
        assert_eq!(folder.spinors("x.npy", &lattice)[0].norm(), 0.0);
    }
}

#[test]
fn the_scale_of_a_source_changes_nothing() {
    let folder = Folder::new();
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    let factors = [1.0, 1e-20, 1e20];
    folder.write_spinors("b.npy", &factors.map(|factor| scaled(&source(&lattice), factor)));
    for method in METHODS {
        let result = folder.json(&format!("solve field --mass 0 --source b.npy -o x.npy {method}"));
        assert_near(&of_solves(&result, "iterations"), &[iterations(&result); 3], 1.0);
        let solutions = folder.spinors("x.npy", &lattice);
        for (x, factor) in solutions.iter().zip(factors) {
            assert!(relative_distance(x, &scaled(&solutions[0], factor)) < 1e-6, "{method}");
        }
    }
}

#[test]
fn the_reported_residual_is_that_of_an_independent_operator() {
    let folder = Folder::new();
    let rough = folder.gauge("field");
    for gauge in [rough.flow(1.0, 0.1).unwrap(), rough] {
        folder.write_gauge("f", &gauge, Format::Nersc);
        for (mass, method) in
            [("--mass 0.25", METHODS[0]), ("--kappa 0.11764705882352941", METHODS[2])]
        {
            let result = folder.json(&format!("solve f {mass} {method} -o x.npy"));
            let image =
                independent_operator(&gauge, 0.25, &folder.spinors("x.npy", gauge.lattice())[0]);
            let residual = relative_distance(&image, &random_source_on(&gauge, 0));
            assert_near(&of_solves(&result, "residual"), &[residual], 1e-14);
            folder.refuses(
                &format!("solve f {mass} {method} --max-iterations 1"),
                1,
                &["no convergence"],
            );
        }
    }
}

#[test]
fn blocks_that_do_not_fit_are_named_and_fast_chooses_its_own() {
    let folder = Folder::new();
    folder.json("generate --lattice 6x6x6x6 --sweeps 5 -o six");
    let cause = ["direction x", "extent 6", "block size 4"];
    folder.refuses("solve six --mass 0 --model galerkin", 1, &cause);
    folder.refuses("train six --mass 0 --block 4x4x4x4 -o m", 1, &cause);
    for block in ["", "--block 3x3x3x3", "--block 2x2x2x2", "--block 6x6x6x6"] {
        let result = folder.json(&format!("solve six --mass 0 --model fast {block}"));
        assert!(of_solves(&result, "residual")[0] <= 1e-8);
    }
    folder.json("solve six --mass 0 --model chiral --recipe short.toml --block 3x3x3x3");
}

#[test]
fn a_set_up_pays_and_dependent_vectors_are_refused() {
    let folder = Folder::new();
    let count =
        |model| iterations(&folder.json(&format!("solve field --mass -0.6 --model {model}")));
    assert!(5.0 * count("fast") < count("none"));

    let lattice = Lattice::new([4; 4]).unwrap();
    let twice = Field::<f64>::stack(&[&source(&lattice), &source(&lattice)]).unwrap();
    let blocks = Blocks::new(&lattice, [2; 4], [0; 4]).unwrap();
    let basis = Transfer::new(&blocks, twice, Chirality::Mixed).unwrap().orthonormalized();
    assert!(basis.is_err_and(|error| error.to_string().contains("depend")));
}

#[test]
fn a_saved_set_up_solves_like_the_original() {
    let folder = Folder::new();
    let dirac = Dirac::new(&folder.gauge("field"), Action::new(-0.3)).unwrap();
    let model = fast(&dirac);
    let bytes = equigrid::model_to_bytes("fast", &model, &dirac, 1).unwrap();
    equigrid::save_model(folder.path("m"), "fast", &model, &dirac, 1).unwrap();
    assert!(bytes == folder.read("m"));

    let expected = solve(&dirac, &model).iterations;
    assert_eq!(
        solve(&dirac, &equigrid::model_from_bytes(bytes, &dirac).unwrap().model).iterations,
        expected
    );
    assert_eq!(
        iterations(&folder.json("solve field --mass -0.3 --load m --threads 3")),
        expected as f64
    );
    folder.json("generate --lattice 4x4x4x4 --sweeps 1 -o small");
    folder.refuses("solve small --mass -0.3 --load m", 1, &["4x4x4x8", "4x4x4x4"]);
}

#[test]
fn a_solution_does_not_depend_on_the_other_sources() {
    let folder = Folder::new();
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    let solutions = |source: &str| {
        folder.json(&format!("solve field --mass -0.3 --model fast --source {source} -o x.npy"));
        folder.spinors("x.npy", &lattice)
    };
    let together = solutions("point");
    for order in [vec![7], (0..12).rev().collect()] {
        let sources: Vec<_> = order.iter().map(|&i| point_source(&lattice, i).unwrap()).collect();
        folder.write_spinors("b.npy", &sources);
        for (x, index) in solutions("b.npy").iter().zip(order) {
            assert_eq!(x.distance(&together[index]), 0.0);
        }
    }
}

#[test]
fn two_gauge_fields_in_one_program_do_not_disturb_each_other() {
    let rough = Folder::new().gauge("field");
    let first = Dirac::new(&rough, Action::new(0.0)).unwrap();
    let model = fast(&first);
    let alone = solve(&first, &model).x;

    let second = Dirac::new(&rough.stout(0.1, 1).unwrap(), Action::new(0.0)).unwrap();
    let other = fast(&second);
    assert!(relative_distance(&solve(&second, &other).x, &alone) > 0.01);
    assert_eq!(solve(&first, &model).x.distance(&alone), 0.0);
    drop((second, other, rough));
    assert_eq!(solve(&first, &model).x.distance(&alone), 0.0);
}

#[test]
fn boundary_phases_act_as_stated_and_a_stored_sign_counts_once() {
    let folder = Folder::new();
    let (lattice, mass) = (Lattice::new([4, 4, 4, 8]).unwrap(), 0.2);
    folder.write_gauge("cold", &GaugeField::unit(&lattice), Format::Nersc);
    for (boundary, turns) in [
        ("periodic", [0.0; 4]),
        ("antiperiodic", [0.0, 0.0, 0.0, 0.5]),
        ("-1,0.7071068+0.7071068i,-i,1", [0.5, 0.125, -0.25, 0.0]),
    ] {
        let p = Axis::ALL.map(|mu| TAU * (1.0 + turns[mu]) / lattice.dims()[mu] as f64);
        let wave = Field::from_fn(&lattice, 12, |site, values| {
            values[4] = C64::cis(Axis::ALL.map(|mu| p[mu] * site[mu] as f64).iter().sum());
        });
        let mut b = scaled(&wave, mass + p.iter().map(|p| 1.0 - p.cos()).sum::<f64>());
        for mu in Axis::ALL {
            b.axpy(C64::I * p[mu].sin(), &gamma::apply(&gamma::gamma(mu), &wave).unwrap());
        }
        folder.write_spinors("b.npy", &[b]);
        folder.json(&format!(
            "solve cold --mass {mass} --boundary {boundary} --source b.npy -o x.npy"
        ));
        assert!(
            relative_distance(&folder.spinors("x.npy", &lattice)[0], &wave) < 1e-6,
            "{boundary}"
        );
    }

    folder.write_gauge(
        "signed",
        &folder.gauge("field").with_boundary(Boundary::ANTIPERIODIC),
        Format::Ildg,
    );
    let links = &folder.json("info signed")["links"];
    assert!(links["negative_determinant"] == 64 && links["boundary"] == "antiperiodic");
    let output = finish(&mut folder.command("solve signed --mass 0 -o signed.npy"), 0);
    assert!(stderr(&output).contains("already in the links"));
    folder.json("solve field --mass 0 -o x.npy");
    assert!(folder.read("signed.npy") == folder.read("x.npy"));
}

#[test]
fn open_boundaries_in_a_file_are_recognised() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    let mut links = field.to_vec();
    links.chunks_exact_mut(36).skip(7 * 64).for_each(|site| site[27..].fill(C64::ZERO));
    folder.write_gauge(
        "open",
        &GaugeField::from_slice(field.lattice(), &links).unwrap(),
        Format::OpenQcd,
    );
    let info = folder.json("info open");
    assert!(info["links"]["open_boundary"] == "t" && number(&info["plaquette"]) > 0.4);
}

#[test]
fn an_anisotropy_weighs_the_spatial_hops_and_the_wilson_term() {
    let folder = Folder::empty();
    let (lattice, mass, ratio) = (Lattice::new([4, 4, 4, 8]).unwrap(), 0.2, 1.25 / 4.0);
    folder.write_gauge("cold", &GaugeField::unit(&lattice), Format::Nersc);
    let p = Axis::ALL.map(|mu| TAU / lattice.dims()[mu] as f64);
    let wave = Field::from_fn(&lattice, 12, |site, values| {
        values[4] = C64::cis(Axis::ALL.map(|mu| p[mu] * site[mu] as f64).iter().sum());
    });
    let mut b = scaled(&wave, mass);
    for (mu, weight) in Axis::ALL.into_iter().zip([ratio, ratio, ratio, 1.0]) {
        b.axpy((weight * (1.0 - p[mu].cos())).into(), &wave);
        b.axpy(C64::I * weight * p[mu].sin(), &gamma::apply(&gamma::gamma(mu), &wave).unwrap());
    }
    folder.write_spinors("b.npy", &[b]);
    let action = format!("--mass {mass} --boundary periodic --xi0 4 --nu 1.25");
    folder.json(&format!("solve cold {action} --source b.npy -o x.npy"));
    assert!(relative_distance(&folder.spinors("x.npy", &lattice)[0], &wave) < 1e-6);
}
