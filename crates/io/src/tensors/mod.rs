//! The container of models and checkpoints: named fields and text metadata, as safetensors.

mod header;
mod info;
mod read;
mod write;

pub use info::TensorInfo;
pub use read::TensorFile;
pub use write::Tensors;

/// The format name of model files.
pub const MODEL_FORMAT: &str = "equigrid-model";
