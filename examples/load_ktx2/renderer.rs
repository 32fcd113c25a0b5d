//! What an engine has already: images, and a loop of frames. This one draws nothing, and waits for each frame.

use crate::Result;
use subres::ash::{self, vk};
use subres::{Device, QueueType, Uploader};

pub struct Renderer<'a> {
    device: &'a Device,
    pub uploader: Uploader,
    pool: vk::CommandPool,
    commands: vk::CommandBuffer,
    pub frame: u64,
}

impl<'a> Renderer<'a> {
    pub fn new(device: &'a Device, uploader: Uploader) -> Result<Self> {
        let raw = device.vulkan().device;
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.queue_family(QueueType::Direct));
        // SAFETY: the device has that family.
        unsafe {
            let pool = raw.create_command_pool(&info, None)?;
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            Ok(Self { device, uploader, pool, commands: raw.allocate_command_buffers(&info)?[0], frame: 0 })
        }
    }

    pub fn run_frame(&mut self) -> Result<()> {
        let (raw, buffers) = (self.device.vulkan().device, [self.commands]);
        self.frame += 1;
        // SAFETY: the last frame has finished, and this one has when it is retired.
        unsafe {
            raw.reset_command_pool(self.pool, Default::default())?;
            raw.begin_command_buffer(self.commands, &Default::default())?;
            self.uploader.record(self.commands, self.frame)?;
            raw.end_command_buffer(self.commands)?;
            self.device.with_queue(QueueType::Direct, |queue| {
                raw.queue_submit(queue, &[vk::SubmitInfo::default().command_buffers(&buffers)], vk::Fence::null())?;
                raw.queue_wait_idle(queue)
            })?;
            self.uploader.retire(self.frame);
        }
        Ok(())
    }
}

impl Drop for Renderer<'_> {
    fn drop(&mut self) {
        // SAFETY: every frame has finished.
        unsafe { self.device.vulkan().device.destroy_command_pool(self.pool, None) };
    }
}

/// Refuses an image that the driver cannot make.
pub fn check_support(device: &Device, info: &vk::ImageCreateInfo<'_>) -> Result<()> {
    let vk::ImageCreateInfo { format, image_type, tiling, flags, extent, array_layers, .. } = *info;
    let (vulkan, usage) = (device.vulkan(), info.usage | vk::ImageUsageFlags::TRANSFER_DST);
    if format > vk::Format::ASTC_12X12_SRGB_BLOCK || format < vk::Format::UNDEFINED {
        return Err(format!("{format:?} is no format of Vulkan 1.0").into());
    }
    // SAFETY: a query.
    let limits = unsafe {
        vulkan.instance.get_physical_device_image_format_properties(
            vulkan.physical_device,
            format,
            image_type,
            tiling,
            usage,
            flags,
        )
    };
    let fits = |limits: vk::ImageFormatProperties| {
        let most = limits.max_extent;
        let has_room = extent.width <= most.width && extent.height <= most.height && extent.depth <= most.depth;
        has_room && array_layers <= limits.max_array_layers && info.mip_levels <= limits.max_mip_levels
    };
    if !limits.is_ok_and(fits) {
        return Err(format!("this driver has no image of {format:?} in {extent:?}, with {array_layers} layers").into());
    }
    Ok(())
}

/// An image with memory of its own.
pub struct Image<'a> {
    raw: &'a ash::Device,
    pub handle: vk::Image,
    memory: vk::DeviceMemory,
}

impl<'a> Image<'a> {
    /// # Safety
    /// `info` must be valid and allow these memory types, and the GPU must be done with the image when it is dropped.
    pub unsafe fn new(device: &'a Device, info: &vk::ImageCreateInfo<'_>, memory_types: &[u32]) -> Result<Self> {
        let (raw, memory_type) =
            (device.vulkan().device, *memory_types.first().ok_or("no memory type suits the image")?);
        // SAFETY: the caller vouches for both.
        unsafe {
            let mut image = Self { raw, handle: raw.create_image(info, None)?, memory: vk::DeviceMemory::null() };
            let size = raw.get_image_memory_requirements(image.handle).size;
            let allocation = vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type);
            image.memory = raw.allocate_memory(&allocation, None)?;
            raw.bind_image_memory(image.handle, image.memory, 0)?;
            Ok(image)
        }
    }
}

impl Drop for Image<'_> {
    fn drop(&mut self) {
        // SAFETY: as promised at its creation.
        unsafe {
            self.raw.destroy_image(self.handle, None);
            self.raw.free_memory(self.memory, None);
        }
    }
}
