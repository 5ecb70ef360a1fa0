//! `equigrid-layers`.

use std::fmt::{Debug, Display};

use equigrid_autodiff::{ParamId, Parameters, Tape, Var};
use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::{Blocks, Direction, Field, Lattice, Real, Sites, Stencil};
use equigrid_layers::{
    Chirality, CoarseOperator, Convolution, Couples, Error, Fit, Links, Pooling, Prescription,
    Shape, SubSample, Transfer,
};
use equigrid_linear::{Adjoint, Operator};

use crate::forms::Auto;

paths! {
    equigrid_layers, equigrid_multigrid::layers, equigrid::layers
        => {Chirality, CoarseOperator, Convolution, Couples, Error, Fit, Links, Pooling,
        Prescription, Shape, SubSample, Transfer, concatenate}
}

implements! { CoarseOperator<T> where [T: Clone + Real] => Clone }
implements! { CoarseOperator<T> where [T: Debug + Real] => Debug }
implements! { CoarseOperator<T> where [T: Real] => Operator<Field<T>> + Stencil<T> }
implements! { CoarseOperator<T> where [T: Real] => Send + Sync + Unpin }
methods! { CoarseOperator<T> where [T: Real] {
    fn new(transfer: &Transfer<T>, fine: &dyn Stencil<T>) -> Result<CoarseOperator<T>, Error>;
    fn components(&self) -> usize;
    fn links(&self) -> Result<Links<T>, Error>;
    fn jacobi_links(&self) -> Result<(Field<T>, Links<T>), Error>;
}}

