//! One launch of the kernel in `kernels/wilson.cu`.

use equigrid_lattice::Sites;
use equigrid_linear::C64;

use super::links::Links;
use crate::arguments::{Factor, SPINOR, Tasks};
use crate::array::{Array, Format, Shape};
use crate::card::View;
use crate::error::Error;

/// The factor on every hop.
pub(super) const HOP: f64 = -0.5;

/// The complex numbers of a site's two full blocks.
pub(super) const FULL: usize = 72;

/// A matrix `M` on each site that commutes with `gamma_5`.
#[derive(Clone)]
pub(super) enum SiteTerm {
    /// This number on the upper chirality, and its conjugate on the lower.
    Scalar(C64),
    /// Two packed Hermitian blocks, or two [full](FULL) ones.
    Blocks(Array),
}

impl SiteTerm {
    pub(super) const ZERO: Self = Self::Scalar(C64::ZERO);

    pub(super) fn blocks(&self) -> Option<&Array> {
        if let Self::Blocks(blocks) = self { Some(blocks) } else { None }
    }

    pub(super) fn in_format(&self, format: Format) -> Result<Self, Error> {
        self.blocks().map_or(Ok(self.clone()), |blocks| blocks.in_format(format).map(Self::Blocks))
    }
}

/// With `inner = hop * (the hops of x) + twist * y`:
/// `scale * (inner + M y, or else M inner) + of_y * y + w`. The twist is conjugated on the lower
/// chirality, and a scale needs a `y`.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub(super) links: &'a Links,
    pub(super) term: &'a SiteTerm,
    pub(super) is_sum: bool,
    pub(super) x: Option<&'a Array>,
    /// One bit for each direction.
    pub(super) hops: u8,
    pub(super) hop: f64,
    pub(super) is_adjoint: bool,
    pub(super) y: Option<&'a Array>,
    pub(super) twist: C64,
    pub(super) scale: C64,
    pub(super) of_y: C64,
    pub(super) w: Option<(C64, &'a Array)>,
}

#[repr(C)]
struct Wilson<'a> {
    out: View<'a>,
    x: View<'a>,
    y: View<'a>,
    w: View<'a>,
    neighbours: View<'a>,
    links: View<'a>,
    third_rows: View<'a>,
    blocks: View<'a>,
    hop: Factor,
    twist: Factor,
    scalar: Factor,
    scale: Factor,
    of_y: Factor,
    of_w: Factor,
    sign: Factor,
    completion: [[Factor; 2]; 4],
    tasks: Tasks,
    hops: u32,
    is_sum: u32,
    has_full_blocks: u32,
}

impl<'a> Sweep<'a> {
    /// `M H x`.
    pub(super) fn new(links: &'a Links, term: &'a SiteTerm, x: Option<&'a Array>) -> Self {
        let (twist, scale, of_y) = (C64::ZERO, C64::ONE, C64::ZERO);
        let (hops, hop, is_adjoint) = (u8::MAX, HOP, false);
        Self {
            links,
            term,
            is_sum: false,
            x,
            hops,
            hop,
            is_adjoint,
            y: None,
            twist,
            scale,
            of_y,
            w: None,
        }
    }

    pub(super) fn result(self, shape: &Shape) -> Result<Array, Error> {
        shape.build(|out| self.write(out, shape.sites))
    }

    /// Onto these `sites` of a new array.
    pub(super) fn write(self, out: &Array, sites: Sites) -> Result<(), Error> {
        let Shape { card, lattice, components, format, .. } = &out.shape;
        let (grid, blocks) = (card.grid(lattice)?, self.term.blocks());
        let tasks = Tasks::on(&out.shape.on(sites), components / SPINOR);
        let arguments = Wilson {
            out: out.view()?,
            x: Array::view_of(self.x)?,
            y: Array::view_of(self.y)?,
            w: Array::view_of(self.w.map(|w| w.1))?,
            neighbours: grid.neighbours(),
            links: self.links.rows.view()?,
            third_rows: Array::view_of(self.links.third_rows.as_ref())?,
            blocks: Array::view_of(blocks)?,
            hop: self.hop.into(),
            twist: self.twist.into(),
            scalar: if let SiteTerm::Scalar(scalar) = *self.term {
                scalar.into()
            } else {
                Factor::default()
            },
            scale: self.scale.into(),
            of_y: self.of_y.into(),
            of_w: self.w.map_or(C64::ZERO, |w| w.0).into(),
            sign: if self.is_adjoint { -1.0 } else { 1.0 }.into(),
            completion: self.links.completion,
            tasks,
            hops: self.x.map_or(0, |_| self.hops.into()),
            is_sum: self.is_sum.into(),
            has_full_blocks: blocks.is_some_and(|blocks| blocks.shape.components == FULL).into(),
        };
        card.launch(&format!("wilson_{}", format.name()), tasks.blocks(), &arguments)
    }
}
