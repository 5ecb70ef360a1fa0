//! The tape, the checker and training, on plain vectors.

mod gradients;
mod training;

use equigrid_autodiff::{Operation, Write};
use equigrid_linear::{C64, Error, Vector};

type V = Vec<C64>;

/// The element-wise product of two inputs. Without `conjugate` its gradient is wrong.
struct Product {
    conjugate: bool,
}

const PRODUCT: Product = Product { conjugate: true };

impl Operation<V> for Product {
    fn forward(&self, inputs: &[&V]) -> Result<V, Error> {
        inputs[0].check_shape(inputs[1])?;
        Ok(inputs[0].iter().zip(inputs[1]).map(|(a, b)| a * b).collect())
    }

    fn backward(&self, xs: &[&V], dy: &V, i: usize, dx: &mut V, write: Write) -> Result<(), Error> {
        let other = xs[1 - i].iter().map(|x| if self.conjugate { x.conj() } else { *x });
        dx.combine(write.own(), &[(C64::ONE, &other.zip(dy).map(|(x, dy)| x * dy).collect())]);
        Ok(())
    }
}
