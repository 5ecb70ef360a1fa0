//! Boundary conditions of fermions.

use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Axis, Lattice};
use equigrid_linear::C64;

use crate::{Error, GaugeField};

/// The phases in `psi(x + L_mu) = phase_mu psi(x)`, for x, y, z and t.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Boundary([C64; 4]);

impl Boundary {
    /// Periodic along all axes.
    pub const PERIODIC: Self = Self([C64::ONE; 4]);

    /// Antiperiodic in time, and periodic in space.
    pub const ANTIPERIODIC: Self = Self([C64::ONE, C64::ONE, C64::ONE, C64::new(-1.0, 0.0)]);

    /// Any four phases. Each must have modulus 1, to 1e-12.
    pub fn new(phases: [C64; 4]) -> Result<Self, Error> {
        let on_circle = |phase: C64| (phase.norm() - 1.0).abs() <= 1e-12;
        match Axis::ALL.into_iter().find(|&axis| !on_circle(phases[axis])) {
            Some(axis) => Err(Error::Phase { axis, phase: phases[axis] }),
            None => Ok(Self(phases)),
        }
    }

    /// The phases along x, y, z and t.
    pub fn phases(&self) -> [C64; 4] {
        self.0
    }
}

impl GaugeField {
    /// The field with each link that crosses the global boundary multiplied by its axis's phase.
    pub fn with_boundary(&self, boundary: Boundary) -> Self {
        self.with_crossing_links_times(boundary.phases())
    }

    /// The field with open boundaries in time: the time links of the last slice are zero.
    pub fn opened(&self) -> Self {
        self.with_crossing_links_times([C64::ONE, C64::ONE, C64::ONE, C64::ZERO])
    }

    /// Whether all time links of the last slice are zero, and a slice lies between the edges.
    /// Collective.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.links(Axis::T).slice_norms(Axis::T)[..], [_, _, .., 0.0])
    }

    fn with_crossing_links_times(&self, factors: [C64; 4]) -> Self {
        let (lattice, mut field) = (self.lattice(), self.clone());
        for (axis, phase) in Axis::ALL.into_iter().zip(factors) {
            if phase == C64::ONE {
                continue;
            }
            field.links_mut(axis).for_each_tile(|tile, link| {
                let crossing = crossing_lanes(lattice, tile, axis);
                for lane in (0..LANES).filter(|lane| crossing >> lane & 1 == 1) {
                    link.iter_mut().for_each(|entry| entry.set(lane, phase * entry.get(lane)));
                }
            });
        }
        field
    }
}

/// The lanes of `tile` whose link along `axis` crosses the global boundary, as a bit mask.
pub(crate) fn crossing_lanes(lattice: &Lattice, tile: usize, axis: Axis) -> u16 {
    if !lattice.neighbours(tile)[equigrid_lattice::Direction::forward(axis)].wraps() {
        return 0;
    }
    lattice.lanes_where(tile, |site| site[axis] + 1 == lattice.dims()[axis])
}
