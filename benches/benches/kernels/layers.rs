//! RL, PL, PTC and LPTC.

use equigrid::autodiff::Parameters;
use equigrid::lattice::{Direction, Sites};
use equigrid::layers::{Chirality, Convolution, Pooling, Shape};
use equigrid::linear::{Adjoint, C64, Operator, Vector};

use crate::{Bench, LINKS, Result, SPINOR, TRANSPORTERS, WEIGHTS, assert_close};

/// With the 12 coarse components of `chiral` and the 24 of `fast`.
pub(crate) fn fused(bench: &mut Bench) -> Result {
    for vectors in [6, 12] {
        let transfer = bench.transfer(vectors)?;
        for (sites, label, share) in [(Sites::All, "all", 1), (Sites::Even, "even", 2)] {
            let x = bench.random::<f32>(SPINOR).on(sites);
            let y = transfer.restrict(&x)?;
            assert_close(&y, &transfer.restrict(&x.on(Sites::All))?);
            let overlap = x.dot(&transfer.prolong(&y, sites)?);
            assert!((overlap / y.norm_sqr() - 1.0).norm() < 1e-5, "PL is not RL^dagger");

            let bytes = bench.bytes::<f32>(SPINOR * (vectors + 1)) / share;
            let name = format!("fused {} {label}", transfer.components());
            bench.time(&format!("RL {name}"), bytes, || transfer.restrict(&x));
            bench.time(&format!("PL {name}"), bytes, || transfer.prolong(&y, sites));
        }
    }
    Ok(())
}

pub(crate) fn trainable(bench: &mut Bench) -> Result {
    let mut weights = Parameters::new();
    let layer = Pooling::new(&mut weights, "pooling", &bench.couples, 1, Chirality::Mixed)?;
    weights.set(layer.weights(), bench.random::<f32>(WEIGHTS))?;
    let fused = bench.couples.fuse(&weights.get(layer.weights()).cast(), Chirality::Mixed)?.cast();

    let x = bench.random(SPINOR);
    let y = fused.applied(&x)?;
    let restrict = || weights.evaluate(&x, |tape, x| layer.restrict(tape, x));
    let prolong = || weights.evaluate(&y, |tape, y| layer.prolong(tape, y));
    assert_close(&restrict()?, &y);
    assert_close(&prolong()?, &fused.adjoint_applied(&y)?);

    let bytes = bench.bytes::<f32>(WEIGHTS + TRANSPORTERS + SPINOR);
    bench.time("RL trainable", bytes, restrict);
    bench.time("PL trainable", bytes, prolong);
    Ok(())
}

/// With nine paths, from one feature to one.
pub(crate) fn convolutions(bench: &mut Bench) -> Result {
    let x = bench.random::<f32>(SPINOR);
    let mut expected = x.clone();
    for step in Direction::ALL {
        expected.axpy(C64::from((step.index() + 2) as f64), &bench.links.hop(step, &x)?);
    }
    for (name, local) in [("PTC", false), ("LPTC", true)] {
        let new = if local { Convolution::lptc } else { Convolution::ptc };
        let mut weights = Parameters::new();
        let layer = new(&mut weights, name, &bench.links, &Shape::nearest_neighbours())?;
        layer.set_scalars(&mut weights, |path, _, _| (path + 1) as f64);
        let forward = || weights.evaluate(&x, |tape, x| layer.forward(tape, x));
        assert_close(&forward()?, &expected);

        let bytes = bench.bytes::<f32>(LINKS + 2 * SPINOR + if local { WEIGHTS } else { 0 });
        bench.time(name, bytes, forward);
    }
    Ok(())
}
