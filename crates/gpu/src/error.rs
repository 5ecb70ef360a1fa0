//! Why a card cannot do the work.

use equigrid_linear as linear;

/// Why a card cannot do the work. Each message names the cure.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("unknown device `{0}`: use cpu, cuda, cuda:N or emulated")]
    UnknownDevice(String),
    #[error(
        "no NVIDIA driver was found (libcuda): install it, ask the batch system for a node with a GPU, \
         or use the device cpu"
    )]
    NoDriver,
    #[error(
        "the NVIDIA driver is older than CUDA 12: update it to 525 or later, or use the device cpu"
    )]
    OldDriver,
    #[error(
        "there is no card {index}, as the NVIDIA driver shows {count}: check nvidia-smi and \
         CUDA_VISIBLE_DEVICES, or use the device cpu"
    )]
    NoCard { index: usize, count: usize },
    #[error(
        "{name} has compute capability {}.{}, and the kernels need 7.5: use a newer card, or the device cpu",
        capability.0, capability.1
    )]
    OldCard { name: String, capability: (u32, u32) },
    #[error(
        "NVRTC, which compiles the kernels, {0}: load a CUDA module, or `pip install nvidia-cuda-nvrtc`, \
         and put the folder with libnvrtc and libnvrtc-builtins in LD_LIBRARY_PATH"
    )]
    Nvrtc(String),
    #[error(
        "NVRTC {nvrtc} makes code that a driver for CUDA {driver} cannot load: update the driver, or put \
         NVRTC {driver} in its place in LD_LIBRARY_PATH"
    )]
    NewNvrtc { nvrtc: u32, driver: u32 },
    #[error("this build has no emulated GPU: build it with the feature emulated-gpu")]
    NotEmulated,
    #[error(
        "not enough memory on {name}: about {:.2} GB more are needed, and {:.2} GB are free; stop other \
         programs on it, or use a larger card or the device cpu",
        *needed as f64 / 1e9, *free as f64 / 1e9
    )]
    Memory { name: String, needed: u64, free: u64 },
    #[error(
        "a GPU solves a whole lattice, not one rank's part: run one process, or use the device cpu"
    )]
    Ranks,
    #[error("a model with layers does not run on a GPU: use the model fast, or the device cpu")]
    Layers,
    #[error(
        "a GPU needs a multiple of 12 components on each site, not {0}: change the number of vectors, or \
         use the device cpu"
    )]
    Width(usize),
    #[error("the model and the operator are on different devices: make both on the same one")]
    Elsewhere,
    #[error("a scratch vector on the GPU was read before it was written")]
    Unwritten,
    #[error("the GPU failed: {0}; `equigrid verify` checks a card, and the device cpu needs none")]
    Fault(String),
}

impl From<Error> for linear::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

impl From<Error> for equigrid_coarsening::Error {
    fn from(error: Error) -> Self {
        linear::Error::from(error).into()
    }
}
