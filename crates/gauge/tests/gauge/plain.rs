//! The site-by-site twins of the kernels, written straight from the definitions.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use equigrid_gauge::{Axis, Direction, GaugeField};
use equigrid_lattice::{Coordinates, Field, Lattice, index_of};
use equigrid_linear::C64;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Matrix(pub(crate) [[C64; 3]; 3]);

impl Matrix {
    fn new(entry: impl Fn(usize, usize) -> C64) -> Self {
        Self(from_fn(|i| from_fn(|j| entry(i, j))))
    }

    pub(crate) fn diagonal(entries: [C64; 3]) -> Self {
        Self::new(|i, j| if i == j { entries[i] } else { C64::ZERO })
    }

    pub(crate) fn unit() -> Self {
        Self::diagonal([C64::ONE; 3])
    }

    pub(crate) fn adjoint(self) -> Self {
        Self::new(|i, j| self.0[j][i].conj())
    }

    pub(crate) fn trace(self) -> C64 {
        (0..3).map(|i| self.0[i][i]).sum()
    }

    pub(crate) fn traceless_antihermitian(self) -> Self {
        let part = (self - self.adjoint()) * 0.5;
        part - Self::diagonal([part.trace() / 3.0; 3])
    }

    pub(crate) fn exp(self) -> Self {
        let small = self * (1.0 / 32.0);
        let root = (1..24)
            .rev()
            .fold(Self::unit(), |sum, k| Self::unit() + small * sum * (1.0 / f64::from(k)));
        (0..5).fold(root, |power, _| power * power)
    }
}

impl Add for Matrix {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(|i, j| self.0[i][j] + other.0[i][j])
    }
}

impl Sub for Matrix {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul for Matrix {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(|i, j| (0..3).map(|k| self.0[i][k] * other.0[k][j]).sum())
    }
}

impl Mul<f64> for Matrix {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(|i, j| self.0[i][j] * factor)
    }
}

pub(crate) fn matrix_field(
    lattice: &Lattice,
    at: impl Fn(Coordinates) -> Matrix + Sync,
) -> Field<f64> {
    Field::from_fn(lattice, 9, |site, out| out.copy_from_slice(at(site).0.as_flattened()))
}

pub(crate) fn gauge_field(
    lattice: &Lattice,
    link: impl Fn(Coordinates, Axis) -> Matrix + Sync,
) -> GaugeField {
    GaugeField::new(Axis::ALL.map(|mu| matrix_field(lattice, |site| link(site, mu)))).unwrap()
}

/// The links of a lattice that is not split.
pub(crate) struct Links {
    dims: Coordinates,
    links: Vec<Matrix>,
}

impl Links {
    pub(crate) fn new(field: &GaugeField) -> Self {
        let links = field.to_vec().chunks(9).map(|m| Matrix::new(|i, j| m[3 * i + j])).collect();
        Self { dims: field.lattice().dims(), links }
    }

    pub(crate) fn get(&self, site: Coordinates, mu: Axis) -> Matrix {
        self.links[4 * index_of(site, self.dims) + mu as usize]
    }

    pub(crate) fn set(&mut self, site: Coordinates, mu: Axis, link: Matrix) {
        self.links[4 * index_of(site, self.dims) + mu as usize] = link;
    }

    pub(crate) fn walk(&self, mut site: Coordinates, steps: &[Direction]) -> Matrix {
        steps.iter().fold(Matrix::unit(), |product, step| {
            let next = step.step(site, self.dims);
            let (here, mu) = (std::mem::replace(&mut site, next), step.axis());
            product
                * if step.is_forward() { self.get(here, mu) } else { self.get(next, mu).adjoint() }
        })
    }

    /// The sum of the six plaquettes that start with the link.
    pub(crate) fn loops(&self, site: Coordinates, mu: Axis) -> Matrix {
        let along = Direction::forward(mu);
        let sides = Direction::ALL.into_iter().filter(|side| side.axis() != mu);
        sides.fold(Matrix::default(), |sum, side| {
            sum + self.walk(site, &[along, side, along.opposite(), side.opposite()])
        })
    }

    /// `(Q - Q^dagger) / 8` from leaves of `m` steps along `mu` and `n` along `nu`.
    pub(crate) fn clover(
        &self,
        site: Coordinates,
        (mu, m): (Axis, usize),
        (nu, n): (Axis, usize),
    ) -> Matrix {
        let mut sides = [
            vec![Direction::forward(mu); m],
            vec![Direction::forward(nu); n],
            vec![Direction::backward(mu); m],
            vec![Direction::backward(nu); n],
        ];
        let leaves = (0..4).fold(Matrix::default(), |sum, _| {
            sides.rotate_left(1);
            sum + self.walk(site, &sides.concat())
        });
        (leaves - leaves.adjoint()) * 0.125
    }
}
