//! The program under Open MPI's `mpirun`.

use std::process::Command;

use equigrid::lattice::{Communicator, Direction, Field, Ghosts, Lattice, Message, Sites};
use equigrid::linear::Vector;
use equigrid::mpi::rsmpi::ffi::RSMPI_Comm_c2f;
use equigrid::mpi::rsmpi::raw::AsRaw;
use equigrid::mpi::rsmpi::topology::SimpleCommunicator;
use equigrid::mpi::{Ranks, World};
use equigrid::{Action, Dirac, Recipe};
use serde_json::Value;

use crate::domain_walls::{WALLS, assert_same_correlators};
use crate::dynamical::{self, of_trajectories};
use crate::spectroscopy::{effective, ensemble};
use crate::support::*;

/// Ranks on shared memory, which may outnumber the cores. A hang ends as a failure.
const MPIRUN: &str = "--allow-run-as-root --oversubscribe --timeout 200 --bind-to none \
                      --mca mpi_yield_when_idle 1 --mca pml ob1 --mca btl self,vader";

const SPLITS: [(usize, &str); 7] = [
    (1, "1x1x1x1"),
    (2, "2x1x1x1"),
    (2, "1x2x1x1"),
    (2, "1x1x2x1"),
    (2, "1x1x1x2"),
    (4, "1x1x1x4"),
    (4, "1x2x1x2"),
];

fn mpirun(folder: &Folder, ranks: usize, line: &str) -> Command {
    folder.launch("mpirun", &format!("{MPIRUN} -n {ranks} '{PROGRAM}' {line}"))
}

#[track_caller]
fn on_ranks(folder: &Folder, ranks: usize, line: &str) -> Value {
    json(mpirun(folder, ranks, line).arg("--json"))
}

#[test]
fn every_split_gives_the_pion_and_the_iterations_of_one_process() {
    let folder = Folder::new();
    let line = "solve field --mass -0.3 --source point --block 2x2x2x2";
    let alone = folder.json(line);
    for (ranks, split) in SPLITS {
        let shared = on_ranks(&folder, ranks, &format!("{line} --ranks {split}"));
        assert_near(&numbers(&shared["pion"]), &numbers(&alone["pion"]), 1e-8);
        assert_near(&of_solves(&shared, "iterations"), &of_solves(&alone, "iterations"), 2.0);
    }
}

#[test]
fn domain_walls_have_the_correlators_of_one_process() {
    let folder = Folder::new();
    on_ranks(&folder, 2, &format!("train field {WALLS} --steps 20 -o model"));
    let line = format!("solve field {WALLS} --source point");
    assert_same_correlators(
        &on_ranks(&folder, 2, &format!("{line} --load model")),
        &folder.json(&line),
        1e-5,
    );
}

/// Only if both are those of one process does the ranks' solution solve that process's system.
#[test]
fn every_split_has_the_operator_and_the_random_source_of_one_process() {
    let folder = Folder::new();
    let dirac = Dirac::new(&folder.gauge("field"), Action::new(0.5)).unwrap();
    let source = random_source_on(&folder.gauge("field"), 3);
    for (ranks, split) in SPLITS {
        let line = format!("solve field --mass 0.5 --seed 3 --tol 1e-14 -o x.npy --ranks {split}");
        on_ranks(&folder, ranks, &line);
        let image = dirac.apply(&folder.spinors("x.npy", dirac.lattice())[0]).unwrap();
        assert!(relative_distance(&image, &source) < 1e-13, "{split}");
    }
}

#[test]
fn an_action_with_every_option_gives_the_solution_of_one_process() {
    let folder = Folder::new();
    let line = "solve field --mass 0 --boundary open --cf 1.2 --mu 0.05 --smear hyp:1:0.75,0.6,0.3 \
                --xi0 2 --nu 1.2 --clover exponential --model fast --block 2x2x2x2 --tol 1e-12";
    folder.json(&format!("{line} -o alone.npy"));
    on_ranks(&folder, 4, &format!("{line} --ranks 1x2x1x2 -o shared.npy"));
    let gauge = folder.gauge("field");
    let [shared, alone] =
        ["shared.npy", "alone.npy"].map(|name| folder.spinors(name, gauge.lattice()));
    assert!(relative_distance(&shared[0], &alone[0]) < 1e-10);
}

