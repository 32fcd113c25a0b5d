//! Devices and images that the caller made.

use super::adapter::Caps;
use super::format_layouts::layout_of;
use super::formats::{candidates, dxgi_twin};
use super::image::aspects_of;
use super::{Extras, Features, Gpu, HostCopySupport, ImageSpec, Instance, Residency, check_resting_layout};
use crate::error::{Error, Result, check_aligned, check_known, check_range};
use crate::layout::{Dimension, Format, Layout, ResourceDesc, Shape};
use ash::vk;

/// The Vulkan objects behind a device. Do not destroy those that the library made.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct VulkanDevice<'a> {
    /// The loader.
    pub entry: &'a ash::Entry,
    /// The instance.
    pub instance: &'a ash::Instance,
    /// The adapter.
    pub physical_device: vk::PhysicalDevice,
    /// The device.
    pub device: &'a ash::Device,
}

impl<'a> VulkanDevice<'a> {
    /// Names the objects of a device that the caller made.
    pub fn new(
        entry: &'a ash::Entry,
        instance: &'a ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: &'a ash::Device,
    ) -> Self {
        Self { entry, instance, physical_device, device }
    }
}

impl Gpu {
    /// A device with no queues, whose instance may be of Vulkan 1.1 whatever the driver offers.
    ///
    /// # Safety
    /// `features` must be enabled, and the handles must outlive the result.
    pub unsafe fn borrow(vulkan: &VulkanDevice<'_>, features: Features) -> Result<Self> {
        check_known("feature", features)?;
        let instance = Instance::adopt(vulkan.entry.clone(), vulkan.instance.clone());
        let mut caps = Caps::query(&instance, vulkan.physical_device, vk::API_VERSION_1_1)?;
        caps.has_wide_format_features |= features.contains(Features::HOST_IMAGE_COPY);
        if caps.info.api_version < vk::API_VERSION_1_1 {
            return Err(Error::MissingFeature { what: "Vulkan 1.1" });
        }
        Ok(Self::new(instance, vulkan.physical_device, caps, vulkan.device.clone(), features))
    }

    /// Whether an image like `info` can have host transfer usage.
    ///
    /// # Safety
    /// `info` must be valid for `vkCreateImage`.
    pub unsafe fn host_copy_support_of(&self, info: &vk::ImageCreateInfo<'_>) -> Result<HostCopySupport> {
        // SAFETY: the caller makes the same promise.
        let (spec, is_whole) = unsafe { spec_with_views(info) }?;
        // The driver is asked about optimal tiling and view formats, and might answer otherwise for anything else.
        let is_plain = is_whole && info.tiling == vk::ImageTiling::OPTIMAL;
        if !is_plain && self.features.contains(Features::HOST_IMAGE_COPY) {
            return Ok(HostCopySupport::NotForImage);
        }
        spec.host_copy_support(self)
    }

    /// The memory types that an image like `info` may be bound to.
    ///
    /// # Safety
    /// `info` must be valid for `vkCreateImage`.
    pub unsafe fn memory_types_of(&self, info: &vk::ImageCreateInfo<'_>) -> Result<u32> {
        // SAFETY: the caller makes the same promise.
        let ((spec, is_whole), ask) = unsafe { (spec_with_views(info)?, || self.memory_types_of_new_image(info)) };
        // Vulkan promises that the size of an image does not matter here.
        if is_whole { self.image_memory_types.get_or_ask((spec.kind(), info.samples), ask) } else { ask() }
    }

    /// # Safety
    /// `info` must be valid for `vkCreateImage`.
    unsafe fn memory_types_of_new_image(&self, info: &vk::ImageCreateInfo<'_>) -> Result<u32> {
        let mut plane = vk::ImagePlaneMemoryRequirementsInfo::default().plane_aspect(vk::ImageAspectFlags::PLANE_0);
        let mut answer = vk::MemoryRequirements2::default();
        // SAFETY: the caller vouches for `info`, and nothing else ever has the image.
        unsafe {
            let image = self.check("vkCreateImage", self.device.create_image(info, None))?;
            let mut question = vk::ImageMemoryRequirementsInfo2::default().image(image);
            if info.flags.contains(vk::ImageCreateFlags::DISJOINT) {
                question = question.push_next(&mut plane);
            }
            self.device.get_image_memory_requirements2(&question, &mut answer);
            self.device.destroy_image(image, None);
        }
        Ok(answer.memory_requirements.memory_type_bits)
    }
}

/// Also says whether that is all of `info`, whose chain may hold more than a list of view formats.
///
/// # Safety
/// `info` must be valid for `vkCreateImage`.
unsafe fn spec_with_views(info: &vk::ImageCreateInfo<'_>) -> Result<(ImageSpec, bool)> {
    let (mut spec, mut is_whole) = (ImageSpec::of_foreign(info)?, true);
    // SAFETY: the caller vouches for the chain, and so for the list in it.
    unsafe {
        for link in chain_of(info) {
            let Some(list) = link_as::<vk::ImageFormatListCreateInfo<'_>>(link) else {
                is_whole = false;
                continue;
            };
            spec.view_formats.extend((0..list.view_format_count as usize).map(|index| *list.p_view_formats.add(index)));
        }
    }
    Ok((spec, is_whole))
}

/// # Safety
/// The chain of `info` must be valid.
unsafe fn chain_of<'a>(info: &'a vk::ImageCreateInfo<'_>) -> impl Iterator<Item = *const vk::BaseInStructure<'a>> {
    let link = |next: *const vk::BaseInStructure<'a>| (!next.is_null()).then_some(next);
    // SAFETY: each link starts with its type and a pointer to the next.
    std::iter::successors(link(info.p_next.cast()), move |&this| link(unsafe { (*this).p_next }))
}

