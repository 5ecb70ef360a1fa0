//! From the links of a file to those that the fermions see.

use equigrid_gauge::GaugeField;
use equigrid_lattice::Axis;

use super::definition::Action;
use crate::error::Error;

impl Action {
    /// The links as the fermions see them. Layers that precondition the operator need these.
    /// Collective.
    ///
    /// In order: a sign that another code left in `gauge` is taken out, an open lattice loses its
    /// last time links, the links are smeared, and they get the boundary phases.
    pub fn links(&self, gauge: &GaugeField) -> Result<GaugeField, Error> {
        Ok(self.on(gauge)?.1)
    }

    /// What is unusual about `gauge`, or the error that it is not fit for this action. Every
    /// operator asks this. Collective.
    pub fn admit(&self, gauge: &GaugeField) -> Result<Vec<String>, Error> {
        let doubts = gauge.doubts(self.open);
        if self.accept_links || doubts.faults.is_empty() {
            return Ok(doubts.notes());
        }
        Err(Error::UnfitLinks(doubts.faults.join("; ")))
    }

    /// The action, opened if `gauge` is open, and its links.
    pub(crate) fn on(self, gauge: &GaugeField) -> Result<(Self, GaugeField), Error> {
        self.check()?;
        let (report, times) = (gauge.inspect(), gauge.lattice().dims()[Axis::T]);
        let action = match report.open_boundary {
            None if !self.open => self,
            None | Some(Axis::T) => self.open(),
            Some(axis) => return Err(Error::OpenBoundary(axis)),
        };
        if !action.open && action.cf != 1.0 {
            return Err(Error::NotOpen { cf: action.cf });
        }
        if action.open && times < 4 {
            return Err(Error::TooShort { times });
        }

        // A sign is its own inverse.
        let mut links =
            report.boundary.map_or_else(|| gauge.clone(), |signs| gauge.with_boundary(signs));
        if action.open {
            links = links.opened();
        }
        if let Some(smearing) = action.smear {
            links = links.smeared(smearing, action.projection)?;
        }
        Ok((action, links.with_boundary(action.boundary)))
    }
}
