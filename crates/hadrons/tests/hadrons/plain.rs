//! Plain twins of the kernels, written from the definitions.

use std::array::from_fn;
use std::f64::consts::TAU;

use equigrid_dirac::gamma::{SpinMatrix, gamma, gamma5, product};
use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::{Axis, Coordinates, Direction, Field};
use equigrid_linear::{C64, Vector};

const EPSILON: [([usize; 3], f64); 6] = [
    ([0, 1, 2], 1.0),
    ([1, 2, 0], 1.0),
    ([2, 0, 1], 1.0),
    ([0, 2, 1], -1.0),
    ([2, 1, 0], -1.0),
    ([1, 0, 2], -1.0),
];

/// A spin matrix for each colour at the sink and at the source.
type Propagator = [[SpinMatrix; 3]; 3];

pub(crate) fn smeared(links: &GaugeField, steps: usize, alpha: f64, x: &Field<f64>) -> Field<f64> {
    (0..steps).fold(x.clone(), |x, _| {
        let mut next = x.clone();
        for &direction in &Direction::ALL[..6] {
            next.axpy(alpha.into(), &links.transport(&Path::new([direction]), &x).unwrap());
        }
        next.scale((1.0 / (1.0 + 6.0 * alpha)).into());
        next
    })
}

/// `exp(i p (site - anchor))`.
pub(crate) fn wave(n: [i32; 3], site: Coordinates, anchor: Coordinates, dims: Coordinates) -> C64 {
    let turns = |i: usize| f64::from(n[i]) * (site[i] as f64 - anchor[i] as f64) / dims[i] as f64;
    C64::cis(TAU * (turns(0) + turns(1) + turns(2)))
}

/// The sixteen mesons and then the nucleon.
pub(crate) fn correlators(
    solutions: &[Field<f64>],
    momentum: [i32; 3],
    anchor: Coordinates,
) -> [Vec<C64>; 17] {
    let lattice = solutions[0].lattice();
    let mut sums = from_fn(|_| vec![C64::ZERO; lattice.dims()[Axis::T]]);
    for site in lattice.local_sites() {
        let x: Vec<Vec<_>> = solutions.iter().map(|x| x.site(site).unwrap().collect()).collect();
        let s = from_fn(|a| from_fn(|d| from_fn(|i| from_fn(|j| x[3 * j + d][3 * i + a]))));
        let phase = wave(momentum, site, anchor, lattice.dims()).conj();
        for (number, sum) in sums.iter_mut().enumerate() {
            sum[site[Axis::T]] += phase * if number < 16 { meson(number, &s) } else { nucleon(&s) };
        }
    }
    sums
}

fn chain(factors: &[SpinMatrix]) -> SpinMatrix {
    let one = from_fn(|i| from_fn(|j| if i == j { C64::ONE } else { C64::ZERO }));
    factors.iter().fold(one, |left, right| product(&left, right))
}

fn trace(factors: &[SpinMatrix]) -> C64 {
    let matrix = chain(factors);
    (0..4).map(|i| matrix[i][i]).sum()
}

fn transposed(x: SpinMatrix) -> SpinMatrix {
    from_fn(|i| from_fn(|j| x[j][i]))
}

fn meson(number: usize, s: &Propagator) -> C64 {
    let power = |axis: Axis| vec![gamma(axis); number / (1 << axis as usize) % 2];
    let (g, five) = (chain(&Axis::ALL.map(power).concat()), gamma5());
    let dagger = |x| transposed(x).map(|row| row.map(|entry| entry.conj()));
    s.as_flattened().iter().map(|&s| trace(&[g, s, g, five, dagger(s), five])).sum()
}

fn nucleon(s: &Propagator) -> C64 {
    let (g, one) = (chain(&[gamma(Axis::X), gamma(Axis::Z)]), chain(&[]));
    let p = from_fn(|i| from_fn(|j| (one[i][j] + gamma(Axis::T)[i][j]) / 2.0));
    let mut sum = C64::ZERO;
    for ([a, b, c], sink) in EPSILON {
        for ([d, e, f], source) in EPSILON {
            let pair = chain(&[s[a][d], transposed(chain(&[g, s[b][e], transposed(g)]))]);
            sum += sink * source * trace(&[pair]) * trace(&[s[c][f], p]);
            sum += sink * source * trace(&[pair, s[c][f], p]);
        }
    }
    sum
}
