//! `VK_EXT_host_image_copy`.

use super::host_layouts::HostLayouts;
use super::{Features, Gpu, ImageSpec, LayoutChange, Quirks, is_initial_layout};
use crate::error::Result;
use crate::layout::{Blocks, Plan};
use ash::vk;

/// An image, and the layout that it is in.
pub(crate) type ImageIn = (vk::Image, vk::ImageLayout);

/// Whether an image can have host transfer usage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HostCopySupport {
    NotOnDevice,
    NotForImage,
    Faulty,
    SlowsTheGpu,
    Optimal,
}

impl ImageSpec {
    pub fn with_host_usage(&self) -> Self {
        let mut spec = self.clone();
        spec.usage |= vk::ImageUsageFlags::HOST_TRANSFER_EXT;
        spec
    }

    pub fn has_host_usage(&self) -> bool {
        self.usage.contains(vk::ImageUsageFlags::HOST_TRANSFER_EXT)
    }

    /// As [`Self::texel_pitches`], for a host copy. `None` means that the caller's data must be packed or converted.
    ///
    /// Blocks of several texels go only tightly packed, since a driver that takes their row length for a count of
    /// blocks, as RADV does, strays outside the caller's data.
    #[inline(always)]
    pub fn host_pitches(&self, plan: &Plan) -> Option<[u32; 2]> {
        let pitches = self.texel_pitches(plan.blocks.size, &plan.strides)?;
        let is_safe = pitches == [0, 0] || !self.shape.layout.is_compressed();
        (is_safe && self.depth_coding(&plan.subresource).is_none()).then_some(pitches)
    }

    /// A plain 2D image of about `bytes`, whose blocks are like this one's.
    pub fn plain_sample(&self, bytes: u64) -> Result<Self> {
        let layout = self.shape.layout;
        let block_bytes = layout.plane(0).1.next_power_of_two().min(16);
        let (format, [across, down]) = match block_bytes {
            _ if layout.is_compressed() => (self.format, layout.block()),
            1 => (vk::Format::R8_UINT, [1, 1]),
            2 => (vk::Format::R16_UINT, [1, 1]),
            4 => (vk::Format::R32_UINT, [1, 1]),
            8 => (vk::Format::R32G32_UINT, [1, 1]),
            _ => (vk::Format::R32G32B32A32_UINT, [1, 1]),
        };
        let [columns, rows, _] = Blocks::square_of((bytes / u64::from(block_bytes)) as u32).size;
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D { width: columns * across, height: rows * down, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST);
        Self::of_foreign(&info)
    }

    pub fn has_faulty_host_copy(&self, gpu: &Gpu) -> bool {
        gpu.caps.quirks.spoil_host_copy(self.format, self.shape.layout, self.tiling)
    }

    pub fn host_copy_support(&self, gpu: &Gpu) -> Result<HostCopySupport> {
        if !gpu.features.contains(Features::HOST_IMAGE_COPY) {
            return Ok(HostCopySupport::NotOnDevice);
        }
        if self.has_faulty_host_copy(gpu) {
            return Ok(HostCopySupport::Faulty);
        }
        if self.shape.desc.sample_count > 1 || self.flags.contains(vk::ImageCreateFlags::SPARSE_BINDING) {
            return Ok(HostCopySupport::NotForImage);
        }
        Ok(match self.with_host_usage().support(gpu)? {
            None => HostCopySupport::NotForImage,
            Some(support) if support.has_optimal_access => HostCopySupport::Optimal,
            Some(_) => HostCopySupport::SlowsTheGpu,
        })
    }
}

/// `region` with `data` in place of its buffer.
#[inline(always)]
pub(crate) fn host_region<'a>(region: &vk::BufferImageCopy, data: &'a [u8]) -> vk::MemoryToImageCopyEXT<'a> {
    vk::MemoryToImageCopyEXT::default()
        .host_pointer(data.as_ptr().cast())
        .memory_row_length(region.buffer_row_length)
        .memory_image_height(region.buffer_image_height)
        .image_subresource(region.image_subresource)
        .image_offset(region.image_offset)
        .image_extent(region.image_extent)
}

