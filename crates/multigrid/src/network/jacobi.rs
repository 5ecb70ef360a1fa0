//! The weighted Jacobi steps that deep coarse layers start from.

use equigrid_lattice::{Direction, Field, Real, Seed, for_lanes};
use equigrid_layers::Links;
use equigrid_linear::{C64, Operator, Vector, from_fn};
use equigrid_solvers::gmres_roots;

use crate::SPINOR;
use crate::error::Error;

/// Factors on the hops, which stand for ever heavier quarks. Steps that were fitted to one mass would
/// have a root on its lowest eigenvalue, and amplify that mode at any other.
const HOPS: [f64; 8] = [1.0, 1.0, 0.99, 0.97, 0.94, 0.88, 0.75, 0.5];

/// The steps of one fit. The next is to what they leave.
const DEGREE: usize = 32;

/// The `count` weights of `u <- u + w (c - u - hops u)` that leave least of noise. Collective.
pub(super) fn steps<T: Real>(
    links: &Links<T>,
    count: usize,
    seed: Seed,
) -> Result<Vec<C64>, Error> {
    let operator = from_fn(|x: &Field<T>, out: &mut Field<T>| {
        let mut scaled = x.clone();
        scaled.for_each_tile(|_, tile| {
            for_lanes!(x.lattice().isa(), |at: T| for (i, value) in tile.iter_mut().enumerate() {
                at.store(value, at.load(value) * at.splat_real(HOPS[i / SPINOR]));
            });
        });
        out.copy_from(x);
        Direction::ALL
            .iter()
            .try_for_each(|&step| links.hop(step, &scaled).map(|hop| out.axpy(C64::ONE, &hop)))
    });
    let (mut steps, mut left) =
        (Vec::new(), Field::random(links.lattice(), HOPS.len() * SPINOR, seed));
    while steps.len() < count && left.norm() > 1e-15 {
        let roots = gmres_roots(&operator, &left, DEGREE.min(count - steps.len()))?;
        if roots.is_empty() {
            break;
        }
        for root in roots {
            left.axpy(-root.inv(), &operator.applied(&left)?);
            steps.push(root.inv());
        }
    }
    steps.resize(count, C64::ZERO);
    Ok(steps)
}
