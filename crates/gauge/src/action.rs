//! Gauge actions of plaquettes and rectangles, with their forces.

use std::fmt;
use std::str::FromStr;

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Axis, Direction, Field, Sites, for_lanes};

use crate::staples::{Rectangles, Staples};
use crate::tile::{self, Store, Tile};
use crate::{Error, GaugeField, Momenta, generator};

/// The weight `c1` of the 1 x 2 rectangles in a gauge action. It displays as its lower-case name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loops {
    /// 0.
    #[default]
    Wilson,
    /// -1/12: Symanzik's improvement at tree level.
    Symanzik,
    /// -0.331.
    Iwasaki,
}

impl Loops {
    /// All of them.
    pub const ALL: [Self; 3] = [Self::Wilson, Self::Symanzik, Self::Iwasaki];

    /// `c0 = 1 - 8 c1` and `c1`.
    pub fn weights(self) -> [f64; 2] {
        let c1 = match self {
            Self::Wilson => 0.0,
            Self::Symanzik => -1.0 / 12.0,
            Self::Iwasaki => -0.331,
        };
        [1.0 - 8.0 * c1, c1]
    }
}

impl fmt::Display for Loops {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Loops {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let expected = "a gauge action: wilson, symanzik or iwasaki";
        let found =
            Self::ALL.into_iter().find(|own| own.to_string().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| Error::Syntax { text: text.into(), expected })
    }
}

/// `S = -beta / 3 Re Tr (c0 sum of plaquettes + c1 sum of rectangles)`.
///
/// On an open field, the loops within the first and the last time slice count half, as in openQCD with
/// `cG = 1` (arXiv:1206.2809). All methods are collective.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GaugeAction {
    /// The coupling `6 / g^2`.
    pub beta: f64,
    /// Its `c0` and `c1`.
    pub loops: Loops,
}

/// Writes the product of a link's staples and its adjoint on a tile.
type Closed<'a> = &'a (dyn Fn(usize, &mut Tile) + Sync);

impl GaugeAction {
    /// Its value on `field`.
    pub fn of(&self, field: &GaugeField) -> f64 {
        // Each loop is met once from each of its links.
        let ([c0, c1], mut sum) = (self.loops.weights(), 0.0);
        visit_loops(field, [c0 / 4.0, c1 / 6.0], |_, factor, closed| {
            let traces = field.lattice().sum_over_sites(Sites::All, 3, |tile, sums| {
                let mut loops = tile::ZERO;
                closed(tile, &mut loops);
                for_lanes!(field.lattice().isa(), |at: f64| for i in 0..3 {
                    at.add_to(&mut sums[i], at.load(&loops[4 * i]));
                });
            });
            sum += factor * traces.iter().map(|trace| trace.re).sum::<f64>();
        });
        -self.beta / 3.0 * sum
    }

    /// Lets its force on `field` push the `momenta` for `time`.
    pub fn kick(&self, momenta: &mut Momenta, field: &GaugeField, time: f64) -> Result<(), Error> {
        momenta.check(field)?;
        let (isa, push) = (field.lattice().isa(), time * self.beta / 6.0);
        visit_loops(field, self.loops.weights(), |mu, factor, closed| {
            momenta.generators[mu].for_each_tile(|tile, x| {
                let mut loops = tile::ZERO;
                closed(tile, &mut loops);
                generator::accumulate(isa, 1.0, x, push * factor, &loops);
            });
        });
        Ok(())
    }
}

/// Shows `visit` all loops that start with a link along some axis, in several sums, each with its factor.
fn visit_loops(field: &GaugeField, [c0, c1]: [f64; 2], mut visit: impl FnMut(Axis, f64, Closed)) {
    let (lattice, is_open) = (field.lattice(), field.is_open());
    let mut close = |mu, factor, staples: Staples, halves_edges: bool| {
        visit(mu, factor, &|tile, loops| {
            let mut sum = tile::ZERO;
            staples.sum(tile, loops, &mut sum);
            tile::mul_adjoint(
                lattice.isa(),
                &sum,
                field.links(mu).tile(tile),
                loops,
                Store::Overwrite,
            );
            if halves_edges {
                halve_on_edges(field, tile, loops);
            }
        });
    };
    if c1 == 0.0 && !is_open {
        return Axis::ALL
            .into_iter()
            .for_each(|mu| close(mu, c0, Staples::new(field, mu, Sites::All), false));
    }
    let planes = Axis::ALL.into_iter().flat_map(|mu| Axis::ALL.map(|nu| (mu, nu)));
    for (mu, nu) in planes.filter(|(mu, nu)| mu < nu) {
        let (halves_edges, turns) = (is_open && nu != Axis::T, [(mu, nu), (nu, mu)]);
        if c1 == 0.0 {
            for (mu, nu) in turns {
                close(mu, c0, Staples::along(field, mu, &[nu], Sites::All), halves_edges);
            }
            continue;
        }
        // A rectangle's staple is a plaquette's, in which one of the three links has its own staple in its
        // place. A third of the plaquette rides along with each.
        let bulges = turns.map(|plane| bulged(field, plane, c0 / (3.0 * c1)));
        for (turn, plane) in turns.into_iter().enumerate() {
            let ([bottom, top], [left, right]) = (&bulges[turn], &bulges[1 - turn]);
            let staples = Staples::varied(field, plane.0, [(plane.1, [bottom, left, top, right])]);
            close(plane.0, c1, staples, halves_edges);
        }
    }
}

/// The staples below and above each link along `mu`, in its plane with `nu`, plus `own` times that link.
fn bulged(field: &GaugeField, (mu, nu): (Axis, Axis), own: f64) -> [Field<f64>; 2] {
    let (lattice, links, down) = (field.lattice(), field.links(mu), Direction::backward(nu));
    let plaquettes = Rectangles::plaquettes(field, mu, nu);
    let lower = Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
        plaquettes.below(tile, &mut { tile::ZERO }, out, Store::Overwrite);
    });
    let lower = lower.halo(&[down]);
    [false, true].map(|is_above| {
        Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
            match is_above {
                true => plaquettes.above(tile, &mut { tile::ZERO }, out, Store::Overwrite),
                false => out.copy_from_slice(lower.tile(down, tile)),
            }
            tile::add_scaled(lattice.isa(), own, links.tile(tile), out);
        })
    })
}

fn halve_on_edges(field: &GaugeField, tile: usize, loops: &mut Tile) {
    let (lattice, last) = (field.lattice(), field.lattice().dims()[Axis::T] - 1);
    let edges = lattice.lanes_where(tile, |site| site[Axis::T] == 0 || site[Axis::T] == last);
    if edges != 0 {
        let weights = Lanes {
            re: Lanes::<f64>::indicator(edges).re.map(|edge| 1.0 - 0.5 * edge),
            ..Lanes::ZERO
        };
        for_lanes!(lattice.isa(), |at: f64| for entry in loops.iter_mut() {
            at.store(entry, at.load(entry) * at.load(&weights).re);
        });
    }
}
