//! The inverses of a quark's operator `Q + i shift` on the even sites.

use std::time::Instant;

use equigrid_checked::{self as checked, Costs, Limits};
use equigrid_dirac::gamma::{self, gamma5};
use equigrid_lattice::{Field, Sites};
use equigrid_linear::{Adjoint, C64, Operator, Vector, from_fn};
use equigrid_solvers::{Cg, Normal};

use super::{Flavour, Sea};
use crate::error::Error;
use crate::scheme::Method;

/// FGMRES that takes more has met an operator that it does not suit.
pub(crate) const MOST_CYCLES: usize = 300;

/// `W = Q + i shift` of one flavour, and how it is solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Twisted {
    pub(crate) flavour: Flavour,
    pub(crate) shift: f64,
    pub(crate) method: Method,
}

/// `A A^dagger`.
fn outer<V: Vector>(operator: &impl Adjoint<V>) -> impl Operator<V> {
    from_fn(|x: &V, out: &mut V| operator.apply(&operator.adjoint_applied(x)?, out))
}

impl Sea {
    /// `W^-1 b`.
    pub(crate) fn inverse(
        &mut self,
        w: Twisted,
        b: &Field<f64>,
        tolerance: f64,
    ) -> Result<Field<f64>, Error> {
        match self.try_fgmres(w, false, b, tolerance)? {
            Some(x) => Ok(x),
            None => Ok(self
                .schur(w.flavour)?
                .shifted(w.shift)
                .adjoint_applied(&self.cg(w, b, tolerance)?)?),
        }
    }

    /// `r = W^-1 b + c` and `W^-dagger r`. CG finds both at once. No `c` stands for zero.
    pub(crate) fn inverses(
        &mut self,
        w: Twisted,
        (b, c): (&Field<f64>, Option<&Field<f64>>),
        tolerance: f64,
    ) -> Result<[Field<f64>; 2], Error> {
        if let Some(mut r) = self.try_fgmres(w, false, b, tolerance)? {
            c.inspect(|c| r.axpy(C64::ONE, c));
            if let Some(y) = self.try_fgmres(w, true, &r, tolerance)? {
                return Ok([r, y]);
            }
        }
        let (operator, mut source) = (self.schur(w.flavour)?.shifted(w.shift), b.clone());
        c.map(|c| operator.applied(c)).transpose()?.inspect(|image| source.axpy(C64::ONE, image));
        let y = self.cg(w, &source, tolerance)?;
        Ok([operator.adjoint_applied(&y)?, y])
    }

    /// `(Q^2 + shift^2)^-1 b` for each of the `shifts`, by multi-shift CG. `Q` must be Hermitian.
    pub(crate) fn shifted_inverses(
        &self,
        flavour: Flavour,
        shifts: impl Iterator<Item = f64>,
        b: &Field<f64>,
        tolerance: f64,
    ) -> Result<Vec<Field<f64>>, Error> {
        let squares = Vec::from_iter(shifts.map(|shift| shift * shift));
        Ok(self.cg_to(tolerance).solve_shifted(&Normal(self.schur(flavour)?), &squares, b)?.0)
    }

    /// `(W W^dagger)^-1 b`.
    fn cg(&self, w: Twisted, b: &Field<f64>, tolerance: f64) -> Result<Field<f64>, Error> {
        let (quark, mut x) = (self.operators()?.of(w.flavour)?, b.scratch_like());
        let (double, single) =
            (quark.schur()?.shifted(w.shift), quark.single_schur()?.shifted(w.shift));
        let report =
            self.cg_to(tolerance).solve_mixed(&outer(&double), &outer(&single), b, &mut x)?;
        tracing::debug!(w.shift, report.iterations, "CG");
        Ok(x)
    }

    fn cg_to(&self, tolerance: f64) -> Cg {
        Cg::new().tolerance(tolerance).max_iterations(self.settings.max_iterations)
    }

    /// None if CG is to do it. After a failure, that holds for the rest of the trajectory.
    fn try_fgmres(
        &mut self,
        w: Twisted,
        is_adjoint: bool,
        b: &Field<f64>,
        tolerance: f64,
    ) -> Result<Option<Field<f64>>, Error> {
        if w.method == Method::Cg || self.failed.contains(&(w.flavour, w.shift)) {
            return Ok(None);
        }
        let found = self.fgmres(w, is_adjoint, b, (tolerance, MOST_CYCLES))?;
        if found.is_none() {
            tracing::info!("the {} solver has failed, and CG ends the trajectory", w.method);
            self.failed.push((w.flavour, w.shift));
        }
        Ok(found.map(|(x, _)| x))
    }

    /// The solution and its iterations, unless it takes more than the `most` of them, or there is no cycle for
    /// this operator.
    pub(crate) fn fgmres(
        &mut self,
        w: Twisted,
        is_adjoint: bool,
        b: &Field<f64>,
        (tolerance, most): (f64, usize),
    ) -> Result<Option<(Field<f64>, usize)>, Error> {
        let limits = Limits::default()
            .tolerance(tolerance)
            .max_iterations(most.min(self.settings.max_iterations));
        let problem =
            self.operators()?.problem(w.flavour, (w.shift, is_adjoint), self.card.as_ref())?;
        let source = gamma::apply(&gamma5(), b)?.on(Sites::All);
        let key = (self.coarse_shift(w, is_adjoint), w.method == Method::Multigrid);
        let ready = if key.1 { self.follow() } else { Ok(()) };
        match ready.and_then(|()| self.cycles.solve(&problem, key, &source, limits)) {
            Ok(solution) => {
                tracing::debug!(w.shift, solution.iterations, "FGMRES");
                Ok(Some((solution.x.on(Sites::Even), solution.iterations)))
            }
            Err(
                Error::Checked(checked::Error::Unsolved { .. } | checked::Error::Unresolved { .. })
                | Error::Multigrid(_),
            ) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// How far `w` is from the light operator, for the low modes. They have half their weight on the even sites.
    fn coarse_shift(&self, w: Twisted, is_adjoint: bool) -> C64 {
        let (light, strange) = (self.settings.theory.light, self.settings.theory.strange);
        let (mass, mu) = match strange.filter(|_| w.flavour == Flavour::Strange) {
            Some(mass) => (mass, 0.5 * w.shift),
            None => (light.mass, light.mu + 0.5 * w.shift),
        };
        C64::new(mass - light.mass, if is_adjoint { -mu } else { mu } - light.mu)
    }

    /// Brings the multigrid to the present links, unless it is there.
    fn follow(&mut self) -> Result<(), Error> {
        if self.is_followed {
            return Ok(());
        }
        let (start, light) = (
            Instant::now(),
            self.operators()?.problem(Flavour::Light, (0.0, false), self.card.as_ref())?,
        );
        self.cycles.follow(&light, self.settings.follows)?;
        self.is_followed = true;
        self.following += start.elapsed();
        Ok(())
    }

    /// What the back end's work costs.
    pub(crate) fn costs(&self) -> Costs {
        self.cycles.costs(self.field.lattice())
    }
}
