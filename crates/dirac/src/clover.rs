//! The term within a site: two Hermitian 6 x 6 blocks, one for each chirality.
//!
//! A block is packed into 18 complex numbers: its real diagonal in pairs, then its lower triangle
//! row by row.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_gauge::GaugeField;
use equigrid_lattice::simd::{LANES, Lanes, Pack, Simd, Window};
use equigrid_lattice::{Axis, Field, Real, Sites, for_lanes, matrix};

use crate::Error;
use crate::coefficients::Entry;
use crate::gamma::{gamma, product};

/// The complex numbers of one packed block.
pub(crate) const BLOCK: usize = 18;

/// The place of entry `(i, j)` with `j < i`.
const fn below(i: usize, j: usize) -> usize {
    3 + i * (i - 1) / 2 + j
}

/// `-csw/2 sum_{mu<nu} gamma_mu gamma_nu F_mu,nu`, packed.
pub(crate) fn build(gauge: &GaugeField, csw: f64) -> Field<f64> {
    let lattice = gauge.lattice();
    let mut packed = Field::zeros(lattice, 2 * BLOCK);
    for (mu, nu) in Axis::ALL.into_iter().flat_map(|mu| Axis::ALL.map(|nu| (mu, nu))) {
        if mu >= nu {
            continue;
        }
        let spin = product(&gamma(mu), &gamma(nu)).map(|row| row.map(|s| -0.5 * csw * s));
        let strength = gauge.field_strength(mu, nu);
        packed.for_each_tile(|tile, packed| {
            let strength = strength.tile(tile);
            for (block, upper) in packed.chunks_exact_mut(BLOCK).zip([0, 2]) {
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
    packed
}

/// `(packed + shift)^-1`, packed. Collective.
pub(crate) fn invert<T: Real>(packed: &Field<T>, shift: f64) -> Result<Field<T>, Error> {
    let lattice = packed.lattice();
    let singular = AtomicBool::new(false);
    let inverse = Field::from_tiles(lattice, Sites::All, 2 * BLOCK, |tile, out| {
        for (block, out) in packed.tile(tile).chunks_exact(BLOCK).zip(out.chunks_exact_mut(BLOCK)) {
            let mut full = unpack(block, T::round_from(shift));
            singular.fetch_or(!matrix::invert_tile(lattice.isa(), 6, &mut full), Relaxed);
            for i in 0..6 {
                let pair = &mut out[i / 2];
                *(if i % 2 == 0 { &mut pair.re } else { &mut pair.im }) = full[7 * i].re;
                (0..i).for_each(|j| out[below(i, j)] = full[6 * i + j]);
            }
        }
    });
    let singular = lattice.on_any_rank(singular.into_inner());
    if singular { Err(Error::SingularClover) } else { Ok(inverse) }
}

fn unpack<T: Real>(block: &[Lanes<T>], shift: T) -> [Lanes<T>; 36] {
    let mut full = [Lanes::ZERO; 36];
    for i in 0..6 {
        let diagonal: [T; LANES] = if i % 2 == 0 { block[i / 2].re } else { block[i / 2].im };
        full[7 * i].re = diagonal.map(|value| value + shift);
        for j in 0..i {
            let entry = block[below(i, j)];
            full[6 * i + j] = entry;
            full[6 * j + i] = Lanes { re: entry.re, im: entry.im.map(|im| -im) };
        }
    }
    full
}

/// `(block + shift) x`, for the six components of one chirality.
#[inline(always)]
pub(crate) fn multiply<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Entry<T>; BLOCK],
    shift: f64,
    x: [Pack<T, S>; 6],
) -> [Pack<T, S>; 6] {
    let shift = at.splat_real(shift);
    let mut out = x;
    for pair in 0..3 {
        let diagonal = block[pair].load(at);
        out[2 * pair] = x[2 * pair] * (diagonal.re + shift);
        out[2 * pair + 1] = x[2 * pair + 1] * (diagonal.im + shift);
    }
    // Written out by rows, because the compiler will not unroll a triangular loop of this size.
    macro_rules! rows {
        ($($i:literal),*) => {$(for j in 0..$i {
            let entry = block[below($i, j)].load(at);
            out[$i] = out[$i].plus(entry, x[j]);
            out[j] = out[j].plus_conj(entry, x[$i]);
        })*};
    }
    rows!(1, 2, 3, 4, 5);
    out
}
