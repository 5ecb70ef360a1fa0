//! The model handle.

use std::ffi::{CString, c_char};

use equigrid::lattice::Seed;
use equigrid::{Multigrid, Note, Recipe, load_model, save_model};

use crate::EquigridOperator;
use crate::arguments::{hand_out, required, take_back, text};
use crate::status::{EquigridStatus, Result, c_string, guard};

/// A multigrid preconditioner, set up for one operator.
pub struct EquigridModel {
    pub(crate) multigrid: Multigrid,
    /// A copy, which shares the storage and the threads.
    pub(crate) operator: EquigridOperator,
    name: String,
    seed: u64,
    notes: CString,
}

impl EquigridModel {
    pub(crate) fn check_fits(&self, operator: &EquigridOperator) -> Result<()> {
        let (own, other) = (self.multigrid.lattice(), operator.dirac.lattice());
        if own == other {
            return Ok(());
        }
        let message = format!("the model's lattice is {own}, but the operator's is {other}");
        Err(EquigridStatus::WrongSize.because(message))
    }
}

fn lines(notes: &[Note]) -> CString {
    c_string(&notes.iter().map(|note| format!("{note}\n")).collect::<String>())
}

/// Sets up the model `name` for `dirac`. "fast" is the one to use; the others are "chiral",
/// "galerkin", "plain", "original", "smoother" and "none". One `seed` gives one model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_new(
    dirac: Option<&EquigridOperator>,
    name: *const c_char,
    seed: u64,
    out: *mut *mut EquigridModel,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    unsafe { equigrid_model_new_levels(dirac, name, 0, seed, out) }
}

/// As `equigrid_model_new`, with so many `levels`, the fine one included. Zero leaves that to the
/// model and the lattice. Only "fast" and "chiral" take more than two.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_new_levels(
    dirac: Option<&EquigridOperator>,
    name: *const c_char,
    levels: usize,
    seed: u64,
    out: *mut *mut EquigridModel,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let operator = required(dirac, "dirac")?.clone();
            let name = operator.agree(usable.and_then(|()| text(name, "name")))?;
            let name = &name.trim().to_lowercase();
            let (mut recipe, problem) = (Recipe::named(name)?, operator.dirac.problem());
            recipe.levels = if levels == 0 { recipe.levels } else { Some(levels) };
            let train = || Ok(Multigrid::train(&recipe, problem, Seed::new(seed))?);
            let multigrid = operator.workers.run(train)?;
            Ok(EquigridModel { multigrid, operator, name: name.into(), seed, notes: lines(&[]) })
        })
    })
}

/// Moves `model` to `dirac`, typically after a change of mass, at a fraction of the cost of a set-up.
/// The lattice must be the same. The model takes on that operator's gamma basis and threads.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_model_update(
    model: Option<&mut EquigridModel>,
    dirac: Option<&EquigridOperator>,
) -> EquigridStatus {
    guard(|| {
        let (model, operator) = (required(model, "model")?, required(dirac, "dirac")?);
        model.check_fits(operator)?;
        operator.workers.run(|| Ok(model.multigrid.update(operator.dirac.problem())?))?;
        model.operator = operator.clone();
        Ok(())
    })
}

/// Writes a model file atomically. See `equigrid_model_notes` afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_save(
    model: Option<&mut EquigridModel>,
    path: *const c_char,
) -> EquigridStatus {
    guard(|| {
        let EquigridModel { multigrid, operator, name, seed, notes } = required(model, "model")?;
        // SAFETY: the crate's contract.
        let path = operator.agree(unsafe { text(path, "path") })?;
        let save = || Ok(save_model(path, name, multigrid, &operator.dirac, *seed)?);
        *notes = lines(&operator.workers.run(save)?);
        Ok(())
    })
}

/// Reads a model file, and sets it up for `dirac`. See `equigrid_model_notes` afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_load(
    dirac: Option<&EquigridOperator>,
    path: *const c_char,
    out: *mut *mut EquigridModel,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let operator = required(dirac, "dirac")?.clone();
            let path = operator.agree(usable.and_then(|()| text(path, "path")))?;
            let loaded = operator.workers.run(|| Ok(load_model(path, &operator.dirac)?))?;
            let (name, seed, notes) = (loaded.name, loaded.seed, lines(&loaded.notes));
            Ok(EquigridModel { multigrid: loaded.model, operator, name, seed, notes })
        })
    })
}

/// What the user should be told about the model's last load or save, such as that it was trained at
/// another mass: one line for each note, or "". It is valid until the model is saved or freed.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_model_notes(model: Option<&EquigridModel>) -> *const c_char {
    model.map_or(c"", |model| &model.notes).as_ptr()
}

/// Frees a model, or nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_free(model: *mut EquigridModel) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(model) });
}
