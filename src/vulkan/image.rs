//! Turns a texture's description into a Vulkan image's, and its blocks into copy regions.

use super::format_layouts::layout_of;
use super::formats::{Candidate, candidates, view_formats};
use super::image_support::{Kind, Support};
use super::{DepthCoding, Extras, Features, Gpu};
use crate::error::{Error, Result};
use crate::layout::{Blocks, Dimension, Layout, ResourceFlags, Shape, Strides, Subresource};
use ash::vk;
use vk::{ImageAspectFlags as Aspect, ImageCreateFlags as Create, ImageUsageFlags as Usage};

/// How a resource gets its memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Residency {
    Committed,
    Placed,
    Reserved,
    /// A buffer that is placed in the caller's own memory.
    InHostMemory,
    /// A committed buffer of the library's own, which is only ever copied.
    Internal,
}

/// Everything that `vkCreateImage` needs.
#[derive(Clone, Debug)]
pub(crate) struct ImageSpec {
    pub shape: Shape,
    pub format: vk::Format,
    pub components: vk::ComponentMapping,
    pub usage: Usage,
    pub flags: Create,
    pub extent: vk::Extent3D,
    /// The layout in which the image rests between uses.
    pub layout: vk::ImageLayout,
    pub image_type: vk::ImageType,
    pub tiling: vk::ImageTiling,
    /// It is linear so that the CPU can reach its rows. An image that is linear only for want of another tiling is not.
    pub is_addressable: bool,
    pub(super) view_formats: Vec<vk::Format>,
    /// The aspect of each plane.
    pub(super) aspects: &'static [Aspect],
}

impl ImageSpec {
    /// The best image that the driver can make for `shape`, without host transfer usage. Where it lacks the very one,
    /// a 2D image of one row may stand in for a line, and a linear image for an optimal one.
    pub fn choose(gpu: &Gpu, shape: &Shape, residency: Residency, extras: &Extras) -> Result<Self> {
        extras.check_for_image()?;
        let needed = match shape.layout {
            Layout::TwoPlanes(..) | Layout::ThreePlanes(..) if shape.layers() > 1 => {
                Features::PLANAR_VIDEO | Features::PLANAR_VIDEO_ARRAYS
            }
            Layout::TwoPlanes(..) | Layout::ThreePlanes(..) => Features::PLANAR_VIDEO,
            _ => Features::empty(),
        };
        let exact = || candidates(shape).map(|candidate| Self::new(shape, candidate, residency, extras));
        let is_line = shape.desc.dimension == Dimension::Texture1D;
        let of_one_row = exact().filter(|_| is_line).map(|spec| Self { image_type: vk::ImageType::TYPE_2D, ..spec });
        let linear = exact().filter_map(Self::with_linear_tiling);
        for spec in exact().chain(of_one_row).chain(linear) {
            spec.check_aspects(0..shape.subresource_count(), spec.layout)?;
            if gpu.features.contains(needed) && spec.is_supported(gpu)? {
                return Ok(spec);
            }
        }
        Err(Error::UnsupportedTexture(shape.desc))
    }

    /// Only a plain colour image can have that.
    fn with_linear_tiling(self) -> Option<Self> {
        let shape = &self.shape;
        let is_plain = !shape.is_depth() && shape.layout.plane_count() == 1 && shape.desc.sample_count == 1;
        let is_sparse = self.flags.contains(Create::SPARSE_BINDING);
        (is_plain && !is_sparse).then_some(Self { tiling: vk::ImageTiling::LINEAR, ..self })
    }

    /// The same image with rows that the CPU can reach, if the driver can make that and its bytes are the caller's.
    pub fn addressable(self, gpu: &Gpu) -> Result<Option<Self>> {
        let Some(spec) = self.with_linear_tiling() else { return Ok(None) };
        let can_be_made = spec.layout == vk::ImageLayout::GENERAL && spec.is_supported(gpu)?;
        Ok(can_be_made.then_some(Self { is_addressable: true, ..spec }))
    }

    /// What the CPU has written through a pointer survives the image's first transition.
    pub fn initial_layout(&self) -> vk::ImageLayout {
        if self.is_addressable { vk::ImageLayout::PREINITIALIZED } else { vk::ImageLayout::UNDEFINED }
    }

