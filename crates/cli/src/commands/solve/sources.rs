//! The right-hand sides of `equigrid solve`.

use std::path::{Path, PathBuf};

use equigrid_dirac::SPINOR;
use equigrid_hadrons::{point_source, random_source};
use equigrid_io::SpinorFile;
use equigrid_lattice::{Field, Lattice, Seed};

use crate::failure::Failure;
use crate::settings::{Record, Settings};

const RANDOM: &str = "random";
const POINT: &str = "point";

const SOURCES: &str = "Sources";

#[derive(clap::Args)]
pub(super) struct SourceFlags {
    /// random, point (the twelve unit sources at the origin), or a NumPy file [default: random]
    #[arg(long, value_name = "SOURCE", help_heading = SOURCES)]
    source: Option<PathBuf>,
    /// The number of random sources [default: 1]
    #[arg(long, value_name = "N", help_heading = SOURCES)]
    sources: Option<usize>,
}

/// The sources that are asked for, on any lattice.
pub(super) struct SourcePlan {
    name: PathBuf,
    count: usize,
}

/// Sources that are made or read one at a time.
pub(super) enum Sources {
    Random { lattice: Lattice, seed: Seed, count: usize },
    Point(Lattice),
    File(SpinorFile),
}

impl SourcePlan {
    pub(super) fn new(flags: &SourceFlags, settings: &Settings) -> Result<Self, Failure> {
        let name = settings.or(flags.source.clone(), "source")?.unwrap_or(RANDOM.into());
        if flags.sources.is_some() && name != Path::new(RANDOM) {
            let why = "--sources counts random sources, so it needs --source random";
            return Err(Failure::usage(why));
        }
        Ok(Self { name, count: settings.count(flags.sources, "sources")?.unwrap_or(1) })
    }

    pub(super) fn file(&self) -> Option<&Path> {
        (!matches!(self.name.to_str(), Some(RANDOM | POINT))).then_some(&self.name)
    }

    pub(super) fn record(&self, record: Record) -> Record {
        record.with("source", self.name.to_string_lossy()).with("sources", self.count)
    }

    pub(super) fn open(&self, lattice: &Lattice, seed: Seed) -> Result<Sources, Failure> {
        Ok(match self.name.to_str() {
            Some(RANDOM) => Sources::Random { lattice: lattice.clone(), seed, count: self.count },
            Some(POINT) => Sources::Point(lattice.clone()),
            _ => Sources::File(SpinorFile::open(&self.name, lattice)?),
        })
    }
}

impl Sources {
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
