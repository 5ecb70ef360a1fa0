//! The operator of one level, in the forms that its parts share.

use std::sync::{Arc, OnceLock};

use equigrid_lattice::{Field, Lattice, Real, Reduced, Seed, Stencil, Unreduced};

/// The operator of one level: the fine one, or a Galerkin operator. Cheap to clone.
///
/// Its even-odd form is built when a part first asks for it, and then serves all clones.
#[derive(Clone)]
pub struct System<T: Real> {
    operator: Arc<dyn Stencil<T>>,
    components: usize,
    reduced: Arc<OnceLock<Arc<dyn Reduced<T>>>>,
    rough: Arc<OnceLock<Option<Arc<dyn Reduced<T>>>>>,
}

impl<T: Real> System<T> {
    /// `operator`, whose vectors have `components` numbers a site.
    pub fn new(operator: Arc<dyn Stencil<T>>, components: usize) -> Self {
        Self { operator, components, reduced: Arc::default(), rough: Arc::default() }
    }

    /// The operator on all sites.
    pub fn operator(&self) -> &Arc<dyn Stencil<T>> {
        &self.operator
    }

    /// The numbers that one vector has on a site.
    pub fn components(&self) -> usize {
        self.components
    }

    /// The even-odd form, or the operator itself if it has none. Collective.
    pub fn reduced(&self) -> &Arc<dyn Reduced<T>> {
        once(&self.reduced, || Unreduced::unless_even_odd(&self.operator))
    }

    /// The [rough twin](Reduced::rough) of that. Collective.
    pub(crate) fn rough(&self) -> Option<&Arc<dyn Reduced<T>>> {
        once(&self.rough, || self.reduced().rough()).as_ref()
    }

    /// The same with the rough twin, if there is one, as its reduced form. Collective.
    pub(crate) fn roughened(&self) -> Self {
        self.with_only(self.rough().unwrap_or(self.reduced()))
    }

    /// The same without a rough twin. Collective.
    pub(crate) fn exact(&self) -> Self {
        self.with_only(self.reduced())
    }

    fn with_only(&self, reduced: &Arc<dyn Reduced<T>>) -> Self {
        let (reduced, rough) = (Arc::new(reduced.clone().into()), Arc::new(None.into()));
        Self { reduced, rough, ..self.clone() }
    }

    pub(crate) fn lattice(&self) -> &Lattice {
        self.operator.lattice()
    }

    /// A Gaussian vector of the reduced system.
    pub(crate) fn noise(&self, seed: Seed) -> Field<T> {
        Field::random_on(self.lattice(), self.reduced().sites(), self.components, seed)
    }
}

/// Builds outside the lock: a thread that waits in a kernel may take up a job that also wants it.
fn once<V>(cell: &OnceLock<V>, build: impl FnOnce() -> V) -> &V {
    cell.get().unwrap_or_else(|| {
        let value = build();
        cell.get_or_init(|| value)
    })
}
