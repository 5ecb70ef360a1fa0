//! Molecular dynamics of quenched gauge fields.

use equigrid_lattice::Seed;

use crate::{Error, GaugeAction, GaugeField, Loops, Momenta, Stream};

/// A trajectory of `H = sum over links of Tr P^2 + S`, as within one update of HMC, with the Wilson
/// action `S = beta sum over plaquettes of (1 - Re Tr / 3)`.
///
/// `P` are its [`Momenta`]. Like the [`HeatBath`](crate::HeatBath), it is the same to the last bit on any threads and ranks.
#[derive(Clone, Debug)]
pub struct Trajectory {
    field: GaugeField,
    momenta: Momenta,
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
        let momenta = Momenta::random(start.lattice(), stream.seed(seed));
        Ok(Self { field: start, momenta, beta })
    }

    /// The current field.
    pub fn field(&self) -> &GaugeField {
        &self.field
    }

    /// `H`, which the steps conserve up to the square of their size.
    pub fn energy(&self) -> f64 {
        let plaquettes = 6.0 * self.field.lattice().volume() as f64;
        self.momenta.energy() + self.beta * plaquettes * (1.0 - self.field.plaquette())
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
        let action = GaugeAction { beta, loops: Loops::Wilson };
        action.kick(&mut momenta, &field, 0.5 * size)?;
        for left in (0..steps).rev() {
            momenta.drive(&mut field, size)?;
            action.kick(&mut momenta, &field, if left == 0 { 0.5 * size } else { size })?;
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

#[cfg(test)]
mod tests {
    use equigrid_lattice::{Axis, Field, matrix};
    use proptest::prelude::*;

    use super::*;
    use crate::Transformation;
    use crate::testing::{check_close, config, lattices, seeds};

    const BETA: f64 = 5.7;

    proptest! {
        #![proptest_config(config(8))]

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
                let momenta = Momenta::from_noise(|mu| noise[mu].clone());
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
