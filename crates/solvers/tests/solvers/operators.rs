use equigrid_linear::{Adjoint, C64, Error, Narrow, Operator, Vector};
use num_complex::Complex32;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) type V = Vec<C64>;
pub(crate) type Single = Vec<Complex32>;

pub(crate) fn sampler(seed: u64, n: usize) -> impl FnMut() -> V {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || (0..n).map(|_| C64::new(rng.random(), rng.random()) - C64::new(0.5, 0.5)).collect()
}

pub(crate) fn residual(operator: &dyn Operator<V>, b: &V, x: &V) -> f64 {
    operator.applied(x).unwrap().distance(b) / b.norm()
}

/// An upper bidiagonal matrix: not normal, and with its eigenvalues on the diagonal.
pub(crate) struct Bidiagonal {
    pub(crate) diagonal: V,
    pub(crate) upper: f64,
}

impl Bidiagonal {
    /// Eigenvalues at random in an ellipse of width 7 and height 4, whose left end is at `edge`.
    pub(crate) fn ellipse(seed: u64, n: usize, edge: f64) -> Self {
        let inside = sampler(!seed, 4 * n + 40)().into_iter().filter(|z| z.norm() < 0.5);
        let diagonal = inside.map(|z| C64::new(edge + 3.5 + 7.0 * z.re, 4.0 * z.im));
        Self { diagonal: diagonal.take(n).collect(), upper: 0.1 }
    }

    /// Eigenvalues in equal ratios from `least` to 1.
    pub(crate) fn positive(n: usize, least: f64) -> Self {
        let value = |i| least.powf(i as f64 / (n - 1) as f64).into();
        Self::diagonal((0..n).map(value).collect())
    }

    pub(crate) fn diagonal(diagonal: V) -> Self {
        Self { diagonal, upper: 0.0 }
    }
}

impl Operator<V> for Bidiagonal {
    fn apply(&self, x: &V, out: &mut V) -> Result<(), Error> {
        self.diagonal.check_shape(x)?;
        for i in 0..x.len() {
            out[i] = self.diagonal[i] * x[i] + self.upper * x.get(i + 1).unwrap_or(&C64::ZERO);
        }
        Ok(())
    }
}

impl Adjoint<V> for Bidiagonal {
    fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), Error> {
        for i in 0..y.len() {
            let before = i.checked_sub(1).map_or(C64::ZERO, |i| y[i]);
            out[i] = self.diagonal[i].conj() * y[i] + self.upper * before;
        }
        Ok(())
    }
}

/// An operator on f32 vectors.
pub(crate) struct Rounded<'a>(pub(crate) &'a dyn Operator<V>);

pub(crate) fn widened(x: &Single) -> V {
    x.iter().map(|x| C64::new(x.re.into(), x.im.into())).collect()
}

impl Operator<Single> for Rounded<'_> {
    fn apply(&self, x: &Single, out: &mut Single) -> Result<(), Error> {
        *out = self.0.applied(&widened(x))?.narrowed(1.0);
        Ok(())
    }
}
