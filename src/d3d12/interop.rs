//! The Vulkan handles that a renderer needs.

use super::{Device, Resource};
use crate::error::Result;
use crate::resource::Storage;
use crate::submit::TimelinePoint;
use crate::vulkan::{QueueType, VulkanDevice};
use ash::vk;

/// The Vulkan object behind a resource. The fields of the other kind are null or zero.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct VulkanResource {
    /// The buffer.
    pub buffer: vk::Buffer,
    /// The image.
    pub image: vk::Image,
    /// The image's format, which may stand in for one that the driver lacks.
    pub format: vk::Format,
    /// The swizzle with which a view reads the image as Direct3D would.
    pub components: vk::ComponentMapping,
    /// The layout in which the image rests. Return it there after use.
    pub layout: vk::ImageLayout,
    /// The image's usage.
    pub image_usage: vk::ImageUsageFlags,
    /// The image's creation flags.
    pub image_flags: vk::ImageCreateFlags,
    /// The image's size. A packed format such as YUY2 has one texel for each block.
    pub extent: vk::Extent3D,
    /// When the resource's clears, layout and writes so far are done.
    pub ready: TimelinePoint,
    /// The image's type. A 1D texture is a 2D image of one row where the driver has no 1D image of its format.
    pub image_type: vk::ImageType,
}

impl Device {
    /// The Vulkan objects behind the device.
    pub fn vulkan(&self) -> VulkanDevice<'_> {
        let gpu = self.gpu();
        VulkanDevice {
            entry: &gpu.instance.entry,
            instance: &gpu.instance.raw,
            physical_device: gpu.physical_device,
            device: &gpu.device,
        }
    }

    /// The Vulkan queue family on which queues of this type run.
    pub fn queue_family(&self, kind: QueueType) -> u32 {
        self.gpu().queues[self.gpu().queue_for(kind)].family
    }

    /// Lends the `VkQueue` for this type, locked. `use_queue` must not call this library, or drop its objects.
    pub fn with_queue<T>(&self, kind: QueueType, use_queue: impl FnOnce(vk::Queue) -> T) -> T {
        self.gpu().queues[self.gpu().queue_for(kind)].with(use_queue)
    }

    /// Submits the staged writes so far, and returns the point at which they are done.
    pub fn flush_uploads(&self) -> Result<TimelinePoint> {
        Ok(self.submitter().timelines.main_point(self.submitter().flush_main()?))
    }

    pub(crate) fn describe(&self, storage: &Storage, ready: u64) -> VulkanResource {
        let spec = storage.image.as_ref();
        VulkanResource {
            ready: self.submitter().timelines.main_point(ready),
            buffer: storage.buffer(),
            image: storage.image_handle(),
            format: spec.map(|spec| spec.format).unwrap_or_default(),
            components: spec.map(|spec| spec.components).unwrap_or_default(),
            layout: spec.map(|spec| spec.layout).unwrap_or_default(),
            image_usage: spec.map(|spec| spec.usage).unwrap_or_default(),
            image_flags: spec.map(|spec| spec.flags).unwrap_or_default(),
            image_type: spec.map(|spec| spec.image_type).unwrap_or_default(),
            extent: spec.map(|spec| spec.extent).unwrap_or_default(),
        }
    }
}

impl Resource {
    /// Settles the resource's clears and layout, and hands out its Vulkan object.
    ///
    /// From then on, either declare each use to [`CommandList::vulkan_commands`](super::CommandList::vulkan_commands),
    /// or synchronise it and keep the resource alive yourself. Before the CPU reads what undeclared
    /// commands wrote, they need a barrier to `HOST_READ`.
    pub fn vulkan(&self) -> Result<VulkanResource> {
        Ok(self.device.describe(self.storage(), self.device.core().settle(self.storage())?))
    }
}
