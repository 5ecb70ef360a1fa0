//! The coarse step `C = PL D~^-1 RL A_ee`, and its derivative by the near-null vectors.

use equigrid_lattice::{Field, Real, Sites, for_lanes, matrix};
use equigrid_layers::Chirality;
use equigrid_linear::{C64, Vector};

use crate::SPINOR;
use crate::error::Error;
use crate::parts::{Aggregation, Dense, Inverse, Iterative, System, Transfer};

/// Where a coarse solve stops if it must iterate: a residual, and a count of iterations. The gradient
/// is that of an exact one.
const COARSE_SOLVE: (f64, usize) = (1e-3, 1000);

/// The components of one chirality.
const HALF: usize = SPINOR / 2;

/// The coarse step around one transfer. All its methods are collective.
pub(super) struct CoarseStep<'a, T: Real> {
    system: &'a System<T>,
    transfer: Aggregation<T>,
    inverse: Box<dyn Inverse<T>>,
}

/// What the coarse step made of one `b`.
pub(super) struct Correction<T: Real> {
    /// `y = D~^-1 RL A_ee b`.
    coarse: Field<T>,
    /// `A_ee b - D PL y`, on all sites.
    residual: Field<T>,
}

impl<'a, T: Real> CoarseStep<'a, T> {
    pub(super) fn new(system: &'a System<T>, transfer: Aggregation<T>) -> Result<Self, Error> {
        let (_, coarse) = transfer.galerkin(system)?;
        let inverse: Box<dyn Inverse<T>> = match Dense::new(&coarse)? {
            Some(dense) => Box::new(dense),
            None => Box::new(Iterative::new(&coarse.exact(), COARSE_SOLVE.0, COARSE_SOLVE.1)),
        };
        Ok(Self { system, transfer, inverse })
    }

    /// `C b` on the reduced system.
    pub(super) fn apply(&self, b: &Field<T>) -> Result<(Field<T>, Correction<T>), Error> {
        let source = self.system.reduced().full_residual(b)?;
        let coarse = self.inverse.solve(&self.transfer.restrict(&source)?)?;
        let u = self.transfer.prolong(&coarse, Sites::All)?;
        let mut residual = source.on(Sites::All);
        residual.axpy(-C64::ONE, &self.system.operator().applied(&u)?);
        Ok((u.on(b.sites()), Correction { coarse, residual }))
    }

    /// `gamma_5` times the gradient by the `vectors`, which lie side by side on all sites. Each of the
    /// `uses` of the step has its correction of `b`, and its correction of the dual of `C b`.
    ///
    /// In each block, the gradient by PL is `gamma_5 (r' y^dagger + r y'^dagger)`. The vectors are
    /// `PL R` with a triangular `R`, so `R^-1 y` takes the place of `y`.
    pub(super) fn backward(
        &self,
        vectors: &Field<T>,
        uses: &[[Correction<T>; 2]],
    ) -> Result<Field<T>, Error> {
        let into_vectors = matrix::inverse(&self.triangles(vectors)?)?;
        let (isa, mut sum) = (vectors.lattice().isa(), vectors.zeros_like());
        for (one, other) in uses.iter().flat_map(|[a, b]| [(a, b), (b, a)]) {
            let y = matrix::product(&into_vectors, &other.coarse)?;
            let y = self.transfer.map().blocks().spread(&y)?;
            sum.for_each_tile(|tile, sum| {
                let (residual, y) = (one.residual.tile(tile), y.tile(tile));
                for_lanes!(isa, |at: T| for i in 0..sum.len() {
                    let factor =
                        at.load(&y[Chirality::Split.component(i / SPINOR, i % SPINOR / HALF)]);
                    at.add_to(&mut sum[i], factor.conj_times(at.load(&residual[i % SPINOR])));
                });
            });
        }
        Ok(sum)
    }

    /// `R` on each coarse site: RL of either chirality of each vector.
    fn triangles(&self, vectors: &Field<T>) -> Result<Field<T>, Error> {
        let (restricted, size) =
            (self.transfer.restrict(vectors)?, self.transfer.map().components());
        let (mut triangles, count) = (Field::zeros(restricted.lattice(), size * size), size / 2);
        triangles.for_each_tile(|tile, entries| {
            for (vector, column) in restricted.tile(tile).chunks_exact(size).enumerate() {
                for (half, other) in (0..2).flat_map(|half| (0..count).map(move |i| (half, i))) {
                    let row = Chirality::Split.component(other, half);
                    entries[row * size + Chirality::Split.component(vector, half)] = column[row];
                }
            }
        });
        Ok(triangles)
    }
}
