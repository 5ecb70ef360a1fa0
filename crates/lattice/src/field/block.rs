//! The products of a block solver, whose arithmetic grows with the square of its vectors.
//!
//! Large fields start at like addresses, and a dozen would evict each other from the cache. So each
//! piece is first copied side by side with those of the other fields.

use std::ops::Range;

use equigrid_linear::{C64, Vector};
use num_complex::Complex;

use super::Field;
use crate::simd::{Lanes, Pack, Simd, Window};
use crate::{Real, for_lanes, parallel};

/// The elements of each field in one copy.
const PIECE: usize = 16;
/// Those that share a buffer and a partial sum.
const RUN: usize = 32 * PIECE;
/// The results that share each load.
const GROUP: usize = 4;

type Piece<T> = [Lanes<T>; PIECE];

/// The pieces of `run`, of which only the last may be short.
fn pieces(run: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    run.clone().step_by(PIECE).map(move |start| start..run.end.min(start + PIECE))
}

fn pack<T: Real>(fields: &[Field<T>], piece: &Range<usize>, into: &mut [Piece<T>]) {
    for (field, copy) in fields.iter().zip(into) {
        copy[..piece.len()].copy_from_slice(&field.data[piece.clone()]);
    }
}

/// Asks for the element of `data` that lies a piece beyond `index`.
#[inline(always)]
fn fetch<T: Real, S: Simd>(at: Window<T, S>, data: &[Lanes<T>], index: usize) {
    at.prefetch(data.as_ptr().wrapping_add(index + PIECE).cast::<[Lanes<T>; 1]>());
}

#[inline(always)]
fn splat<T: Real, S: Simd>(at: Window<T, S>, value: Complex<T>) -> Pack<T, S> {
    Pack { re: at.splat_real(value.re.into()), im: at.splat_real(value.im.into()) }
}

#[inline(never)]
pub(super) fn add_combinations<T: Real>(
    outs: &mut [Field<T>],
    bases: Option<&[Field<T>]>,
    vectors: &[Field<T>],
    factors: &[Vec<C64>],
) {
    let first = &vectors[0];
    let all = outs.iter().chain(bases.into_iter().flatten()).chain(vectors);
    all.for_each(|field| first.assert_shape(field));
    if let ([out], [vector]) = (&mut *outs, vectors) {
        return match bases {
            None => out.axpy(factors[0][0], vector),
            Some(bases) => {
                out.combine(C64::ZERO, &[(C64::ONE, &bases[0]), (factors[0][0], vector)])
            }
        };
    }
    let row = |group: &[Vec<C64>], i: usize| -> [_; GROUP] {
        std::array::from_fn(|j| T::narrow(group.get(j).map_or(C64::ZERO, |column| column[i])))
    };
    let groups = factors.chunks(GROUP);
    let groups = groups.map(|group| Vec::from_iter((0..vectors.len()).map(|i| row(group, i))));
    let (groups, isa) = (Vec::from_iter(groups), first.lattice().isa());

    let outs = Vec::from_iter(outs.iter_mut().map(|out| &mut *out.data));
    parallel::for_runs(0..first.data.len(), outs, 1, RUN, &|run, mut outs| {
        let mut copies = vec![[Lanes::ZERO; PIECE]; vectors.len()];
        for piece in pieces(run.clone()) {
            pack(vectors, &piece, &mut copies);
            for (group, (outs, rows)) in outs.chunks_mut(GROUP).zip(&groups).enumerate() {
                let bases = bases.map(|bases| &bases[group * GROUP..]);
                let ahead = vectors.chunks(GROUP).nth(group).unwrap_or_default();
                for_lanes!(isa, |at: T| for index in piece.clone() {
                    let mut sums = [at.zero(); GROUP];
                    for (copy, row) in copies.iter().zip(rows) {
                        let x = at.load(&copy[(index - piece.start) % PIECE]);
                        for j in 0..GROUP {
                            sums[j] = sums[j].plus(splat(at, row[j]), x);
                        }
                    }
                    for j in 0..GROUP {
                        let Some(out) = outs.get_mut(j) else { break };
                        let base = bases.map_or(&**out, |bases| &bases[j].data[run.start..]);
                        fetch(at, base, index - run.start);
                        let sum = sums[j] + at.load(&base[index - run.start]);
                        at.store(&mut out[index - run.start], sum);
                    }
                    for vector in ahead {
                        fetch(at, &vector.data, index);
                    }
                });
            }
        }
    });
}

#[inline(never)]
pub(super) fn gram<T: Real>(left: &[Field<T>], right: &[Field<T>]) -> Vec<Vec<C64>> {
    let (first, count) = (&left[0], right.len());
    left.iter().chain(right).for_each(|field| first.assert_shape(field));
    if count == 1 {
        return vec![vec![first.dot(&right[0])]];
    }
    // Squares of two by two share their loads.
    let (lattice, side) = (first.lattice(), count.next_multiple_of(2));
    let corners = (0..side).step_by(2).flat_map(|j| (0..=j).step_by(2).map(move |i| (i, j)));
    let (corners, is_square) = (Vec::from_iter(corners), std::ptr::eq(left, right));
    let fields = Vec::from_iter(left.iter().chain(if is_square { &[] } else { right }));

    let mut sums = parallel::sum(0..first.data.len(), RUN, &|run: Range<usize>| {
        let mut copies = vec![[Lanes::ZERO; PIECE]; 2 * side];
        let mut totals = vec![Lanes::ZERO; side * side];
        for piece in pieces(run) {
            pack(left, &piece, &mut copies);
            if !is_square {
                pack(right, &piece, &mut copies[side..]);
            }
            let (lefts, rights) = (&copies[..], &copies[if is_square { 0 } else { side }..]);
            for (turn, &(i, j)) in corners.iter().enumerate() {
                let (lefts, rights) = (&lefts[i..][..2], &rights[j..][..2]);
                let ahead = [0, 1].map(|k| fields.get(turn + k * corners.len()));
                for_lanes!(lattice.isa(), |at: T| {
                    let mut sums = [at.zero(); 4];
                    for index in 0..piece.len().min(PIECE) {
                        for k in 0..4 {
                            let (left, right) = (&lefts[k % 2][index], &rights[k / 2][index]);
                            sums[k] = sums[k].plus_conj(at.load(left), at.load(right));
                        }
                        for k in 0..2 {
                            if let Some(field) = ahead[k] {
                                fetch(at, &field.data, piece.start + index);
                            }
                        }
                    }
                    for k in 0..4 {
                        at.add_to(&mut totals[(j + k / 2) * side + i + k % 2], sums[k]);
                    }
                });
            }
        }
        Vec::from_iter(totals.iter().map(|total| lattice.layout().lane_weight() * total.total()))
    });
    lattice.sum_over_ranks(bytemuck::cast_slice_mut(&mut sums));
    (0..count).map(|j| sums[j * side..][..=j].to_vec()).collect()
}
