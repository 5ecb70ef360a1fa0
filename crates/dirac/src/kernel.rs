//! A [`Sweep`] on one tile.

use std::any::Any;

use equigrid_lattice::simd::{Lanes, Load, RoughLanes, Simd, Store, Window};
use equigrid_lattice::{
    Axis, Direction, Ghosts, Lattice, Neighbour, Real, Tiles, for_lanes, with_windows,
};
use equigrid_linear::C64;

use crate::coefficients::{Coefficients, Entry, Local};
use crate::hop::{Hops, Source};
use crate::lead::{Lead, Leads};
use crate::links::HOP;
use crate::spinor::{HALF, SPINOR};
use crate::sweep::{Finish, Form, Sweep};
use crate::within::{self, Within};

/// A sweep with its fields looked up once, and not for every tile.
pub(crate) struct Kernel<'a, T> {
    lattice: &'a Lattice,
    x: Tiles<'a, T>,
    own: Tiles<'a, T>,
    coefficients: Coefficients<'a, T>,
    hops: [bool; 8],
    wanted: &'a (dyn Fn(usize) -> bool + Sync),
    /// The ghosts for each axis that is split between ranks.
    ghosts: [Option<&'a Ghosts<T>>; 4],
    /// The factor of `i y` for each chirality, and `y`.
    twist: Option<([f64; 2], Tiles<'a, T>)>,
    within: Within,
    /// Whether the site term multiplies `own` and not the hops.
    is_sum: bool,
    /// For each chirality.
    scales: [C64; 2],
    terms: [Option<(C64, Tiles<'a, T>)>; 2],
    leads: Leads,
    compiled: Compiled<T>,
    finish: Finish<'a, T>,
}

type Compiled<T> = fn(&Kernel<'_, T>, usize, &mut [Lanes<T>]);

/// [`sweep_tile`] as compiled in this crate. Called directly, this large generic function would be
/// compiled again in every crate that uses the operator.
fn compiled<T: Real>(is_rough: bool) -> Compiled<T> {
    #[inline(never)]
    fn both(is_rough: bool) -> [&'static dyn Any; 2] {
        let single: &Compiled<f32> = match is_rough {
            true => &(sweep_tile::<f32, RoughLanes> as _),
            false => &(sweep_tile::<f32, Lanes<f32>> as _),
        };
        [single, &(sweep_tile::<f64, Lanes<f64>> as Compiled<f64>)]
    }
    *both(is_rough).iter().find_map(|kernel| kernel.downcast_ref()).expect("a `Real` is f32 or f64")
}

impl<'a, T: Real> Kernel<'a, T> {
    /// Without `ghosts`, it serves only the tiles that need none.
    pub(crate) fn new(sweep: &Sweep<'a, T>, ghosts: Option<&'a Ghosts<T>>) -> Self {
        let (lattice, site_term) = (sweep.x.lattice(), sweep.form.site_term());
        let blocks = site_term.and_then(|term| term.blocks());
        // The hops are summed without their factor, and one last scale makes up for that unless the
        // site term is added.
        let is_sum = matches!(sweep.form, Form::Sum(_));
        let scale = if is_sum { sweep.scale } else { HOP * sweep.scale };
        Self {
            lattice,
            x: sweep.x.tiles(),
            own: sweep.own.tiles(),
            coefficients: Coefficients::new(sweep.links, blocks, sweep.rounded),
            hops: sweep.hops,
            wanted: sweep.wanted,
            ghosts: lattice.split().map(|parts| ghosts.filter(|_| parts > 1)),
            twist: sweep.twist.map(|(mu, y)| ([mu / HOP, -mu / HOP], y.tiles())),
            within: Within::new(site_term),
            is_sum,
            scales: [scale, if sweep.flips { -scale } else { scale }],
            terms: [0, 1]
                .map(|i| sweep.terms.get(i).map(|&(factor, field)| (factor, field.tiles()))),
            leads: Leads::new(sweep),
            compiled: compiled(sweep.rounded.is_some()),
            finish: sweep.finish,
        }
    }

    /// Overwrites `out`, the components of `tile`, if that is wanted.
    pub(crate) fn run(&self, tile: usize, out: &mut [Lanes<T>]) {
        if (self.wanted)(tile) {
            (self.compiled)(self, tile, out);
            self.finish.inspect(|finish| finish(tile, out));
        }
    }
}

/// `X` holds the coefficients and the spinors.
fn sweep_tile<T: Real, X: Entry<T>>(kernel: &Kernel<'_, T>, tile: usize, out: &mut [Lanes<T>]) {
    let out = bytemuck::cast_slice_mut::<_, X>(out).as_chunks_mut::<SPINOR>().0;
    let place = Place::<T, X>::new(kernel, tile);
    let mut sum = [Lanes::ZERO; SPINOR];
    // All columns but the first find the links and the clover term in cache.
    for (column, out) in out.iter_mut().enumerate() {
        // Takes the windows of `$on` through one stage after the other.
        macro_rules! stages {
            ($on:ident) => {{
                stages!($on: 0, 1, 2, 3);
                for chirality in 0..2 {
                    $on.unrolled(
                        #[inline(always)]
                        |at| place.finish(at, column, chirality, &mut sum, out),
                    );
                }
            }};
            ($on:ident: $($axis:literal),*) => {$($on.unrolled(#[inline(always)] |at| {
                place.add_axis::<_, $axis>(at, column, &mut sum);
            });)*};
        }
        // Windows share cache lines, so each stage serves them all. In 16 bits a whole tile fits the
        // first-level cache, and one window at a time halves the code that has to be decoded.
        if X::IS_ROUGH {
            for index in 0..kernel.lattice.isa().windows::<T>() {
                with_windows!(kernel.lattice.isa(), |windows: T| {
                    let one = windows.only(index);
                    stages!(one);
                });
            }
        } else {
            with_windows!(kernel.lattice.isa(), |windows: T| stages!(windows));
        }
    }
}

/// The columns of `field` on `tile`.
#[inline(always)]
fn spinors<T: Real, X: Load<T>>(field: Tiles<'_, T>, tile: usize) -> &[[X; SPINOR]] {
    bytemuck::cast_slice(field.get(tile)).as_chunks().0
}

/// What the columns of one tile share.
struct Place<'a, T, X> {
    kernel: &'a Kernel<'a, T>,
    tile: usize,
    here: Local<'a, X>,
    neighbours: &'a [Neighbour; 8],
    spinors: [&'a [[X; SPINOR]]; 8],
}

impl<'a, T: Real, X: Entry<T>> Place<'a, T, X> {
    #[inline(always)]
    fn new(kernel: &'a Kernel<'a, T>, tile: usize) -> Self {
        let (neighbours, mut around) = (kernel.lattice.neighbours(tile), [&[][..]; 8]);
        for direction in Direction::ALL {
            if X::IS_ROUGH || kernel.hops[direction] {
                around[direction] = spinors(kernel.x, neighbours[direction].tile());
            }
        }
        Self { kernel, tile, here: X::of(&kernel.coefficients, tile), neighbours, spinors: around }
    }

    /// The running `sum` stays in memory: the two hops need nearly all registers.
    #[inline(always)]
    fn add_axis<S: Simd, const AXIS: usize>(
        &self,
        at: Window<T, S>,
        column: usize,
        sum: &mut [Lanes<T>; SPINOR],
    ) {
        let axis = const { Axis::ALL[AXIS] };
        let ahead = &self.source(Direction::forward(axis), column);
        let behind = &self.source(Direction::backward(axis), column);
        macro_rules! add {
            ($count:expr, $first:expr) => {
                let hops = Hops::<_, _, { $count }> { at, axis, first: $first };
                hops.store([hops.ahead(ahead), hops.behind(behind)], sum);
            };
        }
        if const { Window::<T, S>::IS_ROOMY } {
            add!(HALF, 0);
        } else {
            add!(3, 0);
            add!(3, 3);
        }
    }

    #[inline(always)]
    fn source(&self, direction: Direction, column: usize) -> Source<'a, X> {
        let (kernel, neighbour) = (self.kernel, self.neighbours[direction]);
        if !X::IS_ROUGH && !kernel.hops[direction] {
            return Source::None;
        }
        let (link, wraps) = (self.here.links[direction], neighbour.wraps());
        if wraps && let Some(ghosts) = kernel.ghosts[direction.axis()] {
            let halves = bytemuck::cast_slice(ghosts.get(direction, neighbour)).as_chunks().0;
            return Source::Far { half: &halves[column], link };
        }
        let lead = kernel.leads.of_hop(direction, column);
        Source::Near { spinor: &self.spinors[direction][column], link, wraps, lead }
    }

    /// Takes one chirality of the hops in `sum` through the site term and the linear combination.
    #[inline(always)]
    fn finish<S: Simd>(
        &self,
        at: Window<T, S>,
        column: usize,
        chirality: usize,
        sum: &mut [Lanes<T>; SPINOR],
        out: &mut [X; SPINOR],
    ) {
        let (kernel, is_sum) = (self.kernel, !X::IS_ROUGH && self.kernel.is_sum);
        let half = |field| &spinors::<T, X>(field, self.tile)[column].as_chunks().0[chirality];
        let sum: &mut [_; HALF] = &mut sum.as_chunks_mut().0[chirality];
        if let Some((mu, y)) = kernel.twist {
            within::add_twist(at, mu[chirality], half(y), sum);
        }
        let out: &mut [_; HALF] = &mut out.as_chunks_mut().0[chirality];
        let lead = kernel.leads.of_site_term(chirality, column);
        lead.fetch_block(at, self.here.blocks, chirality);
        let first = SPINOR * column + HALF * chirality;
        let operand = if is_sum { kernel.own.part(self.tile, first) } else { &*sum };
        let mut value = kernel.within.times(at, self.here.blocks, chirality, operand);
        if is_sum {
            let factor = at.splat_real(HOP);
            for i in 0..HALF {
                value[i] = value[i].plus_scaled(factor, at.load(&sum[i]));
            }
        }
        lead.fetch_spinor(at, out);
        let scale = kernel.scales[chirality];
        if scale.im != 0.0 {
            for i in 0..HALF {
                value[i] = at.splat(scale) * value[i];
            }
        } else {
            for i in 0..HALF {
                value[i] = value[i] * at.splat_real(scale.re);
            }
        }
        for index in 0..2 {
            let Some((factor, field)) = kernel.terms[index] else { break };
            let term: &[_; HALF] = half(field);
            lead.fetch_spinor(at, term);
            for i in 0..HALF {
                value[i] = value[i].plus(at.splat(factor), term[i].load(at));
            }
        }
        for i in 0..HALF {
            out[i].store(at, value[i]);
        }
    }
}

/// What a hop from `direction` needs of `tile`, for another rank. `X` holds the spinors.
pub(crate) fn ghost_tile<T: Real, X: Store<T>>(
    sweep: &Sweep<'_, T>,
    direction: Direction,
    tile: usize,
    out: &mut [Lanes<T>],
) {
    let (axis, spinors) = (direction.axis(), spinors::<T, X>(sweep.x.tiles(), tile));
    let link = sweep.links.along(axis).tiles().part(tile, 0);
    let halves = bytemuck::cast_slice_mut::<_, X>(out).as_chunks_mut::<HALF>().0;
    for (spinor, out) in spinors.iter().zip(halves) {
        for_lanes!(sweep.x.lattice().isa(), |at: T| {
            let hops = Hops::<_, _, HALF> { at, axis, first: 0 };
            let half = hops.ghost(direction.is_forward(), spinor, link, Lead::NONE);
            for i in 0..HALF {
                out[i].store(at, half[i]);
            }
        });
    }
}
