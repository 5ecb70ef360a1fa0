//! The steps that give the wanted acceptance.

use serde::{Deserialize, Serialize};

use crate::integrator::{Integrator, MOST_STEPS, Order};
use crate::settings::Settings;

const ACCEPTANCE: f64 = 0.85;
/// From so many steps of second order, a 2.5th as many of fourth order are the more exact. Fewer would be
/// so long that low modes make them unstable.
const STEPS_FOR_FOURTH_ORDER: f64 = 14.0;
/// A larger error of the energy is a spike, which says little about its scaling.
const SPIKE: f64 = 4.0;
/// The longest step of the gauge action, where its stiffest mode is that of Wilson's at beta = 6.
const GAUGE_STEP: f64 = 0.2;

/// The outermost integrator, and what the earlier ones have given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Steps {
    outer: Integrator,
    /// The steps and the error of the energy of each trajectory of this order.
    seen: Vec<(usize, f64)>,
}

impl Steps {
    /// A guess for a lattice of `volume` sites. The error of the energy grows as the root of that.
    pub(crate) fn guess(settings: &Settings, volume: usize) -> Self {
        let steps = (settings.length * (volume as f64).powf(0.25)).ceil() as usize;
        let mut own = Self {
            outer: Integrator { order: Order::Second, steps: steps.min(MOST_STEPS) },
            seen: Vec::new(),
        };
        own.raise_order();
        own
    }

    /// The whole nest.
    pub(crate) fn integrators(&self, settings: &Settings) -> Vec<Integrator> {
        settings.fixed.integrators.clone().unwrap_or_else(|| {
            let interval =
                settings.length / self.outer.steps as f64 * self.outer.order.longest_share();
            vec![self.outer, Self::of_gauge_action(settings, interval)]
        })
    }

    /// What integrates the gauge action for `time`, with next to no error.
    pub(crate) fn of_gauge_action(settings: &Settings, time: f64) -> Integrator {
        let gauge = settings.theory.gauge;
        let longest = GAUGE_STEP * (6.0 / (gauge.beta * gauge.loops.weights()[0])).sqrt();
        Integrator { order: Order::Fourth, steps: (time / longest).ceil() as usize }
    }

    /// Learns from one more trajectory. The order changes only while it `may_reorder`.
    pub(crate) fn learn(&mut self, delta_h: f64, may_reorder: bool) {
        let now = self.outer.steps;
        self.seen.push((now, delta_h));
        let near = (now - now / 4).min(now - 1).max(1)..=(now + now.div_ceil(2)).min(MOST_STEPS);
        // A shortfall counts double: a short chain misses the rare spikes, which grow fast with the step.
        let miss = |&steps: &usize| {
            let excess = self.acceptance(steps) - ACCEPTANCE;
            excess.max(-2.0 * excess)
        };
        self.outer.steps = near.min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(now);
        if may_reorder && self.seen.len() >= 4 {
            self.raise_order();
        }
    }

    /// What the later half of the trajectories predicts for so many `steps`. In equilibrium, the acceptance is
    /// the mean of `2 / (1 + exp |delta H|)`, which scatters far less than a count.
    fn acceptance(&self, steps: usize) -> f64 {
        let recent = &self.seen[self.seen.len() / 2..];
        let chance = |&(then, delta_h): &(usize, f64)| {
            let scaled = delta_h.abs().min(SPIKE)
                * (then as f64 / steps as f64).powi(self.outer.order.power());
            2.0 / (1.0 + scaled.exp())
        };
        recent.iter().map(chance).sum::<f64>() / recent.len() as f64
    }

    fn raise_order(&mut self) {
        let steps = self.outer.steps as f64;
        if self.outer.order == Order::Second && steps >= STEPS_FOR_FOURTH_ORDER {
            self.outer = Integrator { order: Order::Fourth, steps: (steps / 2.5).round() as usize };
            self.seen.clear();
        }
    }
}
