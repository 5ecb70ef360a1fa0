//! Block CG on the normal equations (O'Leary 1980), in single precision with reliable updates.
//!
//! The residuals of a block tend to the same slow modes, and f32 would lose their differences. So they
//! are held as `W C`: a basis `W` that is kept nearly orthonormal, times a small matrix (Dubrulle 2001).

use equigrid_linear::{Adjoint, C64, Narrow, Preconditioner, Vector};

use super::small::{self, Basis, Matrix};
use crate::error::{require_fraction, require_some};
use crate::{Cause, Error, Report};

/// The residuals are recomputed once a square has fallen to this share.
const UPDATE: f64 = 3e-5;
/// The same for a residual of the normal equations, which falls on where the true one has stalled.
const NORMAL_UPDATE: f64 = 1e-8;
/// A true squared residual that exceeds the recurrence's by more no longer fits its directions.
const LARGEST_GAP: f64 = 4.0;
/// The same for the square of the relative change that an update makes in the basis.
const LARGEST_CHANGE: f64 = 0.1;
/// Beyond this [condition](small::condition), the basis is orthonormalised.
const LARGEST_CONDITION: f64 = 30.0;
/// A fresh start is progress if it leaves less than this share of some residual.
const PROGRESS: f64 = 0.95;

/// CG on `A^dagger A X = A^dagger B`, in which all sources share one Krylov space. With one source it is the
/// usual mixed-precision CG.
///
/// An iteration applies `A` and its adjoint once for each independent source, and leaves each the least
/// residual `b - A x` that the space allows.
pub struct BlockCg<'a, V: Narrow> {
    /// `A`.
    pub operator: &'a dyn Adjoint<V>,
    /// Its twin in f32.
    pub single: &'a dyn Adjoint<V::Single>,
    /// An approximation of `(A^dagger A)^-1`. It must be linear, Hermitian and positive.
    pub preconditioner: Option<&'a dyn Preconditioner<V::Single>>,
    /// The limit on iterations.
    pub max_iterations: usize,
}

/// One source of a block.
struct Column<'a, V> {
    b: &'a V,
    x: &'a mut V,
    /// `|b|`, which is the unit of all that belongs to this source in f32.
    size: f64,
    tolerance: f64,
    /// The squared relative residual: recomputed, and as the recurrence has it since.
    squares: (f64, f64),
    /// Whether it steers the recurrence. One that depends on those only follows, and is finished afterwards.
    leads: bool,
}

/// The state of the recurrence.
struct Krylov<S> {
    /// The residuals of the normal equations are `basis` times `factors`.
    basis: Vec<S>,
    factors: Matrix,
    /// `basis^dagger P basis`, with the preconditioner `P`.
    gram: Matrix,
    directions: Vec<S>,
    spare: Vec<S>,
}

