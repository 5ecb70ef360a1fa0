//! A field on a card.

use std::ops::Range;
use std::sync::Arc;

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Field, Lattice, Real, Sites};
use equigrid_linear::{C64, Flat};

use crate::arguments::{Factor, Tasks};
use crate::card::{Buffer, Card, View};
use crate::error::Error;
use crate::grid::Order;

/// The bytes that a kernel loads at once.
pub(crate) const PLANE: usize = 16;

/// The numbers that fill whole planes in every format.
const UNIT: usize = 4;

/// As in `kernels/numbers.h`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Double,
    Single,
    /// 16 bits for coefficients.
    Half,
    /// 16 bits for spinors.
    Brief,
}

impl Format {
    pub(crate) fn of<T: Real>() -> Self {
        if size_of::<T>() == size_of::<f64>() { Self::Double } else { Self::Single }
    }

    /// The end of its kernels' names.
    pub(crate) fn name(self) -> &'static str {
        ["double", "single", "half", "brief"][self as usize]
    }

    /// The complex numbers in a plane.
    pub(crate) fn per_plane(self) -> usize {
        [1, 2, 4, 4][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub(crate) card: Card,
    pub(crate) lattice: Lattice,
    pub(crate) sites: Sites,
    pub(crate) components: usize,
    pub(crate) format: Format,
}

/// A field on a card: the vector of [`Gpu`](crate::Gpu).
///
/// Its values never change once it is made. Arithmetic makes new ones, which moves no more bytes, so
/// clones and columns share their storage. After a failure of the card, it holds that failure in place
/// of values, and hands it on to all that is made of it.
#[derive(Clone)]
pub struct Array {
    pub(crate) shape: Shape,
    /// A buffer, and the first byte in it.
    storage: Result<(Arc<Buffer>, usize), Error>,
}

#[repr(C)]
struct Convert<'a> {
    out: View<'a>,
    x: View<'a>,
    base: View<'a>,
    factor: Factor,
    tasks: Tasks,
}

#[repr(C)]
struct Tiles<'a> {
    field: View<'a>,
    tiles: View<'a>,
    sites: View<'a>,
    tasks: Tasks,
    components: u32,
    skip: u32,
}

impl Shape {
    pub(crate) fn of<T: Real>(card: &Card, field: &Field<T>) -> Self {
        let (lattice, sites, components) =
            (field.lattice().clone(), field.sites(), field.components());
        Self { card: card.clone(), lattice, sites, components, format: Format::of::<T>() }
    }

    pub(crate) fn on(&self, sites: Sites) -> Self {
        Self { sites, ..self.clone() }
    }

    pub(crate) fn with(&self, components: usize) -> Self {
        Self { components, ..self.clone() }
    }

    pub(crate) fn in_format(&self, format: Format) -> Self {
        Self { format, ..self.clone() }
    }

    /// The numbers of its sites.
    pub(crate) fn range(&self) -> Range<usize> {
        Order::of(&self.lattice).range(self.sites)
    }

    /// The planes of so many `components` on all its sites.
    pub(crate) fn planes(&self, components: usize) -> usize {
        self.range().len() * components / self.format.per_plane()
    }

    /// The array that `fill` writes, all of it.
    pub(crate) fn build(
        &self,
        fill: impl FnOnce(&Array) -> Result<(), Error>,
    ) -> Result<Array, Error> {
        let array = self.blank()?;
        fill(&array).map(|()| array)
    }

    /// An array that its maker has yet to fill.
    pub(crate) fn blank(&self) -> Result<Array, Error> {
        if !self.components.is_multiple_of(UNIT) {
            return Err(Error::Width(self.components));
        }
        if self.sites != Sites::All {
            self.lattice.check_even_extents().map_err(|error| Error::Fault(error.to_string()))?;
        }
        let buffer = Buffer::new(&self.card, PLANE * self.planes(self.components))?;
        Ok(Array { shape: self.clone(), storage: Ok((Arc::new(buffer), 0)) })
    }

    /// An array that takes no memory until it is overwritten.
    pub(crate) fn unwritten(&self) -> Array {
        self.or_failed(Err(Error::Unwritten))
    }

    /// The `outcome`, or else an array that holds its failure.
    pub(crate) fn or_failed(&self, outcome: Result<Array, Error>) -> Array {
        outcome.unwrap_or_else(|error| Array { shape: self.clone(), storage: Err(error) })
    }
}

