//! The thin layer over Vulkan: devices, queues, images and commands.

mod adapter;
mod adopt;
mod commands;
mod depth_pass;
mod features;
mod formats;
mod gpu;
mod host_copy;
mod image;
mod instance;
mod lane;
mod object;
mod open;
mod pool;
mod shader;

pub use adapter::{AdapterChoice, AdapterInfo};
pub use adopt::{AdoptedDevice, AdoptedQueue, QueueLock};
pub(crate) use commands::{Command, record, record_barrier};
pub(crate) use depth_pass::{DepthPass, DepthPipeline};
pub use features::Features;
pub(crate) use formats::DepthCoding;
pub(crate) use gpu::Gpu;
#[cfg(feature = "present")]
pub(crate) use gpu::promoted_function;
pub(crate) use host_copy::HostCopySupport;
pub(crate) use image::{ImageSpec, Residency};
pub(crate) use instance::Instance;
pub use instance::ValidationHandler;
pub(crate) use lane::{LANES, Lane, MAIN_LANE, Points, SparseBinds};
pub use lane::{QueueType, TimelinePoint};
pub(crate) use object::{Object, OwnedObject};
pub(crate) use pool::CommandPool;
pub(crate) use shader::{BoundSet, OneBinding};
