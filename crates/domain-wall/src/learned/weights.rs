//! The weights of the preconditioner, and where they start.

use equigrid_autodiff::{ParamId, Parameters};
use equigrid_dirac::DomainWall;
use equigrid_lattice::{Field, Lattice, Real};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::orthonormalize;

use super::matrix::{GROUP, Matrix};
use crate::error::Error;
use crate::fifth::{Blend, Rational};
use crate::operator::Moebius;
use crate::{HALF, SPINOR};

/// `N` is divided by this, so that all weights are of order 1.
pub(super) const TOP: f64 = 40.0;

/// The matrices of the [preconditioner](Weights), and its steps.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Into,
    Own,
    Across,
    Left,
    Right,
    Rest,
    Steps,
}

const NAMES: [&str; 7] = ["into", "own", "across", "left", "right", "rest", "steps"];

/// The gauge-invariant weights of a preconditioner `P` for `S^dagger S`, which needs no set-up.
///
/// ```text
/// S' = A - H G H                       on four slices
/// N  = R R^T S'^dagger L^T L S' / 40
/// P  = W^T W + T^T q(N) R R^T T        with q(x) = the product of |1 - w_j x|^2
/// ```
///
/// `P` is Hermitian and positive, whatever the weights. The matrices are real, act along `s`, and differ
/// between the chiralities. Component `(chirality * rows + row) * columns + column` of a field on one site is
/// an entry.
///
/// | Name | Content |
/// |---|---|
/// | `into` | `T`, 4 x `Ls` |
/// | `own`, `across`, `left`, `right` | `A`, `G`, `L` and `R`, 4 x 4 |
/// | `rest` | `W`, `Ls` x `Ls` |
/// | `steps` | the complex `w_j` |
#[derive(Clone, Debug)]
pub struct Weights<T: Real = f32> {
    pub(super) walls: DomainWall,
    pub(super) values: Parameters<Field<T>>,
}

impl Part {
    pub(super) fn id<T: Real>(self, values: &Parameters<Field<T>>) -> ParamId {
        values.ids().nth(self as usize).expect("weights have all parts, in order")
    }

    pub(super) fn rows(self, ls: usize) -> usize {
        if let Self::Rest = self { ls } else { GROUP }
    }
}

impl<T: Real> Weights<T> {
    /// The weights for `walls` whose fields `read(name)` gives, on a lattice of one site.
    pub fn read<E: From<Error>>(
        walls: DomainWall,
        mut read: impl FnMut(&str) -> Result<Field<T>, E>,
    ) -> Result<Self, E> {
        let (mut values, ls) = (Parameters::new(), walls.ls);
        let sizes =
            [GROUP * ls, GROUP * GROUP, GROUP * GROUP, GROUP * GROUP, GROUP * GROUP, ls * ls];
        for (index, name) in NAMES.into_iter().enumerate() {
            let field = read(name)?;
            let fits = sizes
                .get(index)
                .map_or(field.components() <= 8, |size| 2 * size == field.components());
            if !(fits && field.lattice().volume() == 1 && field.is_finite()) {
                return Err(Error::Model(format!("has damaged weights `{name}`")).into());
            }
            values.add(name, field).map_err(Error::from)?;
        }
        Ok(Self { walls, values })
    }

    /// The degree of `q`.
    pub fn degree(&self) -> usize {
        2 * self.steps().len()
    }

    /// The fields of the weights, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Field<T>)> {
        self.values.iter()
    }

    pub(super) fn matrix(&self, part: Part) -> Matrix {
        Matrix::of_weights(self.values.get(part.id(&self.values)), part.rows(self.walls.ls))
    }

    pub(super) fn steps(&self) -> Vec<C64> {
        self.values.get(Part::Steps.id(&self.values)).cast::<f64>().to_vec()
    }

    /// The projection of `operator` on four shapes in `s`, under Chebyshev's polynomial of this even
    /// `degree` for eigenvalues of `N` up to 1.
    pub(super) fn projected(operator: &Moebius<T>, degree: usize) -> Result<Self, Error> {
        let (walls, site, size) = (operator.walls, Lattice::new([1; 4])?, GROUP);
        let ls = walls.ls;
        // A quark falls off from either wall, quickly in most modes and slowly in a few.
        let shape = |index: usize| {
            let (ratio, from) = ([0.1, 0.7][index / 2], index % 2 * (ls - 1));
            Vec::from_iter((0..ls).map(|s| C64::from(f64::powi(ratio, s.abs_diff(from) as i32))))
        };
        let mut shapes = Vec::from_iter((0..size).map(shape));
        orthonormalize(&mut shapes).map_err(equigrid_linear::Error::from)?;
        let into: Matrix = Matrix::new(size, ls, |_, row, s| shapes[row][s].re);
        let project = |above, below| {
            into.times(&dense(operator.quotient(above, below), &site)).times(&into.transposed())
        };

        let (steps, gain) = chebyshev(degree);
        let (span, rest) = (into.transposed().times(&into), gain.sqrt().recip());
        let matrices = [
            into.clone(),
            project(operator.a(), operator.b()),
            project(operator.b(), operator.a()),
            Matrix::scalar(size, 1.0),
            Matrix::scalar(size, 1.0),
            Matrix::new(ls, ls, |chirality, i, j| {
                rest * (f64::from(i == j) - 0.5 * span.get(chirality, i, j))
            }),
        ];
        let fields = matrices.iter().map(|matrix| matrix.weights(&site));
        let mut values = Parameters::new();
        for (name, field) in
            NAMES.into_iter().zip(fields.chain([Field::from_slice(&site, steps.len(), &steps)?]))
        {
            values.add(name, field.cast())?;
        }
        Ok(Self { walls, values })
    }

    pub(super) fn scale(&mut self, part: Part, factor: f64) {
        let id = part.id(&self.values);
        self.values.get_mut(id).scale(factor.into());
    }
}

/// The entries of `map`, from its images on one `site`.
fn dense(map: Rational, site: &Lattice) -> Matrix {
    let (ls, width) = (map.ls, SPINOR * map.ls);
    let units = Field::<f64>::from_fn(site, width * ls, |_, values| {
        values
            .iter_mut()
            .enumerate()
            .for_each(|(i, x)| *x = f64::from(i / width == i % width / SPINOR).into());
    });
    let images = map.of(&units, Blend::IMAGE).to_vec();
    Matrix::new(ls, ls, |chirality, row, column| {
        images[column * width + row * SPINOR + chirality * HALF].re
    })
}

/// The `w_j` of the `q` for which `1 - gain x q(x)` is Chebyshev's polynomial on an interval that ends at 1,
/// and that gain.
fn chebyshev(degree: usize) -> (Vec<C64>, f64) {
    let order = (degree + 1) as f64;
    // The polynomial's size on the interval is `1 / cosh(order * angle)`.
    let angle = 1.5 / order;
    let root = |k: usize| {
        let turned = C64::new(std::f64::consts::TAU * k as f64 / order, angle).cos();
        (angle.cosh() - turned) / (angle.cosh() + 1.0)
    };
    let gain = order * (order * angle).tanh() / angle.sinh() * (angle.cosh() + 1.0);
    ((1..=degree / 2).map(|k| root(k).inv()).collect(), gain)
}
