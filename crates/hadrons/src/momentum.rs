//! Spatial momenta and their plane waves.

use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;

use equigrid_lattice::Coordinates;
use equigrid_linear::C64;

use crate::Error;
use crate::text::numbers;

/// The momentum `p = 2 pi n / L`, by its integers `n` along x, y and z. As text, `NX,NY,NZ`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Momentum(pub [i32; 3]);

impl FromStr for Momentum {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        numbers(text).map(Self).ok_or_else(|| Error::Syntax {
            expected: "a momentum NX,NY,NZ of three integers, as in 1,0,-1",
            found: text.into(),
        })
    }
}

impl fmt::Display for Momentum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0;
        write!(f, "{x},{y},{z}")
    }
}

impl Momentum {
    /// Whether `count` times this momentum is `other` on a lattice of `dims`.
    pub(crate) fn adds_up_to(self, count: i64, other: Self, dims: Coordinates) -> bool {
        let excess = |axis: usize| count * i64::from(self.0[axis]) - i64::from(other.0[axis]);
        (0..3).all(|axis| excess(axis) % dims[axis] as i64 == 0)
    }
}

/// `exp(i (p + theta / L) (x - anchor))`, as a factor for each spatial axis and coordinate.
#[derive(Clone, Debug)]
pub(crate) struct PlaneWave([Vec<C64>; 3]);

impl PlaneWave {
    pub(crate) fn new(
        momentum: Momentum,
        theta: [f64; 3],
        anchor: Coordinates,
        dims: Coordinates,
    ) -> Self {
        Self(std::array::from_fn(|axis| {
            let (n, extent) = (i64::from(momentum.0[axis]), dims[axis] as i64);
            let angle = |x: i64| TAU * (n * x).rem_euclid(extent) as f64 + theta[axis] * x as f64;
            (0..extent).map(|x| C64::cis(angle(x - anchor[axis] as i64) / extent as f64)).collect()
        }))
    }

    pub(crate) fn at(&self, [x, y, z, _]: Coordinates) -> C64 {
        self.0[0][x] * self.0[1][y] * self.0[2][z]
    }
}
