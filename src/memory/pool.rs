//! The blocks of one memory type.
//!
//! gpu-allocator frees a block with its last allocation, and a new one is slow to get and to fault
//! in. So that last allocation is kept for a while as an anchor, and the block can fill again.

use super::slabs::{SizeClass, Slabs, Slot};
use crate::vulkan::{Features, Gpu};
use ash::vk;
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;
use std::time::{Duration, Instant};

const SMALL_BLOCK: u64 = 4 << 20;
const LARGE_BLOCK: u64 = 64 << 20;
/// Blocks double up to this, to stay far below the driver's limit on their number.
const LARGEST_BLOCK: u64 = 256 << 20;

/// A range of Vulkan memory.
#[derive(Default)]
pub(super) struct Grant {
    pub memory: vk::DeviceMemory,
    pub offset: u64,
    pub size: u64,
    /// Null if the memory is not visible. It never changes, and is atomic only so that threads can share it.
    pub pointer: AtomicPtr<u8>,
    source: Option<Source>,
}

enum Source {
    Slot(Slot),
    Own(Box<Allocation>),
}

impl Grant {
    pub fn borrowed(memory: vk::DeviceMemory, bytes: Range<u64>, first: NonNull<u8>) -> Self {
        Self {
            memory,
            offset: bytes.start,
            size: bytes.end - bytes.start,
            pointer: AtomicPtr::new(first.as_ptr()),
            source: None,
        }
    }

    fn within(allocation: &Allocation, offset: u64, size: u64) -> Self {
        let base = allocation.mapped_ptr().map(|base| base.as_ptr().cast::<u8>().wrapping_add(offset as usize));
        let pointer = AtomicPtr::new(base.unwrap_or_default());
        Self { memory: block_of(allocation), offset: allocation.offset() + offset, size, pointer, source: None }
    }
}

pub(super) struct Pool {
    blocks: Allocator,
    slabs: Slabs<Allocation>,
    /// The allocations in each block that has any, not counting an anchor.
    users: FxHashMap<vk::DeviceMemory, usize>,
    anchors: FxHashMap<vk::DeviceMemory, (Allocation, Instant)>,
    /// A larger anchor would leave too little of its block.
    largest_anchor: u64,
    last_emptied: Instant,
}

fn block_of(allocation: &Allocation) -> vk::DeviceMemory {
    // SAFETY: the handle is a key, or is bound, flushed and invalidated within the allocation.
    unsafe { allocation.memory() }
}

impl Pool {
    pub fn new(gpu: &Gpu, heap_size: u64, small_blocks: bool) -> Option<Self> {
        let share = (heap_size / 8 / SMALL_BLOCK).max(1) * SMALL_BLOCK;
        let largest = if small_blocks { SMALL_BLOCK } else { share.min(LARGEST_BLOCK) };
        let first = largest.min(LARGE_BLOCK);
        let blocks = Allocator::new(&AllocatorCreateDesc {
            instance: gpu.instance.raw.clone(),
            device: gpu.device.clone(),
            physical_device: gpu.physical_device,
            debug_settings: Default::default(),
            buffer_device_address: gpu.features.contains(Features::BUFFER_DEVICE_ADDRESS),
            allocation_sizes: AllocationSizes::new(first, first)
                .with_max_device_memblock_size(largest)
                .with_max_host_memblock_size(largest),
        });
        Some(Self {
            blocks: blocks.ok()?,
            slabs: Slabs::new(),
            users: FxHashMap::default(),
            anchors: FxHashMap::default(),
            largest_anchor: first / 8,
            last_emptied: Instant::now(),
        })
    }

    pub fn capacity(&self) -> u64 {
        self.blocks.capacity()
    }

    pub fn allocate(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Grant> {
        if let Some(grant) = self.allocate_slot(desc) {
            return Some(grant);
        }
        let allocation = self.allocate_range(desc)?;
        let grant = Grant::within(&allocation, 0, allocation.size());
        Some(Grant { source: Some(Source::Own(Box::new(allocation))), ..grant })
    }

    fn allocate_slot(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Grant> {
        let vk::MemoryRequirements { size, alignment, .. } = desc.requirements;
        let shares_a_block = desc.allocation_scheme == AllocationScheme::GpuAllocatorManaged;
        let class = SizeClass::of(size, alignment, desc.linear).filter(|_| shares_a_block)?;
        loop {
            if let Some((slot, slab)) = self.slabs.take(class) {
                return Some(Grant { source: Some(Source::Slot(slot)), ..Grant::within(slab, slot.offset, size) });
            }
            let requirements = desc.requirements.size(class.slab_bytes());
            let slab = self.allocate_range(&AllocationCreateDesc { requirements, ..*desc })?;
            self.slabs.add(class, slab);
        }
    }

    fn allocate_range(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Allocation> {
        let allocation =
            self.blocks.allocate(desc).inspect_err(|error| log::debug!("{:?}: {error}", desc.requirements)).ok()?;
        *self.users.entry(block_of(&allocation)).or_default() += 1;
        if let Some((anchor, _)) = self.anchors.remove(&block_of(&allocation)) {
            release(&mut self.blocks, anchor);
        }
        Some(allocation)
    }

    pub fn free(&mut self, grant: Grant) {
        let emptied = match grant.source {
            Some(Source::Slot(slot)) => self.slabs.free(slot),
            Some(Source::Own(allocation)) => Some(*allocation),
            None => None,
        };
        if let Some(allocation) = emptied {
            self.free_range(allocation);
        }
    }

    fn free_range(&mut self, allocation: Allocation) {
        let block = block_of(&allocation);
        if let Some(users @ 2..) = self.users.get_mut(&block) {
            *users -= 1;
            return release(&mut self.blocks, allocation);
        }
        self.users.remove(&block);
        self.last_emptied = Instant::now();
        if allocation.is_dedicated() || allocation.size() > self.largest_anchor {
            return release(&mut self.blocks, allocation);
        }
        self.anchors.insert(block, (allocation, self.last_emptied));
    }

    /// Frees the blocks that have been empty for `age`. Only dropping the pool frees its last one, so
    /// this says whether to keep it.
    pub fn trim(&mut self, age: Duration) -> bool {
        for (_, (anchor, _)) in self.anchors.extract_if(|_, (_, since)| since.elapsed() >= age) {
            release(&mut self.blocks, anchor);
        }
        !self.users.is_empty() || self.last_emptied.elapsed() < age
    }
}

fn release(blocks: &mut Allocator, allocation: Allocation) {
    if let Err(error) = blocks.free(allocation) {
        log::error!("could not free memory: {error}");
    }
}

impl Drop for Pool {
    /// gpu-allocator would report the anchors as leaks.
    fn drop(&mut self) {
        self.trim(Duration::ZERO);
    }
}
