//! A workload's textures as bare Vulkan images. Their memory is allocated, and faulted in, off the clock.

use super::workloads::Target;
use crate::Result;
use crate::raw::allocate;
use subres::ash::vk;
use subres::{Device, HeapType, ResourceKind};

pub struct Images<'a> {
    device: &'a Device,
    /// One allocation for all, and the room that each takes.
    memory: Option<(vk::DeviceMemory, u64)>,
    pub handles: Vec<vk::Image>,
    /// They have yet to leave `UNDEFINED`.
    pub fresh: bool,
}

/// How each texture is created, and how many there are.
pub fn describe(target: Target) -> Option<(vk::ImageCreateInfo<'static>, usize)> {
    let Target::Textures { side, count, compressed } = target else { return None };
    let (format, mips) =
        if compressed { (vk::Format::BC1_RGBA_UNORM_BLOCK, side.ilog2() + 1) } else { (vk::Format::R8G8B8A8_UNORM, 1) };
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(vk::Extent3D { width: side, height: side, depth: 1 })
        .mip_levels(mips)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST);
    Some((info, count))
}

impl<'a> Images<'a> {
    pub fn new(device: &'a Device) -> Self {
        Self { device, memory: None, handles: Vec::new(), fresh: false }
    }

    /// Makes those that are missing.
    pub fn create(&mut self, info: &vk::ImageCreateInfo<'_>, count: usize) -> Result<()> {
        let raw = self.device.vulkan().device;
        while self.handles.len() < count {
            // SAFETY: subres has made such an image, and each gets a part of the memory to itself.
            unsafe {
                let image = raw.create_image(info, None)?;
                if self.memory.is_none() {
                    let needs = raw.get_image_memory_requirements(image);
                    let room = needs.size.next_multiple_of(needs.alignment.max(256));
                    let needs = needs.size(room * count as u64);
                    self.memory = Some((
                        allocate(self.device, needs, HeapType::Default, ResourceKind::Texture, Default::default())?,
                        room,
                    ));
                }
                let (memory, room) = self.memory.unwrap_or_default();
                raw.bind_image_memory(image, memory, room * self.handles.len() as u64)?;
                self.handles.push(image);
            }
            self.fresh = true;
        }
        Ok(())
    }

    pub fn destroy(&mut self) {
        // SAFETY: every submission has been waited for.
        self.handles.drain(..).for_each(|image| unsafe { self.device.vulkan().device.destroy_image(image, None) });
    }
}

impl Drop for Images<'_> {
    fn drop(&mut self) {
        self.destroy();
        // SAFETY: its images are gone.
        unsafe { self.device.vulkan().device.free_memory(self.memory.unwrap_or_default().0, None) };
    }
}
