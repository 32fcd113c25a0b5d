//! The paths without the Direct3D objects, for a renderer that owns its images, command buffers and queues.
//!
//! A transfer takes the same route as a device's, into the same open batch. Only what becomes of that batch differs:
//! `record` writes it into the caller's command buffer, and `retire` says that it has finished. The library cannot see
//! the caller's own commands, so each transfer comes with a [`TargetState`].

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
