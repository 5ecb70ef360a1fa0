//! The twisted masses, the strange quark's range, and the solver of each term.
//!
//! Costs are those of one force, in the unit of [`Costs`](equigrid_checked::Costs): an iteration of BiCGStab.

use equigrid_lattice::Seed;

use super::spectrum::{highest, lowest};
use crate::error::Error;
use crate::integrator::Integrator;
use crate::monomials::approximation;
use crate::scheme::{Method, Scheme};
use crate::sea::{Flavour, MOST_CYCLES, Sea, Twisted};
use crate::settings::Settings;

/// The greatest ratio between two neighbours among the twists and the ends of the light spectrum.
const RUNG: f64 = 8.0;
/// The ladder of twists begins at this share of the lowest singular value, which scatters from field to
/// field. A first twist far above that makes the lightest term unstable.
const FOOT: f64 = 0.7;
/// The factors by which the strange quark's range exceeds the ends that were measured. The lower one
/// scatters from field to field.
const MARGINS: [f64; 2] = [0.4, 1.2];
/// An iteration of FGMRES with the smoother alone, and with the multigrid.
const CYCLES: [f64; 2] = [7.0, 5.0];
/// An iteration of multi-shift CG, which is in f64, in those of mixed CG.
const MULTI_SHIFT: f64 = 2.0;
/// The cycle for another shift, in updates.
const SHIFTED: f64 = 0.3;

/// The ends of a flavour's spectrum.
#[derive(Clone, Copy)]
struct Ends(Flavour, [f64; 2]);

/// The best solver of a term with its cost: without the multigrid, and with it.
type Offers = [(Method, f64); 2];

/// The scheme with these `integrators` that suits the field of `sea`.
pub(crate) fn split(
    sea: &mut Sea,
    settings: &Settings,
    integrators: Vec<Integrator>,
    seed: Seed,
) -> Result<Scheme, Error> {
    let fixed = settings.fixed.clone();
    let measure = |sea: &mut Sea, flavour| {
        Ok::<_, Error>(Ends(flavour, [lowest(sea, flavour, seed)?, highest(sea, flavour, seed)?]))
    };
    let (mut twists, mut light) = (fixed.twists, Vec::new());
    if twists.is_none() || fixed.solvers.is_none() {
        let ends = measure(sea, Flavour::Light)?;
        let twists = twists.get_or_insert_with(|| ladder([FOOT * ends.1[0], ends.1[1]]));
        for &shift in [0.0].iter().chain(&*twists).filter(|_| fixed.solvers.is_none()) {
            // The heaviest term is needed too often to wait for the multigrid, unless it is the only one.
            light.push(offers(sea, ends, shift, Some(&shift) != twists.last(), seed)?);
        }
    }
    let (mut strange_range, mut strange) = (fixed.strange_range, Vec::new());
    if settings.theory.strange.is_some()
        && (strange_range.is_none() || fixed.strange_solvers.is_none())
    {
        let ends = measure(sea, Flavour::Strange)?;
        let range =
            *strange_range.get_or_insert([0, 1].map(|end| rounded(MARGINS[end] * ends.1[end])));
        let whole = approximation(range, sea.field().lattice().volume());
        // A middle level takes the multi-shift CG twice as often.
        let often = MULTI_SHIFT * (integrators.len() - 1) as f64;
        for poles in whole.factors.windows(2).filter(|_| fixed.strange_solvers.is_none()) {
            let saving =
                often * (cg_cost(sea, ends, poles[0][0]) - cg_cost(sea, ends, poles[1][0]));
            let offers = offers(sea, ends, poles[0][0], true, seed)?;
            if offers[1].1 >= saving {
                break;
            }
            strange.push((offers, saving));
        }
    }

    let costs = sea.costs();
    let gains = light.iter().map(|own| own[0].1 - own[1].1);
    let gain: f64 =
        gains.chain(strange.iter().map(|(own, saving)| own[0].1.min(*saving) - own[1].1)).sum();
    let is_paid_for = fixed
        .solvers
        .iter()
        .chain(&fixed.strange_solvers)
        .flatten()
        .any(|&own| own == Method::Multigrid);
    let best = usize::from(is_paid_for || gain > costs.refresh.0 + 4.0 * costs.refresh.1);
    let paying = strange.iter().take_while(|(own, saving)| own[best].1 < *saving);
    Ok(Scheme {
        twists: twists.unwrap_or_default(),
        solvers: fixed.solvers.unwrap_or_else(|| light.iter().map(|own| own[best].0).collect()),
        strange_range,
        strange_solvers: fixed
            .strange_solvers
            .unwrap_or_else(|| paying.map(|(own, _)| own[best].0).collect()),
        integrators,
    })
}

/// Twists that cut the way from `low` to `high` into equal ratios.
fn ladder([low, high]: [f64; 2]) -> Vec<f64> {
    let rungs = (high / low).log(RUNG).ceil();
    (1..rungs as u32)
        .map(|rung| rounded(low * (high / low).powf(f64::from(rung) / rungs)))
        .collect()
}

/// To two digits, which read well and hide the rounding errors of a measurement.
fn rounded(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// By the bound from the condition number. A trial could take longer than a trajectory.
fn cg_cost(sea: &Sea, Ends(_, [low, high]): Ends, shift: f64) -> f64 {
    sea.costs().plain_iteration * 0.5 * (2.0 / sea.loose()).ln() * high.hypot(shift)
        / low.hypot(shift)
}

/// Tries FGMRES for as long as it could be the quickest.
fn offers(
    sea: &mut Sea,
    ends: Ends,
    shift: f64,
    may_coarsen: bool,
    seed: Seed,
) -> Result<Offers, Error> {
    let (noise, mut best) = (sea.noise(seed), [(Method::Cg, cg_cost(sea, ends, shift)); 2]);
    let start =
        if (ends.0, shift) == (Flavour::Light, 0.0) { 0.0 } else { SHIFTED * sea.costs().update };
    let methods = [(Method::Polynomial, 0.0), (Method::Multigrid, start)];
    for (index, (method, start)) in
        methods.into_iter().enumerate().take(1 + usize::from(may_coarsen))
    {
        // A force takes two solves, where CG takes one.
        let most = (((0.5 * best[index].1 - start) / CYCLES[index]) as usize).min(MOST_CYCLES / 2);
        let operator = Twisted { flavour: ends.0, shift, method };
        if most > 0
            && let Some((_, iterations)) =
                sea.fgmres(operator, false, &noise, (sea.loose(), most))?
        {
            best[index..].fill((method, 2.0 * (start + CYCLES[index] * iterations as f64)));
        }
    }
    Ok(best)
}
