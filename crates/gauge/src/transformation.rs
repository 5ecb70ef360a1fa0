//! Gauge transformations.

use equigrid_lattice::{Axis, Blocks, Direction, Field, Lattice, Real, Seed, Sites, matrix};

use crate::field::{agree_on_shape, first_site, haar_matrices};
use crate::inspect::{Measures, TOLERANCE};
use crate::tile::{self, Store};
use crate::{Error, GaugeField};

/// A gauge transformation: a unitary colour matrix `Omega(x)` on every site.
#[derive(Clone, Debug)]
pub struct Transformation {
    matrices: Field<f64>,
}

impl Transformation {
    /// Independent matrices from the Haar measure of SU(3).
    pub fn random(lattice: &Lattice, seed: Seed) -> Self {
        Self { matrices: haar_matrices(lattice, seed.named("transformation")) }
    }

    /// The transformation by `matrices`: 9 components, row by row, unitary to 1e-5.
    pub fn from_matrices(matrices: Field<f64>) -> Result<Self, Error> {
        let lattice = matrices.lattice();
        agree_on_shape(lattice, matrices.check(lattice, Sites::All, 9))?;
        let not_unitary = |matrix: &tile::Tile| {
            Measures::of(lattice.isa(), matrix).unitarity_errors().map(|error| error > TOLERANCE)
        };
        match first_site(&matrices, not_unitary) {
            Some(site) => Err(Error::NotUnitary { site }),
            None => Ok(Self { matrices }),
        }
    }

    /// `Omega(x)`: 9 components, row by row.
    pub fn matrices(&self) -> &Field<f64> {
        &self.matrices
    }

    /// `Omega(x) field(x)`, on every run of three components. The field may live on one parity.
    pub fn apply<T: Real>(&self, field: &Field<T>) -> Result<Field<T>, Error> {
        Ok(matrix::product(&self.matrices.cast(), field)?)
    }

    /// The transformation of the coarse lattice, `Omega(B_r(y))`: arXiv:2304.10438, Eq. 5.
    pub fn coarse(&self, blocks: &Blocks) -> Result<Self, Error> {
        self.matrices.check(blocks.fine(), Sites::All, 9)?;
        let matrices = Field::from_fn(blocks.coarse(), 9, |y, out| {
            // Blocks never cross ranks, so the reference site is here.
            let values = self.matrices.site(blocks.reference_site(y)).into_iter().flatten();
            out.iter_mut().zip(values).for_each(|(out, value)| *out = value);
        });
        Ok(Self { matrices })
    }
}

impl GaugeField {
    /// The field `Omega(x) U_mu(x) Omega(x + mu)^dagger`.
    pub fn transformed(&self, transformation: &Transformation) -> Result<Self, Error> {
        let (lattice, omega) = (self.lattice(), transformation.matrices());
        omega.check(lattice, Sites::All, 9)?;
        Ok(Self::from_valid(Axis::ALL.map(|axis| {
            let (isa, links, forward) = (lattice.isa(), self.links(axis), Direction::forward(axis));
            let ahead = omega.halo(&[forward]);
            Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
                let mut left = tile::ZERO;
                tile::mul(isa, omega.tile(tile), links.tile(tile), &mut left, Store::Overwrite);
                tile::mul_adjoint(isa, &left, ahead.tile(forward, tile), out, Store::Overwrite);
            })
        })))
    }
}
