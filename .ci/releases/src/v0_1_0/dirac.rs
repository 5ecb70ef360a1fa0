//! `equigrid-dirac`.

use std::fmt::{Debug, Display};

use equigrid_dirac::gamma::{Basis, SpinMatrix};
use equigrid_dirac::{Action, Error, EvenOdd, SPINOR, WilsonClover};
use equigrid_gauge::{Boundary, GaugeField};
use equigrid_lattice::{Axis, Field, Real, Reduced, Stencil};
use equigrid_linear::{Adjoint, C64, Operator};

use crate::forms::Auto;

paths! { equigrid_dirac, equigrid::dirac => {Action, Error, EvenOdd, SPINOR, WilsonClover} }

fields! { Action { mass: f64, csw: f64, boundary: Boundary } }
implements! { Action => Clone + Copy + Debug + PartialEq + Auto }
methods! { Action {
    fn new(mass: f64) -> Action;
    fn from_kappa(kappa: f64) -> Result<Action, Error>;
    fn csw(self, csw: f64) -> Action;
    fn boundary(self, boundary: Boundary) -> Action;
    fn links(&self, gauge: &GaugeField) -> Result<GaugeField, Error>;
}}

variants! { Error {
    Parameter { name: &'static str, value: f64, limit: f64 },
    Kappa(f64),
    OpenBoundary(Axis),
    SingularClover,
    Lattice(equigrid_lattice::Error),
    Gauge(equigrid_gauge::Error),
}}
implements! {
    Error => Debug + std::error::Error + Display + From<equigrid_lattice::Error>
        + From<equigrid_gauge::Error> + Auto
}
implements! { equigrid_linear::Error => From<Error> }

implements! { EvenOdd<T> where [T: Clone + Real] => Clone }
implements! { EvenOdd<T> where [T: Debug + Real] => Debug }
implements! { EvenOdd<T> where [T: Real] => Operator<Field<T>> + Adjoint<Field<T>> + Reduced<T> }
implements! { EvenOdd<T> where [T: Real] => Send + Sync + Unpin }
methods! { EvenOdd<T> where [T: Real] {
    fn new(dirac: &WilsonClover<T>) -> Result<EvenOdd<T>, Error>;
}}

implements! { WilsonClover<T> where [T: Clone + Real] => Clone }
implements! { WilsonClover<T> where [T: Debug + Real] => Debug }
implements! {
    WilsonClover<T> where [T: Real] => Operator<Field<T>> + Adjoint<Field<T>> + Stencil<T>
}
implements! { WilsonClover<T> where [T: Real] => Send + Sync + Unpin }
methods! { WilsonClover<T> where [T: Real] {
    fn new(gauge: &GaugeField, action: Action) -> Result<WilsonClover<T>, Error>;
    fn action(&self) -> Action;
    fn with_mass(&self, mass: f64) -> Result<WilsonClover<T>, Error>;
    fn cast<U>(&self) -> WilsonClover<U> where [U: Real];
}}

constant! { SPINOR: usize }

paths! {
    equigrid_dirac::gamma, equigrid::dirac::gamma
        => {Basis, SpinMatrix, apply, gamma, gamma5, product}
}

same! { SpinMatrix, [[C64; 4]; 4] }

variants! { Basis { Grid, DeGrandRossi, OpenQcd, Ukqcd } }
implements! { Basis => Clone + Copy + Debug + PartialEq + Eq + Auto }
methods! { Basis {
    fn matrix(self) -> SpinMatrix;
    fn export<T>(self, field: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
    fn import<T>(self, field: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
}}

functions! { equigrid_dirac::gamma {
    fn gamma(axis: Axis) -> SpinMatrix;
    fn gamma5() -> SpinMatrix;
    fn product(a: &SpinMatrix, b: &SpinMatrix) -> SpinMatrix;
    fn apply<T>(matrix: &SpinMatrix, field: &Field<T>) -> Result<Field<T>, Error> where [T: Real];
}}
