//! The flags of `equigrid train`.

use std::path::{Path, PathBuf};

use crate::arguments::{ActionFlags, FieldFlags, MassFlags, RecipeFlags, model_names};
use crate::values;

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    pub(super) field: FieldFlags,
    /// More gauge files, to train the weights that all share: those of `ensemble`, a PTC smoother, or domain
    /// walls
    #[arg(value_name = "MORE")]
    more_fields: Vec<PathBuf>,
    /// The model [default: fast, or ensemble on several fields]
    #[arg(long, value_name = "NAME", value_parser = model_names(), ignore_case = true)]
    pub(super) model: Option<String>,
    /// Go on with this model file, or with these checkpoints; its mass, action and seed are the defaults
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["model", "block", "levels", "degree"])]
    pub(super) load: Option<PathBuf>,
    /// The steps of a loaded model [default: as many again], or for domain walls [default: 1000]
    #[arg(long, value_name = "N")]
    pub(super) steps: Option<usize>,
    /// For domain walls, the degree of the preconditioner [default: 2]
    #[arg(long, value_name = "N")]
    pub(super) degree: Option<usize>,
    /// The model file to write; MODEL.history.json and MODEL.history.svg get the course of the training
    #[arg(short, long, value_name = "MODEL")]
    pub(super) output: PathBuf,
    #[command(flatten)]
    pub(super) recipe: RecipeFlags,
    /// The time between two checkpoints, which go to the directory MODEL.checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 30.0, allow_hyphen_values = true)]
    #[arg(value_parser = values::non_negative)]
    pub(super) checkpoint_every: f64,
    #[command(flatten)]
    pub(super) mass: MassFlags,
    #[command(flatten)]
    pub(super) action: ActionFlags,
}

impl Flags {
    pub(super) fn fields(&self) -> Vec<&Path> {
        [&self.field.source.path]
            .into_iter()
            .chain(&self.more_fields)
            .map(PathBuf::as_path)
            .collect()
    }
}
