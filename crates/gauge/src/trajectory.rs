//! Molecular dynamics of quenched gauge fields.

use std::f64::consts::FRAC_1_SQRT_2;

use equigrid_lattice::{Axis, Field, Seed};

use crate::{Error, GaugeField, Stream, generator};

/// A trajectory of `H = sum over links of Tr P^2 + S`, as within one update of HMC, with the Wilson
/// action `S = beta sum over plaquettes of (1 - Re Tr / 3)`.
///
/// The momenta `P` are traceless and Hermitian, and move the links as `dU/dt = i P U`. Like the
/// [`HeatBath`](crate::HeatBath), it is the same to the last bit on any threads and ranks.
#[derive(Clone, Debug)]
pub struct Trajectory {
    field: GaugeField,
    /// `i P`, as [`generator`] stores it.
    momenta: [Field<f64>; 4],
    beta: f64,
}

impl Trajectory {
    /// The trajectory from `start`, with momenta drawn from `exp(-Tr P^2)` on its [`Stream`].
    ///
    /// All links must be in SU(3) to 1e-5.
    pub fn new(start: GaugeField, beta: f64, seed: Seed) -> Result<Self, Error> {
        let stream = Stream::of(&start, beta);
        Self::on_stream(start, beta, seed, stream)
    }

    /// The same with the momenta of another `stream`.
    pub fn on_stream(
        start: GaugeField,
        beta: f64,
        seed: Seed,
        stream: Stream,
    ) -> Result<Self, Error> {
        Error::check_non_negative("beta", beta)?;
        start.check_su3()?;
        let seed = stream.seed(seed);
        let draw = |mu| Field::random(start.lattice(), 9, seed.named("momenta").child(mu as u64));
        let momenta = Axis::ALL.map(|mu| momenta_from(&draw(mu)));
        Ok(Self { field: start, momenta, beta })
    }

    /// The current field.
    pub fn field(&self) -> &GaugeField {
        &self.field
    }

    /// `H`, which the steps conserve up to the square of their size.
    pub fn energy(&self) -> f64 {
        let kinetic: f64 = self.momenta.iter().map(generator::norm_sqr).sum();
        let plaquettes = 6.0 * self.field.lattice().volume() as f64;
        kinetic + self.beta * plaquettes * (1.0 - self.field.plaquette())
    }

    /// The size from which leapfrog steps are unstable on a smooth field: 0.5 for `beta = 6`.
    pub fn unstable_step(&self) -> f64 {
        // The stiffest mode has the squared frequency 16 beta / 6.
        (1.5 / self.beta).sqrt()
    }

    /// Makes `steps` leapfrog steps that add up to `time`. A negative time retraces a positive one.
    /// [Unstable](Self::unstable_step) steps are refused, and after an error nothing has changed.
    pub fn advance(&mut self, time: f64, steps: usize) -> Result<(), Error> {
        let size = time / steps as f64;
        if size.is_nan() || size.abs() >= self.unstable_step() {
            let requirement = "below sqrt(1.5 / beta) to be stable";
            return Err(Error::Parameter { name: "the leapfrog step", requirement, value: size });
        }
        let Self { mut field, mut momenta, beta } = self.clone();
        // `i dP/dt` is beta / 6 times the traceless anti-Hermitian part of `staples U^dagger`.
        let force = size * beta / 6.0;
        field.add_force(&Axis::ALL, 1.0, &mut momenta, 0.5 * force);
        for left in (0..steps).rev() {
            field.rotate(&Axis::ALL, size, &momenta);
            let share = if left == 0 { 0.5 } else { 1.0 };
            field.add_force(&Axis::ALL, 1.0, &mut momenta, share * force);
            tracing::trace!(left, "leapfrog step");
        }
        let overflow = |_| {
            let requirement = "small enough to keep the links finite";
            Error::Parameter { name: "the leapfrog step", requirement, value: size }
        };
        *self = Self { field: field.unless_overflowed().map_err(overflow)?, momenta, beta };
        Ok(())
    }
}

/// `i P` from matrices whose entries have standard normal parts.
fn momenta_from(matrices: &Field<f64>) -> Field<f64> {
    let lattice = matrices.lattice();
    let mut momenta = Field::zeros(lattice, generator::COMPONENTS);
    momenta.for_each_tile(|tile, x| {
        generator::accumulate(lattice.isa(), 0.0, x, FRAC_1_SQRT_2, matrices.tile(tile));
    });
    momenta
}

#[cfg(test)]
mod tests {
    use equigrid_lattice::matrix;
    use proptest::prelude::*;

    use super::*;
    use crate::Transformation;
    use crate::testing::{check_close, config, lattices, seeds};

    const BETA: f64 = 5.7;

    proptest! {
        #![proptest_config(config(8))]

        /// Along `U <- exp(h X) U`, the action changes by `-2 h <X, force>`.
        #[test]
        fn the_force_is_the_gradient_of_the_action(lattice in lattices(), seed in seeds()) {
            let start = Trajectory::new(GaugeField::random(&lattice, seed), BETA, seed)?;
            let energy = |change: &dyn Fn(&mut Trajectory, f64)| {
                let [ahead, behind] = [1e-5, -1e-5].map(|h| {
                    let mut moved = start.clone();
                    change(&mut moved, h);
                    moved.energy()
                });
                (ahead - behind) / 2e-5
            };
            let action = energy(&|at, h| at.field.rotate(&Axis::ALL, h, &at.momenta));
            let kinetic =
                energy(&|at, h| at.field.add_force(&Axis::ALL, 1.0, &mut at.momenta, h * BETA / 6.0));
            let scale = (lattice.volume() as f64).sqrt();
            prop_assert!(action.abs() > 1e-2 * scale && (action + kinetic).abs() < 1e-5 * scale);
        }

        #[test]
        fn a_trajectory_is_gauge_covariant(lattice in lattices(), seed in seeds()) {
            let (field, omega) =
                (GaugeField::random(&lattice, seed), Transformation::random(&lattice, seed));
            let noise = Axis::ALL.map(|mu| Field::random(&lattice, 9, seed.child(mu as u64)));
            let turned = noise.each_ref().map(|rows| {
                // `apply` takes rows for vectors, which gives `M Omega^T`. So `M` is conjugated around it.
                let right = |m: &Field<f64>| conjugate(&omega.apply(&conjugate(m)).unwrap());
                matrix::adjoint(&right(&matrix::adjoint(&right(rows)).unwrap())).unwrap()
            });
            let end = |field, noise: [Field<f64>; 4]| {
                let momenta = noise.each_ref().map(momenta_from);
                let mut trajectory = Trajectory { field, momenta, beta: BETA };
                trajectory.advance(0.3, 3).map(|()| trajectory.field)
            };
            let found = end(field.transformed(&omega)?, turned)?;
            check_close(&found.to_vec(), &end(field, noise)?.transformed(&omega)?.to_vec(), 1e-12)?;
        }
    }

    fn conjugate(field: &Field<f64>) -> Field<f64> {
        let values: Vec<_> = field.to_vec().iter().map(|value| value.conj()).collect();
        Field::from_slice(field.lattice(), field.components(), &values).unwrap()
    }
}
