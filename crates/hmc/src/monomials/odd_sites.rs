//! `S = -ln |det D_oo|^2` for the light quarks, and half that for a strange one.

use equigrid_dirac::Variation;
use equigrid_lattice::Seed;

use super::Monomial;
use crate::error::Error;
use crate::sea::{Flavour, Sea};

pub(super) struct OddSites {
    pub(super) has_strange: bool,
}

impl OddSites {
    fn weights(&self) -> impl Iterator<Item = (Flavour, f64)> {
        [(Flavour::Light, -1.0)]
            .into_iter()
            .chain(self.has_strange.then_some((Flavour::Strange, -0.5)))
    }
}

impl Monomial for OddSites {
    fn refresh(&mut self, sea: &mut Sea, _: Seed) -> Result<f64, Error> {
        self.action(sea)
    }

    fn action(&self, sea: &mut Sea) -> Result<f64, Error> {
        self.weights().map(|(flavour, own)| Ok(own * sea.schur(flavour)?.odd_logarithm()?)).sum()
    }

    fn vary(&self, sea: &mut Sea, weight: f64, variation: &mut Variation) -> Result<(), Error> {
        self.weights().try_for_each(|(flavour, own)| {
            Ok(variation.add_odd_logarithm(weight * own, sea.schur(flavour)?)?)
        })
    }
}
