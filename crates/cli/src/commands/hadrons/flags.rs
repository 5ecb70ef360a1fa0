//! The flags of `equigrid hadrons`, and the plan that they make with a recipe.

use std::path::PathBuf;

use equigrid_dirac::Action;
use equigrid_gauge::Smearing;
use equigrid_hadrons::Wuppertal;
use equigrid_spectroscopy::Plan;

use crate::arguments::{ActionFlags, FieldFlags, LimitFlags, MassFlags, OPERATOR};
use crate::failure::Failure;
use crate::method::MethodFlags;
use crate::products::ProductFlags;
use crate::settings::{Record, Settings};
use crate::values::{self, Momenta, Numbers};

const SOURCES: &str = "Sources and sinks";

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    pub(super) field: FieldFlags,
    /// The other gauge files, in the order of their chain
    #[arg(value_name = "MORE")]
    pub(super) more_fields: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) method: MethodFlags,
    /// The point sources on each field, whose places are drawn from the seed and the links [default: 1]
    #[arg(long, value_name = "N", help_heading = SOURCES)]
    sources: Option<usize>,
    /// Further sources that get only a few cycles of the model; the others correct their bias
    #[arg(long, value_name = "N", help_heading = SOURCES)]
    cheap_sources: Option<usize>,
    /// The cycles of a cheap source [default: 2]
    #[arg(long, value_name = "N", help_heading = SOURCES)]
    cycles: Option<usize>,
    /// Smear the sources by N steps of (1 + ALPHA H) / (1 + 6 ALPHA), and add sinks that are smeared alike
    #[arg(long, value_name = "N:ALPHA", help_heading = SOURCES)]
    wuppertal: Option<Wuppertal>,
    /// The links in H, as in ape3d:N:ALPHA or stout3d:N:RHO [default: the thin links]
    #[arg(long, value_name = "SMEARING", help_heading = SOURCES)]
    wuppertal_links: Option<Smearing>,
    /// Momenta beside zero, in units of 2 pi / L, as in 1,0,0 1,1,0
    #[arg(long, value_name = "NX,NY,NZ ...", allow_hyphen_values = true, help_heading = SOURCES)]
    momenta: Option<Momenta>,
    /// Leave out the mesons of two masses, so that no mass needs another's propagator
    #[arg(long, help_heading = SOURCES)]
    unmixed: bool,
    #[command(flatten)]
    mass: MassFlags,
    /// Several bare masses, with commas or spaces between them
    #[arg(long, value_name = "M,...", allow_hyphen_values = true, value_parser = values::numbers)]
    #[arg(conflicts_with_all = ["mass", "kappa", "kappas"], help_heading = OPERATOR)]
    masses: Option<Numbers>,
    /// Several hopping parameters
    #[arg(long, value_name = "K,...", allow_hyphen_values = true, value_parser = values::numbers)]
    #[arg(conflicts_with_all = ["mass", "kappa"], help_heading = OPERATOR)]
    kappas: Option<Numbers>,
    #[command(flatten)]
    pub(super) action: ActionFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    pub(super) products: ProductFlags,
}

impl Flags {
    pub(super) fn plan(&self, settings: &Settings, seed: u64) -> Result<Plan, Failure> {
        let (masses, of_kappa) = self.masses(settings)?;
        let mut plan = Plan::new(
            settings
                .any_action((masses.first().copied().unwrap_or(0.0), of_kappa), &self.action)?,
        );
        plan.action = plan.action.accept_links(self.field.source.accept_links);
        (plan.masses, plan.seed, plan.limits) = (masses, seed, settings.limits(&self.limits)?);
        plan.mixes = !self.unmixed && settings.get("unmixed")? != Some(true);
        plan.sources = settings.or(self.sources, "sources")?.unwrap_or(plan.sources);
        plan.cheap_sources = settings.or(self.cheap_sources, "cheap_sources")?.unwrap_or(0);
        plan.cycles = settings.or(self.cycles, "cycles")?.unwrap_or(plan.cycles);
        plan.wuppertal = settings.parsed(self.wuppertal, "wuppertal")?;
        plan.wuppertal_links = settings.parsed(self.wuppertal_links, "wuppertal_links")?;
        plan.momenta =
            settings.parsed(self.momenta.clone(), "momenta")?.map_or(Vec::new(), |list| list.0);
        if self.cycles.is_some() && plan.cheap_sources == 0 {
            return Err(Failure::usage(
                "--cycles are those of --cheap-sources, and there are none",
            ));
        }
        plan.check().map(|()| plan).map_err(Failure::usage)
    }

    /// A recipe's list comes before its single mass, which may be meant for `solve`. It tells if they are
    /// of kappas.
    fn masses(&self, settings: &Settings) -> Result<(Vec<f64>, bool), Failure> {
        let lists = match [&self.masses, &self.kappas].map(|list| list.clone().map(|list| list.0)) {
            [None, None] if self.mass.mass.or(self.mass.kappa).is_none() => {
                [settings.get("masses")?, settings.get("kappas")?]
            }
            flags => flags,
        };
        let mass_of =
            |kappa| Action::from_kappa(kappa).map(|action| action.mass).map_err(Failure::usage);
        match lists {
            [Some(masses), None] => Ok((masses, false)),
            [None, Some(kappas)] => {
                Ok((kappas.into_iter().map(mass_of).collect::<Result<_, _>>()?, true))
            }
            [None, None] => Ok((vec![settings.mass(&self.mass)?], settings.has_kappa(&self.mass))),
            _ => Err(settings.wrong("give `masses` or `kappas`, not both")),
        }
    }
}

/// `plan` under the keys of a recipe.
pub(super) fn record(plan: &Plan) -> Record {
    (Record::new(plan.action, plan.seed).limits(plan.limits))
        .with("masses", &plan.masses)
        .with("unmixed", !plan.mixes)
        .with("sources", plan.sources)
        .with("cheap_sources", plan.cheap_sources)
        .with("cycles", plan.cycles)
        .with_any("wuppertal", plan.wuppertal.map(|own| own.to_string()))
        .with_any("wuppertal_links", plan.wuppertal_links.map(|own| own.to_string()))
        .with("momenta", Vec::from_iter(plan.momenta.iter().map(|momentum| momentum.0)))
}
