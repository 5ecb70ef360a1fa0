//! Complex fields: their shape and their tiles.

mod algebra;
mod block;
mod moving;
mod parts;
mod sites;

use std::fmt;
use std::ops::Range;

use crate::recycler::Buffer;
use crate::simd::Lanes;
use crate::{Columns, Error, Lattice, Real, Sites, parallel};

/// `components` complex numbers on each site of a lattice, or of one parity.
///
/// A spinor has 12 components, numbered `3 * spin + colour`, and a colour matrix 9, row by row.
/// Several spinors side by side are one field of `12 n` components: the features of a layer, or a
/// batch of right-hand sides.
///
/// Storage is recycled through the lattice, so making a field in a loop is cheap.
pub struct Field<T> {
    data: Buffer<T>,
    sites: Sites,
    components: usize,
    tiles: Range<usize>,
}

impl<T: Real> Field<T> {
    /// Zero on all sites.
    pub fn zeros(lattice: &Lattice, components: usize) -> Self {
        Self::zeros_on(lattice, Sites::All, components)
    }

    /// Zero on `sites`.
    pub fn zeros_on(lattice: &Lattice, sites: Sites, components: usize) -> Self {
        Self::from_tiles(lattice, sites, components, |_, out| out.fill(Lanes::ZERO))
    }

    /// A field to be overwritten: its values are unspecified.
    pub fn scratch(lattice: &Lattice, sites: Sites, components: usize) -> Self {
        let tiles = lattice.tiles(sites);
        Self { data: Buffer::scratch(lattice, tiles.len() * components), sites, components, tiles }
    }

    /// The field that `fill(tile, out)` writes, in parallel. It must write all of `out`.
    pub fn from_tiles(
        lattice: &Lattice,
        sites: Sites,
        components: usize,
        fill: impl Fn(usize, &mut [Lanes<T>]) + Sync,
    ) -> Self {
        let mut field = Self::scratch(lattice, sites, components);
        field.for_each_tile(fill);
        field
    }

    /// The lattice.
    #[inline]
    pub fn lattice(&self) -> &Lattice {
        &self.data.lattice
    }

    /// The sites on which the field lives.
    pub fn sites(&self) -> Sites {
        self.sites
    }

    /// The number of complex numbers on a site.
    #[inline]
    pub fn components(&self) -> usize {
        self.components
    }

    /// The components on one of the [`tiles`](Lattice::tiles) of the field's sites.
    #[inline(always)]
    pub fn tile(&self, tile: usize) -> &[Lanes<T>] {
        self.tiles().get(tile)
    }

    /// The same, to change.
    #[inline(always)]
    pub fn tile_mut(&mut self, tile: usize) -> &mut [Lanes<T>] {
        &mut self.data[(tile - self.tiles.start) * self.components..][..self.components]
    }

    /// All tiles, for a kernel that looks up many of them.
    #[inline]
    pub fn tiles(&self) -> Tiles<'_, T> {
        Tiles { data: &self.data, first: self.tiles.start, components: self.components }
    }

    /// Calls `update(tile, components)` on every tile, in parallel.
    pub fn for_each_tile(&mut self, update: impl Fn(usize, &mut [Lanes<T>]) + Sync) {
        let (tiles, width) = (self.tiles.clone(), self.components);
        if self.sites == Sites::All && self.lattice().layout().parity_by_tile {
            // An even tile and its odd partner have most of their neighbourhood in common.
            parallel::for_each_alternating(tiles.len(), &mut self.data, width, update);
        } else {
            parallel::for_each(tiles, &mut self.data, width, update);
        }
    }

    /// Succeeds if the field has exactly this shape.
    pub fn check(&self, lattice: &Lattice, sites: Sites, components: usize) -> Result<(), Error> {
        if (self.lattice(), self.sites, self.components) == (lattice, sites, components) {
            return Ok(());
        }
        let expected = format!("{components} components on {sites} of {lattice}");
        Err(Error::Shape { expected, found: self.to_string() })
    }

    /// The number of columns of `width` components that lie side by side in this field, which must
    /// be on `sites` of `lattice`.
    pub fn columns(&self, lattice: &Lattice, sites: Sites, width: usize) -> Result<usize, Error> {
        Columns::columns(self, lattice, sites, width)
    }
}

/// A field's tiles: see [`Field::tiles`].
#[derive(Clone, Copy)]
pub struct Tiles<'a, T> {
    data: &'a [Lanes<T>],
    first: usize,
    components: usize,
}

impl<'a, T> Tiles<'a, T> {
    /// As [`Field::tile`].
    #[inline(always)]
    pub fn get(self, tile: usize) -> &'a [Lanes<T>] {
        &self.data[(tile - self.first) * self.components..][..self.components]
    }

    /// The `N` components of `tile` from `first` on.
    #[inline(always)]
    pub fn part<const N: usize>(self, tile: usize, first: usize) -> &'a [Lanes<T>; N] {
        let rest = &self.data[(tile - self.first) * self.components + first..];
        rest.first_chunk().expect("the field has these components")
    }
}

impl<T: Real> Clone for Field<T> {
    fn clone(&self) -> Self {
        self.slice(0..self.components)
    }
}

/// The shape, not the values.
impl<T: Real> fmt::Display for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} components on {} of {}", self.components, self.sites, self.lattice())
    }
}

impl<T: Real> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Field<{}>({self})", std::any::type_name::<T>())
    }
}
