//! Effective masses, from the ratio of neighbouring time slices.

use equigrid_gauge::Boundary;
use equigrid_lattice::Axis;
use equigrid_linear::C64;

use crate::{Correlators, Error};

/// Whose mass to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hadron {
    /// One of the sixteen [mesons](Correlators::mesons).
    Meson(usize),
    /// The mean of the three polarisations, mesons 1, 2 and 4.
    Rho,
    /// The [nucleon](Correlators::nucleon), forward in time.
    Nucleon,
}

impl Hadron {
    /// Meson 15.
    pub const PION: Self = Self::Meson(15);
}

/// The mass that explains two neighbouring slices; with a sink momentum, the energy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EffectiveMass {
    /// The distance from the source to the middle between the slices.
    pub distance: f64,
    /// In units of the inverse spacing in time.
    pub mass: f64,
    /// The jackknife error over the gauge fields, taken to be independent. Zero for one field.
    pub error: f64,
}

/// The effective masses of `hadron`, from the real part of the mean of `correlators`: one for each
/// gauge field, all from one time slice. The fermions had the phases of `boundary`.
///
/// On a periodic lattice, a meson's two directions are averaged and matched to
/// `cosh(m (T / 2 - t))`. Otherwise the match is to `exp(-m t)`, and on an open lattice a meson runs
/// towards the farther edge. Slices between which a correlator grows or changes sign are left out.
pub fn effective_masses(
    correlators: &[Correlators],
    hadron: Hadron,
    boundary: Boundary,
) -> Result<Vec<EffectiveMass>, Error> {
    let Some(first) = correlators.first() else { return Ok(Vec::new()) };
    let kind = |c: &Correlators| (c.extent(), c.source_time, c.open_in_time, c.nucleon.is_some());
    correlators.iter().try_for_each(Correlators::check)?;
    if correlators.iter().any(|other| kind(other) != kind(first)) {
        return Err(Error::Mismatch("they come from different sources or lattices"));
    }
    let decays = correlators.iter().map(|one| decay(one, hadron, boundary));
    let decays = decays.collect::<Result<Vec<_>, _>>()?;

    let is_folded = hadron != Hadron::Nucleon && !first.open_in_time;
    let between = |near: usize| {
        let to_middle = is_folded.then_some(first.extent() as f64 / 2.0 - near as f64);
        let pairs: Vec<_> = decays.iter().map(|decay| [decay[near], decay[near + 1]]).collect();
        let (mass, error) = jackknife(&pairs, |[near, far]| mass(near / far, to_middle))?;
        Some(EffectiveMass { distance: near as f64 + 0.5, mass, error })
    };
    Ok((0..decays[0].len().saturating_sub(1)).filter_map(between).collect())
}

/// The correlator by distance from the source, for as long as it should fall.
fn decay(of: &Correlators, hadron: Hadron, boundary: Boundary) -> Result<Vec<f64>, Error> {
    let (extent, start) = (of.extent(), of.source_time);
    let values: Vec<C64> = match hadron {
        Hadron::Meson(number) => of.mesons.get(number).ok_or(Error::Meson(number))?.clone(),
        Hadron::Rho => {
            (0..extent).map(|t| [1, 2, 4].map(|n| of.mesons[n][t]).iter().sum()).collect()
        }
        Hadron::Nucleon => {
            let Some(nucleon) = &of.nucleon else { return Ok(Vec::new()) };
            // Three quarks have crossed the boundary to reach the slices before the source.
            let phase = boundary.phases()[Axis::T].powu(3);
            (0..extent).map(|t| if t < start { phase * nucleon[t] } else { nucleon[t] }).collect()
        }
    };
    let ahead = |distance: usize| values[(start + distance) % extent].re;
    let behind = |distance: usize| values[(start + extent - distance) % extent].re;
    Ok(match (of.open_in_time, hadron == Hadron::Nucleon) {
        (false, false) => (0..=extent / 2).map(|d| ahead(d) + behind(d)).collect(),
        (false, true) => (0..=extent / 2).map(ahead).collect(),
        (true, false) if 2 * start >= extent => (0..start).map(behind).collect(),
        (true, _) => (0..extent - 1 - start).map(ahead).collect(),
    })
}

/// The mass at which a correlator falls by `ratio` in one step. A cosh has its minimum `to_middle`
/// slices ahead of the step's start.
fn mass(ratio: f64, to_middle: Option<f64>) -> Option<f64> {
    let fall = (ratio > 1.0 && ratio.is_finite()).then(|| ratio.ln())?;
    let Some(ahead) = to_middle else { return Some(fall) };
    // `ln cosh(x) + ln 2`, in a form that cannot overflow.
    let ln_cosh = |x: f64| x + (-2.0 * x).exp().ln_1p();
    let (mut low, mut high) = (fall, fall + std::f64::consts::LN_2);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = (low + high) / 2.0;
        let is_too_light = ln_cosh(middle * ahead) - ln_cosh(middle * (ahead - 1.0)) < fall;
        (low, high) = if is_too_light { (middle, high) } else { (low, middle) };
    }
    Some(low)
}

/// `estimate` of the sum of `samples`, and its error from leaving each of them out.
fn jackknife(
    samples: &[[f64; 2]],
    estimate: impl Fn([f64; 2]) -> Option<f64>,
) -> Option<(f64, f64)> {
    let total = [0, 1].map(|i| samples.iter().map(|sample| sample[i]).sum::<f64>());
    let (value, count) = (estimate(total)?, samples.len() as f64);
    if samples.len() == 1 {
        return Some((value, 0.0));
    }
    let without = |sample: &[f64; 2]| estimate([0, 1].map(|i| total[i] - sample[i]));
    let estimates: Vec<_> = samples.iter().map(without).collect::<Option<_>>()?;
    let mean = estimates.iter().sum::<f64>() / count;
    let squares: f64 = estimates.iter().map(|estimate| (estimate - mean).powi(2)).sum();
    Some((value, (squares * (count - 1.0) / count).sqrt()))
}
