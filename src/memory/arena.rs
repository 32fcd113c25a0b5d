//! A gpu-allocator that gets Vulkan memory only when it is told that it may.
//!
//! Left alone, gpu-allocator takes a new block whenever its own are full, and maps all that it can. A kernel clears
//! each new block and evicts to make room, so the budget must be asked first. It is therefore given a device whose
//! `vkAllocateMemory` refuses outside [`Arena::grow`], and whose `vkMapMemory` may do nothing.
#![allow(unsafe_code)]

use crate::vulkan::{Features, Gpu};
use ash::vk;
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, Allocator, AllocatorCreateDesc};
use std::cell::Cell;
use std::ffi::c_void;

thread_local! {
    /// The driver's function, for as long as this thread may call it.
    static PERMIT: Cell<Option<vk::PFN_vkAllocateMemory>> = const { Cell::new(None) };
}

pub(super) struct Arena {
    allocator: Allocator,
    allocate_memory: vk::PFN_vkAllocateMemory,
}

impl Arena {
    /// Holds no memory yet. Unless it is `mapped`, the pointers of its allocations must not be used.
    pub fn new(gpu: &Gpu, block_bytes: u64, mapped: bool) -> Option<Self> {
        let device = &gpu.device;
        let mut v1_0 = ash::DeviceFnV1_0 { allocate_memory: allocate_if_permitted, ..device.fp_v1_0().clone() };
        if !mapped {
            (v1_0.map_memory, v1_0.unmap_memory) = (map_nothing, unmap_nothing);
        }
        let (v1_1, v1_2, v1_3) = (device.fp_v1_1().clone(), device.fp_v1_2().clone(), device.fp_v1_3().clone());
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: gpu.instance.raw.clone(),
            device: ash::Device::from_parts_1_3(device.handle(), v1_0, v1_1, v1_2, v1_3),
            physical_device: gpu.physical_device,
            debug_settings: Default::default(),
            buffer_device_address: gpu.features.contains(Features::BUFFER_DEVICE_ADDRESS),
            allocation_sizes: AllocationSizes::new(block_bytes, block_bytes),
        });
        Some(Self { allocator: allocator.ok()?, allocate_memory: device.fp_v1_0().allocate_memory })
    }

    /// Takes from the memory that it has.
    pub fn allocate(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Allocation> {
        self.allocator.allocate(desc).ok()
    }

    /// May get a block. A request that is dedicated, or larger than a block, gets memory of its own size.
    pub fn grow(&mut self, desc: &AllocationCreateDesc<'_>) -> Option<Allocation> {
        PERMIT.set(Some(self.allocate_memory));
        let outcome = self.allocator.allocate(desc);
        PERMIT.set(None);
        outcome.inspect_err(|error| log::debug!("could not allocate {} bytes: {error}", desc.requirements.size)).ok()
    }

    /// Memory of one allocation's own is freed with it. The last block stays until the arena is dropped.
    pub fn free(&mut self, allocation: Allocation) {
        if let Err(error) = self.allocator.free(allocation) {
            log::error!("could not free memory: {error}");
        }
    }
}

unsafe extern "system" fn allocate_if_permitted(
    device: vk::Device,
    info: *const vk::MemoryAllocateInfo<'_>,
    callbacks: *const vk::AllocationCallbacks<'_>,
    memory: *mut vk::DeviceMemory,
) -> vk::Result {
    let Some(allocate) = PERMIT.take() else { return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY };
    // SAFETY: the function is this device's, and the arguments are passed on as they came.
    unsafe { allocate(device, info, callbacks, memory) }
}

unsafe extern "system" fn map_nothing(
    _: vk::Device,
    _: vk::DeviceMemory,
    _: vk::DeviceSize,
    _: vk::DeviceSize,
    _: vk::MemoryMapFlags,
    pointer: *mut *mut c_void,
) -> vk::Result {
    // SAFETY: the caller passes a place for the pointer. gpu-allocator refuses null, and never follows it.
    unsafe { pointer.write(std::ptr::dangling_mut()) };
    vk::Result::SUCCESS
}

extern "system" fn unmap_nothing(_: vk::Device, _: vk::DeviceMemory) {}
