//! The Krylov methods that correct a solution.

use std::sync::Arc;

use equigrid_lattice::{Columns, Field, Real, Reduced, Sites, Space, Stencil, Unreduced};
use equigrid_linear::{self as linear, C64, Narrow, Preconditioner, Vector};
use equigrid_solvers::{self as solvers, BiCgStab, Cg, Fgmres};

use super::job::{Job, Progress};
use super::solution::Krylov;
use crate::error::Error;
use crate::problem::Problem;

/// The reduction that one run in f32 is trusted with.
const SINGLE_REACH: f64 = 1e-5;

/// The residual of an even-odd system differs a little from the true one. Aiming this much lower
/// usually saves a further run.
const MARGIN: f64 = 0.85;

/// Whether a solve is to go on.
pub(crate) type Watch<'a> = &'a dyn Fn(Progress) -> bool;

type Correct<'a> = dyn Fn(&mut [&mut Job], Fgmres, usize) -> Result<(), Error> + Send + Sync + 'a;

pub(super) enum Method<'a> {
    /// FGMRES in f64 on all sites.
    Whole(Option<Inverse<'a>>),
    /// [`in_single`] on some back end, and its batch.
    Reduced(Box<Correct<'a>>, usize),
    BiCgStab(Arc<dyn Reduced<f64>>, Arc<dyn Reduced<f32>>),
    /// In f64 on all sites: where it is needed, the blocks that the even-odd form inverts may be
    /// nearly singular too.
    Cgnr,
}

/// An approximation of `D^-1` on all sites.
pub(super) enum Inverse<'a> {
    Single(&'a (dyn Preconditioner<Field<f32>> + Sync)),
    Double(&'a (dyn Preconditioner<Field<f64>> + Sync)),
}

impl Method<'_> {
    pub(super) fn bicgstab(problem: &Problem) -> Self {
        fn whole<T: Real>(operator: &Arc<dyn Stencil<T>>) -> Arc<dyn Reduced<T>> {
            Arc::new(Unreduced(operator.clone()))
        }
        match (problem.double().even_odd(), problem.single().even_odd()) {
            (Some(double), Some(single)) => Self::BiCgStab(double, single),
            _ => Self::BiCgStab(whole(problem.double()), whole(problem.single())),
        }
    }

    pub(super) fn kind(&self) -> Krylov {
        match self {
            Self::Whole(_) | Self::Reduced(..) => Krylov::Fgmres,
            Self::BiCgStab(..) => Krylov::BiCgStab,
            Self::Cgnr => Krylov::Cgnr,
        }
    }

    pub(super) fn batch(&self) -> usize {
        if let Self::Reduced(_, batch) = *self { batch } else { 1 }
    }

    /// Adds to each job's solution an approximation of `D^-1 defect`. FGMRES keeps to the restart
    /// length and the iterations of `fgmres`, and BiCGStab asks the `watch` as it goes.
    pub(super) fn correct(
        &self,
        problem: &Problem,
        jobs: &mut [&mut Job],
        (fgmres, within): (Fgmres, usize),
        watch: Option<Watch>,
    ) -> Result<(), Error> {
        match self {
            Self::Reduced(correct, _) => correct(jobs, fgmres, within),
            Self::Whole(inverse) => jobs.iter_mut().try_for_each(|job| {
                let preconditioner = inverse.as_ref().map(|inverse| inverse as _);
                let solver = limited(fgmres, job).tolerance(job.reduction.min(MARGIN));
                let defect = job.take_defect();
                let mut x = defect.zeros_like();
                let result =
                    solver.solve_from_zero(problem.double(), preconditioner, &defect, &mut x);
                job.solution.x.axpy(C64::ONE, &x);
                job.record(result, within)
            }),
            Self::BiCgStab(double, single) => jobs.iter_mut().try_for_each(|job| {
                let solver = BiCgStab::default()
                    .tolerance(MARGIN * job.reduction)
                    .max_iterations(job.iterations_left());
                let defect = job.take_defect();
                let b = double.reduce(&defect)?;
                let mut x = b.zeros_like();
                let goes_on =
                    |done, left| watch.is_none_or(|watch| watch(job.progress(done, left)));
                let result = solver.solve_mixed_while(double, single, &b, &mut x, &goes_on);
                job.solution.x.axpy(C64::ONE, &double.expand(Some(&defect), &x)?);
                job.record(result, 0)
            }),
            Self::Cgnr => jobs.iter_mut().try_for_each(|job| {
                let operator = problem.double().adjoint().ok_or(Error::NoAdjoint)?;
                let solver = Cg::default()
                    .tolerance(MARGIN * job.reduction)
                    .max_iterations(job.iterations_left());
                let defect = job.take_defect();
                let mut x = defect.zeros_like();
                let result = solver.solve_normal(operator, &defect, &mut x);
                job.solution.x.axpy(C64::ONE, &x);
                job.record(result, 0)
            }),
        }
    }
}

fn limited(fgmres: Fgmres, job: &Job) -> Fgmres {
    fgmres.max_iterations(fgmres.max_iterations.min(job.iterations_left()))
}

/// FGMRES in f32 on the even sites. It moves a quarter of the bytes.
pub(super) fn in_single<S: Space<Real = f32>>(
    (device, reduced): (&S::Device, &dyn Reduced<S>),
    cycle: &dyn Preconditioner<S::Vector>,
    jobs: &mut [&mut Job],
    fgmres: Fgmres,
    within: usize,
) -> Result<(), Error> {
    let (mut settings, mut defects, mut bs) = (Vec::new(), Vec::new(), Vec::new());
    for job in jobs.iter_mut() {
        // Equal shares of the digits that are left keep each Krylov basis short.
        let reduction = MARGIN * job.reduction;
        let runs = (reduction.ln() / SINGLE_REACH.ln()).ceil();
        settings.push(limited(fgmres, job).tolerance(reduction.powf(runs.recip())));
        let defect = S::upload(device, job.take_defect().narrowed(job.defect_size.recip()));
        bs.push(reduced.reduce(&defect)?);
        // Expanding reads the source only on the sites that were eliminated.
        defects.push(defect.on(reduced.sites().neighbours()));
    }
    let mut xs: Vec<_> = bs.iter().map(Vector::scratch_like).collect();
    let (sources, mut solutions): (Vec<_>, Vec<_>) = bs.iter().zip(&mut xs).unzip();
    let reports =
        Fgmres::solve_inexact_each(&settings, reduced, Some(cycle), &sources, &mut solutions);
    let reports = match reports {
        // One cycle serves the whole batch, so a NaN in it ends them all.
        Err(solvers::Error::Unsolved { cause, report }) => {
            let failure = || Err(solvers::Error::Unsolved { cause, report });
            return jobs.iter_mut().try_for_each(|job| job.record(failure(), within));
        }
        other => other?,
    };
    for (((job, report), defect), x) in jobs.iter_mut().zip(reports).zip(&defects).zip(&xs) {
        let correction = reduced.expand(Some(&defect.on(Sites::All)), x)?;
        job.solution.x.add_widened(job.defect_size, &S::download(correction));
        job.record(Ok(report), within)?;
        // Reducing and expanding hop once each.
        job.solution.applications += 1;
    }
    Ok(())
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
