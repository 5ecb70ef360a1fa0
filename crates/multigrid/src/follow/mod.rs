//! Carrying a model along a chain of gauge fields.
//!
//! Near-null vectors change smoothly with the links, so a few sweeps of the new operator take them
//! along. `plan` decides how many, `vectors` makes them, and the rest of the model follows from those.

mod plan;
mod vectors;

use equigrid_lattice::{Field, Seed};
use equigrid_linear::{C64, Vector};
pub use plan::Followed;
pub(crate) use plan::is_jump;

use crate::SPINOR;
use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::{Polynomial, System};
use crate::problem::Problem;
use crate::recipe::{RestrictionKind, SmootherKind};
use crate::setup::{Hierarchy, Setup};

impl Multigrid {
    /// Moves the model to the operator on the next field of a chain, such as an HMC trajectory. The
    /// mass and the action may change too, but not the lattice. After an error nothing has changed.
    /// Collective.
    ///
    /// | The new links | What it does |
    /// |---|---|
    /// | are the old ones | [`update`](Self::update) |
    /// | are near the old ones | It refreshes the near-null vectors of every level, with more sweeps the farther the links have moved, and makes coarse operators and polynomials anew. |
    /// | are unrelated, or in another gauge | [`train`](Self::train), with its own recipe and `seed`, or for `ensemble` [`set_up_on`](Self::set_up_on) |
    ///
    /// A refresh draws no coloured noise: if both fields are gauge transformed alike, so is the result.
    /// The shared weights of a PTC smoother stay. Weights that were trained for the sites of one field
    /// serve no other, so a model with an LPTC smoother, coarse layers or trained pooling is always
    /// trained afresh.
    ///
    /// ```
    /// # use equigrid_dirac::{Action, WilsonClover};
    /// use equigrid_gauge::{GaugeField, Trajectory};
    /// # use equigrid_lattice::{Lattice, Seed};
    /// # use equigrid_multigrid::{Multigrid, Problem, Recipe};
    /// # let (lattice, seed) = (Lattice::new([4, 4, 4, 8])?, Seed::new(1));
    /// # let problem = |gauge: &GaugeField| -> Result<_, Box<dyn std::error::Error>> {
    /// #     let (dirac, links) = WilsonClover::<f64>::with_links(gauge, Action::new(0.1))?;
    /// #     Ok(Problem::new(links, dirac.clone(), dirac.cast())?)
    /// # };
    /// let mut chain = Trajectory::new(GaugeField::random(&lattice, seed), 6.0, seed)?;
    /// let mut model = Multigrid::train(&Recipe::named("fast")?, &problem(chain.field())?, seed)?;
    /// for _ in 0..3 {
    ///     chain.advance(0.05, 1)?;
    ///     let followed = model.follow(&problem(chain.field())?, seed)?;
    ///     assert!(!followed.afresh && followed.sweeps > 0);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn follow(&mut self, problem: &Problem, seed: Seed) -> Result<Followed, Error> {
        let plan = self.plan(problem)?;
        match plan {
            Followed { afresh: true, .. } if self.recipe().learns_filter() => {
                *self = self.set_up_on(problem)?;
            }
            Followed { afresh: true, .. } => *self = Self::train(self.recipe(), problem, seed)?,
            Followed { sweeps: 0, .. } => self.update(problem)?,
            Followed { sweeps, .. } => *self = self.refreshed(problem, sweeps)?,
        }
        Ok(plan)
    }

    fn refreshed(&self, problem: &Problem, sweeps: usize) -> Result<Self, Error> {
        // As in an update, the noise only probes spectra, and no seed is asked for.
        let (mut recipe, seed) = (*self.recipe(), Seed::new(0).named("follow"));
        if recipe.level_count() > 2 {
            // Lower levels need their basis fixed, and pooling weights that were fitted later give another.
            recipe.restriction.kind = RestrictionKind::Classical;
        }
        let mut hierarchy = Hierarchy::new(System::new(problem.single().clone(), SPINOR));
        let noise = hierarchy.refresh_from(&self.setup, &recipe, sweeps, seed)?;
        let mut setup = Setup::new(&recipe, problem.links(), hierarchy, None)?;
        setup.layers.inherit(&self.setup.layers);
        if recipe.smoother.kind == SmootherKind::Polynomial {
            setup = with_fine_polynomial(setup, noise, seed)?;
        }
        Self::assemble(setup, seed)
    }
}

/// Fits the fine smoother to what the coarse step leaves of `noise`. A set-up would draw its own,
/// which does not turn with the gauge field.
fn with_fine_polynomial(
    mut setup: Setup<f32>,
    mut noise: Field<f32>,
    seed: Seed,
) -> Result<Setup<f32>, Error> {
    setup.polynomials.insert(0, Vec::new());
    let unsmoothed = Multigrid::assemble(setup, seed)?;
    let fine = &unsmoothed.systems()[0];
    noise.axpy(-C64::ONE, &fine.reduced().applied(&unsmoothed.cycle(&noise)?)?);
    let polynomial = Polynomial::fitted(fine, &noise, unsmoothed.recipe().smoother.depth)?;
    let mut setup = unsmoothed.setup;
    setup.polynomials.insert(0, polynomial.weights().to_vec());
    Ok(setup)
}
