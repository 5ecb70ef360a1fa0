//! Which fields may be averaged together.

use std::path::{Path, PathBuf};

use equigrid_dirac::Action;
use equigrid_error::Error;
use equigrid_gauge::{Fingerprint, GaugeField};
use equigrid_lattice::Coordinates;

/// The fields of an ensemble, known by their content: a copy is recognised in any format, precision
/// and gauge.
#[derive(Debug, Default)]
pub struct Census {
    members: Vec<(PathBuf, Coordinates, Fingerprint, Option<u64>)>,
}

impl Census {
    /// Takes in the `gauge` field of the file at `path`, unless that field is here already. Collective.
    pub fn add(&mut self, path: &Path, gauge: &GaugeField) -> Result<(), Error> {
        self.add_after(path, gauge, None)
    }

    /// The same for the field after a `trajectory`, if its number is known. Rejections leave a field as it was,
    /// and an average must then count it for each.
    pub fn add_after(
        &mut self,
        path: &Path,
        gauge: &GaugeField,
        trajectory: Option<u64>,
    ) -> Result<(), Error> {
        // A field that no operator takes fails by itself later.
        let Ok(links) = Action::new(0.0).links(gauge) else { return Ok(()) };
        let (dims, fingerprint) = (gauge.lattice().dims(), Fingerprint::of(&links));
        let mut twins = self.members.iter().filter(|m| m.1 == dims && m.2.matches(&fingerprint));
        if let Some(twin) =
            twins.find(|m| m.3.zip(trajectory).is_none_or(|(then, now)| then == now))
        {
            return Err(Error::SameField { first: twin.0.clone(), second: path.into() });
        }
        self.members.push((path.into(), dims, fingerprint, trajectory));
        Ok(())
    }

    /// Succeeds if the latest field has the lattice of the first.
    pub fn check_lattice(&self) -> Result<(), Error> {
        match &self.members[..] {
            [first, .., last] if first.1 != last.1 => {
                let [first, second] = [first, last].map(|m| Box::new((m.0.clone(), m.1)));
                Err(Error::MixedLattices { first, second })
            }
            _ => Ok(()),
        }
    }
}
