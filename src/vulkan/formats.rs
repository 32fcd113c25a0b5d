//! The Vulkan formats that can hold a DXGI format's bytes.

use crate::layout::{Format, Layout, ResourceFlags, Shape, format_table};
use ash::vk;
use vk::ComponentSwizzle as Swizzle;

macro_rules! define_twin {
    ($($name:ident = $number:literal, $family:ident, $layout:ident $arguments:tt, $vulkan:ident;)*) => {
        fn twin(format: Format) -> vk::Format {
            match format.0 {
                $($number => vk::Format::$vulkan,)*
                _ => vk::Format::UNDEFINED,
            }
        }
    };
}
format_table!(define_twin);

/// How the words of a 24-bit depth plane differ between Direct3D and the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DepthCoding {
    /// Vulkan leaves the top byte undefined.
    Unorm24,
    /// The image holds floats, since the driver has no D24S8.
    Float,
}

/// A Vulkan format, and the swizzle with which a view reads it as Direct3D would.
pub(super) type Candidate = (vk::Format, vk::ComponentMapping);

/// The formats to try for a texture, best first.
pub(super) fn candidates(shape: &Shape) -> impl Iterator<Item = Candidate> {
    let swizzle = |r, g, b, a| vk::ComponentMapping { r, g, b, a };
    let identity = vk::ComponentMapping::default();
    let format = shape.desc.format;
    let first = match format.family() {
        Format::R32_TYPELESS if shape.is_depth() => (vk::Format::D32_SFLOAT, identity),
        Format::R16_TYPELESS if shape.is_depth() => (vk::Format::D16_UNORM, identity),
        Format::A8_UNORM => (twin(format), swizzle(Swizzle::ZERO, Swizzle::ZERO, Swizzle::ZERO, Swizzle::R)),
        Format::B8G8R8X8_TYPELESS => (twin(format), identity.a(Swizzle::ONE)),
        _ => (twin(format), identity),
    };
    // Every driver can sample this one.
    let nibbles = vk::Format::B4G4R4A4_UNORM_PACK16;
    let stand_in = match format.family() {
        Format::R24G8_TYPELESS => Some((vk::Format::D32_SFLOAT_S8_UINT, identity)),
        Format::B4G4R4A4_UNORM => Some((nibbles, swizzle(Swizzle::G, Swizzle::R, Swizzle::A, Swizzle::B))),
        Format::A4B4G4R4_UNORM => Some((nibbles, swizzle(Swizzle::B, Swizzle::G, Swizzle::R, Swizzle::A))),
        _ => None,
    };
    std::iter::once(first).chain(stand_in).filter(|(format, _)| *format != vk::Format::UNDEFINED)
}

/// The formats that views of a typeless colour texture may have. Empty for any other texture.
pub(super) fn view_formats(shape: &Shape) -> Vec<vk::Format> {
    let format = shape.desc.format;
    if !format.is_typeless() || shape.is_depth() {
        return Vec::new();
    }
    let is_view = |member: &&Format| member.family() == format && !matches!(member.layout(), Ok(Layout::Depth(_)));
    let mut formats: Vec<_> = Format::ALL.iter().filter(is_view).map(|&member| twin(member)).collect();
    // Direct3D lets an unordered-access view treat any typeless 32-bit texel as one word.
    if shape.layout == Layout::Texel(4) && shape.desc.flags.contains(ResourceFlags::ALLOW_UNORDERED_ACCESS) {
        formats.extend([vk::Format::R32_UINT, vk::Format::R32_SINT, vk::Format::R32_SFLOAT]);
    }
    formats.sort();
    formats.dedup();
    formats
}

/// The Direct3D format with the same bytes, for messages, or else `UNKNOWN`.
pub(super) fn dxgi_twin(format: vk::Format, layout: Layout) -> Format {
    let is_twin = |other: &Format| twin(*other) == format && !other.is_typeless() && other.layout() == Ok(layout);
    Format::ALL.iter().copied().find(is_twin).unwrap_or(Format::UNKNOWN)
}
