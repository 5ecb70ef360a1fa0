//! Gauge fields: files, observables, smoothing and the heat bath.

use std::path::PathBuf;

use equigrid_gauge::{self as gauge, GaugeField};
use equigrid_io::{self as io, GaugeFile, ReadOptions};
use equigrid_lattice::{Axis, Blocks, Coordinates, Direction, Seed};
use equigrid_layers::Links;
use equigrid_multigrid as multigrid;
use pyo3::prelude::*;

use crate::arrays::{Input, Output};
use crate::call::run;
use crate::failure::{Result, parse};
use crate::machine::lattice;

/// The entries of a link.
const LINK: usize = 9;

#[pyclass(frozen, module = "equigrid._native")]
pub(crate) struct Gauge(pub(crate) GaugeField);

#[pymethods]
impl Gauge {
    #[new]
    fn new(py: Python<'_>, dims: Coordinates, links: Input<'_>) -> Result<Self> {
        let values = links.values()?;
        run(py, || {
            let lattice = lattice(dims)?;
            let along = |axis| values.part(axis, LINK * lattice.volume()).unchecked(&lattice, LINK);
            Ok(Self(GaugeField::new([along(0)?, along(1)?, along(2)?, along(3)?])?))
        })
    }

    #[staticmethod]
    fn cold(py: Python<'_>, dims: Coordinates) -> Result<Self> {
        run(py, || Ok(Self(GaugeField::unit(&lattice(dims)?))))
    }

    #[staticmethod]
    fn hot(py: Python<'_>, dims: Coordinates, seed: u64) -> Result<Self> {
        run(py, || {
            Ok(Self(GaugeField::random(&lattice(dims)?, Seed::new(seed).named("hot start"))))
        })
    }

    #[staticmethod]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        format: Option<&str>,
        dims: Option<Coordinates>,
        npy_axes: &str,
        allow_mismatch: bool,
    ) -> Result<Self> {
        let mut options = ReadOptions::default();
        options.format = format.map(|name| parse("format", name)).transpose()?;
        options.npy_axes = parse("npy_axes", npy_axes)?;
        (options.dims, options.allow_mismatch) = (dims, allow_mismatch);
        run(py, || {
            let file = GaugeFile::open(path, &options)?;
            Ok(Self(file.read(&lattice(file.dims())?)?.field))
        })
    }

    fn write(&self, py: Python<'_>, path: PathBuf, format: &str, overwrite: bool) -> Result<()> {
        let output = io::Output::from(path).overwrite(overwrite);
        run(py, || Ok(io::write_gauge(output, &self.0, parse("format", format)?)?))
    }

    #[getter]
    fn dims(&self) -> Coordinates {
        self.0.lattice().dims()
    }

    fn fill(&self, py: Python<'_>, mut out: Output<'_>) -> Result<()> {
        let mut slots = out.slots()?;
        run(py, || {
            Axis::ALL
                .into_iter()
                .try_for_each(|axis| slots.put(axis as usize, self.0.links(axis), LINK))
        })
    }

    fn plaquette(&self, py: Python<'_>) -> Result<f64> {
        run(py, || Ok(self.0.weighted_plaquette()))
    }

    /// In the order of the fields of `Observables`.
    fn measure(&self, py: Python<'_>) -> Result<[f64; 7]> {
        let observables: [fn(&GaugeField) -> f64; 7] = [
            GaugeField::weighted_plaquette,
            GaugeField::link_trace,
            GaugeField::clover_charge,
            GaugeField::five_loop_charge,
            GaugeField::plaquette_energy,
            GaugeField::clover_energy,
            |field| field.inspect().unitarity_error,
        ];
        run(py, || {
            Ok(observables.map(|observable| {
                tracing::trace!("measuring");
                observable(&self.0)
            }))
        })
    }

    fn smeared(&self, py: Python<'_>, smearing: &str, projection: &str) -> Result<Self> {
        let (smearing, projection) =
            (parse("smearing", smearing)?, parse("projection", projection)?);
        run(py, || Ok(Self(self.0.smeared(smearing, projection)?)))
    }

    fn flowed(&self, py: Python<'_>, time: f64, step: f64) -> Result<Self> {
        run(py, || Ok(Self(self.0.flow(time, step)?)))
    }

    fn coarse(&self, py: Python<'_>, block: Coordinates, reference: Coordinates) -> Result<Self> {
        run(py, || {
            let blocks = Blocks::new(self.0.lattice(), block, reference)?;
            let links = Links::<f64>::plain(&self.0, &blocks).map_err(multigrid::Error::from)?;
            let forward = Axis::ALL.map(|axis| links.step(Direction::forward(axis)).clone());
            Ok(Self(GaugeField::new(forward)?))
        })
    }
}

#[pyclass(module = "equigrid._native")]
pub(crate) struct HeatBath(gauge::HeatBath);

#[pymethods]
impl HeatBath {
    #[new]
    fn new(
        py: Python<'_>,
        start: &Gauge,
        beta: f64,
        over_relaxations: usize,
        seed: u64,
    ) -> Result<Self> {
        let chain =
            || gauge::HeatBath::new(start.0.clone(), beta, over_relaxations, Seed::new(seed));
        run(py, || Ok(Self(chain()?)))
    }

    fn advance(&mut self, py: Python<'_>, steps: u64) -> Result<()> {
        run(py, || {
            for step in 1..=steps {
                self.0.advance(1);
                tracing::debug!(step, steps, "sweep");
            }
            Ok(())
        })
    }

    #[getter]
    fn field(&self) -> Gauge {
        Gauge(self.0.field().clone())
    }

    #[getter]
    fn sweeps(&self) -> u64 {
        self.0.sweeps()
    }
}

#[pyclass(module = "equigrid._native")]
pub(crate) struct Trajectory(gauge::Trajectory);

#[pymethods]
impl Trajectory {
    #[new]
    fn new(py: Python<'_>, start: &Gauge, beta: f64, seed: u64) -> Result<Self> {
        run(py, || Ok(Self(gauge::Trajectory::new(start.0.clone(), beta, Seed::new(seed))?)))
    }

    fn advance(&mut self, py: Python<'_>, time: f64, steps: usize) -> Result<()> {
        run(py, || Ok(self.0.advance(time, steps)?))
    }

    #[getter]
    fn field(&self) -> Gauge {
        Gauge(self.0.field().clone())
    }
}