/// # Safety
/// `link` must come from [`chain_of`].
unsafe fn link_as<'a, T: vk::TaggedStructure>(link: *const vk::BaseInStructure<'a>) -> Option<&'a T> {
    // SAFETY: the tag says which struct it is.
    unsafe { ((*link).s_type == T::STRUCTURE_TYPE).then(|| &*link.cast()) }
}

/// The usage of an image's stencil, which may differ from that of its depth.
///
/// # Safety
/// `info` must be valid for `vkCreateImage`.
pub(crate) unsafe fn stencil_usage_of(info: &vk::ImageCreateInfo<'_>) -> vk::ImageUsageFlags {
    // SAFETY: the caller vouches for the chain.
    let separate = unsafe { chain_of(info).find_map(|link| link_as::<vk::ImageStencilUsageCreateInfo<'_>>(link)) };
    separate.map_or(info.usage, |separate| separate.stencil_usage)
}

impl ImageSpec {
    /// Describes an image in Vulkan's own terms, with none of Direct3D's rules.
    pub fn of_foreign(info: &vk::ImageCreateInfo<'_>) -> Result<Self> {
        let mut spec = Self::unnamed(info, Self::check_foreign(info)?);
        // Messages then name the Direct3D format with the same bytes.
        spec.shape.desc.format = dxgi_twin(info.format, spec.shape.layout);
        Ok(spec)
    }

    /// The first half of [`Self::of_foreign`], for a caller that cannot afford a call or a search.
    #[inline(always)]
    pub fn check_foreign(info: &vk::ImageCreateInfo<'_>) -> Result<Layout> {
        let Some(layout) = layout_of(info.format) else {
            let rule = "the layout of its bytes is not known";
            return Err(Error::InvalidValue { what: "VkFormat", value: info.format.as_raw() as u32 as u64, rule });
        };
        let (_, count) = dimension_of(info);
        check_range("the image's width", info.extent.width.into(), 1, MAX_SIDE)?;
        check_range("the image's height", info.extent.height.into(), 1, MAX_SIDE)?;
        check_range("the image's depth or layer count", count.into(), 1, u16::MAX.into())?;
        check_range("the mip count", info.mip_levels.into(), 1, u64::from(MAX_SIDE.ilog2()) + 1)?;
        if let Some([across, down]) = layout.chroma_subsampling() {
            check_aligned("the width of subsampled video", info.extent.width.into(), across.into())?;
            check_aligned("the height of subsampled video", info.extent.height.into(), down.into())?;
            check_range("the mip count of planar video", info.mip_levels.into(), 1, 1)?;
        }
        Ok(layout)
    }

    /// The second half, which leaves the Direct3D format unknown.
    #[inline(always)]
    pub fn unnamed(info: &vk::ImageCreateInfo<'_>, layout: Layout) -> Self {
        let (dimension, count) = dimension_of(info);
        let desc = ResourceDesc {
            dimension,
            depth_or_array_size: count as u16,
            mip_levels: info.mip_levels as u16,
            sample_count: info.samples.as_raw(),
            ..ResourceDesc::texture_2d(Format::UNKNOWN, info.extent.width, info.extent.height)
        };
        let shape = Shape { desc, layout, spare_mips: 0 };
        Self {
            shape,
            format: info.format,
            components: Default::default(),
            usage: info.usage,
            flags: info.flags,
            extent: info.extent,
            layout: vk::ImageLayout::GENERAL,
            image_type: info.image_type,
            tiling: info.tiling,
            is_addressable: false,
            view_formats: Vec::new(),
            aspects: aspects_of(&shape, info.format),
        }
    }

    /// Describes an image that stands for a Direct3D texture.
    pub fn of_import(
        gpu: &Gpu,
        shape: &Shape,
        format: vk::Format,
        usage: vk::ImageUsageFlags,
        layout: vk::ImageLayout,
    ) -> Result<Self> {
        check_resting_layout(layout)?;
        // Vulkan copies depth only between images of one format, so no other can stand in.
        let is_depth = matches!(shape.layout, Layout::Depth(_) | Layout::DepthStencil(_)) || shape.is_depth();
        let same_bytes = layout_of(format) == Some(shape.layout) && !is_depth;
        let own = candidates(shape).find(|(candidate, _)| *candidate == format);
        let Some(candidate) = own.or(same_bytes.then_some((format, Default::default()))) else {
            return Err(Error::InvalidDesc { desc: shape.desc, rule: "the image's VkFormat has other bytes" });
        };
        let spec = Self::new(shape, candidate, Residency::Committed, Extras::NONE);
        let mut spec = Self { usage, layout, flags: vk::ImageCreateFlags::empty(), ..spec };
        spec.check_aspects(0..shape.subresource_count(), layout)?;
        if is_depth && spec.image_type == vk::ImageType::TYPE_1D && !spec.is_supported(gpu)? {
            spec.image_type = vk::ImageType::TYPE_2D;
        }
        Ok(spec)
    }
}

/// With the depth or the number of layers.
#[inline(always)]
fn dimension_of(info: &vk::ImageCreateInfo<'_>) -> (Dimension, u32) {
    match info.image_type {
        vk::ImageType::TYPE_1D => (Dimension::Texture1D, info.array_layers),
        vk::ImageType::TYPE_2D => (Dimension::Texture2D, info.array_layers),
        _ => (Dimension::Texture3D, info.extent.depth),
    }
}

/// Beyond any driver, and small enough that sizes cannot overflow.
const MAX_SIDE: u64 = 1 << 20;
