//! The Vulkan memory of one type: blocks that allocations share, and memory that one has to itself.
//!
//! A new block is slow to get and to fault in, so an empty one is kept for a while.
#![allow(unsafe_code)]

use super::arena::Arena;
use super::slabs::{SizeClass, Slabs, Slot};
use crate::vulkan::Gpu;
use ash::vk;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::time::{Duration, Instant};

/// gpu-allocator has none smaller.
pub(super) const SMALLEST_BLOCK: u64 = 4 << 20;

/// A range of Vulkan memory.
#[derive(Default)]
pub(super) struct Grant {
    pub memory: vk::DeviceMemory,
    pub offset: u64,
    pub size: u64,
    /// Null if the memory is not mapped. It never changes, and is atomic only so that threads can share it.
    pub pointer: AtomicPtr<u8>,
    /// Its bytes have probably been granted before, and so the CPU may have touched them.
    pub is_recycled: bool,
    /// It counts among its block's owners.
    is_owned: AtomicBool,
    source: Option<Source>,
}

enum Source {
    Slot(Slot),
    Shared(Box<Allocation>),
    Alone(Box<Allocation>),
}

struct Block {
    arena: Arena,
    memory: vk::DeviceMemory,
    size: u64,
    used: u64,
    /// The grants that are neither freed nor abandoned.
    owners: usize,
    /// No grant has ever reached further.
    high_water: u64,
    emptied: Instant,
}

pub(super) struct Pool {
    blocks: Vec<Block>,
    slabs: Slabs<Allocation>,
    /// Serves the allocations that have their memory to themselves.
    loners: Arena,
    loner_count: usize,
    mapped: bool,
    /// The bytes of all its Vulkan memory.
    pub capacity: u64,
}

fn memory_of(allocation: &Allocation) -> vk::DeviceMemory {
    // SAFETY: the handle is a key, or is bound, flushed and invalidated within the allocation.
    unsafe { allocation.memory() }
}

impl Grant {
    pub fn borrowed(memory: vk::DeviceMemory, bytes: Range<u64>, first: NonNull<u8>) -> Self {
        let pointer = AtomicPtr::new(first.as_ptr());
        Self { memory, offset: bytes.start, size: bytes.end - bytes.start, pointer, ..Self::default() }
    }

    fn within(allocation: &Allocation, mapped: bool, offset: u64, size: u64) -> Self {
        let base = allocation.mapped_ptr().filter(|_| mapped);
        let pointer = base.map(|base| base.as_ptr().cast::<u8>().wrapping_add(offset as usize));
        let pointer = AtomicPtr::new(pointer.unwrap_or_default());
        Self { memory: memory_of(allocation), offset: allocation.offset() + offset, size, pointer, ..Self::default() }
    }

    fn of(allocation: Allocation, mapped: bool, source: fn(Box<Allocation>) -> Source) -> Self {
        let grant = Self::within(&allocation, mapped, 0, allocation.size());
        Self { source: Some(source(Box::new(allocation))), ..grant }
    }
}

