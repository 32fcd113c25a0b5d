//! What clears, resolves and a renderer's questions need to know about a format or a device.

use super::formats::candidates;
use super::{Extras, Gpu, ImageSpec, Residency};
use crate::layout::{Format, Layout, ResourceDesc, Shape, Written};
use ash::vk;

/// A clear's value in the channels of one image.
#[derive(Clone, Copy)]
pub(crate) enum Fill {
    Colour([u32; 4]),
    DepthStencil(f32, u8),
}

impl Fill {
    /// A texel's format must be one that the image stores.
    pub fn new(spec: &ImageSpec, written: Written) -> Self {
        let colour = match written {
            Written::Texel(format, texel) => format.words_of(texel),
            Written::DepthStencil(depth, stencil) => return Self::DepthStencil(depth, stencil),
        };
        // Each value goes to the channel from which a view reads it.
        use vk::ComponentSwizzle as Swizzle;
        let vk::ComponentMapping { r, g, b, a } = spec.components;
        let mut words = colour;
        for (word, channel) in words.iter_mut().zip([Swizzle::R, Swizzle::G, Swizzle::B, Swizzle::A]) {
            *word = [r, g, b, a].iter().position(|&read| read == channel).map_or(*word, |index| colour[index]);
        }
        Self::Colour(words)
    }
}

fn shape_of(format: Format) -> Option<Shape> {
    Shape::new(&ResourceDesc::texture_2d(format, 4, 4)).ok()
}

impl ImageSpec {
    /// The same bits in the image's own format, if that can express them.
    pub fn in_own_format(&self, written: Written) -> Option<Written> {
        let Written::Texel(_, texel) = written else { return Some(written) };
        let family = self.shape.desc.format.family();
        let is_typed_member =
            |it: &Format| it.family() == family && !it.is_typeless() && matches!(it.layout(), Ok(Layout::Texel(_)));
        let own = Format::ALL.iter().copied().filter(is_typed_member).find(|&format| self.stores(format))?;
        own.can_express(texel).then_some(Written::Texel(own, texel))
    }

    /// Whether Vulkan reads the image's texels as `format`.
    pub fn stores(&self, format: Format) -> bool {
        let is_ours = |(candidate, swizzle): (vk::Format, vk::ComponentMapping)| {
            candidate == self.format && swizzle.a == self.components.a
        };
        self.shape.is_depth() || shape_of(format).is_some_and(|shape| candidates(&shape).any(is_ours))
    }
}

/// The features of the best Vulkan format for `format`, in images and in buffers.
pub(crate) fn format_features(gpu: &Gpu, format: Format) -> [vk::FormatFeatureFlags; 2] {
    let spec =
        shape_of(format).and_then(|shape| ImageSpec::choose(gpu, &shape, Residency::Committed, Extras::NONE).ok());
    let has_three_channels = |shape: &Shape| shape.layout == Layout::Texel(12);
    // Many drivers take three channels only in buffers.
    let in_buffers = shape_of(format).filter(has_three_channels).and_then(|shape| candidates(&shape).next());
    let Some(twin) = spec.as_ref().map(|spec| spec.format).or(in_buffers.map(|(twin, _)| twin)) else {
        return Default::default();
    };
    // SAFETY: a query about a format that the driver supports, or that is core in Vulkan 1.0.
    let properties = unsafe { gpu.instance.raw.get_physical_device_format_properties(gpu.physical_device, twin) };
    let is_linear = spec.is_some_and(|spec| spec.tiling == vk::ImageTiling::LINEAR);
    [
        if is_linear { properties.linear_tiling_features } else { properties.optimal_tiling_features },
        properties.buffer_features,
    ]
}

pub(crate) fn can_render_to(gpu: &Gpu, format: Format) -> bool {
    format_features(gpu, format)[0].contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT)
}

pub(crate) fn unmapped_tiles_read_zero(gpu: &Gpu) -> bool {
    // SAFETY: a query with no preconditions.
    let properties = unsafe { gpu.instance.raw.get_physical_device_properties(gpu.physical_device) };
    properties.sparse_properties.residency_non_resident_strict == vk::TRUE
}
