//! The links as the operator holds them.

use std::any::Any;
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Field, Lattice, Real};
use equigrid_linear::Vector;

use crate::action::Action;

/// The factor on every hop. Leaving it to the kernel lets the operator share the field's links.
pub(crate) const HOP: f64 = -0.5;

/// `U_mu(x)` with the boundary phases and the anisotropy. Cheap to clone.
///
/// Each link is stored once, which matters when the operator nearly fits the cache.
#[derive(Clone, Debug)]
pub(crate) struct Links<T: Real> {
    /// Those that differ from the field's, in value or in precision.
    own: [Option<Arc<Field<T>>>; 4],
    field: Option<GaugeField>,
}

impl<T: Real> Links<T> {
    pub(crate) fn new(gauge: &GaugeField, action: &Action) -> Self {
        let own = Axis::ALL.map(|axis| {
            let mut cut = action.idle_slices(gauge.lattice());
            if action.open && axis == Axis::T {
                cut.push(gauge.lattice().dims()[Axis::T] - 2);
            }
            let is_plain = cut.is_empty() && action.hop_factor(axis) == 1.0;
            (!is_plain || shared::<T>(gauge, axis).is_none()).then(|| {
                let mut links = gauge.links(axis).cast::<T>();
                links.scale(action.hop_factor(axis).into());
                links.clear_slices(Axis::T, &cut);
                Arc::new(links)
            })
        });
        Self { field: own.iter().any(Option::is_none).then(|| gauge.clone()), own }
    }

    pub(crate) fn along(&self, axis: Axis) -> &Field<T> {
        let of_field = || shared(self.field.as_ref()?, axis);
        self.own[axis].as_deref().or_else(of_field).expect("links are owned or shared")
    }

    pub(crate) fn lattice(&self) -> &Lattice {
        self.along(Axis::X).lattice()
    }

    pub(crate) fn cast<U: Real>(&self) -> Links<U> {
        Links { own: Axis::ALL.map(|axis| Some(Arc::new(self.along(axis).cast()))), field: None }
    }
}

/// The field's links, if they have the precision `T`.
fn shared<T: Real>(gauge: &GaugeField, axis: Axis) -> Option<&Field<T>> {
    (gauge.links(axis) as &dyn Any).downcast_ref()
}
