//! The flags that several commands share. Each command's own are beside its code.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use equigrid_dirac::Action;
use equigrid_io::{Format, NpyAxes, ReadOptions};
use equigrid_lattice::{Coordinates, Isa};
use equigrid_multigrid::Recipe;

use crate::values::{self, Levels};

#[derive(Args)]
#[command(next_help_heading = "Options of all commands")]
pub(crate) struct Global {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Threads of each process [default: those allotted to it, or its share of the cores]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// The seed of all random numbers [default: 0]
    #[arg(long, global = true, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// The instruction set: avx512, avx2, neon or scalar [default: the best]
    #[arg(long, global = true, env = "EQUIGRID_SIMD", value_name = "NAME")]
    #[arg(value_parser = |name: &str| name.to_lowercase().parse::<Isa>())]
    pub(crate) simd: Option<Isa>,
    /// MPI ranks along x, y, z and t, as in 1x1x1x2 [default: the least surface]
    #[arg(long, global = true, value_name = "SPLIT", value_parser = values::dims)]
    pub(crate) ranks: Option<Coordinates>,
    /// Show only warnings and errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub(crate) quiet: bool,
    /// Show more; twice, every iteration
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

/// A gauge file and what it cannot say, but for its format, whose flag differs in `convert`.
#[derive(Args)]
pub(crate) struct GaugeSource {
    /// The gauge file: NERSC, ILDG, SciDAC, MILC, openQCD, DDalphaAMG or NumPy
    #[arg(value_name = "FIELD")]
    pub(crate) path: PathBuf,
    /// The lattice size, for a file that states none
    #[arg(long, visible_alias = "lattice", value_name = "SIZE", value_parser = values::dims)]
    #[arg(help_heading = READING)]
    dims: Option<Coordinates>,
    /// The order of the site axes of a NumPy field: xyzt or tzyx
    #[arg(long, value_name = "ORDER", default_value = "xyzt", help_heading = READING)]
    npy_axes: NpyAxes,
    /// Read the links even if the stored checksum, plaquette or link trace disagrees
    #[arg(long, help_heading = READING)]
    ignore_checksum: bool,
    /// Go on with links that seem damaged or misread; it implies --ignore-checksum
    #[arg(long, help_heading = READING)]
    pub(crate) accept_links: bool,
}

pub(crate) const READING: &str = "Reading the field";

impl GaugeSource {
    pub(crate) fn options(&self, format: Option<Format>) -> ReadOptions {
        read_options((format, self.dims), self.npy_axes, self.ignore_checksum || self.accept_links)
    }
}

#[derive(Args)]
pub(crate) struct FieldFlags {
    #[command(flatten)]
    pub(crate) source: GaugeSource,
    /// The file's format: nersc, ildg, scidac, milc, openqcd, ddalphaamg or npy [default: by content]
    #[arg(long, alias = "input-format", value_name = "NAME", help_heading = READING)]
    pub(crate) format: Option<Format>,
}

/// How to read the field that a chain starts from.
#[derive(Args)]
pub(crate) struct StartFlags {
    /// The format of --from [default: by content]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    input_format: Option<Format>,
    /// The order of the site axes of a NumPy field: xyzt or tzyx
    #[arg(long, value_name = "ORDER", default_value = "xyzt", help_heading = READING)]
    npy_axes: NpyAxes,
    /// Read the links even if the stored checksum, plaquette or link trace disagrees
    #[arg(long, help_heading = READING)]
    ignore_checksum: bool,
    /// Go on from links that seem misread; it implies --ignore-checksum
    #[arg(long, help_heading = READING)]
    pub(crate) accept_links: bool,
}

impl StartFlags {
    pub(crate) fn options(&self, dims: Option<Coordinates>) -> ReadOptions {
        read_options(
            (self.input_format, dims),
            self.npy_axes,
            self.ignore_checksum || self.accept_links,
        )
    }
}

fn read_options(
    (format, dims): (Option<Format>, Option<Coordinates>),
    npy_axes: NpyAxes,
    allow_mismatch: bool,
) -> ReadOptions {
    let mut options = ReadOptions::default();
    (options.format, options.dims, options.npy_axes, options.allow_mismatch) =
        (format, dims, npy_axes, allow_mismatch);
    options
}

pub(crate) const OPERATOR: &str = "The operator";

#[derive(Args)]
pub(crate) struct MassFlags {
    /// The bare mass
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(help_heading = OPERATOR)]
    pub(crate) mass: Option<f64>,
    /// The hopping parameter, for a mass of 1 / (2 kappa) - 4
    #[arg(long, value_name = "K", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(conflicts_with = "mass", help_heading = OPERATOR)]
    pub(crate) kappa: Option<f64>,
}

