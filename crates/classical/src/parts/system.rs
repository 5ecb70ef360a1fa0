//! The operator of one level, in the forms that its parts share.

use std::sync::{Arc, OnceLock};

use equigrid_lattice::{Columns, Field, Lattice, Reduced, Seed, Sites, Space, Stencil, Unreduced};
use equigrid_linear::Error;

/// The operator of one level: the fine one, or a Galerkin operator. Cheap to clone.
///
/// Its even-odd form is built when a part first asks for it, and then serves all clones.
#[derive(Clone)]
pub struct System<S: Space> {
    pub(crate) device: S::Device,
    operator: Arc<dyn Stencil<S>>,
    reduced: Arc<OnceLock<Arc<dyn Reduced<S>>>>,
    rough: Arc<OnceLock<Option<Arc<dyn Reduced<S>>>>>,
}

impl<S: Space<Device = ()>> System<S> {
    /// The system of an `operator` that needs no device.
    pub fn new(operator: Arc<dyn Stencil<S>>) -> Self {
        Self::on((), operator)
    }
}

impl<S: Space> System<S> {
    /// The system of an `operator` on `device`.
    pub fn on(device: S::Device, operator: Arc<dyn Stencil<S>>) -> Self {
        Self { device, operator, reduced: Arc::default(), rough: Arc::default() }
    }

    /// The operator on all sites.
    pub fn operator(&self) -> &Arc<dyn Stencil<S>> {
        &self.operator
    }

    /// The numbers that one vector has on a site.
    pub fn components(&self) -> usize {
        self.operator.layout().width
    }

    /// The even-odd form, or the operator itself if it has none. Collective.
    pub fn reduced(&self) -> &Arc<dyn Reduced<S>> {
        once(&self.reduced, || Unreduced::unless_even_odd(&self.operator))
    }

    /// The [rough twin](Reduced::rough) of that. Collective.
    pub(crate) fn rough(&self) -> Option<&Arc<dyn Reduced<S>>> {
        once(&self.rough, || self.reduced().rough()).as_ref()
    }

    /// The same with the rough twin, if there is one, as its reduced form. Collective.
    pub(crate) fn roughened(&self) -> Self {
        self.with_only(self.rough().unwrap_or(self.reduced()))
    }

    /// The same without a rough twin. Collective.
    pub fn exact(&self) -> Self {
        self.with_only(self.reduced())
    }

    fn with_only(&self, reduced: &Arc<dyn Reduced<S>>) -> Self {
        let (reduced, rough) = (Arc::new(reduced.clone().into()), Arc::new(None.into()));
        Self { reduced, rough, ..self.clone() }
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.operator.lattice()
    }

    /// A Gaussian vector of the reduced system.
    pub fn noise(&self, seed: Seed) -> S::Vector {
        self.noise_on(self.reduced().sites(), seed)
    }

    pub(crate) fn noise_on(&self, sites: Sites, seed: Seed) -> S::Vector {
        self.upload(Field::random_on(self.lattice(), sites, self.components(), seed))
    }

    /// A vector of the reduced system with random signs. It is quicker to draw.
    pub fn signs(&self, seed: Seed) -> S::Vector {
        self.upload(Field::signs_on(
            self.lattice(),
            self.reduced().sites(),
            self.components(),
            seed,
        ))
    }

    pub(crate) fn upload(&self, field: Field<S::Real>) -> S::Vector {
        S::upload(&self.device, field)
    }

    /// Succeeds if `b` holds vectors of this system on all sites.
    pub(crate) fn check(&self, b: &S::Vector) -> Result<usize, Error> {
        Ok(b.columns(self.lattice(), Sites::All, self.components())?)
    }
}

/// Builds outside the lock: a thread that waits in a kernel may take up a job that also wants it.
fn once<V>(cell: &OnceLock<V>, build: impl FnOnce() -> V) -> &V {
    cell.get().unwrap_or_else(|| {
        let value = build();
        cell.get_or_init(|| value)
    })
}
