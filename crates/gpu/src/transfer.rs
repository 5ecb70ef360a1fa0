//! The transfer by blocks on a card, and its Galerkin operator.

use std::sync::Arc;

use equigrid_coarsening::{self as coarsening, Chirality, Transfer};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{
    Axis, Blocks, Coordinates, Direction, Field, SiteLayout, Sites, Stencil, coordinates_of,
};
use equigrid_linear::{self as linear, C64, Vector};
use rayon::prelude::*;

use crate::algebra::Batch;
use crate::arguments::{SPINOR, Tasks};
use crate::array::{Array, Format, Shape};
use crate::card::{Buffer, Card, View};
use crate::coarse::{Coarse, WITHIN};
use crate::error::Error;
use crate::grid::Order;

/// The vectors and the columns that one block of threads restricts.
const BLOCK: (usize, usize) = (18, 12);

/// The columns of a Galerkin operator that are probed at once. More would only take memory.
const PROBES: usize = 6;

/// A vector is dependent if less than this share of its square is new.
const NOISE: f32 = 64.0 * f32::EPSILON;

/// A restriction onto some vectors in each block, on a card.
#[derive(Clone)]
pub struct Map {
    blocks: Blocks,
    vectors: Array,
    width: usize,
    chirality: Chirality,
    tables: Arc<Tables>,
    pub(crate) originals: Option<Array>,
}

struct Tables {
    all: Members,
    even: Members,
    coarse_sites: Buffer,
}

/// Some sites of each block.
struct Members {
    /// For each block: its coarse site, its first entry in `sites`, and their number.
    spans: Buffer,
    sites: Buffer,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Basis<'a> {
    vectors: View<'a>,
    count: u32,
    width: u32,
    is_split: u32,
}

#[repr(C)]
struct Restrict<'a> {
    basis: Basis<'a>,
    out: View<'a>,
    x: View<'a>,
    spans: View<'a>,
    members: View<'a>,
    columns: u32,
}

#[repr(C)]
struct Prolong<'a> {
    basis: Basis<'a>,
    out: View<'a>,
    y: View<'a>,
    coarse_sites: View<'a>,
    tasks: Tasks,
    columns: u32,
}

#[repr(C)]
struct Cholesky<'a> {
    basis: Basis<'a>,
    gram: View<'a>,
    inverse: View<'a>,
    product: View<'a>,
    earlier: View<'a>,
    dependent: View<'a>,
    tasks: Tasks,
    noise: f32,
}

impl Members {
    /// Blocks come in the standard order, so that those which run together read neighbouring memory.
    fn new(
        card: &Card,
        blocks: &Blocks,
        keep: impl Fn(Coordinates) -> bool + Sync,
    ) -> Result<Self, Error> {
        let (coarse, size) = (blocks.coarse(), blocks.size());
        let (fine_order, coarse_order) = (Order::of(blocks.fine()), Order::of(coarse));
        let offsets = Vec::from_iter((0..size.iter().product()).map(|i| coordinates_of(i, size)));
        let of_block = |index| {
            let block = coordinates_of(index, coarse.dims());
            let sites =
                offsets.iter().map(|within| Axis::ALL.map(|a| block[a] * size[a] + within[a]));
            let mut sites = Vec::from_iter(
                sites.filter(|&site| keep(site)).map(|site| fine_order.number(site)),
            );
            sites.sort_unstable();
            (coarse_order.number(block), sites)
        };
        let (mut spans, mut sites) = (Vec::new(), Vec::new());
        for (block, own) in (0..coarse.volume()).into_par_iter().map(of_block).collect::<Vec<_>>() {
            spans.push([block, sites.len() as u32, own.len() as u32, 0]);
            sites.extend(own);
        }
        Ok(Self { spans: Buffer::of(card, &spans)?, sites: Buffer::of(card, &sites)? })
    }
}

