//! Axes, directions, coordinates and parity.

use std::fmt;
use std::ops::{Index, IndexMut};

/// A site or a size, in the order x, y, z, t. An [`Axis`] indexes it.
pub type Coordinates = [usize; 4];

/// A size as users write it, such as `8x8x8x16`.
pub fn size_text(dims: Coordinates) -> String {
    dims.map(|extent| extent.to_string()).join("x")
}

/// The number of `site` in the standard order: x fastest, t slowest.
#[inline]
pub fn index_of(site: Coordinates, dims: Coordinates) -> usize {
    site[0] + dims[0] * (site[1] + dims[1] * (site[2] + dims[2] * site[3]))
}

/// The inverse of [`index_of`].
#[inline]
pub fn coordinates_of(mut index: usize, dims: Coordinates) -> Coordinates {
    dims.map(|extent| {
        let coordinate = index % extent;
        index /= extent;
        coordinate
    })
}

/// One of the four axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Axis {
    X,
    Y,
    Z,
    T,
}

impl Axis {
    /// x, y, z, t.
    pub const ALL: [Self; 4] = [Self::X, Self::Y, Self::Z, Self::T];
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["x", "y", "z", "t"][*self])
    }
}

impl<E> Index<Axis> for [E; 4] {
    type Output = E;

    #[inline(always)]
    fn index(&self, axis: Axis) -> &E {
        &self[axis as usize]
    }
}

impl<E> IndexMut<Axis> for [E; 4] {
    #[inline(always)]
    fn index_mut(&mut self, axis: Axis) -> &mut E {
        &mut self[axis as usize]
    }
}

/// A step to a nearest neighbour. It indexes arrays of eight in the order of [`Direction::ALL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Direction {
    axis: Axis,
    backward: bool,
}

impl Direction {
    /// +x, -x, +y, -y, +z, -z, +t, -t.
    pub const ALL: [Self; 8] = {
        let mut all = [Self::forward(Axis::X); 8];
        let mut index = 0;
        while index < 8 {
            all[index] = Self { axis: Axis::ALL[index / 2], backward: index % 2 == 1 };
            index += 1;
        }
        all
    };

    /// From `x` to `x + mu`.
    #[inline]
    pub const fn forward(axis: Axis) -> Self {
        Self { axis, backward: false }
    }

    /// From `x` to `x - mu`.
    #[inline]
    pub const fn backward(axis: Axis) -> Self {
        Self { axis, backward: true }
    }

    /// The axis of the step.
    #[inline]
    pub const fn axis(self) -> Axis {
        self.axis
    }

    /// Whether the step raises the coordinate.
    #[inline]
    pub const fn is_forward(self) -> bool {
        !self.backward
    }

    /// The step back.
    #[inline]
    pub const fn opposite(self) -> Self {
        Self { axis: self.axis, backward: !self.backward }
    }

    /// The place in [`Direction::ALL`].
    #[inline]
    pub const fn index(self) -> usize {
        2 * self.axis as usize + self.backward as usize
    }

    /// The neighbour of `site` on a periodic lattice of size `dims`.
    #[inline]
    pub fn step(self, mut site: Coordinates, dims: Coordinates) -> Coordinates {
        let extent = dims[self.axis];
        site[self.axis] = (site[self.axis] + if self.backward { extent - 1 } else { 1 }) % extent;
        site
    }

    /// Whether the step leaves the box of size `dims`, of a tiling from the origin, around `site`.
    pub fn leaves(self, site: Coordinates, dims: Coordinates) -> bool {
        (site[self.axis] + usize::from(!self.backward)).is_multiple_of(dims[self.axis])
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.backward { '-' } else { '+' }, self.axis)
    }
}

impl<E> Index<Direction> for [E; 8] {
    type Output = E;

    #[inline(always)]
    fn index(&self, direction: Direction) -> &E {
        &self[direction.index()]
    }
}

impl<E> IndexMut<Direction> for [E; 8] {
    #[inline(always)]
    fn index_mut(&mut self, direction: Direction) -> &mut E {
        &mut self[direction.index()]
    }
}

/// The sites on which a field lives. A site is even if the sum of its coordinates is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sites {
    /// The whole lattice.
    All,
    /// The even sites.
    Even,
    /// The odd sites.
    Odd,
}

impl Sites {
    /// The sites that are one step away from these.
    pub fn neighbours(self) -> Self {
        match self {
            Self::All => Self::All,
            Self::Even => Self::Odd,
            Self::Odd => Self::Even,
        }
    }

    /// Whether `site` is among these.
    #[inline]
    pub fn contains(self, site: Coordinates) -> bool {
        let even = site.iter().sum::<usize>().is_multiple_of(2);
        self == Self::All || even == (self == Self::Even)
    }
}

impl fmt::Display for Sites {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::All => "all sites",
            Self::Even => "the even sites",
            Self::Odd => "the odd sites",
        })
    }
}
