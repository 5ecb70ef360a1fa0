//! The calls that map spinors to spinors, for one flavour or two.

use equigrid_classical::lattice::{Field, Sites};
use equigrid_classical::linear::{C64, Narrow, Operator, Preconditioner, Vector};
use equigrid_dirac::gamma;

use crate::arrays::Spinors;
use crate::call::{Result, STATE, reported, with_state};
use crate::state::{Quark, State};
use crate::structs::Status;
use crate::unsupported::USE_CG;

/// A bound on the norm of `D`.
const NORM: f64 = 8.0;

/// What a further correction is asked for, at most and at least. Rounding leaves no more digits.
const CORRECTION: (f64, f64) = (1e-6, 0.5);

#[derive(Clone, Copy)]
enum Task {
    Apply,
    Precondition,
    Solve { tolerance: f64, has_guess: bool },
    Squared { tolerance: f64, sites: Sites },
}

/// A result, its residual, and the iterations that it took.
type Outcome = (Field<f64>, f64, usize);

/// Its `out`, then its `in`.
type Flavour = (*mut f64, *const f64);

impl State {
    fn solve(
        &mut self,
        quark: Quark,
        b: &Field<f64>,
        guess: Option<&Field<f64>>,
        tolerance: f64,
    ) -> Result<Outcome> {
        let prints = self.parameters.print > 0 && self.grid.lattice.rank() == 0;
        let solution = self.solvers.solve(quark, (b, guess), (tolerance, prints))?;
        Ok((solution.x, solution.residual, solution.iterations))
    }

    /// `b - D x`.
    fn defect(&self, quark: Quark, b: &Field<f64>, x: &Field<f64>) -> Result<Field<f64>> {
        let mut defect = self.solvers.problem(quark)?.double().applied(x)?;
        defect.combine(-C64::ONE, &[(C64::ONE, b)]);
        Ok(defect)
    }

    /// First with `quark`, then with the other flavour. The residual of the product is that of the first
    /// solve, plus `D` times that of the second, so the second must go much further.
    fn solve_squared(
        &mut self,
        quark: Quark,
        b: &Field<f64>,
        tolerance: f64,
        sites: Sites,
    ) -> Result<Outcome> {
        let turned = |x: &Field<f64>| gamma::apply(&gamma::gamma5(), &x.on(sites).on(Sites::All));
        let (b, other) = (turned(b)?, quark.other_flavour());
        let (y, first, mut iterations) = self.solve(quark, &b, None, tolerance / 2.0)?;
        let y = turned(&y)?;
        let weight = if b.norm() > 0.0 { NORM * y.norm() / b.norm() } else { 0.0 };
        let (mut x, mut second, steps) = self.solve(other, &y, None, tolerance / 2.0)?;
        iterations += steps;
        // A solve for the defect has digits to spare even where `x` has none, and so cannot fail.
        if weight * second > tolerance - first {
            let aim = ((tolerance - first) / (weight * second)).clamp(CORRECTION.0, CORRECTION.1);
            let (correction, _, steps) =
                self.solve(other, &self.defect(other, &y, &x)?, None, aim)?;
            x.axpy(C64::ONE, &correction);
            (second, iterations) =
                (self.defect(other, &y, &x)?.norm() / y.norm(), iterations + steps);
        }
        Ok((x, first + weight * second, iterations))
    }

    fn precondition(&self, quark: Quark, b: &Field<f64>) -> Result<Outcome> {
        let (size, mut x) = (b.norm().max(f64::MIN_POSITIVE), b.zeros_like());
        let unit = b.narrowed(size.recip());
        let mut image = unit.scratch_like();
        self.solvers.model(quark)?.precondition(&unit, &mut image)?;
        x.add_widened(size, &image);
        let residual = self.defect(quark, b, &x)?.norm() / size;
        Ok((x, residual, 0))
    }

