//! What solvers and models know of a fermion.

use std::borrow::Cow;
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, Reduced, SiteLayout, Stencil};
use equigrid_linear::{Adjoint, Error, Preconditioner};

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

    /// The squared norm on each time slice of what a solution `x` has halfway between two domain walls.
    fn midpoint(&self, _x: &Field<f64>) -> Option<Vec<f64>> {
        None
    }

    /// Those of a fermion whose spectrum surrounds the origin. It is solved by them alone.
    fn normal_equations(&self) -> Option<NormalEquations> {
        None
    }
}

/// A system `S x = b` for CG on `S^dagger S`, whose residual is as long as that of `D`. Cheap to clone.
#[derive(Clone)]
pub struct NormalEquations {
    /// The way from `D` to `S` and back.
    pub reduced: Arc<dyn Reduced<f64>>,
    /// `S` in f64.
    pub double: Arc<dyn Adjoint<Field<f64>> + Send + Sync>,
    /// `S` in f32.
    pub single: Arc<dyn Adjoint<Field<f32>> + Send + Sync>,
    /// A linear, Hermitian and positive approximation of `(S^dagger S)^-1`.
    pub preconditioner: Option<Arc<dyn Preconditioner<Field<f32>> + Send + Sync>>,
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
