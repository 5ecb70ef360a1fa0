//! Which solver and which model `equigrid solve` uses.

use std::path::PathBuf;

use clap::ValueEnum;
use equigrid_multigrid::Recipe;
use serde::{Deserialize, Serialize};

use crate::arguments::{RecipeFlags, model_names};
use crate::failure::Failure;
use crate::settings::{DEFAULT_MODEL, Settings};

/// The iterations of BiCGStab that a solve is expected to take before one has been seen: those on a
/// small lattice near the critical mass.
pub(super) const EXPECTED_ITERATIONS: usize = 320;

/// Whether setting up the default model is quicker than BiCGStab, on so many `sources` that take it
/// so many `iterations` each.
pub(super) fn repays_the_setup(sources: usize, iterations: usize) -> bool {
    // Both costs are in iterations of BiCGStab, and hardly depend on the lattice.
    const SETUP: usize = 1000;
    const SOLVE: usize = 100;
    sources.saturating_mul(iterations.saturating_sub(SOLVE)) > SETUP
}

#[derive(clap::Args)]
pub(super) struct MethodFlags {
    /// The model to set up [default: fast, or BiCGStab if the sources are too few to repay it]
    #[arg(long, value_name = "NAME", value_parser = model_names())]
    model: Option<String>,
    /// A model file from `equigrid train`
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["model", "block"])]
    load: Option<PathBuf>,
    /// The outer solver
    #[arg(long, value_enum)]
    solver: Option<Outer>,
    #[command(flatten)]
    pub(super) recipe: RecipeFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outer {
    /// Flexible GMRES, preconditioned by the model
    Fgmres,
    /// Mixed-precision even-odd BiCGStab, which takes no model
    Bicgstab,
}

pub(super) enum Method {
    /// Nothing is named: BiCGStab or this default model, whichever suits the sources.
    Open(Recipe),
    BiCgStab,
    Train(String, Recipe),
    Load(PathBuf),
}

impl Method {
    pub(super) fn new(flags: &MethodFlags, settings: &Settings) -> Result<Self, Failure> {
        let (name, file, solver) = match (flags.model.clone(), flags.load.clone()) {
            (None, None) => (
                settings.get("model")?,
                settings.get("load")?,
                settings.or(flags.solver, "solver")?,
            ),
            (name, file) => (name, file, flags.solver),
        };
        let block = flags.recipe.block;
        let is_changed = block.is_some() || settings.has_tables();
        if solver == Some(Outer::Bicgstab) {
            let has_model = file.is_some() || name.map_or(is_changed, |name| name != "none");
            let why = "BiCGStab takes no model: leave out the model, or use --solver fgmres";
            return if has_model { Err(Failure::usage(why)) } else { Ok(Self::BiCgStab) };
        }
        if let Some(file) = file {
            return Ok(Self::Load(file));
        }
        let is_open = name.is_none() && solver.is_none() && !is_changed;
        let name = name.unwrap_or(DEFAULT_MODEL.into());
        let recipe = settings.recipe(&name, block)?;
        Ok(if is_open { Self::Open(recipe) } else { Self::Train(settings.preset(&name)?, recipe) })
    }
}
