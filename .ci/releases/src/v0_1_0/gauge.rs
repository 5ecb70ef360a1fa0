//! `equigrid-gauge`.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use equigrid_gauge::{Boundary, Error, GaugeField, HeatBath, LinkReport, Path, Transformation};
use equigrid_lattice::{Axis, Blocks, Coordinates, Direction, Field, Lattice, Real, Seed};
use equigrid_linear::C64;

use crate::forms::Auto;

paths! {
    equigrid_gauge, equigrid_dirac::gauge, equigrid_layers::gauge, equigrid_multigrid::gauge,
        equigrid_io::gauge, equigrid::gauge, equigrid_lattice => {Axis, Direction}
}

paths! {
    equigrid_gauge, equigrid_dirac::gauge, equigrid_layers::gauge, equigrid_multigrid::gauge,
        equigrid_io::gauge, equigrid::gauge
        => {Boundary, Error, GaugeField, HeatBath, LinkReport, Path, Transformation}
}

constant! { Boundary::PERIODIC: Boundary }
constant! { Boundary::ANTIPERIODIC: Boundary }
implements! { Boundary => Clone + Copy + Debug + PartialEq + Auto }
methods! { Boundary {
    fn new(phases: [C64; 4]) -> Result<Boundary, Error>;
    fn phases(&self) -> [C64; 4];
}}

variants! { Error {
    Lattice(equigrid_lattice::Error),
    NonFiniteLink { site: Coordinates, axis: Axis },
    NotUnitary { site: Coordinates },
    Phase { axis: Axis, phase: C64 },
    Parameter { name: &'static str, requirement: &'static str, value: f64 },
    Overflow,
    OutsideSu3 { count: usize },
    ShapeOnAnotherRank,
}}
implements! { Error => Debug + std::error::Error + Display + From<equigrid_lattice::Error> + Auto }
implements! { equigrid_linear::Error => From<Error> }

implements! { GaugeField => Clone + Debug + Send + Sync + Unpin }
methods! { GaugeField {
    fn with_boundary(&self, boundary: Boundary) -> GaugeField;
    fn field_strength(&self, mu: Axis, nu: Axis) -> Field<f64>;
    fn new(links: [Field<f64>; 4]) -> Result<GaugeField, Error>;
    fn unit(lattice: &Lattice) -> GaugeField;
    fn random(lattice: &Lattice, seed: Seed) -> GaugeField;
    fn from_slice(lattice: &Lattice, values: &[C64]) -> Result<GaugeField, Error>;
    fn to_vec(&self) -> Vec<C64>;
    fn lattice(&self) -> &Lattice;
    fn links(&self, axis: Axis) -> &Field<f64>;
    fn step(&self, direction: Direction) -> Field<f64>;
    fn inspect(&self) -> LinkReport;
    fn plaquette(&self) -> f64;
    fn link_trace(&self) -> f64;
    fn plaquette_energy(&self) -> f64;
    fn clover_energy(&self) -> f64;
    fn clover_charge(&self) -> f64;
    fn five_loop_charge(&self) -> f64;
    fn transport<T>(&self, path: &Path, field: &Field<T>) -> Result<Field<T>, Error>
        where [T: Real];
    fn path_product(&self, path: &Path) -> Field<f64>;
    fn stout(&self, rho: f64, steps: usize) -> Result<GaugeField, Error>;
    fn flow(&self, time: f64, step: f64) -> Result<GaugeField, Error>;
    fn transformed(&self, transformation: &Transformation) -> Result<GaugeField, Error>;
}}

implements! { HeatBath => Clone + Debug + Send + Sync + Unpin }
methods! { HeatBath {
    fn new(start: GaugeField, beta: f64, over_relaxations: usize, seed: Seed)
        -> Result<HeatBath, Error>;
    fn resumed_at(self, sweeps: u64) -> HeatBath;
    fn field(&self) -> &GaugeField;
    fn sweeps(&self) -> u64;
    fn advance(&mut self, sweeps: u64);
}}

fields! {
    LinkReport { unitarity_error: f64, outside_su3: usize, negative_determinant: usize,
        zero_links: usize, boundary: Option<Boundary>, open_boundary: Option<Axis> }
}
implements! { LinkReport => Clone + Debug + PartialEq + Auto }

implements! { Path => Clone + Debug + Default + PartialEq + Eq + Hash + Auto }
methods! { Path {
    fn new(steps: impl IntoIterator<Item = Direction>) -> Path;
    fn straight(direction: Direction, length: usize) -> Path;
    fn steps(&self) -> &[Direction];
    fn reversed(&self) -> Path;
    fn displacement(&self) -> [isize; 4];
}}

implements! { Transformation => Clone + Debug + Send + Sync + Unpin }
methods! { Transformation {
    fn random(lattice: &Lattice, seed: Seed) -> Transformation;
    fn from_matrices(matrices: Field<f64>) -> Result<Transformation, Error>;
    fn matrices(&self) -> &Field<f64>;
    fn apply<T>(&self, field: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
    fn coarse(&self, blocks: &Blocks) -> Result<Transformation, Error>;
}}
