//! The low end of the operator's spectrum.

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Axis, Field, Seed, Stencil};
use equigrid_linear::{C64, Operator, Vector, from_fn};
use equigrid_multigrid::{Multigrid, Recipe};
use equigrid_solvers::{Eigenpairs, Eigensolver, Fgmres};

use crate::{Dirac, Error};

/// From this many sites, a set-up costs less than it saves.
const SITES_FOR_A_MODEL: usize = 8192;
/// The most eigenvalues for which one shift does better than the filter.
const MOST_NEAR_A_SHIFT: usize = 12;
/// How far the shift lies left of the estimated edge.
const CLEARANCE: f64 = 0.015;
/// Where each solve of the search stops: a residual, and a count of iterations.
const SOLVE: (f64, usize) = (0.02, 12);

/// The `count` eigenpairs of `D` with the least real part, to `|D v - lambda v| <= 1e-8`.
///
/// The critical mass is the operator's mass minus the first real part, unless the clover term is
/// exponentiated. The edges of an open lattice are left out.
///
/// From 8192 sites, up to twelve are sought [with a multigrid](Eigensolver::solve_shifted). Otherwise,
/// or if that fails, they are found [by a filter](Eigensolver::solve). Collective.
pub fn low_spectrum(
    dirac: &Dirac,
    count: usize,
    seed: Seed,
) -> Result<Eigenpairs<Field<f64>>, Error> {
    let mut drawn = 0;
    let mut random = || {
        drawn += 1;
        let mut start = Field::random(dirac.lattice(), SPINOR, seed.named("spectrum").child(drawn));
        start.clear_slices(Axis::T, &dirac.double().idle_slices());
        start
    };
    if dirac.lattice().volume() >= SITES_FOR_A_MODEL && (1..=MOST_NEAR_A_SHIFT).contains(&count) {
        match with_multigrid(dirac, count, random().cast(), seed) {
            Ok(pairs) => return Ok(pairs),
            Err(error) => tracing::info!(%error, "the multigrid cannot find this spectrum"),
        }
    }
    Ok(Eigensolver::default().solve(dirac.double(), count, random)?)
}

fn with_multigrid(
    dirac: &Dirac,
    count: usize,
    mut start: Field<f32>,
    seed: Seed,
) -> Result<Eigenpairs<Field<f64>>, Error> {
    let (single, idle) = (dirac.problem().single(), dirac.double().idle_slices());
    let shift = Eigensolver::left_edge(single, &mut start)? - CLEARANCE;
    tracing::debug!(shift, "eigensolver");
    // With an exponentiated clover term this is only nearly the shifted operator.
    let near = dirac.with_mass(dirac.action().mass - shift)?;
    let model = Multigrid::train(&Recipe::named("fast")?, near.problem(), seed)?;
    let shifted = from_fn(|x: &Field<f32>, out: &mut Field<f32>| {
        single.apply(x, out)?;
        out.axpy(C64::from(-shift), x);
        Ok(())
    });
    let gmres = Fgmres::default().tolerance(SOLVE.0).max_iterations(SOLVE.1);
    let inverse = from_fn(|b: &Field<f32>, x: &mut Field<f32>| {
        gmres.solve_inexact(&shifted, Some(&model), b, x)?;
        x.clear_slices(Axis::T, &idle);
        Ok(())
    });
    let search = Eigensolver::default().max_iterations(200 + 30 * count);
    Ok(search.solve_shifted((dirac.double(), single), (shift, &inverse), count, &start.cast())?)
}
