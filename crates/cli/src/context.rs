//! What every command starts from: ranks, instruction set and seed, and lattices and fields on them.

use std::path::Path;

use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_io::{GaugeFile, LoadedGauge, ReadOptions};
use equigrid_lattice::{Coordinates, Isa, Lattice};
use equigrid_memory::Need;
use equigrid_multigrid::Recipe;
use equigrid_quark::Dirac;

use crate::arguments::{FieldFlags, Global};
use crate::failure::Failure;
use crate::job::Job;
use crate::settings::Settings;

pub(crate) struct Context<'a> {
    pub(crate) job: &'a Job,
    pub(crate) prints_json: bool,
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
                let (split, size) = (equigrid_lattice::size_text(split), job.size());
                let why = format!("the split {split} needs {wanted} ranks, but the job has {size}");
                return Err(Failure::usage(why));
            }
        }
        let isa = global.simd.unwrap_or_else(Isa::best);
        Ok(Self { job, prints_json: global.json, isa, split: global.ranks, seed: global.seed })
    }

    pub(crate) fn seed(&self, settings: &Settings) -> Result<u64, Failure> {
        Ok(self.stated_seed(settings)?.unwrap_or(0))
    }

    pub(crate) fn stated_seed(&self, settings: &Settings) -> Result<Option<u64>, Failure> {
        settings.or(self.seed, "seed")
    }

    /// This rank's part of a lattice, if the machine has the memory for what is to be done on it.
    pub(crate) fn lattice(&self, dims: Coordinates, need: Need) -> Result<Lattice, Failure> {
        let split = self.split.map_or_else(|| self.job.default_split(dims), Ok)?;
        need.check(dims, split, self.job.ranks().as_deref())?;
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

    pub(crate) fn open(&self, path: &Path, options: &ReadOptions) -> Result<GaugeFile, Failure> {
        Ok(match self.job.ranks() {
            Some(ranks) => GaugeFile::open_on(path, options, &ranks)?,
            None => GaugeFile::open(path, options)?,
        })
    }

    /// The operator of `action` on the first field of `flags`.
    pub(crate) fn dirac(
        &self,
        flags: &FieldFlags,
        action: Action,
        need: Need,
    ) -> Result<Dirac, Failure> {
        self.dirac_on(&flags.source.path, flags, action, |dims| self.lattice(dims, need))
    }

    /// The same for any file that is read by `flags`, on the `lattice` that the caller has for its size.
    pub(crate) fn dirac_on(
        &self,
        path: &Path,
        flags: &FieldFlags,
        action: Action,
        lattice: impl FnOnce(Coordinates) -> Result<Lattice, Failure>,
    ) -> Result<Dirac, Failure> {
        let file = self.open(path, &flags.source.options(flags.format))?;
        let loaded = file.read(&lattice(file.dims())?)?;
        let dirac = match Dirac::new(&loaded.field, action.accept_links(flags.source.accept_links))
        {
            Err(equigrid_error::Error::Dirac(error)) => return Err(refusal(path, &error)),
            dirac => dirac?,
        };
        warn(path, dirac.notes());
        let unlike =
            Vec::from_iter(loaded.sea.and_then(|sea| unlike_the_sea(&sea.action, dirac.action())));
        warn(path, &unlike);
        Ok(dirac.with_notes(&[loaded.notes, unlike].concat()))
    }
}

/// All notes on the links that were `loaded` from `path`, if they are fit to compute on or `accepted`.
pub(crate) fn admit(
    path: &Path,
    loaded: &LoadedGauge,
    accepted: bool,
) -> Result<Vec<String>, Failure> {
    let notes = Action::new(0.0).accept_links(accepted).admit(&loaded.field);
    let notes = notes.map_err(|error| refusal(path, &error))?;
    warn(path, &notes);
    Ok([&loaded.notes[..], &notes].concat())
}

/// A note if `valence` quarks differ from those of the flags `sea` in more than masses and boundary phases.
fn unlike_the_sea(sea: &str, valence: Action) -> Option<String> {
    let words = Vec::from_iter(sea.split(' '));
    let differs = |name: &&str| {
        let theirs = words.windows(2).find(|pair| pair[0].strip_prefix("--") == Some(name));
        let ours = valence.settings().find(|setting| setting.0 == *name);
        theirs.map(|pair| pair[1].to_owned()) != ours.map(|setting| setting.1.to_string())
    };
    let name = ["csw", "cs", "ct", "cf", "nu", "smear", "clover"].into_iter().find(differs)?;
    Some(format!("--{name} is not that of its sea quarks, which have {}", sea.escape_debug()))
}

/// The links that a chain starts from: those `loaded`, without a boundary sign that another code left in them.
pub(crate) fn without_signs(loaded: LoadedGauge) -> GaugeField {
    loaded.links.boundary.map(|signs| loaded.field.with_boundary(signs)).unwrap_or(loaded.field)
}

fn refusal(path: &Path, error: &equigrid_dirac::Error) -> Failure {
    Failure::failed(match error {
        equigrid_dirac::Error::UnfitLinks(_) => {
            format!("{}: {error} (--accept-links goes on with them)", path.display())
        }
        _ => error.to_string(),
    })
}

pub(crate) fn warn(path: &Path, notes: &[String]) {
    notes.iter().for_each(|note| tracing::warn!("{}: {note}", path.display()));
}

/// Succeeds if the blocks of `recipe` fit `lattice`.
pub(crate) fn check_blocks(recipe: &Recipe, lattice: &Lattice) -> Result<(), Failure> {
    let hint = |error| Failure::failed(format!("{error} (--block sets another size)"));
    recipe.blocks(lattice).map(drop).map_err(hint)
}
