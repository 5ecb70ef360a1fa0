//! Wuppertal smearing of quark fields.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Direction, Field, Halo, Lattice, Sites, for_lanes};
use equigrid_linear::Vector;

use crate::slab::Slab;
use crate::{Error, Wuppertal};

const SPACE: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

/// [`Wuppertal`] smearing on one set of links. It is Hermitian and gauge covariant. Cheap to clone.
#[derive(Clone, Debug)]
pub struct QuarkSmearing {
    links: Links,
    wuppertal: Wuppertal,
}

#[derive(Clone, Debug)]
enum Links {
    Whole(GaugeField),
    Slice(Arc<[Field<f64>; 3]>),
}

impl QuarkSmearing {
    /// On the spatial `links`, thin or smeared. They should carry the fermions' boundary phases
    /// ([`GaugeField::with_boundary`]), or a source's shape would depend on its place.
    pub fn new(links: &GaugeField, wuppertal: Wuppertal) -> Self {
        Self { links: Links::Whole(links.clone()), wuppertal }
    }

    /// The smeared `field`, which holds colour vectors on all sites. Collective.
    pub fn apply(&self, field: &Field<f64>) -> Result<Field<f64>, Error> {
        field.columns(self.lattice(), Sites::All, 3)?;
        let behind = SPACE.map(|axis| self.links(axis).halo(&[Direction::backward(axis)]));
        let (mut smeared, mut next) = (field.clone(), field.scratch_like());
        for _ in 0..self.wuppertal.steps() {
            self.step(&behind, &smeared, &mut next);
            std::mem::swap(&mut smeared, &mut next);
            tracing::trace!("Wuppertal step");
        }
        // A negative alpha can amplify the short waves without bound.
        if !smeared.norm().is_finite() && field.norm().is_finite() {
            let (steps, alpha) = (self.wuppertal.steps(), self.wuppertal.alpha());
            return Err(Error::SmearingOverflow { steps, alpha });
        }
        Ok(smeared)
    }

    pub(crate) fn lattice(&self) -> &Lattice {
        self.links(Axis::X).lattice()
    }

    /// The same smearing for fields of `slab`.
    pub(crate) fn on(&self, slab: &Slab) -> Result<Self, Error> {
        let [x, y, z] = SPACE.map(|axis| slab.cut(self.links(axis)));
        Ok(Self { links: Links::Slice(Arc::new([x?, y?, z?])), ..*self })
    }

    fn links(&self, axis: Axis) -> &Field<f64> {
        match &self.links {
            Links::Whole(gauge) => gauge.links(axis),
            Links::Slice(links) => &links[axis as usize],
        }
    }

    /// `out = (1 - 6 k + k H) field`. `behind` has the links that lead back along each axis.
    fn step(&self, behind: &[Halo<'_, f64>; 3], field: &Field<f64>, out: &mut Field<f64>) {
        let (k, isa) = (self.wuppertal.hopping(), field.lattice().isa());
        let around = field.halo(&Direction::ALL[..6]);
        out.for_each_tile(|tile, out| {
            let hops = SPACE.map(|axis| {
                let (up, down) = (Direction::forward(axis), Direction::backward(axis));
                let links = (self.links(axis).tile(tile), behind[axis as usize].tile(down, tile));
                (links, around.tile(up, tile), around.tile(down, tile))
            });
            let own = field.tile(tile);
            for_lanes!(isa, |at: f64| for first in (0..own.len()).step_by(3) {
                let mut sum = [at.zero(); 3];
                for ((link_up, link_down), up, down) in hops {
                    let (link_up, link_down) = (&link_up[..9], &link_down[..9]);
                    for j in 0..3 {
                        let (up, down) = (at.load(&up[first + j]), at.load(&down[first + j]));
                        for i in 0..3 {
                            sum[i] = sum[i].plus(at.load(&link_up[3 * i + j]), up);
                            sum[i] = sum[i].plus_conj(at.load(&link_down[3 * j + i]), down);
                        }
                    }
                }
                for i in 0..3 {
                    let stays = at.load(&own[first + i]) * at.splat_real(1.0 - 6.0 * k);
                    at.store(&mut out[first + i], stays + sum[i] * at.splat_real(k));
                }
            });
        });
    }
}
