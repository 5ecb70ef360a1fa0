//! The container of models and checkpoints: named fields and text metadata, as safetensors.

mod header;
mod info;
mod read;
mod write;

pub use header::MODEL_FORMAT;
pub use info::TensorInfo;
pub use read::TensorFile;
pub use write::Tensors;
