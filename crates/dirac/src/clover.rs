//! The clover term: two packed Hermitian blocks on each site, one for each chirality.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_gauge::{GaugeField, Gradient};
use equigrid_lattice::simd::{LANES, Lanes, Pack};
use equigrid_lattice::{Axis, Field, Lattice, Sites, for_lanes};
use equigrid_linear::C64;

use crate::action::Action;
use crate::block::{self, PACKED, below};
use crate::error::Error;
use crate::gamma::{SpinMatrix, gamma, product};

/// Each plane `mu < nu` that has a clover term, with its factor `-1/2 c_mu,nu gamma_mu gamma_nu`.
fn planes(action: &Action) -> impl Iterator<Item = ((Axis, Axis), SpinMatrix)> {
    let pairs = Axis::ALL.into_iter().flat_map(|mu| Axis::ALL.map(|nu| (mu, nu)));
    pairs.filter(|&(mu, nu)| mu < nu && action.clover_coefficient(nu) != 0.0).map(|(mu, nu)| {
        let factor = -0.5 * action.clover_coefficient(nu);
        ((mu, nu), product(&gamma(mu), &gamma(nu)).map(|row| row.map(|s| factor * s)))
    })
}

/// `C = -1/2 sum_{mu<nu} c_mu,nu gamma_mu gamma_nu F_mu,nu`, which is zero on idle slices.
pub(crate) fn build(gauge: &GaugeField, action: &Action) -> Field<f64> {
    let lattice = gauge.lattice();
    let mut packed = Field::zeros(lattice, 2 * PACKED);
    for ((mu, nu), spin) in planes(action) {
        let strength = gauge.field_strength(mu, nu);
        packed.for_each_tile(|tile, packed| {
            let strength = strength.tile(tile);
            for (block, upper) in packed.chunks_exact_mut(PACKED).zip([0, 2]) {
                for_lanes!(lattice.isa(), |at: f64| for i in 0..6 {
                    for j in 0..=i {
                        let entry = at.splat(spin[upper + i / 3][upper + j / 3])
                            * at.load(&strength[i % 3 * 3 + j % 3]);
                        let (re, zero) = (entry.re, at.zero().re);
                        match (i == j, i % 2) {
                            (false, _) => at.add_to(&mut block[below(i, j)], entry),
                            (true, 0) => at.add_to(&mut block[i / 2], Pack { re, im: zero }),
                            (true, _) => at.add_to(&mut block[i / 2], Pack { re: zero, im: re }),
                        }
                    }
                });
            }
        });
    }
    packed.clear_slices(Axis::T, &action.idle_slices(lattice));
    packed
}

/// Adds to `gradient` that of `Tr weights C`, for packed `weights`. Collective.
pub(crate) fn add_gradient(
    gauge: &GaugeField,
    action: &Action,
    mut weights: Field<f64>,
    gradient: &mut Gradient,
) -> Result<(), Error> {
    let lattice = gauge.lattice();
    weights.clear_slices(Axis::T, &action.idle_slices(lattice));
    for (plane, spin) in planes(action) {
        let traced = Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
            out.fill(Lanes::ZERO);
            for (packed, upper) in weights.tile(tile).chunks_exact(PACKED).zip([0, 2]) {
                let full = block::unpack(packed, C64::ZERO);
                let spins = [(0, 0), (0, 1), (1, 0), (1, 1)]
                    .map(|(s, t)| (s, t, -spin[upper + t][upper + s]));
                for (s, t, factor) in spins.into_iter().filter(|entry| entry.2 != C64::ZERO) {
                    for_lanes!(lattice.isa(), |at: f64| for i in 0..9 {
                        let entry = at.load(&full[6 * (3 * s + i / 3) + 3 * t + i % 3]);
                        at.add_to(&mut out[i], at.splat(factor) * entry);
                    });
                }
            }
        });
        gradient.add_field_strength(gauge, plane, &traced)?;
    }
    Ok(())
}

