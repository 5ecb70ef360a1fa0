//! From the flags that name a solver or a model to the library's policy.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use equigrid_checked::Iteration;
use equigrid_dirac::Action;
use equigrid_gpu::Device;
use equigrid_lattice::{Lattice, Seed, SiteLayout};
use equigrid_memory::Need;
use equigrid_model_files::{Checkpoint, LoadedModel, Note, Provenance, WallModel, load_model};
use equigrid_multigrid::{Krylov, Limits, Multigrid, Policy, Recipe, Strategy};
use equigrid_quark::Dirac;

use crate::arguments::{ActionFlags, RecipeFlags, model_names};
use crate::context::check_blocks;
use crate::device::DeviceFlag;
use crate::failure::Failure;
use crate::report::tell;
use crate::settings::{DEFAULT_MODEL, Record, Settings};

#[derive(clap::Args)]
pub(crate) struct MethodFlags {
    /// The model to set up [default: fast, if and when it is quicker than BiCGStab]
    #[arg(long, value_name = "NAME", value_parser = model_names(), ignore_case = true)]
    model: Option<String>,
    /// A model file from `equigrid train`, or its checkpoints
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["model", "block", "levels"])]
    load: Option<PathBuf>,
    /// Use this outer solver and no other
    #[arg(long, value_enum, ignore_case = true)]
    solver: Option<Outer>,
    #[command(flatten)]
    device: DeviceFlag,
    #[command(flatten)]
    pub(crate) recipe: RecipeFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Outer {
    /// Flexible GMRES, preconditioned by the model
    Fgmres,
    /// Mixed-precision even-odd BiCGStab, which takes no model
    Bicgstab,
    /// CG on the normal equations, which takes no model and copes with an indefinite operator; with
    /// domain walls, mixed-precision even-odd CG
    #[value(alias = "cg")]
    Cgnr,
    /// For domain walls, the same with up to twelve sources in one Krylov space
    BlockCg,
}

pub(crate) struct Method {
    strategy: Strategy,
    model: Model,
    pub(crate) follows: bool,
    pub(crate) device: Device,
    /// The parameters of the action that the user has given.
    stated: Vec<&'static str>,
}

enum Model {
    None,
    /// A preset's name, and its recipe with the user's changes.
    Recipe(String, Box<Recipe>),
    File(PathBuf),
    Walls(PathBuf, Box<WallModel>),
}

/// A policy for one field or a chain of them, and the name of its model.
pub(crate) struct Prepared {
    pub(crate) lattice: Lattice,
    pub(crate) policy: Policy<'static>,
    pub(crate) model: String,
    pub(crate) notes: Vec<String>,
}

