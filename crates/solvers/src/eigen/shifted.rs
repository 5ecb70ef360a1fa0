//! The eigenvalues of least real part from rough solves: the residual Arnoldi method on
//! `(A - shift)^-1`.
//!
//! Each step inverts the defect of one pair. The error of that solve is a share of the defect, so it
//! slows the convergence a little, and does not limit the accuracy.

use equigrid_linear::{C64, Narrow, Operator, Preconditioner, Vector};

use super::filter::Filter;
use super::inverse_space::{InverseSpace, Mode};
use super::verdict::Verdict;
use super::{Eigenpairs, Eigensolver};
use crate::error::{require_fraction, require_some};
use crate::{Cause, Error, Report};

/// Applications of the operator that estimate the edge.
const EDGE_STEPS: usize = 192;
/// A survey in single precision takes residuals to this share of their distance from the shift.
const SURVEYED: f64 = 3e-3;
/// The vectors that the space may have beyond those of the modes that matter.
const ROOM: usize = 24;
/// A survey that needs more modes than this beyond the wanted ones has met no narrowing edge.
const MOST_WITNESSES: usize = 96;

impl Eigensolver {
    /// A quick estimate of the least real part, from how fast powers of the filter damp the random
    /// `vector`. That becomes rich in the modes near the edge.
    pub fn left_edge<V: Vector>(operator: &dyn Operator<V>, vector: &mut V) -> Result<f64, Error> {
        const PASSES: usize = 16;
        let filter = Filter::new(operator, vector, EDGE_STEPS / PASSES)?;
        let mut edges = [0.0; PASSES + 1];
        for edge in &mut edges[1..] {
            vector.scale(vector.norm().recip().into());
            *vector = filter.applied(vector)?;
            *edge = filter.real_with_gain(vector.norm());
        }
        // The error falls as one over the steps.
        let edge = 2.0 * edges[PASSES] - edges[PASSES / 2];
        if edge.is_finite() { Ok(edge) } else { Err(Error::NonFinite) }
    }

    /// As [`solve`](Self::solve), for an operator whose `inverse`, about `(A - shift)^-1` to one or two
    /// digits, is cheap. `shift` is best a little left of the [edge](Self::left_edge), and `single` is
    /// `A` in single precision.
    ///
    /// It takes the modes in the order of their distance from `shift`, and stops once the last ten lie
    /// right of the wanted ones by more than their own scatter. That is evidence and no proof: the edge
    /// must bend to the right away from the real axis. It fails with [`Cause::Stagnation`] where it sees
    /// no such edge, and on a repeated eigenvalue, whose copies it could miss. An iteration is one use
    /// of `inverse`.
    pub fn solve_shifted<V: Narrow>(
        &self,
        (operator, single): (&dyn Operator<V>, &dyn Operator<V::Single>),
        (shift, inverse): (f64, &dyn Preconditioner<V::Single>),
        count: usize,
        start: &V,
    ) -> Result<Eigenpairs<V>, Error> {
        require_fraction("the tolerance", self.tolerance)?;
        require_some("the iteration limit", self.max_iterations)?;
        require_some("the number of eigenvalues", count)?;
        let report = Report { residual: f64::INFINITY, ..Report::default() };
        let mut search = Search { settings: self, inverse, count, report };

        let mut rough = InverseSpace::new(single, shift);
        rough.push(start.narrowed(start.norm().recip()))?;
        let verdict = search.survey(&mut rough)?;
        let mut space = InverseSpace::new(operator, shift);
        for vector in rough.into_vectors() {
            space.push(widened(start, &vector))?;
            search.report.applications += 1;
        }
        search.polish(space, verdict)
    }
}

struct Search<'a, S> {
    settings: &'a Eigensolver,
    inverse: &'a dyn Preconditioner<S>,
    count: usize,
    report: Report,
}

