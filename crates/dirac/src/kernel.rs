//! A [`Sweep`] on one tile.

use std::any::Any;
use std::marker::PhantomData;

use equigrid_lattice::simd::{Lanes, ShortLanes, Simd, Window, Windows};
use equigrid_lattice::{
    Axis, Direction, Ghosts, Lattice, Neighbour, Real, Tiles, for_lanes, with_windows,
};
use equigrid_linear::C64;

use crate::coefficients::{Coefficients, Entry, outgrows_cache};
use crate::hop::{self, Half, Source};
use crate::site_term::SiteTerm;
use crate::spinor::{HALF, SPINOR};
use crate::sweep::{Form, Sweep};
use crate::within;

/// How the site term multiplies. Its blocks are among the [`Coefficients`].
#[derive(Clone, Copy)]
enum Within {
    Real(f64),
    Complex([C64; 2]),
    Hermitian { shift: f64 },
    General,
}

/// A sweep with its fields looked up once, and not for every tile.
pub(crate) struct Kernel<'a, T> {
    lattice: &'a Lattice,
    x: Tiles<'a, T>,
    components: usize,
    coefficients: Coefficients<'a, T>,
    hops: [bool; 8],
    wanted: &'a (dyn Fn(usize) -> bool + Sync),
    /// The ghosts for each axis that is split between ranks.
    ghosts: [Option<&'a Ghosts<T>>; 4],
    /// The factor of `i y` for each chirality, and `y`.
    twist: Option<([f64; 2], Tiles<'a, T>)>,
    within: Within,
    /// Whether the site term multiplies `x` and not its hops.
    is_sum: bool,
    scale: Option<C64>,
    terms: [Option<(C64, Tiles<'a, T>)>; 2],
    last_tile: usize,
    /// The hardware does not foresee a sweep's many short runs, so prefetching from main memory
    /// gains a third. In cache it costs a twentieth.
    prefetches: bool,
    compiled: Compiled<T>,
}

type Compiled<T> = fn(&Kernel<'_, T>, usize, &mut [Lanes<T>]);

/// [`sweep_tile`] as compiled in this crate. Called directly, this large generic function would be
/// compiled again in every crate that uses the operator.
fn compiled<T: Real>(rounded: bool) -> Compiled<T> {
    #[inline(never)]
    fn both(rounded: bool) -> [&'static dyn Any; 2] {
        let single: &Compiled<f32> = match rounded {
            true => &(sweep_tile::<f32, ShortLanes> as _),
            false => &(sweep_tile::<f32, Lanes<f32>> as _),
        };
        [single, &(sweep_tile::<f64, Lanes<f64>> as Compiled<f64>)]
    }
    *both(rounded).iter().find_map(|kernel| kernel.downcast_ref()).expect("a `Real` is f32 or f64")
}

impl<'a, T: Real> Kernel<'a, T> {
    /// Without `ghosts`, it serves only the tiles that need none.
    pub(crate) fn new(sweep: &Sweep<'a, T>, ghosts: Option<&'a Ghosts<T>>) -> Self {
        let (lattice, site_term) = (sweep.x.lattice(), sweep.form.site_term());
        let blocks = site_term.and_then(SiteTerm::blocks);
        // Rounded links and blocks load too large, which the last factor takes out.
        let excess = sweep.rounded.map_or(0, |_| 1 + i32::from(blocks.is_some()));
        let scale = sweep.scale / ShortLanes::ONE.powi(excess);
        Self {
            lattice,
            x: sweep.x.tiles(),
            components: sweep.x.components(),
            coefficients: Coefficients::new(sweep.links, blocks, sweep.rounded),
            hops: sweep.hops,
            wanted: sweep.wanted,
            ghosts: lattice.split().map(|parts| ghosts.filter(|_| parts > 1)),
            twist: sweep.twist.map(|(mu, y)| ([mu, -mu], y.tiles())),
            within: match site_term {
                None => Within::Real(1.0),
                Some(&SiteTerm::Scalar(value)) if value.im == 0.0 => Within::Real(value.re),
                Some(&SiteTerm::Scalar(value)) => Within::Complex([value, value.conj()]),
                Some(&SiteTerm::Hermitian { shift, .. }) => Within::Hermitian { shift },
                Some(SiteTerm::General(_)) => Within::General,
            },
            is_sum: matches!(sweep.form, Form::Sum(_)),
            scale: Some(scale).filter(|&scale| scale != C64::ONE),
            terms: [0, 1]
                .map(|i| sweep.terms.get(i).map(|&(factor, field)| (factor, field.tiles()))),
            last_tile: lattice.tiles(sweep.sites()).end - 1,
            prefetches: sweep.hops == [true; 8] && outgrows_cache::<T>(lattice),
            compiled: compiled(sweep.rounded.is_some()),
        }
    }

    /// Overwrites `out`, the components of `tile`, if that is wanted.
    pub(crate) fn run(&self, tile: usize, out: &mut [Lanes<T>]) {
        if (self.wanted)(tile) {
            (self.compiled)(self, tile, out);
        }
    }
}

fn sweep_tile<T: Real, E: Entry<T>>(kernel: &Kernel<'_, T>, tile: usize, out: &mut [Lanes<T>]) {
    let (lattice, next) = (kernel.lattice, kernel.last_tile.min(tile + 1));
    let (neighbours, beyond) = (lattice.neighbours(tile), lattice.neighbours(next));
    // All columns but the first find the links and the clover term in cache.
    for (column, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
        with_windows!(lattice.isa(), |windows: T| {
            let entry = PhantomData::<E>;
            let place = Place { kernel, windows, tile, neighbours, next, beyond, column, entry };
            place.add_axis::<0>(out);
            place.add_axis::<1>(out);
            place.add_axis::<2>(out);
            place.add_axis::<3>(out);
            for chirality in 0..2 {
                windows.unrolled(
                    #[inline(always)]
                    |at| place.finish(at, chirality, out),
                );
            }
        });
    }
}

/// One column of one tile.
struct Place<'a, T, S, E> {
    kernel: &'a Kernel<'a, T>,
    windows: Windows<T, S>,
    tile: usize,
    neighbours: &'a [Neighbour; 8],
    /// The tile that this thread will probably take next, and its neighbours.
    next: usize,
    beyond: &'a [Neighbour; 8],
    column: usize,
    entry: PhantomData<E>,
}

impl<'a, T: Real, S: Simd, E: Entry<T>> Place<'a, T, S, E> {
    /// The running `sum` stays in memory: the two hops need nearly all registers.
    #[inline(always)]
    fn add_axis<const AXIS: usize>(&self, sum: &mut [Lanes<T>; SPINOR]) {
        self.windows.unrolled(
            #[inline(always)]
            |at| {
                let axis = const { Axis::ALL[AXIS] };
                let forward = hop::from_ahead(at, axis, &self.source(Direction::forward(axis)));
                if self.kernel.prefetches && self.column == 0 {
                    E::prefetch(&self.kernel.coefficients, at, axis, self.next, self.beyond);
                }
                let backward = hop::from_behind(at, axis, &self.source(Direction::backward(axis)));
                if self.kernel.prefetches {
                    self.prefetch_spinors(at, AXIS, sum);
                }
                hop::store_axis(at, axis, [forward, backward], AXIS == 0, sum);
            },
        );
    }

    /// One `spin` of the next tile's spinors. Its neighbours along x and y are still in cache.
    #[inline(always)]
    fn prefetch_spinors(&self, at: Window<T, S>, spin: usize, out: &[Lanes<T>; SPINOR]) {
        let (x, first) = (self.kernel.x, self.column * SPINOR + 3 * spin);
        for neighbour in &self.beyond[Direction::forward(Axis::Z).index()..] {
            at.prefetch(x.part::<3>(neighbour.tile(), first));
        }
        let next_out = out.as_ptr().wrapping_add(self.kernel.components + 3 * spin);
        at.prefetch(next_out.cast::<[Lanes<T>; 3]>());
        for (_, term) in self.kernel.terms.iter().flatten() {
            at.prefetch(term.part::<3>(self.next, first));
        }
    }

    #[inline(always)]
    fn source(&self, direction: Direction) -> Source<'a, T, E> {
        let (kernel, axis, neighbour) = (self.kernel, direction.axis(), self.neighbours[direction]);
        if !kernel.hops[direction] {
            return Source::None;
        }
        let link = E::link(&kernel.coefficients, self.tile, direction, neighbour);
        let wraps = neighbour.wraps();
        if wraps && let Some(ghosts) = kernel.ghosts[axis] {
            let half = &ghosts.get(direction, neighbour).as_chunks().0[self.column];
            return Source::Far { half, link };
        }
        Source::Near { spinor: kernel.x.part(neighbour.tile(), self.column * SPINOR), link, wraps }
    }

    /// Takes one chirality of the hops in `out` through the site term and the linear combination.
    #[inline(always)]
    fn finish(&self, at: Window<T, S>, chirality: usize, out: &mut [Lanes<T>; SPINOR]) {
        let (kernel, first) = (self.kernel, self.column * SPINOR + chirality * HALF);
        let out: &mut [_; HALF] = &mut out.as_chunks_mut().0[chirality];
        if let Some((mu, y)) = &kernel.twist {
            within::add_twist(at, E::ONE * mu[chirality], y.part(self.tile, first), out);
        }
        let operand = if kernel.is_sum { kernel.x.part(self.tile, first) } else { &*out };
        let mut value = self.times_site_term(at, chirality, at.load_array(operand));
        if kernel.is_sum {
            for i in 0..HALF {
                value[i] = value[i] + at.load(&out[i]);
            }
        }
        if let Some(scale) = kernel.scale {
            for i in 0..HALF {
                value[i] = at.splat(scale) * value[i];
            }
        }
        for index in 0..2 {
            let Some((factor, field)) = kernel.terms[index] else { break };
            let term = field.part::<HALF>(self.tile, first);
            for i in 0..HALF {
                value[i] = value[i].plus(at.splat(factor), at.load(&term[i]));
            }
        }
        at.store_array(out, value);
    }

    #[inline(always)]
    fn times_site_term(&self, at: Window<T, S>, chirality: usize, mut x: Half<T, S>) -> Half<T, S> {
        let (all, tile) = (&self.kernel.coefficients, self.tile);
        match &self.kernel.within {
            Within::Hermitian { shift } => {
                x = within::hermitian(at, E::block(all, tile, chirality), E::ONE * shift, x);
            }
            Within::General => x = within::general(at, E::block(all, tile, chirality), x),
            Within::Real(factor) => {
                for i in 0..HALF {
                    x[i] = x[i] * at.splat_real(*factor);
                }
            }
            Within::Complex(factors) => {
                for i in 0..HALF {
                    x[i] = x[i] * at.splat(factors[chirality]);
                }
            }
        }
        x
    }
}

/// What a hop from `direction` needs of `tile`, for another rank.
pub(crate) fn ghost_tile<T: Real>(
    sweep: &Sweep<'_, T>,
    direction: Direction,
    tile: usize,
    out: &mut [Lanes<T>],
) {
    let (axis, spinors) = (direction.axis(), sweep.x.tile(tile).as_chunks().0);
    let link = sweep.links[axis].tiles().part(tile, 0);
    for (spinor, out) in spinors.iter().zip(out.chunks_exact_mut(HALF)) {
        for_lanes!(sweep.x.lattice().isa(), |at: T| {
            at.store_array(out, hop::ghost(at, axis, direction.is_forward(), spinor, link));
        });
    }
}
