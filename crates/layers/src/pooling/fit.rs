//! Pooling weights in closed form.
//!
//! Nine colour matrices span all 3 x 3 matrices, so `sum_i W_i(x) ⊗ T_i(x)` can be any matrix, and
//! one small least-squares problem a site gives the weights of any restriction. The exception is the
//! reference site, where every `T_i` is 1. A change of coarse basis, which no Galerkin solve
//! notices, makes the restriction a unit matrix there. An orthonormal basis can only come near that.

use equigrid_lattice::{Coordinates, Field, Sites};
use equigrid_linear::{C64, Vector};
use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;

use crate::spin::SPIN_MATRIX;
use crate::{Couples, Error, SPINOR, Transfer};

/// Keeps the weights finite where the transporters are dependent. Far below the smallest singular
/// value that thermalised fields have.
const DAMPING: f64 = 1e-9;

/// The result of [`Couples::fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The weights of a [`Pooling`](crate::Pooling) layer.
    pub weights: Field<f64>,
    /// The relative distance of their map from the target, in the changed basis. It is tiny unless
    /// the transporters coincide, as they do on a cold or very smooth field.
    pub error: f64,
}

impl Couples {
    /// Weights whose RL has the same row space as `target` in every block. `target` needs a multiple
    /// of 12 coarse components; if it is split by chirality, the weights commute with `gamma_5`.
    /// Collective.
    pub fn fit(&self, target: &Transfer<f64>) -> Result<Fit, Error> {
        let (lattice, components) = (self.blocks().fine(), target.components());
        let spinors = components / target.chirality().parts();
        target.vectors().check(lattice, Sites::All, spinors * SPINOR)?;
        if !components.is_multiple_of(SPINOR) {
            return Err(Error::VectorCount { what: "a fit", multiple: SPINOR, found: components });
        }
        self.fit_to(&self.rebase(target, components / target.chirality().parts(), triangular)?)
    }

    /// Weights for one coarse feature whose RL is the first 12 components of `target`, or all if it has
    /// fewer, in an orthonormal basis that transforms like a spinor. Layers with spin weights need such a one.
    /// It is exact but on the reference sites. Collective.
    pub fn fit_orthonormal(&self, target: &Transfer<f64>) -> Result<Fit, Error> {
        let (chirality, vectors) = (target.chirality(), target.vectors());
        let rows = SPINOR / chirality.parts();
        let first = Transfer::new(
            self.blocks(),
            vectors.slice(0..vectors.components().min(rows * SPINOR)),
            chirality,
        )?;
        self.fit_to(&self.rebase(&first, rows, polar)?)
    }

    fn fit_to(&self, rebased: &Transfer<f64>) -> Result<Fit, Error> {
        let lattice = self.blocks().fine();
        let (sets, features) = (self.transporters().len(), rebased.components() / SPINOR);
        let weights = Field::from_fn(lattice, sets * features * SPIN_MATRIX, |site, weights| {
            self.fit_site(rebased, site, weights);
        });
        let fused = self.fuse(&weights, rebased.chirality())?;
        let error = fused.vectors().distance(rebased.vectors()) / rebased.vectors().norm();
        if error.is_finite() {
            Ok(Fit { weights, error })
        } else {
            Err(equigrid_coarsening::Error::Dependent.into())
        }
    }

    /// `target` with so many `rows` for each chirality, by the `change` of its matrix on each reference site.
    fn rebase(
        &self,
        target: &Transfer<f64>,
        rows: usize,
        change: fn(Mat<C64>) -> Mat<C64>,
    ) -> Result<Transfer<f64>, Error> {
        let (blocks, chirality) = (self.blocks(), target.chirality());
        let (count, parts) = (target.vectors().components() / SPINOR, chirality.parts());
        let width = SPINOR / parts;
        let at = |site| -> Vec<C64> { target.vectors().site(site).into_iter().flatten().collect() };

        let changes = Field::<f64>::from_fn(blocks.coarse(), parts * rows * count, |y, changes| {
            let vectors = at(blocks.reference_site(y));
            for (part, out) in changes.chunks_exact_mut(rows * count).enumerate() {
                let entry = |v: usize, i: usize| vectors[v * SPINOR + part * width + i].conj();
                let change = change(Mat::from_fn(count, width, entry));
                out.iter_mut().enumerate().for_each(|(i, g)| *g = change[(i / count, i % count)]);
            }
        });
        let vectors = Field::from_fn(blocks.fine(), rows * SPINOR, |site, out| {
            let old = at(site);
            for (i, g) in changes.site(blocks.block_of(site)).into_iter().flatten().enumerate() {
                let (first, to, from) = (i / count / rows * width, i / count % rows, i % count);
                for k in first..first + width {
                    out[to * SPINOR + k] += g.conj() * old[from * SPINOR + k];
                }
            }
        });
        Ok(Transfer::new(blocks, vectors, chirality)?)
    }

    fn fit_site(&self, target: &Transfer<f64>, site: Coordinates, weights: &mut [C64]) {
        let sets = self.transporters().len();
        let mut basis = Mat::<C64>::zeros(9 + sets, sets);
        for (set, transporter) in self.transporters().iter().enumerate() {
            let entries = transporter.site(site).into_iter().flatten();
            entries.enumerate().for_each(|(i, entry)| basis[(i, set)] = entry);
            basis[(9 + set, set)] = DAMPING.into();
        }
        let (vectors, chirality): (Vec<_>, _) =
            (target.vectors().site(site).into_iter().flatten().collect(), target.chirality());
        // One column for each feature and each entry of its spin matrix.
        let mut wanted = Mat::from_fn(9 + sets, weights.len() / sets, |i, column| {
            let coarse = column / SPIN_MATRIX * SPINOR + 3 * (column / 4 % 4) + i / 3;
            let fine = 3 * (column % 4) + i % 3;
            match i < 9 && chirality.couples(coarse, 2 * fine / SPINOR) {
                true => vectors[chirality.vector_of(coarse) * SPINOR + fine].conj(),
                false => C64::ZERO,
            }
        });
        basis.qr().solve_lstsq_in_place(&mut wanted);
        let columns = wanted.ncols();
        weights.iter_mut().enumerate().for_each(|(i, w)| *w = wanted[(i / columns, i % columns)]);
    }
}

/// The change that makes `matrix` into `[1; 0]`. With `matrix = Q [U; 0]`, it is `diag(U^-1, 1) Q^dagger`.
fn triangular(matrix: Mat<C64>) -> Mat<C64> {
    let qr = matrix.qr();
    let mut change = qr.compute_Q().adjoint().to_owned();
    solve_upper_triangular_in_place(
        qr.thin_R(),
        change.subrows_mut(0, matrix.ncols()),
        faer::Par::Seq,
    );
    change
}

/// The isometry that makes `matrix` Hermitian and positive, and so brings it nearest to a multiple of 1.
fn polar(matrix: Mat<C64>) -> Mat<C64> {
    let undefined = |_| Mat::full(matrix.ncols(), matrix.nrows(), f64::NAN.into());
    matrix.thin_svd().map_or_else(undefined, |svd| svd.V() * svd.U().adjoint())
}
