//! One time slice as a lattice of its own, so that smearing a source skips all the others.

use equigrid_lattice::{Axis, Coordinates, Field, Lattice, Sites};
use equigrid_linear::C64;

use crate::Error;

/// A lattice with the ranks of the whole, and one slice for each. On the ranks that hold `time`
/// this is that slice. What the others compute is dropped.
#[derive(Clone, Debug)]
pub(crate) struct Slab {
    whole: Lattice,
    thin: Lattice,
    time: usize,
}

impl Slab {
    pub(crate) fn new(whole: &Lattice, time: usize) -> Result<Self, Error> {
        let [x, y, z, _] = whole.dims();
        let thin = whole.resized([x, y, z, whole.split()[Axis::T]])?;
        Ok(Self { whole: whole.clone(), thin, time })
    }

    pub(crate) fn whole(&self) -> &Lattice {
        &self.whole
    }

    /// The field that `fill(site, values)` gives, for the sites of the whole lattice at this time.
    pub(crate) fn field(
        &self,
        components: usize,
        fill: impl Fn(Coordinates, &mut [C64]) + Sync,
    ) -> Field<f64> {
        Field::from_fn(&self.thin, components, |[x, y, z, _], out| fill([x, y, z, self.time], out))
    }

    /// This slice of a `field` of the whole lattice.
    pub(crate) fn cut(&self, field: &Field<f64>) -> Result<Field<f64>, Error> {
        field.check(&self.whole, Sites::All, field.components())?;
        Ok(self.field(field.components(), |site, out| {
            out.iter_mut().zip(field.site(site).into_iter().flatten()).for_each(|(o, v)| *o = v);
        }))
    }

    /// The field of the whole lattice that is `slice` at this time, and zero elsewhere.
    pub(crate) fn embed(&self, slice: &Field<f64>) -> Field<f64> {
        let (mut field, values) = (Field::zeros(&self.whole, slice.components()), slice.to_vec());
        for ([x, y, z, _], values) in self.thin.local_sites().zip(values.chunks(slice.components()))
        {
            field.set_site([x, y, z, self.time], values);
        }
        field
    }
}
