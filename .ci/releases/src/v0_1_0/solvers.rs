//! `equigrid-solvers`.

use std::fmt::{Debug, Display};

use equigrid_linear::{Adjoint, C64, Narrow, Operator, Preconditioner, Vector};
use equigrid_solvers::{
    BiCgStab, Cause, Cg, Eigenpairs, Eigensolver, Error, Fgmres, Normal, Report,
};

use crate::forms::Auto;

paths! {
    equigrid_solvers, equigrid_multigrid::solvers, equigrid::solvers
        => {BiCgStab, Cause, Cg, Eigenpairs, Eigensolver, Error, Fgmres, Normal, Report,
        gmres_roots, orthonormalize}
}

fields! { BiCgStab { tolerance: f64, max_iterations: usize, update_factor: f64 } }
implements! { BiCgStab => Clone + Copy + Debug + PartialEq + Default + Auto }
methods! { BiCgStab {
    fn new() -> BiCgStab;
    fn tolerance(self, tolerance: f64) -> BiCgStab;
    fn max_iterations(self, max_iterations: usize) -> BiCgStab;
    fn update_factor(self, update_factor: f64) -> BiCgStab;
    fn solve<V>(&self, operator: &dyn Operator<V>, b: &V, x: &mut V) -> Result<Report, Error>
        where [V: Vector];
    fn solve_from_zero<V>(&self, operator: &dyn Operator<V>, b: &V, x: &mut V)
        -> Result<Report, Error> where [V: Vector];
    fn solve_mixed<V>(&self, operator: &dyn Operator<V>, single: &dyn Operator<V::Single>, b: &V,
        x: &mut V) -> Result<Report, Error> where [V: Narrow];
    fn solve_mixed_from_zero<V>(&self, operator: &dyn Operator<V>, single: &dyn Operator<V::Single>,
        b: &V, x: &mut V) -> Result<Report, Error> where [V: Narrow];
}}

fields! { Cg { tolerance: f64, max_iterations: usize } }
implements! { Cg => Clone + Copy + Debug + PartialEq + Default + Auto }
methods! { Cg {
    fn new() -> Cg;
    fn tolerance(self, tolerance: f64) -> Cg;
    fn max_iterations(self, max_iterations: usize) -> Cg;
    fn solve<V>(&self, operator: &dyn Operator<V>, b: &V, x: &mut V) -> Result<Report, Error>
        where [V: Vector];
    fn solve_from_zero<V>(&self, operator: &dyn Operator<V>, b: &V, x: &mut V)
        -> Result<Report, Error> where [V: Vector];
}}

literal! { Normal<A> where [A] { 0: A } }
implements! { Normal<A> where [A: Clone] => Clone }
implements! { Normal<A> where [A: Copy] => Copy }
implements! { Normal<A> where [A: Debug] => Debug }
implements! { Normal<A> where [V: Vector, A: Adjoint<V>] => Operator<V> + Adjoint<V> }
implements! { Normal<A> where [A: Auto] => Auto }

fields! {
    Eigenpairs<V>
        where [V] { values: Vec<C64>, vectors: Vec<V>, residuals: Vec<f64>, report: Report }
}
implements! { Eigenpairs<V> where [V: Clone] => Clone }
implements! { Eigenpairs<V> where [V: Debug] => Debug }
implements! { Eigenpairs<V> where [V: Auto] => Auto }

fields! { Eigensolver { tolerance: f64, max_iterations: usize, degree: usize } }
implements! { Eigensolver => Clone + Copy + Debug + PartialEq + Default + Auto }
methods! { Eigensolver {
    fn new() -> Eigensolver;
    fn tolerance(self, tolerance: f64) -> Eigensolver;
    fn max_iterations(self, max_iterations: usize) -> Eigensolver;
    fn degree(self, degree: usize) -> Eigensolver;
    fn solve<V>(&self, operator: &dyn Operator<V>, count: usize, random: impl FnMut() -> V)
        -> Result<Eigenpairs<V>, Error> where [V: Vector];
}}

variants! { Cause { IterationLimit, Stagnation, Breakdown, NotPositive, NonFinite } }
implements! { Cause => Clone + Copy + Debug + PartialEq + Eq + std::error::Error + Display + Auto }

variants! { Error {
    Linear(equigrid_linear::Error),
    Setting { name: &'static str, expected: &'static str, value: f64 },
    Unsolved { cause: Cause, report: Report },
    Dependent(usize),
    NonFinite,
    Dense,
}}
implements! {
    Error
        => Debug + std::error::Error + Display + From<equigrid_linear::Error> + Send + Sync + Unpin
}
implements! { equigrid_linear::Error => From<Error> }

fields! { Fgmres { tolerance: f64, max_iterations: usize, restart: usize } }
implements! { Fgmres => Clone + Copy + Debug + PartialEq + Default + Auto }
methods! { Fgmres {
    fn new() -> Fgmres;
    fn tolerance(self, tolerance: f64) -> Fgmres;
    fn max_iterations(self, max_iterations: usize) -> Fgmres;
    fn restart(self, restart: usize) -> Fgmres;
    fn solve<V>(&self, operator: &dyn Operator<V>, preconditioner: Option<&dyn Preconditioner<V>>,
        b: &V, x: &mut V) -> Result<Report, Error> where [V: Vector];
    fn solve_from_zero<V>(&self, operator: &dyn Operator<V>,
        preconditioner: Option<&dyn Preconditioner<V>>, b: &V, x: &mut V) -> Result<Report, Error>
        where [V: Vector];
    fn solve_many<V>(&self, operator: &dyn Operator<V>,
        preconditioner: Option<&dyn Preconditioner<V>>, bs: &[&V], xs: &mut [&mut V])
        -> Result<Vec<Result<Report, Error>>, Error> where [V: Vector];
    fn solve_many_from_zero<V>(&self, operator: &dyn Operator<V>,
        preconditioner: Option<&dyn Preconditioner<V>>, bs: &[&V], xs: &mut [&mut V])
        -> Result<Vec<Result<Report, Error>>, Error> where [V: Vector];
    fn solve_inexact<V>(&self, operator: &dyn Operator<V>,
        preconditioner: Option<&dyn Preconditioner<V>>, b: &V, x: &mut V) -> Result<Report, Error>
        where [V: Vector];
    fn solve_inexact_many<V>(&self, operator: &dyn Operator<V>,
        preconditioner: Option<&dyn Preconditioner<V>>, bs: &[&V], xs: &mut [&mut V])
        -> Result<Vec<Report>, Error> where [V: Vector];
    fn solve_inexact_each<V>(settings: &[Fgmres], operator: &dyn Operator<V>,
        preconditioner: Option<&dyn Preconditioner<V>>, bs: &[&V], xs: &mut [&mut V])
        -> Result<Vec<Report>, Error> where [V: Vector];
}}

fields! {
    Report { iterations: usize, applications: usize, single_applications: usize, residual: f64 }
}
implements! { Report => Clone + Copy + Debug + Default + PartialEq + Auto }

functions! { equigrid_solvers {
    fn orthonormalize<V>(vectors: &mut [V]) -> Result<(), Error> where [V: Vector];
    fn gmres_roots<V>(operator: &dyn Operator<V>, start: &V, degree: usize)
        -> Result<Vec<C64>, Error> where [V: Vector];
}}
