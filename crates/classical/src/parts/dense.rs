//! The inverse of a small operator, as a dense matrix.

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Coordinates, Field, Real, Space, for_lanes};
use equigrid_linear::{self as linear, C64, Vector};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::entries::{all_sites, assembled, gather, probed};
use crate::error::Error;
use crate::parts::level::on_all_sites;
use crate::parts::system::System;
use crate::parts::traits::Inverse;
use crate::plan::is_small;

/// Rows of the inverse in one pass over a vector. Their sums hide each other's latency.
const PANEL: usize = 4 * LANES;

/// The exact inverse, of the even-odd form if there is one. Every rank holds all of it, and an
/// application costs one global sum.
pub struct Dense<S: Space> {
    system: System<S>,
    sites: Vec<Coordinates>,
    /// For each panel of rows and each column, the panel's entries.
    panels: Vec<[Lanes<S::Real>; PANEL / LANES]>,
}

impl<S: Space> Dense<S> {
    /// Nothing if the operator has over 800 rows in that form, or is singular. Collective.
    pub fn new(system: &System<S>) -> Result<Option<Self>, Error> {
        Self::from_matrix(system, probed)
    }

    /// The same for a Galerkin operator, whose even-odd form is known and need not be probed.
    pub(crate) fn of_galerkin(system: &System<S>) -> Result<Option<Self>, Error> {
        Self::from_matrix(system, assembled)
    }

    /// `matrix` gives the reduced form on a list of its sites.
    fn from_matrix(
        system: &System<S>,
        matrix: impl FnOnce(&System<S>, &[Coordinates]) -> Result<Mat<C64>, Error>,
    ) -> Result<Option<Self>, Error> {
        let (lattice, components) = (system.lattice(), system.components());
        if !is_small(lattice, components) {
            return Ok(None);
        }
        let reduced = system.reduced().sites();
        let sites: Vec<_> = all_sites(lattice).filter(|&x| reduced.contains(x)).collect();
        let rows = sites.len() * components;
        let Some(inverse) = invert(&matrix(system, &sites)?) else { return Ok(None) };
        let mut dense = Self { system: system.clone(), sites, panels: Vec::new() };
        dense.panels = vec![[Lanes::ZERO; PANEL / LANES]; rows.div_ceil(PANEL) * rows];
        for (column, row) in (0..rows).flat_map(|j| (0..rows).map(move |i| (j, i))) {
            let lanes = &mut dense.panels[row / PANEL * rows + column][row % PANEL / LANES];
            lanes.set(row % LANES, S::Real::narrow(inverse[(row, column)]));
        }
        Ok(Some(dense))
    }

    fn rows(&self) -> usize {
        self.sites.len() * self.system.components()
    }

    /// The inverse on each column of `b`, which belongs to the reduced system.
    fn multiply(&self, b: &Field<S::Real>) -> Field<S::Real> {
        let (n, rows) = (self.system.components(), self.rows());
        let mut values = gather(b, &self.sites, n);
        let mut product = vec![[Lanes::ZERO; PANEL / LANES]; rows.div_ceil(PANEL)];
        for vector in values.chunks_exact_mut(rows) {
            for (panel, out) in self.panels.chunks_exact(rows).zip(&mut product) {
                for_lanes!(b.lattice().isa(), |at: S::Real| {
                    let mut sums = [at.zero(); PANEL / LANES];
                    for (entries, &value) in panel.iter().zip(&*vector) {
                        for i in 0..PANEL / LANES {
                            sums[i] = sums[i].plus(at.load(&entries[i]), at.splat(value));
                        }
                    }
                    at.store_array(out, sums);
                });
            }
            for (row, value) in vector.iter_mut().enumerate() {
                *value = S::Real::widen(product.as_flattened()[row / LANES].get(row % LANES));
            }
        }
        let (mut x, mut here) = (b.zeros_like(), Vec::new());
        for (index, &site) in self.sites.iter().enumerate() {
            here.clear();
            here.extend(values.chunks_exact(rows).flat_map(|column| &column[index * n..][..n]));
            x.set_site(site, &here);
        }
        x
    }
}

impl<S: Space> Inverse<S> for Dense<S> {
    fn solve(&self, b: &S::Vector) -> Result<S::Vector, linear::Error> {
        self.system.check(b)?;
        let on_host = |b: &S::Vector| self.multiply(&S::download(b.clone()));
        on_all_sites(Some(self.system.reduced()), b, |b| Ok(self.system.upload(on_host(b))))
    }

    fn is_exact(&self) -> bool {
        true
    }
}

/// Not generic, so that faer is compiled once.
#[inline(never)]
fn invert(matrix: &Mat<C64>) -> Option<Mat<C64>> {
    let inverse = matrix.partial_piv_lu().inverse();
    inverse.is_all_finite().then_some(inverse)
}
