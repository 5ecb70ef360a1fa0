//! Paths and parallel transport.

use equigrid_lattice::{Direction, Field, Real, Sites, matrix};

use crate::field::unit_matrices;
use crate::tile::{self, Store};
use crate::{Error, GaugeField};

/// A sequence of steps, walked in order from a site `x`. The default is the empty path.
///
/// Transport along the steps `d1, d2, ...` fetches the value at the far end:
///
/// ```text
/// T_p phi(x) = step(d1)(x) step(d2)(x + d1) ... phi(x + displacement)
/// ```
///
/// with the matrices of [`GaugeField::step`]. A forward step is `H_{-mu}` of arXiv:2304.10438.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Path {
    steps: Vec<Direction>,
}

impl Path {
    /// The path with these steps.
    pub fn new(steps: impl IntoIterator<Item = Direction>) -> Self {
        Self { steps: steps.into_iter().collect() }
    }

    /// `length` steps in `direction`.
    pub fn straight(direction: Direction, length: usize) -> Self {
        Self { steps: vec![direction; length] }
    }

    /// The steps, in the order in which they are walked.
    pub fn steps(&self) -> &[Direction] {
        &self.steps
    }

    /// The way back. Transport along it is the adjoint of transport along this path.
    pub fn reversed(&self) -> Self {
        Self::new(self.steps.iter().rev().map(|step| step.opposite()))
    }

    /// The end of the path minus its start.
    pub fn displacement(&self) -> [isize; 4] {
        let mut displacement = [0; 4];
        for step in &self.steps {
            displacement[step.axis()] += if step.is_forward() { 1 } else { -1 };
        }
        displacement
    }
}

impl GaugeField {
    /// `T_p field`, on every run of three components: see [`Path`]. The field lives on all sites.
    pub fn transport<T: Real>(&self, path: &Path, field: &Field<T>) -> Result<Field<T>, Error> {
        field.columns(self.lattice(), Sites::All, 3)?;
        let mut steps = path.steps().iter().rev();
        let Some(&last) = steps.next() else { return Ok(field.clone()) };
        let shifted = steps.fold(field.shifted(last), |field, &step| field.shifted(step));
        Ok(matrix::product(&self.path_product(path).cast(), &shifted)?)
    }

    /// The product of the links along `path` from each site: 9 components, row by row.
    pub fn path_product(&self, path: &Path) -> Field<f64> {
        let mut steps = path.steps().iter().rev();
        let Some(&last) = steps.next() else { return unit_matrices(self.lattice()) };
        steps.fold(self.step(last), |rest, &step| self.prepend(step, &rest))
    }

    /// `step(direction)(x) rest(x + direction)`.
    fn prepend(&self, direction: Direction, rest: &Field<f64>) -> Field<f64> {
        let (lattice, links) = (self.lattice(), self.links(direction.axis()));
        let rest = rest.halo(&[direction]);
        let behind = (!direction.is_forward()).then(|| links.halo(&[direction]));
        Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
            let (isa, rest) = (lattice.isa(), rest.tile(direction, tile));
            match &behind {
                Some(u) => {
                    tile::adjoint_mul(isa, u.tile(direction, tile), rest, out, Store::Overwrite);
                }
                None => tile::mul(isa, links.tile(tile), rest, out, Store::Overwrite),
            }
        })
    }
}
