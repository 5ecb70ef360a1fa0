//! Hadron masses and the scale of an ensemble, one field at a time.

use std::path::{Path, PathBuf};

use equigrid_dirac::Action;
use equigrid_ensemble::{Census, Runner};
use equigrid_error::Error;
use equigrid_gauge::GaugeField;
use equigrid_gpu::Device;
use equigrid_hadrons::Momentum;
use equigrid_io::{Kind, Output};
use equigrid_lattice::Seed;
use equigrid_model_files::action_json;
use equigrid_multigrid::{Policy, Recipe, Strategy};
use equigrid_quark::Dirac;
use equigrid_spectroscopy::{Ensemble, Export, Flowed, Origin, Plan, Scale, Survey, survey_file};
use pyo3::prelude::*;
use serde_json::json;

use crate::call::run;
use crate::dirac::action_of;
use crate::failure::{Failure, Result, parse};
use crate::gauge::Gauge;
use crate::machine::check_need;

/// The keywords of `equigrid.hadrons`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Keywords {
    masses: Vec<f64>,
    action: Vec<(String, String)>,
    accept_links: bool,
    unmixed: bool,
    sources: usize,
    cheap_sources: usize,
    cycles: usize,
    wuppertal: Option<String>,
    wuppertal_links: Option<String>,
    momenta: Vec<[i32; 3]>,
    tol: f64,
    seed: u64,
    device: String,
}

/// Claims the file of an export before the work.
fn claim(export: Option<PathBuf>) -> Result<Option<Output>> {
    export.iter().try_for_each(|path| Export::check(path, usize::MAX))?;
    Ok(export.map(|path| Output::from(path).claim(Kind::Export)).transpose()?)
}

#[pyclass(module = "equigrid._native")]
pub(crate) struct Hadrons {
    plan: Plan,
    device: Device,
    census: Census,
    ensemble: Ensemble,
    runner: Option<Runner>,
    export: Option<Output>,
}

#[pymethods]
impl Hadrons {
    /// It keeps the parts of so many files in `results`.
    #[new]
    fn new(
        keywords: Keywords,
        results: Option<(PathBuf, usize)>,
        export: Option<PathBuf>,
    ) -> Result<Self> {
        let plain = Action::new(0.0).accept_links(keywords.accept_links);
        let mut plan = Plan::new(action_of(plain, keywords.action)?);
        (plan.masses, plan.mixes, plan.seed) = (keywords.masses, !keywords.unmixed, keywords.seed);
        (plan.sources, plan.cheap_sources, plan.cycles) =
            (keywords.sources, keywords.cheap_sources, keywords.cycles);
        plan.wuppertal = keywords.wuppertal.map(|text| parse("wuppertal", &text)).transpose()?;
        plan.wuppertal_links =
            keywords.wuppertal_links.map(|text| parse("wuppertal_links", &text)).transpose()?;
        plan.momenta = keywords.momenta.into_iter().map(Momentum).collect();
        plan.limits = plan.limits.tolerance(keywords.tol);
        let (ensemble, device) = (Ensemble::new(&plan)?, keywords.device.parse::<Device>()?);
        let runner = results.map(|(directory, count)| Runner::new(&directory, true, None, count));
        let runner = runner.transpose().map_err(|error| Failure(error.into()))?;
        Ok(Self {
            plan,
            device,
            census: Census::default(),
            ensemble,
            runner,
            export: claim(export)?,
        })
    }

    /// With `results`, its `name` is that of its file.
    fn add(&mut self, py: Python<'_>, gauge: &Gauge, name: PathBuf) -> Result<()> {
        let Self { plan, device, census, ensemble, runner, .. } = self;
        run(py, || {
            check_need(gauge.0.lattice().dims(), Dirac::need(plan.action) + plan.need())?;
            count_in(census, &name, &gauge.0)?;
            let open = || survey(plan, *device, &gauge.0);
            let Some(runner) = runner else { return Ok(ensemble.add(&open()?.measure_all()?)?) };
            let (origin, mut found) =
                (Origin { model: json!(device.to_string()), ..Origin::default() }, Vec::new());
            for outcome in survey_file(runner, (plan, &origin), &name, open) {
                outcome.unkept.map_or(Ok(()), Err)?;
                found.push(outcome.result?);
            }
            Ok(ensemble.add(&found)?)
        })
    }

    /// As JSON.
    fn spectrum(&self, py: Python<'_>) -> Result<String> {
        run(py, || Ok(json!(self.ensemble.spectrum()).to_string()))
    }

    fn export(&mut self, py: Python<'_>) -> Result<()> {
        let Some(output) = self.export.take() else { return Ok(()) };
        let (ensemble, action) = (&self.ensemble, json!(action_json::typed(self.plan.action)));
        run(py, || Ok(Export::of_spectrum(ensemble, &ensemble.spectrum()).write(output, &action)?))
    }
}

fn count_in(census: &mut Census, name: &Path, gauge: &GaugeField) -> Result<()> {
    Ok(census.add(name, gauge).and_then(|()| census.check_lattice())?)
}

fn survey<'a>(
    plan: &'a Plan,
    device: Device,
    gauge: &GaugeField,
) -> std::result::Result<Survey<'a>, Error> {
    let dirac = Dirac::new(gauge, plan.lightest())?.on(device)?;
    dirac.notes().iter().for_each(|note| tracing::warn!("{note}"));
    let policy = Policy::new(dirac.problem(), Strategy::Quickest);
    Survey::new(plan, dirac, policy.with_recipe(&Recipe::named("fast")?, Seed::new(plan.seed)))
}

#[pyclass(module = "equigrid._native")]
pub(crate) struct Flows {
    time: f64,
    step: f64,
    census: Census,
    flows: Vec<Flowed>,
    export: Option<Output>,
}

#[pymethods]
impl Flows {
    #[new]
    fn new(time: f64, step: f64, export: Option<PathBuf>) -> Result<Self> {
        Ok(Self {
            time,
            step,
            census: Census::default(),
            flows: Vec::new(),
            export: claim(export)?,
        })
    }

    fn add(&mut self, py: Python<'_>, gauge: &Gauge, name: PathBuf) -> Result<()> {
        run(py, || {
            Action::new(0.0).admit(&gauge.0)?.iter().for_each(|note| tracing::warn!("{note}"));
            count_in(&mut self.census, &name, &gauge.0)?;
            self.flows.push(Flowed::of(&gauge.0, self.time, self.step)?.0);
            Ok(())
        })
    }

    /// As JSON.
    fn scale(&self) -> Result<String> {
        Ok(json!(Scale::of(&self.flows)?).to_string())
    }

    fn export(&mut self) -> Result<()> {
        let Some(output) = self.export.take() else { return Ok(()) };
        let settings = json!({"flow": self.time, "flow_step": self.step});
        Ok(Export::of_scale(&Scale::of(&self.flows)?).write(output, &settings)?)
    }
}
