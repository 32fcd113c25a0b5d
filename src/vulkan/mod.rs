//! The thin layer over Vulkan: devices, queues, images and driver quirks.
#![allow(unsafe_code)]

mod adapter;
mod adopt;
mod depth_pass;
mod extras;
mod features;
mod foreign;
mod format_layouts;
mod formats;
mod gpu;
mod host_copy;
mod host_layouts;
mod host_memory;
mod image;
mod image_support;
mod instance;
mod object;
mod open;
mod pool;
mod queue;
mod quirks;
mod rendering;
mod shader;

pub use adapter::{AdapterChoice, AdapterInfo};
pub use adopt::AdoptedDevice;
pub(crate) use depth_pass::{DepthPass, DepthPipeline};
pub use extras::{Extras, Import};
pub(crate) use extras::{check_resting_layout, is_initial_layout};
pub use features::Features;
pub use foreign::VulkanDevice;
pub(crate) use foreign::stencil_usage_of;
pub(crate) use formats::DepthCoding;
pub(crate) use gpu::Gpu;
pub(crate) use host_copy::{HostCopySupport, ImageIn};
pub(crate) use host_memory::HostMemory;
pub(crate) use image::{ImageSpec, Residency};
pub(crate) use instance::Instance;
pub use instance::ValidationHandler;
pub(crate) use object::{LinearRows, Object, OwnedObject};
pub(crate) use pool::CommandPool;
pub use queue::{AdoptedQueue, QueueLock, QueueType};
pub(crate) use queue::{DeviceQueue, MAIN_QUEUE, MAX_QUEUES, Sharing};
pub(crate) use quirks::Quirks;
pub(crate) use rendering::{Fill, can_render_to, format_features, unmapped_tiles_read_zero};
pub(crate) use shader::{BoundSet, OneBinding};