impl Method {
    pub(crate) fn new(
        flags: &MethodFlags,
        (given, action): (&ActionFlags, Action),
        settings: &Settings,
        follows: bool,
    ) -> Result<Self, Failure> {
        let names = Action::PARAMETERS.iter().map(|parameter| parameter.name);
        let is_stated = |name: &&str| given.has(name) || settings.has(name) || settings.is_record();
        let stated = names.filter(is_stated).collect();
        let solver = flags.solver.map(|solver| match solver {
            Outer::Fgmres => Krylov::Fgmres,
            Outer::Bicgstab => Krylov::BiCgStab,
            Outer::Cgnr => Krylov::Cgnr,
            Outer::BlockCg => Krylov::BlockCg,
        });
        let (name, file, solver) = match (flags.model.clone(), flags.load.clone()) {
            (None, None) => {
                (settings.get("model")?, settings.get("load")?, settings.or(solver, "solver")?)
            }
            (name, file) => (name, file, solver),
        };
        let device = flags.device.or(settings)?;
        let is_changed = flags.recipe.changes_the_model() || settings.has_tables();
        if action.domain_wall.is_some() {
            let is_multigrid =
                is_changed || name.is_some_and(|name| name != "none" && name != WallModel::NAME);
            let others = [
                (device != Device::Cpu, "a GPU"),
                (is_multigrid, "a multigrid model: `train --domain-wall` makes theirs, for --load"),
                (follows, "--follow"),
                (solver == Some(Krylov::BiCgStab), "BiCGStab"),
                (solver == Some(Krylov::Fgmres), "FGMRES"),
            ];
            let mut others = others.into_iter().filter(|other| other.0);
            others.try_for_each(|other| action.refuse_walls(other.1)).map_err(Failure::usage)?;
            let model = file
                .map(|path| WallModel::load(&path).map(|model| Model::Walls(path, model.into())));
            let (strategy, model) =
                (solver.map_or(Strategy::Quickest, Strategy::Only), model.transpose()?);
            return Ok(Self {
                strategy,
                model: model.unwrap_or(Model::None),
                follows,
                device,
                stated,
            });
        }
        if solver == Some(Krylov::BlockCg) {
            return Err(Failure::usage(equigrid_checked::Error::NoBlocks));
        }
        if let Some(solver) = solver.filter(|&solver| solver != Krylov::Fgmres) {
            if follows {
                return Err(Failure::usage(format!("{solver} has no model that could --follow")));
            }
            if file.is_some() || name.map_or(is_changed, |name| name != "none") {
                return Err(Failure::usage(format!(
                    "{solver} takes no model: leave out the model, or use --solver fgmres"
                )));
            }
            return Ok(Self {
                strategy: Strategy::Only(solver),
                model: Model::None,
                follows,
                device,
                stated,
            });
        }
        let strategy = match solver {
            Some(solver) => Strategy::Only(solver),
            None if name.is_some() || file.is_some() || is_changed || follows => {
                Strategy::ModelFirst
            }
            None => Strategy::Quickest,
        };
        let name = name.unwrap_or(DEFAULT_MODEL.into());
        let model = match file {
            Some(file) => Model::File(Checkpoint::at(&file)?.map_or(file, |own| own.path().into())),
            None => Model::Recipe(
                settings.preset(&name)?,
                settings.recipe(&name, &flags.recipe)?.into(),
            ),
        };
        Ok(Self { strategy, model, follows, device, stated })
    }

    /// Succeeds if the model can serve `action`. Until it is `of_a_field`, that may yet turn out open.
    pub(crate) fn check(&self, action: Action, of_a_field: bool) -> Result<(), Failure> {
        let fits_device = |recipe: &Recipe| match self.device {
            Device::Cpu => Ok(()),
            _ => recipe.check_for_gpu().map_err(Failure::usage),
        };
        let is_stated = |name: &str| self.stated.contains(&name);
        match &self.model {
            Model::None => Ok(()),
            Model::Recipe(_, recipe) => {
                fits_device(recipe)?;
                recipe.check_twist(action.twist()).map_err(Failure::usage)
            }
            Model::File(path) => {
                let trained = Provenance::of_file(path)?;
                fits_device(&trained.recipe)?;
                let action =
                    if trained.action.open && !of_a_field { action.open() } else { action };
                trained.check_stated(path, action, is_stated).map_err(with_flag)
            }
            Model::Walls(path, model) => {
                model.check_stated(path, action, is_stated).map_err(with_flag)
            }
        }
    }

    /// `dirac` with its learned preconditioner, if it has domain walls and that is given.
    pub(crate) fn preconditioned(&self, dirac: Dirac) -> Result<Dirac, Failure> {
        let Model::Walls(_, model) = &self.model else { return Ok(dirac) };
        Ok(dirac.preconditioned(&model.weights)?)
    }

    /// The same with its model always set up, unless it has none.
    pub(crate) fn with_model(self) -> Option<Self> {
        let is_open = self.strategy == Strategy::Quickest;
        let strategy = if is_open { Strategy::ModelFirst } else { self.strategy };
        (!matches!(self.model, Model::None)).then_some(Self { strategy, ..self })
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        if let Model::File(path) | Model::Walls(path, _) = &self.model { Some(path) } else { None }
    }