    pub(super) fn new(shape: &Shape, (format, components): Candidate, residency: Residency, extras: &Extras) -> Self {
        let has = |flag| shape.desc.flags.contains(flag);
        let mut usage = Usage::TRANSFER_SRC | Usage::TRANSFER_DST | extras.image_usage;
        for (wanted, bit) in [
            (!has(ResourceFlags::DENY_SHADER_RESOURCE), Usage::SAMPLED),
            (has(ResourceFlags::ALLOW_RENDER_TARGET), Usage::COLOR_ATTACHMENT),
            (has(ResourceFlags::ALLOW_DEPTH_STENCIL), Usage::DEPTH_STENCIL_ATTACHMENT),
            (has(ResourceFlags::ALLOW_UNORDERED_ACCESS), Usage::STORAGE),
        ] {
            usage |= if wanted { bit } else { Usage::empty() };
        }

        let mut view_formats = view_formats(shape);
        if extras.view_formats.iter().any(|&view| view != format) {
            view_formats.extend(extras.view_formats.iter().chain([&format]));
            view_formats.sort();
            view_formats.dedup();
        }
        // A view of a compressed image may take each block as one texel.
        let is_texel = |&view: &vk::Format| matches!(layout_of(view), Some(Layout::Texel(_)));
        let has_texel_views = matches!(shape.layout, Layout::Compressed(_)) && view_formats.iter().any(is_texel);
        let extent = extent(shape);
        let video = shape.layout.chroma_subsampling().is_some();
        let mutable = video || !view_formats.is_empty();
        let cube = shape.desc.dimension == Dimension::Texture2D
            && extent.width == extent.height
            && shape.layers() >= 6
            && shape.desc.sample_count == 1
            && !video;
        let reserved = residency == Residency::Reserved;
        let mut flags = extras.image_flags;
        for (wanted, bits) in [
            (mutable, Create::MUTABLE_FORMAT),
            (mutable && usage.intersects(Usage::COLOR_ATTACHMENT | Usage::STORAGE), Create::EXTENDED_USAGE),
            (has_texel_views, Create::BLOCK_TEXEL_VIEW_COMPATIBLE),
            (cube, Create::CUBE_COMPATIBLE),
            (
                shape.is_volume() && usage.contains(Usage::COLOR_ATTACHMENT) && !reserved,
                Create::TYPE_2D_ARRAY_COMPATIBLE,
            ),
            // Like images with this flag share their layout too.
            (residency == Residency::Placed && extras.layout == vk::ImageLayout::GENERAL, Create::ALIAS),
            (reserved, Create::SPARSE_BINDING | Create::SPARSE_RESIDENCY | Create::SPARSE_ALIASED),
        ] {
            flags |= if wanted { bits } else { Create::empty() };
        }

        Self {
            shape: *shape,
            format,
            components,
            usage,
            flags,
            extent,
            layout: extras.layout,
            image_type: match shape.desc.dimension {
                Dimension::Texture1D => vk::ImageType::TYPE_1D,
                Dimension::Texture3D => vk::ImageType::TYPE_3D,
                _ => vk::ImageType::TYPE_2D,
            },
            tiling: vk::ImageTiling::OPTIMAL,
            is_addressable: false,
            view_formats,
            aspects: aspects_of(shape, format),
        }
    }

    fn samples(&self) -> vk::SampleCountFlags {
        vk::SampleCountFlags::from_raw(self.shape.desc.sample_count)
    }

    pub(super) fn format_features(&self, gpu: &Gpu) -> vk::FormatFeatureFlags2 {
        let (mut wide, mut chain) = (vk::FormatProperties3::default(), vk::FormatProperties2::default());
        let needs_1_3 = [vk::Format::A4R4G4B4_UNORM_PACK16, vk::Format::A4B4G4R4_UNORM_PACK16].contains(&self.format);
        if needs_1_3 && gpu.features.version() < vk::API_VERSION_1_3 {
            return vk::FormatFeatureFlags2::empty();
        }
        if gpu.caps.has_wide_format_features {
            chain = chain.push_next(&mut wide);
        }
        // SAFETY: every other format in the table is core in Vulkan 1.1.
        unsafe {
            gpu.instance.raw.get_physical_device_format_properties2(gpu.physical_device, self.format, &mut chain)
        };
        if self.tiling == vk::ImageTiling::LINEAR {
            return vk::FormatFeatureFlags2::from_raw(chain.format_properties.linear_tiling_features.as_raw().into());
        }
        let narrow = chain.format_properties.optimal_tiling_features.as_raw();
        wide.optimal_tiling_features | vk::FormatFeatureFlags2::from_raw(narrow.into())
    }

