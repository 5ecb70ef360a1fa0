//! The links of a lattice.

use std::sync::Arc;

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{
    Axis, Coordinates, Direction, Field, Lattice, Seed, Sites, coordinates_of, index_of,
};
use equigrid_linear::{C64, Vector};

use crate::Error;
use crate::tile::{self, Tile};

/// A 3 x 3 matrix `U_mu(x)` on the link from each site `x` to `x + mu`. Cheap to clone.
///
/// The links are finite, but need not lie in SU(3): nothing repairs them, and
/// [`inspect`](Self::inspect) tells what they are.
#[derive(Clone, Debug)]
pub struct GaugeField {
    links: [Arc<Field<f64>>; 4],
}

impl GaugeField {
    /// The field with these links along x, y, z and t, each of 9 components, row by row.
    ///
    /// A NaN or an infinity is refused on every rank, naming its first site in the standard order.
    pub fn new(links: [Field<f64>; 4]) -> Result<Self, Error> {
        let lattice = links[0].lattice();
        agree_on_shape(lattice, links.iter().try_for_each(|u| u.check(lattice, Sites::All, 9)))?;
        let first = |axis| Some((first_site(&links[axis], non_finite_lanes)?, axis));
        let found = Axis::ALL.into_iter().filter_map(first);
        match found.min_by_key(|&(site, _)| index_of(site, lattice.dims())) {
            Some((site, axis)) => Err(Error::NonFiniteLink { site, axis }),
            None => Ok(Self::from_valid(links)),
        }
    }

    pub(crate) fn from_valid(links: [Field<f64>; 4]) -> Self {
        Self { links: links.map(Arc::new) }
    }

    /// The field, if the steps that made it have left all links finite. Collective.
    pub(crate) fn unless_overflowed(self) -> Result<Self, Error> {
        let finite = self.links.iter().all(|links| links.is_finite());
        if finite { Ok(self) } else { Err(Error::Overflow) }
    }

    /// Succeeds if the links can start a chain of fields. Collective.
    pub(crate) fn check_su3(&self) -> Result<(), Error> {
        match self.inspect().outside_su3 {
            0 => Ok(()),
            count => Err(Error::OutsideSu3 { count }),
        }
    }

    /// The cold field: the unit matrix on every link.
    pub fn unit(lattice: &Lattice) -> Self {
        let unit = Arc::new(unit_matrices(lattice));
        Self { links: Axis::ALL.map(|_| unit.clone()) }
    }

    /// The hot field: independent links from the Haar measure of SU(3).
    pub fn random(lattice: &Lattice, seed: Seed) -> Self {
        let seed = seed.named("links");
        Self::from_valid(Axis::ALL.map(|axis| haar_matrices(lattice, seed.child(axis as u64))))
    }

    /// The field with this rank's `values`: sites in the standard order (x fastest, t slowest),
    /// the links along x, y, z and t of each site, and each link row by row.
    pub fn from_slice(lattice: &Lattice, values: &[C64]) -> Result<Self, Error> {
        let expected = 36 * lattice.local_volume();
        let shape = (values.len() == expected).then_some(()).ok_or_else(|| {
            equigrid_lattice::Error::Shape {
                expected: format!("{expected} numbers, 36 on each site"),
                found: format!("{} numbers", values.len()),
            }
        });
        agree_on_shape(lattice, shape)?;
        Self::new(Axis::ALL.map(|axis| {
            Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
                for lane in 0..LANES {
                    let link = &values[offset(lattice, tile, lane, axis)..];
                    out.iter_mut().zip(link).for_each(|(out, &value)| out.set(lane, value));
                }
            })
        }))
    }

    /// This rank's links in the order of [`from_slice`](Self::from_slice).
    pub fn to_vec(&self) -> Vec<C64> {
        let lattice = self.lattice();
        let mut values = vec![C64::ZERO; 36 * lattice.local_volume()];
        for tile in lattice.tiles(Sites::All) {
            for lane in 0..LANES {
                let site = &mut values[offset(lattice, tile, lane, Axis::X)..];
                for (link, links) in site.chunks_exact_mut(9).zip(&self.links) {
                    link.iter_mut().zip(links.tile(tile)).for_each(|(to, u)| *to = u.get(lane));
                }
            }
        }
        values
    }

    /// How far `other` is from these links: the root of `1.5 |U' - U|^2 / (|U'|^2 + |U|^2)`. For a short
    /// step of a [`Trajectory`](crate::Trajectory) that is its time, since momenta have a mean `Tr P^2` of
    /// 4 and links a squared norm of 3. For unrelated links it is 1.22. Collective.
    pub fn distance(&self, other: &Self) -> Result<f64, equigrid_lattice::Error> {
        other.links(Axis::X).check(self.lattice(), Sites::All, 9)?;
        let (mut change, mut size) = (0.0, 0.0);
        for (old, new) in Axis::ALL.map(|axis| (self.links(axis), other.links(axis))) {
            if !std::ptr::eq(old, new) {
                change += old.distance(new).powi(2);
            }
            size += old.norm_sqr() + new.norm_sqr();
        }
        Ok(if change == 0.0 { 0.0 } else { (1.5 * change / size).sqrt() })
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.links[0].lattice()
    }

    /// `U_mu(x)` for `mu = axis`: 9 components, row by row.
    pub fn links(&self, axis: Axis) -> &Field<f64> {
        &self.links[axis]
    }

    /// The same, to change. They are copied first if another field shares them.
    pub(crate) fn links_mut(&mut self, axis: Axis) -> &mut Field<f64> {
        Arc::make_mut(&mut self.links[axis])
    }

    /// The matrix that carries the value of the neighbour in `direction` here: `U_mu(x)` forward,
    /// and `U_mu(x - mu)^dagger` backward.
    pub fn step(&self, direction: Direction) -> Field<f64> {
        let links = self.links(direction.axis());
        if direction.is_forward() {
            return links.clone();
        }
        let behind = links.halo(&[direction]);
        Field::from_tiles(self.lattice(), Sites::All, 9, |tile, out| {
            let link = behind.tile(direction, tile);
            for (i, out) in out.iter_mut().enumerate() {
                let Lanes { re, im } = link[3 * (i % 3) + i / 3];
                *out = Lanes { re, im: im.map(|im| -im) };
            }
        })
    }
}

