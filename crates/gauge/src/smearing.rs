//! The kinds of link smearing, and their names.

use std::fmt;
use std::str::FromStr;

use equigrid_lattice::Axis;

use crate::error::Error;
use crate::field::GaugeField;
use crate::projection::Projection;

pub(crate) const SPACE: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

/// A way to smear links. It displays as the text that it parses from, such as `stout:1:0.125`.
///
/// Each of the `steps` updates all links at once. `S` is the sum of the staples from `x` to
/// `x + mu`. The 3D kinds keep the time links and use no staple in time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Smearing {
    /// `stout:N:RHO`: `U <- exp(X) U`, with `X` the traceless anti-Hermitian part of
    /// `rho S U^dagger` (hep-lat/0311018).
    Stout { steps: usize, rho: f64 },
    /// `stout3d:N:RHO`: the same in space.
    Stout3d { steps: usize, rho: f64 },
    /// `ape3d:N:ALPHA`: `U <- Proj((1 - alpha) U + alpha S / 4)` in space.
    Ape3d { steps: usize, alpha: f64 },
    /// `hyp:N:A1,A2,A3`: three nested APE levels that stay within the hypercubes at the link
    /// (hep-lat/0103029). `alpha` starts with the outermost, which has six staples.
    Hyp { steps: usize, alpha: [f64; 3] },
}

impl Smearing {
    /// Succeeds if there are at most 10000 steps, a stout weight is not negative, and APE and HYP
    /// weights lie between 0 and 1.
    pub fn check(&self) -> Result<(), Error> {
        let share = |name, value: f64| match (0.0..=1.0).contains(&value) {
            true => Ok(()),
            false => Err(Error::Parameter { name, requirement: "between 0 and 1", value }),
        };
        let (Self::Stout { steps, .. }
        | Self::Stout3d { steps, .. }
        | Self::Ape3d { steps, .. }
        | Self::Hyp { steps, .. }) = *self;
        Error::check_steps(steps)?;
        match *self {
            Self::Stout { rho, .. } | Self::Stout3d { rho, .. } => {
                Error::check_non_negative("the stout weight", rho)
            }
            Self::Ape3d { alpha, .. } => share("the APE weight", alpha),
            Self::Hyp { alpha, .. } => alpha.into_iter().try_for_each(|a| share("a HYP weight", a)),
        }
    }

    fn from_text(text: &str) -> Option<Self> {
        let parts: Vec<_> = text.split(':').map(str::trim).collect();
        let [kind, steps, weights] = parts[..] else { return None };
        let steps = steps.parse().ok()?;
        let weights: Option<Vec<f64>> = weights.split(',').map(|w| w.trim().parse().ok()).collect();
        match (kind.to_ascii_lowercase().as_str(), &weights?[..]) {
            ("stout", &[rho]) => Some(Self::Stout { steps, rho }),
            ("stout3d", &[rho]) => Some(Self::Stout3d { steps, rho }),
            ("ape3d", &[alpha]) => Some(Self::Ape3d { steps, alpha }),
            ("hyp", &[a1, a2, a3]) => Some(Self::Hyp { steps, alpha: [a1, a2, a3] }),
            _ => None,
        }
    }
}

impl fmt::Display for Smearing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stout { steps, rho } => write!(f, "stout:{steps}:{rho}"),
            Self::Stout3d { steps, rho } => write!(f, "stout3d:{steps}:{rho}"),
            Self::Ape3d { steps, alpha } => write!(f, "ape3d:{steps}:{alpha}"),
            Self::Hyp { steps, alpha: [a1, a2, a3] } => write!(f, "hyp:{steps}:{a1},{a2},{a3}"),
        }
    }
}

impl FromStr for Smearing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let expected = "a smearing: stout:N:RHO, stout3d:N:RHO, ape3d:N:ALPHA or hyp:N:A1,A2,A3";
        let smearing =
            Self::from_text(text).ok_or_else(|| Error::Syntax { text: text.into(), expected })?;
        smearing.check().map(|()| smearing)
    }
}

impl GaugeField {
    /// The field after `smearing`. Stout smearing has no use for `projection`. Collective.
    ///
    /// An open boundary and a boundary sign stay in the links. Apply other phases afterwards: a
    /// projection would remove them.
    ///
    /// ```
    /// use equigrid_gauge::{GaugeField, Projection};
    /// use equigrid_lattice::{Lattice, Seed};
    ///
    /// let thin = GaugeField::random(&Lattice::new([4; 4])?, Seed::new(1));
    /// let fat = thin.smeared("hyp:1:0.75,0.6,0.3".parse()?, Projection::Trace)?;
    /// assert!(fat.plaquette() > thin.plaquette() + 0.1);
    /// # Ok::<(), equigrid_gauge::Error>(())
    /// ```
    pub fn smeared(&self, smearing: Smearing, projection: Projection) -> Result<Self, Error> {
        smearing.check()?;
        match smearing {
            Smearing::Stout { steps, rho } => self.stout_along(&Axis::ALL, rho, steps),
            Smearing::Stout3d { steps, rho } => self.stout_along(&SPACE, rho, steps),
            Smearing::Ape3d { steps, alpha } => {
                self.repeat_in_su3(steps, |field| field.ape_step(&SPACE, alpha, projection))
            }
            Smearing::Hyp { steps, alpha } => {
                self.repeat_in_su3(steps, |field| field.hyp_step(alpha, projection))
            }
        }
    }

    /// Repeats a `step` that projects onto SU(3), with a boundary sign set aside meanwhile.
    fn repeat_in_su3(&self, steps: usize, step: impl Fn(&Self) -> Self) -> Result<Self, Error> {
        let signs = self.inspect().boundary;
        let flip = |field: Self| signs.map(|signs| field.with_boundary(signs)).unwrap_or(field);
        let steps = (0..steps).inspect(|done| tracing::trace!(done, "smearing step"));
        flip(steps.fold(flip(self.clone()), |field, _| step(&field))).unless_overflowed()
    }
}