impl Gpu {
    pub fn host_layouts(&self) -> &HostLayouts {
        self.host_layouts.get_or_init(|| {
            if !self.features.contains(Features::HOST_IMAGE_COPY) {
                return HostLayouts::default();
            }
            // SAFETY: the feature is enabled on this adapter's device.
            unsafe { HostLayouts::query(&self.instance.raw, self.physical_device) }
        })
    }

    /// Whether the host can make a copy, and the change of layout that comes with it.
    #[inline(always)]
    pub fn host_can_follow(&self, LayoutChange { from, to, .. }: LayoutChange, writes: bool) -> bool {
        // Vulkan promises host copies in this layout.
        if from == vk::ImageLayout::GENERAL && to == from {
            return true;
        }
        // Only the GPU's own transition shows the CPU what the GPU wrote in another layout, where the CPU has a copy of
        // its own of the image.
        let enters_general = from != to && to == vk::ImageLayout::GENERAL && !is_initial_layout(from);
        let would_be_stale = enters_general && self.caps.quirks.contains(Quirks::HOST_READ_NEEDS_IMAGE_BARRIER);
        self.host_layouts().allow(from, to, writes) && !would_be_stale
    }

    /// Takes subresources from one layout to another, as far as [`HostLayouts`] allows.
    ///
    /// # Safety
    /// The image must have host transfer usage and memory, and nothing else may be using it.
    pub unsafe fn host_transition(
        &self,
        (image, layout): ImageIn,
        from: vk::ImageLayout,
        range: vk::ImageSubresourceRange,
    ) -> Result<()> {
        let info = vk::HostImageLayoutTransitionInfoEXT::default()
            .image(image)
            .old_layout(from)
            .new_layout(layout)
            .subresource_range(range);
        // SAFETY: the caller vouches for the image.
        let result = unsafe { (self.host_copy.transition_image_layout_ext)(self.device.handle(), 1, &info) };
        self.check("vkTransitionImageLayoutEXT", result.result())
    }

    /// # Safety
    /// The image must have host transfer usage and be in that layout. The regions must be valid and idle, and their
    /// data must span them.
    #[inline(always)]
    pub unsafe fn host_write(&self, (image, layout): ImageIn, regions: &[vk::MemoryToImageCopyEXT<'_>]) -> Result<()> {
        let info = vk::CopyMemoryToImageInfoEXT::default().dst_image(image).dst_image_layout(layout).regions(regions);
        // SAFETY: the caller vouches for the image, the regions and the data.
        let result = unsafe { (self.host_copy.copy_memory_to_image_ext)(self.device.handle(), &info) };
        self.check("vkCopyMemoryToImageEXT", result.result())
    }

    /// Copies `region` of the image, whose buffer offset is ignored, into `data`.
    ///
    /// # Safety
    /// As for `host_write`.
    pub unsafe fn host_read(
        &self,
        (image, layout): ImageIn,
        region: &vk::BufferImageCopy,
        data: &mut [u8],
    ) -> Result<()> {
        let regions = [vk::ImageToMemoryCopyEXT::default()
            .host_pointer(data.as_mut_ptr().cast())
            .memory_row_length(region.buffer_row_length)
            .memory_image_height(region.buffer_image_height)
            .image_subresource(region.image_subresource)
            .image_offset(region.image_offset)
            .image_extent(region.image_extent)];
        let info = vk::CopyImageToMemoryInfoEXT::default().src_image(image).src_image_layout(layout).regions(&regions);
        // SAFETY: the caller vouches for the image, the region and the data.
        let result = unsafe { (self.host_copy.copy_image_to_memory_ext)(self.device.handle(), &info) };
        self.check("vkCopyImageToMemoryEXT", result.result())
    }
}
