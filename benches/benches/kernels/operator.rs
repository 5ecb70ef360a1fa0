//! The fine and the coarse operator, and the cycle that is made of them.

use std::any::type_name;

use equigrid::dirac::gamma::{self, gamma};
use equigrid::dirac::{EvenOdd, WilsonClover};
use equigrid::lattice::{Direction, Field, Real, Reduced, Seed, Sites};
use equigrid::layers::{CoarseOperator, Links};
use equigrid::linear::{Adjoint, Operator, Preconditioner, Vector};
use equigrid::{Multigrid, Recipe};

use crate::{Bench, Result, SPINOR, assert_close};

// Complex numbers on a site. Unlike a layer, the operator stores each link once.
pub(crate) const LINKS: usize = 4 * 9;
pub(crate) const CLOVER: usize = 2 * 18;

/// Two sweeps over half the sites, each with all links, and the input once more.
pub(crate) const fn even_odd_numbers(columns: usize) -> usize {
    2 * LINKS + CLOVER + columns * (2 * SPINOR + SPINOR / 2)
}

/// The Wilson operator from its formula.
fn plain_wilson<T: Real>(bench: &Bench, x: &Field<T>) -> Result<Field<T>> {
    let links = Links::from_gauge(bench.dirac.problem().links());
    let mut sum = x.clone();
    sum.scale((4.0 + bench.dirac.action().mass).into());
    for step in Direction::ALL {
        let carried = links.hop(step, x)?;
        let half = if step.is_forward() { 0.5 } else { -0.5 };
        sum.axpy(half.into(), &gamma::apply(&gamma(step.axis()), &carried)?);
        sum.axpy((-0.5).into(), &carried);
    }
    Ok(sum)
}

pub(crate) fn whole<T: Real>(bench: &mut Bench) -> Result {
    let action = bench.dirac.action();
    let wilson = WilsonClover::<T>::new(&bench.gauge, action.csw(0.0))?;
    let clover = WilsonClover::<T>::new(&bench.gauge, action)?;
    for columns in [1, 4, 12] {
        let x = bench.random::<T>(SPINOR * columns);
        assert_close(&wilson.applied(&x)?, &plain_wilson(bench, &x)?);
        let (mut y, last) = (clover.applied(&x)?, SPINOR * (columns - 1)..SPINOR * columns);
        let alone = bench.dirac.apply(&x.slice(last.clone()).cast())?;
        assert_close(&y.slice(last), &alone.cast());

        let bytes = bench.bytes::<T>(LINKS + CLOVER + 2 * SPINOR * columns);
        let name = format!("D {} x{columns}", type_name::<T>());
        bench.time(&name, bytes, || clover.apply(&x, &mut y));
    }
    Ok(())
}

pub(crate) fn even_odd<T: Real>(bench: &mut Bench) -> Result {
    let dirac = WilsonClover::<T>::new(&bench.gauge, bench.dirac.action())?;
    let schur = EvenOdd::new(&dirac)?;
    for columns in [1, 4] {
        let x = bench.random::<T>(SPINOR * columns);
        let even = x.on(Sites::Even);
        let mut y = schur.applied(&even)?;
        assert_close(&y, &schur.reduce(&dirac.applied(&x)?)?);

        let name = format!("even-odd {} x{columns}", type_name::<T>());
        let bytes = bench.bytes::<T>(even_odd_numbers(columns));
        bench.time(&name, bytes, || schur.apply(&even, &mut y));
    }
    Ok(())
}

pub(crate) fn coarse(bench: &mut Bench) -> Result {
    let (transfer, fine) = (bench.transfer(12)?, bench.dirac.problem().single());
    let coarse = CoarseOperator::new(&transfer, &**fine)?;
    let (lattice, n) = (bench.blocks.coarse(), transfer.components());
    let x = Field::random(lattice, n, Seed::new(1));
    let mut y = coarse.applied(&x)?;
    assert_close(&y, &transfer.applied(&fine.applied(&transfer.adjoint_applied(&x)?)?)?);

    let bytes = lattice.volume() * (9 * n * n + 2 * n) * size_of::<[f32; 2]>();
    bench.time("coarse operator", bytes, || coarse.apply(&x, &mut y));
    Ok(())
}

pub(crate) fn cycle(bench: &mut Bench) -> Result {
    let problem = bench.dirac.problem();
    let model = Multigrid::train(&Recipe::named("fast")?, problem, Seed::new(1))?;
    let b = bench.random::<f32>(SPINOR);
    let mut x = b.zeros_like();
    model.precondition(&b, &mut x)?;
    assert!(problem.single().applied(&x)?.distance(&b) < 0.3 * b.norm());

    // The smoother, the way to the even sites and back, and RL and PL on half the sites each. The
    // coarse step is left out.
    let transfers = SPINOR * (model.recipe().restriction.vectors + 1);
    let bytes = bench.bytes::<f32>((model.applications() + 1) * even_odd_numbers(1) + transfers);
    bench.time("fast cycle", bytes, || model.precondition(&b, &mut x));
    Ok(())
}
