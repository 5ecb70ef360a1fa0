//! Where vectors are held: as [`Field`]s in this process, or in a form of another back end's own.

use std::borrow::{Borrow, Cow};

use equigrid_linear::{self as linear, Preconditioner, Vector};

use crate::{Error, Field, Lattice, Real, Sites};

/// A place and a precision for vectors. `f32` and `f64` stand for [`Field`]s in that precision.
pub trait Space: Clone + Send + Sync + 'static {
    /// The precision.
    type Real: Real;
    /// What it takes to make a vector, such as the handle of a card.
    type Device: Clone + Send + Sync;
    /// The vectors.
    type Vector: Columns;

    /// The vector with the values of `field`.
    fn upload(device: &Self::Device, field: Field<Self::Real>) -> Self::Vector;

    /// The field with the values of `vector`.
    fn download(vector: Self::Vector) -> Field<Self::Real>;

    /// [`upload`](Self::upload) for a field that its owner keeps. Override it to save the copy.
    fn lend<'a>(device: &Self::Device, field: &'a Field<Self::Real>) -> Cow<'a, Self::Vector> {
        Cow::Owned(Self::upload(device, field.clone()))
    }

    /// The failure of the device since the last call, if it had one. Arithmetic cannot report that, and
    /// gives NaN.
    fn check(_device: &Self::Device) -> Result<(), linear::Error> {
        Ok(())
    }
}

/// One or more vectors on the sites of a lattice, side by side, so that they share each sweep.
pub trait Columns: Vector + Send + Sync + 'static {
    /// The lattice, the sites on it, and the complex numbers on each.
    fn shape(&self) -> (&Lattice, Sites, usize);

    /// As [`Field::on`].
    fn on(&self, sites: Sites) -> Self;

    /// As [`Field::split`].
    fn split(&self, width: usize) -> Vec<Self>;

    /// As [`Field::stack`].
    fn stack(parts: &[impl Borrow<Self>]) -> Result<Self, Error>;

    /// [`stack`](Self::stack) for parts of so many `components` in all. Override it to hold only one
    /// part at a time.
    fn collect<E: From<Error>>(
        _components: usize,
        parts: impl Iterator<Item = Result<Self, E>>,
    ) -> Result<Self, E> {
        Ok(Self::stack(&parts.collect::<Result<Vec<_>, E>>()?)?)
    }

    /// The inverse of [`stack`](Self::stack), for `parts` of one width.
    fn unstack_into(&self, parts: &mut [&mut Self]) -> Result<(), Error> {
        let columns = self.split(self.shape().2 / parts.len().max(1));
        parts.iter_mut().zip(columns).for_each(|(part, column)| **part = column);
        Ok(())
    }

    /// The number of columns of `width` components, which must be on `sites` of `lattice`.
    fn columns(&self, lattice: &Lattice, sites: Sites, width: usize) -> Result<usize, Error> {
        let (own, on, components) = self.shape();
        if components > 0 && components.is_multiple_of(width) && (own, on) == (lattice, sites) {
            return Ok(components / width);
        }
        Err(Error::Shape {
            expected: format!("a multiple of {width} components on {sites} of {lattice}"),
            found: format!("{components} components on {on} of {own}"),
        })
    }
}

impl<T: Real> Space for T {
    type Real = T;
    type Device = ();
    type Vector = Field<T>;

    fn upload((): &(), field: Field<T>) -> Field<T> {
        field
    }

    fn download(vector: Field<T>) -> Field<T> {
        vector
    }

    fn lend<'a>((): &(), field: &'a Field<T>) -> Cow<'a, Field<T>> {
        Cow::Borrowed(field)
    }
}

impl<T: Real> Columns for Field<T> {
    fn shape(&self) -> (&Lattice, Sites, usize) {
        (self.lattice(), self.sites(), self.components())
    }

    fn on(&self, sites: Sites) -> Self {
        Self::on(self, sites)
    }

    fn split(&self, width: usize) -> Vec<Self> {
        Self::split(self, width)
    }

    fn stack(parts: &[impl Borrow<Self>]) -> Result<Self, Error> {
        Self::stack(parts)
    }

    fn collect<E: From<Error>>(
        components: usize,
        parts: impl Iterator<Item = Result<Self, E>>,
    ) -> Result<Self, E> {
        let (mut whole, mut filled) = (None, 0);
        for part in parts {
            let part = part?;
            let (lattice, sites, width) = part.shape();
            let whole = whole.get_or_insert_with(|| Self::scratch(lattice, sites, components));
            whole.check(lattice, sites, components.max(filled + width))?;
            whole
                .for_each_tile(|tile, out| out[filled..][..width].copy_from_slice(part.tile(tile)));
            filled += width;
        }
        let (expected, found) = (format!("{components} components"), filled.to_string());
        Ok(whole.filter(|_| filled == components).ok_or(Error::Shape { expected, found })?)
    }

    fn unstack_into(&self, parts: &mut [&mut Self]) -> Result<(), Error> {
        Self::unstack_into(self, parts)
    }
}

/// A map of [`Columns`] as a preconditioner that takes several vectors through one sweep.
pub struct Stacked<F>(pub F);

impl<V: Columns, F: Fn(&V) -> Result<V, linear::Error>> Preconditioner<V> for Stacked<F> {
    fn precondition(&self, residual: &V, out: &mut V) -> Result<(), linear::Error> {
        *out = self.0(residual)?;
        Ok(())
    }

    fn precondition_many(&self, all: &[&V], outs: &mut [&mut V]) -> Result<(), linear::Error> {
        match (all, outs) {
            ([residual], [out]) => self.precondition(residual, out),
            (all, outs) => Ok(self.0(&V::stack(all)?)?.unstack_into(outs)?),
        }
    }
}
