//! `equigrid-lattice`.

use std::borrow::Borrow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Div, Index, IndexMut, Mul, Neg, Range, Sub};
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use equigrid_lattice::matrix::Store;
use equigrid_lattice::simd::{LANES, Lanes, Pack, RealPack, ShortLanes, Window, Windows};
use equigrid_lattice::{
    Axis, Blocks, Communicator, Coordinates, Direction, Error, Field, Ghosts, Halo, Isa, Lattice,
    Message, Neighbour, Real, Reduced, Seed, Sites, Spread, Stencil, Tiles, Unreduced,
};
use equigrid_linear::{Adjoint, C64, Flat, Narrow, Operator, Vector};
use num_complex::Complex;
use num_traits::{Float, NumAssign};
use pulp::Simd;
use rand_chacha::ChaCha8Rng;

use crate::forms::Auto;

paths! {
    equigrid_lattice, equigrid_gauge::lattice, equigrid_dirac::lattice, equigrid_layers::lattice,
        equigrid_multigrid::lattice, equigrid_io::lattice, equigrid::lattice
        => {Axis, Blocks, Communicator, Coordinates, Direction, Error, Field, Ghosts, Halo, Isa,
        Lattice, Message, Neighbour, Real, Reduced, Seed, Sites, Spread, Stencil, Tiles, Unreduced,
        coordinates_of, for_lanes, index_of, with_windows}
}

implements! { Blocks => Clone + Debug + Send + Sync + Unpin }
methods! { Blocks {
    fn new(fine: &Lattice, size: Coordinates, reference: Coordinates) -> Result<Blocks, Error>;
    fn fine(&self) -> &Lattice;
    fn coarse(&self) -> &Lattice;
    fn size(&self) -> Coordinates;
    fn reference(&self) -> Coordinates;
    fn block_of(&self, site: Coordinates) -> Coordinates;
    fn reference_site(&self, y: Coordinates) -> Coordinates;
    fn sum<T>(&self, sites: Sites, components: usize,
        add: impl Fn(&[usize], &mut [Lanes<T>]) + Sync) -> Field<T> where [T: Real];
    fn spread<T>(&'a self, coarse: &'a Field<T>) -> Result<Spread<'a, T>, Error>
        where ['a, T: Real];
}}

implements! { Spread<'a, T> where ['a, T: Send + Sync + Unpin] => Send + Sync + Unpin }
methods! { Spread<'_, T> where [T: Real] {
    fn tile(&self, tile: usize) -> &[Lanes<T>];
}}

