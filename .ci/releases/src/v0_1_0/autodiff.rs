//! `equigrid-autodiff`.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::Sum;
use std::ops::{Add, Mul};
use std::panic::RefUnwindSafe;

use equigrid_autodiff::{
    Adam, Cost, Error, Gradients, Moments, Operation, ParamId, Parameters, Schedule, Tape, Trainer,
    Var, Write,
};
use equigrid_linear::{Adjoint, C64, Flat, Vector};

use crate::forms::Auto;

paths! {
    equigrid_autodiff, equigrid_layers::autodiff, equigrid_multigrid::autodiff, equigrid::autodiff
        => {Adam, Cost, Error, Gradients, Moments, Operation, ParamId, Parameters, Schedule, Tape,
        Trainer, Var, Write, gradient_error, train}
}

implements! { Adam<V> where [V: Clone] => Clone }
implements! { Adam<V> where [V: Debug] => Debug }
implements! { Adam<V> where [V] => Default }
implements! { Adam<V> where [V: Send + Sync + RefUnwindSafe] => Auto }
methods! { Adam<V> where [V: Flat] {
    fn new() -> Adam<V>;
    fn moments(&self, id: ParamId) -> Option<&Moments<V>>;
    fn set_moments(&mut self, id: ParamId, moments: Moments<V>);
    fn step(&mut self, parameters: &mut Parameters<V>, gradients: &Gradients<V>, rate: f64)
        -> Result<(), Error>;
}}

literal! { Moments<V> where [V] { first: V, second: V, steps: u64 } }
implements! { Moments<V> where [V: Clone] => Clone }
implements! { Moments<V> where [V: Debug] => Debug }
implements! { Moments<V> where [V: Auto] => Auto }

implements! { Cost => Clone + Debug + Default + Add<Output = Cost> + Sum + Auto }
implements! { f64 => Mul<Cost, Output = Cost> }
methods! { Cost {
    fn value(&self) -> f64;
}}

