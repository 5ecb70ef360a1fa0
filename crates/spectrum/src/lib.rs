//! The low end of the Wilson-clover operator's spectrum.

use equigrid_dirac::SPINOR;
use equigrid_error::Error;
use equigrid_lattice::{Axis, Field, Seed, Stencil};
use equigrid_linear::{Preconditioner, from_fn};
use equigrid_memory::Need;
use equigrid_multigrid::gpu::Device;
use equigrid_multigrid::parts::{Inverse, Iterative};
use equigrid_multigrid::{Multigrid, Recipe};
use equigrid_quark::Dirac;
use equigrid_solvers::{Eigenpairs, Eigensolver};

/// From this many sites, an exhaustive search takes many minutes.
const SITES_FOR_A_MODEL: usize = 1 << 16;
/// The most eigenvalues for which one shift does better than the filter.
const MOST_NEAR_A_SHIFT: usize = 12;
/// How far the shift lies left of the estimated edge.
const CLEARANCE: f64 = 0.015;
/// Where each solve of the search stops: a residual, and a count of iterations.
const SOLVE: (f64, usize) = (0.015, 12);
/// The filter's degree in a search for the edge. With less, orthogonalising takes as long as the operator.
/// With more, modes off the real axis pass for ones further left.
const EDGE_DEGREE: usize = 48;
/// Single precision cannot order real parts that are closer than this.
const BLUR: f64 = 2e-6;

/// Where [`search_spectrum`] looks for the eigenvalues of least real part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// `Exhaustive`. On 65536 sites or more it first tries single precision and a multigrid: it
    /// [finds](Eigensolver::find_edge) one eigenvalue so, and for up to twelve
    /// [confirms](Eigensolver::confirms_edge) what `Near` finds.
    #[default]
    Auto,
    /// Along the whole edge of the spectrum, [by a filter](Eigensolver::solve).
    Exhaustive,
    /// Outwards from the real axis, [with a multigrid](Eigensolver::solve_shifted). On a rough field,
    /// whose edge does not bend to the right, it can miss a complex pair far from that axis. Where it
    /// fails, as on a repeated eigenvalue, `Exhaustive` follows.
    Near,
}

/// The memory of a search for `count` eigenpairs, beside that of the operator.
pub fn need(count: usize) -> Need {
    Need::spinors(4.0 * count as f64 + 60.0)
}

/// The `count` eigenpairs of `D` with the least real part, to `|D v - lambda v| <= 1e-8`.
///
/// The critical mass is the operator's mass minus the first real part, unless the clover term is
/// exponentiated. The edges of an open lattice are left out. On a large lattice,
/// [`search_spectrum`] is far quicker.
pub fn low_spectrum(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
) -> Result<Eigenpairs<Field<f64>>, Error> {
    dirac.action().refuse_walls("spectrum")?;
    Ok(Eigensolver::default().solve(dirac.double(), count, random_vectors(dirac, seed))?)
}

/// As [`low_spectrum`], by the given `search`. It also tells which search found them. Collective.
pub fn search_spectrum(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
    search: Search,
) -> Result<(Eigenpairs<Field<f64>>, Search), Error> {
    dirac.action().refuse_walls("spectrum")?;
    let is_large = dirac.lattice().volume() >= SITES_FOR_A_MODEL;
    let found = match search {
        Search::Near => near_real_axis(dirac, count, seed).map(|pairs| Some((pairs, search))),
        Search::Auto if is_large && count == 1 => {
            leftmost(dirac, seed).map(|pairs| Some((pairs, Search::Exhaustive)))
        }
        Search::Auto if is_large && count <= MOST_NEAR_A_SHIFT => confirmed(dirac, count, seed)
            .map(|pairs| pairs.map(|pairs| (pairs, Search::Exhaustive))),
        _ => Ok(None),
    };
    match found {
        Ok(Some(found)) => return Ok(found),
        Ok(None) => {}
        Err(error) => {
            tracing::info!("the quick search failed ({error}): going on exhaustively");
        }
    }
    Ok((low_spectrum(dirac, count, seed)?, Search::Exhaustive))
}

/// The pairs near the real axis, if nothing along the whole edge lies further left.
fn confirmed(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
) -> Result<Option<Eigenpairs<Field<f64>>>, Error> {
    // One more, since the last may be half of a conjugate pair.
    let mut pairs = near_real_axis(dirac, count + 1, seed)?;
    let known = pairs.vectors.iter().map(Field::cast::<f32>).collect();
    pairs.values.truncate(count);
    pairs.vectors.truncate(count);
    pairs.residuals.truncate(count);
    let edge = pairs.values.iter().map(|value| value.re).fold(f64::MIN, f64::max);
    let start = random_vectors(dirac, seed.named("edge"))().cast();
    let single = dirac.problem().single();
    let is_edge = Eigensolver::default().confirms_edge(single, known, edge + BLUR, &start)?;
    Ok(is_edge.then_some(pairs))
}

fn random_vectors(dirac: &Dirac, seed: Seed) -> impl FnMut() -> Field<f64> {
    let mut drawn = 0;
    move || {
        drawn += 1;
        let mut start = Field::random(dirac.lattice(), SPINOR, seed.named("spectrum").child(drawn));
        start.clear_slices(Axis::T, &dirac.double().idle_slices());
        start
    }
}

fn near_real_axis(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
) -> Result<Eigenpairs<Field<f64>>, Error> {
    let (mut start, single) =
        (random_vectors(dirac, seed)().cast::<f32>(), dirac.problem().single());
    let shift = Eigensolver::left_edge(single, &mut start)? - CLEARANCE;
    let inverse = (shift, &inverse(dirac, shift, seed)? as _);
    Ok(with_inverse(count).solve_shifted(
        (dirac.double(), single),
        inverse,
        count,
        &start.cast(),
    )?)
}

/// The filter finds the leftmost mode, and a multigrid then only has to polish it.
fn leftmost(dirac: &Dirac, seed: Seed) -> Result<Eigenpairs<Field<f64>>, Error> {
    let (random, single) = (random_vectors(dirac, seed)(), dirac.problem().single());
    let edge = Eigensolver::default().degree(EDGE_DEGREE).find_edge(single, &random.cast())?;
    let shift = edge.real - CLEARANCE;
    let inverse = (shift, &inverse(dirac, shift, seed)? as _);
    Ok(with_inverse(1).polish_edge((dirac.double(), single), inverse, edge, &random)?)
}

/// `(D - shift)^-1` to one or two digits.
fn inverse(
    dirac: &Dirac,
    shift: f64,
    seed: Seed,
) -> Result<impl Preconditioner<Field<f32>> + use<>, Error> {
    tracing::debug!(shift, "eigensolver");
    // With an exponentiated clover term this is only nearly the shifted operator, which will do.
    let near = dirac.on(Device::Cpu)?.with_mass(dirac.action().mass - shift)?;
    let model = Multigrid::train(&Recipe::named("fast")?, near.problem(), seed)?;
    let level = model.level().expect("`fast` has a coarse level").clone();
    let even_odd = Iterative::new(&model.systems()[0], SOLVE.0, SOLVE.1).preconditioned(level);
    let idle = dirac.double().idle_slices();
    Ok(from_fn(move |b: &Field<f32>, x: &mut Field<f32>| {
        *x = even_odd.solve(b)?;
        x.clear_slices(Axis::T, &idle);
        Ok(())
    }))
}

/// The search for `count` pairs whose iterations are uses of an [`inverse`].
fn with_inverse(count: usize) -> Eigensolver {
    Eigensolver::default().max_iterations(count.saturating_mul(30).saturating_add(200))
}
