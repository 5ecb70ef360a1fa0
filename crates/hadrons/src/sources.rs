//! Sources on one time slice: a shape, with a momentum and smearing.

use equigrid_dirac::gamma::Basis;
use equigrid_dirac::{Action, SPINOR};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Coordinates, Field, Lattice, Seed, index_of};
use equigrid_linear::C64;
use rand::Rng;

use crate::momentum::PlaneWave;
use crate::slab::Slab;
use crate::{Error, Momentum, QuarkSmearing, Shape};

/// The right-hand sides of one [`Shape`], made one at a time. Cheap to clone.
///
/// A point or a wall has twelve, numbered `3 * spin + colour`: their solutions are a propagator.
/// Noise has any number, each with all components drawn anew, unless it is [diluted](Self::diluted).
/// After twelve with a momentum come the same twelve at rest, which a moving meson needs too.
#[derive(Clone, Debug)]
pub struct Sources {
    pub(crate) shape: Shape,
    pub(crate) open_in_time: bool,
    pub(crate) basis: Basis,
    slab: Slab,
    pub(crate) momentum: Momentum,
    /// The angles of the spatial boundary phases.
    pub(crate) theta: [f64; 3],
    pub(crate) has_twisted_mass: bool,
    /// The digest of the gauge field, if it is known.
    field: Option<u64>,
    smearing: Option<QuarkSmearing>,
    seed: Seed,
    is_diluted: bool,
}

impl Sources {
    /// Those of `shape` for quarks of `action` on `gauge`. Collective.
    ///
    /// A spatial boundary phase `exp(i theta)` gives a wall or noise the factor `exp(i theta x / L)`,
    /// with `theta` in (-pi, pi]. Noise is drawn anew for each field, so that its mean over an
    /// ensemble vanishes.
    pub fn on(gauge: &GaugeField, action: Action, shape: Shape) -> Result<Self, Error> {
        let is_open = action.open || gauge.inspect().open_boundary.is_some();
        // Without the sum, a negative zero would give -pi.
        let angle = |axis: usize| (action.boundary.phases()[axis] + C64::ZERO).arg();
        Ok(Self {
            theta: [0, 1, 2].map(angle),
            has_twisted_mass: action.twist() != 0.0,
            field: shape.is_noise().then(|| gauge.digest()),
            ..Self::new(gauge.lattice(), shape, is_open)?
        })
    }

    /// Those of `shape` on `lattice`, which must pass [`Shape::check`], for quarks that are periodic
    /// in space and have no twisted mass. Their noise depends on the [seed](Self::seed) alone.
    pub fn new(lattice: &Lattice, shape: Shape, open_in_time: bool) -> Result<Self, Error> {
        shape.check(lattice.dims(), open_in_time)?;
        Ok(Self {
            shape,
            open_in_time,
            basis: Basis::Grid,
            slab: Slab::new(lattice, shape.time())?,
            momentum: Momentum::default(),
            theta: [0.0; 3],
            has_twisted_mass: false,
            field: None,
            smearing: None,
            seed: Seed::new(0),
            is_diluted: !shape.is_noise(),
        })
    }

    /// The same times `exp(+i p x)`, before smearing. A point takes only zero.
    pub fn momentum(self, momentum: Momentum) -> Result<Self, Error> {
        if matches!(self.shape, Shape::Point(_)) && momentum != Momentum::default() {
            return Err(Error::MomentumOfPoint);
        }
        Ok(Self { momentum, ..self })
    }

    /// The same, smeared.
    pub fn smearing(self, smearing: &QuarkSmearing) -> Result<Self, Error> {
        Ok(Self { smearing: Some(smearing.on(&self.slab)?), ..self })
    }

    /// The same with the noise of `seed`, which does not depend on threads or ranks.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Noise as twelve sources that share one random number a site. On average, their mesons are
    /// those of a point source, summed over the slice. A point or a wall stays as it is.
    #[must_use]
    pub fn diluted(self) -> Self {
        Self { is_diluted: true, ..self }
    }

    /// The same with their spins counted in `basis`. They are still expressed in ours, so that
    /// [exporting](Basis::export) the twelve solutions gives the propagator of that basis.
    #[must_use]
    pub fn basis(self, basis: Basis) -> Self {
        Self { basis, ..self }
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.slab.whole()
    }

    /// Twelve, or `None` for noise that is not diluted.
    pub fn count(&self) -> Option<usize> {
        self.is_diluted.then_some(SPINOR)
    }

    /// Source number `index`, from 0: a spinor on all sites. Collective.
    pub fn get(&self, index: usize) -> Result<Field<f64>, Error> {
        let momentum = match index / SPINOR {
            _ if !self.is_diluted => self.momentum,
            0 => self.momentum,
            1 if self.moves() => Momentum::default(),
            _ => return Err(Error::Index(index)),
        };
        let wave = PlaneWave::new(momentum, self.theta, self.shape.anchor(), self.lattice().dims());
        let hit = if self.is_diluted { 0 } else { index as u64 };
        let seed = self.field.into_iter().fold(self.seed, Seed::child).named("noise").child(hit);
        let slice = self.slab.field(SPINOR, |site, spinor| {
            let values = self.values(site, seed).map(|value| wave.at(site) * value);
            match self.is_diluted {
                true => spinor[index % SPINOR] = values[0],
                false => spinor.copy_from_slice(&values),
            }
        });
        let slice = self.basis.import(&slice)?;
        Ok(self.slab.embed(&match &self.smearing {
            Some(smearing) => smearing.apply(&slice)?,
            None => slice,
        }))
    }

    pub(crate) fn moves(&self) -> bool {
        self.momentum != Momentum::default()
    }

    /// What the shape has on a `site` of its slice, for each component.
    fn values(&self, site: Coordinates, seed: Seed) -> [C64; SPINOR] {
        let noise = |roots: &[C64]| {
            let bits = seed.stream(index_of(site, self.lattice().dims()) as u64).next_u32();
            std::array::from_fn(|i| roots[(bits >> (2 * i)) as usize % roots.len()])
        };
        match self.shape {
            Shape::Point(point) if site != point => [C64::ZERO; SPINOR],
            Shape::Point(_) | Shape::Wall(_) => [C64::ONE; SPINOR],
            Shape::Z2(_) => noise(&[C64::ONE, -C64::ONE]),
            Shape::Z4(_) => noise(&[C64::ONE, C64::I, -C64::ONE, -C64::I]),
        }
    }
}
