//! The identities that an operator and its model satisfy.

mod card;

use equigrid_dirac::{SPINOR, WilsonClover, gamma};
use equigrid_error::Error;
use equigrid_gauge::Transformation;
use equigrid_lattice::{Axis, Field, Reduced, Seed, Sites, Stencil};
use equigrid_linear::{Adjoint, C64, Operator, Preconditioner, Vector};
use equigrid_multigrid::{Check, Limits, Multigrid, Solver};
use equigrid_quark::Dirac;

/// What rounding may do to one application of the operator in f64.
const ROUNDING: f64 = 1e-13;
/// The same if the links are smeared, over many steps or with an iterated projection.
const SMEARED_ROUNDING: f64 = 1e-10;
/// The same for a model in f32. Near the critical mass its coarse step loses half the digits.
const MODEL_ROUNDING: f64 = 3e-3;
/// The same for operators and transfers in 16 bits.
const ROUGH_ROUNDING: f64 = 3e-2;
/// The residual of coarse solves while two models are compared.
const TIGHT: f64 = 1e-5;

/// Tests the operator, the set-up of `model`, the gauge equivariance of both, and one solve within
/// `limits`. An identity that does not hold is a failed [`Check`], not an error.
///
/// On a GPU, it also holds the operator and the cycle to those of the host.
pub fn verify(
    dirac: &Dirac,
    model: &Multigrid,
    limits: Limits,
    seed: Seed,
) -> Result<Vec<Check>, Error> {
    dirac.action().refuse_walls("verify")?;
    let [x, y] = [0, 1].map(|i| Field::random(dirac.lattice(), SPINOR, seed.named("x").child(i)));
    let (gauge, action) = (dirac.gauge()?, dirac.action());
    let mut checks = vec![
        gamma5_hermiticity(
            dirac.double(),
            &WilsonClover::new(&gauge, action.other_flavour())?,
            &x,
            &y,
        )?,
        adjointness(dirac.double(), &x, &y)?,
    ];
    checks.extend(card::checks(dirac, &x)?);
    checks.extend(model.verify(seed.named("set-up"))?);
    let omega = transformation(dirac, seed.named("transformation"))?;
    let turned = Dirac::new(&gauge.transformed(&omega)?, action)?;
    checks.push(operator_equivariance(dirac, &turned, &omega, &x)?);
    checks.push(model_equivariance(model, [dirac, &turned], &omega, &x)?);
    checks.extend(rough_equivariance([dirac, &turned], &omega, &x)?);
    drop(turned);
    checks.push(solve(dirac, model, x, limits)?);
    Ok(checks)
}

/// `D(mu)^dagger = gamma5 D(-mu) gamma5`, where `opposite` is `D(-mu)`. The operator's own adjoint is
/// defined by this identity, so the inner product must stand in for it.
fn gamma5_hermiticity(
    operator: &impl Operator<Field<f64>>,
    opposite: &impl Operator<Field<f64>>,
    x: &Field<f64>,
    y: &Field<f64>,
) -> Result<Check, Error> {
    let gamma5 = |x: &Field<f64>| gamma::apply(&gamma::gamma5(), x);
    let back = gamma5(&opposite.applied(&gamma5(y)?)?)?;
    Ok(is_adjoint("gamma5 D gamma5 = D^dagger", [x, &operator.applied(x)?], [y, &back]))
}

fn adjointness(
    operator: &impl Adjoint<Field<f64>>,
    x: &Field<f64>,
    y: &Field<f64>,
) -> Result<Check, Error> {
    let (image, back) = (operator.applied(x)?, operator.adjoint_applied(y)?);
    Ok(is_adjoint("<y, D x> = <D^dagger y, x>", [x, &image], [y, &back]))
}

/// That `<y, image> = <back, x>`.
fn is_adjoint(
    name: &'static str,
    [x, image]: [&Field<f64>; 2],
    [y, back]: [&Field<f64>; 2],
) -> Check {
    let mut check = Check::equal(name, x, x, ROUNDING);
    check.deviation = (y.dot(image) - back.dot(x)).norm() / (y.norm() * image.norm());
    check
}

