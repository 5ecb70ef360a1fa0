//! The even-odd operator of a quark determinant.

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Field, Real, Sites};
use equigrid_linear::{self as linear, Adjoint, C64, Operator, Vector};

use crate::block::{self, PACKED};
use crate::error::Error;
use crate::operator::WilsonClover;
use crate::site_term::SiteTerm;
use crate::spinor::SPINOR;
use crate::sweep::{Form, Sweep};

/// `Q = gamma_5 (D_ee - D_eo D_oo^-1 D_oe)` on the even sites, so that `det D = det D_oo det Q`. Cheap to
/// clone.
///
/// Without a twisted mass it is Hermitian. Unlike [`EvenOdd`](crate::EvenOdd), it is not divided by `D_ee`.
#[derive(Clone, Debug)]
pub struct Schur<T: Real> {
    pub(crate) dirac: WilsonClover<T>,
    /// The twisted mass on the even sites.
    twist: f64,
    /// `D_oo^-1` and its adjoint.
    pub(crate) odd: [SiteTerm<T>; 2],
}

impl<T: Real> Schur<T> {
    /// That of `dirac`. It needs even extents and an invertible `D_oo`. Collective.
    pub fn new(dirac: &WilsonClover<T>) -> Result<Self, Error> {
        dirac.links.lattice().check_even_extents()?;
        let (blocks, action) = (dirac.blocks.as_deref(), dirac.action());
        let odd = SiteTerm::inverse(blocks, action.diagonal(), action.mu + action.rho, Sites::Odd)?;
        Ok(Self { dirac: dirac.clone(), twist: action.mu, odd: [odd.clone(), odd.adjoint()] })
    }

    /// `Q + i shift`: Hasenbusch's twisted mass, on the even sites alone.
    #[must_use]
    pub fn shifted(&self, shift: f64) -> Self {
        Self { twist: self.twist + shift, ..self.clone() }
    }

    /// `-D_oo^-1 D_oe x`, for `Q` or for its adjoint.
    fn eliminated(&self, x: &Field<T>, is_adjoint: bool) -> Result<Field<T>, linear::Error> {
        x.columns(self.dirac.links.lattice(), Sites::Even, SPINOR)?;
        let form = Form::Product(&self.odd[usize::from(is_adjoint)]);
        Ok(Sweep { scale: -C64::ONE, ..Sweep::new(&self.dirac.links, form, x) }.result())
    }

    /// The field on all sites that is `x` on the even ones, and that `D` takes to zero on the others.
    pub(crate) fn expanded(
        &self,
        x: &Field<T>,
        is_adjoint: bool,
    ) -> Result<Field<T>, linear::Error> {
        Ok(Field::from_parities(x, &self.eliminated(x, is_adjoint)?)?)
    }

    fn run(&self, x: &Field<T>, out: &mut Field<T>, is_adjoint: bool) -> Result<(), linear::Error> {
        x.check_shape(out)?;
        let (odd, term) = (self.eliminated(x, is_adjoint)?, self.dirac.site_term());
        let sum = Sweep::new(&self.dirac.links, Form::Sum(&term), &odd);
        let twist = if is_adjoint { -self.twist } else { self.twist };
        Sweep { own: x, flips: true, ..sum }.twisted(twist, x).run(out);
        Ok(())
    }
}

impl Schur<f64> {
    /// `ln |det D_oo|^2`, but for a constant. Collective.
    pub fn odd_logarithm(&self) -> Result<f64, Error> {
        let Some(blocks) = self.dirac.blocks.as_deref() else { return Ok(0.0) };
        let (lattice, action) = (blocks.lattice(), self.dirac.action());
        let shift = C64::new(action.diagonal(), action.mu + action.rho);
        let sums = lattice.sum_over_sites(Sites::Odd, 1, |tile, sums: &mut [Lanes<f64>]| {
            let is_odd = lattice.lanes_where(tile, |site| Sites::Odd.contains(site));
            for packed in blocks.tile(tile).chunks_exact(PACKED) {
                let squares =
                    block::squared_determinant(lattice.isa(), block::unpack(packed, shift));
                for lane in (0..LANES).filter(|lane| is_odd >> lane & 1 == 1) {
                    sums[0].re[lane] += (squares[lane] / shift.norm_sqr().powi(6)).ln();
                }
            }
        });
        if sums[0].is_finite() { Ok(sums[0].re) } else { Err(Error::SingularClover) }
    }
}

impl<T: Real> Operator<Field<T>> for Schur<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.run(x, out, false)
    }
}

/// The adjoint has the opposite twists.
impl<T: Real> Adjoint<Field<T>> for Schur<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.run(y, out, true)
    }
}
