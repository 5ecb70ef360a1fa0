//! `equigrid hmc`.

mod checkpoint;
mod directory;
mod flags;
mod history;
mod plan;

use checkpoint::Checkpoint;
use directory::{CHECKPOINT, Directory, record_with_scheme};
use equigrid_gauge::{Axis, GaugeField};
use equigrid_hmc::{Chain, Scheme};
pub(crate) use flags::Flags;
use plan::Plan;
use serde_json::json;

use crate::context::{Context, admit, without_signs};
use crate::device::Opened;
use crate::failure::Failure;
use crate::report::Report;
use crate::settings::Settings;

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let path = flags.output.join(CHECKPOINT);
    let open =
        || context.job.on_any_rank(path.exists()).then(|| Checkpoint::open(&path)).transpose();
    let file = match (open()?, &flags.recipe) {
        (Some(checkpoint), None) => Settings::new(&path, json!(checkpoint.record))?,
        (_, recipe) => Settings::read(recipe.as_deref())?,
    };
    let mut plan = Plan::new(context, flags, &file)?;
    if plan.dims.is_none() && plan.from.is_none() {
        return Err(Failure::usage("give the size with --lattice, or a field with --from"));
    }
    let device = Opened::new(plan.settings.device, context.job)?;
    let (mut directory, mut report) =
        (Directory::claim(context.job, &flags.output)?, Report::default());
    // Until the claim, another run may have moved on.
    let mut chain = match open()? {
        Some(checkpoint) => resume(context, flags, &mut plan, checkpoint)?,
        None => start(context, flags, &mut plan, &mut report)?,
    };
    device.admit(chain.field().lattice().clone())?;
    directory.begin(&plan, &chain)?;
    let outcome = advance(&plan, &mut chain, &mut directory);
    let saved = directory.save(&plan, &chain);
    outcome.and(saved)?;

    report
        .entry("directory", flags.output.to_string_lossy())
        .entry("action", plan.settings.theory.to_string());
    chain.scheme().inspect(|scheme| show(&mut report, scheme));
    directory.history.iter().for_each(|history| history.summarise(&mut report));
    report
        .key("device", device.device.to_string())
        .key("settings", record_with_scheme(&plan, &chain));
    Ok(report)
}

fn start(
    context: &Context,
    flags: &Flags,
    plan: &mut Plan,
    report: &mut Report,
) -> Result<Chain, Failure> {
    let need = plan.settings.need();
    let Some(path) = plan.from.clone() else {
        return Ok(Chain::cold(
            &context.lattice(plan.dims.unwrap_or_default(), need)?,
            plan.settings.clone(),
        )?);
    };
    let loaded = context.read(&path, &flags.reading.options(plan.dims), need)?;
    report.notes(&admit(&path, &loaded, flags.reading.accept_links)?);
    let field = without_signs(loaded);
    adopt(plan, &field);
    Ok(Chain::new(&field, plan.settings.clone())?)
}

fn resume(
    context: &Context,
    flags: &Flags,
    plan: &mut Plan,
    checkpoint: Checkpoint,
) -> Result<Chain, Failure> {
    let field = checkpoint.field(context, plan.settings.need())?;
    adopt(plan, &field);
    let other_chain = |why| {
        Failure::usage(format!(
            "{} holds another chain: {why}. Name a new directory, and start that --from a field",
            flags.output.display()
        ))
    };
    let chain = Chain::resumed(field, plan.settings.clone(), checkpoint.progress);
    // A chain goes on under the choices that it has frozen as it would without them.
    let mut frozen = checkpoint.record.clone();
    if let Some(scheme) = chain.iter().filter(|chain| chain.number() >= 0).find_map(Chain::scheme) {
        frozen.extend(json!(scheme).as_object().cloned().unwrap_or_default());
    }
    plan.check_continues(&[&checkpoint.record, &frozen]).map_err(other_chain)?;
    let chain = chain?;
    tracing::info!("going on after trajectory {}", chain.number());
    Ok(chain)
}

/// Takes from `field` what the plan has left to it.
fn adopt(plan: &mut Plan, field: &GaugeField) {
    plan.dims.get_or_insert(field.lattice().dims());
    if field.inspect().open_boundary == Some(Axis::T) {
        plan.settings.theory.light = plan.settings.theory.light.open();
    }
}

fn advance(plan: &Plan, chain: &mut Chain, directory: &mut Directory) -> Result<(), Failure> {
    let stages = [
        ("thermalisation", 0, plan.settings.thermalise),
        ("the ensemble", plan.trajectories as i64, plan.trajectories),
    ];
    for (stage, last, steps) in stages {
        if chain.number() < last {
            tracing::info!(stage, steps, "trajectories of");
        }
        while chain.number() < last {
            let trajectory = chain.advance().map_err(|error| {
                Failure::failed(format!(
                    "trajectory {}: {error}. All before it is saved",
                    chain.number() + 1
                ))
            })?;
            let (step, verdict) = (
                steps - last.abs_diff(trajectory.number),
                if trajectory.accepted { "accepted" } else { "rejected" },
            );
            let status = format!(
                "plaquette {:.6}, delta H {:.3}, {verdict}",
                trajectory.plaquette, trajectory.delta_h
            );
            tracing::debug!(step, steps, status, "trajectory");
            directory.add(plan, chain, trajectory)?;
        }
    }
    Ok(())
}

fn show(report: &mut Report, scheme: &Scheme) {
    for (key, list) in json!(scheme).as_object().into_iter().flatten() {
        let text = list.to_string().replace(['[', ']', '"'], "");
        if !text.is_empty() {
            report.row(key, text);
        }
    }
}
