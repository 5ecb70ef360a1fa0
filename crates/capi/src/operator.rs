//! The operator handle.

use std::sync::Arc;

use equigrid::Dirac;
use equigrid::dirac::gamma::Basis;
use equigrid::gauge::GaugeField;
use equigrid::lattice::{self, Axis, Communicator, Coordinates, Lattice};

use crate::arguments::{agree, check_pointer, hand_out, numbers, read, required, take_back};
use crate::parameters::{EquigridParameters, Settings};
use crate::status::{EquigridStatus, Result, guard};
use crate::workers::Workers;

/// The Wilson-clover operator D on one gauge field.
#[derive(Clone)]
pub struct EquigridOperator {
    pub(crate) dirac: Dirac,
    pub(crate) basis: Basis,
    pub(crate) workers: Arc<Workers>,
}

impl EquigridOperator {
    /// `split` is this rank's checked split, and the arguments that follow are the caller's.
    pub(crate) unsafe fn new(
        ranks: Option<Arc<dyn Communicator>>,
        split: Result<Coordinates>,
        dims: *const usize,
        links: *const f64,
        length: usize,
        parameters: *const EquigridParameters,
    ) -> Result<Self> {
        // SAFETY: the crate's contract.
        let checked = split.and_then(|split| unsafe {
            let dims = read(dims.cast(), "dims")?;
            // Before the lattice, whose tables a mistaken size would make huge.
            let [x, y, z, t] = local_dims(dims, split)?;
            let meaning = "72 on each of this rank's sites";
            let links = numbers(links, "links", length, &[72, x, y, z, t], meaning)?;
            let settings = Settings::read(parameters)?;
            let workers = Workers::new(settings.threads.max(ranks.is_some().into()))?;
            Ok((dims, split, links, settings, workers))
        });
        let (dims, split, links, settings, workers) = agree(ranks.as_deref(), checked)?;
        let dirac = workers.run(|| {
            let lattice = match ranks {
                Some(ranks) => Lattice::distributed(dims, split, ranks)?,
                None => Lattice::new(dims)?,
            };
            Ok(Dirac::new(&GaugeField::from_slice(&lattice, links)?, settings.action)?)
        })?;
        Ok(Self { dirac, basis: settings.basis, workers: Arc::new(workers) })
    }

    /// `checked`, or a failure if it is one on any rank.
    pub(crate) fn agree<T>(&self, checked: Result<T>) -> Result<T> {
        agree(self.dirac.lattice().communicator().map(|ranks| &**ranks), checked)
    }
}

fn local_dims(dims: Coordinates, split: Coordinates) -> Result<Coordinates> {
    for axis in Axis::ALL {
        let (extent, parts) = (dims[axis], split[axis]);
        if extent == 0 {
            return Err(lattice::Error::ZeroExtent { axis }.into());
        }
        if !extent.is_multiple_of(parts) {
            return Err(lattice::Error::Split { axis, extent, parts }.into());
        }
    }
    Ok(Axis::ALL.map(|axis| dims[axis] / split[axis]))
}

/// Makes the operator on a lattice of four `dims` (x, y, z, t), from a copy of `links`, which holds
/// `length` = 72 * sites doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_new(
    dims: *const usize,
    links: *const f64,
    length: usize,
    parameters: *const EquigridParameters,
    out: *mut *mut EquigridOperator,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            EquigridOperator::new(None, usable.map(|()| [1; 4]), dims, links, length, parameters)
        })
    })
}

/// Changes the mass. Models keep theirs until `equigrid_model_update`.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_operator_set_mass(
    dirac: Option<&mut EquigridOperator>,
    mass: f64,
) -> EquigridStatus {
    guard(|| {
        let handle = required(dirac, "dirac")?;
        handle.dirac = handle.workers.run(|| Ok(handle.dirac.with_mass(mass)?))?;
        Ok(())
    })
}

/// The mean of Re Tr / 3 over all plaquettes. Compare it with yours to check the order of the links.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_plaquette(
    dirac: Option<&EquigridOperator>,
    out: *mut f64,
) -> EquigridStatus {
    guard(|| {
        let plaquette = required(dirac, "dirac")?.dirac.plaquette();
        check_pointer(out, "out")?;
        // SAFETY: checked above, and valid by the crate's contract.
        unsafe { out.write(plaquette) };
        Ok(())
    })
}

/// Frees an operator, or nothing for null. Its models stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_free(dirac: *mut EquigridOperator) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(dirac) });
}
