//! Moving a model to another operator.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Seed, Sites};
use equigrid_layers::Couples;
use equigrid_linear::Vector;

use crate::SPINOR;
use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::System;
use crate::problem::Problem;
use crate::recipe::RestrictionKind;
use crate::setup::pooling::fuse;
use crate::setup::{Hierarchy, Setup};

impl Multigrid {
    /// Moves the model to another operator on the same lattice, such as that of another mass.
    ///
    /// The transfers and the weights of all layers stay. Coarse operators and polynomial smoothers
    /// are made anew, at a fraction of the cost of a set-up. After an error nothing has changed.
    /// Collective.
    ///
    /// For new links, use [`follow`](Self::follow): here the near-null vectors stay behind. On other
    /// links, pooling weights and their RL part ways. Under coarse layers the weights stay,
    /// and give a new RL. Under a coarse solve RL stays, and the restriction becomes
    /// [classical](RestrictionKind::Classical). The model `ensemble` is [set up anew](Self::set_up_on).
    pub fn update(&mut self, problem: &Problem) -> Result<(), Error> {
        problem.links().links(Axis::X).check(self.lattice(), Sites::All, 9)?;
        if self.recipe().learns_filter() && !are_equal(problem.links(), &self.setup.links) {
            *self = self.set_up_on(problem)?;
            return Ok(());
        }
        *self = self.moved_to(problem)?;
        Ok(())
    }

    /// The model on the operator of `problem`, with all its transfers and weights. Collective.
    pub(crate) fn moved_to(&self, problem: &Problem) -> Result<Self, Error> {
        let mut setup = self.setup.clone();
        let is_same_operator = Arc::ptr_eq(problem.single(), self.systems()[0].operator());
        if !is_same_operator || !Arc::ptr_eq(problem.links(), &setup.links) {
            setup = moved(setup, problem)?;
        }
        setup.polynomials.clear();
        // A polynomial hardly depends on its random source, so no seed is asked for.
        Self::assemble(setup, Seed::new(0).named("update"))
    }
}

impl Setup<f32> {
    /// The links that the near-null vectors belong to.
    pub(crate) fn own_links(&self) -> &Arc<GaugeField> {
        self.hierarchy.left_behind.as_ref().unwrap_or(&self.links)
    }
}

fn moved(old: Setup<f32>, problem: &Problem) -> Result<Setup<f32>, Error> {
    let own_links = old.own_links().clone();
    let Setup { mut recipe, mut pooling, hierarchy, layers, .. } = old;
    let (links, fine) = (problem.links(), System::new(problem.single().clone(), SPINOR));
    let stale = pooling.clone().filter(|_| !are_equal(links, &old.links));
    let mut hierarchy = match stale.zip(hierarchy.transfers.first()) {
        None => hierarchy.around(fine)?,
        Some((weights, first)) if layers.coarse.is_some() => {
            let couples = Couples::paper(links, first.map.blocks())?;
            let mut hierarchy = Hierarchy::new(fine);
            hierarchy
                .descend(Arc::new(fuse(&recipe, links, &couples, &weights)?.cast()), &recipe)?;
            hierarchy
        }
        Some((_, first)) => {
            recipe.restriction.kind = RestrictionKind::Classical;
            recipe.restriction.vectors = first.map.count();
            pooling = None;
            hierarchy.around(fine)?
        }
    };
    hierarchy.left_behind = Some(own_links).filter(|own| !are_equal(own, links));
    let mut setup = Setup::new(&recipe, links, hierarchy, pooling)?;
    setup.layers.inherit(&layers);
    Ok(setup)
}

fn are_equal(a: &Arc<GaugeField>, b: &Arc<GaugeField>) -> bool {
    Arc::ptr_eq(a, b) || Axis::ALL.iter().all(|&axis| a.links(axis).distance(b.links(axis)) == 0.0)
}