/// Adds `cF - 1` beside the idle slices of an open lattice.
pub(crate) fn add_boundary_term(packed: &mut Field<f64>, action: &Action) {
    if action.cf == 1.0 {
        return;
    }
    let lattice = packed.lattice().clone();
    packed.for_each_tile(|tile, packed| {
        let term = boundary_term(&lattice, tile, action);
        for pair in packed.chunks_exact_mut(PACKED).flat_map(|block| &mut block[..3]) {
            for lane in 0..LANES {
                pair.set(lane, pair.get(lane) + C64::new(term[lane], term[lane]));
            }
        }
    });
}

/// `(M + boundary term) exp(C / M) - M`, where `M` is the action's diagonal. Collective.
pub(crate) fn exponentiate(clover: &Field<f64>, action: &Action) -> Result<Field<f64>, Error> {
    // Physical exponents are below 2. This keeps squares finite in f32.
    const LARGEST_NORM: f64 = 20.0;
    let (lattice, diagonal) = (clover.lattice(), action.diagonal());
    let too_large = AtomicBool::new(false);
    let blocks = Field::from_tiles(lattice, Sites::All, 2 * PACKED, |tile, out| {
        let factor = exponential_factor(lattice, tile, action);
        for (packed, out) in
            clover.tile(tile).chunks_exact(PACKED).zip(out.chunks_exact_mut(PACKED))
        {
            let full = block::unpack(packed, C64::ZERO);
            let norm = block::largest_norm(&full) / diagonal;
            if norm > LARGEST_NORM {
                return too_large.store(true, Relaxed);
            }
            block::pack(&block::exponential(lattice.isa(), diagonal.recip(), &full, norm), out);
            for_lanes!(lattice.isa(), |at: f64| for i in 0..PACKED {
                let shift = if i < 3 { C64::new(diagonal, diagonal) } else { C64::ZERO };
                let entry = at.load(&out[i]) * at.load(&factor).re - at.splat(shift);
                at.store(&mut out[i], entry);
            });
        }
    });
    if lattice.on_any_rank(too_large.into_inner()) {
        Err(Error::Exponent { diagonal })
    } else {
        Ok(blocks)
    }
}

/// Takes the `weights` of `Tr weights d(blocks)` to those of `d(clover)`, where the blocks are that
/// [exponentiated](exponentiate).
pub(crate) fn undo_exponential(clover: &Field<f64>, action: &Action, weights: &mut Field<f64>) {
    let (lattice, diagonal) = (clover.lattice(), action.diagonal());
    weights.for_each_tile(|tile, weights| {
        let factor = exponential_factor(lattice, tile, action);
        for (packed, out) in
            clover.tile(tile).chunks_exact(PACKED).zip(weights.chunks_exact_mut(PACKED))
        {
            let [full, along] = [packed, out].map(|packed| block::unpack(packed, C64::ZERO));
            let norm = block::largest_norm(&full) / diagonal;
            // At a Hermitian matrix, the derivative of the exponential is its own adjoint.
            block::pack(
                &block::exponential_slope(lattice.isa(), diagonal.recip(), [&full, &along], norm),
                out,
            );
            for_lanes!(lattice.isa(), |at: f64| for entry in out.iter_mut() {
                at.store(entry, at.load(entry) * at.load(&factor).re);
            });
        }
    });
}

/// `M + boundary term` on `tile`.
fn exponential_factor(lattice: &Lattice, tile: usize, action: &Action) -> Lanes<f64> {
    let re = boundary_term(lattice, tile, action).map(|term| action.diagonal() + term);
    Lanes { re, ..Lanes::ZERO }
}

/// `cF - 1` in the lanes of `tile` that lie on the slices 1 and T - 2, and zero in the others.
fn boundary_term(lattice: &Lattice, tile: usize, action: &Action) -> [f64; LANES] {
    let times = lattice.dims()[Axis::T];
    std::array::from_fn(|lane| match lattice.site(tile, lane)[Axis::T] {
        time if time == 1 || time + 2 == times => action.cf - 1.0,
        _ => 0.0,
    })
}
