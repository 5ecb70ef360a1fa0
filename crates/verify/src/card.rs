//! The operator on a GPU against that of the host.

use equigrid_error::Error;
use equigrid_gpu::{Card, Gpu, Operator};
use equigrid_lattice::{Field, Real, Reduced, Space, Stencil};
use equigrid_linear::{self as linear, C64, Vector};
use equigrid_multigrid::Check;
use equigrid_quark::Dirac;

use crate::{ROUGH_ROUNDING, ROUNDING};

/// What rounding may do to one application of the operator in f32.
const SINGLE_ROUNDING: f64 = 1e-5;

/// None for an operator on the host.
pub(crate) fn checks(dirac: &Dirac, x: &Field<f64>) -> Result<Vec<Check>, Error> {
    let Some(on) = Operator::of(dirac.problem()).map(Operator::stencils) else {
        return Ok(Vec::new());
    };
    let (card, host, single) = (&on.device, dirac.problem(), x.cast::<f32>());
    let names = ["the GPU has D in f64", "the GPU has the Schur form in f64"];
    let mut checks = compare(card, names, (&*on.double, &**host.double()), x, ROUNDING)?;
    let names = ["the GPU has D in f32", "the GPU has the Schur form in f32"];
    checks.extend(compare(card, names, (&*on.single, &**host.single()), &single, SINGLE_ROUNDING)?);

    let rough = on.single.even_odd().and_then(|form| form.rough());
    if let Some((rough, exact)) = rough.zip(host.single().even_odd()) {
        let b = single.on(exact.sites());
        let found = Gpu::download(smoothed(&*rough, &Gpu::lend(card, &b))?);
        checks.push(Check::equal(
            "the GPU smooths in 16 bits",
            &found,
            &smoothed(&*exact, &b)?,
            ROUGH_ROUNDING,
        ));
    }
    card.check()?;
    Ok(checks)
}

/// The whole operator, and its even-odd form if it has one.
fn compare<T: Real>(
    card: &Card,
    [whole, reduced]: [&'static str; 2],
    (on_card, on_host): (&dyn Stencil<Gpu<T>>, &dyn Stencil<T>),
    x: &Field<T>,
    tolerance: f64,
) -> Result<Vec<Check>, Error> {
    let there = Gpu::lend(card, x);
    let found = Gpu::download(on_card.applied(&there)?);
    let mut checks = vec![Check::equal(whole, &found, &on_host.applied(x)?, tolerance)];
    if let Some((on_card, on_host)) = on_card.even_odd().zip(on_host.even_odd()) {
        let found = Gpu::download(on_card.applied(&on_card.reduce(&there)?)?);
        checks.push(Check::equal(
            reduced,
            &found,
            &on_host.applied(&on_host.reduce(x)?)?,
            10.0 * tolerance,
        ));
    }
    Ok(checks)
}

/// Three steps of a smoother from zero.
pub(crate) fn smoothed<S: Space>(
    form: &dyn Reduced<S>,
    b: &S::Vector,
) -> Result<S::Vector, linear::Error> {
    let mut correction = b.zeros_like();
    form.correct(&[C64::ONE; 3], b, &mut correction).map(|()| correction)
}
