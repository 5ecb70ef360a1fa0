//! The Schur complement on the even sites.

use std::convert::Infallible;
use std::sync::Arc;

use equigrid_lattice::{self as lattice, Field, Lattice, Real, Reduced, Sites, richardson};
use equigrid_linear::{self as linear, Adjoint, C64, Operator, Vector};

use crate::coefficients;
use crate::error::Error;
use crate::operator::WilsonClover;
use crate::rough::{self, Rounded};
use crate::site_term::SiteTerm;
use crate::spinor::{self, SPINOR};
use crate::sweep::{Form, Sweep};

/// `S = 1 - A_ee^-1 H_eo A_oo^-1 H_oe`, where `D = A + H` and `A` acts within a site. Cheap to clone.
///
/// It acts on fields of `12 n` components on the even sites. [`Reduced`] leads from `D x = b` to
/// this system and back.
///
/// With a twisted mass, `D = A + i mu gamma_5 + H` and
/// `S = 1 + A_ee^-1 (i mu gamma_5 - H_eo (A_oo + i mu gamma_5)^-1 H_oe)`. The inverse of a twisted
/// block is not Hermitian and takes twice the bytes, so only the odd sites have one. That one also
/// takes the shift `rho`.
#[derive(Clone, Debug)]
pub struct EvenOdd<T: Real> {
    dirac: WilsonClover<T>,
    /// The inverses of `A` on each parity. Without a twist, both share a field on all sites.
    even: SiteTerm<T>,
    odd: SiteTerm<T>,
    /// What a [`rough`](Reduced::rough) twin [corrects](Reduced::correct) with.
    rounded: Option<Rounded<T>>,
}

impl<T: Real> EvenOdd<T> {
    /// The even-odd form of `dirac`. It needs even extents and an invertible `A`. Collective.
    pub fn new(dirac: &WilsonClover<T>) -> Result<Self, Error> {
        dirac.links.lattice().check_even_extents()?;
        let (blocks, action) = (dirac.blocks.as_deref(), dirac.action());
        let [even, odd] = for_parities(dirac, |sites| {
            let mu = if sites == Sites::Odd { action.mu + action.rho } else { 0.0 };
            SiteTerm::inverse(blocks, action.diagonal(), mu, sites)
        })?;
        Ok(Self { dirac: dirac.clone(), even, odd, rounded: None })
    }

    fn with_rounded(&self) -> Self {
        let round = |sites| {
            let blocks = self.inverse_on(sites).blocks();
            Ok::<_, Infallible>(Arc::new(coefficients::rounded(&self.dirac.links, blocks, sites)))
        };
        let Ok([even, odd]) = for_parities(&self.dirac, round);
        Self { rounded: Some(Rounded { even, odd }), ..self.clone() }
    }

    fn lattice(&self) -> &Lattice {
        self.dirac.links.lattice()
    }

    fn inverse_on(&self, sites: Sites) -> &SiteTerm<T> {
        if sites == Sites::Odd { &self.odd } else { &self.even }
    }

    /// `A^-1 H x`, ready to be changed and run.
    fn hop<'a>(&'a self, x: &'a Field<T>) -> Sweep<'a, T> {
        Sweep::new(&self.dirac.links, Form::Product(self.inverse_on(x.sites().neighbours())), x)
    }

    /// `term x`.
    fn within(&self, term: &SiteTerm<T>, x: &Field<T>) -> Field<T> {
        Sweep { hops: [false; 8], ..Sweep::new(&self.dirac.links, Form::Sum(term), x) }.result()
    }

    /// `A^-1 x`.
    fn divide(&self, x: &Field<T>) -> Field<T> {
        self.within(self.inverse_on(x.sites()), x)
    }

    /// `A^-1 (b - H x)` on the parity that `x` does not have.
    fn eliminate(&self, b: Option<&Field<T>>, x: &Field<T>) -> Field<T> {
        let own = b.map(|b| self.divide(&b.on(x.sites().neighbours())));
        let term = own.as_ref().map(|own| (C64::ONE, own));
        Sweep { scale: -C64::ONE, terms: term.as_slice(), ..self.hop(x) }.result()
    }

