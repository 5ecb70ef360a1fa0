//! The Krylov methods that correct a solution.

use std::sync::Arc;

use equigrid_lattice::{Field, Real, Reduced, Sites, Stencil, Unreduced};
use equigrid_linear::{self as linear, C64, Narrow, Preconditioner, Vector};
use equigrid_solvers::{self as solvers, BiCgStab, Cgnr, Fgmres};

use super::job::{Job, Progress};
use super::solution::Krylov;
use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::level::Stacked;
use crate::problem::Problem;
use crate::recipe::SmootherKind;

/// The sources that share each sweep. With two, arithmetic limits the smoother and memory no longer
/// does. More would gain little, and each holds Krylov bases of its own.
pub(crate) const SOURCES_AT_ONCE: usize = 2;

/// The reduction that one run in f32 is trusted with.
const SINGLE_REACH: f64 = 1e-5;

/// The residual of an even-odd system differs a little from the true one. Aiming this much lower
/// usually saves a further run.
const MARGIN: f64 = 0.85;

/// Whether a solve is to go on.
pub(crate) type Watch<'a> = &'a dyn Fn(Progress) -> bool;

pub(super) enum Method<'a> {
    /// FGMRES in f64 on all sites.
    Whole(Inverse<'a>),
    /// FGMRES in f32 on the even sites. It moves a quarter of the bytes.
    Single(&'a Multigrid, Arc<dyn Reduced<f32>>),
    BiCgStab(Arc<dyn Reduced<f64>>, Arc<dyn Reduced<f32>>),
    /// In f64 on all sites: where it is needed, the blocks that the even-odd form inverts may be
    /// nearly singular too.
    Cgnr,
}

/// An approximation of `D^-1` on all sites.
pub(super) enum Inverse<'a> {
    Model(&'a Multigrid),
    Single(&'a (dyn Preconditioner<Field<f32>> + Sync)),
    Double(&'a (dyn Preconditioner<Field<f64>> + Sync)),
}

impl<'a> Method<'a> {
    pub(super) fn fgmres(problem: &Problem, model: &'a Multigrid) -> Self {
        // A model that was set up for another operator still preconditions this one.
        let own = std::ptr::addr_eq(
            Arc::as_ptr(problem.single()),
            Arc::as_ptr(model.systems()[0].operator()),
        );
        let reduced = model
            .reduced()
            .and_then(|r| if own { Some(r.clone()) } else { problem.single().even_odd() });
        reduced.map_or(Self::Whole(Inverse::Model(model)), |reduced| Self::Single(model, reduced))
    }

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
            Self::Whole(_) | Self::Single(..) => Krylov::Fgmres,
            Self::BiCgStab(..) => Krylov::BiCgStab,
            Self::Cgnr => Krylov::Cgnr,
        }
    }

    pub(super) fn batch(&self) -> usize {
        if matches!(self, Self::Single(..)) { SOURCES_AT_ONCE } else { 1 }
    }

    /// Adds to each job's solution an approximation of `D^-1 defect`. FGMRES keeps to the restart
    /// length and the iterations of `fgmres`, and BiCGStab asks the `watch` as it goes.
    pub(super) fn correct(
        &self,
        problem: &Problem,
        jobs: &mut [&mut Job],
        fgmres: Fgmres,
        watch: Option<Watch>,
    ) -> Result<(), Error> {
        match self {
            Self::Single(model, reduced) => in_single(model, reduced, jobs, fgmres),
            Self::Whole(inverse) => jobs.iter_mut().try_for_each(|job| {
                let (acts, within) = match inverse {
                    Inverse::Model(model) => {
                        (model.recipe().smoother.kind != SmootherKind::None, model.applications())
                    }
                    _ => (true, 0),
                };
                let preconditioner = acts.then_some(inverse as &dyn Preconditioner<_>);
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
                let solver = Cgnr::default()
                    .tolerance(MARGIN * job.reduction)
                    .max_iterations(job.iterations_left());
                let defect = job.take_defect();
                let mut x = defect.zeros_like();
                let result = solver.solve_from_zero(operator, &defect, &mut x);
                job.solution.x.axpy(C64::ONE, &x);
                job.record(result, 0)
            }),
        }
    }
}

fn limited(fgmres: Fgmres, job: &Job) -> Fgmres {
    fgmres.max_iterations(fgmres.max_iterations.min(job.iterations_left()))
}

fn in_single(
    model: &Multigrid,
    reduced: &Arc<dyn Reduced<f32>>,
    jobs: &mut [&mut Job],
    fgmres: Fgmres,
) -> Result<(), Error> {
    let (mut settings, mut defects, mut bs) = (Vec::new(), Vec::new(), Vec::new());
    for job in jobs.iter_mut() {
        // Equal shares of the digits that are left keep each Krylov basis short.
        let reduction = MARGIN * job.reduction;
        let runs = (reduction.ln() / SINGLE_REACH.ln()).ceil();
        settings.push(limited(fgmres, job).tolerance(reduction.powf(runs.recip())));
        let defect = job.take_defect().narrowed(job.defect_size.recip());
        bs.push(reduced.reduce(&defect)?);
        // Expanding reads the source only on the sites that were eliminated.
        defects.push(defect.on(reduced.sites().neighbours()));
    }
    let mut xs: Vec<_> = bs.iter().map(Field::scratch_like).collect();
    let (sources, mut solutions): (Vec<_>, Vec<_>) = bs.iter().zip(&mut xs).unzip();
    let reports = Fgmres::solve_inexact_each(
        &settings,
        reduced,
        Some(&Stacked(|b: &Field<f32>| model.cycle(b))),
        &sources,
        &mut solutions,
    );
    let reports = match reports {
        // One cycle serves the whole batch, so a NaN in it ends them all.
        Err(solvers::Error::Unsolved { cause, report }) => {
            let failure = || Err(solvers::Error::Unsolved { cause, report });
            return jobs.iter_mut().try_for_each(|job| job.record(failure(), model.applications()));
        }
        other => other?,
    };
    for (((job, report), defect), x) in jobs.iter_mut().zip(reports).zip(&defects).zip(&xs) {
        job.solution
            .x
            .add_widened(job.defect_size, &reduced.expand(Some(&defect.on(Sites::All)), x)?);
        job.record(Ok(report), model.applications())?;
        // Reducing and expanding hop once each.
        job.solution.applications += 1;
    }
    Ok(())
}

impl Preconditioner<Field<f64>> for Inverse<'_> {
    fn precondition(&self, b: &Field<f64>, out: &mut Field<f64>) -> Result<(), linear::Error> {
        let single: &dyn Preconditioner<Field<f32>> = match *self {
            Self::Double(double) => return double.precondition(b, out),
            Self::Single(single) => single,
            Self::Model(model) => model,
        };
        let b = b.cast::<f32>();
        let mut x = b.scratch_like();
        single.precondition(&b, &mut x)?;
        Ok(x.unstack_into(&mut [out])?)
    }
}