    pub(super) fn kind(&self) -> Kind {
        let Self { format, image_type, tiling, usage, flags, .. } = *self;
        Kind { format, image_type, tiling, usage, flags, view_formats: self.view_formats.clone() }
    }

    /// `None` if the driver cannot make this very image.
    pub(super) fn support(&self, gpu: &Gpu) -> Result<Option<Support>> {
        let support = gpu.image_support.get_or_ask(self.kind(), || self.ask_driver(gpu))?;
        Ok(support.filter(|support| self.fits(gpu, &support.limits)))
    }

    pub(super) fn is_supported(&self, gpu: &Gpu) -> Result<bool> {
        Ok(self.support(gpu)?.is_some())
    }

    fn ask_driver(&self, gpu: &Gpu) -> Result<Option<Support>> {
        use vk::FormatFeatureFlags2 as Feature;
        let has_host_usage = self.usage.contains(vk::ImageUsageFlags::HOST_TRANSFER_EXT);
        let host_copies = if has_host_usage { Feature::HOST_IMAGE_TRANSFER_EXT } else { Feature::empty() };
        if !self.format_features(gpu).contains(Feature::TRANSFER_SRC | Feature::TRANSFER_DST | host_copies) {
            return Ok(None);
        }
        let mut views = vk::ImageFormatListCreateInfo::default().view_formats(&self.view_formats);
        let info = vk::PhysicalDeviceImageFormatInfo2::default()
            .format(self.format)
            .ty(self.image_type)
            .tiling(self.tiling)
            .usage(self.usage)
            .flags(self.flags);
        // Without any, the caller's device need not know the struct.
        let info = if self.view_formats.is_empty() { info } else { info.push_next(&mut views) };
        let mut performance = vk::HostImageCopyDevicePerformanceQueryEXT::default();
        let mut answer = vk::ImageFormatProperties2::default();
        if has_host_usage {
            answer = answer.push_next(&mut performance);
        }
        // SAFETY: a query whose structs outlive it.
        match unsafe {
            gpu.instance.raw.get_physical_device_image_format_properties2(gpu.physical_device, &info, &mut answer)
        } {
            Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED) => return Ok(None),
            result => gpu.check("vkGetPhysicalDeviceImageFormatProperties2", result)?,
        }
        let limits = answer.image_format_properties;
        Ok(Some(Support { limits, has_optimal_access: performance.optimal_device_access != vk::FALSE }))
    }

    fn fits(&self, gpu: &Gpu, limits: &vk::ImageFormatProperties) -> bool {
        self.extent.width <= limits.max_extent.width
            && self.extent.height <= limits.max_extent.height
            && self.extent.depth <= limits.max_extent.depth
            && self.shape.mips() <= limits.max_mip_levels
            && self.shape.layers() <= limits.max_array_layers
            && limits.sample_counts.contains(self.samples())
            && (!self.flags.contains(vk::ImageCreateFlags::SPARSE_RESIDENCY) || self.has_sparse_format(gpu))
    }

    fn has_sparse_format(&self, gpu: &Gpu) -> bool {
        // SAFETY: a query, with a sample count that the driver supports for this image.
        let formats = unsafe {
            gpu.instance.raw.get_physical_device_sparse_image_format_properties(
                gpu.physical_device,
                self.format,
                self.image_type,
                self.samples(),
                self.usage,
                vk::ImageTiling::OPTIMAL,
            )
        };
        !formats.is_empty()
    }

    pub(super) fn create(&self, gpu: &Gpu) -> Result<vk::Image> {
        let (sharing, families) = gpu.sharing();
        let mut views = vk::ImageFormatListCreateInfo::default().view_formats(&self.view_formats);
        let info = vk::ImageCreateInfo::default()
            .flags(self.flags)
            .image_type(self.image_type)
            .format(self.format)
            .extent(self.extent)
            .mip_levels(self.shape.mips())
            .array_layers(self.shape.layers())
            .samples(self.samples())
            .usage(self.usage)
            .tiling(self.tiling)
            .initial_layout(self.initial_layout())
            .sharing_mode(sharing)
            .queue_family_indices(families);
        // Without any, the caller's device need not know the struct.
        let info = if self.view_formats.is_empty() { info } else { info.push_next(&mut views) };
        // SAFETY: a spec exists only once the driver has said that it supports it.
        gpu.check("vkCreateImage", unsafe { gpu.device.create_image(&info, None) })
    }

    pub fn depth_coding(&self, subresource: &Subresource) -> Option<DepthCoding> {
        match self.format {
            _ if subresource.plane > 0 => None,
            vk::Format::D24_UNORM_S8_UINT | vk::Format::X8_D24_UNORM_PACK32 => Some(DepthCoding::Unorm24),
            _ => (self.shape.layout == Layout::DepthStencil(4)).then_some(DepthCoding::Float),
        }
    }

    pub fn is_stencil(&self, subresource: &Subresource) -> bool {
        self.aspects[subresource.plane as usize] == Aspect::STENCIL
    }

    /// The whole image, as barriers name it.
    pub fn full_range(&self) -> vk::ImageSubresourceRange {
        let aspects = if self.shape.is_depth() { self.aspects } else { &[Aspect::COLOR] };
        vk::ImageSubresourceRange::default()
            .aspect_mask(aspects.iter().fold(Aspect::empty(), |all, &aspect| all | aspect))
            .level_count(self.shape.mips())
            .layer_count(self.layer_count(self.shape.layers()))
    }

    /// One plane of one mip of one layer, as clears name it.
    pub fn range_of(&self, subresource: &Subresource) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange {
            aspect_mask: self.aspects[subresource.plane as usize],
            base_mip_level: subresource.mip,
            level_count: 1,
            base_array_layer: subresource.layer,
            layer_count: 1,
        }
    }

    /// With `VK_KHR_maintenance9`, one layer of such a volume would mean only its first slice.
    fn layer_count(&self, layers: u32) -> u32 {
        if self.flags.contains(vk::ImageCreateFlags::TYPE_2D_ARRAY_COMPATIBLE) {
            vk::REMAINING_ARRAY_LAYERS
        } else {
            layers
        }
    }

    /// A run of subresources of plane 0 with their other planes, as barriers name them: the rest of one layer,
    /// whole layers, and the start of another.
    pub fn ranges_of(&self, indices: std::ops::Range<u32>) -> impl Iterator<Item = vk::ImageSubresourceRange> + use<> {
        let (mips, full, one_layer) = (self.shape.mips(), self.full_range(), self.layer_count(1));
        let first_whole = indices.start.next_multiple_of(mips).min(indices.end);
        let last_whole = (indices.end - indices.end % mips).max(first_whole);
        let runs = [indices.start..first_whole, first_whole..last_whole, last_whole..indices.end];
        runs.into_iter().filter(|run| !run.is_empty()).map(move |run| {
            let count = run.end - run.start;
            let first = full.base_mip_level(run.start % mips).base_array_layer(run.start / mips);
            first.level_count(count.min(mips)).layer_count(if count > mips { count / mips } else { one_layer })
        })
    }

    /// Where `blocks` lie in the image. The extent stops at the mip's true edge.
    #[inline(always)]
    pub fn locate(
        &self,
        subresource: &Subresource,
        blocks: Blocks,
    ) -> (vk::ImageSubresourceLayers, vk::Offset3D, vk::Extent3D) {
        let Blocks { origin: [x, y, z], size: [width, height, depth] } = match self.shape.layout {
            Layout::Compressed(_) | Layout::Blocks(..) => {
                let texels = subresource.texels_in(blocks);
                Blocks {
                    origin: [texels.left, texels.top, texels.front],
                    size: [texels.right - texels.left, texels.bottom - texels.top, blocks.size[2]],
                }
            }
            _ => blocks,
        };
        let layers = vk::ImageSubresourceLayers {
            aspect_mask: self.aspects[subresource.plane as usize],
            mip_level: subresource.mip,
            base_array_layer: subresource.layer,
            layer_count: 1,
        };
        (layers, vk::Offset3D { x: x as i32, y: y as i32, z: z as i32 }, vk::Extent3D { width, height, depth })
    }

    /// Vulkan's row length and image height for a box of `size` at `strides`. They count texels, so
    /// this is `None` for pitches that are not whole blocks and rows, or that overlap.
    #[inline(always)]
    pub fn texel_pitches(&self, size: [u32; 3], strides: &Strides) -> Option<[u32; 2]> {
        let tight = Strides::tight(size, strides.block as u32);
        let row = if size[1] > 1 { strides.row } else { tight.row };
        if row == tight.row && (size[2] == 1 || strides.slice == tight.slice) {
            return Some([0, 0]);
        }
        if row < tight.row || (size[2] > 1 && strides.slice < row * u64::from(size[1])) {
            return None;
        }
        let [across, down] =
            if matches!(self.shape.layout, Layout::Packed(..)) { [1, 1] } else { self.shape.layout.block() };
        let count = |bytes: u64, unit: u64, side: u32| {
            let texels = bytes.is_multiple_of(unit).then(|| bytes / unit * u64::from(side))?;
            (bytes.max(texels) <= i32::MAX as u64).then_some(texels as u32)
        };
        Some([count(row, strides.block, across)?, if size[2] > 1 { count(strides.slice, row, down)? } else { 0 }])
    }

    /// A copy with a buffer, with `pitches` from [`Self::texel_pitches`].
    #[inline(always)]
    pub fn buffer_copy(
        &self,
        subresource: &Subresource,
        blocks: Blocks,
        buffer_offset: u64,
        pitches: [u32; 2],
    ) -> vk::BufferImageCopy {
        let (image_subresource, image_offset, image_extent) = self.locate(subresource, blocks);
        let [buffer_row_length, buffer_image_height] = pitches;
        vk::BufferImageCopy {
            buffer_offset,
            buffer_row_length,
            buffer_image_height,
            image_subresource,
            image_offset,
            image_extent,
        }
    }
}

