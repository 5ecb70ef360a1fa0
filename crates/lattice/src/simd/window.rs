//! Moving numbers between memory and registers.

use std::marker::PhantomData;
use std::ops::Range;

use equigrid_linear::C64;
use pulp::Simd;

use super::{LANES, Lanes, Pack, Real, RealPack, ShortLanes};
use crate::Axis;

/// The bytes of a cache line.
const LINE: usize = 64;

/// Asks the processor to start loading `data` into its second-level cache. Any address will do.
#[inline(always)]
pub fn prefetch<E>(_data: *const E) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..size_of::<E>() / LINE {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch never faults, and every x86-64 processor has SSE.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(_data.cast::<i8>().wrapping_add(LINE * line)) }
    }
}

/// The lanes of a tile that fill one register.
#[derive(Clone, Copy)]
pub struct Window<T, S> {
    simd: S,
    /// Always below `COUNT`.
    index: usize,
    precision: PhantomData<T>,
}

/// All windows of a tile.
#[derive(Clone, Copy)]
pub struct Windows<T, S> {
    simd: S,
    precision: PhantomData<T>,
}

impl<T: Real, S: Simd> Windows<T, S> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self { simd, precision: PhantomData }
    }

    /// The windows, in order.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Window<T, S>> {
        (0..Window::<T, S>::COUNT).map(move |index| Window::new(self.simd, index))
    }

    /// Only window `index` of [`Isa::windows`](super::Isa::windows).
    #[inline(always)]
    pub fn only(self, index: usize) -> Window<T, S> {
        Window::new(self.simd, index)
    }

    /// Calls `body` on each window, and without a loop if there are two. Before a loop, the compiler
    /// works out every address of a large body, and has to keep them on the stack.
    // Without optimisation no two temporaries share a slot, and all stages of a kernel in one frame
    // would overflow a thread's stack.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn unrolled(self, mut body: impl FnMut(Window<T, S>)) {
        if const { Window::<T, S>::COUNT == 2 && !cfg!(unoptimised) } {
            body(Window::new(self.simd, 0));
            body(Window::new(self.simd, 1));
        } else {
            for at in self.iter() {
                body(at);
            }
        }
    }
}

impl<T: Real, S: Simd> Window<T, S> {
    const WIDTH: usize = size_of::<T::Register<S>>() / size_of::<T>();
    const COUNT: usize = LANES / Self::WIDTH;

    /// Whether the instruction set has 32 registers, and not 16.
    pub const IS_ROOMY: bool = S::REGISTER_COUNT >= 32;

    #[inline(always)]
    fn new(simd: S, index: usize) -> Self {
        Self { simd, index: index % Self::COUNT, precision: PhantomData }
    }

    /// Calls `body` on this window, so that a kernel can take it in place of [`Windows`].
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn unrolled(self, mut body: impl FnMut(Self)) {
        body(self);
    }

    /// This window of `lanes`.
    #[inline(always)]
    pub fn load(self, lanes: &Lanes<T>) -> Pack<T, S> {
        Pack { re: self.load_real(&lanes.re), im: self.load_real(&lanes.im) }
    }

    /// This window of the first `N` of `lanes`.
    #[inline(always)]
    pub fn load_array<const N: usize>(self, lanes: &[Lanes<T>]) -> [Pack<T, S>; N] {
        let lanes = &lanes[..N];
        let mut packs = [self.zero(); N];
        for i in 0..N {
            packs[i] = self.load(&lanes[i]);
        }
        packs
    }

    /// This window of `lanes`, times [`ShortLanes::ONE`].
    #[inline(always)]
    pub fn load_short(self, lanes: &ShortLanes) -> Pack<T, S> {
        let words = &lanes.0[self.lanes()];
        Pack {
            re: self.convert(words, |word| word as f32),
            im: self.convert(words, |word| (word << 16) as f32),
        }
    }

    /// Overwrites this window of `lanes`.
    #[inline(always)]
    pub fn store(self, lanes: &mut Lanes<T>, value: Pack<T, S>) {
        self.store_real(&mut lanes.re, value.re);
        self.store_real(&mut lanes.im, value.im);
    }

    /// Overwrites this window of the first `N` of `lanes`.
    #[inline(always)]
    pub fn store_array<const N: usize>(self, lanes: &mut [Lanes<T>], values: [Pack<T, S>; N]) {
        let lanes = &mut lanes[..N];
        for i in 0..N {
            self.store(&mut lanes[i], values[i]);
        }
    }

