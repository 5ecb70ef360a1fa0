//! One trajectory of molecular dynamics.

use std::collections::BTreeMap;
use std::time::Instant;

use equigrid_gauge::{GaugeAction, GaugeField, Momenta};
use equigrid_lattice::Seed;

use crate::error::Error;
use crate::integrator::{Integrator, Stage, stages};
use crate::monomials::{Term, terms};
use crate::scheme::Scheme;
use crate::sea::Sea;
use crate::settings::Settings;

/// The names under which time is counted, beside those of the terms.
const GAUGE: &str = "gauge action and links";
const CHAIN_RULE: &str = "operators and chain rule";
const FOLLOWING: &str = "multigrid set-up and following";

pub(crate) struct Dynamics {
    sea: Sea,
    gauge: GaugeAction,
    momenta: Momenta,
    terms: Vec<Term>,
    nest: Vec<Integrator>,
    /// The parts of the energy at the start. Their changes are summed, which loses fewer digits.
    start: Vec<f64>,
    seconds: Seconds,
}

#[derive(Default)]
struct Seconds(BTreeMap<String, f64>);

impl Seconds {
    /// Does some `work`, and counts its time under `name`, but for that of following.
    fn count<T>(
        &mut self,
        name: &str,
        sea: &mut Sea,
        work: impl FnOnce(&mut Sea) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let start = Instant::now();
        let outcome = work(sea);
        let following = std::mem::take(&mut sea.following);
        for (name, time) in
            [(name, start.elapsed().saturating_sub(following)), (FOLLOWING, following)]
        {
            if !time.is_zero() {
                *self.0.entry(name.into()).or_default() += time.as_secs_f64();
            }
        }
        outcome.map_err(|error| Error::InTerm { term: name.into(), source: error.into() })
    }
}

impl Dynamics {
    /// Draws the momenta and all pseudofermions on `field`.
    pub(crate) fn new(
        field: GaugeField,
        settings: &Settings,
        scheme: &Scheme,
        seed: Seed,
    ) -> Result<Self, Error> {
        let (momenta, gauge) = (Momenta::random(field.lattice(), seed), settings.theory.gauge);
        let mut start = vec![momenta.energy(), gauge.of(&field)];
        let (mut terms, mut seconds) =
            (terms(scheme, field.lattice().volume()), Seconds::default());
        let mut sea = Sea::new(field, settings, seed.named("set-up"))?;
        for Term { name, monomial, .. } in &mut terms {
            start.push(
                seconds.count(name, &mut sea, |sea| monomial.refresh(sea, seed.named(name)))?,
            );
        }
        Ok(Self { sea, gauge, momenta, terms, nest: scheme.integrators.clone(), start, seconds })
    }

    /// Moves on for `time`. A negative one retraces a positive one.
    pub(crate) fn evolve(&mut self, time: f64) -> Result<(), Error> {
        for Stage { kicks, drift } in stages(&self.nest, time) {
            self.kick_by_quarks(&kicks)?;
            let (gauge, momenta) = (self.gauge, &mut self.momenta);
            self.seconds.count(GAUGE, &mut self.sea, |sea| {
                gauge.kick(momenta, sea.field(), kicks[self.nest.len() - 1])?;
                if drift == 0.0 { Ok(()) } else { sea.drift(momenta, drift) }
            })?;
            tracing::trace!("step of the links");
        }
        Ok(())
    }

    /// Lets the force of each level act for its time in `kicks`.
    fn kick_by_quarks(&mut self, kicks: &[f64]) -> Result<(), Error> {
        let Self { sea, momenta, terms, seconds, .. } = self;
        let timed = terms.iter().filter_map(|term| Some((term, kicks[term.level?])));
        let due = Vec::from_iter(timed.filter(|&(_, time)| time != 0.0));
        if due.is_empty() {
            return Ok(());
        }
        if !momenta.energy().is_finite() {
            return Err(Error::BlownUp);
        }
        let mut variation = seconds.count(CHAIN_RULE, sea, |sea| sea.variation())?;
        for (Term { name, monomial, .. }, time) in due {
            seconds.count(name, sea, |sea| monomial.vary(sea, time, &mut variation))?;
        }
        seconds.count(CHAIN_RULE, sea, |sea| {
            Ok(momenta.kick(sea.field(), &sea.finish(variation)?, 1.0)?)
        })
    }

    /// The energy less that at the start.
    pub(crate) fn delta_h(&mut self) -> Result<f64, Error> {
        let mut now = vec![self.momenta.energy(), self.gauge.of(self.field())];
        for Term { name, monomial, .. } in &self.terms {
            now.push(self.seconds.count(name, &mut self.sea, |sea| monomial.action(sea))?);
        }
        let change: f64 = now.iter().zip(&self.start).map(|(now, start)| now - start).sum();
        if change.is_finite() { Ok(change) } else { Err(Error::BlownUp) }
    }

    pub(crate) fn field(&self) -> &GaugeField {
        self.sea.field()
    }

    /// The field, and the seconds of each term and of the shared work.
    pub(crate) fn finish(self) -> (GaugeField, BTreeMap<String, f64>) {
        (self.field().clone(), self.seconds.0)
    }
}
