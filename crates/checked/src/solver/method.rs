//! The Krylov methods that correct a solution in f64, one source at a time, in any space.

use std::sync::Arc;

use equigrid_lattice::{Field, Reduced, Space, Stencil, Unreduced};
use equigrid_linear::{self as linear, C64, Narrow, Preconditioner, Vector};
use equigrid_solvers::{self as solvers, BiCgStab, Cg, Fgmres, Report};

use super::job::{Job, Progress};
use super::solution::Krylov;
use crate::error::Error;

/// The residual of an even-odd system differs a little from the true one. Aiming this much lower
/// usually saves a further run.
pub(super) const MARGIN: f64 = 0.85;

/// Whether a solve is to go on.
pub(crate) type Watch<'a> = &'a dyn Fn(Progress) -> bool;

/// What a correction keeps to.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    /// Its restart length and its iterations hold for FGMRES.
    pub(super) fgmres: Fgmres,
    /// How often the preconditioner applies the operator.
    pub(super) within: usize,
    /// BiCGStab asks it as it goes.
    pub(super) watch: Option<Watch<'a>>,
}

type Correct<'a> = dyn Fn(&mut [&mut Job], Terms) -> Result<(), Error> + Send + Sync + 'a;

pub(super) struct Method<'a> {
    pub(super) kind: Krylov,
    pub(super) batch: usize,
    /// Adds to each job's solution an approximation of `D^-1 defect`.
    pub(super) correct: Box<Correct<'a>>,
}

/// One operator in the spaces `D` of f64 and `S` of f32.
#[derive(Clone)]
#[allow(missing_docs, reason = "the names say it all")]
pub struct Operators<D: Space, S: Space> {
    pub device: D::Device,
    pub double: Arc<dyn Stencil<D>>,
    pub single: Arc<dyn Stencil<S>>,
}

/// A correction, and how the solver that made it ended.
type Corrected<V> = Result<(V, Result<Report, solvers::Error>), Error>;

impl<'a> Method<'a> {
    fn one_by_one<D: Space<Real = f64>>(
        kind: Krylov,
        device: D::Device,
        solve: impl Fn(&D::Vector, &Job, Terms) -> Corrected<D::Vector> + Send + Sync + 'a,
    ) -> Self {
        let correct = move |jobs: &mut [&mut Job], terms: Terms| {
            jobs.iter_mut().try_for_each(|job| {
                let defect = job.take_defect();
                let outcome = solve(&D::lend(&device, &defect), job, terms);
                let outcome = outcome.map(|(x, result)| (D::download(x), result));
                D::check(&device)?;
                let (x, result) = outcome?;
                job.solution.x.axpy(C64::ONE, &x);
                job.record(result, terms.within)
            })
        };
        Self { kind, batch: 1, correct: Box::new(correct) }
    }

    /// FGMRES on all sites.
    pub(super) fn fgmres<D: Space<Real = f64>>(
        (device, operator): (D::Device, Arc<dyn Stencil<D>>),
        inverse: Option<Box<dyn Preconditioner<D::Vector> + Send + Sync + 'a>>,
    ) -> Self {
        Self::one_by_one::<D>(Krylov::Fgmres, device, move |defect, job, terms| {
            let solver = limited(terms.fgmres, job).tolerance(job.reduction.min(MARGIN));
            let (inverse, mut x) = (inverse.as_deref().map(|p| p as _), defect.zeros_like());
            let result = solver.solve_from_zero(&operator, inverse, defect, &mut x);
            Ok((x, result))
        })
    }

    pub(super) fn bicgstab<D: Space<Real = f64, Vector: Narrow<Single = S::Vector>>, S: Space>(
        Operators { device, double, single }: Operators<D, S>,
    ) -> Self {
        fn whole<S: Space>(operator: Arc<dyn Stencil<S>>) -> Arc<dyn Reduced<S>> {
            Arc::new(Unreduced(operator))
        }
        let forms = double.even_odd().zip(single.even_odd());
        let (double, single) = forms.unwrap_or_else(|| (whole(double), whole(single)));
        Self::one_by_one::<D>(Krylov::BiCgStab, device, move |defect, job, Terms { watch, .. }| {
            let solver = BiCgStab::default()
                .tolerance(MARGIN * job.reduction)
                .max_iterations(job.iterations_left());
            let b = double.reduce(defect)?;
            let mut x = b.zeros_like();
            let goes_on = |done, left| watch.is_none_or(|watch| watch(job.progress(done, left)));
            let result = solver.solve_mixed_while(&double, &single, &b, &mut x, &goes_on);
            Ok((double.expand(Some(defect), &x)?, result))
        })
    }

    /// On all sites: where it is needed, the blocks that the even-odd form inverts may be nearly
    /// singular too.
    pub(super) fn cgnr<D: Space<Real = f64>>(
        device: D::Device,
        whole: Arc<dyn Stencil<D>>,
    ) -> Self {
        Self::one_by_one::<D>(Krylov::Cgnr, device, move |defect, job, _| {
            let solver = Cg::default()
                .tolerance(MARGIN * job.reduction)
                .max_iterations(job.iterations_left());
            let (operator, mut x) = (whole.adjoint().ok_or(Error::NoAdjoint)?, defect.zeros_like());
            let result = solver.solve_normal(operator, defect, &mut x);
            Ok((x, result))
        })
    }
}

pub(super) fn limited(fgmres: Fgmres, job: &Job) -> Fgmres {
    fgmres.max_iterations(fgmres.max_iterations.min(job.iterations_left()))
}

/// An approximation of `D^-1` on all sites.
pub(super) enum Inverse<'a> {
    Single(&'a (dyn Preconditioner<Field<f32>> + Sync)),
    Double(&'a (dyn Preconditioner<Field<f64>> + Sync)),
}

impl Preconditioner<Field<f64>> for Inverse<'_> {
    fn precondition(&self, b: &Field<f64>, out: &mut Field<f64>) -> Result<(), linear::Error> {
        let single = match *self {
            Self::Double(double) => return double.precondition(b, out),
            Self::Single(single) => single,
        };
        let b = b.cast::<f32>();
        let mut x = b.scratch_like();
        single.precondition(&b, &mut x)?;
        Ok(x.unstack_into(&mut [out])?)
    }
}