impl<V: Narrow> BlockCg<'_, V> {
    /// Solves for each of the `sources` to its relative tolerance, without reading `xs`. All go on until
    /// the last is done. After [`Error::Unsolved`], whose report is of the source that is farthest from
    /// its tolerance, `xs` are the last iterates.
    pub fn solve(&self, sources: &[(&V, f64)], xs: &mut [V]) -> Result<Vec<Report>, Error> {
        require_some("the iteration limit", self.max_iterations)?;
        if xs.len() != sources.len() {
            let (name, expected) = ("the number of solutions", "that of the sources");
            return Err(Error::Setting { name, expected, value: xs.len() as f64 });
        }
        let mut columns = Vec::new();
        for (&(b, tolerance), x) in sources.iter().zip(xs) {
            require_fraction("the tolerance", tolerance)?;
            sources[0].0.check_shape(b).and(b.check_shape(x))?;
            x.scale(C64::ZERO);
            let size = b.norm();
            let square = f64::from(size != 0.0);
            columns.push(Column { b, x, size, tolerance, squares: (square, square), leads: true });
        }
        let mut report =
            Report { iterations: 0, applications: 0, single_applications: 0, residual: 0.0 };
        let outcome = self.restarted(&mut columns, &mut report)?;
        let of = |column: &Column<V>| Report { residual: column.squares.0.sqrt(), ..report };
        let worst =
            columns.iter().max_by(|a, b| a.excess(a.squares.0).total_cmp(&b.excess(b.squares.0)));
        match outcome.zip(worst) {
            Some((cause, worst)) => Err(Error::Unsolved { cause, report: of(worst) }),
            None => Ok(columns.iter().map(of).collect()),
        }
    }

    /// Starts afresh whenever rounding ends a recurrence. Gives the cause if that fails.
    fn restarted(
        &self,
        columns: &mut [Column<V>],
        report: &mut Report,
    ) -> Result<Option<Cause>, Error> {
        let (mut before, mut were_open) = (vec![f64::INFINITY; columns.len()], columns.len());
        loop {
            let (mut open, mut residuals, mut has_gained) = (Vec::new(), Vec::new(), false);
            for (column, before) in columns.iter_mut().zip(&mut before) {
                if column.excess(column.squares.0) <= 1.0 {
                    continue;
                }
                let residual = self.residual(column, report.iterations == 0)?;
                if !column.squares.0.is_finite() {
                    column.squares.0 = f64::INFINITY;
                    return Ok(Some(Cause::NonFinite));
                }
                if column.excess(column.squares.0) <= 1.0 {
                    continue;
                }
                residuals.push(self.normal(&residual)?);
                has_gained |= column.squares.0 < PROGRESS.powi(2) * *before;
                *before = column.squares.0;
                open.push(column);
            }
            report.applications +=
                usize::from(report.iterations > 0) + usize::from(!open.is_empty());
            if open.is_empty() {
                return Ok(None);
            } else if report.iterations >= self.max_iterations {
                return Ok(Some(Cause::IterationLimit));
            } else if !has_gained && open.len() == were_open {
                return Ok(Some(Cause::Stagnation));
            }
            were_open = open.len();
            let Some(krylov) = self.begin(&mut open, residuals)? else {
                return Ok(Some(Cause::Breakdown));
            };
            self.descend(krylov, &mut open, report)?;
        }
    }

    /// The true relative residual of `column`, whose square it records.
    fn residual(&self, column: &mut Column<V>, is_zero: bool) -> Result<V, Error> {
        let mut residual =
            if is_zero { column.b.zeros_like() } else { self.operator.applied(column.x)? };
        let unit = C64::from(column.size.recip());
        residual.combine(-unit, &[(unit, column.b)]);
        let square = residual.norm_sqr();
        column.squares = (square, square);
        Ok(residual)
    }

    /// The `residual` of the normal equations.
    fn normal(&self, residual: &V) -> Result<V::Single, Error> {
        Ok(self.operator.adjoint_applied(residual)?.narrowed(1.0))
    }

    /// The first directions, unless the preconditioned `residuals` span nothing.
    fn begin(
        &self,
        columns: &mut [&mut Column<V>],
        mut residuals: Vec<V::Single>,
    ) -> Result<Option<Krylov<V::Single>>, Error> {
        let lengths = Vec::from_iter(residuals.iter().map(Vector::norm));
        for (residual, &length) in residuals.iter_mut().zip(&lengths).filter(|(_, l)| **l > 0.0) {
            residual.scale(length.recip().into());
        }
        let mut images = Vec::from_iter(residuals.iter().map(Vector::scratch_like));
        let gram = self.precondition(&residuals, &mut images)?;
        let excess = |j: usize| columns[j].excess(columns[j].squares.0);
        let mut order = Vec::from_iter(0..columns.len());
        order.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        let Some((Basis { into, back }, leaders)) = Basis::of_independent(&gram, &order) else {
            return Ok(None);
        };
        columns.iter_mut().enumerate().for_each(|(j, own)| own.leads = leaders.contains(&j));
        let basis = Vector::combinations(&residuals, &small::columns(1.0, &into));
        residuals.truncate(basis.len());
        images.truncate(basis.len());
        let gram = self.precondition(&basis, &mut images)?;
        if self.preconditioner.is_none() {
            images.iter_mut().zip(&basis).for_each(|(image, own)| image.copy_from(own));
        }
        let factors = Matrix::from_fn(back.nrows(), back.ncols(), |k, j| back[(k, j)] * lengths[j]);
        Ok(Some(Krylov { basis, factors, gram, directions: images, spare: residuals }))
    }

    /// Overwrites `images` with `P basis` if there is a `P`, and gives `basis^dagger P basis`.
    fn precondition(&self, basis: &[V::Single], images: &mut [V::Single]) -> Result<Matrix, Error> {
        let Some(preconditioner) = self.preconditioner else {
            return Ok(small::hermitian(&Vector::gram(basis, basis)));
        };
        basis
            .iter()
            .zip(&mut *images)
            .try_for_each(|(x, out)| preconditioner.precondition(x, out))?;
        Ok(small::hermitian(&Vector::gram(basis, images)))
    }

    /// Iterates until the `columns` seem done, or the recurrence cannot go on.
    fn descend(
        &self,
        mut krylov: Krylov<V::Single>,
        columns: &mut [&mut Column<V>],
        report: &mut Report,
    ) -> Result<(), Error> {
        let mut sums = Vec::from_iter(columns.iter().map(|_| krylov.basis[0].zeros_like()));
        let mut normal_squares = small::squares(&krylov.gram, &krylov.factors);
        while let Some(gains) = self.step(&mut krylov, &mut sums)? {
            count(report, 2);
            report.iterations += 1;
            columns.iter_mut().zip(gains).for_each(|(column, gain)| column.squares.1 -= gain);
            let leaders = || columns.iter().filter(|own| own.leads);
            let excess = leaders().map(|own| own.excess(own.squares.1)).fold(0.0, f64::max);
            tracing::trace!(iterations = report.iterations, excess = excess.sqrt(), "CG iteration");
            let now = small::squares(&krylov.gram, &krylov.factors);
            // One step may gain more digits than the estimates have.
            let is_stale = leaders().any(|own| own.squares.1 < UPDATE * own.squares.0)
                || now.iter().zip(&normal_squares).any(|(now, then)| *now < NORMAL_UPDATE * then);
            if report.iterations >= self.max_iterations || excess <= 1.0 && !is_stale {
                break;
            }
            if is_stale {
                count(report, 0);
                normal_squares = now;
                if !self.update(&mut krylov, columns, &mut sums)? {
                    return Ok(());
                }
            }
            if !self.turn(&mut krylov)? {
                break;
            }
        }
        columns.iter_mut().zip(&sums).for_each(|(own, sum)| own.x.add_widened(own.size, sum));
        Ok(())
    }

    /// Moves `sums` to the minimum along the directions, and gives what each squared residual loses.
    fn step(
        &self,
        Krylov { basis, factors, gram, directions, spare }: &mut Krylov<V::Single>,
        sums: &mut [V::Single],
    ) -> Result<Option<Vec<f64>>, Error> {
        directions.iter().zip(&mut *spare).try_for_each(|(x, out)| self.single.apply(x, out))?;
        let Some(inverse) = small::inverse(&small::hermitian(&Vector::gram(spare, spare))) else {
            return Ok(None);
        };
        for image in &mut *spare {
            *image = self.single.adjoint_applied(image)?;
        }
        let lengths = small::product(&inverse, gram);
        let moves = small::columns(1.0, &small::product(&lengths, factors));
        Vector::add_combinations(sums, None, directions, &moves);
        Vector::add_combinations(basis, None, spare, &small::columns(-1.0, &lengths));
        Ok(Some(small::squares(&inverse, &small::product(gram, factors))))
    }

    /// Hands the `sums` to the solutions, and mends the basis by their true residuals. False if they are
    /// done, or too far from the recurrence.
    fn update(
        &self,
        Krylov { basis, factors, spare, .. }: &mut Krylov<V::Single>,
        columns: &mut [&mut Column<V>],
        sums: &mut [V::Single],
    ) -> Result<bool, Error> {
        let mut fits = true;
        for (column, sum) in columns.iter_mut().zip(&mut *sums) {
            column.x.add_widened(column.size, sum);
            if !column.leads {
                continue;
            }
            let expected = column.squares.1.max(UPDATE / 10.0 * column.squares.0);
            *sum = self.normal(&self.residual(column, false)?)?;
            fits &= column.squares.0 <= LARGEST_GAP * expected;
        }
        let is_open = columns.iter().any(|own| own.leads && own.excess(own.squares.0) > 1.0);
        let leading = Matrix::from_fn(factors.nrows(), factors.ncols(), |k, j| {
            factors[(k, j)] * f64::from(columns[j].leads)
        });
        let Some(inverse) = small::right_inverse(&leading).filter(|_| fits && is_open) else {
            return Ok(false);
        };
        Vector::add_combinations(sums, None, basis, &small::columns(-1.0, factors));
        spare.iter_mut().for_each(|change| change.scale(C64::ZERO));
        Vector::add_combinations(spare, None, sums, &small::columns(1.0, &inverse));
        sums.iter_mut().for_each(|sum| sum.scale(C64::ZERO));
        for (own, change) in basis.iter_mut().zip(&*spare) {
            fits &= change.norm_sqr() <= LARGEST_CHANGE * own.norm_sqr();
            own.axpy(C64::ONE, change);
        }
        Ok(fits)
    }

    /// Makes the next directions. False if the basis has lost one.
    fn turn(&self, krylov: &mut Krylov<V::Single>) -> Result<bool, Error> {
        let Krylov { basis, factors, gram, directions, spare } = krylov;
        let next = self.precondition(basis, spare)?;
        let (Some(old), Some(new)) = (small::inverse(gram), small::inverse(&next)) else {
            return Ok(false);
        };
        let bases = self.preconditioner.is_none().then_some(&basis[..]);
        let shares = small::columns(1.0, &small::product(&old, &next));
        Vector::add_combinations(spare, bases, directions, &shares);
        std::mem::swap(spare, directions);
        *gram = next;
        if small::condition(gram, &new) <= LARGEST_CONDITION && gram[(0, 0)].re > NORMAL_UPDATE {
            return Ok(true);
        }
        let Some(Basis { into, back }) = Basis::of(gram) else { return Ok(false) };
        for vectors in [basis, directions] {
            spare.iter_mut().for_each(|vector| vector.scale(C64::ZERO));
            Vector::add_combinations(spare, None, vectors, &small::columns(1.0, &into));
            std::mem::swap(spare, vectors);
        }
        *factors = small::product(&back, factors);
        *gram = Matrix::identity(into.ncols(), into.ncols());
        Ok(true)
    }
}

impl<V> Column<'_, V> {
    /// A squared relative residual over what is asked for.
    fn excess(&self, square: f64) -> f64 {
        square / self.tolerance / self.tolerance
    }
}

/// Counts `A` and its adjoint on each source, of which so many applications are in `single` precision.
fn count(report: &mut Report, single: usize) {
    report.applications += 2;
    report.single_applications += single;
}
