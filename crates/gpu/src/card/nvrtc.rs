//! The kernels, compiled by NVRTC for one kind of card.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::sync::{Arc, Mutex};

use cudarc::nvrtc::{result, sys};

use super::locked;
use crate::error::Error;

const HEADERS: &str =
    concat!(include_str!("../../kernels/machine.h"), include_str!("../../kernels/numbers.h"));

/// Each file is compiled alone, so that all are done in the time of the longest.
const FILES: [&str; 7] = [
    include_str!("../../kernels/algebra.cu"),
    include_str!("../../kernels/coarse.cu"),
    include_str!("../../kernels/gmres.cu"),
    include_str!("../../kernels/moves.cu"),
    include_str!("../../kernels/site_terms.cu"),
    include_str!("../../kernels/transfer.cu"),
    include_str!("../../kernels/wilson.cu"),
];

/// One file of kernels, compiled.
#[non_exhaustive]
pub struct Module {
    /// The names of its kernels.
    pub kernels: Vec<&'static str>,
    /// Their text for `ptxas`.
    pub ptx: String,
    /// Their machine code.
    pub cubin: Vec<u8>,
}

/// The major version of NVRTC. cudarc would panic where this fails.
pub(super) fn version() -> Result<u32, Error> {
    let (mut major, mut minor) = (0, 0);
    // SAFETY: this loads NVIDIA's library, and calls a function that every version has.
    unsafe {
        if !sys::is_culib_present() {
            return Err(Error::Nvrtc("was not found".into()));
        }
        sys::nvrtcVersion(&mut major, &mut minor);
    }
    if major < 12 {
        return Err(Error::Nvrtc(format!("has version {major}.{minor}, and 12 is needed")));
    }
    Ok(major as u32)
}

/// All kernels for cards of this `architecture`, such as 90 for an H100. It needs NVRTC, but no card.
/// A process does it once.
pub fn compile(architecture: u32) -> Result<Arc<[Module]>, Error> {
    static DONE: Mutex<BTreeMap<u32, Arc<[Module]>>> = Mutex::new(BTreeMap::new());
    version()?;
    let mut done = locked(&DONE);
    if let Some(modules) = done.get(&architecture) {
        return Ok(modules.clone());
    }
    let modules = std::thread::scope(|scope| {
        let threads = FILES.map(|file| scope.spawn(move || module(file, architecture)));
        let joined = threads.map(|thread| thread.join());
        let outcomes = joined.map(|own| own.unwrap_or_else(|why| std::panic::resume_unwind(why)));
        outcomes.into_iter().collect::<Result<_, _>>()
    })?;
    Ok(done.entry(architecture).or_insert(modules).clone())
}

type Size = unsafe fn(sys::nvrtcProgram, *mut usize) -> sys::nvrtcResult;
type Fill = unsafe fn(sys::nvrtcProgram, *mut c_char) -> sys::nvrtcResult;

struct Program(sys::nvrtcProgram);

fn module(file: &'static str, architecture: u32) -> Result<Module, Error> {
    let failed = |why: &dyn std::fmt::Display| Error::Nvrtc(format!("failed ({why})"));
    let source = CString::new([HEADERS, file].concat()).map_err(|error| failed(&error))?;
    let program = Program(result::create_program(&source, None).map_err(|error| failed(&error))?);
    let target = format!("--gpu-architecture=sm_{architecture}");
    let options = [&target, "--std=c++17", "--device-as-default-execution-space", "-w"];
    // SAFETY: the program is live.
    if let Err(error) = unsafe { result::compile_program(program.0, &options) } {
        let log = program.output(sys::nvrtcGetProgramLogSize, sys::nvrtcGetProgramLog);
        return Err(failed(&log.map_or(error.to_string(), |log| text(&log).trim().into())));
    }
    let names = file.lines().filter_map(|line| line.strip_prefix("KERNEL(")?.split(',').next());
    let output = |size, fill| program.output(size, fill).map_err(|error| failed(&error));
    Ok(Module {
        kernels: names.collect(),
        ptx: text(&output(sys::nvrtcGetPTXSize, sys::nvrtcGetPTX)?),
        cubin: output(sys::nvrtcGetCUBINSize, sys::nvrtcGetCUBIN)?,
    })
}

fn text(bytes: &[u8]) -> String {
    CStr::from_bytes_until_nul(bytes).unwrap_or_default().to_string_lossy().into()
}

impl Program {
    fn output(&self, size: Size, fill: Fill) -> Result<Vec<u8>, result::NvrtcError> {
        let mut length = 0;
        // SAFETY: the program is live, and `fill` writes as many bytes as `size` tells.
        unsafe {
            size(self.0, &mut length).result()?;
            let mut bytes = vec![0_u8; length];
            fill(self.0, bytes.as_mut_ptr().cast()).result()?;
            Ok(bytes)
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { result::destroy_program(self.0) }.ok();
    }
}
