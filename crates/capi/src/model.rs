//! The model handle.

use std::ffi::{CString, c_char};

use equigrid::lattice::Seed;
use equigrid::{Followed, Multigrid, Note, Recipe, load_model, save_model};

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

/// What it took a model to follow the links. Its layout will not change.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct EquigridFollowReport {
    /// How far the links had moved, in molecular-dynamics time for `H = sum of Tr P^2 + S`. Unrelated
    /// links are 1.22 apart.
    pub distance: f64,
    /// The applications of the operator to each near-null vector in a refresh, and otherwise 0.
    pub sweeps: u32,
    /// 1 if the model was set up afresh, and otherwise 0.
    pub afresh: u32,
}

impl EquigridModel {
    fn follow(&mut self, operator: &EquigridOperator) -> Result<Followed> {
        self.check_fits(operator)?;
        let (problem, seed) = (operator.dirac.problem(), Seed::new(self.seed));
        let followed = operator.workers.run(|| Ok(self.multigrid.follow(problem, seed)?))?;
        self.operator = operator.clone();
        Ok(followed)
    }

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
/// "galerkin", "plain", "original", "smoother", "none" and "ensemble". The last is best trained by the
/// program, and its file loaded for any field. One `seed` gives one model.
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

/// Moves `model` to `dirac` after a change of the mass, the action or the links, at a fraction of the
/// cost of a set-up. The lattice must be the same. The model takes on that operator's gamma basis and
/// threads.
///
/// For "fast" and "ensemble" this is `equigrid_model_follow`. A model with trained layers is never trained here: it
/// keeps its weights and its near-null vectors, whatever the links.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_model_update(
    model: Option<&mut EquigridModel>,
    dirac: Option<&EquigridOperator>,
) -> EquigridStatus {
    guard(|| {
        let (model, operator) = (required(model, "model")?, required(dirac, "dirac")?);
        if !model.multigrid.has_layers() {
            return model.follow(operator).map(drop);
        }
        model.check_fits(operator)?;
        operator.workers.run(|| Ok(model.multigrid.update(operator.dirac.problem())?))?;
        model.operator = operator.clone();
        Ok(())
    })
}

/// Moves `model` to `dirac` on the next links of a chain, such as an HMC trajectory. It refreshes its
/// near-null vectors with as many sweeps as the step needs. After a jump, or if it has weights that were
/// trained for each site, it is set up afresh with its seed. `report` is optional. All else is as in
/// `equigrid_model_update`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_follow(
    model: Option<&mut EquigridModel>,
    dirac: Option<&EquigridOperator>,
    report: *mut EquigridFollowReport,
) -> EquigridStatus {
    guard(|| {
        let Followed { distance, sweeps, afresh, .. } =
            required(model, "model")?.follow(required(dirac, "dirac")?)?;
        if !report.is_null() {
            let done =
                EquigridFollowReport { distance, sweeps: sweeps as u32, afresh: afresh.into() };
            // SAFETY: not null, and valid by the crate's contract.
            unsafe { report.write_unaligned(done) };
        }
        Ok(())
    })
}

/// Writes a model file atomically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_model_save(
    model: Option<&mut EquigridModel>,
    path: *const c_char,
) -> EquigridStatus {
    guard(|| {
        let EquigridModel { multigrid, operator, name, seed, .. } = required(model, "model")?;
        // SAFETY: the crate's contract.
        let path = operator.agree(unsafe { text(path, "path") })?;
        let save = || Ok(save_model(path, name, multigrid, &operator.dirac, *seed)?);
        operator.workers.run(save)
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

/// What the user should be told about the model's file, such as that it was trained at
/// another mass: one line for each note, or "". It is valid until the model is freed.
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
