//! The gamma matrices, and changes of basis for the spinors of other codes.
//!
//! The basis is that of Grid and GPT: `gamma_5 = diag(1, 1, -1, -1)`, and `gamma_mu` has the upper
//! right block `i sigma_1`, `-i sigma_2`, `i sigma_3`, `1` for x, y, z, t.

use equigrid_lattice::{Axis, Field, Real, for_lanes};
use equigrid_linear::C64;

use crate::error::Error;
use crate::spinor::SPINOR;

/// A matrix in spin space, row by row.
pub type SpinMatrix = [[C64; 4]; 4];

/// Each upper row of each `gamma_mu` has one entry: its column, and its value as a power of `i`.
pub(crate) const UPPER_ROWS: [[(usize, u8); 2]; 4] =
    [[(3, 1), (2, 1)], [(3, 2), (2, 0)], [(2, 1), (3, 3)], [(2, 0), (3, 0)]];

/// `gamma_mu`.
pub fn gamma(axis: Axis) -> SpinMatrix {
    let mut matrix = SpinMatrix::default();
    for (row, (column, power)) in UPPER_ROWS[axis].into_iter().enumerate() {
        matrix[row][column] = C64::I.powu(power.into());
        matrix[column][row] = matrix[row][column].conj();
    }
    matrix
}

/// `gamma_5 = gamma_x gamma_y gamma_z gamma_t`.
pub fn gamma5() -> SpinMatrix {
    let [x, y, z, t] = Axis::ALL.map(gamma);
    product(&product(&x, &y), &product(&z, &t))
}

/// `a b`.
pub fn product(a: &SpinMatrix, b: &SpinMatrix) -> SpinMatrix {
    std::array::from_fn(|i| std::array::from_fn(|j| (0..4).map(|k| a[i][k] * b[k][j]).sum()))
}

/// `matrix` times every spinor of `field`.
pub fn apply<T: Real>(matrix: &SpinMatrix, field: &Field<T>) -> Result<Field<T>, Error> {
    let (lattice, sites) = (field.lattice(), field.sites());
    field.columns(lattice, sites, SPINOR)?;
    Ok(Field::from_tiles(lattice, sites, field.components(), |tile, out| {
        for (x, out) in field.tile(tile).chunks(SPINOR).zip(out.chunks_mut(SPINOR)) {
            for_lanes!(lattice.isa(), |at: T| for i in 0..SPINOR {
                let mut sum = at.zero();
                for spin in 0..4 {
                    sum = sum.plus(at.splat(matrix[i / 3][spin]), at.load(&x[3 * spin + i % 3]));
                }
                at.store(&mut out[i], sum);
            });
        }
    }))
}

/// The gamma basis of a code's spinors: the one in which its Wilson operator hops forward with
/// `1 - gamma_mu`, as ours does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Ours, and that of Grid, GPT and qcd_ml.
    Grid,
    /// That of QDP++ (Chroma) and CPS, and QUDA's of this name. It differs from ours in no entry.
    DeGrandRossi,
    /// That of openQCD: upper right blocks `-i sigma_k` for x, y, z, and `-1` for t.
    OpenQcd,
    /// QUDA's internal one: upper right blocks `i sigma_k`, and `gamma_t = diag(1, 1, -1, -1)`.
    Ukqcd,
    /// That of MILC. It has our matrices but hops forward with `1 + gamma_mu`, so in effect each has
    /// the other sign, and its operator is `gamma_5 D gamma_5`.
    Milc,
}

impl Basis {
    /// The unitary `S` with `gamma_mu(this basis) = S gamma_mu(ours) S^dagger`.
    pub fn matrix(self) -> SpinMatrix {
        let real = |rows: [[f64; 4]; 4], scale: f64| rows.map(|r| r.map(|v| C64::from(scale * v)));
        match self {
            Self::Grid | Self::DeGrandRossi => product(&gamma5(), &gamma5()),
            Self::Milc => gamma5(),
            Self::OpenQcd => real(
                [[0., 0., 0., 1.], [0., 0., -1., 0.], [0., -1., 0., 0.], [1., 0., 0., 0.]],
                1.0,
            ),
            Self::Ukqcd => real(
                [[0., 1., 0., 1.], [-1., 0., -1., 0.], [0., 1., 0., -1.], [-1., 0., 1., 0.]],
                std::f64::consts::FRAC_1_SQRT_2,
            ),
        }
    }

    /// Our spinors in this basis.
    pub fn export<T: Real>(self, field: &Field<T>) -> Result<Field<T>, Error> {
        apply(&self.matrix(), field)
    }

    /// Spinors of this basis in ours.
    pub fn import<T: Real>(self, field: &Field<T>) -> Result<Field<T>, Error> {
        let matrix = self.matrix();
        apply(&std::array::from_fn(|i| std::array::from_fn(|j| matrix[j][i].conj())), field)
    }
}
