//! Fields as vectors.

use std::ops::Range;

use equigrid_linear::{C64, Error, Flat, Narrow, Vector};

use super::{Field, block};
use crate::simd::{LANES, Lanes, Simd, Window};
use crate::{Isa, Real, for_lanes, parallel};

/// Elements in one piece of work. A piece of the result stays in the first-level cache while the
/// terms stream by, and a partial sum in f32 stays accurate.
const PIECE: usize = 96;

/// The same where several results share their terms, which then stay in the second-level cache.
const SHARED_PIECE: usize = 32;

/// Inner products that share one pass over memory.
const DOTS_PER_PASS: usize = 16;

impl<T: Real> Field<T> {
    #[track_caller]
    pub(super) fn assert_shape<U: Real>(&self, other: &Field<U>) {
        if let Err(error) = other.check(self.lattice(), self.sites, self.components) {
            panic!("arithmetic on unlike fields: {error}");
        }
    }
}

impl<T: Real> Vector for Field<T> {
    fn zeros_like(&self) -> Self {
        Self::zeros_on(self.lattice(), self.sites, self.components)
    }

    fn scratch_like(&self) -> Self {
        Self::scratch(self.lattice(), self.sites, self.components)
    }

    fn check_shape(&self, other: &Self) -> Result<(), Error> {
        Ok(other.check(self.lattice(), self.sites, self.components)?)
    }

    #[inline(never)]
    fn combine(&mut self, own: C64, terms: &[(C64, &Self)]) {
        terms.iter().for_each(|(_, x)| self.assert_shape(x));
        let isa = self.lattice().isa();
        parallel::for_runs(0..self.data.len(), &mut *self.data, 1, PIECE, &|piece, out| {
            let term = |i: usize| (terms[i].0, &terms[i].1.data[piece.clone()]);
            accumulate_all(isa, out, own, terms.len(), &term, piece.len());
        });
    }

    fn combinations(vectors: &[Self], factors: &[Vec<C64>]) -> Vec<Self> {
        let (first, isa) = (&vectors[0], vectors[0].lattice().isa());
        vectors.iter().for_each(|x| first.assert_shape(x));
        let mut sums: Vec<_> = factors.iter().map(|_| first.scratch_like()).collect();
        let outs: Vec<_> = sums.iter_mut().map(|sum| &mut *sum.data).collect();
        parallel::for_runs(0..first.data.len(), outs, 1, SHARED_PIECE, &|piece, outs| {
            for (index, (out, factors)) in outs.into_iter().zip(factors).enumerate() {
                let term = |i: usize| (factors[i], &vectors[i].data[piece.clone()]);
                let (count, lead) = (factors.len().min(vectors.len()), usize::from(index == 0));
                accumulate_all(isa, out, C64::ZERO, count, &term, lead * piece.len());
            }
        });
        sums
    }

    fn add_combinations(
        outs: &mut [Self],
        bases: Option<&[Self]>,
        vectors: &[Self],
        factors: &[Vec<C64>],
    ) {
        block::add_combinations(outs, bases, vectors, factors);
    }

    fn gram(left: &[Self], right: &[Self]) -> Vec<Vec<C64>> {
        block::gram(left, right)
    }

    fn dot(&self, other: &Self) -> C64 {
        let mut out = [C64::ZERO];
        Self::dots(&[(self, other)], &mut out);
        out[0]
    }

    #[inline(never)]
    fn dots(pairs: &[(&Self, &Self)], out: &mut [C64]) {
        let Some(&(first, _)) = pairs.first() else { return };
        for (left, right) in pairs {
            first.assert_shape(left);
            first.assert_shape(right);
        }
        let lattice = first.lattice();
        let out = &mut out[..pairs.len()];
        for (pairs, out) in pairs.chunks(DOTS_PER_PASS).zip(out.chunks_mut(DOTS_PER_PASS)) {
            let sums = parallel::sum(0..first.data.len(), PIECE, &|piece: Range<usize>| {
                let mut sums = [C64::ZERO; DOTS_PER_PASS];
                for ((left, right), sum) in pairs.iter().zip(&mut sums) {
                    *sum =
                        dot(lattice.isa(), &left.data[piece.clone()], &right.data[piece.clone()]);
                }
                sums
            });
            let weight = lattice.layout().lane_weight();
            out.iter_mut().zip(sums).for_each(|(out, sum)| *out = weight * sum);
        }
        lattice.sum_over_ranks(bytemuck::cast_slice_mut(out));
    }
}