implements! { Convolution<T> where [T: Clone + Real] => Clone }
implements! { Convolution<T> where [T: Debug + Real] => Debug }
implements! { Convolution<T> where [T: Real] => Send + Sync + Unpin }
methods! { Convolution<T> where [T: Real] {
    fn ptc(parameters: &mut Parameters<Field<T>>, name: &str, links: &Links<T>, shape: &Shape)
        -> Result<Convolution<T>, Error>;
    fn lptc(parameters: &mut Parameters<Field<T>>, name: &str, links: &Links<T>, shape: &Shape)
        -> Result<Convolution<T>, Error>;
    fn pool(parameters: &mut Parameters<Field<T>>, name: &str, couples: &[(Path, Links<T>)])
        -> Result<Convolution<T>, Error>;
    fn weights(&self) -> ParamId;
    fn set_scalars(&self, parameters: &mut Parameters<Field<T>>,
        scalar: impl Fn(usize, usize, usize) -> f64);
    fn make_local(&self, parameters: &mut Parameters<Field<T>>);
    fn with_links(&self, links: &Links<T>) -> Convolution<T>;
    fn forward(&'a self, tape: &mut Tape<'a, Field<T>>, x: Var)
        -> Result<Var, equigrid_autodiff::Error> where ['a];
    fn adjoint(&'a self, tape: &mut Tape<'a, Field<T>>, y: Var)
        -> Result<Var, equigrid_autodiff::Error> where ['a];
}}

implements! { Shape => Clone + Debug + Auto }
methods! { Shape {
    fn new(paths: impl IntoIterator<Item = Path>) -> Shape;
    fn nearest_neighbours() -> Shape;
    fn features(self, inputs: usize, outputs: usize) -> Shape;
}}

variants! { Error {
    Empty(&'static str),
    LinkSize(usize),
    VectorCount { what: &'static str, multiple: usize, found: usize },
    Dependent,
    Lattice(equigrid_lattice::Error),
    Gauge(equigrid_gauge::Error),
    Operator(equigrid_linear::Error),
    Autodiff(equigrid_autodiff::Error),
}}
implements! {
    Error => Debug + std::error::Error + Display + From<equigrid_lattice::Error>
        + From<equigrid_gauge::Error> + From<equigrid_linear::Error>
        + From<equigrid_autodiff::Error> + Send + Sync + Unpin
}

implements! { Links<T> where [T: Clone + Real] => Clone }
implements! { Links<T> where [T: Debug + Real] => Debug }
implements! { Links<T> where [T: Real] => Send + Sync + Unpin }
methods! { Links<T> where [T: Real] {
    fn from_gauge(gauge: &GaugeField) -> Links<T>;
    fn trivial(lattice: &Lattice) -> Links<T>;
    fn plain(gauge: &GaugeField, blocks: &Blocks) -> Result<Links<T>, Error>;
    fn from_forward(forward: &[Field<T>; 4]) -> Result<Links<T>, Error>;
    fn from_steps(steps: [Field<T>; 8]) -> Result<Links<T>, Error>;
    fn lattice(&self) -> &Lattice;
    fn step(&self, direction: Direction) -> &Field<T>;
    fn hop(&self, direction: Direction, field: &Field<T>)
        -> Result<Field<T>, equigrid_linear::Error>;
}}

implements! { Couples => Clone + Debug + Send + Sync + Unpin }
methods! { Couples {
    fn new(blocks: &Blocks, sets: &[(Prescription, &GaugeField)]) -> Result<Couples, Error>;
    fn paper(gauge: &GaugeField, blocks: &Blocks) -> Result<Couples, Error>;
    fn blocks(&self) -> &Blocks;
    fn fuse(&self, weights: &Field<f64>, chirality: Chirality) -> Result<Transfer<f64>, Error>;
    fn fit(&self, target: &Transfer<f64>) -> Result<Fit, Error>;
}}

fields! { Fit { weights: Field<f64>, error: f64 } }
implements! { Fit => Clone + Debug + Send + Sync + Unpin }

implements! { Pooling<T> where [T: Clone + Real] => Clone }
implements! { Pooling<T> where [T: Debug + Real] => Debug }
implements! { Pooling<T> where [T: Real] => Send + Sync + Unpin }
methods! { Pooling<T> where [T: Real] {
    fn new(parameters: &mut Parameters<Field<T>>, name: &str, couples: &Couples, features: usize,
        chirality: Chirality) -> Result<Pooling<T>, Error>;
    fn weights(&self) -> ParamId;
    fn restrict(&'a self, tape: &mut Tape<'a, Field<T>>, x: Var)
        -> Result<Var, equigrid_autodiff::Error> where ['a];
    fn prolong(&'a self, tape: &mut Tape<'a, Field<T>>, y: Var)
        -> Result<Var, equigrid_autodiff::Error> where ['a];
}}

variants! { Prescription { Ascending, Descending, AscendingStairs, DescendingStairs } }
constant! { Prescription::PAPER: [Prescription; 4] }
implements! { Prescription => Clone + Copy + Debug + PartialEq + Eq + Auto }
methods! { Prescription {
    fn path(self, offset: [isize; 4]) -> Path;
}}

literal! { SubSample { 0: Blocks } }
implements! { SubSample => Clone + Debug + Send + Sync + Unpin }
implements! { SubSample where [T: Real] => Operator<Field<T>> + Adjoint<Field<T>> }

all_variants! { Chirality { Mixed, Split } }
implements! { Chirality => Clone + Copy + Debug + PartialEq + Eq + Auto }

implements! { Transfer<T> where [T: Clone + Real] => Clone }
implements! { Transfer<T> where [T: Debug + Real] => Debug }
implements! { Transfer<T> where [T: Real] => Operator<Field<T>> + Adjoint<Field<T>> }
implements! { Transfer<T> where [T: Real + Unpin] => Send + Sync + Unpin }
methods! { Transfer<T> where [T: Real] {
    fn orthonormalized(self) -> Result<Transfer<T>, Error>;
    fn new(blocks: &Blocks, vectors: Field<T>, chirality: Chirality) -> Result<Transfer<T>, Error>;
    fn blocks(&self) -> &Blocks;
    fn vectors(&self) -> &Field<T>;
    fn chirality(&self) -> Chirality;
    fn components(&self) -> usize;
    fn cast<U>(&self) -> Transfer<U> where [U: Real];
    fn restrict(&self, x: &Field<T>) -> Result<Field<T>, equigrid_linear::Error>;
    fn prolong(&self, y: &Field<T>, sites: Sites) -> Result<Field<T>, equigrid_linear::Error>;
}}

functions! { equigrid_layers {
    fn concatenate<T>(tape: &mut Tape<'_, Field<T>>, parts: &[Var])
        -> Result<Var, equigrid_autodiff::Error> where [T: Real];
}}
