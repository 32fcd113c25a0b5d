//! The public objects of Direct3D 12.

mod copies;
mod create;
mod device;
mod fence;
mod heap;
mod interop;
mod jobs;
mod list;
mod mapping;
mod options;
mod queue;
mod resource;
mod states;
mod support;
mod targets;
mod tracked;
mod upload;

pub use copies::{CopyLocation, TileCopy};
pub use create::{AllocationInfo, ResourceMemory};
pub use device::{Device, FormatSupport};
pub use fence::{Fence, FenceWatch, WaitFor};
pub use heap::Heap;
pub use interop::VulkanResource;
pub use list::{Barrier, CommandList};
pub use mapping::Mapping;
pub use options::DeviceOptions;
pub use queue::Queue;
pub use resource::Resource;
pub use support::FormatUses;
pub use upload::{UploadAlignment, UploadAllocator, get_required_intermediate_size};

/// Gives an object a `Debug` that shows one of its accessors.
macro_rules! debug_as {
    ($object:ident, $accessor:ident) => {
        impl std::fmt::Debug for $object {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($object)).field(&self.$accessor()).finish()
            }
        }
    };
}
pub(crate) use debug_as;

debug_as!(Device, adapter);
debug_as!(Resource, desc);
debug_as!(Heap, size);
debug_as!(Fence, completed_value);
debug_as!(FenceWatch, value);
debug_as!(Queue, queue_type);
debug_as!(CommandList, queue_type);
debug_as!(Mapping, as_ptr);
debug_as!(UploadAllocator, buffer);
