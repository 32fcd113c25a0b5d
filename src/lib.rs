//! Direct3D's uploads and readbacks on Vulkan.
//!
//! A transfer gives exactly Direct3D's bytes. It takes one memory copy where the driver has `VK_EXT_host_image_copy`
//! or the CPU can reach the memory, unless it is [cheaper](Pricing) to go through capped staging memory. [`Path`] names
//! these ways, and [`Stats`] counts them.
//!
//! | You write | Start at | It takes care of |
//! | --- | --- | --- |
//! | An engine or emulator that owns its images and command buffers | [`Uploader`] | The choice of path, staging and layouts. It never submits or waits |
//! | A Direct3D 12 layer, or code in that style | [`Device`] | Also heaps, resources, lists, queues and fences |
//! | A Direct3D 10 or 11 layer | [`d3d11::Context`] | Also hazards, renaming, and when your render pass must end |
//! | A tool that needs only Direct3D's layouts | [`get_copyable_footprints`] | It needs no GPU |
//!
//! ```
//! use subres::{Device, DeviceOptions, Format, HeapType, Pitch, ResourceDesc, ResourceStates};
//!
//! let device = Device::new(&DeviceOptions::default())?;
//! let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 256, 256);
//! let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
//! texture.write_to_subresource(0, None, &vec![0xFF; 256 * 256 * 4], Pitch::TIGHT)?;
//! println!("took the {} path", texture.path());
//! # Ok::<(), subres::Error>(())
//! ```
//!
//! # Rules for every call
//!
//! - A call that is refused gives an [`Error`] with the cause and the numbers, and changes nothing.
//! - Any thread may make a call, and objects may be dropped in any order, even while the GPU uses them.
//! - Searching these pages for a Direct3D name, such as `UpdateSubresource`, finds its counterpart.
//! - Messages go to the `log` crate. Vulkan's types are those of the [`ash`] that this crate exports.
//!
//! # Features
//!
//! `ffi` exports the C API of `subres.h`, `present` adds the module that shows a texture, and `cli` builds the
//! `subres` command. Set `default-features = false` for the library alone. The folder `docs/` of the package has the
//! manual, and `examples/` has whole programs.
#![deny(unsafe_code)]
#![allow(clippy::unnecessary_lazy_evaluations, reason = "an `Error` that is made and not used costs a call to drop")]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

// Each module imports only from those before it.
mod error;

mod layout;

mod vulkan;

mod memory;

mod resource;

mod staging;

mod record;

mod transfer;

mod uploader;

mod submit;

mod device;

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
pub use transfer::{PassBreaks, PathStats, Prices, Pricing, StagingRows, Stats};
pub use uploader::*;
pub use vulkan::{
    AdapterChoice, AdapterInfo, AdoptedDevice, AdoptedQueue, Extras, Features, Import, QueueLock, QueueType,
    ValidationHandler, VulkanDevice,
};
