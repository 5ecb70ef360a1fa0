//! `equigrid-multigrid`.

use std::fmt::{Debug, Display};
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Blocks, Coordinates, Field, Lattice, Real, Seed, Stencil};
use equigrid_linear::{Preconditioner, Vector};
use equigrid_multigrid::recipe::{
    Coarse, CoarseKind, CoarseLinks, Joint, NearNull, Restriction, RestrictionKind, Schedule,
    Smoother, SmootherKind,
};
use equigrid_multigrid::{
    Check, Checkpoints, Curve, Error, History, Limits, Multigrid, Problem, Recipe, Solution,
    Solver, Trainer, Weights,
};
use equigrid_solvers::Cause;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::forms::Auto;

paths! {
    equigrid_multigrid, equigrid::multigrid
        => {Check, Checkpoints, Curve, Error, History, Limits, Multigrid, Problem, Recipe, Solution,
        Solver, Trainer, Weights}
}

variants! { Error {
    UnknownModel(String),
    Recipe(String),
    MissingWeights(String),
    NonFiniteSource,
    Tolerance(f64),
    Unsolved { cause: Cause, iterations: usize, residual: f64, tolerance: f64 },
    Training { stage: &'static str, cause: equigrid_autodiff::Error },
    Autodiff(equigrid_autodiff::Error),
    Gauge(equigrid_gauge::Error),
    Lattice(equigrid_lattice::Error),
    Layer(equigrid_layers::Error),
    Operator(equigrid_linear::Error),
    Solver(equigrid_solvers::Error),
}}
implements! {
    Error => Debug + std::error::Error + Display + From<equigrid_autodiff::Error>
        + From<equigrid_gauge::Error> + From<equigrid_lattice::Error> + From<equigrid_layers::Error>
        + From<equigrid_linear::Error> + From<equigrid_solvers::Error> + Send + Sync + Unpin
}

same! { Multigrid, Multigrid<f32> }
implements! { Multigrid<T> where [T: Real] => Preconditioner<Field<T>> }
implements! { Multigrid<T> where [T: Real + Unpin] => Send + Sync + Unpin }
methods! { Multigrid<T> where [T: Real] {
    fn recipe(&self) -> &Recipe;
    fn lattice(&self) -> &Lattice;
    fn applications(&self) -> usize;
    fn iterates(&self) -> bool;
    fn verify(&self, seed: Seed) -> Result<Vec<Check>, Error>;
    fn from_weights(recipe: &Recipe, links: &Arc<GaugeField>, operator: &Arc<dyn Stencil<T>>,
        read: impl FnMut(&str, &Lattice) -> Result<Field<f64>, Error>)
        -> Result<Multigrid<T>, Error>;
}}
methods! { Multigrid {
    fn update(&mut self, problem: &Problem) -> Result<(), Error>;
    fn train(recipe: &Recipe, problem: &Problem, seed: Seed) -> Result<Multigrid, Error>;
    fn weights(&self) -> Result<Weights, Error>;
}}

implements! { Problem => Clone + Send + Sync + Unpin }
methods! { Problem {
    fn new(links: impl Into<Arc<GaugeField>>, double: impl Stencil<f64> + 'static,
        single: impl Stencil<f32> + 'static) -> Result<Problem, Error>;
    fn from_double(links: impl Into<Arc<GaugeField>>, double: impl Stencil<f64> + Clone + 'static)
        -> Result<Problem, Error>;
    fn lattice(&self) -> &Lattice;
    fn links(&self) -> &Arc<GaugeField>;
    fn double(&self) -> &Arc<dyn Stencil<f64>>;
    fn single(&self) -> &Arc<dyn Stencil<f32>>;
}}

fields! { Recipe { restriction: Restriction, coarse: Coarse, smoother: Smoother, joint: Joint } }
constant! { Recipe::NAMES: &'static [&'static str] }
implements! { Recipe => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto }
methods! { Recipe {
    fn check(&self) -> Result<(), Error>;
    fn named(name: &str) -> Result<Recipe, Error>;
    fn fits_any_lattice(&self) -> bool;
    fn shortened(self, fraction: f64) -> Recipe;
}}

fields! { Limits { tolerance: f64, max_iterations: usize, restart: usize } }
implements! { Limits => Clone + Copy + Debug + PartialEq + Default + Auto }
methods! { Limits {
    fn tolerance(self, tolerance: f64) -> Limits;
    fn max_iterations(self, max_iterations: usize) -> Limits;
    fn restart(self, restart: usize) -> Limits;
}}

fields! { Solution { x: Field<f64>, iterations: usize, applications: usize, residual: f64 } }
implements! { Solution => Clone + Debug + Send + Sync + Unpin }

implements! { Solver<'a> where ['a] => Send + Sync + Unpin }
methods! { Solver<'a> where ['a] {
    fn fgmres(problem: &Problem, model: &'a Multigrid) -> Solver<'a>;
    fn bicgstab(problem: &Problem) -> Solver<'a>;
    fn batch(&self) -> usize;
    fn solve(&self, b: &Field<f64>, limits: Limits) -> Result<Solution, Error>;
    fn solve_many(&self, sources: &[&Field<f64>], limits: Limits) -> Result<Vec<Solution>, Error>;
}}

interface! { Checkpoints {
    required {
        fn is_due(&mut self) -> bool;
        fn save(&mut self, stage: &str, costs: &[f64], fields: &[(String, &Field<f32>)])
            -> Result<(), equigrid_linear::Error>;
        fn costs(&mut self, stage: &str) -> Result<Option<Vec<f64>>, equigrid_linear::Error>;
        fn field(&mut self, stage: &str, name: &str, lattice: &Lattice)
            -> Result<Field<f32>, equigrid_linear::Error>;
    }
}}
implements! { dyn Checkpoints => Checkpoints }

fields! { Curve { stage: &'static str, costs: Vec<f64> } }
implements! { Curve => Clone + Debug + PartialEq + Auto }

fields! { History { curves: Vec<Curve>, seconds: f64 } }
implements! { History => Clone + Debug + Default + Auto }

implements! { Trainer => Send + Sync + Unpin }
methods! { Trainer {
    fn new(reference: &Problem, seed: Seed) -> Trainer;
    fn train(&mut self, recipe: &Recipe, problem: &Problem,
        checkpoints: Option<&mut dyn Checkpoints>) -> Result<(Multigrid, History), Error>;
}}

fields! { Check { name: &'static str, deviation: f64, tolerance: f64 } }
implements! { Check => Clone + Debug + Auto }
methods! { Check {
    fn equal<V>(name: &'static str, found: &V, expected: &V, tolerance: f64) -> Check
        where [V: Vector];
    fn passed(&self) -> bool;
}}

fields! {
    Weights { recipe: Recipe, single: Vec<(String, Field<f32>)>, double: Vec<(String, Field<f64>)> }
}
implements! { Weights => Clone + Debug + Send + Sync + Unpin }
methods! { Weights {
    fn get(&self, name: &str) -> Result<Field<f64>, Error>;
}}

paths! {
    equigrid_multigrid::recipe, equigrid::multigrid::recipe
        => {Coarse, CoarseKind, CoarseLinks, Joint, NearNull, Recipe, Restriction, RestrictionKind,
        Schedule, Smoother, SmootherKind}
}

fields! {
    Restriction { kind: RestrictionKind, block: Option<Coordinates>, reference: Coordinates,
        vectors: usize, chiral: bool, near_null: NearNull, relaxations: usize, rounds: usize,
        training: Schedule }
}
implements! {
    Restriction => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto
}
methods! { Restriction {
    fn components(&self) -> usize;
    fn blocks(&self, lattice: &Lattice) -> Result<Blocks, Error>;
}}

fields! {
    Coarse { kind: CoarseKind, links: CoarseLinks, layers: usize, training: Schedule,
        tolerance: f64, iterations: usize, deflation: usize, effort: usize }
}
implements! { Coarse => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto }

fields! { Smoother { kind: SmootherKind, depth: usize, residual: bool, training: Schedule } }
implements! { Smoother => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto }

fields! {
    Joint { shared: Schedule, training: Schedule, low_weight: f64, balanced: bool,
        refinement: Schedule }
}
implements! { Joint => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto }

fields! { Schedule { steps: usize, rate: f64, decay: f64 } }
implements! { Schedule => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto }
methods! { Schedule {
    const fn new(steps: usize, rate: f64, decay: f64) -> Schedule;
}}

variants! { RestrictionKind { None, Classical, Trained, Fitted, FittedLazily } }
implements! {
    RestrictionKind => Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Auto
}

variants! { NearNull { Gmres, Polynomial } }
implements! {
    NearNull => Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Auto
}

variants! { CoarseKind { Layers, Solve, Gmres } }
implements! {
    CoarseKind => Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Auto
}

variants! { CoarseLinks { None, Plain, Galerkin, Jacobi } }
implements! {
    CoarseLinks => Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Auto
}

variants! { SmootherKind { None, Ptc, Lptc, Polynomial } }
implements! {
    SmootherKind => Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Auto
}
