use equigrid_classical::Coarsen;
use equigrid_classical::coarsening::{Chirality, Error};
use equigrid_classical::lattice::{
    Blocks, Direction, Lattice, SiteLayout, Sites, Stencil, coordinates_of, index_of,
};
use equigrid_classical::linear::{self, Vector};
use num_complex::Complex32 as C32;

use super::Plain;
use super::operator::Matrices;
use super::vector::{Sheet, add_product};

pub(crate) struct Map {
    blocks: Blocks,
    /// On each fine site, one column for each coarse component.
    basis: Sheet,
    coarse: SiteLayout,
    originals: Option<Sheet>,
}

impl Map {
    fn block_of(&self, index: usize) -> usize {
        let site = coordinates_of(index, self.blocks.fine().dims());
        index_of(self.blocks.block_of(site), self.blocks.coarse().dims())
    }

    fn width(&self) -> usize {
        self.basis.width / self.coarse.width
    }

    /// Gram-Schmidt, twice over, within the block of these `sites`.
    fn orthonormalize(&mut self, sites: &[usize]) -> Result<(), Error> {
        let (width, stride) = (self.width(), self.basis.width);
        let mut done: Vec<Vec<C32>> = Vec::new();
        for k in 0..self.coarse.width {
            let places = sites
                .iter()
                .flat_map(|site| (0..width).map(move |i| site * stride + k * width + i));
            let mut column = Vec::from_iter(places.clone().map(|place| self.basis.values[place]));
            let before = column.norm();
            done.iter().chain(&done).for_each(|other| column.axpy(-other.dot(&column), other));
            if column.norm() <= 1e-3 * before {
                return Err(Error::Dependent);
            }
            column.scale(column.norm().recip().into());
            places.zip(&column).for_each(|(place, value)| self.basis.values[place] = *value);
            done.push(column);
        }
        Ok(())
    }
}

impl Coarsen for Plain {
    type Map = Map;
    type Galerkin = Matrices;

    fn orthonormalize(
        blocks: &Blocks,
        vectors: Sheet,
        layout: SiteLayout,
        chirality: Chirality,
    ) -> Result<Map, Error> {
        let (width, coarse) = (layout.width, chirality.coarse_layout(vectors.width / layout.width));
        let basis = Sheet::new(blocks.fine(), Sites::All, coarse.width * width, |index, _, out| {
            for (place, &value) in vectors.site(index).iter().enumerate() {
                let half = layout.chiral_run.map_or(0, |run| place % width / run % 2);
                out[chirality.component(place / width, half) * width + place % width] = value;
            }
        });
        let mut map = Map { blocks: blocks.clone(), basis, coarse, originals: None };
        let mut members = vec![Vec::new(); blocks.coarse().volume()];
        (0..blocks.fine().volume()).for_each(|index| members[map.block_of(index)].push(index));
        members.iter().try_for_each(|sites| map.orthonormalize(sites))?;
        Ok(Map { originals: Some(Self::restrict(&map, &vectors)?), ..map })
    }

    fn times(x: &Sheet, mut factors: Sheet) -> Sheet {
        factors.values.iter_mut().zip(&x.values).for_each(|(factor, x)| *factor *= x);
        factors
    }

    fn originals(map: &Map) -> Option<&Sheet> {
        map.originals.as_ref()
    }

    fn restrict(map: &Map, x: &Sheet) -> Result<Sheet, linear::Error> {
        let (width, size) = (map.width(), x.width / map.width() * map.coarse.width);
        let mut y = Sheet::new(map.blocks.coarse(), Sites::All, size, |_, _, _| ());
        for index in 0..x.lattice.volume() {
            let pairs = x.site(index).chunks(width).flat_map(|x| {
                map.basis.site(index).chunks(width).map(move |column| column.iter().zip(x))
            });
            for (sum, terms) in y.values[map.block_of(index) * size..].iter_mut().zip(pairs) {
                *sum += terms.map(|(entry, x)| entry.conj() * x).sum::<C32>();
            }
        }
        Ok(y)
    }

    fn prolong(map: &Map, y: &Sheet, sites: Sites) -> Result<Sheet, linear::Error> {
        let size = y.width / map.coarse.width * map.width();
        Ok(Sheet::new(map.blocks.fine(), sites, size, |index, _, out| {
            add_product(map.basis.site(index), map.width(), y.site(map.block_of(index)), out);
        }))
    }

    fn galerkin(map: &Map, fine: &dyn Stencil<Self>, _: &Lattice) -> Result<Matrices, Error> {
        let image = |step: Option<Direction>| {
            let mut image = map.basis.clone();
            let Some(step) = step else { return Self::restrict(map, &fine.applied(&map.basis)?) };
            fine.apply_hop(step, &map.basis, &mut image)?;
            let crossing =
                Sheet::new(&image.lattice, Sites::All, image.width, |index, site, out| {
                    if step.leaves(site, map.blocks.size()) {
                        out.copy_from_slice(image.site(index));
                    }
                });
            Self::restrict(map, &crossing)
        };
        Ok(Matrices::read(map.coarse, image)?)
    }
}