#[test]
fn every_model_trained_on_two_ranks_loads_on_one_and_on_four() {
    let folder = Folder::new();
    for name in Recipe::NAMES {
        let model = format!("--model {name} --recipe short.toml --block 2x2x2x2");
        on_ranks(&folder, 2, &format!("train field --mass 0 {model} -o m"));
        let line = "solve field --mass 0 --load m";
        let (one, four) = (folder.json(line), on_ranks(&folder, 4, line));
        assert_near(&[iterations(&four)], &[iterations(&one)], 2.0);
        assert!(one["notes"][0].is_null() && four["notes"][0].is_null(), "{name}");
    }
}

#[test]
fn ranks_make_and_follow_the_trajectory_of_one_process() {
    let folder = Folder::new();
    let line = "generate --from field --md 0.05 --count 2";
    folder.json(&format!("{line} -o alone"));
    on_ranks(&folder, 2, &format!("{line} -o t"));
    assert!(folder.gauge("t.0002").to_vec() == folder.gauge("alone.0002").to_vec());
    let line = "solve field t.0001 t.0002 --mass -0.3 --follow --block 2x2x2x2";
    let [shared, alone] =
        [on_ranks(&folder, 4, line), folder.json(line)].map(|result| result["fields"][2].clone());
    assert!(number(&shared["followed"]["sweeps"]) > 0.0);
    assert_eq!(shared["followed"]["sweeps"], alone["followed"]["sweeps"]);
    assert_near(&[iterations(&shared)], &[iterations(&alone)], 1.0);
}

#[test]
fn the_other_commands_give_the_results_of_one_process() {
    let folder = Folder::new();
    on_ranks(&folder, 2, "generate --lattice 4x4x4x8 --beta 6 --sweeps 20 --seed 1 -o shared");
    on_ranks(&folder, 2, "convert shared shared.lime");
    assert!(folder.gauge("shared.lime").to_vec() == folder.gauge("field").to_vec());
    for (line, pointer, tolerance) in [
        ("info field", "/plaquette", 1e-13),
        ("measure field --stout 2", "/q_5li", 1e-12),
        ("spectrum field --mass 0 --count 1", "/eigenvalues/0/0", 1e-7),
        ("verify field fast --mass 0", "/checks/0/deviation", 1e-13),
        ("scan field --masses 0 --models none -o d", "/rows/0/iterations/mean", 1.0),
    ] {
        let shared = on_ranks(&folder, 2, line);
        let alone = folder.json(&line.replace("-o d", "-o e"));
        let [shared, alone] =
            [shared, alone].map(|result| number(result.pointer(pointer).unwrap()));
        assert_near(&[shared], &[alone], tolerance);
    }
}

#[test]
fn ranks_take_up_the_hadrons_of_one_process_and_give_its_results() {
    let (folder, names) = ensemble("4x4x4x8", 2);
    folder.json(&format!(
        "hadrons {names} --mass 0.5 --wuppertal 2:0.3 --momenta 1,0,0 --results kept"
    ));
    let line = format!("hadrons {names} --masses 0.5,0.7 --wuppertal 2:0.3 --momenta 1,0,0");
    let (alone, shared) =
        (folder.json(&line), on_ranks(&folder, 2, &format!("{line} --results kept")));
    assert_eq!(shared["fields"][1]["computed"], 4);
    for pointer in ["/mixed/0/moving/0/rho", "/summary/1/pion"] {
        let [found, expected] =
            [&shared, &alone].map(|all| effective(all.pointer(pointer).unwrap(), 1));
        assert_near(&found, &expected, 1e-5);
    }
    let line = format!("measure {names} --flow 0.5 --flow-step 0.1");
    let [found, expected] = [on_ranks(&folder, 2, &line), folder.json(&line)]
        .map(|all| number(&all["t2e"][5]["value"]));
    assert_near(&[found], &[expected], 1e-12);
}

#[test]
fn a_gpu_is_refused_to_several_ranks() {
    let output = finish(&mut mpirun(&Folder::new(), 2, "solve field --mass 0 --device cuda"), 2);
    assert!(stderr(&output).contains("run one process"), "{}", stderr(&output));
}

#[test]
fn a_failure_on_any_ranks_ends_all_with_one_message() {
    let folder = Folder::new();
    let solve = "solve field --mass 0";
    let others = |count| {
        format!("{solve} --recipe short.toml : -n {count} '{PROGRAM}' {solve} --recipe gone")
    };
    for (ranks, line, status, cause) in [
        (2, "info gone".into(), 1, "gone"),
        (2, "solve field".into(), 2, "--mass"),
        (2, format!("{solve} --ranks 1x1x2x2"), 2, "needs 4 ranks"),
        (3, solve.into(), 1, "no split into 3 ranks"),
        (3, format!("{solve} --ranks 1x1x1x3"), 1, "3 ranks along t"),
        (2, format!("{solve} --ranks 2x1x1x1 --model chiral"), 1, "block size 4"),
        (2, format!("{solve} --max-iterations 1"), 1, "no convergence"),
        (1, others(1), 1, "gone"),
        (1, others(3), 1, "gone"),
    ] {
        let log = stderr(&finish(&mut mpirun(&folder, ranks, &line), status));
        assert!(log.matches("error:").count() == 1 && log.contains(cause), "{line}: {log}");
    }
}

