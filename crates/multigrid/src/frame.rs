//! A colour basis on every site that turns with the gauge field.
//!
//! In this basis the vectors of a classical restriction are gauge-invariant numbers, up to one
//! overall phase that cancels between RL and PL. So they can be stored like any other weights.
//! A field that is a pure gauge singles out no basis, and gets the standard one at the origin.

use std::array::from_fn;

use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::{Axis, Coordinates, Direction, Field};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::orthonormalize;

/// Three colour vectors.
type Basis = [[C64; 3]; 3];

/// The unitary matrices whose columns are the basis. Collective.
pub(crate) fn frame(gauge: &GaugeField) -> Field<f64> {
    let lattice = gauge.lattice();
    let mut vectors = Field::zeros(lattice, 9);
    vectors.set_site([0; 4], &at_origin(gauge).concat());
    // A line from the origin, then a plane, and so on: no path crosses the boundary.
    for axis in Axis::ALL {
        // A rank can start when the one before it has finished.
        for first in (0..lattice.dims()[axis]).step_by(lattice.local_dims()[axis]) {
            let back = Direction::backward(axis);
            let handed = (first > 0).then(|| [gauge.step(back), vectors.shifted(back)]);
            if lattice.origin()[axis] == first {
                extend(gauge, axis, handed, &mut vectors);
            }
        }
    }
    // The three vectors lie side by side, which makes them rows.
    vectors
        .for_each_tile(|_, m| [(1, 3), (2, 6), (5, 7)].into_iter().for_each(|(a, b)| m.swap(a, b)));
    vectors
}

/// Carries `vectors` along `axis` through this rank's sites. On its first slice, `handed` has the
/// step from the rank before, and that rank's vectors.
fn extend(
    gauge: &GaugeField,
    axis: Axis,
    handed: Option<[Field<f64>; 2]>,
    vectors: &mut Field<f64>,
) {
    let lattice = gauge.lattice();
    let is_next =
        |site: &Coordinates| site[axis] > 0 && site[axis as usize + 1..].iter().all(|&x| x == 0);
    for site in lattice.local_sites().filter(is_next) {
        let (step, basis) = match &handed {
            Some([steps, before]) if site[axis] == lattice.origin()[axis] => {
                (rows(steps, site), rows(before, site))
            }
            _ => {
                let before = Direction::backward(axis).step(site, lattice.dims());
                let link = rows(gauge.links(axis), before);
                (from_fn(|i| from_fn(|j| link[j][i].conj())), rows(vectors, before))
            }
        };
        let carried = basis.map(|v| step.map(|row| (0..3).map(|k| row[k] * v[k]).sum()));
        vectors.set_site(site, orthonormal(carried).unwrap_or(basis).as_flattened());
    }
}

fn rows(field: &Field<f64>, site: Coordinates) -> Basis {
    let mut entries = field.site(site).into_iter().flatten();
    from_fn(|_| from_fn(|_| entries.next().unwrap_or_default()))
}

/// Links outside SU(3) would otherwise bend the basis. Nothing if one has flattened it.
fn orthonormal(mut basis: Basis) -> Option<Basis> {
    for j in 0..3 {
        for i in 0..j {
            let overlap: C64 = (0..3).map(|k| basis[i][k].conj() * basis[j][k]).sum();
            basis[j] = from_fn(|k| basis[j][k] - overlap * basis[i][k]);
        }
        let norm = basis[j].iter().map(C64::norm_sqr).sum::<f64>().sqrt();
        basis[j] = (norm > 1e-6).then(|| basis[j].map(|entry| entry / norm))?;
    }
    Some(basis)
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
