//! The operator handle.

use std::ffi::{CString, c_char};
use std::sync::Arc;

use equigrid::dirac::SPINOR;
use equigrid::dirac::gamma::Basis;
use equigrid::gauge::GaugeField;
use equigrid::lattice::{self, Axis, Communicator, Coordinates, Field, Lattice};
use equigrid::{Action, Device, Dirac};

use crate::arguments::{agree, check_pointer, hand_out, numbers, read, required, take_back, text};
use crate::parameters::{EquigridParameters, Settings};
use crate::status::{EquigridStatus, Result, c_string, guard};
use crate::words::Words;
use crate::workers::Workers;

/// What the length of one spinor is, in words.
pub(crate) const ONE_SPINOR: &str = "24 on each of this rank's sites";

/// Likewise of the links.
const LINKS: &str = "72 on each of this rank's sites";

/// The Wilson-clover operator D on one gauge field.
#[derive(Clone)]
pub struct EquigridOperator {
    pub(crate) dirac: Dirac,
    /// As the caller gave it. That of `dirac` is open if its links are.
    action: Action,
    notes: CString,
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
            let links = numbers(links, "links", length, &[72, x, y, z, t], LINKS)?;
            let settings = Settings::read(parameters)?;
            let workers = Workers::new(settings.threads, ranks.is_some())?;
            Ok((dims, split, links, settings, workers))
        });
        let (dims, split, links, settings, workers) = agree(ranks.as_deref(), checked)?;
        let dirac = workers.run(|| {
            Dirac::need(settings.action).check(dims, split, ranks.as_deref())?;
            let lattice = match ranks {
                Some(ranks) => Lattice::distributed(dims, split, ranks)?,
                None => Lattice::new(dims)?,
            };
            Ok(Dirac::new(&GaugeField::from_slice(&lattice, links)?, settings.action)?)
        })?;
        let (Settings { action, basis, .. }, notes) = (settings, c_string(&notes(&dirac)));
        Ok(Self { dirac, action, notes, basis, workers: Arc::new(workers) })
    }

    /// Becomes the operator of `action`, at the present mass, on the links that `gauge` gives.
    fn rebuild(
        &mut self,
        mut action: Action,
        gauge: impl FnOnce(&Dirac) -> Result<GaugeField> + Send,
    ) -> Result<()> {
        action.mass = self.dirac.action().mass;
        let old = &self.dirac;
        self.dirac =
            self.workers.run(|| Ok(Dirac::new(&gauge(old)?, action)?.on(old.device())?))?;
        (self.action, self.notes) = (action, c_string(&notes(&self.dirac)));
        Ok(())
    }

    /// The caller's one spinor `x`, still in the caller's basis. Collective.
    pub(crate) unsafe fn spinor(&self, x: *const f64, length: usize) -> Result<Field<f64>> {
        let lattice = self.dirac.lattice();
        // SAFETY: the crate's contract.
        let values = unsafe { numbers(x, "x", length, &[24, lattice.local_volume()], ONE_SPINOR) };
        let values = self.agree(values)?;
        self.workers.run(|| {
            let field = Field::from_slice(lattice, SPINOR, values)?;
            let complaint = || EquigridStatus::NonFinite.because("`x` holds NaN or infinity");
            if field.is_finite() { Ok(field) } else { Err(complaint()) }
        })
    }

    /// Whether `other` comes from this operator by no more than changes of the mass.
    pub(crate) fn shares_links_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(self.dirac.problem().links(), other.dirac.problem().links())
    }

    /// `checked`, or a failure if it is one on any rank.
    pub(crate) fn agree<T>(&self, checked: Result<T>) -> Result<T> {
        agree(self.dirac.lattice().communicator().map(|ranks| &**ranks), checked)
    }
}

/// One line for each note on the links.
pub(crate) fn notes(dirac: &Dirac) -> String {
    dirac.notes().iter().map(|note| format!("{note}\n")).collect()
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
/// `length` = 72 * sites doubles. Links that seem damaged or misread are refused: see `accept_links`.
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

/// Replaces the links by a copy of `links`, which holds `length` = 72 * sites doubles. The action
/// stays. Models and solvers keep their links until `equigrid_model_follow` or
/// `equigrid_solver_update`, and sources for good.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_set_links(
    dirac: Option<&mut EquigridOperator>,
    links: *const f64,
    length: usize,
) -> EquigridStatus {
    guard(|| {
        let handle = required(dirac, "dirac")?;
        let sites = handle.dirac.lattice().local_volume();
        // SAFETY: the crate's contract.
        let links = unsafe { numbers(links, "links", length, &[72, sites], LINKS) };
        let links = handle.agree(links)?;
        handle.rebuild(handle.action, |old| Ok(GaugeField::from_slice(old.lattice(), links)?))
    })
}

/// Changes the action, on the links that the operator was last given. `settings` holds words
/// `name=value` as for the program's flags, such as "mu=0.001 smear=stout:1:0.125". The names are those
/// that `equigrid solve --help` lists for the operator, but for the mass. What is not named stays.
///
/// Models and solvers keep their action until they are updated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_set_action(
    dirac: Option<&mut EquigridOperator>,
    settings: *const c_char,
) -> EquigridStatus {
    guard(|| {
        let handle = required(dirac, "dirac")?;
        // SAFETY: the crate's contract.
        let words = unsafe { Words::read(settings) };
        let action = handle.agree(words.and_then(|words| changed(handle.action, words)))?;
        handle.rebuild(action, |old| Ok(old.gauge()?))
    })
}

fn changed(mut action: Action, mut words: Words) -> Result<Action> {
    for parameter in Action::PARAMETERS {
        if let Some(value) = words.take::<String>(parameter.name)? {
            action = action.with(parameter.name, &value)?;
        }
    }
    action.refuse_walls("the C interface")?;
    words.finish().map(|()| action)
}

/// Chooses where models are set up and solves run: on the `device` "cpu", which is the default, or on
/// "cuda" or "cuda:N". All arrays stay in the host's memory, and `equigrid_apply` stays on the CPU. The
/// choice holds through changes of the mass, the action and the links.
///
/// Models and solvers keep their device until they are updated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_set_device(
    dirac: Option<&mut EquigridOperator>,
    device: *const c_char,
) -> EquigridStatus {
    guard(|| {
        let handle = required(dirac, "dirac")?;
        // SAFETY: the crate's contract.
        let name = unsafe { text(device, "device") };
        let device = handle.agree(name.and_then(|name| Ok(name.parse::<Device>()?)))?;
        handle.dirac = handle.workers.run(|| Ok(handle.dirac.on(device)?))?;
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

/// What is unusual about the links, or was accepted against doubt: one line for each note, or "". It is
/// valid until the operator is changed or freed.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_operator_notes(dirac: Option<&EquigridOperator>) -> *const c_char {
    dirac.map_or(c"", |dirac| &dirac.notes).as_ptr()
}

/// Frees an operator, or nothing for null. Its models stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_operator_free(dirac: *mut EquigridOperator) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(dirac) });
}
