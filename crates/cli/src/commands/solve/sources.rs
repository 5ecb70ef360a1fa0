//! The right-hand sides of `equigrid solve`.

use std::path::Path;

use equigrid_dirac::SPINOR;
use equigrid_hadrons::{point_source, random_source};
use equigrid_io::SpinorFile;
use equigrid_lattice::{Field, Lattice, Seed};

use crate::failure::Failure;

/// Sources that are made or read one at a time.
pub(super) enum Sources {
    Random { lattice: Lattice, seed: Seed, count: usize },
    Point(Lattice),
    File(SpinorFile),
}

pub(super) const RANDOM: &str = "random";
const POINT: &str = "point";

impl Sources {
    /// Those that `--source` names. Only random ones take a `count`.
    pub(super) fn new(
        name: &Path,
        count: usize,
        lattice: &Lattice,
        seed: Seed,
    ) -> Result<Self, Failure> {
        Ok(match name.to_str() {
            Some(RANDOM) => Self::Random { lattice: lattice.clone(), seed, count },
            Some(POINT) => Self::Point(lattice.clone()),
            _ => Self::File(SpinorFile::open(name, lattice)?),
        })
    }

    pub(super) fn count(&self) -> usize {
        match self {
            Self::Random { count, .. } => *count,
            Self::Point(_) => SPINOR,
            Self::File(file) => file.count(),
        }
    }

    /// The length of the leading axis of a file of solutions, if it has one.
    pub(super) fn leading_axis(&self) -> Option<usize> {
        let has_one = matches!(self, Self::File(file) if file.has_leading_axis());
        (has_one || self.count() > 1).then_some(self.count())
    }

    pub(super) fn get(&self, index: usize) -> Result<Field<f64>, Failure> {
        Ok(match self {
            Self::Random { lattice, seed, .. } => random_source(lattice, *seed, index),
            Self::Point(lattice) => point_source(lattice, index)?,
            Self::File(file) => file.read(index)?,
        })
    }
}
