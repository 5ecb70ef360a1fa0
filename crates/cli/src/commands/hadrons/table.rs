//! A spectrum on one screen.

use equigrid_lattice::size_text;
use equigrid_spectroscopy::{Estimate, Plan, Quarks, Row, Spectrum};

use crate::report::Report;

/// With the action, the reasons and the files, these fit into fifty lines.
const MOST_ROWS: usize = 22;

const COLUMNS: [&str; 6] =
    ["pion", "rho", "nucleon", "PCAC mass", "decay constant", "residual mass"];

/// The reasons for missing numbers, which the table names by letters.
#[derive(Default)]
struct Reasons(Vec<String>);

impl Reasons {
    fn cell(&mut self, estimate: &Estimate) -> String {
        let Some(why) = &estimate.why else { return estimate.to_string() };
        let place = self.0.iter().take_while(|known| *known != why).count();
        if place == self.0.len() {
            self.0.push(why.clone());
        }
        format!("none ({})", letter(place))
    }
}

fn letter(place: usize) -> char {
    char::from(b'a' + place as u8)
}

fn line(name: &str, cells: impl IntoIterator<Item = String>) -> String {
    let cells = String::from_iter(cells.into_iter().map(|cell| format!(" {cell:<14}")));
    format!("{name:<21}{cells}").trim_end().into()
}

pub(super) fn show(report: &mut Report, plan: &Plan, spectrum: &Spectrum) {
    let (mut reasons, dims) =
        (Reasons::default(), spectrum.dims.map(size_text).unwrap_or_default());
    report.row("fields", format!("{} of {dims}", spectrum.field_count));
    match plan.cheap_sources {
        0 => report.row("sources", plan.sources),
        cheap => report
            .row("sources", format!("{}, and {cheap} of {} cycles", plan.sources, plan.cycles)),
    };
    let (head, columns) = match plan.action.domain_wall {
        Some(_) => ("mass", &COLUMNS[..]),
        None => ("kappa     mass", &COLUMNS[..5]),
    };
    report.line("").line(line(head, columns.iter().map(|&name| name.into())));

    let rows = || spectrum.summary.iter().chain(&spectrum.mixed);
    let all: usize = rows().map(|row| 1 + row.moving.len()).sum();
    // Where not all fit, those at rest come first.
    let moving = MOST_ROWS.saturating_sub(rows().count()) / rows().count();
    let mut shown = 0;
    for row in rows().take(MOST_ROWS) {
        let mut add = |name: &str, estimates: &[(&str, &Estimate)]| {
            let is_blank = |key| key == "nucleon" && matches!(row.quarks, Quarks::Mixed { .. });
            let cell = |&(key, own): &(_, &Estimate)| {
                if is_blank(key) { String::new() } else { reasons.cell(own) }
            };
            report.line(line(name, estimates.iter().map(cell)));
            shown += 1;
        };
        let residual = row.residual_mass.as_ref().map(|own| ("residual_mass", own));
        add(&name(row), &Vec::from_iter(row.estimates().into_iter().chain(residual)));
        for own in row.moving.iter().take(moving) {
            let [x, y, z] = own.momentum;
            add(&format!("  momentum {x},{y},{z}"), &own.estimates());
        }
    }
    if shown < all {
        report.line(format!("--json has {} more rows", all - shown));
    }
    report.line("");
    if plan.masses.len() > 1 && plan.action.domain_wall.is_none() {
        report.row("critical_kappa", reasons.cell(&spectrum.critical_kappa));
    }
    for (place, why) in reasons.0.iter().enumerate() {
        report.line(format!("({}) {why}", letter(place)));
    }
}

fn name(row: &Row) -> String {
    match row.quarks {
        Quarks::Equal { mass, kappa: Some(kappa) } => format!("{kappa:<9.6} {mass:.6}"),
        Quarks::Mixed { kappas: Some([light, heavy]), .. } => format!("{light:.6} + {heavy:.6}"),
        quarks => quarks.name(),
    }
}
