//! Between NumPy arrays and fields.
//!
//! An array of shape `(outer, Lx, Ly, Lz, Lt, inner)` in C order is a field whose component
//! `o * inner + i` is entry `(o, ..., i)`. Spinors, features, links and weights all have that form.

use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Coordinates, Field, Lattice, Real, Sites, coordinates_of};
use num_complex::{Complex, Complex32, Complex64};
use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::failure::{Result, invalid};
use crate::machine::check_memory;

/// An array to read.
#[derive(FromPyObject)]
pub(crate) enum Input<'py> {
    Double(PyReadonlyArrayDyn<'py, Complex64>),
    Single(PyReadonlyArrayDyn<'py, Complex32>),
}

/// An array to fill.
#[derive(FromPyObject)]
pub(crate) enum Output<'py> {
    Double(PyReadwriteArrayDyn<'py, Complex64>),
    Single(PyReadwriteArrayDyn<'py, Complex32>),
}

/// The numbers of an [`Input`], which other threads can read.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    Double(&'a [Complex64]),
    Single(&'a [Complex32]),
}

/// The numbers of an [`Output`], which other threads can write.
pub(crate) enum Slots<'a> {
    Double(&'a mut [Complex64]),
    Single(&'a mut [Complex32]),
}

impl Input<'_> {
    pub(crate) fn values(&self) -> Result<Values<'_>> {
        let values = match self {
            Self::Double(array) if array.is_c_contiguous() => {
                array.as_slice().ok().map(Values::Double)
            }
            Self::Single(array) if array.is_c_contiguous() => {
                array.as_slice().ok().map(Values::Single)
            }
            _ => None,
        };
        values.ok_or_else(|| invalid("the array is not in C order"))
    }
}

impl Output<'_> {
    pub(crate) fn slots(&mut self) -> Result<Slots<'_>> {
        match self {
            Self::Double(array) => array.as_slice_mut().map(Slots::Double).map_err(invalid),
            Self::Single(array) => array.as_slice_mut().map(Slots::Single).map_err(invalid),
        }
    }
}

impl Values<'_> {
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }

    /// Run number `index` of `len` numbers.
    pub(crate) fn part(self, index: usize, len: usize) -> Self {
        match self {
            Self::Double(values) => Self::Double(&values[index * len..][..len]),
            Self::Single(values) => Self::Single(&values[index * len..][..len]),
        }
    }

    /// The field, which may hold NaN.
    pub(crate) fn unchecked<T: Real>(self, lattice: &Lattice, inner: usize) -> Result<Field<T>> {
        check_memory(lattice.dims(), (self.len() / lattice.volume()) as f64)?;
        Ok(match self {
            Self::Double(values) => gather(lattice, inner, values),
            Self::Single(values) => gather(lattice, inner, values),
        })
    }

    /// The field of the argument `name`.
    pub(crate) fn field<T: Real>(
        self,
        name: &str,
        lattice: &Lattice,
        inner: usize,
    ) -> Result<Field<T>> {
        let field = self.unchecked(lattice, inner)?;
        if field.is_finite() {
            Ok(field)
        } else {
            Err(invalid(format!("NaN or infinity in {name}")))
        }
    }
}

impl Slots<'_> {
    /// Writes `field` to run number `index` of its size.
    pub(crate) fn put<T: Real>(
        &mut self,
        index: usize,
        field: &Field<T>,
        inner: usize,
    ) -> Result<()> {
        let len = field.lattice().volume() * field.components();
        let (is_finite, dtype) = match self {
            Self::Double(slots) => {
                (scatter(field, inner, &mut slots[index * len..][..len]), "complex128")
            }
            Self::Single(slots) => {
                (scatter(field, inner, &mut slots[index * len..][..len]), "complex64")
            }
        };
        if is_finite { Ok(()) } else { Err(invalid(format!("the result overflows {dtype}"))) }
    }
}

/// The number of `site` with t fastest.
fn place([x, y, z, t]: Coordinates, [_, ly, lz, lt]: Coordinates) -> usize {
    ((x * ly + y) * lz + z) * lt + t
}

pub(crate) fn gather<T: Real, U: Real>(
    lattice: &Lattice,
    inner: usize,
    values: &[Complex<U>],
) -> Field<T> {
    let (dims, volume) = (lattice.dims(), lattice.volume());
    Field::from_tiles(lattice, Sites::All, values.len() / volume, |tile, out| {
        let places: [_; LANES] = std::array::from_fn(|lane| place(lattice.site(tile, lane), dims));
        for (out, values) in out.chunks_exact_mut(inner).zip(values.chunks_exact(volume * inner)) {
            for (lane, place) in places.into_iter().enumerate() {
                for (out, &value) in out.iter_mut().zip(&values[place * inner..]) {
                    out.set(lane, T::narrow(U::widen(value)));
                }
            }
        }
    })
}

/// Tells whether all that it wrote is finite.
fn scatter<T: Real, U: Real>(field: &Field<T>, inner: usize, slots: &mut [Complex<U>]) -> bool {
    let (lattice, [lx, ly, lz, lt]) = (field.lattice(), field.lattice().dims());
    let locate = |place| {
        let [t, z, y, x] = coordinates_of(place, [lt, lz, ly, lx]);
        lattice.locate([x, y, z, t]).expect("one process holds all sites")
    };
    let homes = Vec::from_iter((0..lattice.volume()).map(locate));
    let outer = slots.par_chunks_exact_mut(lattice.volume() * inner).enumerate();
    outer.all(|(outer, slots)| {
        // Sorted by tile, so that each line of the field is fetched once and not for every lane.
        let mut tiles: Vec<[&mut [Complex<U>]; LANES]> = Vec::new();
        tiles.resize_with(lattice.tiles(Sites::All).len(), Default::default);
        for (&(tile, lane), site) in homes.iter().zip(slots.chunks_exact_mut(inner)) {
            tiles[tile][lane] = site;
        }
        tiles.par_iter_mut().enumerate().all(|(tile, sites)| {
            let (from, mut is_finite) = (&field.tile(tile)[outer * inner..], true);
            for (lane, site) in sites.iter_mut().enumerate() {
                for (to, from) in site.iter_mut().zip(from) {
                    *to = U::narrow(T::widen(from.get(lane)));
                    is_finite &= to.re.is_finite() & to.im.is_finite();
                }
            }
            is_finite
        })
    })
}
