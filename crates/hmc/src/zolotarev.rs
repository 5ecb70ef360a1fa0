//! The best rational approximation of `1 / |x|` (Zolotarev 1877).

use std::f64::consts::{FRAC_PI_2, PI};

/// `R(x) = scale product of (x^2 + nu^2) / (x^2 + mu^2)`, with `|x R - 1|` at most `error` in its range.
#[derive(Clone, Debug)]
pub(crate) struct Zolotarev {
    pub(crate) scale: f64,
    /// Each `[mu, nu]`. All these numbers rise.
    pub(crate) factors: Vec<[f64; 2]>,
    pub(crate) error: f64,
}

impl Zolotarev {
    /// That with the fewest factors whose error for `x` in `range` is at most `aim`, which is above 1e-13.
    pub(crate) fn new(range: [f64; 2], aim: f64) -> Self {
        const MOST: usize = 100;
        let mut all = (1..MOST).map(|degree| Self::of_degree(range, degree));
        all.find(|own| own.error <= aim).unwrap_or_else(|| Self::of_degree(range, MOST))
    }

    fn of_degree([low, high]: [f64; 2], degree: usize) -> Self {
        // The quarter periods of Jacobi's functions, whose complementary modulus is `low / high`.
        let [real, imaginary] =
            [low / high, (1.0 - (low / high).powi(2)).sqrt()].map(quarter_period);
        // `cn / sn`, as the sum over its poles.
        let cs = |u: f64| {
            let pole =
                |n: i32| (PI * (u + 2.0 * f64::from(n) * real) / (2.0 * imaginary)).sinh().recip();
            FRAC_PI_2 / imaginary * (-20..=20).map(pole).sum::<f64>()
        };
        let root = |r: usize| high * cs(r as f64 * real / (2 * degree + 1) as f64);
        let factors = (1..=degree).rev().map(|j| [root(2 * j), root(2 * j - 1)]).collect();
        let unscaled = Self { scale: 1.0, factors, error: 0.0 };
        // The error is greatest at the two ends, with opposite signs.
        let [first, last] = [low, high].map(|x| x * unscaled.at(x));
        Self {
            scale: 2.0 / (first + last),
            error: (last - first).abs() / (first + last),
            ..unscaled
        }
    }

    fn at(&self, x: f64) -> f64 {
        let factor = |[mu, nu]: &[f64; 2]| (x * x + nu * nu) / (x * x + mu * mu);
        self.scale * self.factors.iter().map(factor).product::<f64>()
    }
}

/// The complete elliptic integral `K` for this `complementary` modulus, by Gauss's mean.
fn quarter_period(complementary: f64) -> f64 {
    let means =
        (0..12).fold((1.0, complementary), |(a, b): (f64, f64), _| (0.5 * (a + b), (a * b).sqrt()));
    FRAC_PI_2 / means.0
}

#[cfg(test)]
mod tests {
    use equigrid_gauge::testing::config;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(config(32))]

        /// By Chebyshev's theorem, an error that swings so often between its bounds is the least.
        #[test]
        fn the_error_equioscillates(high in 1.0..20.0, decades in 0.05..7.0_f64, digits in 3.0..9.0) {
            let low = high / 10_f64.powf(decades);
            let own = Zolotarev::new([low, high], 0.1_f64.powf(digits));
            prop_assert!(own.error <= 0.1_f64.powf(digits));
            let xs = (0..=40_000).map(|i| low * (high / low).powf(f64::from(i) / 4e4));
            let errors = Vec::from_iter(xs.map(|x| (x * own.at(x) - 1.0) / own.error));
            prop_assert!(errors.iter().all(|error| error.abs() < 1.01));
            let mut swings = Vec::from_iter(errors.iter().filter(|e| e.abs() > 0.95).map(|&e| e > 0.0));
            swings.dedup();
            prop_assert_eq!(swings.len(), 2 * own.factors.len() + 2);
        }
    }
}
