//! Allocation through gpu-allocator, one ranked memory type at a time.
//!
//! gpu-allocator's own choice of type differs from Direct3D's, so each type gets a pool of its own
//! and is the only one that the pool is offered. A request first tries the blocks that exist. Only then
//! is the budget asked for, which is slow, and a new block is cut to fit it.
#![allow(unsafe_code)]

use super::MemoryTable;
use super::pool::{Grant, Pool, SMALLEST_BLOCK};
use super::slabs::LARGEST_CLASS;
use crate::error::{Error, Result, check_range};
use crate::vulkan::{Gpu, Object, Quirks};
use ash::vk;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{AllocationCreateDesc, AllocationScheme};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

const FIRST_BLOCK: u64 = 64 << 20;
/// Blocks double up to this, to stay far below the driver's limit on their number.
const LARGEST_BLOCK: u64 = 256 << 20;
/// Every byte beyond the budget evicts another.
const LARGEST_BLOCK_BEYOND_BUDGET: u64 = 32 << 20;
/// Even an image's block counts, since some drivers map all of it for a host copy.
const LARGEST_BLOCK_IN_32_BITS: u64 = 16 << 20;

/// How much of one memory heap is in use, and how much may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "QueryVideoMemoryInfo")]
pub struct MemoryBudget {
    /// The bytes that this process should stay below. Without `VK_EXT_memory_budget`, the heap's size.
    pub budget: u64,
    /// The bytes that this process uses. Without `VK_EXT_memory_budget`, the same as `allocated`.
    pub usage: u64,
    /// The bytes of Vulkan memory that this device object holds.
    pub allocated: u64,
}

/// How far an allocation strays from its first choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fallback {
    /// Only the best type, within its budget. A failure is the cue to free what is idle.
    BestOnly,
    /// The best type once its heap's empty blocks are freed, and then the blocks that other types already have.
    ExistingBlocks,
    /// Every ranked type, within its budget.
    WithinBudget,
    /// Every ranked type within its budget, and then beyond it.
    Any,
}

pub(crate) struct Request<'a> {
    pub requirements: vk::MemoryRequirements,
    /// Memory types, best first.
    pub ranking: &'a [u32],
    /// The object that would rather have the memory to itself, if one would.
    pub dedicated: Option<Object>,
    pub linear: bool,
    /// It holds no buffer or linear image, so the CPU has no use for a pointer.
    pub opaque: bool,
    /// Keeps it out of the large blocks, one of which it could later hold on to all alone.
    pub small_blocks: bool,
    pub fallback: Fallback,
}

impl<'a> Request<'a> {
    /// For a buffer that shares a block of any size.
    pub fn new(requirements: vk::MemoryRequirements, ranking: &'a [u32], fallback: Fallback) -> Self {
        Self { requirements, ranking, dedicated: None, linear: true, opaque: false, small_blocks: false, fallback }
    }
}

/// How much new memory a pool may get.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Growth {
    None,
    WithinBudget,
    BeyondBudget,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct PoolKey {
    memory_type: u32,
    small_blocks: bool,
    mapped: bool,
}

type Pools = FxHashMap<PoolKey, Pool>;

pub(crate) struct Allocator {
    pools: Mutex<Pools>,
    pub table: MemoryTable,
    // Last, because the pools free their blocks when they are dropped.
    pub gpu: Arc<Gpu>,
}

/// One allocation, which is freed when it is dropped.
pub(crate) struct Memory {
    grant: Grant,
    key: PoolKey,
    pub coherent: bool,
    allocator: Arc<Allocator>,
}

impl Allocator {
    pub fn new(gpu: Arc<Gpu>, uma: Option<bool>) -> Result<Arc<Self>> {
        let memory = &gpu.caps.memory;
        let mut table = MemoryTable::new(
            gpu.caps.info.device_type,
            memory.memory_heaps_as_slice(),
            memory.memory_types_as_slice(),
        )?;
        table.override_uma(uma);
        Ok(Arc::new(Self { pools: Mutex::default(), table, gpu }))
    }

