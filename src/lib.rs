#![doc = include_str!("../README.md")]

// Each module imports only from those before it.
mod error;

mod layout;

mod vulkan;

mod memory;

mod resource;

mod staging;

mod record;

mod submit;

mod transfer;

mod uploader;

mod d3d12;

pub mod d3d11;

#[cfg(feature = "present")]
pub mod present;

#[cfg(feature = "ffi")]
mod ffi;

pub use ash;
pub use d3d12::*;
pub use error::{Error, Result};
pub use layout::*;
pub use memory::{Architecture, MemoryBudget, MemoryTable, ResourceKind};
pub use resource::{Access, Path, StagingReason};
pub use submit::TimelinePoint;
pub use transfer::{PassBreaks, PathStats, StagingRows, Stats};
pub use uploader::*;
pub use vulkan::{
    AdapterChoice, AdapterInfo, AdoptedDevice, AdoptedQueue, Extras, Features, Import, QueueLock, QueueType,
    ValidationHandler, VulkanDevice,
};
