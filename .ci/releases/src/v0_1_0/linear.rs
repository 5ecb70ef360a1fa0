//! `equigrid-linear`.

use std::fmt::{Debug, Display};
use std::sync::Arc;

use equigrid_linear::{
    Adjoint, C64, Error, Flat, FromFn, Identity, Narrow, Operator, Preconditioner, Vector,
};
use num_complex::Complex;
use num_traits::Float;

use crate::forms::Auto;

paths! {
    equigrid_linear, equigrid_solvers::linear, equigrid_autodiff::linear, equigrid_lattice::linear,
        equigrid_gauge::linear, equigrid_dirac::linear, equigrid_layers::linear,
        equigrid_multigrid::linear, equigrid::linear
        => {Adjoint, C64, Error, Flat, FromFn, Identity, Narrow, Operator, Preconditioner, Vector,
        from_fn}
}

variants! { Error {
    Shape { expected: String, found: String },
    Other(Box<dyn std::error::Error + Send + Sync>),
}}
implements! { Error => Debug + std::error::Error + Display + Send + Sync + Unpin }
methods! { Error {
    fn other(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error;
}}

interface! { Adjoint<V> where [V: Vector] extends [Operator<V>] {
    required {
        fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), Error>;
    }
    provided {
        fn input_for(&self, y: &V) -> V;
        fn adjoint_applied(&self, y: &V) -> Result<V, Error>;
    }
}}
implements! { X where [V: Vector, X: Adjoint<V>] => Operator<V> }
implements! { dyn Adjoint<V> where [V: Vector] => Adjoint<V> }
implements! { &A where [V: Vector, A: Adjoint<V> + ?Sized] => Adjoint<V> }
implements! { Box<A> where [V: Vector, A: Adjoint<V> + ?Sized] => Adjoint<V> }
implements! { Arc<A> where [V: Vector, A: Adjoint<V> + ?Sized] => Adjoint<V> }

implements! { FromFn<F> where [F: Clone] => Clone }
implements! { FromFn<F> where [F: Copy] => Copy }
implements! { FromFn<F> where [F: Debug] => Debug }
implements! {
    FromFn<F> where [V: Vector, F: Fn(&V, &mut V) -> Result<(), Error>]
        => Operator<V> + Preconditioner<V>
}
implements! { FromFn<F> where [F: Auto] => Auto }

const _: Identity = Identity;
implements! { Identity => Clone + Copy + Debug + Default + Auto }
implements! { Identity where [V: Vector] => Operator<V> + Adjoint<V> + Preconditioner<V> }

interface! { Operator<V> where [V: Vector] {
    required {
        fn apply(&self, x: &V, out: &mut V) -> Result<(), Error>;
    }
    provided {
        fn output_for(&self, x: &V) -> V;
        fn applied(&self, x: &V) -> Result<V, Error>;
        fn apply_many(&self, xs: &[&V], outs: &mut [&mut V]) -> Result<(), Error>;
    }
}}
implements! { dyn Operator<V> where [V: Vector] => Operator<V> }
implements! { &A where [V: Vector, A: Operator<V> + ?Sized] => Operator<V> }
implements! { Box<A> where [V: Vector, A: Operator<V> + ?Sized] => Operator<V> }
implements! { Arc<A> where [V: Vector, A: Operator<V> + ?Sized] => Operator<V> }

interface! { Preconditioner<V> where [V: Vector] {
    required {
        fn precondition(&self, residual: &V, out: &mut V) -> Result<(), Error>;
    }
    provided {
        fn precondition_many(&self, residuals: &[&V], outs: &mut [&mut V]) -> Result<(), Error>;
    }
}}
implements! { dyn Preconditioner<V> where [V: Vector] => Preconditioner<V> }

interface! { Flat where [A: Float + Send + Sync] extends [Vector] {
    type Real = A;
    required {
        fn reals(&self) -> &[Self::Real];
        fn reals_mut(&mut self) -> &mut [Self::Real];
    }
}}
implements! { X where [X: Flat] => Vector }
implements! { X::Real where [X: Flat] => Float + Send + Sync }
implements! { Vec<Complex<f32>> => Flat<Real = f32> }
implements! { Vec<Complex<f64>> => Flat<Real = f64> }

interface! { Narrow where [A: Vector] extends [Vector] {
    type Single = A;
    required {
        fn narrowed(&self, scale: f64) -> Self::Single;
        fn add_widened(&mut self, scale: f64, x: &Self::Single);
    }
}}
implements! { X where [X: Narrow] => Vector }
implements! { X::Single where [X: Narrow] => Vector }
implements! { Vec<C64> => Narrow<Single = Vec<Complex<f32>>> }

interface! { Vector extends [Clone] {
    required {
        fn zeros_like(&self) -> Self;
        fn check_shape(&self, other: &Self) -> Result<(), Error>;
        fn combine(&mut self, own: C64, terms: &[(C64, &Self)]);
        fn dot(&self, other: &Self) -> C64;
    }
    provided {
        fn dots(pairs: &[(&Self, &Self)], out: &mut [C64]);
        fn scratch_like(&self) -> Self;
        fn norm_sqr(&self) -> f64;
        fn norm(&self) -> f64;
        fn axpy(&mut self, a: C64, x: &Self);
        fn scale(&mut self, a: C64);
        fn copy_from(&mut self, x: &Self);
        fn distance(&self, other: &Self) -> f64;
    }
}}
implements! { X where [X: Vector] => Clone }
implements! { Vec<Complex<f32>> => Vector }
implements! { Vec<Complex<f64>> => Vector }

same! { C64, Complex<f64> }

functions! { equigrid_linear {
    fn from_fn<V, F>(map: F) -> FromFn<F> where [V: Vector, F: Fn(&V, &mut V) -> Result<(), Error>];
}}
