//! The links on a card: two rows of each, and the third only where the first two do not tell it.

use equigrid_lattice::{Axis, Coordinates, Field, coordinates_of};
use equigrid_linear::C64;

use crate::arguments::{Factor, Tasks};
use crate::array::{Array, Format, Shape};
use crate::card::{Card, View};
use crate::error::Error;

/// How far a completed link may be from the true one, in f32 and in 16 bits. The first admits links
/// that a file has rounded to f32.
const TOLERANCE: [f64; 2] = [1e-6, 1e-3];

#[derive(Clone)]
pub(super) struct Links {
    pub(super) rows: Array,
    pub(super) third_rows: Option<Array>,
    /// What takes the cross product of two rows to the third, for a link with a phase and a scale. For
    /// each axis: within the lattice, and across its boundary.
    pub(super) completion: [[Factor; 2]; 4],
    /// Whether that fails each [`TOLERANCE`], as it does for links outside SU(3).
    is_incomplete: [bool; 2],
}

#[repr(C)]
struct CheckLinks<'a> {
    links: View<'a>,
    third_rows: View<'a>,
    neighbours: View<'a>,
    flags: View<'a>,
    completion: [[Factor; 2]; 4],
    tolerance: [f64; 2],
    tasks: Tasks,
}

impl Links {
    /// In f64, which keeps every row.
    pub(super) fn new(card: &Card, links: [&Field<f64>; 4]) -> Result<Self, Error> {
        let shape = Shape::of(card, links[0]);
        let (rows, third_rows) = (shape.with(4 * 6).blank()?, shape.with(4 * 3).blank()?);
        for (axis, links) in links.iter().enumerate() {
            Array::import(
                links,
                &[(&rows.slice(6 * axis, 6), 0), (&third_rows.slice(3 * axis, 3), 6)],
            )?;
        }
        let completion =
            Axis::ALL.map(|axis| [false, true].map(|wraps| completion(links[axis], axis, wraps)));
        let (grid, tasks) = (card.grid(&shape.lattice)?, Tasks::on(&shape, 4));
        let is_incomplete = card.flags(|flags| {
            let (links, third_rows, neighbours) =
                (rows.view()?, third_rows.view()?, grid.neighbours());
            let arguments = CheckLinks {
                links,
                third_rows,
                neighbours,
                flags,
                completion,
                tolerance: TOLERANCE,
                tasks,
            };
            card.launch("check_links", tasks.blocks(), &arguments)
        })?;
        Ok(Self { rows, third_rows: Some(third_rows), completion, is_incomplete })
    }

    pub(super) fn in_single(&self) -> Result<Self, Error> {
        let third_rows = self.third_rows.as_ref().filter(|_| self.is_incomplete[0]);
        let third_rows = third_rows.map(|rows| rows.in_format(Format::Single)).transpose()?;
        Ok(Self { rows: self.rows.in_format(Format::Single)?, third_rows, ..*self })
    }

    /// From those in f32. Nothing unless two rows will do.
    pub(super) fn in_half(&self) -> Result<Option<Self>, Error> {
        let rows =
            (!self.is_incomplete[1]).then(|| self.rows.in_format(Format::Half)).transpose()?;
        Ok(rows.map(|rows| Self { rows, third_rows: None, ..*self }))
    }
}

/// The factor of the first link along `axis` that is not zero, of those that cross the boundary or of the
/// others.
fn completion(links: &Field<f64>, axis: Axis, wraps: bool) -> Factor {
    let dims = links.lattice().dims();
    let factor = |site: Coordinates| {
        let u = Vec::from_iter(links.site(site)?);
        let cross =
            |j: usize| u[(j + 1) % 3] * u[3 + (j + 2) % 3] - u[(j + 2) % 3] * u[3 + (j + 1) % 3];
        let size: f64 = (0..3).map(|j| cross(j).norm_sqr()).sum();
        (size > 0.0).then(|| (0..3).map(|j| u[6 + j] * cross(j)).sum::<C64>() / size)
    };
    // Phases and open boundaries depend on the time and on this axis alone.
    let mut sheet = [1, 1, 1, dims[Axis::T]];
    sheet[axis] = dims[axis];
    let sites = (0..sheet.iter().product()).map(|index| coordinates_of(index, sheet));
    sites
        .filter(|site| (site[axis] + 1 == dims[axis]) == wraps)
        .find_map(factor)
        .unwrap_or_default()
        .into()
}
