//! Memory for placed and reserved resources.

use super::Device;
use crate::layout::{HeapFlags, HeapType};
use crate::resource::HeapMemory;
use crate::submit::Owner;
use std::sync::Arc;

/// Memory that placed resources and tiles share. They keep it alive.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// let desc = ResourceDesc::texture_2d(Format::BC1_UNORM, 256, 256);
/// let size = device.get_resource_allocation_info(&[desc])?.size;
/// let heap = device.create_heap(2 * size, HeapType::Default, HeapFlags::empty())?;
/// let first = device.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON)?;
/// let second = device.create_placed_resource(&heap, size, &desc, ResourceStates::COMMON)?;
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "ID3D12Heap")]
pub struct Heap {
    /// It spans the memory.
    pub(super) buffer: Arc<Owner>,
    pub(super) heap_type: HeapType,
    pub(super) flags: HeapFlags,
    pub(super) device: Device,
}

impl Heap {
    pub(super) fn memory(&self) -> &Arc<HeapMemory> {
        &self.buffer.placement().expect("a heap's buffer is placed in its memory").heap
    }

    /// The size in bytes, rounded up to 64 KiB.
    pub fn size(&self) -> u64 {
        self.memory().size
    }

    /// The type that it was created with.
    pub fn heap_type(&self) -> HeapType {
        self.heap_type
    }

    /// The flags that it was created with.
    pub fn flags(&self) -> HeapFlags {
        self.flags
    }

    /// Names the heap for debuggers, which see it as a buffer that spans its memory.
    #[doc(alias = "SetName")]
    pub fn set_name(&self, name: &str) {
        self.device.submitter().set_name(&self.buffer, name);
    }
}
