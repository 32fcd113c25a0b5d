//! Memory for placed and reserved resources.

use super::Device;
use crate::resource::Storage;
use crate::{HeapFlags, HeapType};
use std::sync::Arc;

/// Memory that placed resources and tiles share. They keep it alive.
#[derive(Clone)]
#[doc(alias = "ID3D12Heap")]
pub struct Heap {
    pub(super) storage: Arc<Storage>,
    pub(super) heap_type: HeapType,
    pub(super) flags: HeapFlags,
    pub(super) device: Device,
}

impl Heap {
    /// The size in bytes, rounded up to 64 KiB.
    pub fn size(&self) -> u64 {
        self.storage.shape.desc.width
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
        self.device.engine().set_name(&self.storage, name);
    }
}