/// The flags of [`Action::PARAMETERS`] that were given, each with its text.
pub(crate) struct ActionFlags(Vec<(&'static str, String)>);

impl ActionFlags {
    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|flag| flag.0 == name)
    }

    pub(crate) fn applied_to(&self, action: Action) -> Result<Action, equigrid_dirac::Error> {
        self.0.iter().try_fold(action, |action, (name, text)| action.with(name, text))
    }
}

impl Args for ActionFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Action::PARAMETERS.iter().map(|parameter| {
            let checked = |text: &str| match Action::new(0.0).with(parameter.name, text) {
                Err(equigrid_dirac::Error::Setting { reason, .. }) => Err(reason),
                _ => Ok(text.to_owned()),
            };
            Arg::new(parameter.name)
                .long(&*parameter.name.replace('_', "-").leak())
                .value_name(parameter.placeholder)
                .help(parameter.help)
                .help_heading(OPERATOR)
                .allow_hyphen_values(true)
                .value_parser(checked)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ActionFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let names = Action::PARAMETERS.iter().map(|parameter| parameter.name);
        Ok(Self(names.filter_map(|name| Some((name, matches.get_one(name).cloned()?))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|later| self.0.extend(later.0))
    }
}

#[derive(Args, Default)]
pub(crate) struct RecipeFlags {
    /// Settings from a TOML file, or those recorded in a result or a model file; flags win
    #[arg(long, value_name = "FILE")]
    pub(crate) recipe: Option<PathBuf>,
    /// The block size, as in 4x4x4x4 [default: the model's]
    #[arg(long, value_name = "SIZE", value_parser = values::dims)]
    block: Option<Coordinates>,
    /// The number of levels, the fine one included, or `auto` [default: the model's]
    #[arg(long, value_name = "N", value_parser = values::levels)]
    levels: Option<Levels>,
}

impl RecipeFlags {
    /// Whether a flag changes a preset, as a recipe's tables do.
    pub(crate) fn changes_the_model(&self) -> bool {
        self.block.is_some() || self.levels.is_some()
    }

    pub(crate) fn applied_to(&self, mut recipe: Recipe) -> Recipe {
        recipe.restriction.block = self.block.or(recipe.restriction.block);
        recipe.levels = self.levels.map_or(recipe.levels, |levels| levels.0);
        recipe
    }
}

/// The name of a preset, for a flag that ignores case.
pub(crate) fn model_names() -> impl TypedValueParser<Value = String> {
    PossibleValuesParser::new(Recipe::NAMES).map(|name| name.to_ascii_lowercase())
}

pub(crate) const STOPPING: &str = "When a solve stops";

#[derive(Args)]
pub(crate) struct LimitFlags {
    /// The residual |b - D x| / |b| to reach [default: 1e-8]
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(help_heading = STOPPING)]
    pub(crate) tol: Option<f64>,
    /// The most iterations of a solve [default: 10000]
    #[arg(long, value_name = "N", help_heading = STOPPING)]
    pub(crate) max_iterations: Option<usize>,
    /// The restart length of FGMRES [default: 30]
    #[arg(long, value_name = "N", help_heading = STOPPING)]
    pub(crate) restart: Option<usize>,
}
