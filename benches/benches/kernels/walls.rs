//! The kernels of a domain-wall solve at 16^3 x 32, with Ls = 12.

use equigrid::Action;
use equigrid::dirac::WilsonClover;
use equigrid::domain_wall::{Moebius, Schur};
use equigrid::gauge::GaugeField;
use equigrid::lattice::{Field, Lattice, Seed, Sites};
use equigrid::linear::{Operator, Vector};

use crate::{Bench, Result, SPINOR, assert_close};

const WIDTH: usize = 12 * SPINOR;

pub(crate) fn all(bench: &mut Bench) -> Result {
    let lattice = Lattice::new([16, 16, 16, 32])?;
    let action = Action::new(0.01).with("domain_wall", "12:1.8:1.5,0.5")?;
    let double =
        WilsonClover::<f64>::new(&GaugeField::random(&lattice, Seed::new(1)), action.kernel())?;
    let single = double.cast::<f32>();
    let (whole, x) = (Moebius::new(&single, action)?, Field::random(&lattice, WIDTH, Seed::new(2)));
    let (mut y, bytes) = (whole.applied(&x)?, lattice.volume() * WIDTH * size_of::<[f32; 2]>());
    assert_close(&y, &Moebius::new(&double, action)?.applied(&x.cast())?.cast());

    // The hops are what Grid's `Benchmark_dwf` times, at 1320 operations for each site and slice.
    bench.time("walls hops f32", 2 * bytes, || single.hop_then(&x, &mut y, &|_, _| ()));
    bench.time("walls M f32", 5 * bytes, || whole.apply(&x, &mut y));
    let (schur, x) = (Schur(whole), x.on(Sites::Even));
    let mut y = x.scratch_like();
    bench.time("walls S f32", 5 * bytes / 2, || schur.apply(&x, &mut y));
    Ok(())
}
