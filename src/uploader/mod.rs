//! The paths without the Direct3D objects, for a renderer that owns its images, command buffers and queues.

mod advice;
mod bare;
mod frames;
mod read;
mod runner;
mod shared;
mod target;
mod upload;
mod write;

pub use advice::Advice;
pub use read::Readback;
pub use shared::{Uploader, UploaderOptions};
pub use target::{MappedMemory, Target, TargetState};
pub use upload::{Upload, Uploaded};