    fn check(&self, x: &Field<T>, sites: Sites) -> Result<usize, lattice::Error> {
        x.columns(self.lattice(), sites, SPINOR)
    }

    /// `out = scale (1 - S) x + terms`.
    fn there_and_back(
        &self,
        scale: C64,
        x: &Field<T>,
        terms: &[(C64, &Field<T>)],
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        self.check(x, Sites::Even)?;
        x.check_shape(out)?;
        terms.iter().try_for_each(|(_, term)| x.check_shape(term))?;
        let odd = self.hop(x).result();
        Sweep { scale, terms, ..self.hop(&odd) }.twisted(-self.dirac.action().mu, x).run(out);
        Ok(())
    }
}

/// What `make` gives for the even and for the odd sites, or once for all if they are alike.
fn for_parities<T: Real, V: Clone, E>(
    dirac: &WilsonClover<T>,
    make: impl Fn(Sites) -> Result<V, E>,
) -> Result<[V; 2], E> {
    match dirac.action().twist() == 0.0 {
        true => make(Sites::All).map(|both| [both.clone(), both]),
        false => Ok([make(Sites::Even)?, make(Sites::Odd)?]),
    }
}

impl<T: Real> Operator<Field<T>> for EvenOdd<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.there_and_back(-C64::ONE, x, &[(C64::ONE, x)], out)
    }

    /// From main memory, one sweep repays the copies that put the vectors side by side.
    fn apply_many(
        &self,
        xs: &[&Field<T>],
        outs: &mut [&mut Field<T>],
    ) -> Result<(), linear::Error> {
        if xs.len() < 2 || !coefficients::outgrows_cache::<T>(self.lattice()) {
            return xs.iter().zip(outs).try_for_each(|(x, out)| self.apply(x, out));
        }
        xs.iter().zip(&*outs).try_for_each(|(x, out)| x.check_shape(out))?;
        Ok(self.applied(&Field::stack(xs)?)?.unstack_into(outs)?)
    }
}

impl<T: Real> Adjoint<Field<T>> for EvenOdd<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.check(y, Sites::Even)?;
        y.check_shape(out)?;
        // The site terms commute with gamma_5, and `H^dagger = gamma_5 H gamma_5`.
        let (links, flipped) = (&self.dirac.links, spinor::times_gamma5(y));
        let even = self.divide(&flipped);
        let odd = Sweep::new(links, Form::Product(&self.odd.adjoint()), &even).result();
        let back = Sweep::new(links, Form::Hops, &odd).twisted(self.dirac.action().mu, &even);
        Sweep { scale: -C64::ONE, terms: &[(C64::ONE, &flipped)], ..back }.run(out);
        spinor::flip_lower_spins(out);
        Ok(())
    }
}

impl<T: Real> Reduced<T> for EvenOdd<T> {
    fn sites(&self) -> Sites {
        Sites::Even
    }

    fn reduce(&self, b: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.check(b, Sites::All)?;
        Ok(self.eliminate(Some(b), &self.divide(&b.on(Sites::Odd))))
    }

    fn expand(&self, b: Option<&Field<T>>, x: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.check(x, Sites::Even)?;
        b.map(|b| b.check(self.lattice(), Sites::All, x.components())).transpose()?;
        Ok(Field::from_parities(x, &self.eliminate(b, x))?)
    }

    fn full_residual(&self, residual: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.check(residual, Sites::Even)?;
        Ok(self.within(&self.dirac.site_term(), residual))
    }

    /// From 8192 sites, an f32 operator has a twin that [corrects](Reduced::correct) with its
    /// coefficients and spinors in 16 bits.
    fn rough(&self) -> Option<Arc<dyn Reduced<T>>> {
        const LEAST_SITES: usize = 8192;
        let gains = size_of::<T>() == size_of::<f32>() && self.lattice().volume() >= LEAST_SITES;
        gains.then(|| Arc::new(self.with_rounded()) as _)
    }

