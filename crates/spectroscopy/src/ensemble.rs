//! The correlators of all fields, folded and averaged over their sources.

use std::collections::BTreeMap;

use equigrid_error::Error;
use equigrid_hadrons::TwoPoint;
use equigrid_lattice::{Axis, Coordinates};
use equigrid_statistics::Observable;

use crate::cheap::corrected_mean;
use crate::plan::{Plan, Sink};
use crate::survey::Measurement;

/// The correlators that are fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Channel {
    Pion,
    Rho,
    Nucleon,
    /// The axial charge at the sink.
    Axial,
    /// The pion halfway between two domain walls.
    Midpoint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    /// Among the plan's pairs of masses.
    pub(crate) pair: usize,
    pub(crate) sink: Sink,
    /// Among all its momenta.
    pub(crate) momentum: usize,
    pub(crate) channel: Channel,
}

/// What the fits need of each field.
#[derive(Clone, Debug)]
pub struct Ensemble {
    pub(crate) plan: Plan,
    /// The size of the lattice, and whether it is open.
    pub(crate) geometry: Option<(Coordinates, bool)>,
    /// Those of the fields.
    pub(crate) digests: Vec<u64>,
    takes_repeats: bool,
    /// By distance, then by field.
    samples: BTreeMap<Key, Vec<Vec<f64>>>,
    pub(crate) seconds: [f64; 2],
}

impl Channel {
    const ALL: [Self; 5] = [Self::Pion, Self::Rho, Self::Nucleon, Self::Axial, Self::Midpoint];

    pub(crate) fn name(self) -> &'static str {
        ["pion", "rho", "nucleon", "axial", "midpoint"][self as usize]
    }

    /// The mean of both directions, or on an open lattice the forward one. NaN where one is not resolved.
    fn folded(
        self,
        (of, midpoint): (&TwoPoint, Option<&[f64]>),
        distance: usize,
        is_open: bool,
    ) -> Option<f64> {
        let known = |value: f64| if value == 0.0 { f64::NAN } else { value };
        let ends = [distance, (of.axial[0].len() - distance) % of.axial[0].len()];
        let [ahead, behind] = match self {
            Self::Pion => ends.map(|t| known(of.mesons[15][t])),
            Self::Rho => {
                ends.map(|t| known([1, 2, 4].map(|n| of.mesons[n][t]).iter().sum::<f64>() / 3.0))
            }
            Self::Nucleon => of.nucleon.as_ref()?.each_ref().map(|own| known(own[distance])),
            Self::Axial => [of.axial[0][ends[0]], -of.axial[0][ends[1]]],
            Self::Midpoint => [midpoint?[ends[0]], midpoint?[ends[1]]],
        };
        Some(if is_open { ahead } else { (ahead + behind) / 2.0 })
    }
}

impl Ensemble {
    /// That of `plan`, as yet without a field.
    pub fn new(plan: &Plan) -> Result<Self, Error> {
        plan.check()?;
        Ok(Self {
            plan: plan.clone(),
            geometry: None,
            digests: Vec::new(),
            takes_repeats: false,
            samples: BTreeMap::new(),
            seconds: [0.0; 2],
        })
    }

    /// The same for a caller whose [census](equigrid_ensemble::Census::add_after) tells a field that a chain
    /// has repeated from one that is named twice.
    #[must_use]
    pub fn with_repeats(self) -> Self {
        Self { takes_repeats: true, ..self }
    }

    /// Takes in the `measurements` of all [parts](Plan::parts) on the next field of the chain.
    pub fn add(&mut self, measurements: &[Measurement]) -> Result<(), Error> {
        let (dims, is_open) = self.check(measurements)?;
        let pairs = self.plan.pairs();
        let mut found = BTreeMap::<Key, [Vec<Vec<f64>>; 2]>::new();
        for own in measurements {
            let pair = pairs.iter().take_while(|&&pair| pair != own.part.masses).count();
            for (momentum, correlators) in own.correlators().enumerate() {
                let correlators = (correlators, own.midpoint.as_deref().filter(|_| momentum == 0));
                for channel in Channel::ALL {
                    let folded =
                        (0..=dims[Axis::T] / 2).map(|t| channel.folded(correlators, t, is_open));
                    let Some(folded) = folded.collect() else { continue };
                    let sources = found.entry(Key { pair, sink: own.part.sink, momentum, channel });
                    sources.or_default()[usize::from(own.part.cycles.is_some())].push(folded);
                }
            }
            self.seconds = [0, 1].map(|i| self.seconds[i] + own.seconds[i]);
        }
        for (key, sources) in found {
            let slices =
                self.samples.entry(key).or_insert_with(|| vec![Vec::new(); dims[Axis::T] / 2 + 1]);
            for (t, fields) in slices.iter_mut().enumerate() {
                let [exact, cheap] =
                    sources.each_ref().map(|all| Vec::from_iter(all.iter().map(|own| own[t])));
                fields.push(corrected_mean(&exact, &cheap));
            }
        }
        self.geometry = Some((dims, is_open));
        self.digests.push(measurements[0].digest);
        Ok(())
    }

    /// The geometry of `measurements`, if they are whole and fit the others.
    fn check(&self, measurements: &[Measurement]) -> Result<(Coordinates, bool), Error> {
        let wrong = |why: &str| Err(Error::Spectroscopy(why.into()));
        let momenta = self.plan.all_momenta().len();
        let is_whole = |own: &Measurement| {
            let has_all = |TwoPoint { mesons, axial, nucleon }: &TwoPoint| {
                let mut all = mesons.iter().chain(axial).chain(nucleon.iter().flatten());
                all.all(|values| values.len() == own.dims[Axis::T].max(1))
                    && nucleon.is_some() == (own.part.masses[0] == own.part.masses[1])
            };
            let has_midpoint = self.plan.action.domain_wall.is_some()
                && own.part.sink == Sink::Point
                && own.part.masses[0] == own.part.masses[1];
            own.midpoint.as_ref().map(Vec::len) == has_midpoint.then_some(own.dims[Axis::T])
                && own.correlators().len() == momenta
                && own.correlators().all(has_all)
        };
        if !measurements.iter().map(|own| own.part).eq(self.plan.parts())
            || !measurements.iter().all(is_whole)
        {
            return wrong("the measurements are not those of the plan, or are damaged");
        }
        let geometry = self.geometry.unwrap_or((measurements[0].dims, measurements[0].is_open));
        if measurements.iter().any(|own| (own.dims, own.is_open) != geometry) {
            return wrong(
                "the fields differ in their size or their boundary, and cannot be averaged",
            );
        }
        if !self.takes_repeats && self.digests.contains(&measurements[0].digest) {
            return wrong("a field comes twice, which an average must count only once");
        }
        Ok(geometry)
    }

    /// The mean correlator by distance, up to the first that is not resolved.
    pub(crate) fn correlator(&self, key: Key) -> Vec<Observable> {
        let slices = self.samples.get(&key).into_iter().flatten();
        let means = slices.map(|fields| Observable::mean(fields.iter().copied()));
        means.take_while(Observable::is_finite).collect()
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> {
        self.samples.keys().copied()
    }
}
