//! Linear maps and approximate inverses.

use std::sync::Arc;

use crate::{Error, Vector};

/// A linear map. Any closure `|x, out| -> Result<(), Error>` can be one through [`from_fn`].
///
/// [`from_fn`]: crate::from_fn
pub trait Operator<V: Vector> {
    /// Overwrites `out` with `A x`, without reading it.
    fn apply(&self, x: &V, out: &mut V) -> Result<(), Error>;

    /// Scratch of the shape of `A x`. Only a map between different spaces overrides this.
    fn output_for(&self, x: &V) -> V {
        x.scratch_like()
    }

    /// `A x` as a new vector.
    fn applied(&self, x: &V) -> Result<V, Error> {
        let mut out = self.output_for(x);
        self.apply(x, &mut out)?;
        Ok(out)
    }

    /// [`apply`](Self::apply) on each pair. Override it to serve several vectors in one sweep.
    fn apply_many(&self, xs: &[&V], outs: &mut [&mut V]) -> Result<(), Error> {
        xs.iter().zip(outs).try_for_each(|(x, out)| self.apply(x, out))
    }
}

/// An operator whose adjoint is known: `<y, A x> = <A^dagger y, x>`.
pub trait Adjoint<V: Vector>: Operator<V> {
    /// Overwrites `out` with `A^dagger y`, without reading it.
    fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), Error>;

    /// Scratch of the shape of `A^dagger y`. Only a map between different spaces overrides this.
    fn input_for(&self, y: &V) -> V {
        y.scratch_like()
    }

    /// `A^dagger y` as a new vector.
    fn adjoint_applied(&self, y: &V) -> Result<V, Error> {
        let mut out = self.input_for(y);
        self.apply_adjoint(y, &mut out)?;
        Ok(out)
    }
}

/// An approximate inverse. It need not be linear, nor the same from call to call.
pub trait Preconditioner<V: Vector> {
    /// Overwrites `out` with an approximation of `A^-1 residual`, without reading it.
    fn precondition(&self, residual: &V, out: &mut V) -> Result<(), Error>;

    /// [`precondition`](Self::precondition) on each pair. Override it to serve several vectors in
    /// one sweep; a result must not depend on the other vectors.
    fn precondition_many(&self, residuals: &[&V], outs: &mut [&mut V]) -> Result<(), Error> {
        residuals.iter().zip(outs).try_for_each(|(residual, out)| self.precondition(residual, out))
    }
}

/// The operator that changes nothing; as a preconditioner, none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl<V: Vector> Operator<V> for Identity {
    fn apply(&self, x: &V, out: &mut V) -> Result<(), Error> {
        x.check_shape(out)?;
        out.copy_from(x);
        Ok(())
    }
}

impl<V: Vector> Adjoint<V> for Identity {
    fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), Error> {
        self.apply(y, out)
    }
}

impl<V: Vector> Preconditioner<V> for Identity {
    fn precondition(&self, residual: &V, out: &mut V) -> Result<(), Error> {
        self.apply(residual, out)
    }
}

/// A closure as an operator or a preconditioner: see [`from_fn`].
#[derive(Clone, Copy, Debug)]
pub struct FromFn<F>(F);

/// Makes an [`Operator`] or a [`Preconditioner`] of a closure that overwrites its second argument.
pub fn from_fn<V: Vector, F: Fn(&V, &mut V) -> Result<(), Error>>(map: F) -> FromFn<F> {
    FromFn(map)
}

impl<V: Vector, F: Fn(&V, &mut V) -> Result<(), Error>> Operator<V> for FromFn<F> {
    fn apply(&self, x: &V, out: &mut V) -> Result<(), Error> {
        (self.0)(x, out)
    }
}

impl<V: Vector, F: Fn(&V, &mut V) -> Result<(), Error>> Preconditioner<V> for FromFn<F> {
    fn precondition(&self, residual: &V, out: &mut V) -> Result<(), Error> {
        (self.0)(residual, out)
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<V: Vector, A: Operator<V> + ?Sized> Operator<V> for $pointer {
            fn apply(&self, x: &V, out: &mut V) -> Result<(), Error> {
                (**self).apply(x, out)
            }
            fn output_for(&self, x: &V) -> V {
                (**self).output_for(x)
            }
            fn apply_many(&self, xs: &[&V], outs: &mut [&mut V]) -> Result<(), Error> {
                (**self).apply_many(xs, outs)
            }
        }

        impl<V: Vector, A: Adjoint<V> + ?Sized> Adjoint<V> for $pointer {
            fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), Error> {
                (**self).apply_adjoint(y, out)
            }
            fn input_for(&self, y: &V) -> V {
                (**self).input_for(y)
            }
        }
    )*};
}

forward_through!(&A, Box<A>, Arc<A>);