impl Array {
    /// Each plane is a row of sites.
    pub(crate) fn view(&self) -> Result<View<'_>, Error> {
        let ((buffer, offset), range) =
            (self.storage.as_ref().map_err(Clone::clone)?, self.shape.range());
        let bytes = PLANE * self.shape.planes(self.shape.components);
        Ok(buffer.part(*offset, bytes).rows(range.len(), range.start))
    }

    /// That of an operand that may not be given.
    pub(crate) fn view_of(array: Option<&Self>) -> Result<View<'_>, Error> {
        array.map_or(Ok(View::default()), Self::view)
    }

    /// So many `components` from the `first` on, in the same storage.
    pub(crate) fn slice(&self, first: usize, components: usize) -> Self {
        let storage = match (first | components) % self.shape.format.per_plane() {
            0 => self.storage.clone(),
            _ => Err(Error::Width(components)),
        };
        let storage =
            storage.map(|(buffer, offset)| (buffer, offset + PLANE * self.shape.planes(first)));
        Self { shape: self.shape.with(components), storage }
    }

    /// The two side by side, if they lie so in one buffer already.
    pub(crate) fn joined(&self, next: &Self) -> Option<Self> {
        let ((own, start), (other, end)) =
            (self.storage.as_ref().ok()?, next.storage.as_ref().ok()?);
        let components = self.shape.components;
        let is_next =
            Arc::ptr_eq(own, other) && start + PLANE * self.shape.planes(components) == *end;
        is_next.then(|| self.slice(0, components + next.shape.components))
    }

    /// Writes `factor * x + base` on these `sites` of a new array. Where `x` has no site it counts as zero.
    pub(crate) fn fill(
        &self,
        sites: Sites,
        (factor, x): (C64, &Self),
        base: Option<&Self>,
    ) -> Result<(), Error> {
        let Shape { card, components, format, .. } = &self.shape;
        if !components.is_multiple_of(UNIT) {
            return Err(Error::Width(*components));
        }
        let kernel = format!("convert_{}_{}", x.shape.format.name(), format.name());
        let tasks = Tasks::on(&self.shape.on(sites), components / UNIT);
        let (out, x, base) = (self.view()?, x.view()?, Self::view_of(base)?);
        card.launch(
            &kernel,
            tasks.blocks(),
            &Convert { out, x, base, factor: factor.into(), tasks },
        )
    }

    /// `factor * self + base` in another `shape`.
    pub(crate) fn converted(
        &self,
        shape: &Shape,
        factor: C64,
        base: Option<&Self>,
    ) -> Result<Self, Error> {
        shape.build(|out| out.fill(shape.sites, (factor, self), base))
    }

    pub(crate) fn in_format(&self, format: Format) -> Result<Self, Error> {
        if format == self.shape.format {
            return Ok(self.clone());
        }
        self.converted(&self.shape.in_format(format), C64::ONE, None)
    }

    pub(crate) fn upload<T: Real>(card: &Card, field: &Field<T>) -> Result<Self, Error> {
        Shape::of(card, field).build(|out| Self::import(field, &[(out, 0)]))
    }

    /// Fills each of the new `parts` from the components of `field` that begin at its number. The card
    /// reorders the host's tiles, which it does far quicker than the host.
    pub(crate) fn import<T: Real>(field: &Field<T>, parts: &[(&Self, usize)]) -> Result<(), Error> {
        let tiles = Buffer::of(&parts[0].0.shape.card, field.reals())?;
        parts.iter().try_for_each(|(part, skip)| {
            part.move_tiles("import", &tiles, field.components(), *skip)
        })
    }

    /// Overwrites `field`, which has its shape.
    pub(crate) fn download<T: Real>(&self, field: &mut Field<T>) -> Result<(), Error> {
        let Shape { card, lattice, sites, components, .. } = &self.shape;
        let tiles =
            Buffer::new(card, lattice.tiles(*sites).len() * components * size_of::<Lanes<T>>())?;
        self.in_format(Format::of::<T>())?.move_tiles("export", &tiles, *components, 0)?;
        tiles.read(field.reals_mut())
    }

    fn move_tiles(
        &self,
        way: &str,
        tiles: &Buffer,
        components: usize,
        skip: usize,
    ) -> Result<(), Error> {
        let Shape { card, lattice, sites, format, .. } = &self.shape;
        let (grid, Range { start, end }) = (card.grid(lattice)?, lattice.tiles(*sites));
        let tasks =
            Tasks::new(start * LANES..end * LANES, self.shape.components / format.per_plane());
        let arguments = Tiles {
            field: self.view()?,
            tiles: tiles.view(2 * LANES),
            sites: grid.sites_of_slots(),
            tasks,
            components: components as u32,
            skip: skip as u32,
        };
        card.launch(&format!("{way}_{}", format.name()), tasks.blocks(), &arguments)
    }
}
