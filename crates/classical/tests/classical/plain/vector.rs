use std::borrow::Borrow;

use equigrid_classical::lattice::{self, Columns, Coordinates, Lattice, Sites, coordinates_of};
use equigrid_classical::linear::{C64, Error, Vector};
use num_complex::Complex32 as C32;

/// `width` numbers on every site, which are zero outside `sites`.
#[derive(Clone)]
pub(crate) struct Sheet {
    pub(crate) lattice: Lattice,
    pub(crate) sites: Sites,
    pub(crate) width: usize,
    pub(crate) values: Vec<C32>,
}

impl Sheet {
    /// `fill` gets the number of each of the `sites`, its coordinates, and zeros.
    pub(crate) fn new(
        lattice: &Lattice,
        sites: Sites,
        width: usize,
        mut fill: impl FnMut(usize, Coordinates, &mut [C32]),
    ) -> Self {
        let mut values = vec![C32::ZERO; lattice.volume() * width];
        for (index, out) in values.chunks_mut(width).enumerate() {
            let site = coordinates_of(index, lattice.dims());
            if sites.contains(site) {
                fill(index, site, out);
            }
        }
        Self { lattice: lattice.clone(), sites, width, values }
    }

    /// The unit matrix of `size` columns on every site.
    pub(crate) fn units(lattice: &Lattice, size: usize) -> Self {
        Self::new(lattice, Sites::All, size * size, |_, _, out| {
            out.iter_mut().step_by(size + 1).for_each(|entry| *entry = C32::ONE);
        })
    }

    pub(crate) fn site(&self, index: usize) -> &[C32] {
        &self.values[index * self.width..][..self.width]
    }
}

/// Adds to each column of `out` the `matrix`, whose columns have so many `rows`, times that of `x`.
pub(crate) fn add_product(matrix: &[C32], rows: usize, x: &[C32], out: &mut [C32]) {
    for (x, out) in x.chunks(matrix.len() / rows).zip(out.chunks_mut(rows)) {
        for (column, factor) in matrix.chunks(rows).zip(x) {
            out.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * factor);
        }
    }
}

impl Vector for Sheet {
    fn zeros_like(&self) -> Self {
        Self { values: self.values.zeros_like(), lattice: self.lattice.clone(), ..*self }
    }

    fn check_shape(&self, other: &Self) -> Result<(), Error> {
        if self.shape() == other.shape() { Ok(()) } else { Err(Error::other("the shapes differ")) }
    }

    fn combine(&mut self, own: C64, terms: &[(C64, &Self)]) {
        terms.iter().for_each(|(_, x)| self.check_shape(x).unwrap());
        self.values.combine(own, &Vec::from_iter(terms.iter().map(|&(a, x)| (a, &x.values))));
    }

    fn dot(&self, other: &Self) -> C64 {
        self.check_shape(other).unwrap();
        self.values.dot(&other.values)
    }
}

impl Columns for Sheet {
    fn shape(&self) -> (&Lattice, Sites, usize) {
        (&self.lattice, self.sites, self.width)
    }

    fn on(&self, sites: Sites) -> Self {
        Self::new(&self.lattice, sites, self.width, |i, _, out| out.copy_from_slice(self.site(i)))
    }

    fn split(&self, width: usize) -> Vec<Self> {
        let column = |first| {
            Self::new(&self.lattice, self.sites, width, |i, _, out| {
                out.copy_from_slice(&self.site(i)[first..][..width]);
            })
        };
        (0..self.width).step_by(width).map(column).collect()
    }

    fn stack(parts: &[impl Borrow<Self>]) -> Result<Self, lattice::Error> {
        let parts = Vec::from_iter(parts.iter().map(Borrow::<Self>::borrow));
        let width = parts.iter().map(|part| part.width).sum();
        Ok(Self::new(&parts[0].lattice, parts[0].sites, width, |i, _, out| {
            let values = parts.iter().flat_map(|part| part.site(i));
            out.iter_mut().zip(values).for_each(|(to, from)| *to = *from);
        }))
    }
}