fn operator_equivariance(
    dirac: &Dirac,
    turned: &Dirac,
    omega: &Transformation,
    x: &Field<f64>,
) -> Result<Check, Error> {
    let (found, expected) = (turned.apply(&omega.apply(x)?)?, omega.apply(&dirac.apply(x)?)?);
    let tolerance = if dirac.action().smear.is_some() { SMEARED_ROUNDING } else { ROUNDING };
    Ok(Check::equal("D is gauge equivariant", &found, &expected, tolerance))
}

/// A smoothing step by the operator in 16 bits, if solves on this lattice use one. On the transformed
/// field it must give the transform of what the exact step gives on the other.
fn rough_equivariance(
    [dirac, turned]: [&Dirac; 2],
    omega: &Transformation,
    x: &Field<f64>,
) -> Result<Option<Check>, Error> {
    let forms = [dirac, turned].map(|dirac| dirac.problem().single().even_odd());
    let [Some(exact), Some(turned)] = forms else { return Ok(None) };
    let Some(rough) = turned.rough() else { return Ok(None) };
    let step = |operator: &dyn Reduced<f32>, x: &Field<f64>| {
        let correction = card::smoothed(operator, &x.cast::<f32>().on(operator.sites()))?;
        Ok::<_, Error>(correction.on(Sites::All).cast::<f64>())
    };
    let (found, expected) = (step(&*rough, &omega.apply(x)?)?, omega.apply(&step(&*exact, x)?)?);
    Ok(Some(Check::equal("D in 16 bits is gauge equivariant", &found, &expected, ROUGH_ROUNDING)))
}

/// The twin on the transformed field has nothing of `model` but its weights.
fn model_equivariance(
    model: &Multigrid,
    [dirac, turned]: [&Dirac; 2],
    omega: &Transformation,
    x: &Field<f64>,
) -> Result<Check, Error> {
    let mut weights = model.weights()?;
    let is_set_up_anew = weights.recipe.learns_filter();
    if is_set_up_anew {
        // A set-up in 16 bits rounds differently in each gauge, so both sides get an exact one.
        weights.recipe.coarse.tolerance = TIGHT;
    }
    let on = |dirac: &Dirac| {
        let (problem, read) = (dirac.problem(), |name: &str, _: &_| weights.get(name));
        Multigrid::from_weights(&weights.recipe, problem.links(), problem.single(), read)
    };
    let (twin, exact) = (on(turned)?, is_set_up_anew.then(|| on(dirac)).transpose()?);
    drop(weights);
    let model = exact.as_ref().unwrap_or(model);
    let (found, expected) = (cycle(&twin, &omega.apply(x)?)?, omega.apply(&cycle(model, x)?)?);
    Ok(Check::equal("the model is gauge equivariant", &found, &expected, MODEL_ROUNDING))
}

/// One cycle, whose coarse solves go so far that it does not matter at which step they stop. It
/// applies no operator in 16 bits.
fn cycle(model: &Multigrid, b: &Field<f64>) -> Result<Field<f64>, Error> {
    let (tight, b) = (model.with_coarse_tolerance(TIGHT)?, b.cast());
    let mut out = b.scratch_like();
    tight.precondition(&b, &mut out)?;
    Ok(out.cast())
}

/// A random one. A pure gauge has a global colour symmetry, which near-null vectors break at will,
/// so there the origin is left as it is.
fn transformation(dirac: &Dirac, seed: Seed) -> Result<Transformation, Error> {
    let mut matrices = Transformation::random(dirac.lattice(), seed).matrices().clone();
    // Zero links take away half the plaquettes of one time slice.
    let of_pure_gauges = [1.0, 1.0 - 0.5 / dirac.lattice().dims()[Axis::T] as f64];
    if of_pure_gauges.iter().any(|pure| (dirac.plaquette() - pure).abs() < 1e-6) {
        matrices.set_site([0; 4], &[1., 0., 0., 0., 1., 0., 0., 0., 1.].map(C64::from));
    }
    Ok(Transformation::from_matrices(matrices)?)
}

