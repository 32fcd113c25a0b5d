//! A device's memory heaps and types, and the architecture that they imply.

use crate::error::{Error, Result, check_range};
use crate::layout::{CpuPageProperty, HeapType, MemoryPool};
use ash::vk;
use vk::MemoryPropertyFlags as Flags;

/// The window into video memory that PCI gives when the BAR is not resized.
const SMALL_BAR_BYTES: u64 = 256 << 20;

/// The memory heaps and types of a GPU. It answers questions with no device at hand.
#[derive(Clone, Debug)]
pub struct MemoryTable {
    heaps: Vec<vk::MemoryHeap>,
    types: Vec<vk::MemoryType>,
    uma: bool,
}

/// How a GPU's memory relates to the CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "D3D12_FEATURE_DATA_ARCHITECTURE")]
pub struct Architecture {
    /// The GPU and the CPU share one physical memory.
    pub uma: bool,
    /// On UMA, the CPU can cache the GPU's memory and stay coherent with it.
    pub cache_coherent_uma: bool,
    /// On a discrete GPU, the CPU can map more than 256 MiB of video memory.
    pub large_bar: bool,
}

impl MemoryTable {
    /// Takes what `vkGetPhysicalDeviceMemoryProperties` reports.
    ///
    /// The GPU counts as UMA if every heap is device-local or its type is integrated. Most AMD APUs
    /// need the second rule, since they report a carve-out as their only device-local heap.
    pub fn new(
        device_type: vk::PhysicalDeviceType,
        heaps: &[vk::MemoryHeap],
        types: &[vk::MemoryType],
    ) -> Result<Self> {
        check_range("the number of memory heaps", heaps.len() as u64, 1, vk::MAX_MEMORY_HEAPS as u64)?;
        check_range("the number of memory types", types.len() as u64, 1, vk::MAX_MEMORY_TYPES as u64)?;
        for memory_type in types {
            check_range("a memory type's heap", memory_type.heap_index.into(), 0, heaps.len() as u64 - 1)?;
        }
        let uma = device_type == vk::PhysicalDeviceType::INTEGRATED_GPU
            || heaps.iter().all(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
        Ok(Self { heaps: heaps.to_vec(), types: types.to_vec(), uma })
    }

    pub(crate) fn override_uma(&mut self, uma: Option<bool>) {
        self.uma = uma.unwrap_or(self.uma);
    }

    /// The memory heaps, by index.
    pub fn heaps(&self) -> &[vk::MemoryHeap] {
        &self.heaps
    }

    /// The memory types, by index.
    pub fn types(&self) -> &[vk::MemoryType] {
        &self.types
    }

    /// UMA, cache-coherent UMA and large BAR.
    pub fn architecture(&self) -> Architecture {
        let shared = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        let types_with = |flags| self.usable_types().filter(move |&index| self.flags(index).contains(flags));
        Architecture {
            uma: self.uma,
            cache_coherent_uma: self.uma && types_with(shared | Flags::HOST_CACHED).next().is_some(),
            large_bar: !self.uma && types_with(shared).any(|index| self.heap_size(index) > SMALL_BAR_BYTES),
        }
    }

    pub(crate) fn page_and_pool(&self, heap: HeapType) -> (CpuPageProperty, MemoryPool) {
        let gpu_pool = if self.uma { MemoryPool::L0 } else { MemoryPool::L1 };
        let cached = || self.architecture().cache_coherent_uma;
        let upload_page = || if cached() { CpuPageProperty::WriteBack } else { CpuPageProperty::WriteCombine };
        match heap {
            HeapType::Default => (CpuPageProperty::NotAvailable, gpu_pool),
            HeapType::Upload => (upload_page(), MemoryPool::L0),
            HeapType::Readback => (CpuPageProperty::WriteBack, MemoryPool::L0),
            HeapType::GpuUpload => (upload_page(), gpu_pool),
            HeapType::Custom { page, pool } => (page, pool),
        }
    }

    /// Refuses a heap type that this GPU does not offer.
    pub(crate) fn check_heap_type(&self, heap: HeapType) -> Result<()> {
        let invalid = |rule| Err(Error::InvalidValue { what: "memory pool", value: MemoryPool::L1 as u64, rule });
        match self.page_and_pool(heap) {
            (_, MemoryPool::L0) => Ok(()),
            _ if self.uma => invalid("a UMA device has no pool L1"),
            (CpuPageProperty::WriteBack, _) => invalid("pool L1 cannot be write-back"),
            (CpuPageProperty::WriteCombine, _) if !self.architecture().large_bar => {
                Err(Error::MissingFeature { what: "CPU-visible video memory, which needs UMA or a large BAR" })
            }
            _ => Ok(()),
        }
    }

    /// Leaves out protected, lazily allocated and vendor-specific types.
    pub(super) fn usable_types(&self) -> impl Iterator<Item = u32> {
        let plain = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
        (0..self.types.len() as u32).filter(move |&index| plain.contains(self.flags(index)))
    }

    pub(crate) fn flags(&self, index: u32) -> Flags {
        self.types[index as usize].property_flags
    }

    pub(crate) fn is_cached(&self, index: u32) -> bool {
        self.flags(index).contains(Flags::HOST_CACHED)
    }

    pub(crate) fn is_coherent(&self, index: u32) -> bool {
        self.flags(index).contains(Flags::HOST_COHERENT)
    }

    pub(crate) fn is_device_local(&self, index: u32) -> bool {
        self.flags(index).contains(Flags::DEVICE_LOCAL)
    }

    pub(crate) fn are_all_cached(&self, type_bits: u32) -> bool {
        self.usable_types().filter(|index| type_bits & (1 << index) != 0).all(|index| self.is_cached(index))
    }

    pub(crate) fn has_cached_type(&self) -> bool {
        self.usable_types().any(|index| self.is_cached(index))
    }

    pub(super) fn heap_of(&self, index: u32) -> usize {
        self.types[index as usize].heap_index as usize
    }

    pub(super) fn heap_size(&self, index: u32) -> u64 {
        self.heaps[self.heap_of(index)].size
    }

    /// Whether the type is a small mappable window beside the GPU's main memory.
    pub(super) fn is_small_bar(&self, index: u32) -> bool {
        let beside =
            |other| self.flags(other).contains(Flags::DEVICE_LOCAL) && self.heap_of(other) != self.heap_of(index);
        self.flags(index).contains(Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE)
            && self.heap_size(index) <= SMALL_BAR_BYTES
            && self.usable_types().any(beside)
    }
}
