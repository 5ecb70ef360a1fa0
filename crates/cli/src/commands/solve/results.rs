//! What `equigrid solve` reports. The names of these fields are its JSON keys.

use std::collections::BTreeSet;
use std::path::Path;

use equigrid_domain_wall::residual_mass;
use equigrid_gpu::Device;
use equigrid_hadrons::{self as hadrons, Correlators, HasMasses};
use equigrid_lattice::Coordinates;
use equigrid_linear::C64;
use equigrid_multigrid::{Decision, Followed, Krylov, Solution, Solved};
use equigrid_quark::Dirac;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::report::Report;

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum FieldResult {
    Masses { masses: Vec<MassResult> },
    One(Box<MassResult>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct MassResult {
    pub(super) mass: f64,
    pub(super) model: String,
    pub(super) solver: Krylov,
    /// Results of 0.1 lack it.
    #[serde(default = "host")]
    device: String,
    simd: String,
    threads: usize,
    ranks: Coordinates,
    pub(super) setup_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) followed: Option<Followed>,
    pub(super) notes: Vec<String>,
    pub(super) settings: Value,
    solves: Vec<Solve>,
    unresolved_slices: BTreeSet<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pion: Option<Vec<Option<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    midpoint: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    residual_mass: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) output: Option<String>,
    #[serde(flatten)]
    pub(super) hadrons: Option<Hadrons>,
}

fn host() -> String {
    Device::Cpu.to_string()
}

/// A correlator, with each number as [re, im], or null where it is left out.
type Pairs = Vec<Option<[f64; 2]>>;

/// [`Correlators`].
#[derive(Serialize, Deserialize)]
pub(super) struct Hadrons {
    mesons: [Pairs; 16],
    #[serde(skip_serializing_if = "Option::is_none")]
    nucleon: Option<Pairs>,
    source_time: usize,
    open_in_time: bool,
    mesons_have_masses: bool,
    nucleon_has_mass: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Solve {
    source: usize,
    solver: Krylov,
    iterations: usize,
    applications: usize,
    residual: f64,
    heavy_quark_residual: f64,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    traffic: Option<Traffic>,
}

#[derive(Serialize, Deserialize)]
struct Traffic {
    bytes: f64,
    messages: f64,
    global_sums: f64,
}

impl Solve {
    pub(super) fn new(
        source: usize,
        solution: &Solution,
        seconds: f64,
        traffic: Option<[f64; 3]>,
    ) -> Self {
        let Solution { solver, iterations, applications, residual, heavy_quark_residual, .. } =
            *solution;
        let traffic =
            traffic.map(|[bytes, messages, global_sums]| Traffic { bytes, messages, global_sums });
        Self {
            source,
            solver,
            iterations,
            applications,
            residual,
            heavy_quark_residual,
            seconds,
            traffic,
        }
    }
}

impl MassResult {
    pub(super) fn new(dirac: &Dirac, setup_seconds: f64) -> Self {
        Self {
            mass: dirac.action().mass,
            model: "none".into(),
            solver: Krylov::BiCgStab,
            device: dirac.device().to_string(),
            simd: dirac.lattice().isa().name().into(),
            threads: rayon::current_num_threads(),
            ranks: dirac.lattice().split(),
            setup_seconds,
            followed: None,
            notes: dirac.notes().into(),
            settings: Value::Null,
            solves: Vec::new(),
            unresolved_slices: BTreeSet::new(),
            pion: None,
            midpoint: None,
            residual_mass: None,
            output: None,
            hadrons: None,
        }
    }

    /// Takes in what the policy did for one batch.
    pub(super) fn note(&mut self, solved: &Solved) {
        self.setup_seconds += solved.setup_seconds;
        for decision in &solved.decisions {
            match *decision {
                Decision::Followed(followed) => self.followed = Some(followed),
                _ => self.notes.push(decision.to_string()),
            }
        }
    }

