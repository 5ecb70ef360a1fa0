//! The fits of an ensemble.

use equigrid_dirac::Action;
use equigrid_lattice::{Axis, Coordinates};
use equigrid_statistics::{Error, Observable};
use serde::Serialize;

use crate::critical::{critical_kappa, kappa};
use crate::effective::Times;
use crate::ensemble::{Channel, Ensemble, Key};
use crate::estimate::Estimate;
use crate::plan::Sink;

/// All results of an ensemble. Its keys are those of the program's JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// The number of fields.
    pub field_count: usize,
    /// The size of their lattice.
    pub dims: Option<Coordinates>,
    /// For each mass, in the plan's order.
    pub summary: Vec<Row>,
    /// For each pair of masses.
    pub mixed: Vec<Row>,
    /// The kappa at which the PCAC mass vanishes.
    pub critical_kappa: Estimate,
    /// The time of the solves, in all runs that contributed. It includes a set-up that came among them.
    pub solve_seconds: f64,
    /// That of smearing and contracting.
    pub contraction_seconds: f64,
}

/// What hadrons are made of, with `kappa = 1 / (2 (mass + 4))` unless they have domain walls.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Quarks {
    Equal { mass: f64, kappa: Option<f64> },
    Mixed { masses: [f64; 2], kappas: Option<[f64; 2]> },
}

/// The hadrons of some quarks.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// Those quarks.
    #[serde(flatten)]
    pub quarks: Quarks,
    /// The mass of the pseudoscalar meson.
    pub pion: Estimate,
    /// That of the vector meson.
    pub rho: Estimate,
    /// That of the nucleon.
    pub nucleon: Estimate,
    /// The mean of the quarks' PCAC masses, from the plain axial current.
    pub pcac: Estimate,
    /// The pion's, with no renormalisation, and normalised so that nature has 130 MeV.
    pub decay_constant: Estimate,
    /// With domain walls and one mass, the residual mass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual_mass: Option<Estimate>,
    /// The energies at each momentum beside zero.
    pub moving: Vec<Moving>,
}

/// The energies at one momentum.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub struct Moving {
    pub momentum: [i32; 3],
    pub pion: Estimate,
    pub rho: Estimate,
    pub nucleon: Estimate,
}

impl Quarks {
    pub(crate) fn of(masses: [f64; 2], action: &Action) -> Self {
        let kappas = action.domain_wall.is_none().then(|| masses.map(kappa));
        match masses {
            [mass, other] if mass == other => Self::Equal { mass, kappa: kappas.map(|own| own[0]) },
            _ => Self::Mixed { masses, kappas },
        }
    }

    /// Their bare masses, with a comma between two.
    pub fn name(self) -> String {
        let short = |mass: f64| (mass * 1e9).round() / 1e9;
        match self {
            Self::Equal { mass, .. } => short(mass).to_string(),
            Self::Mixed { masses, .. } => format!("{},{}", short(masses[0]), short(masses[1])),
        }
    }
}

impl Row {
    /// The results at rest, by the names of their keys.
    pub fn estimates(&self) -> [(&'static str, &Estimate); 5] {
        [
            ("pion", &self.pion),
            ("rho", &self.rho),
            ("nucleon", &self.nucleon),
            ("pcac", &self.pcac),
            ("decay_constant", &self.decay_constant),
        ]
    }
}

impl Moving {
    /// The energies, by the names of their keys.
    pub fn estimates(&self) -> [(&'static str, &Estimate); 3] {
        [("pion", &self.pion), ("rho", &self.rho), ("nucleon", &self.nucleon)]
    }
}

impl Ensemble {
    /// The fits to the fields so far.
    pub fn spectrum(&self) -> Spectrum {
        let pairs = self.plan.pairs();
        let row = |masses: [f64; 2]| {
            self.row(pairs.iter().take_while(|&&own| own != masses).count(), masses)
        };
        let summary = Vec::from_iter(self.plan.masses.iter().map(|&mass| row([mass; 2])));
        let quark_masses =
            self.plan.masses.iter().copied().zip(summary.iter().map(|row| &row.pcac));
        Spectrum {
            field_count: self.digests.len(),
            dims: self.geometry.map(|(dims, _)| dims),
            critical_kappa: match self.plan.action.domain_wall {
                Some(_) => Estimate::none("domain walls have no kappa"),
                None => critical_kappa(quark_masses.collect()),
            },
            summary,
            mixed: pairs.iter().copied().filter(|[light, heavy]| light != heavy).map(row).collect(),
            solve_seconds: self.seconds[0],
            contraction_seconds: self.seconds[1],
        }
    }

