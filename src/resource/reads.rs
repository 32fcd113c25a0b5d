//! Why a read is staged where a write takes one copy.

use super::{Backing, StagingReason, Storage};
use crate::memory::MemoryTable;
use crate::vulkan::Quirks;
use ash::vk;

/// A few cache lines cost less to read uncached than a submission does.
const UNCACHED_READ_BYTES: u64 = 256;

/// Whether the CPU would read the storage from uncached memory, and staging would serve it better.
pub(super) fn reads_uncached(table: &MemoryTable, storage: &Storage) -> bool {
    if storage.maps_with_pointer() {
        // Its caller synchronises it, and counts on a read that waits for nothing.
        return false;
    }
    let is_cached = match (storage.memory(), &storage.backing) {
        (Some((memory, _)), _) => table.is_cached(memory.memory_type()),
        (_, Backing::Imported(Some(memory_type))) => table.is_cached(*memory_type),
        // The caller's image may be in any type that it allows. Planes may each have memory of their own.
        _ if storage.shape.layout.chroma_subsampling().is_some() => table.are_all_cached(u32::MAX),
        _ => table.are_all_cached(storage.object.requirements().0.memory_type_bits),
    };
    // Where nothing is cached, staging is not either. It still beats reading an image in the order of its tiles.
    !is_cached && (table.has_cached_type() || !storage.is_linear())
}

impl Storage {
    /// As [`Self::staging_reason`], for a read of so many bytes. An image is in `layout`.
    pub fn read_staging_reason(&self, bytes: u64, layout: vk::ImageLayout) -> Option<StagingReason> {
        if let Some(reason) = self.staging_reason() {
            return Some(reason);
        }
        if layout != vk::ImageLayout::GENERAL && self.needs_barrier_for_host_reads() {
            return Some(StagingReason::UnsupportedLayout);
        }
        let is_slow = self.reads_uncached && bytes > UNCACHED_READ_BYTES && !self.is_forced(self.fast_path());
        is_slow.then_some(StagingReason::UncachedMemory)
    }

    /// The CPU sees the GPU's writes to this image only after an image barrier to `GENERAL`.
    pub fn needs_barrier_for_host_reads(&self) -> bool {
        self.gpu().caps.quirks.contains(Quirks::HOST_READ_NEEDS_IMAGE_BARRIER)
            && self.image.is_some()
            && self.obstacle.is_none()
    }
}