impl Map {
    /// Onto `vectors` as they are.
    pub(crate) fn new(
        blocks: &Blocks,
        vectors: Array,
        layout: SiteLayout,
        chirality: Chirality,
    ) -> Result<Self, coarsening::Error> {
        let shape = Shape { lattice: blocks.fine().clone(), ..vectors.shape.on(Sites::All) };
        let (card, width, count) =
            (&shape.card, layout.width, vectors.check(&shape, layout.width)?);
        if chirality == Chirality::Split && layout.chiral_run != SiteLayout::SPINOR.chiral_run {
            return Err(coarsening::Error::NoChirality(layout));
        }
        [width, chirality.coarse_layout(count).width].into_iter().try_for_each(check_width)?;
        let coarse = Order::of(blocks.coarse());
        let coarse_sites =
            Order::of(blocks.fine()).table(|site| coarse.number(blocks.block_of(site)));
        let tables = Arc::new(Tables {
            all: Members::new(card, blocks, |_| true)?,
            even: Members::new(card, blocks, |site| Sites::Even.contains(site))?,
            coarse_sites: Buffer::of(card, &coarse_sites)?,
        });
        Ok(Self { blocks: blocks.clone(), vectors, width, chirality, tables, originals: None })
    }

    /// A copy on `card` of the host's `transfer`, from sites of this `layout`.
    pub fn from_host(
        card: &Card,
        transfer: &Transfer<f32>,
        layout: SiteLayout,
    ) -> Result<Self, coarsening::Error> {
        let vectors = Array::upload(card, transfer.vectors())?;
        let originals = transfer.originals().map(|known| Array::upload(card, known)).transpose()?;
        Ok(Self {
            originals,
            ..Self::new(transfer.blocks(), vectors, layout, transfer.chirality())?
        })
    }

    /// The inverse of [`from_host`](Self::from_host), but for the originals.
    pub fn to_host(&self, layout: SiteLayout) -> Result<Transfer<f32>, coarsening::Error> {
        let mut vectors =
            Field::scratch(self.blocks.fine(), Sites::All, self.vectors.shape.components);
        self.vectors.download(&mut vectors)?;
        Transfer::with_layout(&self.blocks, vectors, layout, self.chirality)
    }

