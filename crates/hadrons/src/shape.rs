//! Where a source sits, and what it holds there.

use std::fmt;
use std::str::FromStr;

use equigrid_lattice::{Axis, Coordinates};

use crate::Error;
use crate::text::numbers;

/// A source before momentum and smearing. Each lies within one time slice.
///
/// As text it is `point:X,Y,Z,T`, `wall:T`, `z2:T` or `z4:T`. `point` alone is the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// 1 on this site.
    Point(Coordinates),
    /// 1 on every site of this slice. It is not normalised, and not gauge covariant.
    Wall(usize),
    /// Noise from 1 and -1 on this slice.
    Z2(usize),
    /// Noise from 1, i, -1 and -i on this slice.
    Z4(usize),
}

impl Shape {
    /// The source's time slice.
    pub fn time(self) -> usize {
        self.anchor()[Axis::T]
    }

    /// Whether it is drawn at random.
    pub fn is_noise(self) -> bool {
        matches!(self, Self::Z2(_) | Self::Z4(_))
    }

    /// Succeeds if it fits a lattice of size `dims`. Open boundaries exclude the first and last slice.
    pub fn check(self, dims: Coordinates, open_in_time: bool) -> Result<(), Error> {
        let site = self.anchor();
        if let Some(axis) = Axis::ALL.into_iter().find(|&axis| site[axis] >= dims[axis]) {
            return Err(Error::Outside { axis, coordinate: site[axis], dims });
        }
        let (time, last) = (self.time(), dims[Axis::T] - 1);
        if open_in_time && (time == 0 || time == last) {
            return Err(Error::OnOpenEdge { time, last });
        }
        Ok(())
    }

    /// The site from which plane waves count: the point, or the corner of the slice.
    pub(crate) fn anchor(self) -> Coordinates {
        match self {
            Self::Point(site) => site,
            Self::Wall(time) | Self::Z2(time) | Self::Z4(time) => [0, 0, 0, time],
        }
    }
}

impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let shape = match text.split_once(':') {
            None if text == "point" => Some(Self::Point([0; 4])),
            Some(("point", site)) => numbers(site).map(Self::Point),
            Some(("wall", time)) => numbers(time).map(|[time]| Self::Wall(time)),
            Some(("z2", time)) => numbers(time).map(|[time]| Self::Z2(time)),
            Some(("z4", time)) => numbers(time).map(|[time]| Self::Z4(time)),
            _ => None,
        };
        shape.ok_or_else(|| Error::Syntax {
            expected: "point, point:X,Y,Z,T, wall:T, z2:T or z4:T, with coordinates from 0",
            found: text.into(),
        })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Point([0, 0, 0, 0]) => f.write_str("point"),
            Self::Point([x, y, z, t]) => write!(f, "point:{x},{y},{z},{t}"),
            Self::Wall(time) => write!(f, "wall:{time}"),
            Self::Z2(time) => write!(f, "z2:{time}"),
            Self::Z4(time) => write!(f, "z4:{time}"),
        }
    }
}
