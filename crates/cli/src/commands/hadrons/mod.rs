//! `equigrid hadrons`.

mod flags;
mod table;

use std::path::{Path, PathBuf};

use equigrid_dirac::SPINOR;
use equigrid_lattice::Seed;
use equigrid_quark::Dirac;
use equigrid_spectroscopy::{Ensemble, Export, Measurement, Origin, Plan, Survey, survey_file};
use equigrid_studies::plot;
pub(crate) use flags::Flags;
use serde_json::{Value, json};

use crate::context::Context;
use crate::device::Opened;
use crate::failure::Failure;
use crate::fields::{self, Chain};
use crate::method::Method;
use crate::products::Products;
use crate::report::Report;
use crate::settings::{Record, Settings};

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let settings = Settings::read(flags.method.recipe.recipe.as_deref())?;
    let plan = &flags.plan(&settings, context.seed(&settings)?)?;
    let mut method = Method::new(&flags.method, (&flags.action, plan.action), &settings, false)?;
    if plan.cheap_sources > 0 {
        let refusal =
            || Failure::usage("--cheap-sources are cycles of a model, which this --solver lacks");
        method = method.with_model().ok_or_else(refusal)?;
    }
    method.check(plan.lightest(), false)?;
    let paths = [&flags.field.source.path].into_iter().chain(&flags.more_fields);
    let paths = Vec::from_iter(paths.map(PathBuf::as_path));
    let products = Products::claim(context.job, (&flags.products, &settings), &paths)?;
    let results = settings.or(flags.products.results.clone(), "results")?;
    let mut chain = Chain::new(context, "hadrons", results.as_deref(), paths.len())?;
    let device = Opened::new(method.device, context.job)?;
    fields::take_census(context, (&paths, &flags.field), true)?;

    let origin = Origin {
        reading: fields::reading(&flags.field),
        model: json!(method.record(Record::new(plan.action, plan.seed)).device(method.device)),
        model_file: method.file().map(Path::to_owned),
    };
    let (mut ensemble, mut entries) = (Ensemble::new(plan)?.with_repeats(), Vec::new());
    for &path in &paths {
        let open = || survey(context, (flags, plan), (&method, &device), path);
        let outcomes = survey_file(&mut chain.runner, (plan, &origin), path, open);
        if context.job.leads() {
            let computed = outcomes.iter().filter(|own| !own.is_resumed).count();
            let found: Result<Vec<_>, _> =
                outcomes.into_iter().map(|own| chain.take(path, own)).collect();
            let added = found.and_then(|found| match ensemble.add(&found) {
                Ok(()) => Ok(found),
                Err(error) => {
                    tracing::warn!("{}: {error}", path.display());
                    chain.lose(path);
                    Err(error.into())
                }
            });
            entries.push(describe(path, added, computed));
        }
    }

    let (mut report, spectrum) = (Report::default(), ensemble.spectrum());
    if context.job.leads() && spectrum.field_count > 0 {
        let record = json!(method.record(flags::record(plan)).device(method.device));
        report.keys(&spectrum).key("device", method.device.to_string()).settings(&record);
        table::show(&mut report, plan, &spectrum);
        let noted =
            entries.iter().filter(|own| own["notes"].as_array().is_some_and(|all| !all.is_empty()));
        if let count @ 1.. = noted.count() {
            report.row("note", format!("{count} fields have notes on their links: see --json"));
        }
        let export = || Export::of_spectrum(&ensemble, &spectrum);
        products.write(
            report.key("fields", entries),
            || plot::hadrons(&spectrum),
            (export, &record),
        );
    } else if let Some(why) = entries.first().and_then(|entry| entry["failure"].as_str()) {
        report.fail(why.into());
    }
    chain.finish(&mut report);
    Ok(report)
}

/// Reads the field at `path`.
fn survey<'a>(
    context: &Context,
    (flags, plan): (&Flags, &'a Plan),
    (method, device): (&Method, &Opened),
    path: &Path,
) -> Result<Survey<'a>, Failure> {
    let need =
        Dirac::need(plan.action) + plan.need() + method.need(plan.action, plan.limits, SPINOR)?;
    let lattice = |dims| device.admit(context.lattice(dims, need)?);
    let dirac = context.dirac_on(path, &flags.field, plan.lightest(), lattice)?.on(device.device)?;
    method.check(dirac.action(), true)?;
    let dirac = method.preconditioned(dirac)?;
    let policy = method.prepare(&dirac, Seed::new(plan.seed))?.policy;
    Ok(Survey::new(plan, dirac, policy)?)
}

/// The entry in `fields` of one, of whose parts so many were `computed` in this run.
fn describe(path: &Path, found: Result<Vec<Measurement>, Failure>, computed: usize) -> Value {
    let field = path.to_string_lossy();
    let found = match found {
        Ok(found) => found,
        Err(failure) => return json!({"field": field, "failure": failure.to_string()}),
    };
    let mut exact = Vec::from_iter(found.iter().filter(|own| own.part.cycles.is_none()));
    exact.dedup_by_key(|own| own.part.source);
    let sources = Vec::from_iter(exact.iter().map(|own| own.site));
    json!({"field": field, "sources": sources, "parts": found.len(), "computed": computed, "notes": found[0].notes})
}
