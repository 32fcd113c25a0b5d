//! The caller's own memory as Vulkan memory, through `VK_EXT_external_memory_host`.

use super::{Features, Gpu};
use crate::error::{Error, Result, check_aligned, check_range};
use ash::{ext, vk};
use std::ptr::NonNull;
use std::sync::Arc;

pub(super) const HANDLE_TYPE: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;

/// Dropping it leaves the caller's bytes alone.
pub(crate) struct HostMemory {
    pub memory: vk::DeviceMemory,
    pub memory_type: u32,
    gpu: Arc<Gpu>,
}

impl HostMemory {
    /// Takes the first of `ranking` that can hold the bytes.
    ///
    /// # Safety
    /// The device must have the feature, and the bytes must stay readable and writable while the result lives.
    pub unsafe fn import(gpu: &Arc<Gpu>, address: NonNull<u8>, size: u64, ranking: &[u32]) -> Result<Self> {
        let mut limits = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
        let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut limits);
        // SAFETY: the extension is enabled.
        unsafe { gpu.instance.raw.get_physical_device_properties2(gpu.physical_device, &mut chain) };
        check_aligned("the heap's address", address.addr().get() as u64, limits.min_imported_host_pointer_alignment)?;
        check_aligned("the heap's size", size, limits.min_imported_host_pointer_alignment)?;
        check_range("the heap's size", size, 1, gpu.caps.max_allocation)?;

        let (pointer, mut types) = (address.as_ptr().cast(), vk::MemoryHostPointerPropertiesEXT::default());
        let query = ext::external_memory_host::Device::new(&gpu.instance.raw, &gpu.device)
            .fp()
            .get_memory_host_pointer_properties_ext;
        // SAFETY: the pointer is aligned, and the caller vouches for its bytes.
        let answer = unsafe { query(gpu.device.handle(), HANDLE_TYPE, pointer, &mut types) };
        gpu.check("vkGetMemoryHostPointerPropertiesEXT", answer.result())?;
        let Some(&memory_type) = ranking.iter().find(|&index| types.memory_type_bits & (1 << index) != 0) else {
            return Err(Error::MissingFeature { what: "a coherent memory type for this address" });
        };

        let mut import = vk::ImportMemoryHostPointerInfoEXT::default().handle_type(HANDLE_TYPE).host_pointer(pointer);
        let mut flags = vk::MemoryAllocateFlagsInfo::default();
        if gpu.features.contains(Features::BUFFER_DEVICE_ADDRESS) {
            flags.flags = vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        }
        let info = vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type);
        // SAFETY: as above, and the driver has named the type.
        let memory = unsafe { gpu.device.allocate_memory(&info.push_next(&mut import).push_next(&mut flags), None) };
        Ok(Self { memory: gpu.check("vkAllocateMemory", memory)?, memory_type, gpu: gpu.clone() })
    }
}

impl Drop for HostMemory {
    fn drop(&mut self) {
        // SAFETY: the buffers in it keep it alive, and a submission keeps those.
        unsafe { self.gpu.device.free_memory(self.memory, None) };
    }
}
