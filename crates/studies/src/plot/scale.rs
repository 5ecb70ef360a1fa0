//! An axis that is linear or logarithmic, as is known only at run time.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;

pub(super) struct Scale {
    log: bool,
    /// The ends, or their logarithms.
    ends: [f64; 2],
}

impl Scale {
    /// An axis with a margin around `values`, which must be finite, and positive for `log`.
    pub(super) fn around(values: impl Iterator<Item = f64>, log: bool) -> Self {
        let places = values.map(|value| if log { value.log10() } else { value });
        let ends = places.map(|place| [place; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [low, high] = ends.unwrap_or([0.0, 1.0]);
        // A factor of 2.5 holds at least two ticks.
        let least = if log { 0.4 } else { 1e-3 * low.abs().max(1e-3) };
        let margin = (0.06 * (high - low)).max((least - (high - low)) / 2.0);
        Self { log, ends: [low - margin, high + margin] }
    }

    pub(super) fn label(value: &f64) -> String {
        match value.abs() {
            size if size < 1e-4 && format!("{size:.0e}").parse() == Ok(size) && size > 0.0 => {
                format!("{value:.0e}")
            }
            // Rounding hides the last bits, and adding zero the sign of zero.
            _ => ((value * 1e12).round() / 1e12 + 0.0).to_string(),
        }
    }
}

impl Ranged for Scale {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let ([low, high], place) = (self.ends, if self.log { value.log10() } else { *value });
        first + ((place - low) / (high - low) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let [low, high] = self.ends;
        if !self.log {
            return RangedCoordf64::from(low..high).key_points(hint);
        }
        let digits: &[f32] = match high - low {
            ..1.0 => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
            ..3.5 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let decades =
            (low.floor() as i32..=high.ceil() as i32).step_by(1 + (high - low) as usize / 10);
        let ticks = decades.flat_map(|decade| digits.iter().map(move |d| format!("{d}e{decade}")));
        ticks.filter_map(|tick| tick.parse().ok()).filter(|t| self.range().contains(t)).collect()
    }

    fn range(&self) -> Range<f64> {
        let [low, high] = self.ends.map(|end| if self.log { 10_f64.powf(end) } else { end });
        low..high
    }
}