#[test]
fn an_ensemble_on_two_ranks_goes_past_a_bad_file_and_resumes() {
    let folder = Folder::new();
    let line = "solve field late --mass 0.5 --source wall:5 --heavy-quark-tol 1e-10 --plot m.svg";
    finish(&mut mpirun(&folder, 2, line), 1);
    folder.json("generate --from field --beta 6 --sweeps 1 -o late");
    let output = finish(mpirun(&folder, 2, line).arg("--json"), 0);
    assert_eq!(stderr(&output).matches("resumed").count(), 1);
    let (shared, alone): (Value, _) =
        (serde_json::from_slice(&output.stdout).unwrap(), folder.json(line));
    for index in 0..2 {
        let [shared, alone] = [&shared, &alone].map(|all| numbers(&all["fields"][index]["pion"]));
        assert_near(&shared, &alone, 1e-7);
    }
}

/// The bytes, messages and global sums of one iteration: what a tighter tolerance adds. One run in
/// f32 reaches both tolerances.
fn traffic_per_iteration(folder: &Folder, ranks: usize, line: &str) -> [f64; 3] {
    let solve = |tol| on_ranks(folder, ranks, &format!("solve {line} --restart 200 --tol {tol}"));
    let (loose, tight) = (solve(1e-1), solve(1e-4));
    let count = |result: &Value, key| number(&result["solves"][0]["traffic"][key]);
    ["bytes", "messages", "global_sums"].map(|key| {
        (count(&tight, key) - count(&loose, key)) / (iterations(&tight) - iterations(&loose))
    })
}

/// The model and the symbols are those of `docs/mpi.md`.
#[test]
fn traffic_follows_the_model() {
    let folder = Folder::new();
    let (d, n, k) = (3.0, 12.0, 2.0);
    // Two iterations never reach this tolerance, and a lower one would keep the smoother in f32.
    let recipe = "model = 'fast'\nlevels = 2\nrestriction = { vectors = 6, rounds = 0, block = [2, 2, 2, 2] }\n\
                  coarse = { kind = 'gmres', tolerance = 1e-3, iterations = 2 }\nsmoother.depth = 3";
    folder.write("r.toml", recipe);
    // The first leaves coarse extents of 4, and the second of 2, which doubles their bytes.
    for (size, split, s, f, doubling) in
        [("8x8x8x16", "1x1x1x2", 1.0, 1024.0, 1.0), ("4x4x8x8", "1x1x2x2", 2.0, 256.0, 2.0)]
    {
        folder.json(&format!("generate --lattice {size} --sweeps 2 -o f --overwrite"));
        let measure = |method| {
            let line = format!("f --mass 0 --ranks {split} {method}");
            traffic_per_iteration(&folder, 1 << s as usize, &line)
        };
        let [bytes, messages, sums] = measure("--model none");
        assert_eq!([bytes, messages], [96.0 * f, 2.0 * s]);
        assert!((1.0..=2.0).contains(&sums), "{sums}");

        let found = measure("--solver bicgstab");
        let ratios = [found[0] / (96.0 * f), found[1] / (8.0 * s), found[2] / 2.0];
        assert!(ratios.iter().all(|ratio| (1.0..=1.25).contains(ratio)), "{ratios:?}");

        let [bytes, messages, sums] = measure("--recipe r.toml");
        let coarse = doubling * 8.0 * n * (f / 8.0) * (k + 1.0);
        // The first lattice is large enough for a smoother in 16 bits.
        let fine = if size == "8x8x8x16" { 24.0 * (d + 3.0) } else { 48.0 * (d + 1.0) };
        assert_eq!([bytes, messages], [fine * f + coarse, 4.0 * s * (d + k + 2.0)]);
        assert!((k + 2.0..=2.0 * k + 4.0).contains(&sums), "{sums}");
    }
}

/// What two ranks of this `test` log as they end with `status`, unless this is one of them.
fn again_on_two_ranks(test: &str, status: i32) -> Option<String> {
    std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none().then(|| {
        let mut command = Folder::empty().launch("mpirun", &format!("{MPIRUN} -n 2"));
        command.current_dir(".").arg(std::env::current_exe().unwrap());
        stderr(&finish(command.args(["--nocapture", test]), status))
    })
}