/// Asks for what lies `lead` elements on. With several fields taking turns, the hardware would lose
/// track at the end of each piece.
#[inline(always)]
fn fetch<T: Real, S: Simd>(at: Window<T, S>, element: &Lanes<T>, lead: usize) {
    at.prefetch(std::ptr::from_ref(std::array::from_ref(element)).wrapping_add(lead));
}

/// [`accumulate`] for any `count` of terms.
fn accumulate_all<'a, T: Real>(
    isa: Isa,
    out: &mut [Lanes<T>],
    mut own: C64,
    count: usize,
    term: &dyn Fn(usize) -> (C64, &'a [Lanes<T>]),
    lead: usize,
) {
    for first in (0..count.max(1)).step_by(3) {
        match count - first {
            0 => accumulate(isa, out, own, [], lead),
            1 => accumulate(isa, out, own, [term(first)], lead),
            2 => accumulate(isa, out, own, [term(first), term(first + 1)], lead),
            _ => accumulate(isa, out, own, [first, first + 1, first + 2].map(term), lead),
        }
        own = C64::ONE;
    }
}

/// `out <- own * out + sum of a * x`.
fn accumulate<T: Real, const N: usize>(
    isa: Isa,
    out: &mut [Lanes<T>],
    own: C64,
    terms: [(C64, &[Lanes<T>]); N],
    lead: usize,
) {
    for_lanes!(isa, |at: T| {
        let (out, terms, overwrite) = (&mut *out, terms, own == C64::ZERO);
        let own = at.splat(own);
        let mut factors = [own; N];
        for k in 0..N {
            factors[k] = at.splat(terms[k].0);
        }
        for i in 0..out.len() {
            let mut sum = if overwrite { at.zero() } else { own * at.load(&out[i]) };
            for k in 0..N {
                fetch(at, &terms[k].1[i], lead);
                sum = sum.plus(factors[k], at.load(&terms[k].1[i]));
            }
            at.store(&mut out[i], sum);
        }
    });
}

fn dot<T: Real>(isa: Isa, left: &[Lanes<T>], right: &[Lanes<T>]) -> C64 {
    let mut total = Lanes::ZERO;
    for_lanes!(isa, |at: T| {
        // Two sums hide the latency of the multiply-adds.
        let (mut even, mut odd) = (at.zero(), at.zero());
        let right = &right[..left.len()];
        for i in 0..left.len() {
            fetch(at, &left[i], left.len());
            (even, odd) = (odd, even.plus_conj(at.load(&left[i]), at.load(&right[i])));
        }
        at.store(&mut total, even + odd);
    });
    total.total()
}

impl Narrow for Field<f64> {
    type Single = Field<f32>;

    fn narrowed(&self, scale: f64) -> Field<f32> {
        Field::from_tiles(self.lattice(), self.sites, self.components, |tile, out| {
            for (out, x) in out.iter_mut().zip(self.tile(tile)) {
                (0..LANES).for_each(|lane| out.set(lane, f32::narrow(scale * x.get(lane))));
            }
        })
    }

    fn add_widened(&mut self, scale: f64, x: &Field<f32>) {
        self.assert_shape(x);
        self.for_each_tile(|tile, out| {
            for (out, x) in out.iter_mut().zip(x.tile(tile)) {
                (0..LANES).for_each(|l| out.set(l, out.get(l) + scale * f32::widen(x.get(l))));
            }
        });
    }
}

impl<T: Real> Flat for Field<T> {
    type Real = T;

    fn reals(&self) -> &[T] {
        bytemuck::cast_slice(&self.data)
    }

    fn reals_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.data)
    }
}
