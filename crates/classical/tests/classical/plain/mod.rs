//! A second back end, on one rank: vectors are `Vec`s in the standard order of the sites, and operators
//! are nine dense matrices a site. It shares no kernel with the CPU's.

mod map;
mod operator;
mod vector;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use equigrid_classical::checked::Costs;
use equigrid_classical::lattice::{Field, Lattice, Sites, Space, Stencil};
use equigrid_classical::linear::Error;
use equigrid_classical::{Backend, Problem};
use operator::Matrices;
pub(crate) use vector::Sheet;

#[derive(Clone)]
pub(crate) struct Plain;

impl Space for Plain {
    type Real = f32;
    /// It counts the uploads.
    type Device = Arc<AtomicUsize>;
    type Vector = Sheet;

    fn upload(uploads: &Self::Device, field: Field<f32>) -> Sheet {
        uploads.fetch_add(1, Relaxed);
        let (lattice, sites, width) = (field.lattice().clone(), field.sites(), field.components());
        Sheet { lattice, sites, width, values: field.on(Sites::All).to_vec() }
    }

    fn download(sheet: Sheet) -> Field<f32> {
        Field::from_slice(&sheet.lattice, sheet.width, &sheet.values).unwrap().on(sheet.sites)
    }
}

impl Backend for Plain {
    const BATCH: usize = 3;

    fn operator(device: &Self::Device, problem: &Problem) -> Result<Arc<dyn Stencil<Self>>, Error> {
        let units = Self::download(Sheet::units(problem.lattice(), problem.layout().width));
        let (mut image, operator) = (units.clone(), problem.single());
        let read = |step| {
            match step {
                Some(step) => operator.apply_hop(step, &units, &mut image),
                None => operator.apply(&units, &mut image),
            }?;
            Ok(Self::upload(device, image.clone()))
        };
        Ok(Arc::new(Matrices::read(problem.layout(), read)?))
    }

    fn costs(lattice: &Lattice) -> Costs {
        Costs { batch: Self::BATCH, ..f32::costs(lattice) }
    }
}
