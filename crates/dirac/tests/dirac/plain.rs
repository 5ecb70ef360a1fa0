//! The operator's definition, site by site, sharing no code with the kernel.

use equigrid_dirac::Action;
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

pub(crate) fn apply(gauge: &GaugeField, action: Action, x: &Field<f64>) -> Field<f64> {
    let dims = gauge.lattice().dims();
    let at = |site| -> Spinor { x.site(site).unwrap().collect::<Vec<_>>().try_into().unwrap() };
    Field::from_fn(gauge.lattice(), 12, |site, out| {
        let mut add =
            |a: C64, term: Spinor| out.iter_mut().zip(term).for_each(|(o, t)| *o += a * t);
        add((4.0 + action.mass).into(), at(site));
        for step in Direction::ALL {
            let phase =
                if step.leaves(site, dims) { action.boundary.phases()[step.axis()] } else { P };
            let (phase, sign) = if step.is_forward() { (phase, -1.0) } else { (phase.conj(), 1.0) };
            let carried = carry(gauge, site, &[step], at(step.step(site, dims)));
            add(-0.5 * phase, carried);
            add(-0.5 * sign * phase, spin(step.axis(), carried));
        }
        for (m, mu) in Axis::ALL.into_iter().enumerate() {
            for &nu in &Axis::ALL[m + 1..] {
                let turned = spin(mu, spin(nu, at(site)));
                let (a, b) = (Direction::forward(mu), Direction::forward(nu));
                let mut leaf = [a, b, a.opposite(), b.opposite()];
                for _ in 0..4 {
                    let reversed = [3, 2, 1, 0].map(|i: usize| leaf[i].opposite());
                    add((-action.csw / 16.0).into(), carry(gauge, site, &leaf, turned));
                    add((action.csw / 16.0).into(), carry(gauge, site, &reversed, turned));
                    leaf.rotate_left(1);
                }
            }
        }
    })
}
