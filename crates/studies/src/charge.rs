//! The search of a Markov chain for a field with a given topological charge.

use equigrid_gauge::{Error, GaugeField, HeatBath};

/// What to look for, and how. Start from [`ChargeSearch::new`] and change fields.
///
/// Twenty stout steps reject most fields at a fraction of the cost of the flow, which has the last
/// word: there the five-loop charge must be within 0.1.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ChargeSearch {
    /// The charge.
    pub charge: i32,
    /// Whether its negative will do too. Default no.
    pub either_sign: bool,
    /// The sweeps between two candidates. Default 20.
    pub separation: u64,
    /// The weight of the stout steps, and how far off the charge may be after them. Default 0.1, 0.4.
    pub screen: (f64, f64),
    /// The time and the step of the flow. Default 10, 0.125.
    pub flow: (f64, f64),
}

impl ChargeSearch {
    /// The search for `charge`.
    pub fn new(charge: i32) -> Self {
        Self { charge, either_sign: false, separation: 20, screen: (0.1, 0.4), flow: (10.0, 0.125) }
    }

    /// The five-loop charge of `field` after the flow.
    pub fn measure(&self, field: &GaugeField) -> Result<f64, Error> {
        Ok(field.flow(self.flow.0, self.flow.1)?.five_loop_charge())
    }

    /// Tries at most `candidates` fields of `chain`, from its present one on. If one fits, the chain
    /// stops there, and its measured charge is returned.
    pub fn run(&self, chain: &mut HeatBath, candidates: u64) -> Result<Option<f64>, Error> {
        for step in 0..candidates {
            if step > 0 {
                chain.advance(self.separation);
            }
            let (field, (rho, within)) = (chain.field(), self.screen);
            if self.distance(field.stout(rho, 20)?.five_loop_charge()) <= within {
                let charge = self.measure(field)?;
                if self.distance(charge) < 0.1 {
                    return Ok(Some(charge));
                }
            }
            tracing::debug!(step, steps = candidates, "candidate");
        }
        Ok(None)
    }

    fn distance(&self, measured: f64) -> f64 {
        let from = |sign: f64| (measured - sign * f64::from(self.charge)).abs();
        if self.either_sign { from(1.0).min(from(-1.0)) } else { from(1.0) }
    }
}
