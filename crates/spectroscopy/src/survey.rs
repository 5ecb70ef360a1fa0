//! The measurements on one field.

use std::collections::BTreeMap;
use std::time::Instant;

use equigrid_dirac::SPINOR;
use equigrid_error::Error;
use equigrid_hadrons::{Propagator, QuarkSmearing, Shape, Sources, TwoPoint};
use equigrid_lattice::{Axis, Coordinates, Field, Seed};
use equigrid_multigrid::Policy;
use equigrid_quark::Dirac;
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::plan::{Part, Plan, Sink};

/// The correlators of one [`Part`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measurement {
    /// What was measured.
    pub part: Part,
    /// The place of the source.
    pub site: Coordinates,
    /// The [digest](equigrid_gauge::GaugeField::digest) of the links.
    pub digest: u64,
    /// The size of the lattice.
    pub dims: Coordinates,
    /// Whether it has open boundaries in time.
    pub is_open: bool,
    /// The time of the solves that it was the first to need, and that of smearing and contracting.
    pub seconds: [f64; 2],
    /// What is unusual about the links.
    pub notes: Vec<String>,
    /// With domain walls, one mass and a point sink: the pion of the quarks halfway between the walls, by
    /// the time since the source.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub midpoint: Option<Vec<f64>>,
    correlators: Vec<Stored>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
struct Stored(#[serde(with = "Keys")] TwoPoint);

#[derive(Serialize, Deserialize)]
#[serde(remote = "TwoPoint")]
struct Keys {
    mesons: [Vec<f64>; 16],
    axial: [Vec<f64>; 2],
    nucleon: Option<[Vec<f64>; 2]>,
}

impl Measurement {
    /// Those at rest, then those at each of the plan's momenta.
    pub fn correlators(&self) -> impl ExactSizeIterator<Item = &TwoPoint> {
        self.correlators.iter().map(|stored| &stored.0)
    }
}

/// Measures the parts of a plan on one field. It solves for a propagator when a part first needs that, and
/// keeps it while the next ones may. All its methods are collective.
pub struct Survey<'a> {
    plan: &'a Plan,
    lightest: Dirac,
    policy: Policy<'a>,
    /// The mass of the policy's operator, and whether its model has been moved there for cheap solves.
    present: (f64, bool),
    smearing: Option<QuarkSmearing>,
    /// The time that its links took, until a measurement has counted that.
    uncounted: f64,
    digest: u64,
    /// Each has one mass twice.
    held: Vec<(Part, Propagator)>,
    /// The midpoint term of the last solves for each mass, by time.
    midpoints: BTreeMap<u64, Vec<f64>>,
}

impl<'a> Survey<'a> {
    /// On the field of `lightest`, which has [that action](Plan::lightest) and is the operator of `policy`.
    /// Cheap sources need a policy with a model.
    pub fn new(plan: &'a Plan, lightest: Dirac, mut policy: Policy<'a>) -> Result<Self, Error> {
        plan.check()?;
        if plan.cheap_sources > 0 {
            policy.ready_model()?;
        }
        let start = Instant::now();
        let smearing = plan.wuppertal.map(|own| lightest.quark_smearing(own, plan.wuppertal_links));
        Ok(Self {
            plan,
            policy,
            present: (lightest.action().mass, false),
            smearing: smearing.transpose()?,
            uncounted: start.elapsed().as_secs_f64(),
            digest: lightest.digest()?,
            lightest,
            held: Vec::new(),
            midpoints: BTreeMap::new(),
        })
    }

    /// All [parts](Plan::parts).
    pub fn measure_all(&mut self) -> Result<Vec<Measurement>, Error> {
        self.plan.parts().into_iter().map(|part| self.measure(part)).collect()
    }