variants! { Error {
    Linear(equigrid_linear::Error),
    DuplicateName(String),
    NotDifferentiable(String),
    EmptyCombination,
    NothingToTrain,
    Setting { name: &'static str, value: f64 },
    Diverged { step: usize, cost: f64, cause: String },
}}
implements! {
    Error
        => Debug + std::error::Error + Display + From<equigrid_linear::Error> + Send + Sync + Unpin
}
implements! { equigrid_linear::Error => From<Error> }

interface! { Operation<V> where [V: Vector] {
    required {
        fn forward(&self, inputs: &[&V]) -> Result<V, equigrid_linear::Error>;
        fn backward(&self, inputs: &[&V], output_gradient: &V, index: usize, gradient: &mut V,
            write: Write) -> Result<(), equigrid_linear::Error>;
    }
}}
implements! { dyn Operation<V> where [V: Vector] => Operation<V> }
implements! { &O where [V: Vector, O: Operation<V> + ?Sized] => Operation<V> }

all_variants! { Write { Overwrite, Add } }
implements! { Write => Clone + Copy + Debug + PartialEq + Eq + Auto }
methods! { Write {
    fn own(self) -> C64;
    fn with<V>(self, gradient: &mut V, map: impl FnOnce(&mut V)
        -> Result<(), equigrid_linear::Error>) -> Result<(), equigrid_linear::Error>
        where [V: Vector];
}}

implements! { Gradients<V> where [V: Clone] => Clone }
implements! { Gradients<V> where [V: Debug] => Debug }
implements! { Gradients<V> where [V] => Default }
implements! { Gradients<V> where [V: Auto] => Auto }
methods! { Gradients<V> where [V: Vector] {
    fn new() -> Gradients<V>;
    fn get(&self, id: ParamId) -> Option<&V>;
    fn iter(&self) -> impl Iterator<Item = (ParamId, &V)>;
}}

implements! { ParamId => Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Auto }

implements! { Parameters<V> where [V: Clone] => Clone }
implements! { Parameters<V> where [V: Debug] => Debug }
implements! { Parameters<V> where [V] => Default }
implements! { Parameters<V> where [V: Auto] => Auto }
methods! { Parameters<V> where [V: Vector] {
    fn new() -> Parameters<V>;
    fn add(&mut self, name: impl Into<String>, value: V) -> Result<ParamId, Error>;
    fn find(&self, name: &str) -> Option<ParamId>;
    fn name(&self, id: ParamId) -> &str;
    fn get(&self, id: ParamId) -> &V;
    fn get_mut(&mut self, id: ParamId) -> &mut V;
    fn set(&mut self, id: ParamId, value: V) -> Result<(), Error>;
    fn ids(&self) -> impl ExactSizeIterator<Item = ParamId> + use<V>;
    fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &V)>;
    fn freeze(&mut self, id: ParamId);
    fn unfreeze(&mut self, id: ParamId);
    fn train_only(&mut self, ids: impl IntoIterator<Item = ParamId>);
    fn is_frozen(&self, id: ParamId) -> bool;
    fn evaluate(&'a self, x: &'a V, model: impl FnOnce(&mut Tape<'a, V>, Var) -> Result<Var, Error>)
        -> Result<V, Error> where ['a];
}}

implements! { Tape<'a, V> where ['a, V: Unpin] => Unpin }
methods! { Tape<'a, V> where ['a, V: Vector] {
    fn new(parameters: &'a Parameters<V>) -> Tape<'a, V>;
    fn parameters(&self) -> &Parameters<V>;
    fn value(&self, var: Var) -> &V;
    fn into_value(self, var: Var) -> V;
    fn needs_gradient(&self, var: Var) -> bool;
    fn constant(&mut self, value: V) -> Var;
    fn borrowed(&mut self, value: &'a V) -> Var;
    fn parameter(&mut self, id: ParamId) -> Var;
    fn operation(&mut self, operation: impl Operation<V> + 'a, inputs: &[Var])
        -> Result<Var, Error>;
    fn apply(&mut self, operator: &'a dyn Adjoint<V>, x: Var) -> Result<Var, Error>;
    fn apply_adjoint(&mut self, operator: &'a dyn Adjoint<V>, x: Var) -> Result<Var, Error>;
    fn forward_only(&mut self, name: &'a str, x: Var, map: impl FnOnce(&V)
        -> Result<V, equigrid_linear::Error>) -> Result<Var, Error>;
    fn combine(&mut self, terms: &[(C64, Var)]) -> Result<Var, Error>;
    fn add(&mut self, a: Var, b: Var) -> Result<Var, Error>;
    fn sub(&mut self, a: Var, b: Var) -> Result<Var, Error>;
    fn scale(&mut self, factor: impl Into<C64>, x: Var) -> Result<Var, Error>;
    fn norm_sqr(&self, x: Var) -> Cost;
    fn distance_sqr(&mut self, a: Var, b: Var) -> Result<Cost, Error>;
    fn backward(&self, cost: &Cost, gradients: &mut Gradients<V>) -> Result<(), Error>;
}}

implements! { Var => Clone + Copy + Debug + PartialEq + Eq + Auto }

fields! { Schedule { steps: usize, rate: f64, decay: f64, explosion: f64 } }
implements! { Schedule => Clone + Copy + Debug + PartialEq + Auto }
methods! { Schedule {
    fn new(steps: usize, rate: f64) -> Schedule;
    fn decay(self, decay: f64) -> Schedule;
    fn explosion(self, explosion: f64) -> Schedule;
    fn rate_at(&self, step: usize) -> f64;
}}

implements! { Trainer<V> where [V: Debug] => Debug }
implements! { Trainer<V> where [V: Auto] => Auto }
methods! { Trainer<V> where [V: Flat] {
    fn new(schedule: Schedule) -> Result<Trainer<V>, Error>;
    fn resume(schedule: Schedule, adam: Adam<V>, curve: Vec<f64>) -> Result<Trainer<V>, Error>;
    fn adam(&self) -> &Adam<V>;
    fn curve(&self) -> &[f64];
    fn is_finished(&self) -> bool;
    fn run(&mut self, parameters: &'a mut Parameters<V>, steps: usize,
        cost: impl FnMut(usize, &mut Tape<'a, V>) -> Result<Cost, Error>) -> Result<(), Error>
        where ['a];
}}

functions! { equigrid_autodiff {
    fn gradient_error<V>(parameters: &'a mut Parameters<V>, direction: impl FnMut(&V)
        -> V, cost: impl FnMut(&mut Tape<'a, V>) -> Result<Cost, Error>) -> Result<f64, Error>
        where ['a, V: Vector];
    fn train<V>(parameters: &'a mut Parameters<V>, schedule: Schedule,
        cost: impl FnMut(usize, &mut Tape<'a, V>) -> Result<Cost, Error>) -> Result<Vec<f64>, Error>
        where ['a, V: Flat];
}}
