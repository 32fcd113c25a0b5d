//! Ranks memory types for a heap type.

use super::MemoryTable;
use crate::layout::{CpuPageProperty, HeapType, MemoryPool};
use ash::vk::MemoryPropertyFlags as Flags;

/// Buffers and textures rank memory differently: only a buffer gains from being CPU-visible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ResourceKind {
    /// A buffer.
    Buffer,
    /// A texture of any dimension.
    Texture,
}

/// A stable sort for a few entries. Each use of the standard one would add 9 KiB to a program.
fn sort_types<K: Ord>(types: &mut Vec<u32>, key: impl Fn(u32) -> K) {
    for index in std::mem::take(types) {
        types.insert(types.partition_point(|&other| key(other) <= key(index)), index);
    }
}

impl MemoryTable {
    /// The indices of the memory types that may back a heap type, best first.
    ///
    /// The list is empty if the GPU does not offer that heap type.
    pub fn rank(&self, heap: HeapType, kind: ResourceKind) -> Vec<u32> {
        if self.check_heap_type(heap).is_err() {
            return Vec::new();
        }
        let (page, pool) = self.page_and_pool(heap);
        let uma = self.architecture().uma;
        let wants_local = pool == MemoryPool::L1 || heap == HeapType::GpuUpload || (uma && !heap.is_cpu_visible());
        let required = match page {
            CpuPageProperty::NotAvailable => Flags::empty(),
            // Callers keep upload memory mapped and never flush it.
            _ if heap == HeapType::Upload || heap == HeapType::GpuUpload => Flags::HOST_VISIBLE | Flags::HOST_COHERENT,
            CpuPageProperty::WriteCombine => Flags::HOST_VISIBLE | Flags::HOST_COHERENT,
            CpuPageProperty::WriteBack => Flags::HOST_VISIBLE,
        };
        let mut types: Vec<u32> = self.usable_types().filter(|&index| self.flags(index).contains(required)).collect();

        let avoided = |index: u32| {
            let takes_video_memory = !uma && !wants_local && self.flags(index).contains(Flags::DEVICE_LOCAL);
            self.is_small_bar(index) || takes_video_memory
        };
        if !types.iter().all(|&index| avoided(index)) {
            types.retain(|&index| !avoided(index));
        }

        // Each entry is a flaw, the worst first. Ties keep the driver's order.
        sort_types(&mut types, |index| {
            let has = |flag| self.flags(index).contains(flag);
            let (visible, coherent, cached) =
                (has(Flags::HOST_VISIBLE), has(Flags::HOST_COHERENT), has(Flags::HOST_CACHED));
            let misplaced = has(Flags::DEVICE_LOCAL) != wants_local;
            match page {
                CpuPageProperty::NotAvailable if uma && kind == ResourceKind::Buffer => {
                    // Outside its own memory, the GPU would pay for snooping the cache.
                    [!visible, misplaced, !coherent, !cached && !misplaced]
                }
                CpuPageProperty::NotAvailable => [misplaced, visible, false, false],
                CpuPageProperty::WriteCombine => [misplaced, cached, false, false],
                CpuPageProperty::WriteBack if heap == HeapType::GpuUpload => [misplaced, !cached, false, false],
                CpuPageProperty::WriteBack => [!cached, !coherent, misplaced, false],
            }
        });
        types
    }

    /// As [`Self::rank`], for an image with host transfer usage. A cached type goes before its uncached twin, so
    /// that the CPU can read it.
    pub(crate) fn rank_for_host_copy(&self, heap: HeapType) -> Vec<u32> {
        let mut types = self.rank(heap, ResourceKind::Texture);
        if self.page_and_pool(heap).0 == CpuPageProperty::NotAvailable {
            let twins = |a, b| {
                self.heap_of(a) == self.heap_of(b)
                    && self.flags(a) | Flags::HOST_CACHED == self.flags(b) | Flags::HOST_CACHED
            };
            let ranked = types.clone();
            sort_types(&mut types, |index| {
                (ranked.iter().position(|&other| twins(other, index)), !self.is_cached(index))
            });
        }
        types
    }
}
