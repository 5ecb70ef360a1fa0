//! `equigrid train`.

mod flags;
mod history;
mod multigrid;
mod start;
mod walls;

use std::path::Path;

use equigrid_dirac::Action;
use equigrid_io::{Kind, Output};
use equigrid_memory::Need;
use equigrid_model_files::{Provenance, WallModel};
use equigrid_quark::Dirac;
pub(crate) use flags::Flags;

use crate::context::Context;
use crate::failure::Failure;
use crate::outputs;
use crate::report::Report;
use crate::settings::Settings;

/// What every training is given.
struct Task<'a> {
    context: &'a Context<'a>,
    flags: &'a Flags,
    settings: Settings,
    /// What to go on with.
    load: Option<&'a Path>,
    action: Action,
    seed: u64,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let (mut settings, load) =
        (Settings::read(flags.recipe.recipe.as_deref())?, flags.load.as_deref());
    let old = load.and_then(|path| WallModel::load(path).ok());
    if let Some(old) = &old {
        settings = settings.after(old.action, old.seed);
    } else if let Some(trained) = load.map(Provenance::of_file).transpose()? {
        settings = settings.after(trained.action, trained.seed);
    } else if flags.model.is_none() {
        settings.check_loads_no_model("train")?;
    }
    let mass = (settings.mass(&flags.mass)?, settings.has_kappa(&flags.mass));
    let (action, seed) = (settings.any_action(mass, &flags.action)?, context.seed(&settings)?);
    let task = Task { context, flags, settings, load, action, seed };
    if action.domain_wall.is_some() { walls::train(&task) } else { multigrid::train(&task) }
}

impl Task<'_> {
    /// Claims the model file. It may replace the one that is loaded.
    fn output(&self) -> Result<Output, Failure> {
        let inputs = self.flags.fields().into_iter().chain(self.flags.recipe.recipe.as_deref());
        let output = outputs::claim(self.context.job, (&self.flags.output, Kind::Model), inputs)?;
        outputs::check_extension(&self.flags.output, "models", &["safetensors"]).map(|()| output)
    }

    /// The operators, if the memory holds them and the `training`, and the notes on their links.
    fn read(&self, training: Need) -> Result<(Vec<Dirac>, Vec<String>), Failure> {
        let (Self { context, flags, action, .. }, paths) = (self, self.flags.fields());
        let (mut diracs, mut doubts) = (Vec::new(), Vec::new());
        for (index, path) in paths.iter().enumerate() {
            let need = (index..paths.len()).fold(training, |sum, _| sum + Dirac::need(*action));
            let dirac = context
                .dirac_on(path, &flags.field, *action, |dims| context.lattice(dims, need))?;
            doubts.extend(dirac.notes().iter().map(|note| format!("{}: {note}", path.display())));
            diracs.push(dirac);
        }
        Ok((diracs, doubts))
    }
}
