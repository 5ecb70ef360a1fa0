//! A [`Sweep`] on one tile.
//!
//! `1 ± gamma_mu` has rank two. So a hop projects its neighbour to two spins, multiplies only those
//! by the link, and rebuilds the other two by a phase.

use std::any::Any;

use equigrid_lattice::simd::{Lanes, Pack, Simd, Window};
use equigrid_lattice::{Direction, Ghosts, Neighbour, Real, for_lanes};
use equigrid_linear::C64;

use crate::gamma::UPPER_ROWS;
use crate::sweep::{Form, SiteTerm, Sweep};
use crate::{SPINOR, clover};

const HALF: usize = SPINOR / 2;

/// Two spins of three colours.
type Half<T, S> = [Pack<T, S>; HALF];

/// The upper and the lower two spins.
type Spinor<T, S> = [Half<T, S>; 2];

type Kernel<T> = fn(&Sweep<'_, T>, Option<&Ghosts<T>>, usize, &mut [Lanes<T>]);

/// [`sweep_tile`] as compiled in this crate. Called directly, this large generic function would be
/// compiled again in every crate that uses the operator.
pub(crate) fn compiled<T: Real>() -> Kernel<T> {
    #[inline(never)]
    fn both() -> [&'static dyn Any; 2] {
        [&(sweep_tile::<f32> as Kernel<f32>), &(sweep_tile::<f64> as Kernel<f64>)]
    }
    *both().iter().find_map(|kernel| kernel.downcast_ref()).expect("a `Real` is f32 or f64")
}

/// What the hops onto one column of one tile read.
struct Stencil<'a, T> {
    sweep: &'a Sweep<'a, T>,
    ghosts: Option<&'a Ghosts<T>>,
    links: &'a [Lanes<T>],
    neighbours: &'a [Neighbour; 8],
    column: usize,
}

fn sweep_tile<T: Real>(
    sweep: &Sweep<'_, T>,
    ghosts: Option<&Ghosts<T>>,
    tile: usize,
    out: &mut [Lanes<T>],
) {
    let lattice = sweep.x.lattice();
    let (links, neighbours) = (sweep.links.tile(tile), lattice.neighbours(tile));
    // All columns but the first find the links and the clover term in cache.
    for (column, out) in out.chunks_exact_mut(SPINOR).enumerate() {
        let stencil = Stencil { sweep, ghosts, links, neighbours, column };
        for_lanes!(lattice.isa(), |at: T| {
            let mut sum = [[at.zero(); HALF]; 2];
            stencil.add_hop::<_, 0>(at, &mut sum);
            stencil.add_hop::<_, 1>(at, &mut sum);
            stencil.add_hop::<_, 2>(at, &mut sum);
            stencil.add_hop::<_, 3>(at, &mut sum);
            stencil.add_hop::<_, 4>(at, &mut sum);
            stencil.add_hop::<_, 5>(at, &mut sum);
            stencil.add_hop::<_, 6>(at, &mut sum);
            stencil.add_hop::<_, 7>(at, &mut sum);
            stencil.finish(at, tile, 0, sum[0], out);
            stencil.finish(at, tile, 1, sum[1], out);
        });
    }
}

impl<T: Real> Stencil<'_, T> {
    /// Adds the hop whose projector is that of direction number `PROJECTOR` in `D`.
    #[inline(always)]
    fn add_hop<S: Simd, const PROJECTOR: usize>(&self, at: Window<T, S>, sum: &mut Spinor<T, S>) {
        let projector = const { Direction::ALL[PROJECTOR] };
        let direction = if self.sweep.adjoint { projector.opposite() } else { projector };
        if !self.sweep.hops[direction] {
            return;
        }
        let (x, axis, neighbour) = (self.sweep.x, projector.axis(), self.neighbours[direction]);
        let half = match self.ghosts {
            Some(ghosts) if neighbour.wraps() && x.lattice().split()[axis] > 1 => {
                at.load_array(&ghosts.get(direction, neighbour)[self.column * HALF..])
            }
            _ => {
                let from = if neighbour.wraps() { at.across(axis) } else { at };
                let spinor = &x.tile(neighbour.tile())[self.column * SPINOR..];
                let mut half = project(from, projector, spinor);
                if neighbour.wraps() {
                    for i in 0..HALF {
                        half[i] = at.swap(axis, half[i]);
                    }
                }
                half
            }
        };

        let link = &self.links[9 * direction.index()..][..9];
        add_link_row(at, projector, link, 0, &half, sum);
        add_link_row(at, projector, link, 1, &half, sum);
        add_link_row(at, projector, link, 2, &half, sum);
    }

    /// Takes the `hops` of one chirality through the site term and the linear combination.
    #[inline(always)]
    fn finish<S: Simd>(
        &self,
        at: Window<T, S>,
        tile: usize,
        chirality: usize,
        hops: Half<T, S>,
        out: &mut [Lanes<T>],
    ) {
        let (sweep, first) = (self.sweep, self.column * SPINOR + chirality * HALF);
        let mut value = hops;
        if let Form::Sum(term) | Form::Product(term) = sweep.form {
            let is_sum = matches!(sweep.form, Form::Sum(_));
            let operand = if is_sum { at.load_array(&sweep.x.tile(tile)[first..]) } else { hops };
            value = multiply_site_term(at, term, tile, chirality, operand);
            if is_sum {
                for i in 0..HALF {
                    value[i] = value[i] + hops[i];
                }
            }
        }
        if sweep.scale != C64::ONE {
            for i in 0..HALF {
                value[i] = at.splat(sweep.scale) * value[i];
            }
        }
        for &(factor, field) in sweep.terms {
            let term: Half<T, S> = at.load_array(&field.tile(tile)[first..]);
            for i in 0..HALF {
                value[i] = value[i].plus(at.splat(factor), term[i]);
            }
        }
        at.store_array(&mut out[chirality * HALF..], value);
    }
}

