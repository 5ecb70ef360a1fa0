//! Whether links are fit to compute on.

use equigrid_lattice::Axis;
use equigrid_linear::C64;

use crate::GaugeField;
use crate::inspect::{LinkReport, TOLERANCE};

/// Links in single precision stay far below this, even if they were never reunitarised.
const DAMAGE: f64 = 1e-4;

/// What is unusual about some links, in sentences.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Doubts {
    /// Signs of damage or of a misread file. Results on such links are wrong, unless they are meant.
    pub faults: Vec<String>,
    /// What a sound field can have: a boundary in its links, or links in U(3).
    pub remarks: Vec<String>,
}

impl Doubts {
    /// All of them, the faults first.
    pub fn notes(self) -> Vec<String> {
        [self.faults, self.remarks].concat()
    }
}

impl GaugeField {
    /// Looks for links that are zero or not unitary, for links on the wrong sites or directions, and
    /// for Schrödinger-functional boundaries. If the lattice `is_open` in time, its last time links
    /// do not count. Collective.
    pub fn doubts(&self, is_open: bool) -> Doubts {
        let links = self.inspect();
        let judged = if is_open { self.opened() } else { self.clone() };
        let used = if is_open { judged.inspect() } else { links.clone() };
        let mut faults = damage(&used, judged.face(used.open_boundary));
        if faults.is_empty() {
            faults.extend(judged.misreading(used.open_boundary == Some(Axis::T)));
        }
        Doubts { faults, remarks: remarks(&links, self.face(links.open_boundary)) }
    }

    /// The links that cross the boundary along `axis`.
    fn face(&self, axis: Option<Axis>) -> usize {
        axis.map_or(0, |axis| self.lattice().volume() / self.lattice().dims()[axis])
    }
}

fn damage(links: &LinkReport, open_links: usize) -> Vec<String> {
    let mut faults = Vec::new();
    if links.zero_links > open_links {
        let count = links.zero_links - open_links;
        faults.push(format!(
            "{count} links are zero that no open boundary explains, as in a file that was not \
             written to its end"
        ));
    }
    if links.nonzero_unitarity_error > DAMAGE {
        faults.push(not_unitary(links));
    }
    faults
}

fn not_unitary(links: &LinkReport) -> String {
    let error = links.nonzero_unitarity_error;
    format!("links are outside SU(3), and not unitary: |U U^dagger - 1| reaches {error:.1e}")
}

fn remarks(links: &LinkReport, open_links: usize) -> Vec<String> {
    let LinkReport { negative_determinant: negative, zero_links, .. } = *links;
    let mut remarks = Vec::new();
    if let Some(signs) = links.boundary {
        let axes = Axis::ALL.into_iter().filter(|&axis| signs.phases()[axis] != C64::ONE);
        remarks.push(format!(
            "{negative} links have determinant -1: the boundary sign in {} is already in the links. \
             Operators take it out, and use their own boundary alone",
            Vec::from_iter(axes.map(|axis| axis.to_string())).join(" and ")
        ));
    } else if negative > 0 {
        remarks.push(format!(
            "{negative} links are outside SU(3), with a negative determinant; they are used as they are"
        ));
    }
    if let Some(axis) = links.open_boundary {
        remarks
            .push(format!("the field has open boundaries in {axis}: {open_links} links are zero"));
    }
    let others = links.outside_su3 - negative - zero_links;
    if links.nonzero_unitarity_error <= TOLERANCE && others > 0 {
        remarks.push(format!(
            "{others} links are unitary, but their determinant is not 1; they are used as they are, \
             so a boundary phase in them comes on top of the operator's"
        ));
    } else if (TOLERANCE..=DAMAGE).contains(&links.nonzero_unitarity_error) {
        remarks.push(not_unitary(links));
    }
    remarks
}
