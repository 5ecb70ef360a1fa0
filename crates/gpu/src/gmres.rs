//! Rough solves whose scalars stay on the card.
//!
//! A coarse iteration takes about as long as one wait for the host. So the host only queues iterations,
//! for all sources at once, and looks at their residuals when it expects them to be done.

use equigrid_lattice::Reduced;
use equigrid_linear::{self as linear, C64, Preconditioner, Vector};
use equigrid_solvers::Fgmres;

use crate::algebra::{Batch, Scalars};
use crate::array::Array;
use crate::card::{Buffer, THREADS, View};
use crate::error::Error;
use crate::space::Gpu;

/// The iterations before the first look.
const FIRST_LOOK: usize = 2;

/// A forecast may ask for so many times the iterations so far. GMRES speeds up after a plateau.
const FARTHEST_LOOK: usize = 3;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Progress {
    residual: f64,
    aim: f64,
    length: u32,
    is_open: u32,
}

#[repr(C)]
struct Gmres<'a> {
    first: View<'a>,
    second: View<'a>,
    problem: View<'a>,
    progress: View<'a>,
    factors: View<'a>,
    tolerance: f64,
    sources: u32,
    restart: u32,
    step: u32,
    is_restart: u32,
}

/// The small problems of all sources, as `kernels/gmres.cu` keeps them.
struct Small<'a> {
    batch: Batch<'a>,
    tolerance: f64,
    restart: usize,
    is_restart: bool,
    problem: Scalars,
    progress: Buffer,
    factors: Scalars,
}

impl Small<'_> {
    /// Runs `kernel`, which leaves its factors for [`combined`](Self::combined).
    fn launch(
        &self,
        kernel: &str,
        step: usize,
        overlaps: [Option<&Scalars>; 2],
    ) -> Result<(), Error> {
        let ([first, second], sources) =
            (overlaps.map(|own| own.map(Scalars::view).unwrap_or_default()), self.batch.columns());
        let arguments = Gmres {
            first,
            second,
            problem: self.problem.view(),
            progress: self.progress.view(sources),
            factors: self.factors.view(),
            tolerance: self.tolerance,
            sources: sources as u32,
            restart: self.restart as u32,
            step: step as u32,
            is_restart: self.is_restart.into(),
        };
        self.batch.shape.card.launch(kernel, sources.div_ceil(THREADS), &arguments)
    }

    fn combined(&self, base: Option<&Array>, vectors: &[Array]) -> Result<Array, Error> {
        self.batch.combine(base, &terms(C64::ONE, vectors), Some(&self.factors))
    }

    /// Takes in the image `w` of the newest direction, by two passes of Gram-Schmidt. It joins the `basis`
    /// as it is after the first.
    fn extend(&self, basis: &mut Vec<Array>, w: &Array) -> Result<(), Error> {
        let first = overlaps(&self.batch, basis, w)?;
        let w = self.batch.combine(Some(w), &terms(-C64::ONE, basis), Some(&first))?;
        basis.push(w.clone());
        let second = overlaps(&self.batch, basis, &w)?;
        self.launch("gmres_extend", basis.len() - 2, [Some(&first), Some(&second)])
    }

    /// When to look again, after so many iterations are `done`. Nothing if no source is open.
    fn look(&self, done: usize) -> Result<Option<usize>, linear::Error> {
        let mut all = vec![<Progress as bytemuck::Zeroable>::zeroed(); self.batch.columns()];
        self.progress.read(&mut all)?;
        if all.iter().any(|source| !source.residual.is_finite()) {
            return Err(linear::Error::other("a coarse solve has met NaN or infinity"));
        }
        let forecast = |source: &Progress| {
            let reached = (source.residual / source.aim * self.tolerance).min(1.0);
            let steps = done as f64 * (self.tolerance.ln() / reached.ln()).abs();
            (steps.ceil().min(f64::MAX) as usize).clamp(done + 1, FARTHEST_LOOK * done)
        };
        Ok(all.iter().filter(|source| source.is_open != 0).map(forecast).max())
    }
}

fn terms(factor: C64, vectors: &[Array]) -> Vec<(C64, &Array)> {
    vectors.iter().map(|vector| (factor, vector)).collect()
}

fn overlaps(batch: &Batch, vectors: &[Array], x: &Array) -> Result<Scalars, Error> {
    batch.dots(&Vec::from_iter(vectors.iter().map(|vector| (vector, x))))
}

/// [`Coarsen::iterate`](equigrid_classical::Coarsen::iterate). The preconditioner gets all columns at once.
pub(crate) fn iterate(
    Fgmres { tolerance, max_iterations, restart, .. }: Fgmres,
    (operator, width): (&dyn Reduced<Gpu>, usize),
    preconditioner: Option<&dyn Preconditioner<Array>>,
    b: &Array,
) -> Result<Array, linear::Error> {
    let (card, sources) = (&b.shape.card, b.check(&b.shape, width)?);
    let restart = restart.min(max_iterations).max(1);
    let mut small = Small {
        batch: Batch { shape: &b.shape, width },
        tolerance,
        restart,
        is_restart: false,
        problem: Scalars::new(card, sources, (restart + 3) * (restart + 1))?,
        progress: Buffer::new(card, sources * size_of::<Progress>())?,
        factors: Scalars::new(card, sources, restart + 1)?,
    };
    let (mut x, mut done, mut next_look) = (None, 0, Some(FIRST_LOOK));
    loop {
        let mut basis = vec![b.clone()];
        x.as_ref().map(|x| operator.residual(Some(b), x, &mut basis[0])).transpose()?;
        small.launch("gmres_open", 0, [None, Some(&overlaps(&small.batch, &basis, &basis[0])?)])?;
        let (mut directions, end) = (Vec::new(), max_iterations.clamp(1, done + restart));
        while done < end
            && let Some(look) = next_look
        {
            let (newest, mut direction) = (basis.len() - 1, b.scratch_like());
            basis[newest] = small.combined(None, &basis)?;
            match preconditioner {
                Some(preconditioner) => {
                    preconditioner.precondition(&basis[newest], &mut direction)?
                }
                None => direction = basis[newest].clone(),
            }
            small.extend(&mut basis, &operator.applied(&direction)?)?;
            directions.push(direction);
            done += 1;
            if done == look || done == end {
                next_look = small.look(done)?;
            }
        }
        small.launch("gmres_close", directions.len(), [None; 2])?;
        let sum = small.combined(x.as_ref(), &directions)?;
        if next_look.is_none() || done >= max_iterations {
            tracing::trace!(lattice = %b.shape.lattice, iterations = done, "coarse solve");
            return Ok(sum);
        }
        (x, small.is_restart) = (Some(sum), true);
    }
}

/// [`Coarsen::add_projections`](equigrid_classical::Coarsen::add_projections) for all columns of `x`.
pub(crate) fn add_projections(
    x: &Array,
    against: &[Array],
    along: &[Array],
) -> Result<Array, Error> {
    let Some(first) = against.first() else { return Ok(x.clone()) };
    let batch = Batch { shape: &x.shape, width: first.shape.components };
    batch.combine(Some(x), &terms(C64::ONE, along), Some(&overlaps(&batch, against, x)?))
}
