//! Figures, as SVG text. They need no font to be made, and have a white background.

mod chart;
mod fits;
mod held_out;
mod masses;
mod scale;
#[cfg(test)]
mod tests;

pub use chart::Error;
use chart::{Mark, Panel, Point, Series};
use equigrid_linear::C64;
pub use fits::{hadrons, scale};
pub use held_out::held_out;
pub use masses::{Masses, effective_masses};
use plotters::style::RGBColor;

use crate::scan::{BICGSTAB, Row, Statistic};

/// Okabe and Ito's colours and one of Tol's, which colour-blind readers can tell apart. A name keeps its colour in
/// all figures.
const COLOURS: [(&str, RGBColor); 9] = [
    ("none", RGBColor(0, 0, 0)),
    ("smoother", RGBColor(230, 159, 0)),
    ("original", RGBColor(86, 180, 233)),
    ("plain", RGBColor(204, 121, 167)),
    ("galerkin", RGBColor(0, 114, 178)),
    ("chiral", RGBColor(213, 94, 0)),
    ("fast", RGBColor(0, 158, 115)),
    (BICGSTAB, RGBColor(140, 140, 140)),
    ("deep", RGBColor(136, 34, 85)),
];

/// The `eigenvalues` in the complex plane.
pub fn spectrum(title: &str, eigenvalues: &[C64]) -> Result<String, Error> {
    let points =
        eigenvalues.iter().map(|value| Point::new(value.re, value.im, Mark::Dot)).collect();
    let series = vec![Series { name: String::new(), colour: COLOURS[4].1, joined: false, points }];
    chart::draw(&[Panel { title, labels: ["Re λ", "Im λ"], log: [false; 2], series }])
}

/// The plaquette and the error of the energy along a chain. Each entry has a trajectory's number, those two,
/// and whether it was accepted. Numbers up to zero are thermalisation.
pub fn trajectories(history: &[(i64, f64, f64, bool)]) -> Result<String, Error> {
    const MOST_POINTS: usize = 2000;
    let shown = history.iter().step_by(history.len().div_ceil(MOST_POINTS).max(1));
    let (early, late): (Vec<&(_, _, _, _)>, Vec<_>) = shown.partition(|own| own.0 <= 0);
    let panel = |title, label, is_energy: bool| {
        let point =
            |&&(number, plaquette, delta_h, accepted): &&(i64, f64, f64, bool)| match is_energy {
                true => Point::new(
                    number as f64,
                    delta_h.abs(),
                    if accepted { Mark::Dot } else { Mark::Ring },
                ),
                false => Point::new(number as f64, plaquette, Mark::None),
            };
        let parts = [("thermalisation", COLOURS[7].1, &early), ("ensemble", COLOURS[4].1, &late)];
        let series = parts.map(|(name, colour, part)| Series {
            name: name.into(),
            colour,
            joined: !is_energy,
            points: part.iter().map(point).collect(),
        });
        Panel {
            title,
            labels: ["trajectory", label],
            log: [false, is_energy],
            series: series.into(),
        }
    };
    chart::draw(&[
        panel("Plaquette", "plaquette", false),
        panel("Error of the energy; rings are rejected", "|ΔH|", true),
    ])
}

/// Outer iterations against the mass, or against its distance from the `critical` mass if that is
/// given. Bars show the spread over sources, and arrowheads are lower bounds.
pub fn iterations(title: &str, rows: &[Row], critical: Option<f64>) -> Result<String, Error> {
    chart::draw(&[against_mass(title, "outer iterations", rows, critical, |row| {
        row.iterations.map(|count| (count, row.failure.is_some()))
    })])
}

/// The seconds of a solve and of the set-up against the mass, as in [`iterations`].
pub fn seconds(rows: &[Row], critical: Option<f64>) -> Result<String, Error> {
    chart::draw(&[
        against_mass("One solve", "seconds", rows, critical, |row| {
            row.solve_seconds.map(|seconds| (seconds, row.failure.is_some()))
        }),
        against_mass("Set-up and training", "seconds", rows, critical, |row| {
            Some((Statistic::of(&[row.setup_seconds?])?, false))
        }),
    ])
}