    /// One `part`.
    pub fn measure(&mut self, part: Part) -> Result<Measurement, Error> {
        let (start, mut solving, site) = (Instant::now(), 0.0, self.site(part.source));
        let keeps_all = self.plan.mixes && part.cycles.is_none();
        self.held.retain(|(own, _)| {
            (own.source, own.cycles) == (part.source, part.cycles)
                && own.sink <= part.sink
                && (keeps_all || own.masses == part.masses)
        });
        let count = if part.masses[0] == part.masses[1] { 1 } else { 2 };
        for mass in &part.masses[..count] {
            let wanted = Part { masses: [*mass; 2], ..part };
            let known = self.held.iter().position(|(own, _)| own.masses == wanted.masses);
            let (sink, mut propagator) = match known.map(|place| self.held.remove(place)) {
                Some((own, propagator)) => (own.sink, propagator),
                None => (Sink::Point, self.solve(wanted, site, &mut solving)?),
            };
            if let Some(smearing) = self.smearing.as_ref().filter(|_| sink != part.sink) {
                propagator = propagator.smeared(smearing)?;
            }
            self.held.push((wanted, propagator));
        }
        let quarks = &self.held[self.held.len() - count..];
        let antiquark = quarks.get(1).map(|(_, propagator)| propagator);
        let correlators = quarks[0].1.contract(antiquark, &self.plan.all_momenta())?;
        let is_plain = count == 1 && part.sink == Sink::Point;
        let mut midpoint =
            self.midpoints.get(&part.masses[0].to_bits()).filter(|_| is_plain).cloned();
        midpoint.iter_mut().for_each(|values| values.rotate_left(site[Axis::T]));
        Ok(Measurement {
            midpoint,
            part,
            site,
            digest: self.digest,
            dims: self.lightest.lattice().dims(),
            is_open: self.lightest.action().open,
            seconds: [
                solving,
                start.elapsed().as_secs_f64() - solving + std::mem::take(&mut self.uncounted),
            ],
            notes: self.lightest.notes().into(),
            correlators: correlators.into_iter().map(Stored).collect(),
        })
    }

    /// Each source alone is uniform on a periodic lattice, which keeps cheap ones free of bias. Together
    /// they fill the time axis evenly, however many follow.
    fn site(&self, source: usize) -> Coordinates {
        let places = Seed::new(self.plan.seed).child(self.digest).named("places");
        let (dims, mut own) = (self.lightest.lattice().dims(), places.stream(1 + source as u64));
        let ([x, y, z], times) =
            ([0, 1, 2].map(|axis| own.random_range(0..dims[axis])), dims[Axis::T]);
        let offset = (u64::from((source as u32).reverse_bits()) * times as u64) >> u32::BITS;
        let time = (places.stream(0).random_range(0..times) + offset as usize) % times;
        [x, y, z, if self.lightest.action().open { (times / 4).max(1) } else { time }]
    }

    /// Adds the time of the solves to `seconds`.
    fn solve(
        &mut self,
        part: Part,
        site: Coordinates,
        seconds: &mut f64,
    ) -> Result<Propagator, Error> {
        let mut sources = self.lightest.sources(Shape::Point(site))?;
        if let Some(smearing) = &self.smearing {
            sources = sources.smearing(smearing)?;
        }
        // A moved model differs a little from a fresh one. All cheap solves must have the same, in any run.
        let (mass, is_cheap) = (part.masses[0], part.cycles.is_some());
        if self.present != (mass, is_cheap) {
            self.policy.update(self.lightest.with_mass(mass)?.problem());
            self.present = (mass, is_cheap);
        }
        let (start, mut making) = (Instant::now(), 0.0);
        let solutions = self.solutions(part, &sources, &mut making)?;
        *seconds += start.elapsed().as_secs_f64() - making;
        Ok(Propagator::new(&sources, self.lightest.action().boundary, solutions)?)
    }

    /// Adds the time for making the sources to `seconds`.
    fn solutions(
        &mut self,
        part: Part,
        sources: &Sources,
        seconds: &mut f64,
    ) -> Result<Vec<Field<f64>>, Error> {
        let mut make = |index| {
            let start = Instant::now();
            sources.get(index).inspect(|_| *seconds += start.elapsed().as_secs_f64())
        };
        let (order, mut solutions) = (Vec::from_iter(0..SPINOR), Vec::new());
        if let Some(cycles) = part.cycles {
            for batch in order.chunks(self.policy.ready_model()?) {
                let batch: Vec<_> =
                    batch.iter().map(|&index| make(index)).collect::<Result<_, _>>()?;
                solutions.extend(self.policy.approximate(&Vec::from_iter(&batch), cycles)?);
            }
            return Ok(solutions);
        }
        let Plan { masses, sources: count, limits, .. } = self.plan;
        let left = count.saturating_sub(part.source).max(1);
        match masses.len() {
            1 => self.policy.expect(SPINOR * left, 0),
            masses => self.policy.expect(SPINOR, left * masses - 1),
        }
        let stage = format!("source {} of {count} at the mass {}", part.source + 1, part.masses[0]);
        tracing::info!(stage, steps = SPINOR, "solving");
        let fetch = |index| Ok::<_, Error>((make(index)?, None));
        let key = part.masses[0].to_bits();
        self.midpoints.remove(&key);
        self.policy.solve_each(&order, *limits, fetch, |_, _, solved| {
            for terms in solved.solutions.iter().filter_map(|solution| solution.midpoint.as_ref()) {
                let sums = self.midpoints.entry(key).or_insert_with(|| vec![0.0; terms.len()]);
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            solutions.extend(solved.solutions.into_iter().map(|solution| solution.x));
            Ok(())
        })??;
        Ok(solutions)
    }
}
