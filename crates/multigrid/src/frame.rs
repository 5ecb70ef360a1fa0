//! A colour basis on every site that turns with the gauge field.
//!
//! In this basis the vectors of a classical restriction are gauge-invariant numbers, up to one
//! overall phase that cancels between RL and PL. So they can be stored like any other weights.
//! A field that is a pure gauge singles out no basis, and gets the standard one at the origin.

use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::{Axis, Direction, Field, matrix};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::orthonormalize;

use crate::Error;

/// The unitary matrices whose columns are the basis. Collective.
pub(crate) fn frame(gauge: &GaugeField) -> Result<Field<f64>, Error> {
    let lattice = gauge.lattice();
    let mut vectors = Field::zeros(lattice, 9);
    vectors.set_site([0; 4], &at_origin(gauge).concat());
    // A line from the origin, then a plane, and so on: no path crosses the boundary.
    for axis in Axis::ALL {
        let mut front = vectors.clone();
        for _ in 1..lattice.dims()[axis] {
            front = gauge.transport(&Path::new([Direction::backward(axis)]), &front)?;
            vectors.axpy(C64::ONE, &front);
        }
    }
    // The three vectors lie side by side, which makes them rows.
    vectors
        .for_each_tile(|_, m| [(1, 3), (2, 6), (5, 7)].into_iter().for_each(|(a, b)| m.swap(a, b)));
    Ok(vectors)
}

/// Coordinates of `vectors` in the basis `frame`.
pub(crate) fn express(frame: &Field<f64>, vectors: &Field<f64>) -> Result<Field<f64>, Error> {
    Ok(matrix::product(&matrix::adjoint(frame)?, vectors)?)
}

/// An eigenvector of one plaquette, and its images under another.
fn at_origin(gauge: &GaugeField) -> [Vec<C64>; 3] {
    let plaquette = |mu, nu| -> Vec<C64> {
        let (a, b) = (Direction::forward(mu), Direction::forward(nu));
        let loops = gauge.path_product(&Path::new([a, b, a.opposite(), b.opposite()]));
        let mut here: Vec<_> = loops.site([0; 4]).map_or(vec![C64::ZERO; 9], Iterator::collect);
        gauge.lattice().sum_over_ranks(bytemuck::cast_slice_mut(&mut here));
        here
    };
    let (first, second) = (plaquette(Axis::X, Axis::Y), plaquette(Axis::Z, Axis::T));
    let times = |m: &[C64], v: &[C64]| -> Vec<C64> {
        (0..3).map(|i| (0..3).map(|k| m[3 * i + k] * v[k]).sum()).collect()
    };

    // Squaring turns 1 + i P into a projector on the eigenvector of greatest modulus.
    let mut power: Vec<_> = (0..9).map(|i| C64::I * first[i] + f64::from(i % 4 == 0)).collect();
    for _ in 0..30 {
        power = (0..9)
            .map(|i| (0..3).map(|k| power[i / 3 * 3 + k] * power[3 * k + i % 3]).sum())
            .collect();
        power.scale(power.norm().recip().into());
    }
    let unit = [0, 1, 2].map(|j| (0..3).map(|i| f64::from(i == j).into()).collect::<Vec<C64>>());
    let columns = unit.iter().map(|e| times(&power, e));
    let leading = columns.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
    let next = times(&second, &leading);
    let mut basis = [leading, next.clone(), times(&second, &next)];
    // A cold field singles out no basis, and any will do.
    if orthonormalize(&mut basis).is_ok() { basis } else { unit }
}
