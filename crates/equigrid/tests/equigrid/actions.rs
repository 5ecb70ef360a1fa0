//! The actions of real ensembles, from the flags to a solution.

use equigrid::io::Format;
use equigrid::lattice::{Axis, Field, Seed};
use equigrid::linear::Vector;
use equigrid::{Action, Dirac};

use crate::support::*;

const ACTIONS: [&[(&str, &str)]; 6] = [
    &[("boundary", "open"), ("cf", "1.3")],
    &[("mu", "0.05")],
    &[("smear", "hyp:1:0.75,0.6,0.3"), ("projection", "polar")],
    &[("smear", "stout3d:2:0.14"), ("xi0", "2"), ("nu", "1.2"), ("cs", "1.5"), ("ct", "0.9")],
    &[("clover", "exponential")],
    &[
        ("boundary", "1,i,1,open"),
        ("mu", "-0.05"),
        ("smear", "stout:1:0.125"),
        ("clover", "exponential"),
    ],
];

#[test]
fn multigrid_and_bicgstab_invert_each_action() {
    let folder = Folder::new();
    let gauge = folder.gauge("field");
    let source = Field::random(gauge.lattice(), 12, Seed::new(1));
    folder.write_spinors("b.npy", std::slice::from_ref(&source));
    for settings in ACTIONS {
        let flags: String =
            settings.iter().map(|(name, text)| format!(" --{name} {text}")).collect();
        let action =
            settings.iter().try_fold(Action::new(-0.1), |sum, (name, text)| sum.with(name, text));
        let dirac = Dirac::new(&gauge, action.unwrap()).unwrap();
        let edges: &[usize] = if dirac.action().open { &[0, 7] } else { &[] };
        let mut expected = source.clone();
        expected.clear_slices(Axis::T, edges);
        for method in ["--model fast --block 2x2x2x2", "--solver bicgstab"] {
            folder
                .json(&format!("solve field --mass -0.1 --source b.npy -o x.npy {method}{flags}"));
            let solution = &folder.spinors("x.npy", gauge.lattice())[0];
            let residual = dirac.apply(solution).unwrap().distance(&expected) / expected.norm();
            assert!(residual < 1.1e-8, "{method}{flags}: {residual:e}");
            let norms = solution.slice_norms(Axis::T);
            assert!(edges.iter().all(|&edge| norms[edge] == 0.0), "{method}{flags}: {norms:?}");
        }
    }
}

#[test]
fn a_file_with_zero_time_links_is_open_without_a_flag() {
    let folder = Folder::new();
    folder.write_gauge("open", &folder.gauge("field").opened(), Format::OpenQcd);
    let line = "--mass 0 --cf 1.3 --solver bicgstab";
    folder.json(&format!("solve open {line} -o unflagged.npy"));
    folder.json(&format!("solve field {line} --boundary open -o flagged.npy"));
    assert!(folder.read("unflagged.npy") == folder.read("flagged.npy"));
    folder.refuses(&format!("solve field {line}"), 1, &["cf is 1.3", "open boundaries"]);
}
