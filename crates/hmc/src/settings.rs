//! What is simulated, and how exactly.

use std::fmt;

use equigrid_dirac::Action;
use equigrid_gauge::GaugeAction;
use equigrid_gpu::Device;
use equigrid_memory::Need;

use crate::error::{Error, require};
use crate::scheme::Fixed;

/// The weight `exp(-S) |det D|^2 |det D_s|` of a field. It displays as the flags of the program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Theory {
    /// `S`.
    pub gauge: GaugeAction,
    /// `D`, for two flavours. With a twisted mass, they have opposite ones.
    pub light: Action,
    /// The bare mass of a third flavour. Its `D_s` is otherwise `D` without a twist.
    pub strange: Option<f64>,
}

impl Theory {
    /// Succeeds if all its parts are in range, and have a force.
    pub fn check(&self) -> Result<(), Error> {
        let (beta, mut quark) = (self.gauge.beta, self.light);
        require(beta > 0.0 && beta <= 1e3, || {
            format!("beta must be above 0 and at most 1000, not {beta:?}")
        })?;
        quark.refuse_walls("hmc")?;
        require(quark.xi0 == 1.0, || "the gauge actions are isotropic, so xi0 must be 1".into())?;
        require(quark.rho == 0.0, || {
            "rho is no part of a theory: `twists` splits the determinant".into()
        })?;
        quark.smear.map(|smearing| smearing.stout_step()).transpose()?;
        quark.check()?;
        quark.mass = self.strange.unwrap_or(quark.mass);
        Ok(quark.check()?)
    }
}

impl fmt::Display for Theory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let GaugeAction { beta, loops } = self.gauge;
        write!(f, "--beta {beta} --gauge-action {loops} --mass {}", self.light.mass)?;
        self.strange.iter().try_for_each(|mass| write!(f, " --strange-mass {mass}"))?;
        self.light.settings().try_for_each(|(name, value)| write!(f, " --{name} {value}"))
    }
}

/// All that a chain depends on, but for its first field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What is simulated.
    pub theory: Theory,
    /// The first trajectories, during which the scheme changes. Their fields are no part of the ensemble.
    pub thermalise: u64,
    /// The time of a trajectory, in the unit of [`Momenta`](equigrid_gauge::Momenta). Default 1.
    pub length: f64,
    /// The relative residual of the solves for a force. Those for an energy reach a hundredth. Default 1e-8.
    pub tolerance: f64,
    /// The most iterations of a solve. Default 50000.
    pub max_iterations: usize,
    /// The seed. Chains of other theories or from other fields get other numbers from it. Default 0.
    pub seed: u64,
    /// What the chain is not to choose. Default nothing.
    pub fixed: Fixed,
    /// Whether a multigrid follows the links through a trajectory, or is set up for each force. Default true.
    pub follows: bool,
    /// Where FGMRES runs. All else stays with the host.
    pub device: Device,
}

impl Settings {
    /// The defaults for `theory`, with so many trajectories to `thermalise`.
    pub fn new(theory: Theory, thermalise: u64) -> Self {
        Self {
            theory,
            thermalise,
            length: 1.0,
            tolerance: 1e-8,
            max_iterations: 50_000,
            seed: 0,
            fixed: Fixed::default(),
            follows: true,
            device: Device::Cpu,
        }
    }

    /// Succeeds if all are in range.
    pub fn check(&self) -> Result<(), Error> {
        let Self { length, tolerance, .. } = *self;
        self.theory.check()?;
        require((1e-3..=100.0).contains(&length), || {
            format!("the length of a trajectory must be from 0.001 to 100, not {length:?}")
        })?;
        require((1e-12..=1e-6).contains(&tolerance), || {
            format!(
                "the tolerance must be from 1e-12 to 1e-6 to keep the ensemble exact, not {tolerance:?}"
            )
        })?;
        require(self.max_iterations > 0, || "a solve needs at least one iteration".into())?;
        self.fixed.check(self.theory.strange.is_some())
    }

    /// The host's memory for a trajectory with a multigrid.
    pub fn need(&self) -> Need {
        let Theory { light, strange, .. } = self.theory;
        let steps =
            light.smear.and_then(|smearing| smearing.stout_step().ok()).map_or(0, |own| own.1 + 2);
        Need::spinors(if strange.is_some() { 90.0 } else { 75.0 }) + Need::fields(steps as f64)
    }
}
