//! The settings of an operator, in a struct that can grow.

use std::mem::offset_of;

use equigrid::Action;
use equigrid::dirac::gamma::Basis;
use equigrid::gauge::Boundary;
use equigrid::linear::C64;

use crate::arguments::{check_pointer, read};
use crate::status::{EquigridStatus, Result, guard};

/// The gamma basis of Grid and GPT.
pub const EQUIGRID_BASIS_GRID: u32 = 0;
/// The DeGrand-Rossi basis of QDP++ (Chroma), CPS and QUDA.
pub const EQUIGRID_BASIS_DEGRAND_ROSSI: u32 = 1;
/// The gamma basis of openQCD.
pub const EQUIGRID_BASIS_OPENQCD: u32 = 2;
/// The UKQCD basis, which QUDA uses inside.
pub const EQUIGRID_BASIS_UKQCD: u32 = 3;
/// The gamma basis of MILC, whose operator is `gamma_5 D gamma_5` for the `D` of Chroma.
pub const EQUIGRID_BASIS_MILC: u32 = 4;

/// More is taken for a mistake, such as a negative number.
const MOST_THREADS: u32 = 4096;

/// The settings of an operator. Fill it with `equigrid_parameters_init`, then change fields. Later
/// releases add fields at the end only, and tell by `size` which ones a program knows. Other actions
/// come from `equigrid_operator_set_action`.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct EquigridParameters {
    /// The size of this struct in the caller's header.
    pub size: usize,
    /// The bare mass, 1 / (2 kappa) - 4. It has no default, and starts as NaN.
    pub mass: f64,
    /// The clover coefficient. Default 1.
    pub csw: f64,
    /// The fermions' boundary phases (re, im) along x, y, z, t. Default 1, 1, 1, -1.
    pub boundary: [[f64; 2]; 4],
    /// The gamma basis of the caller's spinors. Default `EQUIGRID_BASIS_GRID`.
    pub basis: u32,
    /// The threads of the operator and its models. The default, 0, takes `RAYON_NUM_THREADS`, or the
    /// lesser of `OMP_NUM_THREADS` and `SLURM_CPUS_PER_TASK`. Without those it takes all available
    /// cores, or one thread on an MPI communicator.
    pub threads: u32,
    /// Unless it is 0, the default, links that seem damaged or misread are used all the same.
    /// `equigrid_operator_notes` then tells what is wrong with them.
    pub accept_links: u32,
}

fn check_size(size: usize) -> Result<()> {
    let known = size_of::<EquigridParameters>();
    if [known, offset_of!(EquigridParameters, accept_links)].contains(&size) {
        return Ok(());
    }
    Err(EquigridStatus::WrongSize.because(format!(
        "the parameters' size is {size}, not {known}: they were not filled by \
         equigrid_parameters_init, or the header is newer than the library"
    )))
}

fn defaults(size: usize) -> EquigridParameters {
    let Action { mass, csw, boundary, .. } = Action::new(f64::NAN);
    let (boundary, basis) =
        (boundary.phases().map(|phase| [phase.re, phase.im]), EQUIGRID_BASIS_GRID);
    EquigridParameters { size, mass, csw, boundary, basis, threads: 0, accept_links: 0 }
}

/// Fills `parameters` with the defaults. `size` is `sizeof(EquigridParameters)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_parameters_init(
    parameters: *mut EquigridParameters,
    size: usize,
) -> EquigridStatus {
    guard(|| {
        check_pointer(parameters, "parameters")?;
        check_size(size)?;
        // SAFETY: checked above, and valid for `size` bytes by the crate's contract.
        unsafe {
            parameters.cast::<u8>().copy_from(std::ptr::from_ref(&defaults(size)).cast(), size)
        };
        Ok(())
    })
}

/// Checked parameters.
pub(crate) struct Settings {
    pub(crate) action: Action,
    pub(crate) basis: Basis,
    pub(crate) threads: usize,
}

impl Settings {
    pub(crate) unsafe fn read(parameters: *const EquigridParameters) -> Result<Self> {
        // SAFETY: the struct of every release starts with its size, and is valid for that size.
        let EquigridParameters { mass, csw, boundary, basis, threads, accept_links, .. } = unsafe {
            let mut known = defaults(read(parameters.cast(), "parameters")?);
            check_size(known.size)?;
            (&raw mut known).cast::<u8>().copy_from(parameters.cast(), known.size);
            known
        };
        let invalid = |message| Err(EquigridStatus::InvalidArgument.because(message));
        let basis = match basis {
            EQUIGRID_BASIS_GRID => Basis::Grid,
            EQUIGRID_BASIS_DEGRAND_ROSSI => Basis::DeGrandRossi,
            EQUIGRID_BASIS_OPENQCD => Basis::OpenQcd,
            EQUIGRID_BASIS_UKQCD => Basis::Ukqcd,
            EQUIGRID_BASIS_MILC => Basis::Milc,
            _ => return invalid(format!("there is no gamma basis {basis}")),
        };
        if threads > MOST_THREADS {
            return invalid(format!("{threads} threads exceed the limit of {MOST_THREADS}"));
        }
        let boundary = Boundary::new(boundary.map(|[re, im]| C64::new(re, im)))?;
        let action = Action::new(mass).csw(csw).boundary(boundary).accept_links(accept_links != 0);
        Ok(Self { action, basis, threads: threads as usize })
    }
}
