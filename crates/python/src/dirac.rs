//! The operator.

use equigrid_dirac::gamma::{Basis, SpinMatrix};
use equigrid_dirac::{Action, SPINOR};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Coordinates, Field, Lattice, Seed};
use equigrid_linear::C64;
use equigrid_model_files::action_json;
use equigrid_spectrum::{Search, search_spectrum};
use pyo3::prelude::*;

use crate::arrays::{Input, Output};
use crate::call::run;
use crate::failure::{Result, choose};
use crate::gauge::Gauge;
use crate::machine::check_need;

const SEARCHES: [(&str, Search); 3] =
    [("auto", Search::Auto), ("exhaustive", Search::Exhaustive), ("near", Search::Near)];

const FOUR_DIMENSIONS: &str = "applying the operator to a four-dimensional spinor";

#[pyclass(frozen, module = "equigrid._native")]
pub(crate) struct Dirac(pub(crate) equigrid_quark::Dirac);

#[pymethods]
impl Dirac {
    #[new]
    fn new(
        py: Python<'_>,
        gauge: &Gauge,
        mass: f64,
        settings: Vec<(String, String)>,
        accept_links: bool,
        device: &str,
    ) -> Result<Self> {
        let device = device.parse::<equigrid_gpu::Device>()?;
        let action = action_of(Action::new(mass).accept_links(accept_links), settings)?;
        run(py, || {
            check_need(gauge.0.lattice().dims(), equigrid_quark::Dirac::need(action))?;
            let dirac = equigrid_quark::Dirac::new(&gauge.0, action)?.on(device)?;
            dirac.notes().iter().for_each(|note| tracing::warn!("{note}"));
            Ok(Self(dirac))
        })
    }

    fn with_mass(&self, py: Python<'_>, mass: f64) -> Result<Self> {
        run(py, || {
            check_need(self.dims(), equigrid_quark::Dirac::need(self.0.action()))?;
            Ok(Self(self.0.with_mass(mass)?))
        })
    }

    #[getter]
    fn dims(&self) -> Coordinates {
        self.0.lattice().dims()
    }

    #[getter]
    fn mass(&self) -> f64 {
        self.0.action().mass
    }

    #[getter]
    fn device(&self) -> String {
        self.0.device().to_string()
    }

    /// As JSON.
    #[getter]
    fn action(&self) -> String {
        serde_json::Value::Object(action_json::typed(self.0.action())).to_string()
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.notes().into()
    }

    #[getter]
    fn phases(&self) -> [C64; 4] {
        self.0.action().boundary.phases()
    }

    fn gauge(&self, py: Python<'_>) -> Result<Gauge> {
        run(py, || Ok(Gauge(self.0.gauge()?)))
    }

    fn fermion_links(&self) -> Gauge {
        Gauge(GaugeField::clone(self.0.problem().links()))
    }

    fn apply(&self, py: Python<'_>, psi: Input<'_>, out: Output<'_>) -> Result<()> {
        self.0.action().refuse_walls(FOUR_DIMENSIONS)?;
        map_spinors(py, self.0.lattice(), psi, out, |psi| Ok(self.0.apply(&psi)?))
    }

    fn apply_adjoint(&self, py: Python<'_>, psi: Input<'_>, out: Output<'_>) -> Result<()> {
        self.0.action().refuse_walls(FOUR_DIMENSIONS)?;
        map_spinors(py, self.0.lattice(), psi, out, |psi| {
            let operator = self.0.problem().double();
            let adjoint = operator.adjoint().ok_or(equigrid_checked::Error::NoAdjoint)?;
            let mut image = adjoint.adjoint_applied(&psi)?;
            image.clear_slices(Axis::T, &operator.idle_slices());
            Ok(image)
        })
    }

    /// The eigenvalues and their residuals.
    fn spectrum(
        &self,
        py: Python<'_>,
        count: usize,
        search: &str,
        seed: u64,
        mut vectors: Output<'_>,
    ) -> Result<(Vec<C64>, Vec<f64>)> {
        let (search, mut slots) = (choose("search", search, &SEARCHES)?, vectors.slots()?);
        run(py, || {
            check_need(self.dims(), equigrid_spectrum::need(count))?;
            let (pairs, _) = search_spectrum(&self.0, count, Seed::new(seed), search)?;
            for (index, vector) in pairs.vectors.iter().enumerate() {
                slots.put(index, vector, SPINOR)?;
            }
            Ok((pairs.values, pairs.residuals))
        })
    }
}

/// `action` with the `settings`, in the order of its parameters.
pub(crate) fn action_of(action: Action, mut settings: Vec<(String, String)>) -> Result<Action> {
    settings.sort_by_key(|(name, _)| Action::PARAMETERS.iter().position(|own| own.name == name));
    Ok(settings.iter().try_fold(action, |action, (name, text)| action.with(name, text))?)
}

/// Writes the image of each spinor of `psi` to `out`.
pub(crate) fn map_spinors(
    py: Python<'_>,
    lattice: &Lattice,
    psi: Input<'_>,
    mut out: Output<'_>,
    map: impl Fn(Field<f64>) -> Result<Field<f64>> + Sync,
) -> Result<()> {
    let (values, mut slots, len) = (psi.values()?, out.slots()?, SPINOR * lattice.volume());
    run(py, || {
        (0..values.len() / len).try_for_each(|index| {
            tracing::trace!(index, "spinor");
            slots.put(index, &map(values.part(index, len).field("psi", lattice, SPINOR)?)?, SPINOR)
        })
    })
}

/// The name and the description of each parameter of the action.
#[pyfunction]
pub(crate) fn action_parameters() -> Vec<(&'static str, &'static str)> {
    Action::PARAMETERS.iter().map(|parameter| (parameter.name, parameter.help)).collect()
}

#[pyfunction]
pub(crate) fn mass_of_kappa(kappa: f64) -> Result<f64> {
    Ok(Action::from_kappa(kappa)?.mass)
}

/// The matrix that takes our spinors to `basis`.
#[pyfunction]
pub(crate) fn basis_matrix(basis: &str) -> Result<SpinMatrix> {
    let bases = [
        ("grid", Basis::Grid),
        ("degrand-rossi", Basis::DeGrandRossi),
        ("milc", Basis::Milc),
        ("openqcd", Basis::OpenQcd),
        ("tmlqcd", Basis::OpenQcd),
        ("ukqcd", Basis::Ukqcd),
    ];
    Ok(choose("basis", basis, &bases)?.matrix())
}