    pub fn allocate(self: &Arc<Self>, request: &Request<'_>) -> Result<Memory> {
        let vk::MemoryRequirements { size, memory_type_bits, .. } = request.requirements;
        let allowed = || request.ranking.iter().copied().filter(|index| memory_type_bits & (1 << index) != 0);
        let (passes, types): (&[Growth], _) = match request.fallback {
            Fallback::BestOnly => (&[Growth::WithinBudget], 1),
            Fallback::ExistingBlocks | Fallback::WithinBudget => (&[Growth::WithinBudget], usize::MAX),
            Fallback::Any => (&[Growth::WithinBudget, Growth::BeyondBudget], usize::MAX),
        };
        let mapped = !(request.opaque && self.gpu.caps.small_address_space);
        if let Some(best) = allowed().next().filter(|_| size <= self.gpu.caps.max_allocation) {
            let (mut pools, table) = (self.pools.lock(), &self.table);
            let only_existing = request.fallback == Fallback::ExistingBlocks;
            if only_existing {
                let beside = pools.iter_mut().filter(|(key, _)| table.heap_of(key.memory_type) == table.heap_of(best));
                beside.for_each(|(_, pool)| pool.trim(Duration::ZERO));
            }
            // Slow reads are too high a price for keeping what is idle.
            let is_fit = |&index: &u32| !only_existing || table.is_cached(index) || !table.is_cached(best);
            for &growth in passes {
                for memory_type in allowed().take(types).filter(is_fit) {
                    let key = PoolKey { memory_type, small_blocks: request.small_blocks, mapped };
                    let growth = if only_existing && memory_type != best { Growth::None } else { growth };
                    if let Some(grant) = self.allocate_from(&mut pools, key, request, growth) {
                        let coherent = table.is_coherent(memory_type);
                        return Ok(Memory { grant, key, coherent, allocator: self.clone() });
                    }
                }
            }
        }
        self.gpu.check_alive()?;
        Err(Error::OutOfMemory { size })
    }

    fn allocate_from(&self, pools: &mut Pools, key: PoolKey, request: &Request<'_>, growth: Growth) -> Option<Grant> {
        let count: usize = pools.values().map(Pool::memory_count).sum();
        let most = self.gpu.caps.limits.max_memory_allocation_count as usize;
        let heap = self.table.heap_of(key.memory_type);
        let allocated = self.allocated(pools, heap);
        let room = || match growth {
            Growth::None => 0,
            Growth::WithinBudget => self.room(heap, allocated),
            Growth::BeyondBudget => u64::MAX,
        };
        let pool = match pools.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Pool::new(&self.gpu, key.mapped)?),
        };
        let shared = self.describe(request, key.memory_type, None);
        // Half of the allocations that the driver allows are left for blocks, and for the caller.
        if request.dedicated.is_some() && count < most / 2 {
            let fits = request.requirements.size <= room();
            let dedicated = self.describe(request, key.memory_type, request.dedicated);
            let alone = if fits { pool.allocate_alone(&dedicated) } else { None };
            return alone.or_else(|| pool.allocate(&shared));
        }
        if let Some(grant) = pool.allocate(&shared) {
            return Some(grant);
        }
        let (size, room) = (shared.requirements.size, room());
        if count >= most || size > room {
            return None;
        }
        // A few small resources that come and go would else have a large block to themselves.
        let starts_small = pool.is_empty() && size <= LARGEST_CLASS;
        let block = if starts_small { SMALLEST_BLOCK } else { self.block_size(key, pool.large_block_count(), growth) };
        let block = block.min(1 << room.ilog2());
        if block >= size.max(SMALLEST_BLOCK)
            && let Some(grant) = pool.grow(&self.gpu, block, &shared)
        {
            return Some(grant);
        }
        // The request is too large to share, or the driver has less than the budget promised.
        if size > SMALLEST_BLOCK {
            pool.allocate_alone(&shared)
        } else if block > SMALLEST_BLOCK {
            pool.grow(&self.gpu, SMALLEST_BLOCK, &shared)
        } else {
            None
        }
    }

    fn describe(
        &self,
        request: &Request<'_>,
        memory_type: u32,
        dedicated: Option<Object>,
    ) -> AllocationCreateDesc<'static> {
        let mut requirements = request.requirements.memory_type_bits(1 << memory_type);
        let allocation_scheme = match dedicated {
            Some(Object::Buffer(buffer)) => AllocationScheme::DedicatedBuffer(buffer),
            Some(Object::Image(image)) => AllocationScheme::DedicatedImage(image),
            None => {
                // Flushes work in whole atoms, which must not reach a neighbour.
                let atom = self.gpu.caps.limits.non_coherent_atom_size;
                requirements.alignment = requirements.alignment.max(atom);
                requirements.size = requirements.size.next_multiple_of(atom);
                AllocationScheme::GpuAllocatorManaged
            }
        };
        let location = MemoryLocation::Unknown;
        AllocationCreateDesc { name: "", requirements, location, linear: request.linear, allocation_scheme }
    }

    /// The size of a pool's next block, given how many it has.
    fn block_size(&self, key: PoolKey, blocks: usize, growth: Growth) -> u64 {
        let share_of_heap = (self.table.heap_size(key.memory_type) / 8 / SMALLEST_BLOCK).max(1) * SMALLEST_BLOCK;
        let largest = if key.small_blocks {
            SMALLEST_BLOCK
        } else if self.gpu.caps.small_address_space {
            LARGEST_BLOCK_IN_32_BITS
        } else if growth == Growth::WithinBudget {
            LARGEST_BLOCK
        } else {
            LARGEST_BLOCK_BEYOND_BUDGET
        };
        (FIRST_BLOCK << blocks.min(2)).min(largest).min(share_of_heap)
    }

    /// What is left of a heap's budget.
    fn room(&self, heap: usize, allocated: u64) -> u64 {
        match self.gpu.memory_budget() {
            Some(now) => now.heap_budget[heap].saturating_sub(now.heap_usage[heap]),
            None => self.table.heaps()[heap].size.saturating_sub(allocated),
        }
    }

    fn allocated(&self, pools: &Pools, heap: usize) -> u64 {
        let in_heap = pools.iter().filter(|(key, _)| self.table.heap_of(key.memory_type) == heap);
        in_heap.map(|(_, pool)| pool.capacity).sum()
    }

    /// The caller's mapped memory, from a buffer's first byte to the memory's end. Dropping it frees nothing.
    pub fn borrow(
        self: &Arc<Self>,
        memory: vk::DeviceMemory,
        memory_type: u32,
        bytes: Range<u64>,
        first: NonNull<u8>,
    ) -> Result<Memory> {
        check_range("the memory type", memory_type.into(), 0, self.table.types().len() as u64 - 1)?;
        if !self.table.flags(memory_type).contains(vk::MemoryPropertyFlags::HOST_VISIBLE) {
            return Err(Error::InvalidValue {
                what: "memory type",
                value: memory_type.into(),
                rule: "it cannot be mapped",
            });
        }
        let key = PoolKey { memory_type, small_blocks: false, mapped: true };
        let coherent = self.table.is_coherent(memory_type);
        Ok(Memory { grant: Grant::borrowed(memory, bytes, first), key, coherent, allocator: self.clone() })
    }

    /// Whether `size` bytes would fit if nothing else were allocated.
    pub fn could_ever_hold(&self, size: u64) -> bool {
        size <= self.gpu.caps.max_allocation && self.table.heaps().iter().any(|heap| size <= heap.size)
    }

    /// Frees the blocks that have been empty for `age`.
    pub fn trim(&self, age: Duration) {
        self.pools.lock().values_mut().for_each(|pool| pool.trim(age));
    }

    pub fn budgets(&self) -> Vec<MemoryBudget> {
        let reported = self.gpu.memory_budget();
        let pools = self.pools.lock();
        let budget_of = |(heap, properties): (usize, &vk::MemoryHeap)| {
            let allocated = self.allocated(&pools, heap);
            let (budget, usage) =
                reported.map_or((properties.size, allocated), |now| (now.heap_budget[heap], now.heap_usage[heap]));
            MemoryBudget { budget, usage, allocated }
        };
        self.table.heaps().iter().enumerate().map(budget_of).collect()
    }
}

