//! Recognising the Schrödinger-functional boundaries of openQCD, which its files do not declare.
//!
//! They fix the spatial links at a time T that the file does not hold and, unless that end is open,
//! at time 0.

use equigrid_gauge::GaugeField;
use equigrid_lattice::Axis::{T, X, Y, Z};
use equigrid_linear::C64;

use super::averages::plaquette_where;
use crate::error::Result;

/// Whether the spatial links are constant and diagonal at time 0, but not at time 1. Collective.
pub(super) fn is_fixed_at_first_slice(field: &GaugeField) -> bool {
    let lattice = field.lattice();
    let is_fixed = |time| {
        let sites = || {
            lattice
                .local_sites()
                .skip_while(move |site| site[T] < time)
                .take_while(move |site| site[T] == time)
        };
        let varies = [X, Y, Z].into_iter().any(|axis| {
            let link = |site| field.links(axis).site(site).into_iter().flatten();
            let Some(first) = sites().next() else { return false };
            link(first).enumerate().any(|(i, entry)| i % 4 != 0 && entry != C64::ZERO)
                || sites().any(|site| link(site).ne(link(first)))
        });
        !lattice.on_any_rank(varies)
    };
    is_fixed(0) && !is_fixed(1)
}

/// Whether the plaquettes that join the last slice to the first are far rougher than the other
/// temporal ones, as they are if the last links lead elsewhere. Collective.
pub(super) fn breaks_after_last_slice(field: &GaugeField) -> Result<bool> {
    let times = field.lattice().dims()[T];
    let seam = plaquette_where(field, [X, T], |site| site[T] + 1 == times)? * times as f64;
    let all = plaquette_where(field, [X, T], |_| true)?;
    Ok(all > 0.2 && seam < 0.4 * all)
}
