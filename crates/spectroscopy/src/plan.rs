//! What to measure on each field, in parts that can be stored alone.

use equigrid_dirac::{Action, SPINOR};
use equigrid_error::Error;
use equigrid_gauge::Smearing;
use equigrid_hadrons::{Momentum, Wuppertal};
use equigrid_memory::Need;
use equigrid_multigrid::Limits;
use serde::{Deserialize, Serialize};

const MOST_MASSES: usize = 32;
const MOST_MOMENTA: usize = 100;
const MOST_SOURCES: usize = 1000;
const MOST_CYCLES: usize = 30;

/// What to measure on each field. Start from [`Plan::new`], and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The quarks' action, but for its mass.
    pub action: Action,
    /// The bare masses.
    pub masses: Vec<f64>,
    /// Whether there are mesons of every pair of them. Default yes.
    pub mixes: bool,
    /// The point sources that are solved exactly. Default 1.
    pub sources: usize,
    /// Further ones that get only a few cycles of the model, and only point sinks. Default none.
    pub cheap_sources: usize,
    /// Those cycles. Default 2.
    pub cycles: usize,
    /// The smearing of the sources. With it, there are smeared sinks beside the point sinks.
    pub wuppertal: Option<Wuppertal>,
    /// That of the links in it.
    pub wuppertal_links: Option<Smearing>,
    /// The momenta beside zero.
    pub momenta: Vec<Momentum>,
    /// When an exact solve stops.
    pub limits: Limits,
    /// With the links of a field, it draws the places of the sources.
    pub seed: u64,
}

/// Where quarks end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sink {
    /// On one site.
    Point,
    /// Smeared as the source is.
    Smeared,
}

/// One contraction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    /// The number of the source.
    pub source: usize,
    /// Its cycles, unless it is solved exactly.
    pub cycles: Option<usize>,
    /// Those of the quark and of the antiquark, the lighter first.
    pub masses: [f64; 2],
    /// The sink of both.
    pub sink: Sink,
}

impl Plan {
    /// One point source for quarks of `action`.
    pub fn new(action: Action) -> Self {
        Self {
            action,
            masses: vec![action.mass],
            mixes: true,
            sources: 1,
            cheap_sources: 0,
            cycles: 2,
            wuppertal: None,
            wuppertal_links: None,
            momenta: Vec::new(),
            limits: Limits::default(),
            seed: 0,
        }
    }

    /// Succeeds if it can be carried out.
    pub fn check(&self) -> Result<(), Error> {
        let counts = [
            ("masses", self.masses.len(), 1..=MOST_MASSES),
            ("momenta", self.momenta.len(), 0..=MOST_MOMENTA),
            ("sources", self.sources, 1..=MOST_SOURCES),
            ("cheap sources", self.cheap_sources, 0..=MOST_SOURCES),
            ("cycles", self.cycles, 1..=MOST_CYCLES),
        ];
        let wrong = |why: String| Err(Error::Spectroscopy(why));
        if let Some((name, count, range)) = counts.iter().find(|(_, n, range)| !range.contains(n)) {
            let (least, most) = (range.start(), range.end());
            return wrong(format!("there must be from {least} to {most} {name}, not {count}"));
        }
        self.masses.iter().try_for_each(|&mass| self.action_at(mass).check())?;
        if self.cheap_sources > 0 {
            self.action.refuse_walls("cheap sources")?;
        }
        if let Some(twins) = self.ascending().windows(2).find(|pair| pair[0] == pair[1]) {
            return wrong(format!("the mass {:?} is given twice", twins[0]));
        }
        if self.wuppertal_links.is_some() && self.wuppertal.is_none() {
            return wrong("links for Wuppertal smearing are given, but no such smearing".into());
        }
        Ok(self.limits.check()?)
    }

    /// The action at the lightest mass, whose set-up serves all.
    pub fn lightest(&self) -> Action {
        self.action_at(self.masses.iter().copied().fold(f64::INFINITY, f64::min))
    }

    /// The memory beside that of the operator and the solver.
    pub fn need(&self) -> Need {
        let propagators = if self.mixes { self.masses.len() } else { 1 };
        let links = Need::fields(self.wuppertal_links.is_some().into());
        Need::spinors((SPINOR * propagators) as f64) + links
    }

    /// All parts, in an order that solves for each propagator once.
    pub fn parts(&self) -> Vec<Part> {
        let mut parts = Vec::new();
        for source in 0..self.sources {
            let first = parts.len();
            for masses in self.pairs() {
                parts.extend(self.sinks().iter().map(|&sink| Part {
                    source,
                    cycles: None,
                    masses,
                    sink,
                }));
            }
            if self.mixes {
                // Each propagator is smeared in place, once no point sink needs it.
                parts[first..].sort_by_key(|part| part.sink);
            }
        }
        for mass in self.ascending().into_iter().filter(|_| self.cheap_sources > 0) {
            // Smearing a sink would take as long as the cycles.
            let cheap = |source| Part {
                source,
                cycles: Some(self.cycles),
                masses: [mass; 2],
                sink: Sink::Point,
            };
            parts.extend((0..self.sources + self.cheap_sources).map(cheap));
        }
        parts
    }

    fn action_at(&self, mass: f64) -> Action {
        let mut action = self.action;
        action.mass = mass;
        action
    }

    pub(crate) fn ascending(&self) -> Vec<f64> {
        let mut masses = self.masses.clone();
        masses.sort_by(f64::total_cmp);
        masses
    }

    /// The masses of each meson.
    pub(crate) fn pairs(&self) -> Vec<[f64; 2]> {
        let masses = self.ascending();
        let all = masses.iter().flat_map(|&heavy| masses.iter().map(move |&light| [light, heavy]));
        all.filter(|[light, heavy]| light == heavy || self.mixes && light < heavy).collect()
    }

    pub(crate) fn sinks(&self) -> &'static [Sink] {
        &[Sink::Point, Sink::Smeared][..1 + usize::from(self.wuppertal.is_some())]
    }

    /// Zero, then each of the others once.
    pub(crate) fn all_momenta(&self) -> Vec<Momentum> {
        let mut all = vec![Momentum::default()];
        for momentum in &self.momenta {
            all.extend(Some(momentum).filter(|momentum| !all.contains(momentum)));
        }
        all
    }
}