impl Memory {
    pub fn memory_type(&self) -> u32 {
        self.key.memory_type
    }

    /// The Vulkan memory, and the offset in it of this allocation's byte `offset`.
    pub fn at(&self, offset: u64) -> (vk::DeviceMemory, u64) {
        (self.grant.memory, self.grant.offset + offset)
    }

    pub fn size(&self) -> u64 {
        self.grant.size
    }

    /// Whether a host copy to a new image probably finds its pages faulted in.
    pub fn is_touched(&self) -> bool {
        self.grant.is_recycled && !self.allocator.gpu.caps.quirks.contains(Quirks::HOST_COPY_MAPS_EACH_IMAGE)
    }

    /// Notes that its owner has let go of it. If that leaves a block with no owner at all, it gives the block's size.
    pub fn abandon(&self) -> Option<u64> {
        self.allocator.pools.lock().get_mut(&self.key)?.abandon(&self.grant)
    }

    pub fn pointer(&self) -> Option<NonNull<u8>> {
        NonNull::new(self.grant.pointer.load(Ordering::Relaxed))
    }

    /// Makes the CPU's writes to non-coherent memory available to the GPU.
    pub fn flush(&self, range: Range<u64>) -> Result<()> {
        let gpu = &self.allocator.gpu;
        // SAFETY: visible memory stays mapped, and `atoms` gives an aligned range inside it.
        gpu.check("vkFlushMappedMemoryRanges", unsafe { gpu.device.flush_mapped_memory_ranges(&[self.atoms(range)]) })
    }

    /// Makes the GPU's writes to non-coherent memory visible to the CPU.
    pub fn invalidate(&self, range: Range<u64>) -> Result<()> {
        let gpu = &self.allocator.gpu;
        // SAFETY: as in `flush`.
        gpu.check("vkInvalidateMappedMemoryRanges", unsafe {
            gpu.device.invalidate_mapped_memory_ranges(&[self.atoms(range)])
        })
    }

    fn atoms(&self, range: Range<u64>) -> vk::MappedMemoryRange<'static> {
        let atom = self.allocator.gpu.caps.limits.non_coherent_atom_size;
        let Grant { memory, offset, size, .. } = self.grant;
        let start = (offset + range.start) / atom * atom;
        // A grant ends inside an atom only at the end of its memory, and Vulkan lets a range end there too.
        let end = (offset + range.end).next_multiple_of(atom).min(offset + size);
        vk::MappedMemoryRange::default().memory(memory).offset(start).size(end - start)
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(pool) = self.allocator.pools.lock().get_mut(&self.key) {
            pool.free(std::mem::take(&mut self.grant));
        }
    }
}
