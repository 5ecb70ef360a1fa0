//! `Vec<Complex<f32>>` and `Vec<Complex<f64>>` as vectors.

use num_complex::{Complex, Complex32};

use crate::{C64, Error, Flat, Narrow, Vector};

macro_rules! plain_vector {
    ($real:ty) => {
        impl Vector for Vec<Complex<$real>> {
            fn zeros_like(&self) -> Self {
                vec![Complex::ZERO; self.len()]
            }

            fn check_shape(&self, other: &Self) -> Result<(), Error> {
                if self.len() == other.len() {
                    return Ok(());
                }
                Err(Error::Shape {
                    expected: format!("{} elements", self.len()),
                    found: format!("{} elements", other.len()),
                })
            }

            fn combine(&mut self, own: C64, terms: &[(C64, &Self)]) {
                let round = |a: C64| Complex::new(a.re as $real, a.im as $real);
                if own == C64::ZERO {
                    self.fill(Complex::ZERO);
                } else if own != C64::ONE {
                    self.iter_mut().for_each(|value| *value *= round(own));
                }
                for &(a, x) in terms {
                    assert_eq!(self.len(), x.len(), "vectors differ in length");
                    self.iter_mut().zip(x).for_each(|(value, x)| *value += round(a) * x);
                }
            }

            fn dot(&self, other: &Self) -> C64 {
                assert_eq!(self.len(), other.len(), "vectors differ in length");
                let widen = |a: &Complex<$real>| C64::new(a.re.into(), a.im.into());
                self.iter().zip(other).map(|(a, b)| widen(a).conj() * widen(b)).sum()
            }
        }

        impl Flat for Vec<Complex<$real>> {
            type Real = $real;

            fn reals(&self) -> &[$real] {
                bytemuck::cast_slice(self)
            }

            fn reals_mut(&mut self) -> &mut [$real] {
                bytemuck::cast_slice_mut(self)
            }
        }
    };
}

plain_vector!(f32);
plain_vector!(f64);

impl Narrow for Vec<C64> {
    type Single = Vec<Complex32>;

    fn narrowed(&self, scale: f64) -> Self::Single {
        self.iter().map(|a| Complex32::new((scale * a.re) as f32, (scale * a.im) as f32)).collect()
    }

    fn add_widened(&mut self, scale: f64, x: &Self::Single) {
        assert_eq!(self.len(), x.len(), "vectors differ in length");
        for (value, x) in self.iter_mut().zip(x) {
            *value += scale * C64::new(x.re.into(), x.im.into());
        }
    }
}
