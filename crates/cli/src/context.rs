//! What every command starts from: ranks, instruction set and seed, and lattices and fields on them.

use std::path::Path;

use equigrid_dirac::Action;
use equigrid_gauge::{GaugeField, LinkReport};
use equigrid_io::{GaugeFile, LoadedGauge, ReadOptions};
use equigrid_lattice::{Coordinates, Isa, Lattice};
use equigrid_multigrid::Recipe;
use equigrid_multigrid::recipe::RestrictionKind;
use equigrid_system::Dirac;

use crate::arguments::{FieldFlags, Global};
use crate::failure::Failure;
use crate::job::Job;
use crate::memory::{self, Need};
use crate::settings::Settings;
use crate::values;

pub(crate) struct Context<'a> {
    pub(crate) job: &'a Job,
    isa: Isa,
    split: Option<Coordinates>,
    seed: Option<u64>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(job: &'a Job, global: &Global) -> Result<Self, Failure> {
        if let Some(split) = global.ranks {
            if !cfg!(feature = "mpi") {
                return Err(Failure::usage("--ranks needs a program built with the feature `mpi`"));
            }
            let wanted = split.into_iter().fold(1, usize::saturating_mul);
            if wanted != job.size() {
                let (split, size) = (equigrid_system::size(split), job.size());
                let why = format!("the split {split} needs {wanted} ranks, but the job has {size}");
                return Err(Failure::usage(why));
            }
        }
        let isa = global.simd.unwrap_or_else(Isa::best);
        Ok(Self { job, isa, split: global.ranks, seed: global.seed })
    }

    pub(crate) fn seed(&self, settings: &Settings) -> Result<u64, Failure> {
        Ok(settings.or(self.seed, "seed")?.unwrap_or(0))
    }

    /// This rank's part of a lattice, if the machine has the memory for what is to be done on it.
    pub(crate) fn lattice(&self, dims: Coordinates, need: Need) -> Result<Lattice, Failure> {
        let split = self.split.map_or_else(|| self.job.default_split(dims), Ok)?;
        memory::check(self.job, dims, split, need)?;
        let lattice = match self.job.ranks() {
            Some(ranks) => Lattice::distributed(dims, split, ranks)?,
            None => Lattice::new(dims)?,
        };
        Ok(lattice.with_isa(self.isa))
    }

    pub(crate) fn read(
        &self,
        path: &Path,
        options: &ReadOptions,
        need: Need,
    ) -> Result<LoadedGauge, Failure> {
        let file = self.open(path, options)?;
        Ok(file.read(&self.lattice(file.dims(), need)?)?)
    }

    fn open(&self, path: &Path, options: &ReadOptions) -> Result<GaugeFile, Failure> {
        Ok(match self.job.ranks() {
            Some(ranks) => GaugeFile::open_on(path, options, &ranks)?,
            None => GaugeFile::open(path, options)?,
        })
    }

    /// The links of a file, with a warning for whatever is unusual about them.
    pub(crate) fn field(&self, flags: &FieldFlags, need: Need) -> Result<GaugeField, Failure> {
        self.field_at(&flags.source.path, flags, need)
    }

    /// [`field`](Self::field) for another file that is to be read in the same way.
    pub(crate) fn field_at(
        &self,
        path: &Path,
        flags: &FieldFlags,
        need: Need,
    ) -> Result<GaugeField, Failure> {
        self.field_on(path, flags, |dims| self.lattice(dims, need))
    }

    /// [`field_at`](Self::field_at), on the `lattice` that the caller has for the file's size.
    pub(crate) fn field_on(
        &self,
        path: &Path,
        flags: &FieldFlags,
        lattice: impl FnOnce(Coordinates) -> Result<Lattice, Failure>,
    ) -> Result<GaugeField, Failure> {
        let file = self.open(path, &flags.source.options(flags.format))?;
        let loaded = file.read(&lattice(file.dims())?)?;
        for remark in remarks(&loaded.links) {
            tracing::warn!("{}: {remark}", path.display());
        }
        Ok(loaded.field)
    }

    pub(crate) fn dirac(
        &self,
        flags: &FieldFlags,
        action: Action,
        need: Need,
    ) -> Result<Dirac, Failure> {
        Ok(Dirac::new(&self.field(flags, need)?, action)?)
    }
}

/// Succeeds if the blocks of `recipe` fit `lattice`.
pub(crate) fn check_blocks(recipe: &Recipe, lattice: &Lattice) -> Result<(), Failure> {
    if recipe.restriction.kind == RestrictionKind::None {
        return Ok(());
    }
    let hint = |error| Failure::failed(format!("{error} (--block sets another size)"));
    recipe.restriction.blocks(lattice).map(drop).map_err(hint)
}

/// What is unusual about some links.
pub(crate) fn remarks(links: &LinkReport) -> Vec<String> {
    const ROUNDING: f64 = 1e-5;
    let LinkReport { unitarity_error, negative_determinant, zero_links, .. } = *links;
    let mut remarks = Vec::new();
    match links.boundary {
        Some(signs) => remarks.push(format!(
            "{negative_determinant} links have determinant -1: the boundary sign ({}) is already \
             in the links. Operators take it out, and use --boundary alone",
            values::boundary_text(signs)
        )),
        None if negative_determinant > 0 => remarks.push(format!(
            "{negative_determinant} links are outside SU(3), with a negative determinant; they are \
             used as they are"
        )),
        None => {}
    }
    if let Some(axis) = links.open_boundary {
        remarks
            .push(format!("the field has open boundaries in {axis}: {zero_links} links are zero"));
    } else if zero_links > 0 {
        remarks.push(format!("{zero_links} links are zero, and so outside SU(3)"));
    } else if unitarity_error > ROUNDING {
        remarks.push(format!(
            "links are outside SU(3): |U U^dagger - 1| reaches {unitarity_error:.1e}; they are \
             used as they are"
        ));
    }
    if unitarity_error <= ROUNDING && links.outside_su3 > negative_determinant {
        remarks.push(format!(
            "{} links are unitary, but their determinant is not 1; they are used as they are, so a \
             boundary phase in them comes on top of --boundary",
            links.outside_su3 - negative_determinant
        ));
    }
    remarks
}
