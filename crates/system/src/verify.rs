//! The identities that an operator and its model satisfy.

use equigrid_dirac::{SPINOR, gamma};
use equigrid_gauge::Transformation;
use equigrid_lattice::{Field, Seed};
use equigrid_linear::{Adjoint, C64, Preconditioner, Vector};
use equigrid_multigrid::{self as multigrid, Check, Limits, Multigrid, Solver};

use crate::{Dirac, Error};

/// What rounding may do to one application of the operator in f64.
const ROUNDING: f64 = 1e-13;
/// The same for a model in f32. Near the critical mass its coarse step loses half the digits.
const MODEL_ROUNDING: f64 = 3e-3;

/// Tests the operator, the set-up of `model`, the gauge equivariance of both, and one solve within
/// `limits`. An identity that does not hold is a failed [`Check`], not an error.
pub fn verify(
    dirac: &Dirac,
    model: &Multigrid,
    limits: Limits,
    seed: Seed,
) -> Result<Vec<Check>, Error> {
    let [x, y] = [0, 1].map(|i| Field::random(dirac.lattice(), SPINOR, seed.named("x").child(i)));
    let mut checks = vec![gamma5_hermiticity(dirac, &x)?, adjointness(dirac, &x, &y)?];
    checks.extend(model.verify(seed.named("set-up"))?);
    checks.extend(equivariance(dirac, model, &x, seed.named("transformation"))?);
    checks.push(solve(dirac, model, &x, limits)?);
    Ok(checks)
}

fn gamma5_hermiticity(dirac: &Dirac, x: &Field<f64>) -> Result<Check, Error> {
    let gamma5 = |x: &Field<f64>| gamma::apply(&gamma::gamma5(), x);
    let found = gamma5(&dirac.apply(&gamma5(x)?)?)?;
    let expected = dirac.double().adjoint_applied(x)?;
    Ok(Check::equal("gamma5 D gamma5 = D^dagger", &found, &expected, ROUNDING))
}

fn adjointness(dirac: &Dirac, x: &Field<f64>, y: &Field<f64>) -> Result<Check, Error> {
    let image = dirac.apply(x)?;
    let difference = y.dot(&image) - dirac.double().adjoint_applied(y)?.dot(x);
    let mut check = Check::equal("<y, D x> = <D^dagger y, x>", x, x, ROUNDING);
    check.deviation = difference.norm() / (y.norm() * image.norm());
    Ok(check)
}

/// The twin on the transformed field has nothing of `model` but its weights.
fn equivariance(
    dirac: &Dirac,
    model: &Multigrid,
    x: &Field<f64>,
    seed: Seed,
) -> Result<[Check; 2], Error> {
    let omega = transformation(dirac, seed)?;
    let turned = Dirac::new(&dirac.gauge()?.transformed(&omega)?, dirac.action())?;
    let (problem, weights) = (turned.problem(), model.weights()?);
    let twin =
        Multigrid::from_weights(&weights.recipe, problem.links(), problem.single(), |n, _| {
            weights.get(n)
        })?;
    let cycle = |model: &Multigrid, b: &Field<f64>| -> Result<Field<f64>, Error> {
        let b = b.cast();
        let mut out = b.scratch_like();
        model.precondition(&b, &mut out)?;
        Ok(out.cast())
    };
    // Rounding can make a coarse solve stop one step sooner on one side.
    let stopping = if model.iterates() { 2.0 * model.recipe().coarse.tolerance } else { 0.0 };
    let turned_x = omega.apply(x)?;
    let operator = (turned.apply(&turned_x)?, omega.apply(&dirac.apply(x)?)?);
    let model = (cycle(&twin, &turned_x)?, omega.apply(&cycle(model, x)?)?);
    Ok([
        Check::equal("D is gauge equivariant", &operator.0, &operator.1, ROUNDING),
        Check::equal(
            "the model is gauge equivariant",
            &model.0,
            &model.1,
            MODEL_ROUNDING + stopping,
        ),
    ])
}

/// A random one. A pure gauge has a global colour symmetry, which near-null vectors break at will,
/// so there the origin is left as it is.
fn transformation(dirac: &Dirac, seed: Seed) -> Result<Transformation, Error> {
    let mut matrices = Transformation::random(dirac.lattice(), seed).matrices().clone();
    if (dirac.plaquette() - 1.0).abs() < 1e-6 {
        matrices.set_site([0; 4], &[1., 0., 0., 0., 1., 0., 0., 0., 1.].map(C64::from));
    }
    Ok(Transformation::from_matrices(matrices)?)
}

fn solve(dirac: &Dirac, model: &Multigrid, b: &Field<f64>, limits: Limits) -> Result<Check, Error> {
    let mut check = Check::equal("a solve reaches D x = b", b, b, limits.tolerance);
    check.deviation = match Solver::fgmres(dirac.problem(), model).solve(b, limits) {
        Ok(solution) => dirac.apply(&solution.x)?.distance(b) / b.norm(),
        Err(multigrid::Error::Unsolved { residual, .. }) => residual,
        Err(error) => return Err(error.into()),
    };
    Ok(check)
}
