//! The solvers on plain vectors, with operators whose spectra are known.

mod bicgstab;
mod block;
mod cg;
mod cgnr;
mod contract;
mod eigen;
mod fgmres;
mod krylov;
mod operators;

use equigrid_solvers::{Cause, Error, Report};
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn failure<T: std::fmt::Debug>(result: Result<T, Error>) -> (Cause, Report) {
    match result {
        Err(Error::Unsolved { cause, report }) => (cause, report),
        other => panic!("expected an unsolved system, got {other:?}"),
    }
}
