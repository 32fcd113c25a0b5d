//! The thin layer over Vulkan: devices, queues, images and driver quirks.

mod adapter;
mod adopt;
mod depth_pass;
mod features;
mod formats;
mod gpu;
mod host_copy;
mod image;
mod instance;
mod object;
mod open;
mod pool;
mod queue;
mod quirks;
mod shader;

pub use adapter::{AdapterChoice, AdapterInfo};
pub use adopt::AdoptedDevice;
pub(crate) use depth_pass::{DepthPass, DepthPipeline};
pub use features::Features;
pub(crate) use formats::DepthCoding;
pub(crate) use gpu::Gpu;
pub(crate) use host_copy::{HostCopySupport, ImageIn};
pub(crate) use image::{ImageSpec, Residency};
pub(crate) use instance::Instance;
pub use instance::ValidationHandler;
pub(crate) use object::{Object, OwnedObject};
pub(crate) use pool::CommandPool;
pub use queue::{AdoptedQueue, QueueLock, QueueType};
pub(crate) use queue::{DeviceQueue, MAIN_QUEUE, MAX_QUEUES, Sharing};
pub(crate) use quirks::Quirks;
pub(crate) use shader::{BoundSet, OneBinding};
