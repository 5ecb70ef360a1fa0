//! The preconditioner and a few iterations of CG, on a tape.

use equigrid_autodiff::{Cost, Error, Tape, Var};
use equigrid_lattice::{Field, Real};
use equigrid_linear::{C64, Vector};

use super::operations::{Hops, Mix, Step};
use super::weights::{Part, TOP};
use crate::schur::Schur;

type On<'t, 'a, T> = &'t mut Tape<'a, Field<T>>;

/// The operators of one field.
pub(super) struct Recorded<T: Real> {
    pub(super) schur: Schur<T>,
    pub(super) hops: Hops<T>,
}

impl<T: Real> Recorded<T> {
    pub(super) fn new(schur: &Schur<T>) -> Self {
        Self { schur: schur.clone(), hops: Hops(schur.0.kernel.clone()) }
    }

    fn mix(&self, tape: On<T>, part: Part, is_transposed: bool, x: Var) -> Result<Var, Error> {
        let weights = tape.parameter(part.id(tape.parameters()));
        tape.operation(Mix { rows: part.rows(self.schur.0.walls.ls), is_transposed }, &[weights, x])
    }

    /// `X^T X x` with the matrix `X` of `part`.
    fn square(&self, tape: On<T>, part: Part, x: Var) -> Result<Var, Error> {
        let is_first_transposed = matches!(part, Part::Right);
        let half = self.mix(tape, part, is_first_transposed, x)?;
        self.mix(tape, part, !is_first_transposed, half)
    }

    /// `S' x`, or its adjoint.
    fn small<'a>(&'a self, tape: On<'_, 'a, T>, is_adjoint: bool, x: Var) -> Result<Var, Error> {
        let hop = if is_adjoint { Tape::apply_adjoint } else { Tape::apply };
        let odd = hop(tape, &self.hops, x)?;
        let odd = self.mix(tape, Part::Across, is_adjoint, odd)?;
        let (back, own) = (hop(tape, &self.hops, odd)?, self.mix(tape, Part::Own, is_adjoint, x)?);
        tape.sub(own, back)
    }

    /// `N x`.
    pub(super) fn normal<'a>(&'a self, tape: On<'_, 'a, T>, x: Var) -> Result<Var, Error> {
        let image = self.small(tape, false, x)?;
        let weighted = self.square(tape, Part::Left, image)?;
        let back = self.small(tape, true, weighted)?;
        let weighted = self.square(tape, Part::Right, back)?;
        tape.scale(TOP.recip(), weighted)
    }

    /// `P x`.
    pub(super) fn precondition<'a>(&'a self, tape: On<'_, 'a, T>, x: Var) -> Result<Var, Error> {
        let small = self.mix(tape, Part::Into, false, x)?;
        let mut small = self.square(tape, Part::Right, small)?;
        let steps = tape.parameter(Part::Steps.id(tape.parameters()));
        for index in 0..2 * tape.value(steps).components() {
            let (image, step) =
                (self.normal(tape, small)?, Step { step: index / 2, is_conjugate: index % 2 == 1 });
            small = tape.operation(step, &[steps, small, image])?;
        }
        let (low, rest) =
            (self.mix(tape, Part::Into, true, small)?, self.square(tape, Part::Rest, x)?);
        tape.add(low, rest)
    }

    /// The square of what so many `iterations` of CG leave of `residual`, and that vector.
    ///
    /// CG has minimised the square over its own coefficients, so in the gradient they count as constants.
    pub(super) fn cost<'a>(
        &'a self,
        tape: On<'_, 'a, T>,
        residual: Field<T>,
        iterations: usize,
    ) -> Result<(Cost, Field<T>), Error> {
        let (mut residual, mut last) = (tape.constant(residual), None);
        for _ in 0..iterations {
            let downhill = tape.apply_adjoint(&self.schur, residual)?;
            let mut direction = self.precondition(tape, downhill)?;
            let slope = tape.value(downhill).dot(tape.value(direction)).re;
            if let Some((before, old)) = last {
                direction =
                    tape.combine(&[(C64::ONE, direction), (C64::from(slope / before), old)])?;
            }
            let image = tape.apply(&self.schur, direction)?;
            let length = slope / tape.value(image).norm_sqr();
            residual = tape.combine(&[(C64::ONE, residual), (C64::from(-length), image)])?;
            last = Some((slope, direction));
        }
        Ok((tape.norm_sqr(residual), tape.value(residual).clone()))
    }
}
