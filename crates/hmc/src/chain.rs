//! The Markov chain.

use std::collections::BTreeMap;
use std::time::Instant;

use equigrid_gauge::{GaugeField, Momenta};
use equigrid_gpu::{self as gpu, Device};
use equigrid_lattice::{Axis, Lattice, Seed};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::dynamics::Dynamics;
use crate::error::{Error, require};
use crate::integrator::{LEVELS, Stage, stages};
use crate::scheme::Scheme;
use crate::sea::Sea;
use crate::settings::Settings;
use crate::tuning::{Steps, split};

/// The trajectories of the gauge action alone that take unit links to a quenched field.
const QUENCHED_TRAJECTORIES: u64 = 16;

/// A chain of fields. It is the same to the last bit on any number of threads, and wherever it is resumed.
#[derive(Clone, Debug)]
pub struct Chain {
    settings: Settings,
    field: GaugeField,
    progress: Progress,
}

/// All that a chain holds beside its settings and its field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The digest of the first field.
    origin: u64,
    done: u64,
    scheme: Option<Scheme>,
    steps: Steps,
}

/// What one trajectory has done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trajectory {
    /// It is 1 for the first after thermalisation, and 0 for the last before.
    pub number: i64,
    /// That of the chain's field after it, [weighted](GaugeField::weighted_plaquette) on an open lattice.
    pub plaquette: f64,
    /// The error of the energy.
    pub delta_h: f64,
    /// Whether the chain has moved to its end.
    pub accepted: bool,
    /// Its time.
    pub seconds: f64,
    /// That of each term, and of the work that they share.
    pub terms: BTreeMap<String, f64>,
}

impl Chain {
    /// The chain from `field`, whose links must be in SU(3) to 1e-5, with no boundary phase. An open theory
    /// opens it.
    pub fn new(field: &GaugeField, settings: Settings) -> Result<Self, Error> {
        require(!settings.theory.light.open || field.lattice().dims()[Axis::T] >= 4, || {
            "open boundaries need four time slices".into()
        })?;
        let field = if settings.theory.light.open { field.opened() } else { field.clone() }
            .reunitarised()?;
        let steps = Steps::guess(&settings, field.lattice().volume());
        let progress = Progress { origin: field.digest(), done: 0, scheme: None, steps };
        Self::resumed(field, settings, progress)
    }

    /// The chain from a quenched field of the gauge action, made from unit links. The quarks are heavier
    /// there than in equilibrium, so they do not pass through their critical mass on the way.
    pub fn cold(lattice: &Lattice, settings: Settings) -> Result<Self, Error> {
        let Self { settings, mut field, progress } =
            Self::new(&GaugeField::unit(lattice), settings)?;
        let stages = stages(&[Steps::of_gauge_action(&settings, 1.0)], 1.0);
        tracing::info!(stage = "a quenched field", steps = QUENCHED_TRAJECTORIES, "making");
        for step in 1..=QUENCHED_TRAJECTORIES {
            let mut momenta =
                Momenta::random(lattice, progress.seed(&settings).named("quenched").child(step));
            for &Stage { kicks, drift } in &stages {
                settings.theory.gauge.kick(&mut momenta, &field, kicks[0])?;
                momenta.drive(&mut field, drift)?;
            }
            tracing::debug!(step, steps = QUENCHED_TRAJECTORIES, "quenched trajectory");
        }
        Self::new(&field, settings)
    }

    /// The chain that had this [`field`](Self::field) and this [`progress`](Self::progress) under the same
    /// `settings`.
    pub fn resumed(
        field: GaugeField,
        settings: Settings,
        progress: Progress,
    ) -> Result<Self, Error> {
        let (lattice, theory) = (field.lattice(), settings.theory);
        settings.check()?;
        let fits = |scheme: &Scheme| {
            (2..=LEVELS).contains(&scheme.integrators.len())
                && !scheme.solvers.is_empty()
                && scheme.strange_range.is_some() == theory.strange.is_some()
        };
        require(progress.scheme.as_ref().is_none_or(fits), || {
            "the chain's scheme does not fit its theory".into()
        })?;
        lattice.check_even_extents()?;
        require(field.inspect().open_boundary == theory.light.open.then_some(Axis::T), || {
            "the field has open boundaries, and the theory has not".into()
        })?;
        require(theory.light.open || theory.light.cf == 1.0, || "cf needs open boundaries".into())?;
        if settings.device != Device::Cpu && lattice.communicator().is_some() {
            return Err(gpu::Error::Ranks.into());
        }
        Ok(Self { settings, field, progress })
    }

    /// The present field. If it is open, its last time links are zero.
    pub fn field(&self) -> &GaugeField {
        &self.field
    }

    /// What it needs to be [resumed](Self::resumed).
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// The [number](Trajectory::number) of its last trajectory.
    pub fn number(&self) -> i64 {
        self.progress.done as i64 - self.settings.thermalise as i64
    }

    /// The scheme that it has come to, once it has made a trajectory. After thermalisation, it stays.
    pub fn scheme(&self) -> Option<&Scheme> {
        self.progress.scheme.as_ref()
    }

    /// Makes one trajectory, and accepts or rejects it. After an error nothing has changed.
    pub fn advance(&mut self) -> Result<Trajectory, Error> {
        let (start, settings, done) = (Instant::now(), &self.settings, self.progress.done);
        let seed = self.progress.seed(settings).child(done);
        // The spectrum moves as the field thermalises. The steps have the second half to settle.
        let is_time_to_split = [8, 4, 2].iter().any(|share| done == settings.thermalise / share);
        let mut scheme = match self.progress.scheme.clone().filter(|_| !is_time_to_split) {
            Some(scheme) => scheme,
            None => {
                let (seed, integrators) =
                    (seed.named("tuning"), self.progress.steps.integrators(settings));
                split(
                    &mut Sea::new(self.field.clone(), settings, seed)?,
                    settings,
                    integrators,
                    seed,
                )?
            }
        };
        let mut dynamics = Dynamics::new(self.field.clone(), settings, &scheme, seed)?;
        dynamics.evolve(settings.length)?;
        let (delta_h, (end, terms)) = (dynamics.delta_h()?, dynamics.finish());
        let accepted = seed.named("accept").stream(0).random::<f64>() < (-delta_h).exp();
        if accepted {
            self.field = end.reunitarised()?;
        }
        if done < settings.thermalise && settings.fixed.integrators.is_none() {
            self.progress.steps.learn(delta_h, done <= settings.thermalise / 2);
            scheme.integrators = self.progress.steps.integrators(settings);
        }
        (self.progress.done, self.progress.scheme) = (done + 1, Some(scheme));
        let (number, plaquette) = (self.number(), self.field.weighted_plaquette());
        Ok(Trajectory {
            number,
            plaquette,
            delta_h,
            accepted,
            seconds: start.elapsed().as_secs_f64(),
            terms,
        })
    }
}

impl Progress {
    fn seed(&self, settings: &Settings) -> Seed {
        let (gauge, light) = (settings.theory.gauge, settings.theory.light);
        let numbers = [
            gauge.beta,
            light.mass,
            light.csw,
            light.mu,
            settings.theory.strange.unwrap_or_default(),
        ];
        let seed = Seed::new(settings.seed).named("hmc").child(self.origin);
        numbers.iter().fold(seed, |seed, number| seed.child(number.to_bits()))
    }
}
