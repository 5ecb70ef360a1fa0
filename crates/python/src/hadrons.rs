//! Sources, correlators and effective masses.

use equigrid_dirac::SPINOR;
use equigrid_gauge::Boundary;
use equigrid_hadrons::{
    self as hadrons, Contraction, Correlators, Hadron, HasMasses, Momentum, QuarkSmearing,
};
use equigrid_lattice::Seed;
use equigrid_linear::C64;
use pyo3::prelude::*;

use crate::arrays::{Input, Output};
use crate::call::run;
use crate::dirac::Dirac;
use crate::failure::{Result, choose, invalid, parse};

/// The mesons, the nucleon, the source's time, whether time is open, whether the mesons and the nucleon
/// have masses, and the spatial extents.
type Values = ([Vec<C64>; 16], Option<Vec<C64>>, usize, bool, (bool, bool), Option<[usize; 3]>);

#[pyclass(frozen, module = "equigrid._native")]
pub(crate) struct Sources {
    pub(crate) sources: hadrons::Sources,
    smearing: Option<QuarkSmearing>,
    #[pyo3(get)]
    pub(crate) count: usize,
}

#[pymethods]
impl Sources {
    /// `wuppertal` is the smearing of quarks, with that of its links. A `count` leaves noise undiluted.
    #[new]
    fn new(
        py: Python<'_>,
        dirac: &Dirac,
        source: &str,
        momentum: [i32; 3],
        wuppertal: Option<(String, Option<String>)>,
        seed: u64,
        count: Option<usize>,
    ) -> Result<Self> {
        run(py, || {
            let mut sources = dirac
                .0
                .sources(parse("source", source)?)?
                .momentum(Momentum(momentum))?
                .seed(Seed::new(seed));
            match count {
                None => sources = sources.diluted(),
                Some(_) if sources.count().is_none() => {}
                Some(_) => {
                    return Err(invalid(
                        "count is for noise: a point or a wall has twelve sources",
                    ));
                }
            }
            let mut smearing = None;
            if let Some((wuppertal, links)) = wuppertal {
                let wuppertal = parse("wuppertal", &wuppertal)?;
                let links = links.map(|links| parse("wuppertal_links", &links)).transpose()?;
                sources =
                    sources.smearing(smearing.insert(dirac.0.quark_smearing(wuppertal, links)?))?;
            }
            Ok(Self { sources, smearing, count: count.unwrap_or(SPINOR) })
        })
    }

    fn at_rest(&self) -> Result<Self> {
        let sources = self.sources.clone().momentum(Momentum::default())?;
        Ok(Self { sources, smearing: self.smearing.clone(), count: self.count })
    }

    fn fill(&self, py: Python<'_>, index: usize, mut out: Output<'_>) -> Result<()> {
        let mut slots = out.slots()?;
        run(py, || slots.put(0, &self.sources.get(index)?, SPINOR))
    }

    fn contract(
        &self,
        py: Python<'_>,
        solutions: Input<'_>,
        at_rest: Option<Input<'_>>,
        sink_momentum: [i32; 3],
        smear_sink: bool,
    ) -> Result<Values> {
        let (values, lattice) = (solutions.values()?, self.sources.lattice());
        let at_rest = at_rest.as_ref().map(Input::values).transpose()?;
        run(py, || {
            let mut contraction =
                Contraction::new(&self.sources)?.momentum(Momentum(sink_momentum));
            if smear_sink {
                let smearing = self.smearing.as_ref();
                let smearing =
                    smearing.ok_or_else(|| invalid("smear_sink needs sources with wuppertal"))?;
                contraction = contraction.smearing(smearing)?;
            }
            let order = contraction.order();
            if (order.len() > SPINOR) != at_rest.is_some() {
                return Err(invalid(
                    "at_rest is needed if, and only if, both the sources and the sink have a momentum: \
                     then only one quark of a meson moves, and the other solves sources.at_rest()",
                ));
            }
            for index in order {
                tracing::trace!(index, "contracting");
                let values = at_rest.filter(|_| index >= SPINOR).unwrap_or(values);
                let solution = values.part(index % SPINOR, SPINOR * lattice.volume());
                contraction.add(index, &solution.field("x", lattice, SPINOR)?)?;
            }
            let Correlators {
                mesons, nucleon, source_time, open_in_time, has_masses, space, ..
            } = contraction.finish()?;
            Ok((
                mesons,
                nucleon,
                source_time,
                open_in_time,
                (has_masses.mesons, has_masses.nucleon),
                space,
            ))
        })
    }
}

/// A hadron by its name, or a meson by its number.
#[derive(FromPyObject)]
pub(crate) enum Named {
    Number(usize),
    Name(String),
}

/// The distance, the mass and the error, or NaN for none, for each pair of slices.
#[pyfunction]
pub(crate) fn effective_masses(
    correlators: Vec<Values>,
    hadron: Named,
    phases: [C64; 4],
) -> Result<Vec<[f64; 3]>> {
    let names = [("pion", Hadron::PION), ("rho", Hadron::Rho), ("nucleon", Hadron::Nucleon)];
    let hadron = match hadron {
        Named::Number(number) => Hadron::Meson(number),
        Named::Name(name) => choose("hadron", &name, &names)?,
    };
    let checked = |(mesons, nucleon, time, open, has_masses, space): Values| {
        let mut one = Correlators::new(mesons, nucleon, time, open)?;
        (one.has_masses, one.space) =
            (HasMasses { mesons: has_masses.0, nucleon: has_masses.1 }, space);
        Ok(one)
    };
    let correlators = correlators.into_iter().map(checked).collect::<Result<Vec<_>>>()?;
    let masses = hadrons::effective_masses(&correlators, hadron, Boundary::new(phases)?)?;
    Ok(masses.iter().map(|one| [one.distance, one.mass, one.error.unwrap_or(f64::NAN)]).collect())
}
