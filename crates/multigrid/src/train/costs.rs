//! The paper's two cost functions, term by term.

use equigrid_autodiff::{Cost, Error, Tape, Var};
use equigrid_lattice::Field;
use equigrid_layers::{Pooling, Transfer};
use equigrid_linear::{self as linear, Adjoint, Operator};

use super::samples::Pair;

/// Eq. 17: `P_l v = W^dagger W v`, where `W` is the classical restriction.
pub(super) fn low_mode_projector(
    classical: &Transfer<f32>,
    v: &Field<f32>,
) -> Result<Field<f32>, linear::Error> {
    classical.adjoint_applied(&classical.applied(v)?)
}

/// Eq. 16: `|PL RL v_l - v_l|^2 + |PL RL v_h - P_l v_h|^2 + |RL PL v_c - v_c|^2`. Since
/// `P_l v_l = v_l`, it is Eq. 18 too.
pub(super) fn pooling_cost<'a>(
    tape: &mut Tape<'a, Field<f32>>,
    pooling: &'a Pooling<f32>,
    classical: &Transfer<f32>,
    [low, high, coarse]: [Var; 3],
) -> Result<Cost, Error> {
    let projected = tape.constant(low_mode_projector(classical, tape.value(high))?);
    let prolonged = pooling.prolong(tape, coarse)?;
    let back = pooling.restrict(tape, prolonged)?;
    let mut cost = tape.distance_sqr(back, coarse)?;
    for (vector, target) in [(low, low), (high, projected)] {
        let restricted = pooling.restrict(tape, vector)?;
        let back = pooling.prolong(tape, restricted)?;
        cost = cost + tape.distance_sqr(back, target)?;
    }
    Ok(cost)
}

/// Eq. 19: `|M b_h - u_h|^2 + |M b_l - u_l|^2`, with a factor on each term. `M` is linear, so the
/// factors can go into the samples, and all of them through the model at once.
pub(super) fn model_cost<'a>(
    tape: &mut Tape<'a, Field<f32>>,
    model: impl Fn(&mut Tape<'a, Field<f32>>, Var) -> Result<Var, Error>,
    terms: Vec<(f64, Pair)>,
) -> Result<Cost, Error> {
    let scaled = terms.into_iter().map(|(factor, pair)| pair.scaled(factor.sqrt()));
    let (bs, us): (Vec<_>, Vec<_>) = scaled.map(|Pair { b, u }| (b, u)).unzip();
    let stack = |fields: &[Field<f32>]| Field::stack(fields).map_err(linear::Error::from);
    miss(tape, model, Pair { b: stack(&bs)?, u: stack(&us)? })
}

/// `|M b - u|^2`.
pub(super) fn miss<'a>(
    tape: &mut Tape<'a, Field<f32>>,
    model: impl Fn(&mut Tape<'a, Field<f32>>, Var) -> Result<Var, Error>,
    Pair { b, u }: Pair,
) -> Result<Cost, Error> {
    let (b, u) = (tape.constant(b), tape.constant(u));
    let guess = model(tape, b)?;
    tape.distance_sqr(guess, u)
}
