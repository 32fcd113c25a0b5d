//! Memory that several resources share.

use super::tracker::Tracker;
use crate::error::{Error, Result, check_aligned};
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
    /// Its heap type lets the caller map the buffers in it.
    pub mappable: bool,
}

impl HeapMemory {
    /// Checks that an object with `needs` may be bound at `offset`.
    pub(super) fn check_binding(&self, needs: &vk::MemoryRequirements, offset: u64) -> Result<()> {
        if needs.memory_type_bits & (1 << self.memory.memory_type()) == 0 {
            return Err(Error::MissingFeature { what: "this kind of resource in this heap's memory type" });
        }
        check_aligned("the offset in Vulkan's memory", self.memory.at(offset).1, needs.alignment)
    }
}
