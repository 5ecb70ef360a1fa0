//! The BiCGStab recurrence in one precision: three updates and two global sums an iteration.
//!
//! Letters follow van der Vorst (1992). The residual `r = s - omega t` is never stored: both its
//! uses fold into other updates, and its inner products follow from those of `s` and `t`.

use equigrid_linear::{C64, Error, Operator, Vector};

use crate::system::dots;
use crate::{Cause, Report};

/// A smaller angle cosine between `s` and `t` is raised to this in `omega`, which keeps `rho`
/// accurate (Sleijpen and van der Vorst 1995).
const LEAST_COSINE: f64 = 0.7;
/// A step that would raise the residual by more than this factor is a near breakdown.
const LARGEST_SPIKE: f64 = 1e5;
/// `rho` has no digit left below this share of its two vectors' norms.
const LEAST_RHO: f64 = 1e-15;

pub(super) enum Step {
    Regular,
    /// The correction is sound, but the recurrence must start afresh.
    Spent,
    Failed(Cause),
}

pub(super) struct Recurrence<W> {
    shadow: W,
    p: W,
    v: W,
    s: W,
    t: W,
    /// The sum of the steps since the residual was last set; valid if `moved`.
    correction: W,
    moved: bool,
    /// Whether there is no earlier direction to build on.
    fresh: bool,
    rho: C64,
    omega: C64,
    /// `beta / rho`, known before the residual is replaced.
    beta_per_rho: C64,
    /// The norm of the residual; 1 when it has just been set.
    pub(super) norm: f64,
}

impl<W: Vector> Recurrence<W> {
    /// Starts from a residual of norm 1.
    pub(super) fn new(residual: W) -> Self {
        let [p, v, t, correction] = std::array::from_fn(|_| residual.scratch_like());
        let (rho, omega, beta_per_rho) = (C64::ONE, C64::ZERO, C64::ZERO);
        let (shadow, s, moved, fresh) = (residual.clone(), residual, false, true);
        Self { shadow, p, v, s, t, correction, moved, fresh, rho, omega, beta_per_rho, norm: 1.0 }
    }

    pub(super) fn correction(&self) -> Option<&W> {
        self.moved.then_some(&self.correction)
    }

    /// Goes on from the true residual, rescaled to norm 1, with the same search direction.
    /// The new scale reaches the direction through `rho`.
    pub(super) fn replace_residual(&mut self, residual: W) {
        self.rho = self.shadow.dot(&residual);
        (self.s, self.norm, self.moved) = (residual, 1.0, false);
    }

    pub(super) fn step(
        &mut self,
        operator: &dyn Operator<W>,
        report: &mut Report,
    ) -> Result<Step, Error> {
        // Right after a replacement, `s` is the whole residual.
        let (t_terms, v_terms) = (usize::from(self.moved), usize::from(!self.fresh));
        let beta = self.beta_per_rho * self.rho;
        let terms = [(-beta * self.omega, &self.v), (C64::ONE, &self.s), (-self.omega, &self.t)];
        self.p.combine(beta, &terms[1 - v_terms..2 + t_terms]);
        operator.apply(&self.p, &mut self.v)?;
        report.iterations += 1;
        report.applications += 1;

        let [mut shadow_v, vv] = dots([(&self.shadow, &self.v), (&self.v, &self.v)]);
        let v_norm = vv.re.sqrt();
        if !v_norm.is_finite() {
            return Ok(Step::Failed(Cause::NonFinite));
        }
        if self.rho.norm() * v_norm >= LARGEST_SPIKE * self.norm * shadow_v.norm() {
            match (self.fresh, v_norm > 0.0) {
                (false, _) => return Ok(Step::Spent),
                (true, false) => return Ok(Step::Failed(Cause::Breakdown)),
                // A restart would meet the same right angle: tilt the shadow instead.
                (true, true) => self.shadow.axpy(v_norm.recip().into(), &self.v),
            }
            [self.rho, shadow_v] = dots([(&self.shadow, &self.s), (&self.shadow, &self.v)]);
        }
        let alpha = self.rho / shadow_v;
        self.s.combine(C64::ONE, &[(-alpha, &self.v), (-self.omega, &self.t)][..1 + t_terms]);
        operator.apply(&self.s, &mut self.t)?;
        report.applications += 1;

        let (shadow, s, t) = (&self.shadow, &self.s, &self.t);
        let [ss, ts, shadow_s, tt, shadow_t] =
            dots([(s, s), (t, s), (shadow, s), (t, t), (shadow, t)]);
        if !(ss.re + tt.re).is_finite() {
            return Ok(Step::Failed(Cause::NonFinite));
        }
        let omega = limited_omega(ss.re, ts, tt.re);
        self.correction.combine(f64::from(self.moved).into(), &[(alpha, &self.p), (omega, s)]);
        let square = ss.re - 2.0 * (omega.conj() * ts).re + omega.norm_sqr() * tt.re;
        self.norm = square.max(0.0).sqrt();
        self.beta_per_rho = (shadow_v * omega).inv();
        self.rho = shadow_s - omega * shadow_t;
        (self.omega, self.moved, self.fresh) = (omega, true, false);

        // `shadow_s` is zero but for rounding, so it shows the noise in `rho` in any precision.
        let noise = shadow_s.norm().max(LEAST_RHO * self.norm);
        let sound = self.rho.norm() > noise && self.beta_per_rho.is_finite();
        Ok(if sound { Step::Regular } else { Step::Spent })
    }
}

fn limited_omega(ss: f64, ts: C64, tt: f64) -> C64 {
    if tt == 0.0 {
        return C64::ZERO;
    }
    let size = (ts.norm() / tt).max(LEAST_COSINE * (ss / tt).sqrt());
    if ts == C64::ZERO { size.into() } else { ts / ts.norm() * size }
}
