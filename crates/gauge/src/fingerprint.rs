//! A few numbers that tell one gauge field from another, but not from its gauge transforms.
//!
//! Model files hold them, so their definition must never change.

use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Axis, Coordinates, Direction, Sites};
use equigrid_linear::C64;

use crate::{GaugeField, Path};

/// Well above what rounding the links to f32 does, and far below the 0.1 or so of another field.
const SAME: f64 = 2e-5;

/// As `[re, im]`: a sum of plaquettes that changes when the field is shifted, turned, mirrored or
/// conjugated, and for each axis a loop around the lattice, which sees a centre transformation.
#[derive(Clone, Copy, Debug)]
pub struct Fingerprint(pub [[f64; 2]; 5]);

impl Fingerprint {
    /// That of `gauge`. Collective.
    pub fn of(gauge: &GaugeField) -> Self {
        let [x, y, z, t] = Axis::ALL.map(|axis| winding_loop(gauge, axis));
        Self([weighted_plaquettes(gauge), x, y, z, t].map(|value| [value.re, value.im]))
    }

    /// Whether both are of one field, up to its gauge and to rounding.
    pub fn matches(&self, other: &Self) -> bool {
        let mut pairs = self.0.as_flattened().iter().zip(other.0.as_flattened());
        pairs.all(|(a, b)| (a - b).abs() <= SAME * a.abs().max(1.0))
    }
}

/// The sum of `weight(x, plane) Tr U_plane(x)` over the root of the number of its terms.
fn weighted_plaquettes(gauge: &GaugeField) -> C64 {
    let lattice = gauge.lattice();
    let planes = (0..4).flat_map(|mu| (mu + 1..4).map(move |nu| [mu, nu]));
    let plane_sum = |(plane, axes): (usize, [usize; 2])| {
        let [mu, nu] = axes.map(|axis| Direction::forward(Axis::ALL[axis]));
        let plaquettes = gauge.path_product(&Path::new([mu, nu, mu.opposite(), nu.opposite()]));
        lattice.sum_over_sites::<f64>(Sites::All, 1, |tile, sums| {
            for lane in 0..LANES {
                let trace: C64 = plaquettes.tile(tile).iter().step_by(4).map(|u| u.get(lane)).sum();
                let term = weight(lattice.site(tile, lane), plane) * trace;
                sums[0].set(lane, sums[0].get(lane) + term);
            }
        })[0]
    };
    planes.enumerate().map(plane_sum).sum::<C64>() / (6.0 * lattice.volume() as f64).sqrt()
}

/// An erratic number between -1 and 1. A library's random numbers could change with its version.
fn weight(site: Coordinates, plane: usize) -> f64 {
    let mix = |state: u64, word: usize| {
        let product = (state ^ word as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        product ^ product >> 32
    };
    let hash = site.into_iter().chain([plane, 0]).fold(u64::MAX, mix);
    f64::from((hash >> 32) as u32) / 2_f64.powi(31) - 1.0
}

/// The trace of the loop along `axis` through the origin, over the loop's norm.
fn winding_loop(gauge: &GaugeField, axis: Axis) -> C64 {
    let lattice = gauge.lattice();
    let mut links = vec![[[0.0; 2]; 9]; lattice.dims()[axis]];
    for (step, link) in links.iter_mut().enumerate() {
        let mut site = [0; 4];
        site[axis] = step;
        let entries = gauge.links(axis).site(site).into_iter().flatten();
        link.iter_mut().zip(entries).for_each(|(to, from)| *to = [from.re, from.im]);
    }
    lattice.sum_over_ranks(links.as_flattened_mut().as_flattened_mut());

    let times = |a: [C64; 9], b: [C64; 9]| {
        let product: [C64; 9] =
            std::array::from_fn(|i| (0..3).map(|k| a[i / 3 * 3 + k] * b[3 * k + i % 3]).sum());
        // Links outside SU(3) must not make it overflow, nor zero links divide by zero.
        let norm = product.iter().map(C64::norm_sqr).sum::<f64>().sqrt();
        product.map(|entry| if norm > 0.0 { entry / norm } else { entry })
    };
    let links = links.iter().map(|link| link.map(|[re, im]| C64::new(re, im)));
    links.reduce(times).map_or(C64::ZERO, |line| line[0] + line[4] + line[8])
}

#[cfg(test)]
mod tests {
    use equigrid_lattice::testing::on_ranks;
    use equigrid_lattice::{Field, Lattice, Seed};
    use proptest::prelude::*;

    use super::*;
    use crate::Transformation;

    proptest! {
        #![proptest_config(equigrid_lattice::testing::config(8))]

        #[test]
        fn gauge_transforms_and_rounding_keep_it(seed: u64, t in 3..=6_usize) {
            let (lattice, seed) = (Lattice::new([2, 4, 2, t]).unwrap(), Seed::new(seed));
            let field = GaugeField::random(&lattice, seed);
            let turned = field.transformed(&Transformation::random(&lattice, seed.child(1))).unwrap();
            let rounded = Axis::ALL.map(|axis| turned.links(axis).cast::<f32>().cast());
            let other = GaugeField::random(&lattice, seed.child(2));
            let own = Fingerprint::of(&field);
            prop_assert!(own.matches(&Fingerprint::of(&GaugeField::new(rounded).unwrap())));
            prop_assert!(!own.matches(&Fingerprint::of(&other)));
        }
    }

    /// Diagonal links from a formula, so that no generator is involved.
    fn formula(lattice: &Lattice) -> Fingerprint {
        let links = Axis::ALL.map(|axis| {
            Field::from_fn(lattice, 9, |[x, y, z, t], link| {
                let angle = 0.1 * (x * y + 2 * z * t + (x + t) * axis as usize) as f64 + 0.05;
                (link[0], link[4], link[8]) =
                    (C64::cis(angle), C64::cis(angle), C64::cis(-2.0 * angle));
            })
        });
        Fingerprint::of(&GaugeField::new(links).unwrap())
    }

    #[test]
    fn its_definition_is_frozen_and_does_not_depend_on_the_ranks() {
        let frozen = Fingerprint([
            [-0.558609, 0.073408],
            [1.663458, 0.004573],
            [1.663458, 0.004573],
            [1.663458, 0.004573],
            [-0.857906, 1.486906],
        ]);
        on_ranks([4; 4], [2, 1, 1, 2], |lattice| assert!(frozen.matches(&formula(lattice))))
            .unwrap();
        assert!(frozen.matches(&formula(&Lattice::new([4; 4]).unwrap())));
    }
}