    /// The blocks.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    fn count(&self) -> usize {
        self.vectors.shape.components / self.width
    }

    fn layout(&self) -> SiteLayout {
        self.chirality.coarse_layout(self.count())
    }

    fn fine(&self, sites: Sites, columns: usize) -> Shape {
        Shape {
            sites,
            components: columns * self.width,
            ..self.vectors.shape.in_format(Format::Single)
        }
    }

    fn coarse(&self, columns: usize) -> Shape {
        let (lattice, components) = (self.blocks.coarse().clone(), columns * self.layout().width);
        Shape { lattice, components, ..self.fine(Sites::All, 1) }
    }

    fn basis(&self) -> Result<Basis<'_>, Error> {
        let (count, width) = (self.count() as u32, self.width as u32);
        Ok(Basis {
            vectors: self.vectors.view()?,
            count,
            width,
            is_split: (self.chirality == Chirality::Split).into(),
        })
    }

    fn launch<A>(&self, kernel: &str, blocks: usize, arguments: &A) -> Result<(), Error> {
        let Shape { card, format, .. } = &self.vectors.shape;
        card.launch(&format!("{kernel}_{}", format.name()), blocks, arguments)
    }

    pub(crate) fn shortened(&self) -> Result<Self, Error> {
        Ok(Self { vectors: self.vectors.in_format(Format::Half)?, ..self.clone() })
    }

    pub(crate) fn restrict(&self, x: &Array) -> Result<Array, linear::Error> {
        let columns = x.check(&self.fine(x.shape.sites, 1), self.width)?;
        let members = match x.shape.sites {
            Sites::All => &self.tables.all,
            Sites::Even => &self.tables.even,
            Sites::Odd => {
                &Members::new(&x.shape.card, &self.blocks, |site| Sites::Odd.contains(site))?
            }
        };
        Ok(self.coarse(columns).build(|out| self.write_restriction(x, members, out))?)
    }

    fn write_restriction(&self, x: &Array, members: &Members, out: &Array) -> Result<(), Error> {
        let columns = x.shape.components / self.width;
        let arguments = Restrict {
            basis: self.basis()?,
            out: out.view()?,
            x: x.view()?,
            spans: members.spans.view(0),
            members: members.sites.view(0),
            columns: columns as u32,
        };
        let groups = self.count().div_ceil(BLOCK.0) * columns.div_ceil(BLOCK.1);
        self.launch("restrict", self.blocks.coarse().volume() * groups, &arguments)
    }

    pub(crate) fn prolong(&self, y: &Array, sites: Sites) -> Result<Array, linear::Error> {
        let columns = y.check(&self.coarse(1), self.layout().width)?;
        Ok(self.fine(sites, columns).build(|out| {
            let tasks = Tasks::on(&out.shape, columns.div_ceil(2) * self.width / SPINOR);
            let (basis, out, y) = (self.basis()?, out.view()?, y.view()?);
            let (coarse_sites, columns) = (self.tables.coarse_sites.view(0), columns as u32);
            self.launch(
                "prolong",
                tasks.blocks(),
                &Prolong { basis, out, y, coarse_sites, tasks, columns },
            )
        })?)
    }

    /// By two rounds of Cholesky QR, as on the CPU.
    pub(crate) fn orthonormalized(mut self) -> Result<Self, coarsening::Error> {
        for _ in 0..2 {
            let gram = self.restrict(&self.vectors)?;
            let (inverse, product) = (gram.shape.blank()?, gram.shape.blank()?);
            let (card, tasks) = (&gram.shape.card, Tasks::on(&gram.shape, self.chirality.parts()));
            let [is_dependent] = card.flags(|dependent| {
                let arguments = Cholesky {
                    basis: self.basis()?,
                    gram: gram.view()?,
                    inverse: inverse.view()?,
                    product: product.view()?,
                    earlier: Array::view_of(self.originals.as_ref())?,
                    dependent,
                    tasks,
                    noise: NOISE,
                };
                card.launch("cholesky", tasks.blocks(), &arguments)
            })?;
            if is_dependent {
                return Err(coarsening::Error::Dependent);
            }
            (self.vectors, self.originals) = (self.prolong(&inverse, Sites::All)?, Some(product));
        }
        Ok(self)
    }

    /// Probes `fine` on all blocks at once: the hops that cross a face tell the neighbours apart.
    pub(crate) fn galerkin(&self, fine: &dyn Stencil<crate::Gpu>) -> Result<Coarse, linear::Error> {
        let (card, size) = (&self.vectors.shape.card, self.layout().width);
        let face = |step: Direction| {
            Members::new(card, &self.blocks, |site| step.leaves(site, self.blocks.size()))
        };
        let faces = Direction::ALL.into_iter().map(face).collect::<Result<Vec<_>, _>>()?;
        let matrices = self.coarse((WITHIN + 1) * size).blank()?;
        for first in (0..size).step_by(PROBES) {
            let columns =
                |matrix: usize| matrices.slice((matrix * size + first) * size, PROBES * size);
            let units = Field::<f32>::from_tiles(
                self.blocks.coarse(),
                Sites::All,
                PROBES * size,
                |_, out| {
                    for (i, out) in out.iter_mut().enumerate() {
                        *out = Lanes::indicator(if i % size == first + i / size {
                            u16::MAX
                        } else {
                            0
                        });
                    }
                },
            );
            let basis = self.prolong(&Array::upload(card, &units)?, Sites::All)?;
            for (step, face) in Direction::ALL.into_iter().zip(&faces) {
                let mut image = basis.scratch_like();
                fine.apply_hop(step, &basis, &mut image)?;
                self.write_restriction(&image, face, &columns(step.index()))?;
            }
            let (whole, hops) =
                (self.restrict(&fine.applied(&basis)?)?, Vec::from_iter((0..WITHIN).map(columns)));
            let terms = Vec::from_iter(hops.iter().map(|hop| (-C64::ONE, hop)));
            let within = Batch::whole(&whole.shape).combine(Some(&whole), &terms, None)?;
            columns(WITHIN).fill(Sites::All, (C64::ONE, &within), None)?;
        }
        Ok(Coarse { layout: self.layout(), matrices })
    }
}

/// The kernels take sites in runs of a spinor.
pub(crate) fn check_width(width: usize) -> Result<(), Error> {
    if width.is_multiple_of(SPINOR) { Ok(()) } else { Err(Error::Width(width)) }
}
