//! Moving a field between the ranks of a lattice and the fewer ones that hold a copy of it.

use equigrid_linear::C64;
use num_complex::Complex;

use super::Field;
use crate::{Axis, Coordinates, Error, Lattice, Message, Real, Sites, coordinates_of, index_of};

/// One part of the lattice on more ranks, on its way to or from the rank `peer`.
struct Parcel<T> {
    peer: usize,
    origin: Coordinates,
    outgoing: Vec<Complex<T>>,
    incoming: Vec<Complex<T>>,
}

impl<T: Real> Field<T> {
    /// The same values on `lattice`, which is this field's [`on_fewer_ranks`] or the other way
    /// round. The field must live on all sites. Collective.
    ///
    /// [`on_fewer_ranks`]: Lattice::on_fewer_ranks
    pub fn moved_to(self, lattice: &Lattice) -> Result<Self, Error> {
        let own = self.lattice();
        self.check(own, Sites::All, self.components)?;
        if own == lattice {
            return Ok(self);
        }
        let gathers = lattice.is_merged_from(own);
        let (many, few) = if gathers { (own, lattice) } else { (lattice, own) };
        let Some(communicator) = many.communicator().filter(|_| few.is_merged_from(many)) else {
            return Err(Error::Shape { expected: own.to_string(), found: lattice.to_string() });
        };

        let (size, mut moved) = (many.local_dims(), Self::zeros(lattice, self.components));
        let mut parcels = Vec::new();
        for (peer, origin) in routes(many, few) {
            let outgoing =
                if own.locate(origin).is_some() { self.pack(origin, size) } else { vec![] };
            if peer == many.rank() {
                moved.unpack(origin, size, &outgoing);
            } else {
                let len =
                    if outgoing.is_empty() { many.local_volume() * self.components } else { 0 };
                let incoming = vec![Complex::default(); len];
                parcels.push(Parcel { peer, origin, outgoing, incoming });
            }
        }
        let mut messages: Vec<_> = parcels.iter_mut().map(Parcel::message).collect();
        communicator.exchange(&mut messages, &mut || ());
        parcels.iter().for_each(|parcel| moved.unpack(parcel.origin, size, &parcel.incoming));
        Ok(moved)
    }

    fn pack(&self, origin: Coordinates, size: Coordinates) -> Vec<Complex<T>> {
        sites(origin, size).filter_map(|site| self.site(site)).flatten().map(T::narrow).collect()
    }

    fn unpack(&mut self, origin: Coordinates, size: Coordinates, values: &[Complex<T>]) {
        let values: Vec<C64> = values.iter().copied().map(T::widen).collect();
        for (site, values) in sites(origin, size).zip(values.chunks_exact(self.components.max(1))) {
            self.set_site(site, values);
        }
    }
}

impl<T: Real> Parcel<T> {
    fn message(&mut self) -> Message<'_> {
        let send = bytemuck::cast_slice(&self.outgoing);
        let receive = bytemuck::cast_slice_mut(&mut self.incoming);
        Message { tag: 0, to: self.peer, send, from: self.peer, receive }
    }
}

/// The parts of `many` that pass through this rank: the rank at the other end, and the first site.
fn routes(many: &Lattice, few: &Lattice) -> Vec<(usize, Coordinates)> {
    let size = many.local_dims();
    let rank_of = |site: Coordinates| index_of(Axis::ALL.map(|a| site[a] / size[a]), many.split());
    if many.is_idle() {
        return Vec::new();
    }
    if few.is_idle() {
        return vec![(rank_of(few.origin()), many.origin())];
    }
    let places = sites([0; 4], Axis::ALL.map(|axis| few.local_dims()[axis] / size[axis]));
    let origins = places.map(|place| Axis::ALL.map(|a| few.origin()[a] + place[a] * size[a]));
    origins.map(|origin| (rank_of(origin), origin)).collect()
}

/// The sites of a box, in the standard order.
fn sites(origin: Coordinates, size: Coordinates) -> impl Iterator<Item = Coordinates> {
    let offsets = (0..size.iter().product()).map(move |index| coordinates_of(index, size));
    offsets.map(move |offset| Axis::ALL.map(|axis| origin[axis] + offset[axis]))
}
