//! The result at one point, and rows as text.

use serde::{Deserialize, Serialize};

/// One model at one mass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The model's name.
    pub model: String,
    /// The bare mass.
    pub mass: f64,
    /// Why a solve did not converge or a training diverged. That ends the point, whose iterations
    /// and solve seconds are then lower bounds.
    pub failure: Option<String>,
    /// The number of sources that were tried.
    pub sources: usize,
    /// The iterations of the outer solver, unless the training failed.
    pub iterations: Option<Statistic>,
    /// Applications of the operator or its even-odd form, if all solves converged.
    pub applications: Option<Statistic>,
    /// The time of set-up and training, if there was one and it is known. Parts shared between points count in
    /// full.
    pub setup_seconds: Option<f64>,
    /// The time of one solve.
    pub solve_seconds: Option<Statistic>,
    /// The true residual `|b - D x| / |b|` of each source.
    pub residuals: Vec<f64>,
    /// The cost during each stage of the training.
    pub curves: Vec<Curve>,
}

/// A quantity over the sources.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistic {
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation; zero for one source.
    pub spread: f64,
}

/// The cost during one run of Adam, averaged over bins of steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// What was trained.
    pub stage: String,
    /// The steps in a bin. The last bin may have fewer.
    pub bin: usize,
    /// The mean cost in each bin.
    pub costs: Vec<f64>,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

impl Statistic {
    pub(crate) fn of(values: &[f64]) -> Option<Self> {
        let (mean, freedom) = (mean(values), values.len().checked_sub(1)?.max(1));
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Self { mean, spread: (squares / freedom as f64).sqrt() })
    }
}

impl Curve {
    pub(super) fn averaged(curve: &equigrid_multigrid::Curve) -> Self {
        const BINS: usize = 50;
        let bin = curve.costs.len().div_ceil(BINS).max(1);
        Self { stage: curve.stage.into(), bin, costs: curve.costs.chunks(bin).map(mean).collect() }
    }
}

impl Row {
    pub(crate) fn new(model: &str, mass: f64) -> Self {
        Self { model: model.into(), mass, ..Self::default() }
    }

    /// The iterations as text: `58.3 ± 0.6`, `> 1000` without convergence, or `diverged`.
    pub fn count(&self) -> String {
        match (self.iterations, &self.failure) {
            (None, _) => "diverged".into(),
            (Some(count), Some(_)) => format!("> {:.0}", count.mean),
            (Some(count), None) if self.sources == 1 => format!("{:.0}", count.mean),
            (Some(Statistic { mean, spread }), None) => format!("{mean:.1} ± {spread:.1}"),
        }
    }

    pub(super) fn outcome(&self) -> String {
        self.failure.clone().unwrap_or_else(|| format!("{} iterations", self.count()))
    }

    fn worst_residual(&self) -> Option<f64> {
        self.residuals.iter().copied().reduce(f64::max)
    }
}

/// The rows as an aligned Markdown table. The residual is the worst over the sources.
pub fn table(rows: &[Row]) -> String {
    const HEAD: [&str; 7] =
        ["model", "mass", "iterations", "applications", "set-up (s)", "solve (s)", "residual"];
    let cells = |row: &Row| {
        let bound = if row.failure.is_some() { "> " } else { "" };
        [
            Some(row.model.clone()),
            Some(format!("{:.6}", row.mass)),
            Some(row.count()),
            row.applications.map(|count| format!("{:.0}", count.mean)),
            row.setup_seconds.map(|seconds| format!("{seconds:.2}")),
            row.solve_seconds.map(|seconds| format!("{bound}{:.3}", seconds.mean)),
            row.worst_residual().map(|residual| format!("{residual:.1e}")),
        ]
        .map(|cell| cell.unwrap_or("-".into()))
    };
    let mut lines: Vec<_> =
        [HEAD.map(String::from)].into_iter().chain(rows.iter().map(cells)).collect();
    let widths: [usize; 7] = std::array::from_fn(|i| {
        lines.iter().map(|line| line[i].chars().count()).max().unwrap_or(0)
    });
    let rule = |i: usize| "-".repeat(widths[i] - 1) + if i == 0 { "-" } else { ":" };
    lines.insert(1, std::array::from_fn(rule));
    let mut text = String::new();
    for line in lines {
        for (i, (cell, width)) in line.iter().zip(widths).enumerate() {
            text +=
                &if i == 0 { format!("| {cell:<width$} ") } else { format!("| {cell:>width$} ") };
        }
        text += "|\n";
    }
    text
}

/// The rows as comma-separated values. What is not known is empty.
pub(super) fn csv(rows: &[Row]) -> String {
    let mut text = String::from(
        "model,mass,converged,sources,iterations,iterations_spread,applications,setup_seconds,\
         solve_seconds,solve_seconds_spread,residual,failure\n",
    );
    let quoted = |text: &str| {
        // An apostrophe keeps a spreadsheet from running the text as a formula.
        let mark = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        match text.contains([',', ';', '"', '\t', '\n', '\r']) {
            true => format!("\"{mark}{}\"", text.replace('"', "\"\"")),
            false => format!("{mark}{text}"),
        }
    };
    for row in rows {
        let numbers = [
            row.iterations.map(|count| count.mean),
            row.iterations.map(|count| count.spread),
            row.applications.map(|count| count.mean),
            row.setup_seconds,
            row.solve_seconds.map(|seconds| seconds.mean),
            row.solve_seconds.map(|seconds| seconds.spread),
            row.worst_residual(),
        ];
        text += &format!(
            "{},{},{},{},{},{}\n",
            quoted(&row.model),
            row.mass,
            row.failure.is_none(),
            row.sources,
            numbers.map(|number| number.map_or(String::new(), |n| format!("{n:?}"))).join(","),
            quoted(row.failure.as_deref().unwrap_or_default()),
        );
    }
    text
}
