//! Memory that several resources share.

use super::tracker::Tracker;
use crate::error::{Error, Result, check_aligned};
use crate::layout::HeapType;
use crate::memory::Memory;
use crate::vulkan::HostMemory;
use ash::vk;

pub(crate) struct HeapMemory {
    pub(super) memory: Memory,
    /// What `memory` is borrowed from, if the heap is at the caller's address.
    pub host: Option<HostMemory>,
    /// In bytes, so that aliases meet.
    pub(super) tracker: Tracker,
    pub size: u64,
    pub heap_type: HeapType,
    /// Its memory type can hold colour images with host transfer usage.
    pub(super) takes_host_images: bool,
}

impl HeapMemory {
    pub(super) fn new(memory: Memory, size: u64, heap_type: HeapType) -> Self {
        Self { memory, host: None, tracker: Tracker::default(), size, heap_type, takes_host_images: false }
    }

    /// The bytes from `offset` up to the next multiple of `alignment` in Vulkan's memory.
    pub(super) fn gap_before(&self, offset: u64, alignment: u64) -> u64 {
        // `offset` is not checked yet, and its remainder cannot overflow.
        let (_, past) = self.memory.at(offset % alignment);
        past.next_multiple_of(alignment) - past
    }

    /// Checks that an object with `needs` may be bound at `offset`.
    pub(super) fn check_binding(&self, needs: &vk::MemoryRequirements, offset: u64) -> Result<()> {
        if needs.memory_type_bits & (1 << self.memory.memory_type()) == 0 {
            return Err(Error::MissingFeature { what: "this kind of resource in this heap's memory type" });
        }
        check_aligned("the offset in Vulkan's memory", self.memory.at(offset).1, needs.alignment)
    }
}