    fn times(&self) -> Times {
        let (extent, is_open) =
            self.geometry.map_or((0, false), |(dims, open)| (dims[Axis::T], open));
        Times { extent, is_open }
    }

    fn row(&self, pair: usize, masses: [f64; 2]) -> Row {
        let energies = |momentum| {
            [Channel::Pion, Channel::Rho, Channel::Nucleon].map(|channel| match channel {
                Channel::Nucleon if masses[0] != masses[1] => {
                    Estimate::none("only mesons have two masses")
                }
                _ => self.energy(Key { pair, sink: Sink::Point, momentum, channel }),
            })
        };
        let moving = self.plan.all_momenta().into_iter().enumerate().skip(1).map(|(place, own)| {
            let [pion, rho, nucleon] = energies(place);
            Moving { momentum: own.0, pion, rho, nucleon }
        });
        let at_rest = |sink, channel| self.correlator(Key { pair, sink, momentum: 0, channel });
        let (axial, [pion, rho, nucleon]) = (at_rest(Sink::Point, Channel::Axial), energies(0));
        let quark = Times::quark_masses(&axial, &at_rest(Sink::Point, Channel::Pion));
        let as_source = if self.plan.wuppertal.is_some() { Sink::Smeared } else { Sink::Point };
        let residual_mass = (self.plan.action.domain_wall.is_some() && masses[0] == masses[1])
            .then(|| {
                let [midpoint, pion] =
                    [Channel::Midpoint, Channel::Pion].map(|channel| at_rest(Sink::Point, channel));
                Estimate::fitted(
                    &[(Sink::Point, Times::residual_masses(&midpoint, &pion))],
                    self.times().extent / 2,
                )
            });
        Row {
            residual_mass,
            quarks: Quarks::of(masses, &self.plan.action),
            pcac: Estimate::fitted(&[(Sink::Point, quark)], self.times().extent / 2),
            decay_constant: self.decay_constant(&axial, &at_rest(as_source, Channel::Pion), &pion),
            pion,
            rho,
            nucleon,
            moving: moving.collect(),
        }
    }

    /// From all sinks.
    fn energy(&self, key: Key) -> Estimate {
        let (times, is_meson) = (self.times(), key.channel != Channel::Nucleon);
        if !is_meson && self.plan.action.twist() != 0.0 {
            return Estimate::none("with a twisted mass, a nucleon of one flavour is no particle");
        }
        let curve =
            |&sink: &Sink| (sink, times.masses(&self.correlator(Key { sink, ..key }), is_meson));
        Estimate::fitted(&Vec::from_iter(self.plan.sinks().iter().map(curve)), times.extent / 2)
    }

    fn decay_constant(
        &self,
        axial: &[Observable],
        pion: &[Observable],
        mass: &Estimate,
    ) -> Estimate {
        let (action, times) = (self.plan.action, self.times());
        if action.twist() != 0.0 || (action.xi0, action.nu) != (1.0, 1.0) {
            return Estimate::none(
                "with a twisted mass or an anisotropy, the axial charge is not enough",
            );
        }
        let Some((own, systematic)) = mass.observable.as_ref().zip(mass.systematic) else {
            return Estimate::none(mass.why.clone().unwrap_or(Error::NoPlateau.to_string()));
        };
        let curve = times.decay_constants(axial, pion, own);
        let estimate = Estimate::fitted(&[(Sink::Point, curve)], times.extent / 2);
        let (Some(found), Some([first, last])) = (estimate.observable.clone(), estimate.plateau)
        else {
            return estimate;
        };
        // The choice of the mass's fit moves the whole plateau.
        let slope = found.value() * ((first + last) / 2.0 - own.value().recip()) / 2.0;
        let systematic = estimate.systematic.unwrap_or(0.0).hypot(slope * systematic);
        Estimate {
            plateau: estimate.plateau,
            effective: estimate.effective,
            ..Estimate::of(found, systematic)
        }
    }
}