    pub(super) fn add(&mut self, solve: Solve, unresolved_slices: &[usize]) {
        self.solver = solve.solver;
        self.solves.push(solve);
        self.unresolved_slices.extend(unresolved_slices);
    }

    pub(super) fn add_to_pion(&mut self, weight: f64, terms: &[f64], midpoint: Option<&[f64]>) {
        if let Some(terms) = midpoint {
            let sums = self.midpoint.get_or_insert_with(|| vec![0.0; terms.len()]);
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
        let pion = self.pion.get_or_insert_with(|| vec![Some(0.0); terms.len()]);
        pion.iter_mut().flatten().zip(terms).for_each(|(sum, term)| *sum += weight * term);
    }

    /// Puts the solves in the order of their sources, and leaves out what they could not resolve. On
    /// the `idle` slices, zero is the true value.
    pub(super) fn close(&mut self, idle: &[usize]) {
        self.solves.sort_by_key(|solve| solve.source);
        if let Some(pion) = &mut self.pion {
            // Where only some of the solutions vanish, the others give the correlator.
            self.unresolved_slices.clear();
            for (time, value) in
                pion.iter_mut().enumerate().filter(|(time, _)| !idle.contains(time))
            {
                if value.take_if(|value| !Correlators::is_resolved(*value)).is_some() {
                    self.unresolved_slices.insert(time);
                }
            }
            let pion = Vec::from_iter(pion.iter().map(|value| value.unwrap_or(0.0)));
            self.residual_mass = self.midpoint.as_ref().and_then(|own| residual_mass(own, &pion));
        }
        self.notes.extend(self.unresolved_note());
        self.notes.extend(self.hadrons.iter().flat_map(Hadrons::notes));
    }

    /// Warns if the result, which is that of `field`, has slices that are left out.
    pub(super) fn warn(&self, field: &Path) {
        if let Some(note) = self.unresolved_note() {
            tracing::warn!("{} at mass {}: {note}", field.display(), self.mass);
        }
    }

    fn unresolved_note(&self) -> Option<String> {
        let times = Vec::from_iter(self.unresolved_slices.iter().copied());
        let runs = times.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first} to {last}"),
            _ => run[0].to_string(),
        });
        (!times.is_empty()).then(|| {
            format!(
                "the time slices t = {} are not resolved, and are left out: 64 bits cannot tell the \
                 solution from zero there",
                Vec::from_iter(runs).join(", ")
            )
        })
    }

    fn show(&self, report: &mut Report) {
        let Self { mass, model, solver, simd, threads, setup_seconds, .. } = self;
        let solver = serde_json::json!(solver);
        report
            .row("mass", mass)
            .action(&self.settings)
            .row("model", model)
            .row("solver", solver.as_str().unwrap_or(""));
        report.row("simd", simd).row("threads", threads);
        report.row("setup_seconds", format!("{setup_seconds:.3}"));
        self.followed.inspect(|followed| _ = report.row("followed", followed));
        self.notes.iter().for_each(|note| _ = report.row("note", note));
        report.line("\nsource  iterations   residual    seconds");
        for Solve { source, iterations, residual, seconds, .. } in &self.solves {
            report.line(format!("{source:>6} {iterations:>11} {residual:>10.2e} {seconds:>10.4}"));
        }
        if let Some(pion) = &self.pion {
            let more = if self.midpoint.is_some() { "             midpoint" } else { "" };
            report.line(format!("\n     t  pion{more}"));
            for (time, value) in known(pion) {
                let midpoint = self.midpoint.as_ref().and_then(|values| values.get(time));
                let more = midpoint.map_or(String::new(), |value| format!("  {value:.10e}"));
                report.line(format!("{time:>6}  {value:.10e}{more}"));
            }
            self.residual_mass
                .inspect(|mass| _ = report.line("").row("residual_mass", format!("{mass:.4e}")));
        }
        self.hadrons.iter().for_each(|hadrons| hadrons.show(report));
    }
}

