//! The paper's operator, and the low edge of its spectrum.

use std::fs;
use std::path::Path;

use equigrid::gauge::{Boundary, GaugeField};
use equigrid::io::write_atomically;
use equigrid::lattice::{Field, Seed};
use equigrid::linear::{self, C64, Operator, Preconditioner, Vector};
use equigrid::solvers::Eigensolver;
use equigrid::{Action, Dirac, Multigrid, low_spectrum, random_source};
use serde_json::{Value, json};

use crate::Result;

/// The masses of the scan, as distances from the critical one.
pub(crate) const DISTANCES: [f64; 5] = [0.04, 0.015, 0.005, 0.0015, 0.0005];

/// The operator with `csw` = 1, periodic in all directions.
pub(crate) fn dirac(gauge: &GaugeField, mass: f64) -> Result<Dirac> {
    Ok(Dirac::new(gauge, Action::new(mass).boundary(Boundary::PERIODIC))?)
}

/// The `count` eigenvalues of least real part, at mass zero.
pub(crate) fn lowest(gauge: &GaugeField, count: usize) -> Result<Vec<C64>> {
    Ok(low_spectrum(&dirac(gauge, 0.0)?, count, Seed::new(0))?.values)
}

/// The eigenvalue of least real part to two or three digits.
pub(crate) fn rough_edge(gauge: &GaugeField) -> Result<C64> {
    let (dirac, mut drawn) = (dirac(gauge, 0.0)?, 0);
    let random = || {
        drawn += 1;
        random_source(gauge.lattice(), Seed::new(0), drawn)
    };
    let solver = Eigensolver::default().tolerance(3e-3);
    Ok(solver.solve(dirac.problem().double(), 1, random)?.values[0])
}

/// As [`lowest`], from the file `path` if that is of this field, and otherwise into it.
pub(crate) fn remembered(gauge: &GaugeField, count: usize, path: &Path) -> Result<Vec<C64>> {
    let probe = random_source(gauge.lattice(), Seed::new(0), 0);
    let fingerprint = format!("{:.6}", probe.dot(&dirac(gauge, 0.0)?.apply(&probe)?));
    let saved = || -> Option<Vec<C64>> {
        let saved: Value = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
        let pairs: Vec<[f64; 2]> = serde_json::from_value(saved["eigenvalues"].clone()).ok()?;
        let fits = saved["fingerprint"] == fingerprint && pairs.len() == count;
        fits.then(|| pairs.iter().map(|&[re, im]| C64::new(re, im)).collect())
    };
    if let Some(values) = saved() {
        return Ok(values);
    }
    tracing::info!("finding the {count} lowest eigenvalues");
    let values = lowest(gauge, count)?;
    let pairs: Vec<_> = values.iter().map(|value| [value.re, value.im]).collect();
    let text = json!({ "fingerprint": fingerprint, "mass": 0.0, "eigenvalues": pairs });
    write_atomically(path, format!("{text}\n"))?;
    Ok(values)
}

pub(crate) fn is_real(value: C64) -> bool {
    value.im.abs() < 1e-6
}

/// The mass at `distance` above the one where the eigenvalue `edge` has no real part, to seven
/// decimals, so that the eigensolver's last digits do not reach the results.
pub(crate) fn mass_above(edge: C64, distance: f64) -> f64 {
    ((distance - edge.re) * 1e7).round() / 1e7
}

/// The least real part of an eigenvalue of `M D`, unless the search does not settle.
pub(crate) fn preconditioned_edge(model: &Multigrid, dirac: &Dirac) -> Result<Option<f64>> {
    let mut drawn = 0;
    let random = || {
        drawn += 1;
        random_source(dirac.lattice(), Seed::new(0), drawn).cast()
    };
    let mut solver = Eigensolver::default().tolerance(2e-4);
    (solver.degree, solver.max_iterations) = (1, 100);
    match solver.solve(&Preconditioned(model, dirac), 1, random) {
        Ok(pairs) => Ok(Some(pairs.values[0].re)),
        Err(error) => {
            tracing::warn!("the edge of the spectrum of M D was not found: {error}");
            Ok(None)
        }
    }
}

/// `M D`.
struct Preconditioned<'a>(&'a Multigrid, &'a Dirac);

impl Operator<Field<f32>> for Preconditioned<'_> {
    fn apply(
        &self,
        x: &Field<f32>,
        out: &mut Field<f32>,
    ) -> std::result::Result<(), linear::Error> {
        self.0.precondition(&self.1.problem().single().applied(x)?, out)
    }
}
