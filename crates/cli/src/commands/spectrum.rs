//! `equigrid spectrum`.

use std::path::PathBuf;

use clap::{ValueEnum, value_parser};
use equigrid_dirac::{Clover, SPINOR};
use equigrid_lattice::Seed;
use equigrid_linear::C64;
use equigrid_quark::Dirac;
use equigrid_spectrum::{Search, search_spectrum};

use crate::arguments::{ActionFlags, FieldFlags, MassFlags};
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;
use crate::settings::{Record, Settings};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// The number of eigenvalues
    #[arg(long, value_name = "K", default_value_t = 6, value_parser = value_parser!(u32).range(1..))]
    count: u32,
    /// Where to look [default: exhaustive]
    #[arg(long, value_name = "HOW")]
    search: Option<Reach>,
    /// Settings from a TOML file, or those recorded in a result or a model file; flags win
    #[arg(long, value_name = "FILE")]
    recipe: Option<PathBuf>,
    #[command(flatten)]
    mass: MassFlags,
    #[command(flatten)]
    action: ActionFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Reach {
    /// Along the whole edge of the spectrum
    Exhaustive,
    /// Outwards from the real axis, with a multigrid: quicker, but it can miss the edge of a rough field
    Near,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let settings = Settings::read(flags.recipe.as_deref())?;
    let action = settings.action("spectrum", settings.mass(&flags.mass)?, &flags.action)?;
    let need = Dirac::need(action) + equigrid_spectrum::need(flags.count as usize);
    let (dirac, seed) = (context.dirac(&flags.field, action, need)?, context.seed(&settings)?);
    let ([x, y, z, t], action) = (dirac.lattice().dims(), dirac.action());
    let all = SPINOR * x * y * z * (t - dirac.problem().double().idle_slices().len());
    if flags.count as usize > all {
        return Err(Failure::usage(format!("--count exceeds the {all} eigenvalues that D has")));
    }
    let search = flags.search.map_or(Search::Auto, |reach| match reach {
        Reach::Exhaustive => Search::Exhaustive,
        Reach::Near => Search::Near,
    });
    let (pairs, used) = search_spectrum(&dirac, flags.count as usize, Seed::new(seed), search)?;
    let values = if action.twist() == 0.0 { upper_first(pairs.values) } else { pairs.values };

    let mut report = Report::default();
    report.line(format!("{:>14} {:>14}", "re", "im"));
    for value in &values {
        report.line(format!("{:>14.9} {:>14.9}", value.re, value.im));
    }
    report
        .key("eigenvalues", values.iter().map(|value| [value.re, value.im]).collect::<Vec<_>>())
        .entry("critical_mass", critical_mass(&dirac, values[0].re, Seed::new(seed), search)?)
        .entry("search", if used == Search::Near { "near" } else { "exhaustive" })
        .settings(Record::new(action, seed).with("mass", action.mass))
        .notes(dirac.notes());
    Ok(report)
}

/// The mass at which the least real part vanishes. At the mass of `dirac` it is `edge`.
fn critical_mass(dirac: &Dirac, mut edge: f64, seed: Seed, search: Search) -> Result<f64, Failure> {
    let (mut mass, mut slope) = (dirac.action().mass, 1.0);
    if dirac.action().clover == Clover::Linear {
        return Ok(mass - edge);
    }
    // An exponentiated clover term depends on the mass, though weakly: the secant method.
    for _ in 0..12 {
        let step = -edge / slope;
        mass += step;
        if step.abs() < 1e-6 {
            return Ok(mass);
        }
        let next = search_spectrum(&dirac.with_mass(mass)?, 1, seed, search)?.0.values[0].re;
        (slope, edge) = ((next - edge) / step, next);
    }
    Err(Failure::failed(format!("the search for the critical mass did not settle, near {mass}")))
}

/// Without a twisted mass, complex eigenvalues come in conjugate pairs, whose order rounding decides.
/// This puts the one above the real axis first, also where the count leaves out its partner.
fn upper_first(mut values: Vec<C64>) -> Vec<C64> {
    const SAME: f64 = 1e-7;
    let mut index = 0;
    while index < values.len() {
        let conjugate = values[index].conj();
        let partner = values[index + 1..].iter().position(|v| (v - conjugate).norm() < SAME);
        let is_paired = conjugate.im.abs() > SAME && partner.is_some();
        if let Some(distance) = partner.filter(|_| is_paired) {
            values[index + 1..=index + 1 + distance].rotate_right(1);
            values[index + 1].im = -values[index + 1].im.abs();
        }
        values[index].im = values[index].im.abs();
        index += 1 + usize::from(is_paired);
    }
    values
}
