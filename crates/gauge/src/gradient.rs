//! The chain rule, from what is built of links back to those links.

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Axis, Direction, Field, Lattice, Sites};
use equigrid_linear::{C64, Vector};

use crate::smearing::SPACE;
use crate::staples::{Staples, others};
use crate::tile::{self, Store};
use crate::{Boundary, Error, GaugeField, Smearing, generator};

/// Far beyond any use. Above it, the series for the derivative of the exponential loses digits.
const MOST_STOUT_WEIGHT: f64 = 0.5;

/// The matrices `G` with `dS = sum over links of Re Tr G^dagger dU`, for some function `S` of the links.
/// All methods are collective.
#[derive(Clone, Debug)]
pub struct Gradient {
    pub(crate) matrices: GaugeField,
}

impl Gradient {
    /// That of a constant.
    pub fn zeros(lattice: &Lattice) -> Self {
        Self { matrices: GaugeField::from_valid(Axis::ALL.map(|_| Field::zeros(lattice, 9))) }
    }

    /// Calls `update(tile, G)` on all its matrices along `axis`, row by row.
    pub fn for_each_tile(&mut self, axis: Axis, update: impl Fn(usize, &mut [Lanes<f64>]) + Sync) {
        self.matrices.links_mut(axis).for_each_tile(update);
    }

    /// Adds that of the sum of `Re Tr weights^dagger F_mu,nu`, where `F` is the
    /// [field strength](GaugeField::field_strength) of `field`, and the `weights` are anti-Hermitian.
    pub fn add_field_strength(
        &mut self,
        field: &GaugeField,
        (mu, nu): (Axis, Axis),
        weights: &Field<f64>,
    ) -> Result<(), Error> {
        let lattice = field.lattice();
        self.check(field)?;
        weights.check(lattice, Sites::All, 9)?;
        for (plane, factor) in [((mu, nu), 0.25), ((nu, mu), -0.25)] {
            // The sum is that of `Re Tr weighted detours^dagger`, times `-factor`.
            let (isa, links, ahead) =
                (lattice.isa(), field.links(plane.0), Direction::forward(plane.0));
            let next = weights.halo(&[ahead]);
            let add_at_both_ends = |tile, line: &Field<f64>, out: &mut tile::Tile, store| {
                tile::mul(isa, weights.tile(tile), line.tile(tile), out, store);
                tile::mul(isa, line.tile(tile), next.tile(ahead, tile), out, Store::Add);
            };
            let weighted = Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
                add_at_both_ends(tile, links, out, Store::Overwrite);
            });
            let [detours, mut sum] =
                [links, &weighted].map(|line| field.detours(line, plane, (1, 1)));
            sum.for_each_tile(|tile, out| add_at_both_ends(tile, &detours, out, Store::Add));
            self.matrices.links_mut(plane.0).axpy(factor.into(), &sum);
        }
        Ok(())
    }

    /// The gradient by the links from which [`with_boundary`](GaugeField::with_boundary) has made these.
    pub fn before_boundary(self, boundary: Boundary) -> Result<Self, Error> {
        let inverse = Boundary::new(boundary.phases().map(|phase| phase.conj()))?;
        Ok(Self { matrices: self.matrices.with_boundary(inverse) })
    }

    /// The gradient by the links `thin`, from which one [step](Smearing::stout_step) of `smearing` has made these.
    pub fn before_stout(self, thin: &GaugeField, smearing: Smearing) -> Result<Self, Error> {
        self.check(thin)?;
        let (axes, rho) = smearing.stout_form()?;
        let (lattice, mut result) = (thin.lattice(), self);
        let by_staples = Axis::ALL
            .map(|mu| axes.contains(&mu).then(|| result.undo_rotation(thin, (mu, axes), rho)));
        // The staples are the gradient of the plaquettes, whose second derivative is symmetric.
        for (mu, along) in
            Axis::ALL.into_iter().filter_map(|mu| Some((mu, by_staples[mu].as_ref()?)))
        {
            let sides =
                |nu: Axis| by_staples[nu].as_ref().map(|aside| (nu, [along, aside, along, aside]));
            let staples = Staples::varied(thin, mu, others(mu).into_iter().filter_map(sides));
            result.for_each_tile(mu, |tile, out| {
                let mut sum = tile::ZERO;
                staples.sum(tile, &mut { tile::ZERO }, &mut sum);
                tile::add_scaled(lattice.isa(), 1.0, &sum, out);
            });
        }
        Ok(result)
    }

    /// Takes the matrices along `mu` through `U' = exp(X) U` with `X = rho P(C U^dagger)`, at fixed staples `C`.
    /// It gives the gradient by those.
    fn undo_rotation(
        &mut self,
        thin: &GaugeField,
        (mu, axes): (Axis, &[Axis]),
        rho: f64,
    ) -> Field<f64> {
        let (lattice, links) = (thin.lattice(), thin.links(mu));
        let (isa, staples) = (lattice.isa(), Staples::along(thin, mu, axes, Sites::All));
        // The eigenvalues of `X` differ by at most twice the norm of `rho C`.
        let terms = generator::slope_terms(2.0 * rho * staples.count() as f64);
        let by_fat = self.matrices.links(mu);
        let both = Field::from_tiles(lattice, Sites::All, 18, |tile, out| {
            let ((by_link, by_staples), link) = (out.split_at_mut(9), links.tile(tile));
            let (mut sum, mut work) = (tile::ZERO, tile::ZERO);
            let mut exponent = [Lanes::ZERO; generator::COMPONENTS];
            staples.sum(tile, &mut work, &mut sum);
            tile::mul_adjoint(isa, &sum, link, &mut work, Store::Overwrite);
            generator::accumulate(isa, 0.0, &mut exponent, rho, &work);

            by_link.copy_from_slice(by_fat.tile(tile));
            generator::rotate(isa, -1.0, &exponent, by_link);
            tile::mul_adjoint(isa, by_link, link, &mut work, Store::Overwrite);
            let by_loops = generator::slope(isa, &exponent, (rho, &work), terms);
            tile::mul(isa, &by_loops, link, by_staples, Store::Overwrite);
            tile::adjoint_mul(isa, &by_loops, &sum, by_link, Store::Add);
        });
        self.matrices.links_mut(mu).combine(C64::ZERO, &[(C64::ONE, &both.slice(0..9))]);
        both.slice(9..18)
    }

    fn check(&self, field: &GaugeField) -> Result<(), Error> {
        Ok(self.matrices.links(Axis::X).check(field.lattice(), Sites::All, 9)?)
    }
}

impl Smearing {
    /// One of its steps, and their number. Only stout smearing has a [gradient](Gradient::before_stout), so all
    /// else is refused.
    pub fn stout_step(self) -> Result<(Self, usize), Error> {
        self.stout_form()?;
        Ok(match self {
            Self::Stout { steps, rho } => (Self::Stout { steps: 1, rho }, steps),
            Self::Stout3d { steps, rho } => (Self::Stout3d { steps: 1, rho }, steps),
            other => (other, 1),
        })
    }

    fn stout_form(self) -> Result<(&'static [Axis], f64), Error> {
        self.check()?;
        let (axes, value): (&[Axis], _) = match self {
            Self::Stout { rho, .. } => (&Axis::ALL, rho),
            Self::Stout3d { rho, .. } => (&SPACE, rho),
            _ => return Err(Error::NoForce(self)),
        };
        let (name, requirement) = ("the stout weight", "at most 0.5 for a force");
        (value <= MOST_STOUT_WEIGHT).then_some((axes, value)).ok_or(Error::Parameter {
            name,
            requirement,
            value,
        })
    }
}
