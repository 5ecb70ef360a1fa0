//! The operators of all levels, the transfers between them, and what was fitted to those.

mod assemble;
mod improve;
mod refresh;
mod verify;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use assemble::{Assembled, Given};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Seed, Stencil};
use equigrid_linear::C64;
pub use verify::Check;

use crate::backend::Coarsen;
use crate::error::Error;
use crate::near_null::NearNullSpace;
use crate::parts::{Aggregation, Inverse, System};
use crate::plan::{Coarsest, Plan, is_small};

/// All that a multigrid knows about one operator. Level 0 is the fine one. Cheap to clone.
///
/// A set-up, a model file and a change of operator each fill one in, and the parts of the cycle
/// [follow from it](Self::assemble). All methods that build something are collective.
#[derive(Clone)]
pub struct Setup<C: Coarsen> {
    plan: Plan,
    /// The links that the transfers were made for.
    links: Arc<GaugeField>,
    systems: Vec<System<C>>,
    transfers: Vec<Aggregation<C>>,
    galerkin: Option<C::Galerkin>,
    /// The weights of the polynomials, by level. A missing one is fitted when its smoother is built.
    pub polynomials: BTreeMap<usize, Vec<C64>>,
    /// The solver on the coarsest level, once it is built.
    solver: Option<Arc<dyn Inverse<C>>>,
    /// How often its vectors have been [improved](Self::improved).
    improvements: usize,
}

impl<C: Coarsen> Setup<C> {
    /// The `fine` level alone, whose operator hops with `links`.
    pub fn new(plan: &Plan, links: &Arc<GaugeField>, fine: System<C>) -> Result<Self, Error> {
        plan.check()?;
        Ok(Self {
            plan: plan.clone(),
            links: links.clone(),
            systems: vec![fine],
            transfers: Vec::new(),
            galerkin: None,
            polynomials: BTreeMap::new(),
            solver: None,
            improvements: 0,
        })
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The links that the transfers were made for.
    pub fn links(&self) -> &Arc<GaugeField> {
        &self.links
    }

    /// The operator of each level: the fine one, then the Galerkin operators.
    pub fn systems(&self) -> &[System<C>] {
        &self.systems
    }

    /// RL and PL from each level to the next.
    pub fn transfers(&self) -> &[Aggregation<C>] {
        &self.transfers
    }

    /// The coarsest level so far.
    pub fn coarsest(&self) -> &System<C> {
        &self.systems[self.transfers.len()]
    }

    /// Its operator, unless that is the fine one or [shifted](Self::shifted).
    pub fn galerkin(&self) -> Option<&C::Galerkin> {
        self.galerkin.as_ref()
    }

    /// Adds the level that `transfer` leads to, on the ranks that suit what the plan does there.
    #[inline(never)]
    pub fn descend(&mut self, mut transfer: Aggregation<C>) -> Result<(), Error> {
        let ahead = self.plan.coarsenings.get(self.transfers.len()..).unwrap_or_default();
        let Some((this, below)) = ahead.split_first() else {
            return Err(Error::Plan("it has no further level".into()));
        };
        if this.may_shorten {
            transfer = transfer.shortened();
        }
        let is_dense = is_small(transfer.coarse(), this.coarse_layout().width);
        self.push(match (below.first(), self.plan.coarsest) {
            (Some(next), _) => transfer.gathered(next.block)?,
            // Every rank has a whole dense inverse.
            (None, Coarsest::Solve { .. }) if is_dense => transfer,
            (None, Coarsest::Given) => transfer,
            (None, _) => transfer.gathered([1; 4])?,
        })
    }

    /// Adds all the levels that are missing, each from near-null vectors of the one before.
    #[inline(never)]
    pub fn deepen(&mut self, seed: Seed) -> Result<(), Error> {
        while let Some(plan) = self.plan.coarsenings.get(self.transfers.len()) {
            let seed = match self.systems.len() {
                1 => seed.named("near-null vectors"),
                level => seed.named("lower levels").child(level as u64),
            };
            let above = self.transfers.last().map(Aggregation::originals).transpose()?.flatten();
            let transfer = match above {
                Some(above) => NearNullSpace::inherit(plan, self.coarsest(), &above, seed),
                None => NearNullSpace::find(plan, self.coarsest(), seed),
            }?
            .transfer()?;
            self.descend(transfer)?;
        }
        Ok(())
    }

    /// The same transfers around another fine `operator`, which hops with `links`, under a `plan` with
    /// the same levels. Nothing is fitted yet.
    pub fn around(
        &self,
        plan: &Plan,
        links: &Arc<GaugeField>,
        operator: Arc<dyn Stencil<C>>,
    ) -> Result<Self, Error> {
        let is_left_behind = !self.has_links(links)?;
        let fine = System::on(self.systems[0].device.clone(), operator);
        let mut setup = Self::new(plan, if is_left_behind { &self.links } else { links }, fine)?;
        self.transfers.iter().try_for_each(|transfer| setup.push(transfer.clone()))?;
        Ok(Self { improvements: self.improvements, ..setup })
    }

    /// The same transfers around an `operator` on the same links, which on smooth fields acts as the present one
    /// [shifted](Stencil::shifted) by `shift`. That saves the Galerkin products of [`around`](Self::around).
    /// Nothing is fitted yet.
    pub fn shifted(&self, operator: Arc<dyn Stencil<C>>, shift: C64) -> Result<Self, Error> {
        let coarse = self.systems[1..].iter().map(|system| system.operator().shifted(shift));
        let Some(coarse) = coarse.collect::<Option<Vec<_>>>() else {
            return self.around(&self.plan, &self.links, operator);
        };
        let on_device = |operator| System::on(self.systems[0].device.clone(), operator);
        let systems = [operator].into_iter().chain(coarse).map(on_device).collect();
        Ok(Self {
            systems,
            galerkin: None,
            polynomials: BTreeMap::new(),
            solver: None,
            ..self.clone()
        })
    }

    /// The same with every iterative coarse solve run to `tolerance`, which makes the cycle linear to
    /// about that accuracy, and slow.
    pub fn with_tolerance(&self, tolerance: f64) -> Result<Self, Error> {
        const ENOUGH: usize = 2000;
        let mut plan = Plan { tolerance, lower_iterations: ENOUGH, ..self.plan.clone() };
        if let Coarsest::Solve { iterations, .. } | Coarsest::Gmres { iterations } =
            &mut plan.coarsest
        {
            *iterations = ENOUGH;
        }
        plan.check()?;
        Ok(Self { plan, solver: None, ..self.clone() })
    }

    fn has_links(&self, links: &Arc<GaugeField>) -> Result<bool, Error> {
        Ok(Arc::ptr_eq(&self.links, links) || self.links.distance(links)? == 0.0)
    }

    fn push(&mut self, transfer: Aggregation<C>) -> Result<(), Error> {
        let (galerkin, system) = transfer.galerkin(self.coarsest())?;
        self.systems.push(system);
        self.transfers.push(transfer);
        self.galerkin = Some(galerkin);
        Ok(())
    }
}