    /// Adds to this window of `lanes`.
    #[inline(always)]
    pub fn add_to(self, lanes: &mut Lanes<T>, value: Pack<T, S>) {
        self.store(lanes, self.load(lanes) + value);
    }

    /// Asks the processor to start loading this window's share of `data`. All windows together
    /// cover it. Any address will do.
    #[inline(always)]
    pub fn prefetch<E, const N: usize>(self, data: *const [E; N]) {
        let lines = (size_of::<[E; N]>() / LINE).div_ceil(Self::COUNT);
        for line in lines * self.index..lines * (self.index + 1) {
            prefetch(data.cast::<[u8; LINE]>().wrapping_add(line));
        }
    }

    /// Zero.
    #[inline(always)]
    pub fn zero(self) -> Pack<T, S> {
        self.splat(C64::ZERO)
    }

    /// The same complex number for every site.
    #[inline(always)]
    pub fn splat(self, value: C64) -> Pack<T, S> {
        Pack { re: self.splat_real(value.re), im: self.splat_real(value.im) }
    }

    /// The same real number for every site.
    #[inline(always)]
    pub fn splat_real(self, value: f64) -> RealPack<T, S> {
        RealPack { simd: self.simd, register: T::simd_splat(self.simd, T::round_from(value)) }
    }

    /// The window to load from after a step along `axis` that wraps. Pass what was loaded, or any
    /// site-wise function of it, through [`swap`](Self::swap).
    #[inline(always)]
    pub fn across(self, axis: Axis) -> Self {
        Self::new(self.simd, self.index ^ ((1 << axis as usize) / Self::WIDTH))
    }

    /// Swaps the halves along `axis` that share a register. `axis` should be a constant.
    #[inline(always)]
    pub fn swap(self, axis: Axis, value: Pack<T, S>) -> Pack<T, S> {
        let bit = (1 << axis as usize) % Self::WIDTH;
        Pack { re: Self::swap_real(bit, value.re), im: Self::swap_real(bit, value.im) }
    }

    /// This window's share of swapping the halves along `axis` in place. `axis` should be a constant.
    #[inline(always)]
    pub(crate) fn swap_in_place(self, axis: Axis, tile: &mut [Lanes<T>]) {
        let other = self.across(axis);
        if self.index <= other.index {
            for lanes in tile {
                let (here, there) = (self.load(lanes), other.load(lanes));
                self.store(lanes, self.swap(axis, there));
                other.store(lanes, self.swap(axis, here));
            }
        }
    }

    #[inline(always)]
    fn swap_real(bit: usize, value: RealPack<T, S>) -> RealPack<T, S> {
        let mut out = value;
        let from: &[T] = bytemuck::cast_slice(std::slice::from_ref(&value.register));
        let to: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut out.register));
        for lane in 0..Self::WIDTH {
            to[lane] = from[lane ^ bit];
        }
        out
    }

    /// The lanes of a tile that are in this window.
    #[inline(always)]
    pub(super) fn lanes(self) -> Range<usize> {
        self.index * Self::WIDTH..(self.index + 1) * Self::WIDTH
    }

    /// The `number` of each of this window's `words`.
    #[inline(always)]
    pub(super) fn convert<W: Copy>(self, words: &[W], number: impl Fn(W) -> f32) -> RealPack<T, S> {
        let mut out = self.splat_real(0.0);
        let to: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut out.register));
        for lane in 0..Self::WIDTH {
            to[lane] = T::round_from(f64::from(number(words[lane])));
        }
        out
    }

    #[inline(always)]
    fn load_real(self, reals: &[T; LANES]) -> RealPack<T, S> {
        let registers = reals.as_ptr().cast::<T::Register<S>>();
        // SAFETY: `reals` holds `COUNT` registers, `index` is below that, and registers are `Pod`.
        let register = unsafe { registers.add(self.index).read_unaligned() };
        RealPack { simd: self.simd, register }
    }

    #[inline(always)]
    fn store_real(self, reals: &mut [T; LANES], value: RealPack<T, S>) {
        let registers = reals.as_mut_ptr().cast::<T::Register<S>>();
        // SAFETY: as in `load_real`, and any bits are valid floats.
        unsafe { registers.add(self.index).write_unaligned(value.register) }
    }
}
