//! Errors of a function of two means, over fields that may be correlated.

/// Fewer bins show neither their scatter nor their correlation.
const FEWEST_BINS: usize = 4;
/// Below this correlation of neighbouring bins, those farther apart have none to speak of.
const SLIGHT: f64 = 0.25;

/// `estimate` of the mean of `samples`, and its error if there is one.
///
/// Bins of successive samples are left out in turn. Their number halves until neighbours are no longer
/// correlated beyond chance, and what correlation is left enlarges the error. Where leaving out a bin
/// gives no estimate, the mean's is noise, and there is none.
pub(crate) fn jackknife(
    samples: &[[f64; 2]],
    estimate: impl Fn([f64; 2]) -> Option<f64>,
) -> Option<(f64, Option<f64>)> {
    let sum = |samples: &[[f64; 2]]| [0, 1].map(|i| samples.iter().map(|one| one[i]).sum::<f64>());
    let (total, count) = (sum(samples), samples.len());
    let value = estimate(total)?;
    let counts = std::iter::successors(Some(count), |bins| Some(bins / 2));
    for bins in counts.take_while(|&bins| bins >= FEWEST_BINS) {
        let without = |bin: usize| {
            let part = sum(&samples[bin * count / bins..(bin + 1) * count / bins]);
            estimate([0, 1].map(|i| total[i] - part[i]))
        };
        let estimates: Vec<_> = (0..bins).map(without).collect::<Option<_>>()?;
        let n = bins as f64;
        let mean = estimates.iter().sum::<f64>() / n;
        let squares: f64 = estimates.iter().map(|estimate| (estimate - mean).powi(2)).sum();
        let products: f64 = estimates.windows(2).map(|e| (e[0] - mean) * (e[1] - mean)).sum();
        let correlation = if squares > 0.0 { products / squares } else { 0.0 };
        // Independent bins give -1 / n, with a scatter of about 1 / sqrt(n).
        if correlation + n.recip() < (0.9 / n.sqrt()).max(SLIGHT) {
            let variance = squares * (n - 1.0) / n * (1.0 + 2.0 * correlation.max(0.0));
            return Some((value, Some(variance.sqrt())));
        }
    }
    Some((value, None))
}
