//! Sums and inner products of arrays, column by column, with scalars that may stay on the card.

use equigrid_linear::C64;

use crate::arguments::{Factor, Tasks};
use crate::array::{Array, Shape};
use crate::card::{Buffer, Card, THREADS, View};
use crate::error::Error;

/// The operands of one launch.
const MOST_TERMS: usize = 32;

/// The planes that one block sums.
const CHUNK: usize = 16 * THREADS;

#[repr(C)]
struct Combine<'a> {
    out: View<'a>,
    base: View<'a>,
    table: View<'a>,
    terms: [View<'a>; MOST_TERMS],
    factors: [Factor; MOST_TERMS],
    count: u32,
    length: u32,
    columns: u32,
    first_in_table: u32,
}

#[repr(C)]
struct Dots<'a> {
    out: View<'a>,
    left: [View<'a>; MOST_TERMS],
    right: [View<'a>; MOST_TERMS],
    count: u32,
    length: u32,
    columns: u32,
    first_pair: u32,
    all_pairs: u32,
}

#[repr(C)]
struct Times<'a> {
    out: View<'a>,
    x: View<'a>,
    y: View<'a>,
    tasks: Tasks,
}

/// Complex numbers in f64 on the card: a row of `count` for each column of some vectors.
pub(crate) struct Scalars {
    pub(crate) buffer: Buffer,
    count: usize,
}

impl Scalars {
    pub(crate) fn new(card: &Card, rows: usize, count: usize) -> Result<Self, Error> {
        Ok(Self { buffer: Buffer::new(card, rows * count * size_of::<C64>())?, count })
    }

    pub(crate) fn view(&self) -> View<'_> {
        self.buffer.view(self.count)
    }
}

/// Arrays of one shape, as columns of one width. An array of a single column stands for all.
pub(crate) struct Batch<'a> {
    pub(crate) shape: &'a Shape,
    pub(crate) width: usize,
}

impl<'a> Batch<'a> {
    /// As one column.
    pub(crate) fn whole(shape: &'a Shape) -> Self {
        Self { shape, width: shape.components }
    }

    pub(crate) fn columns(&self) -> usize {
        self.shape.components / self.width
    }

    /// The planes of a column.
    fn length(&self) -> usize {
        self.shape.planes(self.width)
    }

    fn rows<'b>(&self, array: &'b Array) -> Result<View<'b>, Error> {
        let (view, own) = (array.view()?, &array.shape);
        match own.components {
            _ if u32::try_from(self.length()).is_err() => {
                Err(Error::Fault("a vector is too long".into()))
            }
            _ if own == self.shape => Ok(view.rows(self.length(), 0)),
            _ if *own == self.shape.with(self.width) => Ok(view.rows(0, 0)),
            _ => Err(Error::Fault(format!("{own:?} does not fit {:?}", self.shape))),
        }
    }

    /// `base` plus the sum of the `terms`, each also times its entry in the column's row of `table`.
    pub(crate) fn combine(
        &self,
        base: Option<&Array>,
        terms: &[(C64, &Array)],
        table: Option<&Scalars>,
    ) -> Result<Array, Error> {
        let (Shape { card, format, .. }, mut sum) = (self.shape, base.cloned());
        for first in (0..terms.len().max(1)).step_by(MOST_TERMS) {
            let terms = &terms[first..terms.len().min(first + MOST_TERMS)];
            sum = Some(self.shape.build(|out| {
                let mut arguments = Combine {
                    out: self.rows(out)?,
                    base: sum.as_ref().map_or(Ok(View::default()), |sum| self.rows(sum))?,
                    table: table.map(Scalars::view).unwrap_or_default(),
                    terms: Default::default(),
                    factors: Default::default(),
                    count: terms.len() as u32,
                    length: self.length() as u32,
                    columns: self.columns() as u32,
                    first_in_table: first as u32,
                };
                for (k, &(factor, term)) in terms.iter().enumerate() {
                    (arguments.factors[k], arguments.terms[k]) = (factor.into(), self.rows(term)?);
                }
                let blocks = self.length().div_ceil(THREADS) * self.columns();
                card.launch(&format!("combine_{}", format.name()), blocks, &arguments)
            })?);
        }
        Ok(sum.expect("the loop runs at least once"))
    }

    /// `left^dagger right` for each column of each pair. The order of the sums depends on the shape alone.
    pub(crate) fn dots(&self, pairs: &[(&Array, &Array)]) -> Result<Scalars, Error> {
        let (Shape { card, format, .. }, chunks) = (self.shape, self.length().div_ceil(CHUNK));
        let parts = Scalars::new(card, self.columns() * pairs.len(), chunks)?;
        for (turn, some) in pairs.chunks(MOST_TERMS).enumerate() {
            let mut arguments = Dots {
                out: parts.view(),
                left: Default::default(),
                right: Default::default(),
                count: some.len() as u32,
                length: self.length() as u32,
                columns: self.columns() as u32,
                first_pair: (turn * MOST_TERMS) as u32,
                all_pairs: pairs.len() as u32,
            };
            for (k, (left, right)) in some.iter().enumerate() {
                (arguments.left[k], arguments.right[k]) = (self.rows(left)?, self.rows(right)?);
            }
            let blocks = some.len() * self.columns() * chunks;
            card.launch(&format!("dots_{}", format.name()), blocks, &arguments)?;
        }
        if chunks == 1 {
            return Ok(Scalars { count: pairs.len(), ..parts });
        }
        let sums = Scalars::new(card, self.columns(), pairs.len())?;
        card.launch("sums", self.columns() * pairs.len(), &[sums.buffer.view(1), parts.view()])?;
        Ok(sums)
    }
}

/// `x` times `y` in f32, number by number.
pub(crate) fn times(x: &Array, y: &Array) -> Result<Array, Error> {
    Batch::whole(&x.shape).rows(y)?;
    x.shape.build(|out| {
        let tasks = Tasks::on(&x.shape, x.shape.components / 2);
        let arguments = Times { out: out.view()?, x: x.view()?, y: y.view()?, tasks };
        x.shape.card.launch("times", tasks.blocks(), &arguments)
    })
}
