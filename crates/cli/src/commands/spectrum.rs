//! `equigrid spectrum`.

use clap::value_parser;
use equigrid_dirac::SPINOR;
use equigrid_lattice::Seed;
use equigrid_linear::C64;
use equigrid_system::low_spectrum;

use crate::arguments::{ActionFlags, FieldFlags, MassFlags};
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;
use crate::report::Report;
use crate::settings::{Record, Settings};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// The number of eigenvalues
    #[arg(long, value_name = "K", default_value_t = 6, value_parser = value_parser!(u32).range(1..))]
    count: u32,
    #[command(flatten)]
    mass: MassFlags,
    #[command(flatten)]
    action: ActionFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let settings = Settings::default();
    let action = settings.action(settings.mass(&flags.mass)?, &flags.action)?;
    let need = Need::OPERATOR + Need::spinors(4.0 * f64::from(flags.count) + 60.0);
    let (dirac, seed) = (context.dirac(&flags.field, action, need)?, context.seed(&settings)?);
    let all = SPINOR * dirac.lattice().volume();
    if flags.count as usize > all {
        return Err(Failure::usage(format!("--count exceeds the {all} eigenvalues that D has")));
    }
    let pairs = low_spectrum(&dirac, flags.count as usize, Seed::new(seed))?;
    let values = upper_first(pairs.values);

    let mut report = Report::default();
    report.line(format!("{:>14} {:>14}", "re", "im"));
    for value in &values {
        report.line(format!("{:>14.9} {:>14.9}", value.re, value.im));
    }
    report
        .key("eigenvalues", values.iter().map(|value| [value.re, value.im]).collect::<Vec<_>>())
        .entry("critical_mass", action.mass - values[0].re)
        .key("settings", Record::new(action, seed).with("mass", action.mass));
    Ok(report)
}

/// Complex eigenvalues come in conjugate pairs, whose order rounding decides. This puts the one
/// above the real axis first, also where the count leaves out its partner.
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