impl Pool {
    pub fn new(gpu: &Gpu, mapped: bool) -> Option<Self> {
        let loners = Arena::new(gpu, SMALLEST_BLOCK, mapped)?;
        Some(Self { blocks: Vec::new(), slabs: Slabs::new(), loners, loner_count: 0, mapped, capacity: 0 })
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn large_block_count(&self) -> usize {
        self.blocks.iter().filter(|block| block.size > SMALLEST_BLOCK).count()
    }

    /// How many `VkDeviceMemory` objects it holds.
    pub fn memory_count(&self) -> usize {
        self.blocks.len() + self.loner_count
    }

    /// Takes from the blocks that it has.
    pub fn allocate(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Grant> {
        let grant = self.share(desc, Self::range_in_blocks)?;
        Some(self.count_in_block(grant))
    }

    /// Takes from a new block.
    pub fn grow(&mut self, gpu: &Gpu, size: u64, desc: &AllocationCreateDesc<'_>) -> Option<Grant> {
        let grant = self.share(desc, |pool, desc| {
            let mut arena = Arena::new(gpu, size, pool.mapped)?;
            let first = arena.grow(desc)?;
            let (memory, used) = (memory_of(&first), first.size());
            pool.blocks.push(Block { arena, memory, size, used, owners: 0, high_water: 0, emptied: Instant::now() });
            pool.capacity += size;
            Some(first)
        })?;
        Some(self.count_in_block(grant))
    }

    fn count_in_block(&mut self, mut grant: Grant) -> Grant {
        if let Some(block) = self.block_of(grant.memory) {
            let end = grant.offset + grant.size;
            grant.is_recycled = end <= block.high_water;
            grant.is_owned = true.into();
            block.high_water = block.high_water.max(end);
            block.owners += 1;
        }
        grant
    }

    fn block_of(&mut self, memory: vk::DeviceMemory) -> Option<&mut Block> {
        self.blocks.iter_mut().find(|block| block.memory == memory)
    }

    /// Gives the size of the grant's block, if this was its last owner.
    pub fn abandon(&mut self, grant: &Grant) -> Option<u64> {
        if !grant.is_owned.swap(false, Ordering::Relaxed) {
            return None;
        }
        let block = self.block_of(grant.memory)?;
        block.owners -= 1;
        (block.owners == 0).then_some(block.size)
    }

    /// Gets memory of the request's own size. It must be dedicated, or larger than the smallest block.
    pub fn allocate_alone(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Grant> {
        debug_assert!(
            desc.allocation_scheme != AllocationScheme::GpuAllocatorManaged || desc.requirements.size > SMALLEST_BLOCK
        );
        let allocation = self.loners.grow(desc)?;
        self.loner_count += 1;
        self.capacity += allocation.size();
        Some(Grant::of(allocation, self.mapped, Source::Alone))
    }

    /// Gives a slot if the request is small, and else a range. Slabs are ranges too.
    fn share(
        &mut self,
        desc: &AllocationCreateDesc<'_>,
        range: impl Fn(&mut Self, &AllocationCreateDesc<'_>) -> Option<Allocation>,
    ) -> Option<Grant> {
        let (vk::MemoryRequirements { size, alignment, .. }, mapped) = (desc.requirements, self.mapped);
        while let Some(class) = SizeClass::of(size, alignment, desc.linear) {
            if let Some((slot, slab)) = self.slabs.take(class) {
                let grant = Grant::within(slab, mapped, slot.offset, size);
                return Some(Grant { source: Some(Source::Slot(slot)), ..grant });
            }
            let requirements = desc.requirements.size(class.slab_bytes());
            let Some(slab) = range(self, &AllocationCreateDesc { requirements, ..*desc }) else { break };
            self.slabs.add(class, slab);
        }
        // Where no slab fits, the request alone still may.
        Some(Grant::of(range(self, desc)?, mapped, Source::Shared))
    }

    /// The oldest block is filled first, so that the others can empty.
    fn range_in_blocks(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Allocation> {
        self.blocks.iter_mut().filter(|block| block.used + desc.requirements.size <= block.size).find_map(|block| {
            let allocation = block.arena.allocate(desc)?;
            block.used += allocation.size();
            Some(allocation)
        })
    }

    pub fn free(&mut self, grant: Grant) {
        self.abandon(&grant);
        match grant.source {
            Some(Source::Slot(slot)) => self.slabs.free(slot).into_iter().for_each(|slab| self.free_range(slab)),
            Some(Source::Shared(allocation)) => self.free_range(*allocation),
            Some(Source::Alone(allocation)) => {
                self.loner_count -= 1;
                self.capacity -= allocation.size();
                self.loners.free(*allocation);
            }
            None => {}
        }
    }

    fn free_range(&mut self, allocation: Allocation) {
        let Some(block) = self.block_of(memory_of(&allocation)) else { return };
        block.used -= allocation.size();
        block.arena.free(allocation);
        if block.used == 0 {
            block.emptied = Instant::now();
        }
    }

    /// Frees the blocks that have been empty for `age`.
    pub fn trim(&mut self, age: Duration) {
        for block in self.blocks.extract_if(.., |block| block.used == 0 && block.emptied.elapsed() >= age) {
            self.capacity -= block.size;
        }
    }
}
