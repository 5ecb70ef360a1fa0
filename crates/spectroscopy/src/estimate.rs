//! A result with its error, or the reason that there is none.

use std::fmt;

use equigrid_statistics::{Error, Observable, Plateau};
use serde::Serialize;

use crate::effective::Effective;
use crate::plan::Sink;

/// A result in lattice units. It displays as `0.6897(18)`, or as `none`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The result.
    pub value: Option<f64>,
    /// Both parts of its error, in quadrature.
    pub error: Option<f64>,
    /// That from the scatter and the autocorrelation of the fields.
    pub statistical: Option<f64>,
    /// That from the choice of fit.
    pub systematic: Option<f64>,
    /// Its integrated autocorrelation time, in fields.
    pub tau_int: Option<f64>,
    /// The first and the last distance of its plateau, if it has one.
    pub plateau: Option<[f64; 2]>,
    /// Why there is no value, or no error.
    pub why: Option<String>,
    /// The effective values that it was fitted to.
    pub effective: Vec<Curve>,
    /// The value with its fluctuations.
    #[serde(skip)]
    pub observable: Option<Observable>,
}

/// The effective values of one sink.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Curve {
    /// That sink.
    pub sink: Sink,
    /// Those that have a signal.
    pub points: Vec<Point>,
}

/// One value of a curve.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// The distance from the source, or the flow time.
    pub time: f64,
    /// The value there.
    pub value: f64,
    /// Its error, unless the fields are too few.
    pub error: Option<f64>,
}

impl Point {
    pub(crate) fn new(time: f64, of: &Observable) -> Self {
        Self { time, value: of.value(), error: of.uncertainty().ok().map(|own| own.error) }
    }
}

impl Estimate {
    /// The mean of `samples`, in the order of their chain.
    pub fn mean(samples: impl IntoIterator<Item = f64>) -> Self {
        Self::of(Observable::mean(samples), 0.0)
    }

    pub(crate) fn none(why: impl ToString) -> Self {
        Self { why: Some(why.to_string()), ..Self::default() }
    }

    /// It has the value even where the chain gives no error.
    pub(crate) fn of(observable: Observable, systematic: f64) -> Self {
        let known = observable.uncertainty();
        Self {
            value: Some(observable.value()),
            error: known.ok().map(|own| own.error.hypot(systematic)),
            statistical: known.ok().map(|own| own.error),
            systematic: known.ok().map(|_| systematic),
            tau_int: known.ok().map(|own| own.tau_int),
            why: known.err().map(|why| why.to_string()),
            observable: Some(observable),
            ..Self::default()
        }
    }

    /// The same without a value that has no error.
    pub(crate) fn if_known(self) -> Self {
        if self.error.is_some() { self } else { Self { why: self.why, ..Self::default() } }
    }

    /// The limit of the `curves`, which could `reach` over so many slices. Each that has a plateau counts by
    /// the inverse square of its error.
    pub(crate) fn fitted(curves: &[(Sink, Effective)], reach: usize) -> Self {
        let (mut fits, mut why) = (Vec::new(), Error::NoSignal);
        for (_, curve) in curves {
            match Plateau::fit(&curve.points, reach) {
                Ok(fit) => {
                    fits.push((fit.uncertainty.error.hypot(fit.systematic).powi(-2), fit, curve))
                }
                Err(error) => why = error,
            }
        }
        let total: f64 = fits.iter().map(|fit| fit.0).sum();
        let limit =
            Observable::sum(fits.iter().map(|(weight, fit, _)| (weight / total, &fit.limit)));
        let systematic = fits.iter().map(|(weight, fit, _)| weight / total * fit.systematic).sum();
        let best = fits.iter().max_by(|a, b| a.0.total_cmp(&b.0));
        let estimate = best.map_or(Self::none(why), |(_, fit, curve)| {
            let plateau = Some([fit.start, curve.points.len() - 1].map(|i| curve.first + i as f64));
            Self { plateau, ..Self::of(limit, systematic) }.if_known()
        });
        let shown = |(sink, curve): &(Sink, Effective)| {
            let points = (0..)
                .zip(&curve.points)
                .map(|(i, own)| Point::new(curve.first + f64::from(i), own));
            Curve { sink: *sink, points: points.collect() }
        };
        Self { effective: curves.iter().map(shown).collect(), ..estimate }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_PLACES: f64 = 12.0;
        f.pad(&match (self.value, self.error) {
            (None, _) => "none".into(),
            (Some(value), None) => format!("{value:.6}"),
            (Some(value), Some(error)) => match (1.0 - error.log10().floor())
                .clamp(0.0, MOST_PLACES) as usize
            {
                places if error >= 1.0 => format!("{value:.places$}({error:.places$})"),
                places => format!("{value:.places$}({:.0})", error * 10_f64.powi(places as i32)),
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_shows_two_digits() {
        let shown = |value, error| {
            Estimate { value: Some(value), error, ..Estimate::default() }.to_string()
        };
        assert_eq!(shown(0.689_74, Some(0.001_83)), "0.6897(18)");
        assert_eq!(shown(-3.21, Some(1.26)), "-3.2(1.3)");
        assert_eq!(shown(321.4, Some(54.0)), "321(54)");
        assert_eq!(shown(0.5, None), "0.500000");
    }
}
