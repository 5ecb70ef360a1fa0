//! One pass over the lattice that fuses hops, the site term and a linear combination.

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Field, Real, Sites};
use equigrid_linear::C64;

use crate::links::Links;
use crate::site_term::SiteTerm;

/// What becomes of the hopping term `H x` and a site term `A`.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a, T: Real> {
    /// `H x`.
    Hops,
    /// `A x + H x`.
    Sum(&'a SiteTerm<T>),
    /// `A H x`.
    Product(&'a SiteTerm<T>),
}

impl<'a, T: Real> Form<'a, T> {
    pub(crate) fn site_term(self) -> Option<&'a SiteTerm<T>> {
        match self {
            Self::Hops => None,
            Self::Sum(term) | Self::Product(term) => Some(term),
        }
    }
}

/// A caller's last step on a tile of the result.
pub(crate) type Finish<'a, T> = Option<&'a (dyn Fn(usize, &mut [Lanes<T>]) + Sync)>;

/// `out = scale * form + sum of a * y` over at most two `terms`. The caller has checked all shapes.
pub(crate) struct Sweep<'a, T: Real> {
    pub(crate) links: &'a Links<T>,
    /// The [`rounded`](crate::coefficients::rounded) links and blocks of a [`Form::Product`] with all
    /// hops, to use in their place. All spinors are then [`packed`](crate::rough::packed).
    pub(crate) rounded: Option<&'a Field<T>>,
    pub(crate) x: &'a Field<T>,
    /// What the site term of a [`Form::Sum`] acts on in place of `x`.
    pub(crate) own: &'a Field<T>,
    /// The directions whose hops are in `H`.
    pub(crate) hops: [bool; 8],
    /// The tiles of `out` to overwrite.
    pub(crate) wanted: &'a (dyn Fn(usize) -> bool + Sync),
    /// With `(mu, y)`, `i mu gamma_5 y` is added to `H x` before `form` uses that.
    pub(crate) twist: Option<(f64, &'a Field<T>)>,
    pub(crate) form: Form<'a, T>,
    pub(crate) scale: C64,
    /// Whether `scale` comes with a `gamma_5`.
    pub(crate) flips: bool,
    pub(crate) terms: &'a [(C64, &'a Field<T>)],
    pub(crate) finish: Finish<'a, T>,
}

impl<'a, T: Real> Sweep<'a, T> {
    /// `form` with all hops and nothing more.
    pub(crate) fn new(links: &'a Links<T>, form: Form<'a, T>, x: &'a Field<T>) -> Self {
        Self {
            links,
            rounded: None,
            x,
            own: x,
            twist: None,
            hops: [true; 8],
            wanted: &|_| true,
            form,
            scale: C64::ONE,
            flips: false,
            terms: &[],
            finish: None,
        }
    }

    /// The same with `i mu gamma_5 y` added to `H x`.
    pub(crate) fn twisted(self, mu: f64, y: &'a Field<T>) -> Self {
        Self { twist: (mu != 0.0).then_some((mu, y)), ..self }
    }

    /// The sites of the result.
    pub(crate) fn sites(&self) -> Sites {
        if self.hops.contains(&true) { self.x.sites().neighbours() } else { self.x.sites() }
    }
}
