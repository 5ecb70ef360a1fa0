//! Updates within the SU(2) subgroups of SU(3), after Cabibbo and Marinari.

use equigrid_lattice::simd::{LANES, Lanes, Pack};
use equigrid_lattice::{Isa, for_lanes};
use equigrid_linear::C64;
use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal, UnitSphere};

use crate::tile::Tile;

/// The matrices `[a, b; -b*, a*]` of a tile, as `[a, b]`.
pub(crate) type Su2 = [Lanes<f64>; 2];

/// The two rows on which a subgroup acts.
#[derive(Clone, Copy)]
pub(crate) struct Subgroup(usize, usize);

impl Subgroup {
    pub(crate) const ALL: [Self; 3] = [Self(0, 1), Self(1, 2), Self(0, 2)];

    /// The element `V` that maximises `Re Tr V loops`, and the stiffness `k` with which
    /// `Re Tr X V loops = k Re X_00 + constant` for every `X` of the subgroup.
    #[inline(never)]
    pub(crate) fn optimum(self, isa: Isa, loops: &Tile) -> (Su2, [f64; LANES]) {
        // Lost in rounding, unless the stiffness is zero: then it picks V = 1 in place of 0 / 0.
        const NUDGE: C64 = C64::new(1e-100, 0.0);
        let Self(i, j) = self;
        let (mut best, mut stiffness) = ([Lanes::ZERO; 2], Lanes::ZERO);
        for_lanes!(isa, |at: f64| {
            let a = at.load(&loops[4 * i]).conj() + at.load(&loops[4 * j]) + at.splat(NUDGE);
            let b = at.load(&loops[3 * j + i]).conj() - at.load(&loops[3 * i + j]);
            let norm = (a.norm_sqr() + b.norm_sqr()).sqrt();
            let inverse = at.splat_real(1.0) / norm;
            at.store_array(&mut best, [a * inverse, b * inverse]);
            at.store(&mut stiffness, Pack { re: norm, im: norm });
        });
        (best, stiffness.re)
    }

    /// Multiplies each of `matrices` from the left by `x v`.
    #[inline(never)]
    pub(crate) fn rotate(self, isa: Isa, x: &Su2, v: &Su2, mut matrices: [&mut Tile; 2]) {
        let Self(i, j) = self;
        for_lanes!(isa, |at: f64| {
            let ([xa, xb], [va, vb]) = (at.load_array(x), at.load_array(v));
            let (a, b) = ((xa * va).minus(xb, vb.conj()), (xa * vb).plus(xb, va.conj()));
            for matrix in &mut matrices {
                for column in 0..3 {
                    let (first, second) = (3 * i + column, 3 * j + column);
                    let (upper, lower) = (at.load(&matrix[first]), at.load(&matrix[second]));
                    at.store(&mut matrix[first], (a * upper).plus(b, lower));
                    at.store(&mut matrix[second], (a.conj() * lower).minus(b.conj(), upper));
                }
            }
        });
    }
}

/// `[a, b]` from the Haar measure of SU(2) weighted by `exp(alpha Re a)`, for `alpha >= 0`.
pub(crate) fn draw(alpha: f64, stream: &mut impl Rng) -> [C64; 2] {
    let depth = draw_depth(alpha, stream);
    let radius = (depth * (2.0 - depth)).sqrt();
    let [x, y, z]: [f64; 3] = stream.sample(UnitSphere);
    [C64::new(1.0 - depth, radius * x), C64::new(radius * y, radius * z)]
}

/// `d = 1 - Re a`, with density `sqrt(d (2 - d)) exp(-alpha d)` between 0 and 2.
fn draw_depth(alpha: f64, stream: &mut impl Rng) -> f64 {
    loop {
        let (depth, squared_acceptance) = if alpha > 1.0 {
            // Kennedy and Pendleton: propose from sqrt(d) exp(-alpha d), a gamma distribution.
            let (exponential, normal): (f64, f64) =
                (stream.sample(Exp1), stream.sample(StandardNormal));
            let depth = (exponential + 0.5 * normal * normal) / alpha;
            (depth, 1.0 - 0.5 * depth)
        } else {
            // Their acceptance vanishes with alpha, where a flat proposal does well.
            let depth = 2.0 * stream.random::<f64>();
            (depth, depth * (2.0 - depth) * (-2.0 * alpha * depth).exp())
        };
        if stream.random::<f64>().powi(2) < squared_acceptance {
            return depth;
        }
    }
}
