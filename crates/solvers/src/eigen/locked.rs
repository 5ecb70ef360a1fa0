//! The invariant subspace found so far, and the eigenpairs of `A` in it (Rayleigh-Ritz).

use equigrid_linear::{C64, Vector};

use super::filter::Filter;
use crate::Error;
use crate::dense::{Column, eigenpairs, product};
use crate::gram_schmidt::{Split, overlaps};

pub(super) struct Locked<V> {
    /// An orthonormal basis `Q`.
    pub(super) basis: Vec<V>,
    /// `Q^dagger A Q`.
    projected: Vec<Column>,
    /// Its eigenpairs, least real part first.
    pub(super) ritz: Vec<(C64, Column)>,
}

impl<V: Vector> Locked<V> {
    pub(super) fn new() -> Self {
        Self { basis: Vec::new(), projected: Vec::new(), ritz: Vec::new() }
    }

    /// Takes in the vectors that were added to the basis.
    pub(super) fn update(&mut self, filter: &Filter<V>) -> Result<(), Error> {
        self.projected.resize(self.basis.len(), Vec::new());
        for (column, vector) in self.projected.iter_mut().zip(&self.basis) {
            column.extend(overlaps(&self.basis[column.len()..], &filter.unfiltered(vector)?));
        }
        self.ritz = eigenpairs(&self.projected)?;
        self.ritz.sort_by(|a, b| a.0.re.total_cmp(&b.0.re));
        Ok(())
    }

    /// Makes the first `count` vectors orthogonal where they share an eigenvalue; the dense solver
    /// leaves them nearly parallel. Those of a defective eigenvalue stay as they are.
    pub(super) fn separate_copies(&mut self, count: usize, tolerance: f64) {
        let mut done: Vec<(C64, Column)> = Vec::new();
        for (value, y) in self.ritz.iter_mut().take(count) {
            let twins = done.iter().filter(|(other, _)| (other - *value).norm() <= tolerance);
            let mut twins: Vec<_> = twins.map(|(_, y)| y.clone()).collect();
            let mut candidate = y.clone();
            let split = Split::new(&twins, &mut candidate, None);
            if split.is_some_and(|split| split.extend(&mut twins, candidate, 0.0))
                && let Some(candidate) = twins.pop()
            {
                let mut defect = product(&self.projected, &candidate, candidate.len());
                defect.axpy(-*value, &candidate);
                if defect.norm() <= 0.5 * tolerance {
                    done.push((*value, candidate.clone()));
                    *y = candidate;
                }
            }
        }
    }
}