/// The lower spin that upper `spin` is paired with in `1 ∓ gamma_mu`, and the entry as a power of
/// `i`. The minus sign goes with forward steps.
#[inline(always)]
fn partner(projector: Direction, spin: usize) -> (usize, u8) {
    let (lower, power) = UPPER_ROWS[projector.axis()][spin];
    (lower, (power + 2 * u8::from(projector.is_forward())) % 4)
}

/// `a + i^power b`. The match folds away once the projector is a constant.
#[inline(always)]
fn plus_rotated<T: Real, S: Simd>(a: Pack<T, S>, power: u8, b: Pack<T, S>) -> Pack<T, S> {
    match power % 4 {
        0 => a + b,
        1 => a.plus_rotated::<1>(b),
        2 => a - b,
        _ => a.plus_rotated::<3>(b),
    }
}

/// The upper two spins of `(1 ∓ gamma_mu) spinor`.
#[inline(always)]
fn project<T: Real, S: Simd>(
    at: Window<T, S>,
    projector: Direction,
    spinor: &[Lanes<T>],
) -> Half<T, S> {
    let spinor = &spinor[..SPINOR];
    let mut half: Half<T, S> = at.load_array(spinor);
    for i in 0..HALF {
        let (lower, power) = partner(projector, i / 3);
        half[i] = plus_rotated(half[i], power, at.load(&spinor[3 * lower + i % 3]));
    }
    half
}

/// Adds one `colour` of `link * half` to all four spins of `sum`.
#[inline(always)]
fn add_link_row<T: Real, S: Simd>(
    at: Window<T, S>,
    projector: Direction,
    link: &[Lanes<T>],
    colour: usize,
    half: &Half<T, S>,
    [upper, lower]: &mut Spinor<T, S>,
) {
    let [a, b, c] = at.load_array(&link[3 * colour..]);
    for spin in 0..2 {
        let value = (a * half[3 * spin]).plus(b, half[3 * spin + 1]).plus(c, half[3 * spin + 2]);
        let (partner, power) = partner(projector, spin);
        let (i, j) = (3 * spin + colour, 3 * (partner - 2) + colour);
        upper[i] = upper[i] + value;
        lower[j] = plus_rotated(lower[j], 4 - power, value);
    }
}

#[inline(always)]
fn multiply_site_term<T: Real, S: Simd>(
    at: Window<T, S>,
    term: SiteTerm<'_, T>,
    tile: usize,
    chirality: usize,
    mut x: Half<T, S>,
) -> Half<T, S> {
    if let Some(blocks) = term.blocks {
        let block = &blocks.tile(tile)[chirality * clover::BLOCK..];
        return clover::multiply(at, block, term.shift, x);
    }
    for i in 0..HALF {
        x[i] = x[i] * at.splat_real(term.shift);
    }
    x
}

/// The half spinors of `tile` that a hop from `direction` needs, for another rank.
pub(crate) fn project_tile<T: Real>(
    sweep: &Sweep<'_, T>,
    direction: Direction,
    tile: usize,
    out: &mut [Lanes<T>],
) {
    let projector = if sweep.adjoint { direction.opposite() } else { direction };
    for (spinor, out) in sweep.x.tile(tile).chunks_exact(SPINOR).zip(out.chunks_exact_mut(HALF)) {
        for_lanes!(sweep.x.lattice().isa(), |at: T| {
            at.store_array(out, project(at, projector, spinor));
        });
    }
}
