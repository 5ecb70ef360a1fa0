//! All that maps spinors to spinors: D, the preconditioner and the solvers.

use equigrid::dirac::SPINOR;
use equigrid::dirac::gamma::Basis;
use equigrid::lattice::Field;
use equigrid::linear::{Preconditioner, Vector};
use equigrid::multigrid::Krylov;
use equigrid::{Limits, Policy, Strategy};

use crate::arguments::{check_pointer, numbers, required};
use crate::status::{EquigridStatus, Result, guard};
use crate::{EquigridModel, EquigridOperator};

type Spinors = Vec<Field<f64>>;

impl EquigridOperator {
    /// Runs `map` on the workers, from `count` spinors of each of the caller's named `inputs` to
    /// `count` in all. All input is read before any output is written, so the arrays may overlap, and a
    /// failure writes nothing.
    pub(crate) unsafe fn map(
        &self,
        count: usize,
        inputs: &[(*const f64, &str)],
        (output, output_name): (*mut f64, &str),
        length: usize,
        map: impl FnOnce(Spinors) -> Result<Spinors> + Send,
    ) -> Result<()> {
        let (lattice, basis) = (self.dirac.lattice(), self.basis);
        let (sites, meaning) = (lattice.local_volume(), "spinors * 24 * this rank's sites");
        let inputs: Vec<_> = self.agree(check_pointer(output, output_name).and_then(|()| {
            let checked = inputs.iter().map(|&(input, name)| {
                // SAFETY: the crate's contract. The slice is not used once the output is written.
                Ok((unsafe { numbers(input, name, length, &[count, 24, sites], meaning) }?, name))
            });
            checked.collect()
        }))?;
        let finite = |field: Field<f64>, complaint: &str| match field.is_finite() {
            true => Ok(field),
            false => Err(EquigridStatus::NonFinite.because(complaint)),
        };
        let results = self.workers.run(|| {
            let import = |(values, name)| {
                let complaint = format!("`{name}` holds NaN or infinity");
                let field = Field::from_slice(lattice, SPINOR, values)?;
                finite(if basis == Basis::Grid { field } else { basis.import(&field)? }, &complaint)
            };
            let export = |field| {
                let field = if basis == Basis::Grid { field } else { basis.export(&field)? };
                Ok(finite(field, "the result overflows")?.to_vec())
            };
            let spinors = (inputs.iter()).flat_map(|&(input, name)| {
                input.chunks(SPINOR * sites).map(move |one| (one, name))
            });
            let spinors = spinors.map(import).collect::<Result<_>>()?;
            map(spinors)?.into_iter().map(export).collect::<Result<Vec<_>>>()
        })?;
        for (index, values) in results.iter().enumerate() {
            let doubles = 2 * values.len();
            // SAFETY: `output` has room for `count` spinors, and `map` gives one for each.
            unsafe { output.add(index * doubles).copy_from(values.as_ptr().cast(), doubles) };
        }
        Ok(())
    }
}

/// `y = D x`. Both hold `length` = 24 * sites doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_apply(
    dirac: Option<&EquigridOperator>,
    x: *const f64,
    y: *mut f64,
    length: usize,
) -> EquigridStatus {
    guard(|| {
        let operator = required(dirac, "dirac")?;
        let apply = |xs: Spinors| Ok(vec![operator.dirac.apply(&xs[0])?]);
        // SAFETY: the crate's contract.
        unsafe { operator.map(1, &[(x, "x")], (y, "y"), length, apply) }
    })
}

/// One cycle of `model`: `x` approximates the solution of `D x = b`. Both hold `length` = 24 * sites
/// doubles, of any scale. The cycle runs in single precision and may iterate, so it is not exactly
/// linear: call it from a flexible solver, such as GCR or FGMRES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_precondition(
    model: Option<&EquigridModel>,
    b: *const f64,
    x: *mut f64,
    length: usize,
) -> EquigridStatus {
    guard(|| {
        let model = required(model, "model")?;
        let cycle = |mut bs: Spinors| {
            let scale = normalise(&mut bs[0]);
            let b = bs[0].cast::<f32>();
            let mut x = b.scratch_like();
            model.multigrid.precondition(&b, &mut x)?;
            let mut x = x.cast::<f64>();
            x.scale(scale.into());
            Ok(vec![x])
        };
        // SAFETY: the crate's contract.
        unsafe { model.operator.map(1, &[(b, "b")], (x, "x"), length, cycle) }
    })
}

/// Divides `field` by a power of two, so that f32 holds it and its squares, and returns that power.
fn normalise(field: &mut Field<f64>) -> f64 {
    let mut exponent = 0;
    let mut norm = field.norm();
    if !(1e-100..1e100).contains(&norm) {
        // The squares left the range of f64, so the norm is not to be trusted.
        exponent = if norm < 1.0 { -650 } else { 650 };
        field.scale(2_f64.powi(-exponent).into());
        norm = field.norm();
    }
    // Zero has the logarithm -infinity. The total must stay a normal number.
    let rest = (norm.log2().round() as i32).clamp(-1022 - exponent.min(0), 1022 - exponent.max(0));
    field.scale(2_f64.powi(-rest).into());
    2_f64.powi(exponent + rest)
}

/// Solves `D x = b` to `|b - D x| <= tolerance |b|`, for `count` sources that follow each other in
/// `b`. Both arrays hold `length` = count * 24 * sites doubles, and `x` is not read.
///
/// The solver is FGMRES with `model`, or BiCGStab if that is null. `iterations` and `residuals` are
/// optional, and get `count` entries each. `equigrid_solver_solve` also chooses the solver, and
/// takes a guess. Both go on until `x` is resolved on every time slice, however small it is there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_solve(
    dirac: Option<&EquigridOperator>,
    model: Option<&EquigridModel>,
    count: usize,
    b: *const f64,
    x: *mut f64,
    length: usize,
    tolerance: f64,
    max_iterations: usize,
    iterations: *mut usize,
    residuals: *mut f64,
) -> EquigridStatus {
    guard(|| {
        let operator = required(dirac, "dirac")?;
        model.map_or(Ok(()), |model| model.check_fits(operator))?;
        let limits = Limits::default().tolerance(tolerance).max_iterations(max_iterations);
        let mut reports = Vec::new();
        let solve = |sources: Spinors| {
            let only = if model.is_some() { Krylov::Fgmres } else { Krylov::BiCgStab };
            let mut policy = Policy::new(operator.dirac.problem(), Strategy::Only(only));
            if let Some(model) = model {
                policy = policy.around(&model.multigrid);
            }
            let solutions = policy.solve(&Vec::from_iter(&sources), &[], limits)?.solutions;
            reports.extend(solutions.iter().map(|found| (found.iterations, found.residual)));
            Ok(solutions.into_iter().map(|found| found.x).collect())
        };
        // SAFETY: the crate's contract. There are `count` reports.
        unsafe {
            operator.map(count, &[(b, "b")], (x, "x"), length, solve)?;
            for (index, (steps, residual)) in reports.into_iter().enumerate() {
                if !iterations.is_null() {
                    iterations.add(index).write_unaligned(steps);
                }
                if !residuals.is_null() {
                    residuals.add(index).write_unaligned(residual);
                }
            }
        }
        Ok(())
    })
}
