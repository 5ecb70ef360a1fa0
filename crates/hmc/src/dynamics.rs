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

/// A trajectory is given up once its kinetic energy is this many times that of the start, as when it has hit a
/// zero mode. It could never be accepted, and its links would soon overflow.
const BLOWN_UP: f64 = 100.0;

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
            if self.kick_by_quarks(&kicks)? && self.excess().is_some() {
                break;
            }
            let (gauge, momenta) = (self.gauge, &mut self.momenta);
            self.seconds.count(GAUGE, &mut self.sea, |sea| {
                gauge.kick(momenta, sea.field(), kicks[self.nest.len() - 1])?;
                if drift == 0.0 { Ok(()) } else { sea.drift(momenta, drift) }
            })?;
            tracing::trace!("step of the links");
        }
        Ok(())
    }

    /// Lets the force of each level act for its time in `kicks`, and tells if any has.
    fn kick_by_quarks(&mut self, kicks: &[f64]) -> Result<bool, Error> {
        let Self { sea, momenta, terms, seconds, .. } = self;
        let timed = terms.iter().filter_map(|term| Some((term, kicks[term.level?])));
        let due = Vec::from_iter(timed.filter(|&(_, time)| time != 0.0));
        if due.is_empty() {
            return Ok(false);
        }
        let mut variation = seconds.count(CHAIN_RULE, sea, |sea| sea.variation())?;
        for (Term { name, monomial, .. }, time) in due {
            seconds.count(name, sea, |sea| monomial.vary(sea, time, &mut variation))?;
        }
        seconds.count(CHAIN_RULE, sea, |sea| {
            Ok(momenta.kick(sea.field(), &sea.finish(variation)?, 1.0)?)
        })?;
        Ok(true)
    }

    /// The kinetic energy that it has gained, if it has blown up.
    fn excess(&self) -> Option<f64> {
        let gain = (self.momenta.energy() - self.start[0]).min(f64::MAX);
        (gain > BLOWN_UP * self.start[0]).then_some(gain)
    }

    /// The energy less that at the start. Of one that has blown up, only the kinetic part counts.
    pub(crate) fn delta_h(&mut self) -> Result<f64, Error> {
        if let Some(excess) = self.excess() {
            return Ok(excess);
        }
        let mut now = vec![self.momenta.energy(), self.gauge.of(self.field())];
        for Term { name, monomial, .. } in &self.terms {
            now.push(self.seconds.count(name, &mut self.sea, |sea| monomial.action(sea))?);
        }
        Ok(now.iter().zip(&self.start).map(|(now, start)| now - start).sum())
    }

    pub(crate) fn field(&self) -> &GaugeField {
        self.sea.field()
    }

    /// The field, and the seconds of each term and of the shared work.
    pub(crate) fn finish(self) -> (GaugeField, BTreeMap<String, f64>) {
        (self.field().clone(), self.seconds.0)
    }
}

#[cfg(test)]
mod tests {
    use equigrid_dirac::Action;
    use equigrid_gauge::Loops;
    use equigrid_lattice::Lattice;

    use super::*;
    use crate::testing::{exact, scheme, warm};
    use crate::{Method, Theory};

    fn theory() -> Theory {
        let gauge = GaugeAction { beta: 4.0, loops: Loops::Symanzik };
        Theory { gauge, light: Action::new(0.0).mu(0.05), strange: Some(0.3) }
    }

    fn start(dims: [usize; 4], settings: &Settings, method: Method, nest: &[&str]) -> Dynamics {
        let field = warm(&Lattice::new(dims).unwrap(), theory(), Seed::new(1));
        Dynamics::new(field, settings, &scheme(settings.theory, method, nest), Seed::new(2))
            .unwrap()
    }

    #[test]
    fn the_error_of_the_energy_falls_with_the_order() {
        // The correction of a strange quark has no force, and would be a floor.
        let settings = exact(Theory { strange: None, ..theory() });
        for (nest, power) in [
            (&["omf2", "omf4:1"][..], 2),
            (&["omf4", "omf2:1"], 2),
            (&["omf2", "omf2:1", "omf2:1"], 2),
            (&["omf4", "omf4:1"], 4),
        ] {
            let [coarse, fine] = [3, 6].map(|steps| {
                let outer = format!("{}:{steps}", nest[0]);
                let nest = [&[&*outer], &nest[1..]].concat();
                let mut dynamics = start([2, 2, 4, 4], &settings, Method::Cg, &nest);
                dynamics.evolve(0.3).unwrap();
                dynamics.delta_h().unwrap()
            });
            let ratio = coarse / fine / 2_f64.powi(power);
            assert!((0.8..1.25).contains(&ratio), "{nest:?}: {coarse} {fine}");
        }
    }

    #[test]
    fn a_trajectory_is_reversible_to_the_tolerance_even_if_a_set_up_follows_it() {
        for (method, tolerance) in
            [(Method::Cg, 1e-8), (Method::Multigrid, 1e-6), (Method::Multigrid, 1e-10)]
        {
            let settings = Settings { tolerance, ..exact(theory()) };
            let mut dynamics = start([4, 4, 4, 8], &settings, method, &["omf2:2", "omf4:1"]);
            let first = dynamics.field().clone();
            dynamics.evolve(0.4).unwrap();
            assert!(dynamics.field().distance(&first).unwrap() > 0.3);
            dynamics.evolve(-0.4).unwrap();
            assert!(dynamics.field().distance(&first).unwrap() < tolerance, "{method}");
            assert!(dynamics.delta_h().unwrap().abs() < 1e-5 + 100.0 * tolerance, "{method}");
            assert!(dynamics.sea.failed.is_empty());
            assert_eq!(dynamics.finish().1.contains_key(FOLLOWING), method == Method::Multigrid);
        }
    }
}