    /// # Safety
    /// The crate's contract.
    unsafe fn perform(
        &mut self,
        task: Task,
        spinors: &Spinors,
        flavours: &[Flavour],
    ) -> Result<Status> {
        let (first, is_doublet) = (Quark::of(&self.parameters)?, flavours.len() == 2);
        if is_doublet && self.parameters.splitting != [0.0; 3] {
            return Err(
                format!("a doublet with a splitting, epsbar, is not supported: {USE_CG}").into()
            );
        }
        let (mut results, mut status) = (Vec::new(), Status::new(1, 0.0));
        for (&(out, given), quark) in flavours.iter().zip([first, first.other_flavour()]) {
            // SAFETY: the crate's contract.
            let read = |from| unsafe { spinors.read(from) };
            let b = read(given);
            if !b.is_finite() {
                return Err("`in` holds NaN or infinity".into());
            }
            let (x, residual, iterations) = match task {
                Task::Apply => (self.solvers.problem(quark)?.double().applied(&b)?, 0.0, 0),
                Task::Precondition => self.precondition(quark, &b)?,
                Task::Solve { tolerance, has_guess } => {
                    self.solve(quark, &b, has_guess.then(|| read(out)).as_ref(), tolerance)?
                }
                Task::Squared { tolerance, sites } => self.solve_squared(
                    if is_doublet { quark.other_flavour() } else { quark },
                    &b,
                    tolerance,
                    sites,
                )?,
            };
            status.info = status.info.max(residual);
            status.iter_count = status.iter_count.saturating_add(iterations.try_into()?);
            results.push(x);
        }
        // SAFETY: the crate's contract. All input has been read.
        results.iter().zip(flavours).for_each(|(x, &(out, _))| unsafe { spinors.write(x, out) });
        if let (Task::Squared { .. }, false) = (task, is_doublet) {
            // Callers of DDalphaAMG reckon with this.
            self.parameters.change_mu_sign();
        }
        Ok(status)
    }
}

/// Fills with NaN those of `outs` that are not among `inputs`, if there is a lattice to tell their size.
///
/// # Safety
/// The crate's contract.
pub(crate) unsafe fn spoil(outs: &[*mut f64], inputs: &[*const f64]) {
    STATE.with_borrow(|state| {
        // SAFETY: the crate's contract.
        unsafe {
            let Some(Ok(spinors)) =
                state.as_ref().map(|state| Spinors::new(&state.grid, &state.parameters))
            else {
                return;
            };
            let is_free = |out: &&*mut f64| !out.is_null() && !inputs.contains(&out.cast_const());
            outs.iter().filter(is_free).for_each(|&out| spinors.spoil(out));
        }
    });
}

/// # Safety
/// The crate's contract.
unsafe fn map(name: &str, task: Task, flavours: &[Flavour], status: *mut Status) {
    let pointers =
        flavours.iter().flat_map(|(out, given)| [(out.is_null(), "out"), (given.is_null(), "in")]);
    let pointers = Vec::from_iter(pointers.chain([(status.is_null(), "status")]));
    let (outs, inputs): (Vec<_>, Vec<_>) = flavours.iter().copied().unzip();
    // SAFETY: the crate's contract.
    unsafe {
        reported(name, status, || {
            let outcome = with_state(&pointers, |state| {
                let grid = state.grid.clone();
                state.perform(task, &Spinors::new(&grid, &state.parameters)?, flavours)
            });
            outcome.inspect_err(|_| spoil(&outs, &inputs))
        });
    }
}

/// Each row has the C name, the spinors, any tolerance, and the task.
macro_rules! calls {
    ($($name:ident($($out:ident <- $given:ident),*; $($tolerance:ident)?) => $task:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($out: *mut f64, $given: *const f64,)* $($tolerance: f64,)? status: *mut Status) {
            // SAFETY: the crate's contract.
            unsafe { map(stringify!($name), $task, &[$(($out, $given)),*], status) }
        }
    )*};
}

calls! {
    DDalphaAMG_apply_operator(x <- b;) => Task::Apply;
    DDalphaAMG_apply_operator_doublet(x <- b, y <- c;) => Task::Apply;
    DDalphaAMG_preconditioner(x <- b;) => Task::Precondition;
    DDalphaAMG_solve(x <- b; tolerance) => Task::Solve { tolerance, has_guess: false };
    DDalphaAMG_solve_doublet(x <- b, y <- c; tolerance) => Task::Solve { tolerance, has_guess: false };
    DDalphaAMG_solve_doublet_with_guess(x <- b, y <- c; tolerance) => Task::Solve { tolerance, has_guess: true };
    DDalphaAMG_solve_squared(x <- b; tolerance) => Task::Squared { tolerance, sites: Sites::All };
    DDalphaAMG_solve_squared_odd(x <- b; tolerance) => Task::Squared { tolerance, sites: Sites::Odd };
    DDalphaAMG_solve_squared_even(x <- b; tolerance) => Task::Squared { tolerance, sites: Sites::Even };
    DDalphaAMG_solve_doublet_squared(x <- b, y <- c; tolerance) => Task::Squared { tolerance, sites: Sites::All };
    DDalphaAMG_solve_doublet_squared_odd(x <- b, y <- c; tolerance) => Task::Squared { tolerance, sites: Sites::Odd };
    DDalphaAMG_solve_doublet_squared_even(x <- b, y <- c; tolerance) => Task::Squared { tolerance, sites: Sites::Even };
}