interface! { Communicator extends [Send + Sync + Debug] {
    required {
        fn rank(&self) -> usize;
        fn size(&self) -> usize;
        fn sum(&self, values: &mut [f64]);
        fn exchange(&self, messages: &mut [Message<'_>], meanwhile: &mut dyn FnMut());
    }
}}
implements! { X where [X: Communicator] => Send + Sync + Debug }
implements! { dyn Communicator => Communicator }

fields! {
    Message<'a>
        where ['a] { tag: u8, to: usize, send: &'a [u8], from: usize, receive: &'a mut [u8] }
}
implements! { Message<'a> where ['a] => Debug + Send + Sync + Unpin + RefUnwindSafe }

variants! { Error {
    ZeroExtent { axis: Axis },
    TooLarge { dims: Coordinates, limit: u64 },
    Split { axis: Axis, extent: usize, parts: usize },
    RankCount { split: Coordinates, ranks: usize },
    Block { axis: Axis, extent: usize, block: usize },
    BlockAcrossRanks { axis: Axis, parts: usize, extent: usize, block: usize },
    Reference { reference: Coordinates, block: Coordinates },
    OddExtent { axis: Axis, extent: usize },
    Shape { expected: String, found: String },
    Singular,
    UnknownIsa { name: String },
    MissingIsa { name: String },
}}
implements! { Error => Debug + std::error::Error + Display + Auto }
implements! { equigrid_linear::Error => From<Error> }

implements! { Field<T> where [T: Real] => Vector + Flat<Real = T> + Clone + Display + Debug }
implements! { Field<f64> => Narrow<Single = Field<f32>> }
implements! { Unreduced<T> where [T: Real] => Operator<Field<T>> }
implements! { Field<T> where [T: Send + Sync + Unpin] => Send + Sync + Unpin }
methods! { Field<T> where [T: Real] {
    fn on(&self, sites: Sites) -> Field<T>;
    fn from_parities(even: &Field<T>, odd: &Field<T>) -> Result<Field<T>, Error>;
    fn slice(&self, components: Range<usize>) -> Field<T>;
    fn split(&self, width: usize) -> Vec<Field<T>>;
    fn map_columns(&self, width: usize, map: impl Fn(&Field<T>)
        -> Result<Field<T>, equigrid_linear::Error>) -> Result<Field<T>, equigrid_linear::Error>;
    fn stack<U>(fields: &[impl Borrow<Field<U>>]) -> Result<Field<T>, Error> where [U: Real];
    fn unstack_into<U>(&self, fields: &mut [&mut Field<U>]) -> Result<(), Error> where [U: Real];
    fn cast<U>(&self) -> Field<U> where [U: Real];
    fn from_fn(lattice: &Lattice, components: usize, fill: impl Fn(Coordinates, &mut [C64]) + Sync)
        -> Field<T>;
    fn random(lattice: &Lattice, components: usize, seed: Seed) -> Field<T>;
    fn random_on(lattice: &Lattice, sites: Sites, components: usize, seed: Seed) -> Field<T>;
    fn from_slice(lattice: &Lattice, components: usize, values: &[Complex<T>])
        -> Result<Field<T>, Error>;
    fn to_vec(&self) -> Vec<Complex<T>>;
    fn site(&self, site: Coordinates) -> Option<impl ExactSizeIterator<Item = C64> + '_>;
    fn set_site(&mut self, site: Coordinates, values: &[C64]) -> bool;
    fn slice_norms(&self, axis: Axis) -> Vec<f64>;
    fn is_finite(&self) -> bool;
    fn zeros(lattice: &Lattice, components: usize) -> Field<T>;
    fn zeros_on(lattice: &Lattice, sites: Sites, components: usize) -> Field<T>;
    fn scratch(lattice: &Lattice, sites: Sites, components: usize) -> Field<T>;
    fn from_tiles(lattice: &Lattice, sites: Sites, components: usize,
        fill: impl Fn(usize, &mut [Lanes<T>]) + Sync) -> Field<T>;
    fn lattice(&self) -> &Lattice;
    fn sites(&self) -> Sites;
    fn components(&self) -> usize;
    fn tile(&self, tile: usize) -> &[Lanes<T>];
    fn tile_mut(&mut self, tile: usize) -> &mut [Lanes<T>];
    fn tiles(&self) -> Tiles<'_, T>;
    fn for_each_tile(&mut self, update: impl Fn(usize, &mut [Lanes<T>]) + Sync);
    fn check(&self, lattice: &Lattice, sites: Sites, components: usize) -> Result<(), Error>;
    fn columns(&self, lattice: &Lattice, sites: Sites, width: usize) -> Result<usize, Error>;
    fn halo(&self, directions: &[Direction]) -> Halo<'_, T>;
    fn shifted(&self, direction: Direction) -> Field<T>;
}}

implements! { Tiles<'a, T> where ['a, T: Clone] => Clone }
implements! { Tiles<'a, T> where ['a, T: Copy] => Copy }
implements! { Tiles<'a, T> where ['a, T: Sync + RefUnwindSafe] => Auto }
methods! { Tiles<'a, T> where ['a, T] {
    fn get(self, tile: usize) -> &'a [Lanes<T>];
    fn part<N>(self, tile: usize, first: usize) -> &'a [Lanes<T>; N] where [const N: usize];
}}

all_variants! { Axis { X, Y, Z, T } }
constant! { Axis::ALL: [Axis; 4] }
implements! {
    Axis => Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Display + Auto
}
implements! { [E; 4] where [E] => Index<Axis, Output = E> + IndexMut<Axis> }

same! { Coordinates, [usize; 4] }

constant! { Direction::ALL: [Direction; 8] }
implements! {
    Direction => Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Display + Auto
}
implements! { [E; 8] where [E] => Index<Direction, Output = E> + IndexMut<Direction> }
methods! { Direction {
    const fn forward(axis: Axis) -> Direction;
    const fn backward(axis: Axis) -> Direction;
    const fn axis(self) -> Axis;
    const fn is_forward(self) -> bool;
    const fn opposite(self) -> Direction;
    const fn index(self) -> usize;
    fn step(self, site: Coordinates, dims: Coordinates) -> Coordinates;
    fn leaves(self, site: Coordinates, dims: Coordinates) -> bool;
}}

all_variants! { Sites { All, Even, Odd } }
implements! { Sites => Clone + Copy + Debug + PartialEq + Eq + Display + Auto }
methods! { Sites {
    fn neighbours(self) -> Sites;
    fn contains(self, site: Coordinates) -> bool;
}}