    /// The memory beside the operator's that is sure to be needed.
    pub(crate) fn need(
        &self,
        action: Action,
        limits: Limits,
        sources: usize,
    ) -> Result<Need, Failure> {
        if let Some(walls) = action.domain_wall {
            let layout =
                SiteLayout { width: SiteLayout::SPINOR.width * walls.ls, ..SiteLayout::SPINOR };
            return Ok(Iteration::block_need(1).for_layout(layout));
        }
        let needs = |recipe: &Recipe| recipe.needs_beside(self.device != Device::Cpu);
        let (recipe, start) = match &self.model {
            Model::Recipe(_, recipe) if self.strategy != Strategy::Quickest => {
                (**recipe, needs(recipe).setup_and_solves(limits, sources))
            }
            Model::File(path) => {
                let recipe = Provenance::of_file(path)?.recipe;
                let work =
                    recipe.needs().weights.max(needs(&recipe).iteration.need(limits, sources));
                (recipe, recipe.needs().model + work)
            }
            _ => return Ok(Iteration::PLAIN_NEED),
        };
        if !self.follows {
            return Ok(start);
        }
        // The old model and its operator stay until the new one stands.
        let old = needs(&recipe).model + Dirac::need(action);
        Ok(start.max(old + needs(&recipe).model + needs(&recipe).setup))
    }

    /// The policy for `dirac`. A model that is named is set up or read now.
    pub(crate) fn prepare(&self, dirac: &Dirac, seed: Seed) -> Result<Prepared, Failure> {
        let (lattice, mut notes) = (dirac.lattice(), Vec::new());
        let policy = Policy::new(dirac.problem(), self.strategy);
        let (policy, model) = match &self.model {
            Model::None => (policy, "none".into()),
            Model::Walls(_, model) => {
                notes = tell(&model.notes(dirac));
                (policy, WallModel::NAME.into())
            }
            Model::File(path) => {
                let LoadedModel { mut model, name, notes: remarks, .. } = load_model(path, dirac)?;
                let is_elsewhere =
                    |note: &Note| matches!(note, Note::OtherField { .. } | Note::RearrangedField);
                // A file has no links to follow from, and a poor model would be handed down the chain.
                if self.follows
                    && remarks.iter().any(is_elsewhere)
                    && !model.recipe().fits_any_lattice()
                {
                    notes.push(
                        "the model file is of another field: its recipe is set up afresh".into(),
                    );
                    tracing::warn!("{}", notes[0]);
                    model = Multigrid::train(model.recipe(), dirac.problem(), seed)?;
                } else {
                    notes = tell(&remarks);
                }
                (policy.with_model(model), name)
            }
            Model::Recipe(name, recipe) if self.strategy == Strategy::Quickest => {
                (policy.with_recipe(recipe, seed), name.clone())
            }
            Model::Recipe(name, recipe) => {
                check_blocks(recipe, lattice)?;
                (policy.with_model(Multigrid::train(recipe, dirac.problem(), seed)?), name.clone())
            }
        };
        Ok(Prepared { lattice: lattice.clone(), policy, model, notes })
    }

    /// Adds what was asked for, and nothing that was left to the policy.
    pub(crate) fn record(&self, mut record: Record) -> Record {
        if let Strategy::Only(solver) = self.strategy {
            record = record.with("solver", solver);
        }
        match &self.model {
            Model::File(path) | Model::Walls(path, _) => {
                record.with("load", path.to_string_lossy())
            }
            Model::Recipe(name, recipe) if self.strategy != Strategy::Quickest => {
                record.model(name, recipe)
            }
            _ => record,
        }
    }
}

fn with_flag(error: equigrid_error::Error) -> Failure {
    match &error {
        equigrid_error::Error::UnstatedParameter { name, .. } => {
            Failure::usage(format!("{error}, with --{name}"))
        }
        _ => error.into(),
    }
}