#[test]
fn a_message_beyond_two_gibibytes_arrives_whole() {
    if let Some(log) = again_on_two_ranks("a_message_beyond", 0) {
        return assert_eq!(log.matches("arrived").count(), 1, "{log}");
    }
    let _world = World::start().unwrap();
    let ranks = Ranks::new(&SimpleCommunicator::world()).unwrap();
    let (mut long, mut short) = (vec![0_u8; (1 << 31) + 5], [0]);
    let marks = [0, 1 << 30, long.len() - 1];
    if ranks.rank() == 0 {
        marks.into_iter().zip(1..).for_each(|(place, mark)| long[place] = mark);
        ranks.exchange(&mut [Message::with_rank(1, &long, &mut short)], &mut || ());
    } else {
        ranks.exchange(&mut [Message::with_rank(0, &short, &mut long)], &mut || ());
        assert_eq!(marks.map(|place| long[place]), [1, 2, 3]);
        eprintln!("arrived");
    }
}

/// One of the ranks panics while messages are under way.
#[test]
#[allow(unsafe_code, reason = "a Fortran handle")]
fn the_callers_communicator_serves_and_a_panic_ends_all_ranks() {
    if let Some(log) = again_on_two_ranks("the_callers_communicator", 7) {
        return assert_eq!(log.matches("reported\n").count(), 1, "{log}");
    }
    let world = World::start().unwrap();
    let own = SimpleCommunicator::world();
    // SAFETY: the world's handle lives as long as `world`.
    let ranks = unsafe { Ranks::from_fortran(RSMPI_Comm_c2f(own.as_raw())) }.unwrap();
    assert_eq!(Ranks::new(&SimpleCommunicator::self_comm()).unwrap().size(), 1);
    for length in [1, 5000] {
        let mut values = vec![1.0 + ranks.rank() as f64; length];
        ranks.sum(&mut values);
        assert_eq!(values, vec![3.0; length]);
    }
    let lattice = Lattice::distributed([4; 4], [1, 1, 1, 2], std::sync::Arc::new(ranks)).unwrap();
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let mut meanwhile = || assert_eq!(lattice.rank(), 0);
        Ghosts::<f32>::exchange(
            &lattice,
            Sites::All,
            &Direction::ALL,
            1,
            |_, _, _| (),
            &mut meanwhile,
        );
        Field::<f32>::zeros(&lattice, 1).norm()
    }));
    world.finish(if outcome.is_err() { 7 } else { 0 }, || eprintln!("reported"));
}

#[test]
fn three_levels_trained_on_two_ranks_load_on_one_and_on_four() {
    let folder = Folder::new();
    on_ranks(&folder, 2, "train field --mass -0.3 --block 2x2x2x2 --levels 3 -o m");
    let line = "solve field --mass -0.3 --load m";
    let (one, four) = (folder.json(line), on_ranks(&folder, 4, line));
    assert_near(&[iterations(&four)], &[iterations(&one)], 1.0);
    assert!(four["settings"]["levels"] == 3 && four["notes"][0].is_null(), "{four}");
}

#[test]
fn a_limit_on_each_process_is_not_shared_among_the_ranks() {
    // The estimate is 0.15 GB for each of the two.
    let script = "generate --lattice 16x16x32x32 --sweeps 0 -o f";
    let folder = Folder::empty();
    let limited = |kibibytes: usize| {
        let line =
            format!("{MPIRUN} -n 2 sh -c \"ulimit -d {kibibytes}; exec '{PROGRAM}' {script}\"");
        folder.launch("mpirun", &line)
    };
    assert!(stderr(&finish(&mut limited(140_000), 1)).contains("on each rank"));
    finish(&mut limited(290_000), 0);
}

#[test]
fn ranks_go_on_with_the_dynamical_chain_of_one_process() {
    let (folder, line) =
        (Folder::empty(), format!("{} --thermalise 1 --save-every 1", dynamical::SMALL));
    let alone = folder.json(&format!("{line} --trajectories 3 -o alone"));
    on_ranks(&folder, 2, &format!("{line} --trajectories 1 -o shared"));
    let shared = on_ranks(&folder, 4, "hmc --trajectories 3 --ranks 2x1x1x2 -o shared");
    assert_near(
        &of_trajectories(&shared, "plaquette"),
        &of_trajectories(&alone, "plaquette"),
        1e-7,
    );
    let last = folder.gauge("shared/field.0000003.nersc").plaquette();
    assert_near(&[last], &of_trajectories(&shared, "plaquette")[2..], 1e-14);
}