implements! { Ghosts<T> where [T: Send + Sync + Unpin] => Send + Sync + Unpin }
methods! { Ghosts<T> where [T: Real] {
    fn exchange(lattice: &Lattice, sites: Sites, directions: &[Direction], width: usize,
        fill: impl Fn(Direction, usize, &mut [Lanes<T>]) + Sync, meanwhile: &mut dyn FnMut())
        -> Ghosts<T>;
    fn get(&self, direction: Direction, neighbour: Neighbour) -> &[Lanes<T>];
}}

implements! { Halo<'a, T> where ['a, T: Send + Sync + Unpin] => Send + Sync + Unpin }
methods! { Halo<'_, T> where [T: Real] {
    fn tile(&self, direction: Direction, tile: usize) -> &[Lanes<T>];
}}

constant! { Lattice::MAX_LOCAL_VOLUME: u64 }
implements! { Lattice => Clone + PartialEq + Eq + Display + Debug + Send + Sync + Unpin }
methods! { Lattice {
    fn new(dims: Coordinates) -> Result<Lattice, Error>;
    fn distributed(dims: Coordinates, split: Coordinates, communicator: Arc<dyn Communicator>)
        -> Result<Lattice, Error>;
    fn resized(&self, dims: Coordinates) -> Result<Lattice, Error>;
    fn with_isa(&self, isa: Isa) -> Lattice;
    fn isa(&self) -> Isa;
    fn dims(&self) -> Coordinates;
    fn volume(&self) -> usize;
    fn split(&self) -> Coordinates;
    fn local_dims(&self) -> Coordinates;
    fn local_volume(&self) -> usize;
    fn origin(&self) -> Coordinates;
    fn rank(&self) -> usize;
    fn communicator(&self) -> Option<&Arc<dyn Communicator>>;
    fn local_sites(&self) -> impl Iterator<Item = Coordinates> + '_;
    fn check_even_extents(&self) -> Result<(), Error>;
    fn tiles(&self, sites: Sites) -> Range<usize>;
    fn site(&self, tile: usize, lane: usize) -> Coordinates;
    fn locate(&self, site: Coordinates) -> Option<(usize, usize)>;
    fn lanes_where(&self, tile: usize, keep: impl Fn(Coordinates) -> bool) -> u16;
    fn neighbours(&self, tile: usize) -> &[Neighbour; 8];
    fn sum_over_ranks(&self, values: &mut [f64]);
    fn gather(&self, value: f64) -> Vec<f64>;
    fn on_any_rank(&self, holds: bool) -> bool;
    fn sum_over_sites<T>(&self, sites: Sites, count: usize,
        add: impl Fn(usize, &mut [Lanes<T>]) + Sync) -> Vec<C64> where [T: Real];
}}

implements! { Neighbour => Clone + Copy + Debug + Auto }
methods! { Neighbour {
    fn tile(self) -> usize;
    fn wraps(self) -> bool;
}}

implements! { Seed => Clone + Copy + Debug + PartialEq + Eq + Auto }
methods! { Seed {
    fn new(number: u64) -> Seed;
    fn child(self, index: u64) -> Seed;
    fn named(self, purpose: &str) -> Seed;
    fn stream(self, index: u64) -> ChaCha8Rng;
}}

implements! { Isa => Clone + Copy + Debug + Display + FromStr<Err = Error> + Auto }
methods! { Isa {
    fn best() -> Isa;
    fn available() -> Vec<Isa>;
    fn name(self) -> &'static str;
}}

methods! { T where [T: Real] {
    fn round_from(value: f64) -> T;
    fn narrow(value: C64) -> Complex<T>;
    fn widen(value: Complex<T>) -> C64;
}}
implements! { X where [X: Real] => Float + NumAssign + Default + Debug + Display + Into<f64> }
implements! { f32 => Real }
implements! { f64 => Real }

interface! { Reduced<T> where [T: Real] extends [Operator<Field<T>> + Send + Sync] {
    required {
        fn sites(&self) -> Sites;
        fn reduce(&self, b: &Field<T>) -> Result<Field<T>, equigrid_linear::Error>;
        fn expand(&self, b: Option<&Field<T>>, x: &Field<T>)
            -> Result<Field<T>, equigrid_linear::Error>;
        fn full_residual(&self, residual: &Field<T>) -> Result<Field<T>, equigrid_linear::Error>;
    }
    provided {
        fn rough(&self) -> Option<Arc<dyn Reduced<T>>>;
        fn relax(&self, weight: C64, b: Option<&Field<T>>, x: &Field<T>, out: &mut Field<T>)
            -> Result<(), equigrid_linear::Error>;
    }
}}
implements! { X where [T: Real, X: Reduced<T>] => Operator<Field<T>> + Send + Sync }
implements! { dyn Reduced<T> where [T: Real] => Reduced<T> }