impl<S: Vector> Search<'_, S> {
    /// Grows `space` until the open modes are surveyed, and leaves it with those that matter.
    fn survey(&mut self, space: &mut InverseSpace<S>) -> Result<Verdict, Error> {
        let mut least_reach = 0;
        loop {
            let modes = space.modes()?;
            let verdict = Verdict::new(&modes, self.count, least_reach);
            let is_rough = |mode: &&Mode| mode.residual > SURVEYED * mode.distance;
            let target = match verdict.open.iter().find(is_rough) {
                None if modes.len() >= verdict.reach => {
                    for mode in &modes[..verdict.reach] {
                        tracing::trace!(value = %mode.value, residual = mode.residual, "mode");
                    }
                    if verdict.is_clear {
                        space.shrink(&modes[..verdict.reach]);
                        return Ok(verdict);
                    }
                    least_reach = verdict.reach + 2;
                    continue;
                }
                target => target.or(modes.last()).ok_or(Error::Dependent(0))?,
            };
            self.report.residual = target.residual;
            let mut defect = space.defect(target, &space.vector(target))?;
            defect.scale(defect.norm().recip().into());
            if space.len() >= verdict.reach + ROOM {
                space.shrink(&modes[..verdict.reach + ROOM / 4]);
            }
            let is_crowded = verdict.reach > 2 * self.count + MOST_WITNESSES;
            if is_crowded || !space.push(self.invert(&defect)?)? {
                return Err(self.failure(Cause::Stagnation));
            }
            self.report.single_applications += 2;
        }
    }

    /// Takes the open modes to the tolerance. The others only keep the space from finding them anew.
    fn polish<V: Narrow<Single = S>>(
        &mut self,
        mut space: InverseSpace<V>,
        Verdict { reach, mut open, .. }: Verdict,
    ) -> Result<Eigenpairs<V>, Error> {
        loop {
            let modes = space.modes()?;
            for mode in &mut open {
                let gap = |other: &Mode| (other.value - mode.value).norm();
                let mut near: Vec<_> = modes.iter().collect();
                near.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
                match near[..] {
                    [own, next, ..] if gap(next) > SURVEYED * own.distance => *mode = own.clone(),
                    _ => return Err(self.failure(Cause::Stagnation)),
                }
            }
            open.sort_by(|a, b| a.value.re.total_cmp(&b.value.re));
            let (mut vectors, mut residuals, mut defects) = (Vec::new(), Vec::new(), Vec::new());
            for mode in &open {
                let vector = space.vector(mode);
                let defect = space.defect(mode, &vector)?;
                let residual = defect.norm();
                if residual > self.settings.tolerance {
                    defects.push(defect.narrowed(residual.recip()));
                }
                vectors.push(vector);
                residuals.push(residual);
            }
            self.report.applications += open.len() + defects.len();
            self.report.residual = residuals.iter().copied().fold(0.0, f64::max);
            if defects.is_empty() {
                let values: Vec<C64> = open.iter().take(self.count).map(|m| m.value).collect();
                vectors.truncate(self.count);
                residuals.truncate(self.count);
                return Ok(Eigenpairs { values, vectors, residuals, report: self.report });
            }
            vectors.truncate(1);
            if space.len() >= reach + ROOM {
                space.shrink(&modes[..reach + ROOM / 4]);
            }
            for defect in defects {
                space.push(widened(&vectors[0], &self.invert(&defect)?))?;
            }
        }
    }

    fn invert(&mut self, defect: &S) -> Result<S, Error> {
        let Report { iterations, residual, .. } = self.report;
        tracing::debug!(iterations, residual, "eigensolver");
        if iterations == self.settings.max_iterations {
            return Err(self.failure(Cause::IterationLimit));
        }
        self.report.iterations += 1;
        let mut correction = defect.scratch_like();
        self.inverse.precondition(defect, &mut correction)?;
        Ok(correction)
    }

    fn failure(&self, cause: Cause) -> Error {
        Error::Unsolved { cause, report: self.report }
    }
}

fn widened<V: Narrow>(like: &V, single: &V::Single) -> V {
    let mut wide = like.zeros_like();
    wide.add_widened(1.0, single);
    wide
}
