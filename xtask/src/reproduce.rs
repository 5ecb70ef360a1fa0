//! From nothing to the paper's figures.

use std::fs;
use std::path::PathBuf;

use equigrid::io::write_atomically;
use equigrid::linear::C64;
use equigrid::scan::{self, Row, Scan};
use equigrid::{Limits, Recipe, plot};
use tracing::info;

use crate::field::{self, Ensemble};
use crate::full::{Full, Training};
use crate::{Result, spectrum};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Use this gauge field, whatever its charge, and search for none.
    #[arg(long, value_name = "FILE")]
    field: Option<PathBuf>,
    /// Where results go, and from where a run resumes [default: results, or results/quick].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The seed of the search, the training and the sources.
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// A smaller and coarser lattice, shorter trainings and fewer iterations.
    #[arg(long)]
    quick: bool,
    /// In place of the scan, train the paper's models until twice the steps gain under 5%.
    #[arg(long)]
    full: bool,
    /// Do one training of `--full`. Others can run beside it, and `--full` then gathers them.
    #[arg(long, value_name = "TRAINING", requires = "full")]
    only: Option<Training>,
    /// Double no training of `--full` beyond so many steps. A later run can go further.
    #[arg(long, value_name = "N", requires = "full", default_value_t = 64_000)]
    most_steps: usize,
}

/// The quick ones come first. One field is no ensemble to train on.
const MODELS: [&str; 8] =
    ["deep", "chiral", "fast", "none", "galerkin", "original", "plain", "smoother"];

/// The size of a run.
struct Plan {
    out: &'static str,
    ensemble: Ensemble,
    eigenvalues: usize,
    /// The share of each training's steps.
    training: f64,
    sources: usize,
    max_iterations: usize,
}

const USUAL: Plan = Plan {
    out: "results",
    ensemble: Ensemble { dims: [8, 8, 8, 16], beta: 6.0, flow_time: 10.0 },
    eigenvalues: 24,
    training: 1.0,
    sources: 3,
    max_iterations: 800,
};

/// On a small lattice at beta = 6 hardly a field has a charge, and a long flow removes the rest.
const QUICK: Plan = Plan {
    out: "results/quick",
    ensemble: Ensemble { dims: [4, 4, 4, 8], beta: 5.5, flow_time: 1.5 },
    eigenvalues: 8,
    training: 0.1,
    sources: 2,
    max_iterations: 500,
};

impl Options {
    /// Writes all files, and returns the report.
    pub(crate) fn run(&self) -> Result<String> {
        let plan = if self.quick { QUICK } else { USUAL };
        let given = self.field.as_deref().map(field::read).transpose()?;
        let out = self.out.clone().unwrap_or(plan.out.into());
        fs::create_dir_all(&out).map_err(|error| format!("{}: {error}", out.display()))?;
        let (gauge, origin) = match (given, &self.field) {
            (Some(gauge), Some(path)) => (gauge, format!("from {}", path.display())),
            _ => {
                (plan.ensemble.find(self.seed, &out)?, format!("at beta = {}", plan.ensemble.beta))
            }
        };

        let values = spectrum::remembered(&gauge, plan.eigenvalues, &out.join("spectrum.json"))?;
        let critical = spectrum::mass_above(values[0], 0.0);
        let mut heading = format!(
            "Field: {} {origin}, with Q = {:.3} at flow time {}.\n\
             The mode at the edge is {}real, and the critical mass is {critical}.\n",
            field::size(gauge.lattice().dims()),
            plan.ensemble.charge(&gauge)?,
            plan.ensemble.flow_time,
            if spectrum::is_real(values[0]) { "" } else { "not " },
        );
        if self.quick {
            heading += "This quick run tests every stage, but not the paper's claims: its trainings are \
                        short, and its own lattice is small, and coarse enough to have a charge.\n";
        }
        heading.lines().for_each(|line| info!("{line}"));

        let masses = spectrum::DISTANCES.map(|distance| spectrum::mass_above(values[0], distance));
        let scan = self.scan(&plan, &masses, gauge.lattice().dims())?;
        let lightest = masses[masses.len() - 1];
        let dirac = spectrum::dirac(&gauge, lightest)?;
        if self.full {
            let full =
                Full { scan: &scan, lightest: &dirac, out: &out, most_steps: self.most_steps };
            return match self.only {
                Some(training) => full.run_only(training),
                None => full.run(critical, &heading),
            };
        }
        let draw = |rows: &[Row]| -> Result<()> {
            let mut figures = figures(&values, lightest, critical, rows)?.into_iter();
            Ok(figures.try_for_each(|(name, svg)| {
                write_atomically(out.join(format!("{name}.svg")), svg)
            })?)
        };
        // Each figure gains its curves as they come. The last call reports what fails.
        let rows = scan.run_watched(&dirac, &out, &mut |rows| _ = draw(rows))?;
        draw(&rows)?;

        let Limits { restart, tolerance, .. } = scan.limits;
        let report = format!(
            "{heading}FGMRES({restart}) to {tolerance:e}, on {} sources, with seed {}.\n\n{}",
            scan.sources,
            scan.seed,
            scan::table(&rows)
        );
        write_atomically(out.join("table.md"), &report)?;
        info!("the figures and tables are in {}", out.display());
        Ok(report)
    }

    fn scan(&self, plan: &Plan, masses: &[f64], dims: [usize; 4]) -> Result<Scan> {
        let mut scan = Scan::new(masses.into(), Vec::new());
        for name in MODELS {
            let preset = Recipe::named(name)?;
            let mut recipe =
                if self.full { preset.to_the_letter() } else { preset }.shortened(plan.training);
            // Halving a short axis keeps the paper's coarse lattice.
            if dims[0] == 4 {
                recipe.restriction.block = Some([2; 4]);
            }
            scan.models.push((name.into(), recipe));
        }
        (scan.bicgstab, scan.sources, scan.seed) = (true, plan.sources, self.seed);
        scan.limits = scan.limits.max_iterations(plan.max_iterations);
        scan.max_plain_iterations = Some(4 * plan.max_iterations);
        Ok(scan)
    }
}

/// The paper's Figs. 3 to 5 and ours, by name. `values` are the eigenvalues at mass zero.
fn figures(
    values: &[C64],
    mass: f64,
    critical: f64,
    rows: &[Row],
) -> Result<[(&'static str, String); 5]> {
    let iterations = |title, models: &[&str]| {
        let rows: Vec<_> =
            rows.iter().filter(|row| models.contains(&&*row.model)).cloned().collect();
        plot::iterations(title, &rows, Some(critical))
    };
    let shifted: Vec<_> = values.iter().map(|value| value + mass).collect();
    Ok([
        ("spectrum", plot::spectrum(&format!("Lowest eigenvalues at mass {mass}"), &shifted)?),
        (
            "slowing-down",
            iterations(
                "Critical slowing down",
                &["deep", "none", "smoother", "original", "plain", "galerkin"],
            )?,
        ),
        (
            "models",
            iterations(
                "Two-level models",
                &["deep", "chiral", "fast", "original", "plain", "galerkin"],
            )?,
        ),
        ("seconds", plot::seconds(rows, Some(critical))?),
        ("training", plot::training(rows)?),
    ])
}
