//! CG on a fermion's own normal equations, for one source or a block of them.

use equigrid_linear::{C64, Vector};
use equigrid_solvers::{self as solvers, BlockCg};

use super::job::Job;
use super::method::{Method, Terms};
use super::solution::Krylov;
use crate::error::Error;
use crate::fermion::NormalEquations;

/// The reduced residual is the true one, but for rounding.
const MARGIN: f64 = 0.999;

impl Method<'_> {
    pub(super) fn normal(kind: Krylov, equations: Option<NormalEquations>, batch: usize) -> Self {
        let correct = move |jobs: &mut [&mut Job], _: Terms| {
            correct(equations.as_ref().ok_or(Error::NoBlocks)?, jobs)
        };
        Self { kind, batch, correct: Box::new(correct) }
    }
}

fn correct(equations: &NormalEquations, jobs: &mut [&mut Job]) -> Result<(), Error> {
    let NormalEquations { reduced, double, single, preconditioner } = equations;
    let (mut sources, mut xs) = (Vec::new(), Vec::new());
    for job in jobs.iter_mut() {
        let defect = job.take_defect();
        let b = reduced.reduce(&defect)?;
        let x = b.zeros_like();
        // The part that needs no solve goes first, so that the block holds no defects.
        job.solution.x.axpy(C64::ONE, &reduced.expand(Some(&defect), &x)?);
        let tolerance = MARGIN * job.reduction * job.defect_size / b.norm();
        sources.push((b, tolerance.clamp(f64::MIN_POSITIVE.sqrt(), 0.5)));
        xs.push(x);
    }
    let solver = BlockCg {
        operator: &**double,
        single: &**single,
        preconditioner: preconditioner.as_deref().map(|own| own as _),
        max_iterations: jobs.iter().map(|job| job.iterations_left()).min().unwrap_or(1),
    };
    let result = solver.solve(&Vec::from_iter(sources.iter().map(|(b, aim)| (b, *aim))), &mut xs);
    drop(sources);
    let outcomes = match result {
        Ok(reports) => Vec::from_iter(reports.into_iter().map(Ok)),
        Err(solvers::Error::Unsolved { cause, report }) => {
            jobs.iter().map(|_| Err(solvers::Error::Unsolved { cause, report })).collect()
        }
        Err(error) => return Err(error.into()),
    };
    for ((job, x), outcome) in jobs.iter_mut().zip(xs).zip(outcomes) {
        job.solution.x.axpy(C64::ONE, &reduced.expand(None, &x)?);
        job.record(outcome, 0)?;
    }
    Ok(())
}
