//! Real matrices along the fifth dimension, one for each chirality.

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Field, Isa, Lattice, Real, for_lanes};
use equigrid_linear::C64;

use crate::{HALF, SPINOR};

/// The rows that share each load.
pub(super) const GROUP: usize = 4;

/// A map from `columns` spinors to `rows`, which leaves spin and colour alone but for the chirality.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix<T = f64> {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// For each chirality, group of rows, and column.
    entries: Vec<[T; GROUP]>,
}

impl<T: Real> Matrix<T> {
    /// With `entry(chirality, row, column)`.
    pub(super) fn new(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let groups = rows.div_ceil(GROUP);
        let group = |index: usize| {
            let (chirality, first) = (index / columns / groups, index / columns % groups * GROUP);
            let rows = std::array::from_fn(|i| Some(first + i).filter(|&row| row < rows));
            rows.map(|row| {
                T::round_from(row.map_or(0.0, |row| entry(chirality, row, index % columns)))
            })
        };
        Self { rows, columns, entries: (0..2 * groups * columns).map(group).collect() }
    }

    pub(super) fn scalar(size: usize, value: f64) -> Self {
        Self::new(size, size, |_, row, column| if row == column { value } else { 0.0 })
    }

    /// From weights on one site, whose component `(chirality * rows + row) * columns + column` is an entry.
    pub(super) fn of_weights<U: Real>(weights: &Field<U>, rows: usize) -> Self {
        let (values, columns) = (weights.to_vec(), weights.components() / 2 / rows);
        Self::new(rows, columns, |chirality, row, column| {
            values[(chirality * rows + row) * columns + column].re.into()
        })
    }

    /// The inverse of [`of_weights`](Self::of_weights), on a lattice of one `site`.
    pub(super) fn weights(&self, site: &Lattice) -> Field<T> {
        let Self { rows, columns, .. } = *self;
        Field::from_fn(site, 2 * rows * columns, |_, values| {
            for (i, value) in values.iter_mut().enumerate() {
                *value = self.get(i / columns / rows, i / columns % rows, i % columns).into();
            }
        })
    }

    pub(super) fn get(&self, chirality: usize, row: usize, column: usize) -> f64 {
        self.group(chirality, row / GROUP)[column][row % GROUP].into()
    }

    #[inline(always)]
    fn group(&self, chirality: usize, group: usize) -> &[[T; GROUP]] {
        &self.entries[(chirality * self.rows.div_ceil(GROUP) + group) * self.columns..]
            [..self.columns]
    }

    pub(super) fn transposed(&self) -> Self {
        Self::new(self.columns, self.rows, |chirality, row, column| {
            self.get(chirality, column, row)
        })
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        Self::new(self.rows, other.columns, |chirality, row, column| {
            (0..self.columns)
                .map(|k| self.get(chirality, row, k) * other.get(chirality, k, column))
                .sum()
        })
    }

    /// Times one of the `factors` for each chirality, in precision `U`.
    pub(super) fn scaled<U: Real>(&self, factors: [f64; 2]) -> Matrix<U> {
        Matrix::new(self.rows, self.columns, |chirality, row, column| {
            factors[chirality] * self.get(chirality, row, column)
        })
    }

    /// The image of one vector `x`.
    pub(super) fn of(&self, x: &Field<T>) -> Field<T> {
        let lattice = x.lattice();
        Field::from_tiles(lattice, x.sites(), SPINOR * self.rows, |tile, out| {
            sum(lattice.isa(), &[(self, Some(x.tile(tile)))], out);
        })
    }

    /// The gradient of `Re <y, matrix x>` by the matrix. Collective.
    pub(super) fn gradient(y: &Field<T>, x: &Field<T>) -> Self {
        let (lattice, rows, columns) =
            (x.lattice(), y.components() / SPINOR, x.components() / SPINOR);
        let sums: Vec<C64> =
            lattice.sum_over_sites(x.sites(), 2 * rows * columns, |tile, sums: &mut [Lanes<T>]| {
                let (x, y) = (x.tile(tile), y.tile(tile));
                for_lanes!(lattice.isa(), |at: T| for chirality in 0..2 {
                    for row in 0..rows {
                        let y = at.load_array::<HALF>(&y[SPINOR * row + HALF * chirality..]);
                        for column in 0..columns {
                            let (x, mut sum) =
                                (&x[SPINOR * column + HALF * chirality..][..HALF], at.zero());
                            for i in 0..HALF {
                                let x = at.load(&x[i]);
                                (sum.re, sum.im) =
                                    (sum.re.plus(x.re, y[i].re), sum.im.plus(x.im, y[i].im));
                            }
                            at.add_to(&mut sums[(chirality * rows + row) * columns + column], sum);
                        }
                    }
                });
            });
        Self::new(rows, columns, |chirality, row, column| {
            let sum = sums[(chirality * rows + row) * columns + column];
            sum.re + sum.im
        })
    }
}

/// A matrix, and the tile that it acts on. None stands for the result's own, if that has one [`GROUP`].
pub(super) type Term<'a, T> = (&'a Matrix<T>, Option<&'a [Lanes<T>]>);

/// Overwrites the tile `out` with the sum of `terms`.
pub(super) fn sum<T: Real>(isa: Isa, terms: &[Term<T>], out: &mut [Lanes<T>]) {
    let rows = out.len() / SPINOR;
    for_lanes!(isa, |at: T| for group in 0..rows.div_ceil(GROUP) {
        for component in 0..SPINOR {
            let mut sums = [at.zero(); GROUP];
            for &(matrix, x) in terms {
                let spinors = x.unwrap_or(out).as_chunks::<SPINOR>().0;
                for (entries, spinor) in matrix.group(component / HALF, group).iter().zip(spinors) {
                    let x = at.load(&spinor[component]);
                    for i in 0..GROUP {
                        sums[i] = sums[i].plus_scaled(at.splat_real(entries[i].into()), x);
                    }
                }
            }
            let spinors = &mut out.as_chunks_mut::<SPINOR>().0[GROUP * group..];
            for i in 0..GROUP {
                if let Some(spinor) = spinors.get_mut(i) {
                    at.store(&mut spinor[component], sums[i]);
                }
            }
        }
    });
}
