//! The flags of `equigrid hmc`.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use equigrid_gauge::Loops;
use equigrid_hmc::{Integrator, Method};
use equigrid_io::Format;

use crate::arguments::{ActionFlags, MassFlags, OPERATOR, STOPPING, StartFlags};
use crate::device::DeviceFlag;
use crate::values::{self, Size};

const SCHEME: &str = "The algorithm, which thermalisation chooses unless it is given";

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The directory of the ensemble; a run that is there goes on
    #[arg(short, long, value_name = "DIR")]
    pub(super) output: PathBuf,
    /// The lattice size, as in 8x8x8x16; all extents even [default: that of --from]
    #[arg(long, visible_alias = "dims", value_name = "SIZE")]
    pub(super) lattice: Option<Size>,
    /// Start from this gauge file [default: a quenched field]
    #[arg(long, value_name = "FIELD")]
    pub(super) from: Option<PathBuf>,
    /// The coupling 6 / g^2
    #[arg(long, allow_hyphen_values = true, value_parser = values::finite)]
    pub(super) beta: Option<f64>,
    /// wilson, symanzik (at tree level) or iwasaki [default: wilson]
    #[arg(long, value_name = "NAME")]
    pub(super) gauge_action: Option<Loops>,
    /// The first trajectories, which tune the algorithm and are no part of the ensemble [default: 100]
    #[arg(long, visible_alias = "thermalize", value_name = "N")]
    pub(super) thermalise: Option<u64>,
    /// The trajectories after those, with any that the directory has [default: 100]
    #[arg(long, value_name = "N")]
    pub(super) trajectories: Option<u64>,
    /// The time of a trajectory, in the unit of openQCD [default: 1]
    #[arg(long, value_name = "TAU", allow_hyphen_values = true, value_parser = values::finite)]
    pub(super) length: Option<f64>,
    /// Keep the field of every Nth trajectory [default: 10]
    #[arg(long, value_name = "N")]
    pub(super) save_every: Option<usize>,
    /// Their format: nersc or ildg [default: nersc]
    #[arg(long, value_name = "NAME")]
    pub(super) format: Option<Format>,
    /// Settings from a TOML file, or those recorded in a result; flags win
    #[arg(long, value_name = "FILE")]
    pub(super) recipe: Option<PathBuf>,
    #[command(flatten)]
    pub(super) device: DeviceFlag,
    #[command(flatten)]
    pub(super) mass: MassFlags,
    /// The bare mass of a third flavour, which has no twisted mass [default: none]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(help_heading = OPERATOR)]
    pub(super) strange_mass: Option<f64>,
    /// Its hopping parameter
    #[arg(long, value_name = "K", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(conflicts_with = "strange_mass", help_heading = OPERATOR)]
    pub(super) strange_kappa: Option<f64>,
    #[command(flatten)]
    pub(super) action: ActionFlags,
    /// Hasenbusch's twisted masses on the even sites, rising, as in 0.1,0.8
    #[arg(long, value_name = "LIST", help_heading = SCHEME)]
    pub(super) twists: Option<List<f64>>,
    /// cg, polynomial or multigrid for each light term, from the lightest; the last serves the rest
    #[arg(long, value_name = "LIST", help_heading = SCHEME)]
    pub(super) solvers: Option<List<Method>>,
    /// The singular values that the strange quark's approximation covers
    #[arg(long, value_name = "LOW,HIGH", help_heading = SCHEME)]
    pub(super) strange_range: Option<List<f64>>,
    /// The solvers of its lowest poles; the others share a multi-shift CG
    #[arg(long, value_name = "LIST", help_heading = SCHEME)]
    pub(super) strange_solvers: Option<List<Method>>,
    /// Two or three levels, from the outermost to that of the gauge action, as in omf2:8,omf4:1
    #[arg(long, value_name = "LIST", help_heading = SCHEME)]
    pub(super) integrators: Option<List<Integrator>>,
    /// Whether the multigrid follows the links, or is set up for each force [default: true]
    #[arg(long, value_name = "BOOL", help_heading = SCHEME)]
    pub(super) follow: Option<bool>,
    /// The residual of the solves for a force; those for an energy reach a hundredth [default: 1e-8]
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(help_heading = STOPPING)]
    pub(super) tol: Option<f64>,
    /// The most iterations of a solve [default: 50000]
    #[arg(long, value_name = "N", help_heading = STOPPING)]
    pub(super) max_iterations: Option<usize>,
    #[command(flatten)]
    pub(super) reading: StartFlags,
}

/// Items with commas between them, in quotes or without.
#[derive(Clone)]
pub(super) struct List<T>(pub(super) Vec<T>);

impl<T: FromStr<Err: Display>> FromStr for List<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let items = values::items(text).map(|item| item.trim_matches('"').parse::<T>());
        items.collect::<Result<_, _>>().map(Self).map_err(|error| error.to_string())
    }
}
