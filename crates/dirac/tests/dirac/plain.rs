//! The operator's definition, site by site, sharing no code with the kernel.

use equigrid_dirac::{Action, Clover};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Coordinates, Direction, Field};
use equigrid_linear::C64;

const O: C64 = C64::ZERO;
const I: C64 = C64::I;
const J: C64 = C64::new(0.0, -1.0);
const P: C64 = C64::ONE;
const M: C64 = C64::new(-1.0, 0.0);

pub(crate) const GAMMA: [[[C64; 4]; 4]; 4] = [
    [[O, O, O, I], [O, O, I, O], [O, J, O, O], [J, O, O, O]],
    [[O, O, O, M], [O, O, P, O], [O, P, O, O], [M, O, O, O]],
    [[O, O, I, O], [O, O, O, J], [J, O, O, O], [O, I, O, O]],
    [[O, O, P, O], [O, O, O, P], [P, O, O, O], [O, P, O, O]],
];

type Spinor = [C64; 12];

fn spin(axis: Axis, x: Spinor) -> Spinor {
    std::array::from_fn(|i| (0..4).map(|s| GAMMA[axis][i / 3][s] * x[3 * s + i % 3]).sum())
}

/// The value `x` at the end of `steps`, carried back to `site`.
fn carry(gauge: &GaugeField, site: Coordinates, steps: &[Direction], x: Spinor) -> Spinor {
    let Some((step, rest)) = steps.split_first() else { return x };
    let next = step.step(site, gauge.lattice().dims());
    let x = carry(gauge, next, rest, x);
    let start = if step.is_forward() { site } else { next };
    let u: Vec<_> = gauge.links(step.axis()).site(start).unwrap().collect();
    let entry =
        |a: usize, b: usize| if step.is_forward() { u[3 * a + b] } else { u[3 * b + a].conj() };
    std::array::from_fn(|i| (0..3).map(|c| entry(i % 3, c) * x[i / 3 * 3 + c]).sum())
}

fn add(sum: &mut [C64], factor: impl Into<C64> + Copy, term: Spinor) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor.into() * term);
}

/// `C` at `site`, as a function of the spinor there.
fn clover(gauge: &GaugeField, action: Action, site: Coordinates) -> impl Fn(Spinor) -> Spinor {
    let mut planes = Vec::new();
    for (m, mu) in Axis::ALL.into_iter().enumerate() {
        for &nu in &Axis::ALL[m + 1..] {
            let c = match nu {
                Axis::T => action.ct.unwrap_or(action.csw),
                _ => action.cs.unwrap_or(action.csw) / action.xi0,
            };
            // Spin `k` of the unit holds colour `k`, so one spinor carries the whole colour matrix.
            let (unit, mut colour) =
                (std::array::from_fn(|i| if i / 3 == i % 3 { P } else { O }), [O; 12]);
            let (a, b) = (Direction::forward(mu), Direction::forward(nu));
            let mut leaf = [a, b, a.opposite(), b.opposite()];
            for _ in 0..4 {
                let reversed = [3, 2, 1, 0].map(|i: usize| leaf[i].opposite());
                add(&mut colour, -c / 16.0, carry(gauge, site, &leaf, unit));
                add(&mut colour, c / 16.0, carry(gauge, site, &reversed, unit));
                leaf.rotate_left(1);
            }
            planes.push((mu, nu, colour));
        }
    }
    move |x| {
        let mut sum = [O; 12];
        for &(mu, nu, colour) in &planes {
            let turned = spin(mu, spin(nu, x));
            let entry =
                |i: usize| (0..3).map(|k| colour[3 * k + i % 3] * turned[i / 3 * 3 + k]).sum();
            add(&mut sum, 1.0, std::array::from_fn(entry));
        }
        sum
    }
}

pub(crate) fn apply(thin: &GaugeField, action: Action, x: &Field<f64>) -> Field<f64> {
    let dims = thin.lattice().dims();
    let mut gauge = if action.open { thin.opened() } else { thin.clone() };
    if let Some(smearing) = action.smear {
        gauge = gauge.smeared(smearing, action.projection).unwrap();
    }
    let at = |site| -> Spinor { x.site(site).unwrap().collect::<Vec<_>>().try_into().unwrap() };
    let depth = |site: Coordinates| action.open.then(|| site[3].min(dims[3] - 1 - site[3]));
    let diagonal = action.mass + 1.0 + 3.0 * action.nu / action.xi0;
    Field::from_fn(gauge.lattice(), 12, |site, out| {
        let twist = action.mu + action.rho * (site.iter().sum::<usize>() % 2) as f64;
        add(out, I * twist, Axis::ALL.into_iter().rfold(at(site), |x, mu| spin(mu, x)));
        let own = diagonal + if depth(site) == Some(1) { action.cf - 1.0 } else { 0.0 };
        add(out, own, at(site));
        if depth(site) == Some(0) {
            return;
        }
        let (clover, mut term) = (clover(&gauge, action, site), at(site));
        if action.clover == Clover::Exponential {
            for order in 1..30 {
                term = clover(term).map(|entry| entry / (diagonal * f64::from(order)));
                add(out, own, term);
            }
        } else {
            add(out, 1.0, clover(term));
        }
        for step in
            Direction::ALL.into_iter().filter(|step| depth(step.step(site, dims)) != Some(0))
        {
            let phase =
                if step.leaves(site, dims) { action.boundary.phases()[step.axis()] } else { P };
            let (phase, sign) = if step.is_forward() { (phase, -1.0) } else { (phase.conj(), 1.0) };
            let factor = if step.axis() == Axis::T { -0.5 } else { -0.5 * action.nu / action.xi0 };
            let carried = carry(&gauge, site, &[step], at(step.step(site, dims)));
            add(out, factor * phase, carried);
            add(out, factor * sign * phase, spin(step.axis(), carried));
        }
    })
}
