//! What solvers and models know of a fermion.

use std::borrow::Cow;
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, SiteLayout, Stencil};
use equigrid_linear::Error;

/// A fermion on one gauge field: its operator `D`, and the way of a source in and of a solution out.
///
/// Residuals, guesses and time slices are those of `D x = embed(source)`. All methods are collective.
pub trait Fermion: Send + Sync {
    /// The links that `D` hops with, boundary phases included.
    fn links(&self) -> &Arc<GaugeField>;

    /// `D` in f64.
    fn double(&self) -> &Arc<dyn Stencil<f64>>;

    /// `D` in f32.
    fn single(&self) -> &Arc<dyn Stencil<f32>>;

    /// The lattice.
    fn lattice(&self) -> &Lattice {
        self.links().lattice()
    }

    /// The width and the chirality of a site of `D`.
    fn layout(&self) -> SiteLayout {
        self.double().layout()
    }

    /// The right-hand side for a four-dimensional `source`. It must be linear in that.
    fn embed<'a>(&self, source: &'a Field<f64>) -> Result<Cow<'a, Field<f64>>, Error> {
        Ok(Cow::Borrowed(source))
    }

    /// The four-dimensional quark field of a solution `x`.
    fn extract(&self, x: Field<f64>) -> Result<Field<f64>, Error> {
        Ok(x)
    }
}

/// A fermion whose sources and solutions are the vectors of its operator, as Wilson's are.
#[allow(missing_docs, reason = "each field is the method of its name")]
pub struct FourDimensional {
    pub links: Arc<GaugeField>,
    pub double: Arc<dyn Stencil<f64>>,
    pub single: Arc<dyn Stencil<f32>>,
}

impl Fermion for FourDimensional {
    fn links(&self) -> &Arc<GaugeField> {
        &self.links
    }

    fn double(&self) -> &Arc<dyn Stencil<f64>> {
        &self.double
    }

    fn single(&self) -> &Arc<dyn Stencil<f32>> {
        &self.single
    }
}
