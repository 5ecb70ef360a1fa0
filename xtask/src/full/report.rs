//! The tables and figures of a full run.

use equigrid::plot;
use equigrid::scan::Scan;

use super::outcome::{Outcome, WATCHED};
use crate::Result;
use crate::spectrum::DISTANCES;

fn titles(scan: &Scan) -> [String; 2] {
    [format!("Restart {}", scan.limits.restart), "No restart".into()]
}

/// The report, in Markdown.
pub(super) fn text(scan: &Scan, outcomes: &[Outcome]) -> String {
    let (tolerance, sources, seed) = (scan.limits.tolerance, scan.sources, scan.seed);
    let mut text = format!("FGMRES to {tolerance:e}, on {sources} sources, with seed {seed}.\n");
    for (which, title) in titles(scan).iter().enumerate() {
        text += &table(title, outcomes, |outcome, mass| outcome.counts[mass][which].count());
    }
    text += &table("Least Re λ of `M D`", outcomes, |outcome, mass| {
        outcome.edges[mass].map_or("not found".into(), |edge| format!("{edge:.4}"))
    });
    text += "\nSteps with local weights:\n\n";
    for Outcome { name, progress, has_converged, .. } in outcomes {
        let steps = progress.last().map_or(0, |(steps, _)| *steps);
        let end = if *has_converged { "" } else { ", and still gaining" };
        text += &format!("- {name}: {steps}{end}\n");
    }
    text
}

/// A line for each model, and a `cell` for each mass.
fn table(title: &str, outcomes: &[Outcome], cell: impl Fn(&Outcome, usize) -> String) -> String {
    let head = DISTANCES.map(|distance| distance.to_string()).join(" | ");
    let mut text = format!("\n| {title} | {head} |\n|---|{}\n", "---:|".repeat(DISTANCES.len()));
    for outcome in outcomes {
        let cells: Vec<_> = (0..DISTANCES.len()).map(|mass| cell(outcome, mass)).collect();
        text += &format!("| {} | {} |\n", outcome.name, cells.join(" | "));
    }
    text
}

/// Iterations against training steps, and the paper's Fig. 5, by name.
pub(super) fn figures(
    scan: &Scan,
    outcomes: &[Outcome],
    critical: f64,
) -> Result<[(&'static str, String); 3]> {
    let titles = titles(scan);
    let watched = titles.each_ref().map(|title| format!("{title}, {} above", DISTANCES[WATCHED]));
    let panels = [0, 1].map(|which| {
        let progress = outcomes.iter().flat_map(|outcome| &outcome.progress);
        (&*watched[which], progress.map(|(steps, rows)| (*steps, rows[which].clone())).collect())
    });
    let against_mass = |which: usize| {
        let counts = outcomes.iter().flat_map(|outcome| &outcome.counts);
        let rows: Vec<_> = counts.map(|rows| rows[which].clone()).collect();
        plot::iterations(&titles[which], &rows, Some(critical))
    };
    Ok([
        ("convergence", plot::convergence(&panels)?),
        ("restarted", against_mass(0)?),
        ("unrestarted", against_mass(1)?),
    ])
}