/// Where a link starts in the order of [`GaugeField::from_slice`].
fn offset(lattice: &Lattice, tile: usize, lane: usize, axis: Axis) -> usize {
    let (site, origin) = (lattice.site(tile, lane), lattice.origin());
    let local = Axis::ALL.map(|axis| site[axis] - origin[axis]);
    36 * index_of(local, lattice.local_dims()) + 9 * axis as usize
}

/// Fails on every rank if `shape` is an error on any.
pub(crate) fn agree_on_shape(
    lattice: &Lattice,
    shape: Result<(), equigrid_lattice::Error>,
) -> Result<(), Error> {
    let anywhere = lattice.on_any_rank(shape.is_err());
    shape?;
    if anywhere { Err(Error::ShapeOnAnotherRank) } else { Ok(()) }
}

fn non_finite_lanes(matrix: &Tile) -> [bool; LANES] {
    // Zero times a number is zero, unless the number is not finite.
    let mut poison = [0.0; LANES];
    for entry in matrix {
        for lane in 0..LANES {
            poison[lane] += 0.0 * entry.re[lane] + 0.0 * entry.im[lane];
        }
    }
    poison.map(f64::is_nan)
}

/// The first site of any rank, in the standard order, whose lane `marks` sets.
pub(crate) fn first_site(
    field: &Field<f64>,
    marks: impl Fn(&Tile) -> [bool; LANES],
) -> Option<Coordinates> {
    let lattice = field.lattice();
    let mut first = lattice.volume();
    for tile in lattice.tiles(Sites::All) {
        let marked = marks(field.tile(tile));
        for lane in (0..LANES).filter(|&lane| marked[lane]) {
            first = first.min(index_of(lattice.site(tile, lane), lattice.dims()));
        }
    }
    let first = lattice.gather(first as f64).into_iter().fold(f64::INFINITY, f64::min) as usize;
    (first < lattice.volume()).then(|| coordinates_of(first, lattice.dims()))
}

pub(crate) fn unit_matrices(lattice: &Lattice) -> Field<f64> {
    Field::from_tiles(lattice, Sites::All, 9, |_, out| {
        out.fill(Lanes::ZERO);
        out.iter_mut().step_by(4).for_each(|diagonal| *diagonal = Lanes::splat(C64::ONE));
    })
}

/// Orthonormalised Gaussian rows are uniform on the group.
pub(crate) fn haar_matrices(lattice: &Lattice, seed: Seed) -> Field<f64> {
    let mut matrices = Field::random(lattice, 9, seed);
    matrices.for_each_tile(|_, matrix| {
        // The second pass removes the rounding error of nearly parallel rows.
        tile::reunitarise(lattice.isa(), matrix);
        tile::reunitarise(lattice.isa(), matrix);
    });
    matrices
}
