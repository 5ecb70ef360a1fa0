//! The operator to invert.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Direction, Field, Lattice, SiteLayout, Sites, Stencil};
use equigrid_linear::{self as linear, Operator, Vector};

use crate::error::Error;
use crate::fermion::{Fermion, FourDimensional};
use crate::solver::{Krylov, Solver};

/// A [`Fermion`] whose parts fit together. Cheap to clone.
#[derive(Clone)]
pub struct Problem {
    fermion: Arc<dyn Fermion>,
    offload: Option<Arc<dyn Offload>>,
}

/// The operator of a problem on a device, such as a GPU. Only sources and solutions travel there and
/// back, and the host's operator has the last word on every residual.
pub trait Offload: Any + Send + Sync {
    /// This `method` without a preconditioner, [on the device](Solver::on).
    fn solver(&self, problem: &Problem, method: Krylov) -> Solver<'static>;
}

impl Problem {
    /// The problem of any `fermion`.
    pub fn of(fermion: impl Fermion + 'static) -> Result<Self, Error> {
        for lattice in [fermion.double().lattice(), fermion.single().lattice()] {
            fermion.links().links(Axis::X).check(lattice, Sites::All, 9)?;
        }
        Ok(Self { fermion: Arc::new(fermion), offload: None })
    }

    /// The same problem, to be solved on a device that holds the same operator, or else on the host.
    #[must_use]
    pub fn with_offload(&self, offload: Option<Arc<dyn Offload>>) -> Self {
        Self { fermion: self.fermion.clone(), offload }
    }

    /// Its operator on a device, if it is solved on one.
    pub fn offload(&self) -> Option<&dyn Offload> {
        self.offload.as_deref()
    }

    /// That of a [four-dimensional](FourDimensional) operator in both precisions. `links` must carry its
    /// boundary phases, since layers hop with them.
    pub fn new(
        links: impl Into<Arc<GaugeField>>,
        double: impl Stencil<f64> + 'static,
        single: impl Stencil<f32> + 'static,
    ) -> Result<Self, Error> {
        let (double, single) = (Arc::new(double), Arc::new(single));
        Self::of(FourDimensional { links: links.into(), double, single })
    }

    /// For an operator that exists in f64 only. The models then call it through conversions, which
    /// is a few times slower than an f32 twin.
    pub fn from_double(
        links: impl Into<Arc<GaugeField>>,
        double: impl Stencil<f64> + Clone + 'static,
    ) -> Result<Self, Error> {
        Self::new(links, double.clone(), Rounded(double))
    }
}

impl Deref for Problem {
    type Target = dyn Fermion;

    fn deref(&self) -> &Self::Target {
        &*self.fermion
    }
}

/// An f64 operator on f32 fields.
struct Rounded<S>(S);

/// Overwrites `out` with `map(x)`, computed in f64.
fn through(
    x: &Field<f32>,
    out: &mut Field<f32>,
    map: impl FnOnce(&Field<f64>, &mut Field<f64>) -> Result<(), linear::Error>,
) -> Result<(), linear::Error> {
    let x = x.cast();
    let mut image = x.scratch_like();
    map(&x, &mut image)?;
    Ok(image.unstack_into(&mut [out])?)
}

impl<S: Stencil<f64>> Operator<Field<f32>> for Rounded<S> {
    fn apply(&self, x: &Field<f32>, out: &mut Field<f32>) -> Result<(), linear::Error> {
        through(x, out, |x, out| self.0.apply(x, out))
    }
}

impl<S: Stencil<f64>> Stencil<f32> for Rounded<S> {
    fn lattice(&self) -> &Lattice {
        self.0.lattice()
    }

    fn layout(&self) -> SiteLayout {
        self.0.layout()
    }

    fn idle_slices(&self) -> Vec<usize> {
        self.0.idle_slices()
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<f32>,
        out: &mut Field<f32>,
    ) -> Result<(), linear::Error> {
        through(x, out, |x, out| self.0.apply_hop(step, x, out))
    }
}