#[inline(always)]
pub(super) fn aspects_of(shape: &Shape, format: vk::Format) -> &'static [Aspect] {
    match shape.layout {
        Layout::DepthStencil(_) => &[Aspect::DEPTH, Aspect::STENCIL],
        Layout::TwoPlanes(..) | Layout::ThreePlanes(..) => &[Aspect::PLANE_0, Aspect::PLANE_1, Aspect::PLANE_2],
        _ if format == vk::Format::S8_UINT => &[Aspect::STENCIL],
        _ if shape.is_depth() => &[Aspect::DEPTH],
        _ => &[Aspect::COLOR],
    }
}

/// Vulkan forbids odd widths and mips in packed formats, so their blocks are stored as texels. Mips
/// round down where blocks round up, so that image is made wide enough for every mip's blocks.
fn extent(shape: &Shape) -> vk::Extent3D {
    let [mut width, height, depth] = shape.size();
    if let Layout::Packed(..) = shape.layout {
        let mips = shape.subresources().take(shape.mips() as usize);
        let longest_other_side = height.max(depth);
        width = mips
            .filter(|mip| mip.whole().size[0] > 1 || longest_other_side >> mip.mip == 0)
            .map(|mip| mip.whole().size[0] << mip.mip)
            .fold(1, u32::max);
    }
    vk::Extent3D { width, height, depth }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::{Format, ResourceDesc};

    #[test]
    fn a_packed_image_holds_every_mip() {
        for (width, height) in (1..70).flat_map(|width| [(width, 1), (width, 66)]) {
            let shape = Shape::new(&ResourceDesc::texture_2d(Format::YUY2, width, height).with_mips(0)).unwrap();
            let image = extent(&shape);
            assert!(image.width.max(image.height).ilog2() + 1 >= shape.mips());
            assert!(shape.subresources().all(|mip| (image.width >> mip.mip).max(1) >= mip.whole().size[0]));
        }
    }
}
