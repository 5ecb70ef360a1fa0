//! The preconditioner as a solve applies it: each matrix shares the sweep of a hop.

use equigrid_dirac::WilsonClover;
use equigrid_lattice::{Field, Real, Sites, Stencil};
use equigrid_linear::{self as linear, Preconditioner, Vector};

use super::matrix::{self, GROUP, Matrix};
use super::weights::{Part, TOP, Weights};
use crate::SPINOR;
use crate::error::Error;
use crate::schur::Schur;

const GAMMA5: [f64; 2] = [1.0, -1.0];

/// `on_hops H G H x + on_own x`, with `G` as `across`.
struct Half<T> {
    across: Matrix<T>,
    on_hops: Matrix<T>,
    on_own: Matrix<T>,
}

/// `P`, which [`Weights`] describes.
pub(crate) struct Learned<T: Real> {
    kernel: WilsonClover<T>,
    into: Matrix<T>,
    back: Matrix<T>,
    rest: Matrix<T>,
    /// `N` is the second after the first.
    halves: [Half<T>; 2],
    /// For each pair of steps, `-2 Re w / |w|^2` and `1 / |w|^2`.
    shifts: Vec<[Matrix<T>; 2]>,
    /// The `|w|^2` of each goes into its last matrices.
    lasts: Vec<Half<T>>,
}

impl<T: Real> Learned<T> {
    pub(crate) fn new(weights: &Weights<T>, schur: &Schur<T>) -> Result<Self, Error> {
        super::check_fits(weights.walls, schur)?;
        let [into, own, across, left, right, rest] =
            [Part::Into, Part::Own, Part::Across, Part::Left, Part::Right, Part::Rest]
                .map(|part| weights.matrix(part));
        let (left, right) = (left.transposed().times(&left), right.times(&right.transposed()));
        // Between the two halves a vector is times `gamma_5`, which makes the adjoint hops plain ones.
        let half = |outer: &Matrix, own: &Matrix, across: &Matrix, factor: f64| Half {
            across: across.scaled([1.0; 2]),
            on_hops: outer.scaled(GAMMA5.map(|sign| -sign * factor)),
            on_own: outer.times(own).scaled(GAMMA5.map(|sign| sign * factor)),
        };
        let second =
            |factor: f64| half(&right, &own.transposed(), &across.transposed(), factor / TOP);
        let steps = weights.steps();
        Ok(Self {
            kernel: schur.0.kernel.clone(),
            into: right.times(&into).scaled([1.0; 2]),
            back: into.transposed().scaled([1.0; 2]),
            rest: rest.transposed().times(&rest).scaled([1.0; 2]),
            halves: [half(&left, &own, &across, 1.0), second(1.0)],
            shifts: steps
                .iter()
                .map(|w| [-2.0 * w.re / w.norm_sqr(), 1.0].map(|x| Matrix::scalar(GROUP, x)))
                .collect(),
            lasts: steps.iter().map(|w| second(w.norm_sqr())).collect(),
        })
    }

    /// The `half` on `x`, plus `more`.
    fn half(
        &self,
        half: &Half<T>,
        x: &Field<T>,
        more: Option<(&Matrix<T>, &Field<T>)>,
    ) -> Result<Field<T>, linear::Error> {
        let (isa, mut out) = (x.lattice().isa(), x.scratch_like());
        let mut odd = Field::scratch(x.lattice(), Sites::Odd, x.components());
        self.kernel
            .hop_then(x, &mut odd, &|_, out| matrix::sum(isa, &[(&half.across, None)], out))?;
        self.kernel.hop_then(&odd, &mut out, &|tile, out| {
            let (hops, own) = ((&half.on_hops, None), (&half.on_own, Some(x.tile(tile))));
            match more {
                Some((matrix, y)) => {
                    matrix::sum(isa, &[hops, own, (matrix, Some(y.tile(tile)))], out)
                }
                None => matrix::sum(isa, &[hops, own], out),
            }
        })?;
        Ok(out)
    }
}

impl<T: Real> Preconditioner<Field<T>> for Learned<T> {
    fn precondition(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        x.check(self.kernel.lattice(), Sites::Even, SPINOR * self.rest.rows)?;
        x.check_shape(out)?;
        let (mut small, [first, second]) = (self.into.of(x), &self.halves);
        for ([shift, one], last) in self.shifts.iter().zip(&self.lasts) {
            let shifted =
                self.half(second, &self.half(first, &small, None)?, Some((shift, &small)))?;
            small = self.half(last, &self.half(first, &shifted, None)?, Some((one, &small)))?;
        }
        out.for_each_tile(|tile, out| {
            let terms = [(&self.back, Some(small.tile(tile))), (&self.rest, Some(x.tile(tile)))];
            matrix::sum(x.lattice().isa(), &terms, out);
        });
        Ok(())
    }
}
