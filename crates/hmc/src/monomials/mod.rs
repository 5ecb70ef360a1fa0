//! The terms of the quarks' action. Each has a heat bath, a value and a force.
//!
//! With `Q` on the even sites, `det D = det D_oo det Q`. A quark's `det Q` is a product of such terms.

mod correction;
mod odd_sites;
mod pair;
mod rational;
#[cfg(test)]
mod tests;

use correction::Correction;
use equigrid_dirac::Variation;
use equigrid_lattice::Seed;
use odd_sites::OddSites;
use pair::Pair;
use rational::Rational;

use crate::error::Error;
use crate::scheme::Scheme;
use crate::sea::{Flavour, Sea, Twisted};
use crate::zolotarev::Zolotarev;

pub(crate) trait Monomial {
    /// Draws its pseudofermion, if it has one, and gives its action.
    fn refresh(&mut self, sea: &mut Sea, seed: Seed) -> Result<f64, Error>;

    /// Its action on the present field.
    fn action(&self, sea: &mut Sea) -> Result<f64, Error>;

    /// Adds the gradient of that, times `weight`.
    fn vary(&self, sea: &mut Sea, weight: f64, variation: &mut Variation) -> Result<(), Error>;
}

/// A monomial with its place in a trajectory.
pub(crate) struct Term {
    pub(crate) name: String,
    /// Its integrator, from the outermost. Without one, it enters only the accept-reject step.
    pub(crate) level: Option<usize>,
    pub(crate) monomial: Box<dyn Monomial>,
}

/// The approximation for a strange quark on a lattice of `volume` sites. What it misses changes the energy of
/// a trajectory by a few hundredths.
pub(crate) fn approximation(range: [f64; 2], volume: usize) -> Zolotarev {
    Zolotarev::new(range, 0.02 / (12.0 * volume as f64).sqrt())
}

/// All terms of `scheme`, on a lattice of `volume` sites.
pub(crate) fn terms(scheme: &Scheme, volume: usize) -> Vec<Term> {
    let (middle, mut terms) = (Some(scheme.integrators.len() - 2), Vec::new());
    let mut add = |name, level, monomial| terms.push(Term { name, level, monomial });
    let has_strange = scheme.strange_range.is_some();
    add("odd sites".into(), middle, Box::new(OddSites { has_strange }) as Box<dyn Monomial>);

    let shifts = Vec::from_iter([0.0].into_iter().chain(scheme.twists.iter().copied()));
    let light = |index: usize| {
        let method = scheme.solvers[index.min(scheme.solvers.len() - 1)];
        shifts.get(index).map(|&shift| Twisted { flavour: Flavour::Light, shift, method })
    };
    for (index, own) in (0..).map_while(light).enumerate() {
        let level = if index < scheme.twists.len() { Some(0) } else { middle };
        add(format!("light {}", index + 1), level, Box::new(Pair::new(own, light(index + 1))));
    }

    if let Some(range) = scheme.strange_range {
        let whole = approximation(range, volume);
        let lowest = whole.factors.iter().zip(&scheme.strange_solvers);
        let pairs = Vec::from_iter(lowest.map(|(factor, &method)| {
            factor.map(|shift| Twisted { flavour: Flavour::Strange, shift, method })
        }));
        for (index, &[pole, zero]) in pairs.iter().enumerate() {
            add(format!("strange {}", index + 1), Some(0), Box::new(Pair::new(pole, Some(zero))));
        }
        let rest = Rational::new(whole.factors[pairs.len()..].to_vec());
        add("strange, multi-shift".into(), middle, Box::new(rest.clone()));
        add(
            "strange, correction".into(),
            None,
            Box::new(Correction::new((range, whole.scale), pairs, rest)),
        );
    }
    terms
}

/// What a term's pseudofermion is before its heat bath.
const UNDRAWN: &str = "a trajectory begins with all heat baths";
