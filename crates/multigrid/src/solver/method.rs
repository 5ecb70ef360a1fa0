//! The Krylov methods that correct a solution.

use std::sync::Arc;

use equigrid_lattice::{Field, Real, Reduced, Stencil, Unreduced};
use equigrid_linear::{self as linear, C64, Narrow, Preconditioner, Vector, from_fn};
use equigrid_solvers::{self as solvers, BiCgStab, Fgmres, Report};

use super::{Job, Limits};
use crate::near_null::BATCH;
use crate::recipe::SmootherKind;
use crate::{Error, Multigrid, Problem};

/// The reduction that one run in f32 is trusted with.
const SINGLE_REACH: f64 = 1e-5;

/// The residual of an even-odd system differs a little from the true one. Aiming this much lower
/// usually saves a further run.
const MARGIN: f64 = 0.85;

pub(super) enum Method<'a> {
    /// FGMRES in f64 on all sites.
    Double(&'a Multigrid),
    /// FGMRES in f32 on the even sites. It moves a quarter of the bytes.
    Single(&'a Multigrid, Arc<dyn Reduced<f32>>),
    BiCgStab(Arc<dyn Reduced<f64>>, Arc<dyn Reduced<f32>>),
}

impl<'a> Method<'a> {
    pub(super) fn fgmres(problem: &Problem, model: &'a Multigrid) -> Self {
        // A model that was set up for another operator still preconditions this one.
        let own =
            std::ptr::addr_eq(Arc::as_ptr(problem.single()), Arc::as_ptr(&model.cycle.operator));
        let reduced = model
            .reduced()
            .and_then(|r| if own { Some(r.clone()) } else { problem.single().even_odd() });
        reduced.map_or(Self::Double(model), |reduced| Self::Single(model, reduced))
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

    pub(super) fn batch(&self) -> usize {
        if matches!(self, Self::Single(..)) { BATCH } else { 1 }
    }

    /// Adds to each job's solution an approximation of `D^-1 defect`.
    pub(super) fn correct(
        &self,
        problem: &Problem,
        jobs: &mut [&mut Job],
        limits: Limits,
    ) -> Result<(), Error> {
        match self {
            Self::Single(model, reduced) => in_single(model, reduced, jobs, limits),
            Self::Double(model) => jobs.iter_mut().try_for_each(|job| {
                let widened = from_fn(|b: &Field<f64>, out: &mut Field<f64>| {
                    let b = b.cast::<f32>();
                    let mut x = b.scratch_like();
                    model.precondition(&b, &mut x)?;
                    Ok(x.unstack_into(&mut [out])?)
                });
                let acts = model.recipe.smoother.kind != SmootherKind::None;
                let preconditioner = acts.then_some(&widened as &dyn Preconditioner<_>);
                let solver = job.fgmres(limits).tolerance(job.reduction(limits).min(MARGIN));
                let mut x = job.defect.zeros_like();
                let result =
                    solver.solve_from_zero(problem.double(), preconditioner, &job.defect, &mut x);
                job.solution.x.axpy(C64::ONE, &x);
                job.record(result, model.applications())
            }),
            Self::BiCgStab(double, single) => jobs.iter_mut().try_for_each(|job| {
                let solver = BiCgStab::default()
                    .tolerance(MARGIN * job.reduction(limits))
                    .max_iterations(job.iterations_left(limits));
                let b = double.reduce(&job.defect)?;
                let mut x = b.zeros_like();
                let result = solver.solve_mixed_from_zero(double, single, &b, &mut x);
                job.solution.x.axpy(C64::ONE, &double.expand(Some(&job.defect), &x)?);
                job.record(result, 0)
            }),
        }
    }
}

fn in_single(
    model: &Multigrid,
    reduced: &Arc<dyn Reduced<f32>>,
    jobs: &mut [&mut Job],
    limits: Limits,
) -> Result<(), Error> {
    let (mut settings, mut defects, mut bs) = (Vec::new(), Vec::new(), Vec::new());
    for job in jobs.iter() {
        // Equal shares of the digits that are left keep each Krylov basis short.
        let reduction = MARGIN * job.reduction(limits);
        let runs = (reduction.ln() / SINGLE_REACH.ln()).ceil();
        settings.push(job.fgmres(limits).tolerance(reduction.powf(runs.recip())));
        let defect = job.defect.narrowed(job.defect_size().recip());
        bs.push(reduced.reduce(&defect)?);
        defects.push(defect);
    }
    let mut xs: Vec<_> = bs.iter().map(Field::scratch_like).collect();
    let (sources, mut solutions): (Vec<_>, Vec<_>) = bs.iter().zip(&mut xs).unzip();
    let reports = Fgmres::solve_inexact_each(
        &settings,
        reduced,
        Some(&Cycles(model)),
        &sources,
        &mut solutions,
    )?;
    for (((job, report), defect), x) in jobs.iter_mut().zip(reports).zip(&defects).zip(&xs) {
        let size = job.defect_size();
        job.solution.x.add_widened(size, &reduced.expand(Some(defect), x)?);
        job.record(Ok(report), model.applications())?;
        // Reducing and expanding hop once each.
        job.solution.applications += 1;
    }
    Ok(())
}

impl Job {
    fn defect_size(&self) -> f64 {
        self.size * self.solution.residual
    }

    /// The factor by which the residual must still fall.
    fn reduction(&self, limits: Limits) -> f64 {
        limits.tolerance / self.solution.residual
    }

    fn iterations_left(&self, limits: Limits) -> usize {
        limits.max_iterations - self.solution.iterations
    }

    fn fgmres(&self, limits: Limits) -> Fgmres {
        Fgmres::default().restart(limits.restart).max_iterations(self.iterations_left(limits))
    }

    /// Counts a run whose preconditioner applies the operator `within` times.
    fn record(
        &mut self,
        result: Result<Report, solvers::Error>,
        within: usize,
    ) -> Result<(), Error> {
        let report = match result {
            Ok(report) => report,
            Err(solvers::Error::Unsolved { cause, report }) => {
                self.cause = Some(cause);
                report
            }
            Err(error) => return Err(error.into()),
        };
        self.solution.iterations += report.iterations;
        self.solution.applications +=
            report.applications + report.single_applications + within * report.iterations;
        Ok(())
    }
}

/// A model's cycle on its reduced system, with several vectors in one sweep.
struct Cycles<'a>(&'a Multigrid);

impl Preconditioner<Field<f32>> for Cycles<'_> {
    fn precondition(
        &self,
        residual: &Field<f32>,
        out: &mut Field<f32>,
    ) -> Result<(), linear::Error> {
        *out = self.0.cycle(residual)?;
        Ok(())
    }

    fn precondition_many(
        &self,
        residuals: &[&Field<f32>],
        outs: &mut [&mut Field<f32>],
    ) -> Result<(), linear::Error> {
        match (residuals, outs) {
            ([residual], [out]) => self.precondition(residual, out),
            (residuals, outs) => Ok(self.0.cycle(&Field::stack(residuals)?)?.unstack_into(outs)?),
        }
    }
}
