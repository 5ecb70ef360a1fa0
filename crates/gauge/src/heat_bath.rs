//! A Markov chain of quenched gauge fields.

use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Axis, Field, Seed, Sites, index_of};

use crate::staples::Staples;
use crate::subgroup::{self, Subgroup};
use crate::tile::{self, Store, Tile};
use crate::{Error, GaugeField, Stream};

/// A Markov chain for the Wilson action `beta sum over plaquettes of (1 - Re Tr / 3)`.
///
/// A sweep is some over-relaxation passes, and then one Cabibbo-Marinari heat-bath pass, which also
/// reunitarises the links. The random numbers depend on the seed, the [`Stream`], the sweep number
/// and the link alone, so the chain is the same to the last bit on any threads and ranks. Only an instruction
/// set without fused multiply-add rounds differently, and so gives another chain.
#[derive(Clone, Debug)]
pub struct HeatBath {
    field: GaugeField,
    beta: f64,
    over_relaxations: usize,
    seed: Seed,
    stream: Stream,
    sweeps: u64,
}

#[derive(Clone, Copy)]
enum Update {
    OverRelax,
    Draw(Seed),
}

impl HeatBath {
    /// The chain from `start`, with `over_relaxations` passes in each sweep; 4 is usual.
    ///
    /// All extents must be even, and all links in SU(3) to 1e-5.
    pub fn new(
        start: GaugeField,
        beta: f64,
        over_relaxations: usize,
        seed: Seed,
    ) -> Result<Self, Error> {
        Error::check_non_negative("beta", beta)?;
        start.lattice().check_even_extents()?;
        start.check_su3()?;
        let stream = Stream::of(&start, beta);
        Ok(Self { field: start, beta, over_relaxations, seed, stream, sweeps: 0 })
    }

    /// The chain with its count of [`sweeps`](Self::sweeps) set. Given the field, the count and
    /// the [stream](Self::on_stream) that an earlier chain with the same settings reached, it continues as that one would have.
    #[must_use]
    pub fn resumed_at(self, sweeps: u64) -> Self {
        Self { sweeps, ..self }
    }

    /// The chain on another stream than that of its start.
    #[must_use]
    pub fn on_stream(self, stream: Stream) -> Self {
        Self { stream, ..self }
    }

    /// The key of its random numbers.
    pub fn stream(&self) -> Stream {
        self.stream
    }

    /// The current field.
    pub fn field(&self) -> &GaugeField {
        &self.field
    }

    /// The number of sweeps so far.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// Makes `sweeps` more sweeps.
    pub fn advance(&mut self, sweeps: u64) {
        for _ in 0..sweeps {
            for _ in 0..self.over_relaxations {
                self.pass(|_| Update::OverRelax);
            }
            let seed = self.stream.seed(self.seed).named("heat bath").child(self.sweeps);
            self.pass(|mu| Update::Draw(seed.child(mu as u64)));
            self.sweeps = self.sweeps.wrapping_add(1);
            tracing::trace!(sweeps = self.sweeps, "heat-bath sweep");
        }
    }

    /// Links of one axis and one parity share no plaquette, so they are updated together.
    fn pass(&mut self, update: impl Fn(Axis) -> Update) {
        for mu in Axis::ALL {
            for sites in [Sites::Even, Sites::Odd] {
                let updated = self.updated_links(mu, sites, update(mu));
                overwrite(self.field.links_mut(mu), &updated);
            }
        }
    }

    /// The new links along `mu` on `sites`. Lanes on other sites hold garbage.
    fn updated_links(&self, mu: Axis, sites: Sites, update: Update) -> Field<f64> {
        let (lattice, staples) = (self.field.lattice(), Staples::new(&self.field, mu, sites));
        Field::from_tiles(lattice, sites, 9, |tile, link| {
            let (isa, mut sum, mut loops) = (lattice.isa(), tile::ZERO, tile::ZERO);
            staples.sum(tile, &mut loops, &mut sum);
            link.copy_from_slice(self.field.links(mu).tile(tile));
            tile::mul_adjoint(isa, link, &sum, &mut loops, Store::Overwrite);
            match update {
                Update::Draw(seed) => self.draw(seed, sites, tile, link, &mut loops),
                Update::OverRelax => {
                    for subgroup in Subgroup::ALL {
                        // As far beyond the optimum as the link is before it: the same action.
                        let (best, _) = subgroup.optimum(isa, &loops);
                        subgroup.rotate(isa, &best, &best, [link, &mut loops]);
                    }
                }
            }
        })
    }

    /// Draws new links on the `sites` of `tile`. `loops` is the link times its staples' adjoint.
    fn draw(&self, seed: Seed, sites: Sites, tile: usize, link: &mut Tile, loops: &mut Tile) {
        let (lattice, isa) = (self.field.lattice(), self.field.lattice().isa());
        let mut streams: [_; LANES] = std::array::from_fn(|lane| {
            let site = lattice.site(tile, lane);
            sites.contains(site).then(|| seed.stream(index_of(site, lattice.dims()) as u64))
        });
        for subgroup in Subgroup::ALL {
            let (best, stiffness) = subgroup.optimum(isa, loops);
            let mut noise = best;
            for (lane, stream) in streams.iter_mut().enumerate() {
                let Some(stream) = stream else { continue };
                let [a, b] = subgroup::draw(self.beta / 3.0 * stiffness[lane], stream);
                noise[0].set(lane, a);
                noise[1].set(lane, b);
            }
            subgroup.rotate(isa, &noise, &best, [link, loops]);
        }
        tile::reunitarise(isa, link);
    }
}

/// Copies `part` into `links` on the sites where it lives.
fn overwrite(links: &mut Field<f64>, part: &Field<f64>) {
    let (lattice, sites) = (part.lattice(), part.sites());
    let tiles = lattice.tiles(sites);
    let tiles_mix_parities = tiles == lattice.tiles(Sites::All);
    links.for_each_tile(|tile, link| {
        if tiles_mix_parities {
            for lane in (0..LANES).filter(|&lane| sites.contains(lattice.site(tile, lane))) {
                link.iter_mut()
                    .zip(part.tile(tile))
                    .for_each(|(to, from)| to.set(lane, from.get(lane)));
            }
        } else if tiles.contains(&tile) {
            link.copy_from_slice(part.tile(tile));
        }
    });
}