interface! { Stencil<T> where [T: Real] extends [Operator<Field<T>> + Send + Sync] {
    required {
        fn lattice(&self) -> &Lattice;
        fn apply_hop(&self, direction: Direction, x: &Field<T>, out: &mut Field<T>)
            -> Result<(), equigrid_linear::Error>;
    }
    provided {
        fn adjoint(&self) -> Option<&dyn Adjoint<Field<T>>>;
        fn even_odd(&self) -> Option<Arc<dyn Reduced<T>>>;
    }
}}
implements! { X where [T: Real, X: Stencil<T>] => Operator<Field<T>> + Send + Sync }
implements! { dyn Stencil<T> where [T: Real] => Stencil<T> }

literal! { Unreduced<T> where [T: Real] { 0: Arc<dyn Stencil<T>> } }
implements! { Unreduced<T> where [T: Real] => Reduced<T> }
implements! { Unreduced<T> where [T: Real] => Send + Sync + Unpin }
methods! { Unreduced<T> where [T: Real] {
    fn unless_even_odd(operator: &Arc<dyn Stencil<T>>) -> Arc<dyn Reduced<T>>;
}}

functions! { equigrid_lattice {
    fn coordinates_of(index: usize, dims: Coordinates) -> Coordinates;
    fn index_of(site: Coordinates, dims: Coordinates) -> usize;
}}

paths! {
    equigrid_lattice::matrix, equigrid_gauge::lattice::matrix, equigrid_dirac::lattice::matrix,
        equigrid_layers::lattice::matrix, equigrid_multigrid::lattice::matrix,
        equigrid_io::lattice::matrix, equigrid::lattice::matrix
        => {Store, adjoint, inverse, invert_tile, multiply, product, size_of}
}

all_variants! { Store { Overwrite, Add } }
implements! { Store => Clone + Copy + Debug + PartialEq + Eq + Auto }