/// The training curves at the lightest mass, one panel a stage. A curve that models share appears
/// once, under the last of them.
pub fn training(rows: &[Row]) -> Result<String, Error> {
    let lightest = rows.iter().map(|row| row.mass).fold(f64::INFINITY, f64::min);
    let mut panels: Vec<Panel> = Vec::new();
    for row in rows.iter().filter(|row| row.mass == lightest) {
        for curve in &row.curves {
            let place = panels.iter().position(|panel| panel.title == curve.stage);
            let place = place.unwrap_or_else(|| {
                let (labels, log) = (["step", "cost"], [false, true]);
                panels.push(Panel { title: &curve.stage, labels, log, series: Vec::new() });
                panels.len() - 1
            });
            let middle = |bin: usize| (bin as f64 + 0.5) * curve.bin as f64;
            let costs = curve.costs.iter().enumerate();
            let points = costs.map(|(bin, &cost)| Point::new(middle(bin), cost, Mark::None));
            let series = series_of(&row.model, rows, points.collect());
            panels[place].series.retain(|other| other.points != series.points);
            panels[place].series.push(series);
        }
    }
    chart::draw(&panels)
}

/// Outer iterations against the steps of a training. Each panel has a title, and rows with the steps
/// after which they were measured.
pub fn convergence(panels: &[(&str, Vec<(usize, Row)>)]) -> Result<String, Error> {
    let panels = panels.iter().map(|(title, measured)| {
        let rows: Vec<_> = measured.iter().map(|(_, row)| row.clone()).collect();
        let point = |(steps, row): &(usize, Row)| {
            Some(point_of(*steps as f64, row.iterations?, row.failure.is_some()))
        };
        let series = models(&rows).into_iter().map(|model| {
            let own = measured.iter().filter(|(_, row)| row.model == model);
            series_of(model, &rows, own.filter_map(point).collect())
        });
        let labels = ["training steps", "outer iterations"];
        Panel { title, labels, log: [true; 2], series: series.collect() }
    });
    chart::draw(&panels.collect::<Vec<_>>())
}

fn point_of(x: f64, Statistic { mean, spread }: Statistic, is_bound: bool) -> Point {
    Point { spread, ..Point::new(x, mean, if is_bound { Mark::Bound } else { Mark::Dot }) }
}

/// `value` gives a row's number, and whether it is a lower bound.
fn against_mass<'a>(
    title: &'a str,
    label: &'a str,
    rows: &[Row],
    critical: Option<f64>,
    value: impl Fn(&Row) -> Option<(Statistic, bool)>,
) -> Panel<'a> {
    let point = |row: &Row| {
        let (statistic, is_bound) = value(row)?;
        Some(point_of(row.mass - critical.unwrap_or(0.0), statistic, is_bound))
    };
    let series = models(rows).into_iter().map(|model| {
        let mut points: Vec<_> =
            rows.iter().filter(|r| r.model == model).filter_map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        series_of(model, rows, points)
    });
    let is_above = critical.is_some_and(|critical| rows.iter().all(|row| row.mass > critical));
    let labels = [if critical.is_some() { "mass − critical mass" } else { "mass" }, label];
    Panel { title, labels, log: [is_above, true], series: series.collect() }
}

fn models(rows: &[Row]) -> Vec<&str> {
    let mut models = Vec::new();
    for row in rows {
        if !models.contains(&row.model.as_str()) {
            models.push(row.model.as_str());
        }
    }
    models
}

/// A user's model takes a colour that no named model among the `rows` has.
fn series_of(model: &str, rows: &[Row], points: Vec<Point>) -> Series {
    let models = models(rows);
    let own = |name: &str| COLOURS.iter().find(|(own, _)| *own == name);
    let others = models.iter().filter(|name| own(name).is_none());
    let free =
        COLOURS.iter().filter(|(name, _)| !models.contains(name)).chain(COLOURS.iter().cycle());
    let lent = others.zip(free).find(|(name, _)| **name == model).map(|(_, entry)| entry);
    let colour = own(model).or(lent).unwrap_or(&COLOURS[0]).1;
    let origin = match model {
        "smoother" | "original" | "plain" | "galerkin" => " (the paper's)",
        "deep" | "chiral" | "fast" | "ensemble" => " (ours)",
        _ => "",
    };
    Series { name: format!("{model}{origin}"), colour, joined: true, points }
}
