//! A Galerkin operator on a card.

use std::sync::Arc;

use equigrid_lattice::{Direction, Lattice, Reduced, SiteLayout, Sites, Stencil};
use equigrid_linear::{self as linear, C64, Operator, Vector};

use crate::arguments::{Factor, SPINOR};
use crate::array::{Array, Format, Shape};
use crate::card::View;
use crate::error::Error;
use crate::even_odd::{EvenOdd, Parities};
use crate::space::Gpu;

/// The number of the matrix that acts within a site. Those of the hops come before it.
pub(crate) const WITHIN: usize = Direction::ALL.len();

/// The sites and the columns of a block of threads.
const BLOCK: (usize, usize) = (16, 4);

/// `RL D PL` (Eq. 14) on a card. Cheap to clone.
#[derive(Clone)]
pub struct Coarse {
    pub(crate) layout: SiteLayout,
    /// Those of the eight hops, then the one within a site, each column by column.
    pub(crate) matrices: Array,
}

/// Consecutive matrices of an operator, from its `first`.
#[derive(Clone)]
struct Matrices {
    entries: Array,
    width: usize,
    first: usize,
}

#[repr(C)]
struct Multiply<'a> {
    out: View<'a>,
    x: View<'a>,
    y: View<'a>,
    w: View<'a>,
    matrices: View<'a>,
    neighbours: View<'a>,
    scale: Factor,
    of_y: Factor,
    of_w: Factor,
    first_site: u32,
    sites: u32,
    width: u32,
    columns: u32,
    first: u32,
    count: u32,
}

#[repr(C)]
struct Invert<'a> {
    matrices: View<'a>,
    singular: View<'a>,
    threshold: f32,
    width: u32,
}

type Terms<'a> = [Option<(C64, &'a Array)>; 2];

impl Matrices {
    /// Writes `scale * (the sum of each matrix times x) + terms` on these `sites` of a new array.
    fn write(
        &self,
        (scale, x): (C64, &Array),
        terms: Terms,
        (out, sites): (&Array, Sites),
    ) -> Result<(), Error> {
        let Shape { card, lattice, components, .. } = &out.shape;
        let (grid, range, columns) =
            (card.grid(lattice)?, out.shape.on(sites).range(), components / self.width);
        let [of_y, of_w] = terms.map(|term| term.map_or(C64::ZERO, |term| term.0).into());
        let [y, w] = terms.map(|term| Array::view_of(term.map(|term| term.1)));
        let arguments = Multiply {
            out: out.view()?,
            x: x.view()?,
            y: y?,
            w: w?,
            matrices: self.entries.view()?,
            neighbours: grid.neighbours(),
            scale: scale.into(),
            of_y,
            of_w,
            first_site: range.start as u32,
            sites: range.len() as u32,
            width: self.width as u32,
            columns: columns as u32,
            first: self.first as u32,
            count: (self.entries.shape.components / self.width.pow(2)) as u32,
        };
        let blocks =
            range.len().div_ceil(BLOCK.0) * columns.div_ceil(BLOCK.1) * self.width / SPINOR;
        card.launch(&format!("multiply_{}", self.entries.shape.format.name()), blocks, &arguments)
    }

    /// The sum of each matrix times `x`, on `sites`.
    fn times(&self, x: &Array, sites: Sites) -> Result<Array, Error> {
        x.shape.on(sites).build(|out| self.write((C64::ONE, x), [None; 2], (out, sites)))
    }

    /// That of one matrix. Nothing if it is singular on some site.
    fn inverse(&self) -> Result<Option<Self>, Error> {
        let Shape { card, lattice, .. } = &self.entries.shape;
        let entries = self.entries.converted(&self.entries.shape, C64::ONE, None)?;
        // As on the CPU: at most a third of the digits may be lost.
        let (threshold, width) =
            (f32::EPSILON.cbrt().powi(2) / self.width as f32, self.width as u32);
        let [is_singular] = card.flags(|singular| {
            card.launch(
                "invert",
                lattice.volume(),
                &Invert { matrices: entries.view()?, singular, threshold, width },
            )
        })?;
        Ok((!is_singular).then_some(Self { entries, ..*self }))
    }
}

impl Coarse {
    fn shape(&self) -> Shape {
        self.matrices.shape.with(self.layout.width)
    }

    fn some(&self, first: usize, count: usize) -> Matrices {
        let width = self.layout.width;
        Matrices {
            entries: self.matrices.slice(first * width * width, count * width * width),
            width,
            first,
        }
    }

    fn run(&self, matrices: &Matrices, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        x.check(&self.shape(), self.layout.width)?;
        x.check_shape(out)?;
        *out = matrices.times(x, Sites::All)?;
        Ok(())
    }

    fn parities(&self) -> Result<Option<Arc<dyn Parities>>, Error> {
        let (diagonal, hops) = (self.some(WITHIN, 1), self.some(0, WITHIN));
        let is_even = self.lattice().check_even_extents().is_ok();
        let Some(inverse) = is_even.then(|| diagonal.inverse()).transpose()?.flatten() else {
            return Ok(None);
        };
        let steps = Matrices { entries: inverse.times(&hops.entries, Sites::All)?, ..hops };
        Ok(Some(Arc::new(CoarseParities { diagonal, inverse, steps })))
    }
}

impl Operator<Array> for Coarse {
    fn apply(&self, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        self.run(&self.some(0, WITHIN + 1), x, out)
    }
}

impl Stencil<Gpu> for Coarse {
    fn lattice(&self) -> &Lattice {
        &self.matrices.shape.lattice
    }

    fn layout(&self) -> SiteLayout {
        self.layout
    }

    fn apply_hop(&self, step: Direction, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        self.run(&self.some(step.index(), 1), x, out)
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<Gpu>>> {
        EvenOdd::of(&self.shape(), self.parities())
    }
}

#[derive(Clone)]
struct CoarseParities {
    diagonal: Matrices,
    inverse: Matrices,
    /// `A^-1 H_d`. A rough twin has them in 16 bits.
    steps: Matrices,
}

impl Parities for CoarseParities {
    fn eliminate(
        &self,
        b: Option<&Array>,
        x: Option<&Array>,
        onto: (&Array, Sites),
    ) -> Result<(), Error> {
        let Some(x) = x else {
            return b.map_or(Ok(()), |b| self.inverse.write((C64::ONE, b), [None; 2], onto));
        };
        let own = b.map(|b| self.inverse.times(b, onto.1)).transpose()?;
        self.steps.write((-C64::ONE, x), [own.as_ref().map(|own| (C64::ONE, own)), None], onto)
    }

    fn there_and_back(
        &self,
        scale: C64,
        x: (C64, &Array),
        term: Option<(C64, &Array)>,
    ) -> Result<Array, Error> {
        let odd = self.steps.times(x.1, Sites::Odd)?;
        x.1.shape.build(|out| self.steps.write((scale, &odd), [Some(x), term], (out, Sites::Even)))
    }

    fn times_diagonal(&self, x: &Array) -> Result<Array, Error> {
        self.diagonal.times(x, Sites::Even)
    }

    fn rough(&self) -> Result<Option<Arc<dyn Parities>>, Error> {
        let steps = Matrices { entries: self.steps.entries.in_format(Format::Half)?, ..self.steps };
        Ok(Some(Arc::new(Self { steps, ..self.clone() })))
    }
}
