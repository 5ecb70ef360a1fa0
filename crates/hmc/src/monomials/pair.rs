//! `S = |W^-1 V phi|^2`, whose weight is `|det W / det V|^2` (Hasenbusch, hep-lat/0107019).
//!
//! Both are `Q + i shift`, and `V` has the larger shift. The heaviest term has 1 in place of `V`.

use equigrid_dirac::Variation;
use equigrid_lattice::{Field, Seed};
use equigrid_linear::{C64, Operator, Vector};

use super::{Monomial, UNDRAWN};
use crate::error::Error;
use crate::sea::{Sea, Twisted};

pub(super) struct Pair {
    w: Twisted,
    v: Option<Twisted>,
    phi: Option<Field<f64>>,
}

impl Pair {
    pub(super) fn new(w: Twisted, v: Option<Twisted>) -> Self {
        Self { w, v, phi: None }
    }

    /// `b` and `c` with `W^-1 V phi = W^-1 b + c`.
    fn parts(&self) -> (Field<f64>, Option<&Field<f64>>) {
        let phi = self.phi.as_ref().expect(UNDRAWN);
        let mut b = phi.clone();
        self.v.inspect(|v| b.scale(C64::new(0.0, v.shift - self.w.shift)));
        (b, self.v.map(|_| phi))
    }
}

impl Monomial for Pair {
    fn refresh(&mut self, sea: &mut Sea, seed: Seed) -> Result<f64, Error> {
        let eta = sea.noise(seed);
        self.phi = Some(match self.v {
            None => sea.schur(self.w.flavour)?.shifted(self.w.shift).applied(&eta)?,
            Some(v) => {
                let mut phi = sea.inverse(v, &eta, sea.tight())?;
                phi.combine(C64::new(0.0, self.w.shift - v.shift), &[(C64::ONE, &eta)]);
                phi
            }
        });
        Ok(eta.norm_sqr())
    }

    fn action(&self, sea: &mut Sea) -> Result<f64, Error> {
        let (b, c) = self.parts();
        let mut r = sea.inverse(self.w, &b, sea.tight())?;
        c.inspect(|c| r.axpy(C64::ONE, c));
        Ok(r.norm_sqr())
    }

    /// With `r = W^-1 b + c`, the action changes by `-2 Re <W^-dagger r, dQ W^-1 b>`.
    fn vary(&self, sea: &mut Sea, weight: f64, variation: &mut Variation) -> Result<(), Error> {
        let (b, c) = self.parts();
        let [mut x, y] = sea.inverses(self.w, (&b, c), sea.loose())?;
        c.inspect(|c| x.axpy(-C64::ONE, c));
        Ok(variation.add_element(-2.0 * weight, &y, sea.schur(self.w.flavour)?, &x)?)
    }
}
