//! Effective values, which tend to a mass or a matrix element far from the source.

use equigrid_hadrons::effective_mass;
use equigrid_statistics::{Error, Observable};

/// A correlator has a signal while it is so many errors from zero.
const LEAST_SIGNAL: f64 = 3.0;

/// The slices before the middle where the nucleon meets its partner of the other parity.
const NUCLEON_MARGIN: usize = 2;

/// Values on successive slices.
pub(crate) struct Effective {
    /// The distance of the first from the source.
    pub(crate) first: f64,
    pub(crate) points: Vec<Observable>,
}

impl Effective {
    /// From slice `first` on, for as long as there is a `value`.
    fn new(first: usize, offset: f64, value: impl Fn(usize) -> Option<Observable>) -> Self {
        Self { first: first as f64 + offset, points: (first..).map_while(value).collect() }
    }
}

/// The time axis.
#[derive(Clone, Copy)]
pub(crate) struct Times {
    pub(crate) extent: usize,
    pub(crate) is_open: bool,
}

/// `correlator` at `distance`, unless that is known to be noise.
fn signal(correlator: &[Observable], distance: usize) -> Option<&Observable> {
    let is_clear = |own: &&Observable| {
        own.uncertainty() == Err(Error::TooFew) || own.value().abs() > LEAST_SIGNAL * own.scatter()
    };
    correlator.get(distance).filter(is_clear)
}

impl Times {
    /// The mass between each slice and the next.
    pub(crate) fn masses(self, correlator: &[Observable], is_meson: bool) -> Effective {
        let end = if is_meson || self.is_open {
            self.extent
        } else {
            (self.extent / 2).saturating_sub(NUCLEON_MARGIN)
        };
        Effective::new(1, 0.5, |near| {
            let to_middle =
                (is_meson && !self.is_open).then_some(self.extent as f64 / 2.0 - near as f64);
            let pair =
                [signal(correlator, near)?, signal(correlator, near + 1).filter(|_| near < end)?];
            Observable::derived(&pair, |c| effective_mass(c[0] / c[1], to_middle))
        })
    }

    /// The mean of two quarks' masses from `d_t A_t = 2 m P`, by the symmetric difference.
    pub(crate) fn quark_masses(axial: &[Observable], pion: &[Observable]) -> Effective {
        Effective::new(2, 0.0, |t| {
            let arguments = [axial.get(t - 1)?, axial.get(t + 1)?, signal(pion, t)?];
            Observable::derived(&arguments, |c| Some((c[0] - c[1]) / (4.0 * c[2])))
        })
    }

    /// The share of the `pion` that lies at the `midpoint`.
    pub(crate) fn residual_masses(midpoint: &[Observable], pion: &[Observable]) -> Effective {
        Effective::new(1, 0.0, |t| {
            Observable::derived(&[midpoint.get(t)?, signal(pion, t)?], |c| Some(c[0] / c[1]))
        })
    }

    /// `<0| A_t |pion> / mass`. The `pion` has the source's smearing at both ends.
    pub(crate) fn decay_constants(
        self,
        axial: &[Observable],
        pion: &[Observable],
        mass: &Observable,
    ) -> Effective {
        Effective::new(1, 0.0, |t| {
            // The axial charge vanishes in the middle.
            let beyond = self.extent.checked_sub(2 * t).filter(|&beyond| beyond > 1)? as f64;
            Observable::derived(&[signal(axial, t)?, signal(pion, t)?, mass], |x| {
                let (axial, pion, mass) = (x[0], x[1], x[2]);
                let back = if self.is_open { 0.0 } else { (-mass * beyond).exp() };
                let shape = (mass * t as f64 / 2.0).exp() * (1.0 + back).sqrt() / (1.0 - back);
                Some(axial / pion.sqrt() * (2.0 / mass).sqrt() * shape)
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_state_gives_its_decay_constant_whatever_the_source_and_the_boundary() {
        let (mass, constant, overlap) = (0.3, 0.08, 0.02);
        for (is_open, back) in [(false, 1.0), (true, 0.0)] {
            let correlator = |sink: f64, sign: f64| {
                let decay = |t: f64| (-mass * t).exp() + sign * back * (-mass * (16.0 - t)).exp();
                Vec::from_iter(
                    (0..=8).map(|t| {
                        Observable::mean([sink * overlap / (2.0 * mass) * decay(t.into())])
                    }),
                )
            };
            let (axial, pion) = (correlator(constant * mass, -1.0), correlator(overlap, 1.0));
            let times = Times { extent: 16, is_open };
            let masses = times.masses(&pion, true).points;
            let constants = times.decay_constants(&axial, &pion, &masses[0]).points;
            assert_eq!((masses.len(), constants.len()), (7, 7));
            assert!(masses.iter().all(|own| (own.value() - mass).abs() < 1e-12));
            assert!(constants.iter().all(|own| (own.value() - constant).abs() < 1e-12));
        }
    }
}
