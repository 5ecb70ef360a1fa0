//! The operator to invert.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Direction, Field, Lattice, Real, Seed, Sites, Stencil};
use equigrid_linear::{self as linear, Operator, Vector};

use crate::SPINOR;
use crate::error::Error;
use crate::shifted::heavier;

/// A nearest-neighbour operator on spinors in both precisions, and the links that it hops with.
/// Cheap to clone.
#[derive(Clone)]
pub struct Problem {
    links: Arc<GaugeField>,
    double: Arc<dyn Stencil<f64>>,
    single: Arc<dyn Stencil<f32>>,
}

impl Problem {
    /// `links` must carry the operator's boundary phases, since the layers hop with them.
    pub fn new(
        links: impl Into<Arc<GaugeField>>,
        double: impl Stencil<f64> + 'static,
        single: impl Stencil<f32> + 'static,
    ) -> Result<Self, Error> {
        let links: Arc<GaugeField> = links.into();
        for lattice in [double.lattice(), single.lattice()] {
            links.links(Axis::X).check(lattice, Sites::All, 9)?;
        }
        Ok(Self { links, double: Arc::new(double), single: Arc::new(single) })
    }

    /// For an operator that exists in f64 only. The models then call it through conversions, which
    /// is a few times slower than an f32 twin.
    pub fn from_double(
        links: impl Into<Arc<GaugeField>>,
        double: impl Stencil<f64> + Clone + 'static,
    ) -> Result<Self, Error> {
        Self::new(links, double.clone(), Rounded(double))
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.links.lattice()
    }

    /// The links, with their boundary phases.
    pub fn links(&self) -> &Arc<GaugeField> {
        &self.links
    }

    /// The operator in f64.
    pub fn double(&self) -> &Arc<dyn Stencil<f64>> {
        &self.double
    }

    /// The operator in f32.
    pub fn single(&self) -> &Arc<dyn Stencil<f32>> {
        &self.single
    }

    /// The problem of a quark that is heavier by `shift`. Collective.
    pub(crate) fn heavier(&self, shift: f64) -> Self {
        if shift == 0.0 {
            return self.clone();
        }
        let (double, single) = (heavier(&self.double, shift), heavier(&self.single, shift));
        Self { links: self.links.clone(), double, single }
    }

    /// Whether the quark is heavier than that of `other`, which has the same links. Collective.
    pub(crate) fn is_heavier_than(&self, other: &Self) -> Result<bool, Error> {
        let probe = Field::random(self.lattice(), SPINOR, Seed::new(0));
        let [own, others] = [self, other].map(|problem| problem.double.applied(&probe));
        Ok(probe.dot(&own?).re > probe.dot(&others?).re)
    }
}

/// An f64 operator on f32 fields.
struct Rounded<S>(S);

/// Overwrites `out` with `map(x)`, computed in the other precision `U`.
fn through<T: Real, U: Real>(
    x: &Field<T>,
    out: &mut Field<T>,
    map: impl FnOnce(&Field<U>, &mut Field<U>) -> Result<(), linear::Error>,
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