/// The times that are not left out, with their values.
fn known<T: Copy>(values: &[Option<T>]) -> impl Iterator<Item = (usize, T)> {
    values.iter().enumerate().filter_map(|(time, value)| Some((time, (*value)?)))
}

impl Hadrons {
    /// On the `idle` slices, zero is the true value.
    pub(super) fn new(correlators: Correlators, idle: &[usize]) -> Self {
        let Correlators { mesons, nucleon, source_time, open_in_time, has_masses, .. } =
            correlators;
        let pion = mesons[15].clone();
        // The pion is the square of a quark's size, and tells a zero by underflow from one by symmetry.
        let pairs = |quarks: f64, values: Vec<C64>| {
            let is_known = |time: usize, value: C64| {
                let size = pion[time].norm().powf(quarks / 2.0);
                value != C64::ZERO
                    || idle.contains(&time)
                    || Correlators::is_resolved(f64::EPSILON * size)
            };
            let values = values.into_iter().enumerate();
            values
                .map(|(time, value)| is_known(time, value).then_some([value.re, value.im]))
                .collect()
        };
        Self {
            mesons: mesons.map(|meson| pairs(2.0, meson)),
            nucleon: nucleon.map(|nucleon| pairs(3.0, nucleon)),
            source_time,
            open_in_time,
            mesons_have_masses: has_masses.mesons,
            nucleon_has_mass: has_masses.nucleon,
        }
    }

    pub(super) fn correlators(&self) -> Result<Correlators, hadrons::Error> {
        let number = |pair: &Option<[f64; 2]>| pair.map_or(C64::ZERO, |[re, im]| C64::new(re, im));
        let numbers = |pairs: &Pairs| pairs.iter().map(number).collect();
        let (mesons, nucleon) =
            (self.mesons.each_ref().map(numbers), self.nucleon.as_ref().map(numbers));
        let mut correlators =
            Correlators::new(mesons, nucleon, self.source_time, self.open_in_time)?;
        correlators.has_masses =
            HasMasses { mesons: self.mesons_have_masses, nucleon: self.nucleon_has_mass };
        Ok(correlators)
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        let mesons = (!self.mesons_have_masses).then_some(
            "the mesons vanish on average, and have no mass: the sink's momentum is not the source's",
        );
        let nucleon = (self.nucleon.is_some() && !self.nucleon_has_mass).then_some(
            "the nucleon has no mass: that needs no twisted mass, and from a wall three times its \
             momentum at the sink",
        );
        mesons.into_iter().chain(nucleon).map(String::from)
    }

    fn show(&self, report: &mut Report) {
        let mesons =
            (0..).zip(&self.mesons).map(|(number, values)| (format!("meson{number}"), values));
        report.line(format!("\n{:<8} {:>5} {:>18} {:>18}", "hadron", "t", "re", "im"));
        for (name, values) in
            mesons.chain(self.nucleon.iter().map(|values| ("nucleon".into(), values)))
        {
            for (time, [re, im]) in known(values) {
                report.line(format!("{name:<8} {time:>5} {re:>18.10e} {im:>18.10e}"));
            }
        }
    }
}

impl FieldResult {
    /// In the order in which they were asked for.
    pub(super) fn masses(&self) -> &[MassResult] {
        match self {
            Self::Masses { masses } => masses,
            Self::One(result) => std::slice::from_ref(result),
        }
    }

    /// Repeats what was noted on `field`, whose result this is.
    pub(super) fn recall(&self, field: &Path) {
        let notes = BTreeSet::from_iter(self.masses().iter().flat_map(|result| &result.notes));
        notes.iter().for_each(|note| tracing::info!("{}: noted then: {note}", field.display()));
        self.masses().iter().for_each(|result| result.warn(field));
    }

    /// Adds the result to the text of `report`.
    pub(super) fn show(&self, report: &mut Report) {
        for (index, result) in self.masses().iter().enumerate() {
            if index > 0 {
                report.line("");
            }
            result.show(report);
        }
    }
}