    fn residual(
        &self,
        b: Option<&Field<T>>,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        match b {
            Some(b) => self.there_and_back(C64::ONE, x, &[(-C64::ONE, x), (C64::ONE, b)], out),
            None => self.there_and_back(C64::ONE, x, &[(-C64::ONE, x)], out),
        }
    }

    fn correct(
        &self,
        weights: &[C64],
        residual: &Field<T>,
        x: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        let Some(rounded) = &self.rounded else { return richardson(self, weights, residual, x) };
        self.check(x, Sites::Even)?;
        x.check_shape(residual)?;
        let Some((&first, rest)) = weights.split_first() else { return Ok(()) };
        // The correction over the first weight starts as the residual itself.
        let (residual, mut correction) = (rough::packed(residual), None);
        for &weight in rest {
            let old = correction.as_ref().unwrap_or(&residual);
            let odd = rounded.serve(self.hop(old)).result();
            let terms = &[(1.0 - weight, old), (weight / first, &residual)];
            let step = Sweep { scale: weight, terms, ..rounded.serve(self.hop(&odd)) };
            correction = Some(step.twisted(-self.dirac.action().mu, old).result());
        }
        rough::add_packed(x, first, correction.as_ref().unwrap_or(&residual));
        Ok(())
    }

    fn relax(
        &self,
        weight: C64,
        b: Option<&Field<T>>,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        match b {
            Some(b) => self.there_and_back(weight, x, &[(1.0 - weight, x), (weight, b)], out),
            None => self.there_and_back(weight, x, &[(1.0 - weight, x)], out),
        }
    }
}

#[cfg(test)]
mod tests {
    use equigrid_gauge::GaugeField;
    use equigrid_gauge::testing::*;
    use equigrid_lattice::{Isa, Seed};
    use proptest::prelude::*;

    use super::*;
    use crate::action::{Action, Clover};

    fn schur(gauge: &GaugeField, action: Action) -> EvenOdd<f32> {
        EvenOdd::new(&WilsonClover::new(gauge, action).unwrap()).unwrap()
    }

    /// A random field, corrected by the rounded twin and by the operator.
    fn images(lattice: &Lattice, action: Action, seed: Seed) -> [Field<f32>; 2] {
        let exact = schur(&GaugeField::random(lattice, seed), action);
        let x = Field::random_on(lattice, Sites::Even, 2 * SPINOR, seed.child(1));
        [exact.with_rounded(), exact].map(|operator| {
            let (weights, mut sum) =
                ([C64::new(0.7, 0.2), C64::new(0.9, -0.3), C64::ONE], x.clone());
            operator.correct(&weights, &x, &mut sum).unwrap();
            sum
        })
    }

    proptest! {
        #![proptest_config(config(16))]

        #[test]
        fn the_rounded_twin_keeps_two_digits(
            lattice in even_lattices(), mass in -0.5..1.0, csw in 0..2_u8, seed in seeds(),
            mu in prop_oneof![Just(0.0), -0.3..0.3], is_plain: bool,
        ) {
            for isa in Isa::available() {
                let mut action = Action::new(mass).csw(csw.into()).mu(mu);
                if !is_plain && lattice.dims()[3] > 2 {
                    action = action.open().cf(1.3).anisotropy(2.0, 1.2).clover(Clover::Exponential);
                }
                let [rough, exact] = images(&lattice.with_isa(isa), action, seed);
                check_close(&rough, &exact, 1e-2)?;
                prop_assert!(rough.distance(&exact) > 0.0);
            }
        }
    }

    #[test]
    fn the_rounded_twin_works_across_ranks() {
        let compare = |lattice: &Lattice| {
            for mu in [0.0, 0.1] {
                let [rough, exact] = images(lattice, Action::new(-0.2).mu(mu), Seed::new(1));
                check_close(&rough, &exact, 1e-2).unwrap();
            }
        };
        on_ranks([8, 4, 4, 8], [2, 1, 1, 2], compare).unwrap();
    }
}