fn solve(
    dirac: &Dirac,
    model: &Multigrid,
    mut b: Field<f64>,
    limits: Limits,
) -> Result<Check, Error> {
    b.clear_slices(Axis::T, &dirac.double().idle_slices());
    let b = &b;
    let mut check = Check::equal("a solve reaches D x = b", b, b, limits.tolerance);
    check.deviation = match Solver::fgmres(dirac.problem(), model).solve(b, limits) {
        Ok(solution) => dirac.apply(&solution.x)?.distance(b) / b.norm(),
        Err(equigrid_checked::Error::Unsolved { residual, .. }) => residual,
        Err(error) => return Err(error.into()),
    };
    Ok(check)
}

#[cfg(test)]
mod tests {
    use equigrid_dirac::Action;
    use equigrid_gauge::GaugeField;
    use equigrid_lattice::Lattice;
    use equigrid_linear as linear;

    use super::*;

    /// `D` with an error of 1e-6 in one matrix element. Like the real one, it takes its adjoint to be
    /// `gamma5 D gamma5`.
    struct Faulty(WilsonClover<f64>);

    impl Operator<Field<f64>> for Faulty {
        fn apply(&self, x: &Field<f64>, out: &mut Field<f64>) -> Result<(), linear::Error> {
            self.0.apply(x, out)?;
            let entry = &mut out.tile_mut(0)[0];
            entry.set(0, entry.get(0) + 1e-6 * x.tile(0)[1].get(0));
            Ok(())
        }
    }

    impl Adjoint<Field<f64>> for Faulty {
        fn apply_adjoint(&self, y: &Field<f64>, out: &mut Field<f64>) -> Result<(), linear::Error> {
            let gamma5 = |x: &Field<f64>| gamma::apply(&gamma::gamma5(), x);
            *out = gamma5(&self.applied(&gamma5(y)?)?)?;
            Ok(())
        }
    }

    fn field_and_spinors() -> (GaugeField, [Field<f64>; 2]) {
        let lattice = Lattice::new([4; 4]).unwrap();
        let spinors = [2, 3].map(|seed| Field::random(&lattice, SPINOR, Seed::new(seed)));
        (GaugeField::random(&lattice, Seed::new(1)), spinors)
    }

    #[test]
    fn one_wrong_matrix_element_fails_hermiticity_and_adjointness() {
        let (gauge, [x, y]) = field_and_spinors();
        let sound = WilsonClover::new(&gauge, Action::new(0.0)).unwrap();
        let faulty = Faulty(sound.clone());
        assert!(gamma5_hermiticity(&sound, &sound, &x, &y).unwrap().passed());
        assert!(!gamma5_hermiticity(&faulty, &faulty, &x, &y).unwrap().passed());
        assert!(adjointness(&sound, &x, &y).unwrap().passed());
        assert!(!adjointness(&faulty, &x, &y).unwrap().passed());
    }

    #[test]
    fn hermiticity_needs_the_opposite_twist() {
        let (gauge, [x, y]) = field_and_spinors();
        let [up, down] =
            [1e-6, -1e-6].map(|mu| WilsonClover::new(&gauge, Action::new(0.0).mu(mu)).unwrap());
        assert!(gamma5_hermiticity(&up, &down, &x, &y).unwrap().passed());
        assert!(!gamma5_hermiticity(&up, &up, &x, &y).unwrap().passed());
    }

    #[test]
    fn one_wrong_link_fails_the_operators_equivariance() {
        let (gauge, [x, _]) = field_and_spinors();
        let omega = Transformation::random(gauge.lattice(), Seed::new(4));
        let dirac = Dirac::new(&gauge, Action::new(0.0)).unwrap();
        for (error, holds) in [(0.0, true), (1e-7, false)] {
            let mut links = gauge.transformed(&omega).unwrap().to_vec();
            links[0] += error;
            let turned = GaugeField::from_slice(gauge.lattice(), &links).unwrap();
            let turned = Dirac::new(&turned, dirac.action()).unwrap();
            assert_eq!(operator_equivariance(&dirac, &turned, &omega, &x).unwrap().passed(), holds);
        }
    }
}
