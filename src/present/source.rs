//! How the shader sees one slice of a subresource.

use crate::d3d12::Resource;
use crate::error::{Result, check_call, check_range};
use crate::layout::Format;
use ash::vk;
use std::ffi::CString;

// The flags of `spirv/show.wgsl`.
const GREY: u32 = 1;
const ENCODE_SRGB: u32 = 2;
pub(super) const OVER_CHECKERS: u32 = 4;

pub(super) struct Source<'a> {
    pub texture: &'a Resource,
    pub view: vk::ImageViewCreateInfo<'static>,
    pub entry_point: CString,
    pub size: [u32; 2],
    pub slice: u32,
    pub flags: u32,
}

impl<'a> Source<'a> {
    pub fn new(texture: &'a Resource, index: u32, slice: u32) -> Result<Self> {
        let (call, storage) = ("showing a texture", texture.storage());
        let (spec, subresource) = (storage.spec(call)?, storage.shape.subresource(index)?);
        storage.shape.require_single_sample()?;
        check_call(spec.usage.contains(vk::ImageUsageFlags::SAMPLED), call, "it has DENY_SHADER_RESOURCE")?;
        let sampled = [vk::ImageLayout::GENERAL, vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL];
        check_call(sampled.contains(&spec.layout), call, "it rests in neither GENERAL nor SHADER_READ_ONLY_OPTIMAL")?;
        check_range("the slice", slice.into(), 0, (subresource.size[2] - 1).into())?;
        let (layers, _, extent) = spec.locate(&subresource, subresource.whole());
        let format = match subresource.format {
            _ if storage.shape.layout.chroma_subsampling().is_none() => spec.format,
            Format::R8_TYPELESS => vk::Format::R8_UNORM,
            Format::R8G8_TYPELESS => vk::Format::R8G8_UNORM,
            Format::R16_TYPELESS => vk::Format::R16_UNORM,
            _ => vk::Format::R16G16_UNORM,
        };

        // A Vulkan format's name spells out its channels and their numeric type.
        let name = format!("{format:?}");
        let numbers = match layers.aspect_mask {
            vk::ImageAspectFlags::DEPTH => "float",
            _ if name.contains("_UINT") => "uint",
            _ if name.contains("_SINT") => "sint",
            _ => "float",
        };
        let channels = name.split('_').next().unwrap_or_default();
        let one_channel = ["R8", "R16", "R32", "BC4"].contains(&channels) || storage.shape.is_depth();
        let (view_type, dimensions) = match spec.image_type {
            vk::ImageType::TYPE_1D => (vk::ImageViewType::TYPE_1D, 1),
            vk::ImageType::TYPE_3D => (vk::ImageViewType::TYPE_3D, 3),
            _ => (vk::ImageViewType::TYPE_2D, 2),
        };
        let range =
            one_subresource(layers.aspect_mask).base_mip_level(subresource.mip).base_array_layer(subresource.layer);
        Ok(Self {
            texture,
            view: vk::ImageViewCreateInfo::default()
                .image(storage.image_handle())
                .view_type(view_type)
                .format(format)
                .components(spec.components)
                .subresource_range(range),
            entry_point: CString::new(format!("{numbers}_{dimensions}d")).unwrap_or_default(),
            size: [extent.width, extent.height],
            slice,
            flags: if one_channel { GREY } else { 0 } | if name.contains("_SRGB") { ENCODE_SRGB } else { 0 },
        })
    }
}

pub(super) fn one_subresource(aspect_mask: vk::ImageAspectFlags) -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange { aspect_mask, level_count: 1, layer_count: 1, ..Default::default() }
}