functions! { equigrid_lattice::matrix {
    fn size_of<T>(field: &Field<T>) -> Result<usize, Error> where [T: Real];
    fn multiply<T>(isa: Isa, size: usize, matrix: &[Lanes<T>], x: &[Lanes<T>], out: &mut [Lanes<T>],
        store: Store) where [T: Real];
    fn product<T>(matrices: &Field<T>, field: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
    fn adjoint<T>(matrices: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
    fn invert_tile<T>(isa: Isa, size: usize, matrix: &mut [Lanes<T>]) -> bool where [T: Real];
    fn inverse<T>(matrices: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
}}

paths! {
    equigrid_lattice::simd, equigrid_gauge::lattice::simd, equigrid_dirac::lattice::simd,
        equigrid_layers::lattice::simd, equigrid_multigrid::lattice::simd,
        equigrid_io::lattice::simd, equigrid::lattice::simd, pulp => {Simd}
}

paths! {
    equigrid_lattice::simd, equigrid_gauge::lattice::simd, equigrid_dirac::lattice::simd,
        equigrid_layers::lattice::simd, equigrid_multigrid::lattice::simd,
        equigrid_io::lattice::simd, equigrid::lattice::simd
        => {Isa, LANES, Lanes, Pack, Real, RealPack, ShortLanes, Window, Windows}
}

constant! { LANES: usize }

literal! { Lanes<T> where [T] { re: [T; 16], im: [T; 16] } }
constant! { Lanes::<T>::ZERO: Lanes<T> where [T: Real] }
implements! { Lanes<T> where [T: Clone] => Clone }
implements! { Lanes<T> where [T: Copy] => Copy }
implements! { Lanes<T> where [T: Debug] => Debug }
implements! { Lanes<T> where [T: PartialEq] => PartialEq }
implements! { Lanes<T> where [T: Real] => Zeroable + Pod }
implements! { Lanes<T> where [T: Auto] => Auto }
methods! { Lanes<T> where [T: Real] {
    fn splat(value: Complex<T>) -> Lanes<T>;
    fn get(&self, lane: usize) -> Complex<T>;
    fn set(&mut self, lane: usize, value: Complex<T>);
    fn total(&self) -> C64;
    fn indicator(mask: u16) -> Lanes<T>;
}}

literal! { Pack<T, S> where [T: Real, S: Simd] { re: RealPack<T, S>, im: RealPack<T, S> } }
implements! { Pack<T, S> where [T: Clone + Real, S: Clone + Simd] => Clone }
implements! { Pack<T, S> where [T: Copy + Real, S: Copy + Simd] => Copy }
implements! {
    Pack<T, S> where [T: Real, S: Simd] => Add<Output = Pack<T, S>> + Sub<Output = Pack<T, S>>
        + Neg<Output = Pack<T, S>> + Mul<Output = Pack<T, S>>
        + Mul<RealPack<T, S>, Output = Pack<T, S>>
}
implements! { Pack<f64, pulp::Scalar> => Auto }
methods! { Pack<T, S> where [T: Real, S: Simd] {
    fn plus(self, a: Pack<T, S>, b: Pack<T, S>) -> Pack<T, S>;
    fn minus(self, a: Pack<T, S>, b: Pack<T, S>) -> Pack<T, S>;
    fn plus_conj(self, a: Pack<T, S>, b: Pack<T, S>) -> Pack<T, S>;
    fn plus_rotated<POWER>(self, other: Pack<T, S>) -> Pack<T, S> where [const POWER: u8];
    fn conj(self) -> Pack<T, S>;
    fn norm_sqr(self) -> RealPack<T, S>;
}}

implements! { RealPack<T, S> where [T: Clone + Real, S: Clone + Simd] => Clone }
implements! { RealPack<T, S> where [T: Copy + Real, S: Copy + Simd] => Copy }
implements! {
    RealPack<T, S> where [T: Real, S: Simd]
        => Add<Output = RealPack<T, S>> + Sub<Output = RealPack<T, S>>
        + Mul<Output = RealPack<T, S>> + Div<Output = RealPack<T, S>> + Neg<Output = RealPack<T, S>>
}
implements! { RealPack<f64, pulp::Scalar> => Auto }
methods! { RealPack<T, S> where [T: Real, S: Simd] {
    fn plus(self, a: RealPack<T, S>, b: RealPack<T, S>) -> RealPack<T, S>;
    fn minus(self, a: RealPack<T, S>, b: RealPack<T, S>) -> RealPack<T, S>;
    fn sqrt(self) -> RealPack<T, S>;
}}

constant! { ShortLanes::ONE: f64 }
implements! { ShortLanes => Clone + Copy + Debug + Zeroable + Pod + Auto }
methods! { ShortLanes {
    fn round<T>(lanes: &Lanes<T>) -> Option<ShortLanes> where [T: Real];
}}

implements! { Window<T, S> where [T: Clone, S: Clone] => Clone }
implements! { Window<T, S> where [T: Copy, S: Copy] => Copy }
implements! { Window<T, S> where [T: Auto, S: Auto] => Auto }
methods! { Window<T, S> where [T: Real, S: Simd] {
    fn load(self, lanes: &Lanes<T>) -> Pack<T, S>;
    fn load_array<N>(self, lanes: &[Lanes<T>]) -> [Pack<T, S>; N] where [const N: usize];
    fn load_short(self, lanes: &ShortLanes) -> Pack<T, S>;
    fn store(self, lanes: &mut Lanes<T>, value: Pack<T, S>);
    fn store_array<N>(self, lanes: &mut [Lanes<T>], values: [Pack<T, S>; N]) where [const N: usize];
    fn add_to(self, lanes: &mut Lanes<T>, value: Pack<T, S>);
    fn prefetch<E, N>(self, data: *const [E; N]) where [E, const N: usize];
    fn zero(self) -> Pack<T, S>;
    fn splat(self, value: C64) -> Pack<T, S>;
    fn splat_real(self, value: f64) -> RealPack<T, S>;
    fn across(self, axis: Axis) -> Window<T, S>;
    fn swap(self, axis: Axis, value: Pack<T, S>) -> Pack<T, S>;
}}

implements! { Windows<T, S> where [T: Clone, S: Clone] => Clone }
implements! { Windows<T, S> where [T: Copy, S: Copy] => Copy }
implements! { Windows<T, S> where [T: Auto, S: Auto] => Auto }
methods! { Windows<T, S> where [T: Real, S: Simd] {
    fn iter(self) -> impl Iterator<Item = Window<T, S>>;
    fn unrolled(self, body: impl FnMut(Window<T, S>));
}}
