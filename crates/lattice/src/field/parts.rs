//! Cutting fields up and putting them together: by parity, by component and by precision.

use std::borrow::Borrow;
use std::ops::Range;

use super::Field;
use crate::simd::{LANES, Lanes};
use crate::{Error, Real, Sites, for_lanes, linear};

impl<T: Real> Field<T> {
    /// The field on `sites`: what it has there, and zero where it has nothing.
    #[inline(never)]
    pub fn on(&self, sites: Sites) -> Self {
        let lattice = self.lattice();
        let masked = sites != Sites::All && !lattice.layout().parity_by_tile;
        Self::from_tiles(lattice, sites, self.components, |tile, out| {
            if !self.tiles.contains(&tile) {
                return out.fill(Lanes::ZERO);
            }
            out.copy_from_slice(self.tile(tile));
            if masked {
                let keep = Lanes::indicator(lattice.lanes_where(tile, |site| sites.contains(site)));
                for_lanes!(lattice.isa(), |at: T| for value in out.iter_mut() {
                    at.store(value, at.load(value) * at.load(&keep).re);
                });
            }
        })
    }

    /// The field on all sites that is `even` on the even ones and `odd` on the others.
    pub fn from_parities(even: &Self, odd: &Self) -> Result<Self, Error> {
        let lattice = even.lattice();
        even.check(lattice, Sites::Even, even.components)?;
        odd.check(lattice, Sites::Odd, even.components)?;
        Ok(Self::from_tiles(lattice, Sites::All, even.components, |tile, out| {
            let first = if even.tiles.contains(&tile) { even } else { odd };
            out.copy_from_slice(first.tile(tile));
            if !lattice.layout().parity_by_tile {
                let odd = odd.tile(tile);
                for_lanes!(lattice.isa(), |at: T| for i in 0..odd.len() {
                    at.add_to(&mut out[i], at.load(&odd[i]));
                });
            }
        }))
    }

    /// A copy of some components.
    ///
    /// # Panics
    ///
    /// If the field does not have them.
    #[inline(never)]
    pub fn slice(&self, components: Range<usize>) -> Self {
        Self::from_tiles(self.lattice(), self.sites, components.len(), |tile, out| {
            out.copy_from_slice(&self.tile(tile)[components.clone()]);
        })
    }

    /// Copies of successive runs of `width` components. A shorter rest is left out.
    pub fn split(&self, width: usize) -> Vec<Self> {
        let count = self.components.checked_div(width).unwrap_or(0);
        (0..count).map(|column| self.slice(column * width..(column + 1) * width)).collect()
    }

    /// The images under `map` of the columns of `width` components, side by side.
    pub fn map_columns(
        &self,
        width: usize,
        map: impl Fn(&Self) -> Result<Self, linear::Error>,
    ) -> Result<Self, linear::Error> {
        if self.columns(self.lattice(), self.sites, width)? == 1 {
            return map(self);
        }
        Ok(Self::stack(&self.split(width).iter().map(map).collect::<Result<Vec<_>, _>>()?)?)
    }

    /// The components of `fields` side by side, in precision `T`.
    pub fn stack<U: Real>(fields: &[impl Borrow<Field<U>>]) -> Result<Self, Error> {
        let fields: Vec<&Field<U>> = fields.iter().map(Borrow::borrow).collect();
        let Some(first) = fields.first() else {
            return Err(Error::Shape { expected: "a field".into(), found: "none".into() });
        };
        fields.iter().try_for_each(|f| f.check(first.lattice(), first.sites, f.components))?;
        let components = fields.iter().map(|field| field.components).sum();
        Ok(Self::from_tiles(first.lattice(), first.sites, components, |tile, mut out| {
            for field in &fields {
                let (part, rest) = out.split_at_mut(field.components);
                convert(field.tile(tile), part);
                out = rest;
            }
        }))
    }

    /// The inverse of [`stack`](Self::stack): overwrites `fields` with successive components.
    pub fn unstack_into<U: Real>(&self, fields: &mut [&mut Field<U>]) -> Result<(), Error> {
        self.check(self.lattice(), self.sites, fields.iter().map(|f| f.components).sum())?;
        let mut start = 0;
        for field in fields {
            field.check(self.lattice(), self.sites, field.components)?;
            field.for_each_tile(|tile, out| convert(&self.tile(tile)[start..], out));
            start += field.components;
        }
        Ok(())
    }

    /// The field in precision `U`.
    #[inline(never)]
    pub fn cast<U: Real>(&self) -> Field<U> {
        Field::from_tiles(self.lattice(), self.sites, self.components, |tile, out| {
            convert(self.tile(tile), out);
        })
    }
}

fn convert<T: Real, U: Real>(from: &[Lanes<T>], to: &mut [Lanes<U>]) {
    if size_of::<T>() == size_of::<U>() {
        return to.copy_from_slice(bytemuck::cast_slice(&from[..to.len()]));
    }
    for (from, to) in from.iter().zip(to) {
        for lane in 0..LANES {
            to.set(lane, U::narrow(T::widen(from.get(lane))));
        }
    }
}
