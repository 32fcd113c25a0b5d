//! What a renderer may do with a format, in Direct3D's bits.

use super::Device;
use crate::layout::{Format, Layout, ResourceDesc, ResourceFlags, Shape, TILE_BYTES};
use crate::vulkan::{Extras, ImageSpec, Residency, format_features, unmapped_tiles_read_zero};
use ash::vk::FormatFeatureFlags as Feature;

/// What a device can do with a format. Each field is 0 for one that it lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "D3D12_FEATURE_DATA_FORMAT_SUPPORT")]
pub struct FormatUses {
    /// `D3D12_FORMAT_SUPPORT1`, whose bits are also those of `D3D11_FORMAT_SUPPORT`.
    pub support1: u32,
    /// `D3D12_FORMAT_SUPPORT2`.
    pub support2: u32,
    /// The sum of the sample counts that a texture can have.
    pub sample_counts: u32,
}

const BUFFER: u32 = 0x1;
const IA_VERTEX_BUFFER: u32 = 0x2;
const IA_INDEX_BUFFER: u32 = 0x4;
const TEXTURE1D: u32 = 0x10;
const TEXTURE2D: u32 = 0x20;
const TEXTURE3D: u32 = 0x40;
const TEXTURECUBE: u32 = 0x80;
const SHADER_LOAD: u32 = 0x100;
const SHADER_SAMPLE_AND_GATHER: u32 = 0x200 | 0x80_0000;
const MIP: u32 = 0x1000;
const RENDER_TARGET: u32 = 0x4000;
const BLENDABLE: u32 = 0x8000;
const DEPTH_STENCIL: u32 = 0x1_0000;
const MULTISAMPLE_RESOLVE: u32 = 0x4_0000;
const CAST_WITHIN_BIT_LAYOUT: u32 = 0x10_0000;
const MULTISAMPLE_RENDERTARGET: u32 = 0x20_0000;
const MULTISAMPLE_LOAD: u32 = 0x40_0000;
const TYPED_UNORDERED_ACCESS_VIEW: u32 = 0x200_0000;

const UAV_ATOMICS: u32 = 0x3F;
const UAV_TYPED_LOAD_AND_STORE: u32 = 0x40 | 0x80;
const TILED: u32 = 0x200;

fn bits<const N: usize>(answers: [(u32, bool); N]) -> u32 {
    answers.into_iter().filter(|(_, holds)| *holds).fold(0, |all, (bit, _)| all | bit)
}

impl Device {
    fn can_create(&self, desc: ResourceDesc) -> bool {
        Shape::new(&desc)
            .is_ok_and(|shape| ImageSpec::choose(self.gpu(), &shape, Residency::Committed, Extras::NONE).is_ok())
    }

    /// Only an image that exists tells the shape of its tiles. It takes no memory.
    fn can_reserve(&self, desc: ResourceDesc) -> bool {
        Shape::new(&desc).is_ok_and(|shape| self.core().factory().reserved(&shape, Extras::NONE).is_ok())
    }

    /// `D3D12_TILED_RESOURCES_TIER`, as far as it concerns copies: 1 has reserved buffers and 2D textures, in 2 a
    /// tile with no memory reads as zero, and 3 adds volumes.
    pub fn tiled_resources_tier(&self) -> u32 {
        let format = Format::R8G8B8A8_UNORM;
        let steps = [
            self.can_reserve(ResourceDesc::buffer(TILE_BYTES))
                && self.can_reserve(ResourceDesc::texture_2d(format, 256, 256)),
            unmapped_tiles_read_zero(self.gpu()),
            self.can_reserve(ResourceDesc::texture_3d(format, 64, 64, 64)),
        ];
        steps.into_iter().take_while(|&step| step).count() as u32
    }

    /// Asks the driver about every use of a format. It is slower than [`Self::format_support`].
    #[doc(alias = "CheckFeatureSupport", alias = "CheckFormatSupport")]
    pub fn format_uses(&self, format: Format) -> FormatUses {
        let Ok(layout) = format.layout() else {
            return FormatUses { support1: bits([(BUFFER, format == Format::UNKNOWN)]), ..FormatUses::default() };
        };
        let flat = ResourceDesc::texture_2d(format, 16, 16);
        let has = |desc| self.can_create(desc);
        let [image, buffer] = format_features(self.gpu(), format);
        let is_typed = !format.is_typeless();
        let is_colour = is_typed && matches!(layout, Layout::Texel(_));
        let is_depth = is_typed && has(flat.with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL));
        let renders = is_colour && has(flat.with_flags(ResourceFlags::ALLOW_RENDER_TARGET));
        let stores = is_colour && has(flat.with_flags(ResourceFlags::ALLOW_UNORDERED_ACCESS));
        // The views of a depth-stencil plane are typed, whatever their names say.
        let is_plane = [Format::R32_FLOAT_X8X24_TYPELESS, Format::R24_UNORM_X8_TYPELESS].contains(&format);
        let loads = has(flat) && (is_plane || (is_typed && !format.is_depth_view()));
        let sample_counts = bits([1, 2, 4, 8, 16, 32].map(|count| (count, has(flat.with_samples(count)))));
        let multisamples = sample_counts > 1;
        let support1 = bits([
            (BUFFER, is_colour && buffer.contains(Feature::UNIFORM_TEXEL_BUFFER)),
            (IA_VERTEX_BUFFER, is_colour && buffer.contains(Feature::VERTEX_BUFFER)),
            (IA_INDEX_BUFFER, [Format::R16_UINT, Format::R32_UINT].contains(&format)),
            (TEXTURE1D, has(ResourceDesc::texture_1d(format, 16))),
            (TEXTURE2D, has(flat)),
            (TEXTURE3D, has(ResourceDesc::texture_3d(format, 16, 16, 16))),
            (TEXTURECUBE, layout.chroma_subsampling().is_none() && has(flat.with_layers(6))),
            (SHADER_LOAD, loads),
            (
                SHADER_SAMPLE_AND_GATHER,
                loads && !format.is_integer() && image.contains(Feature::SAMPLED_IMAGE_FILTER_LINEAR),
            ),
            (MIP, has(flat.with_mips(0))),
            (RENDER_TARGET, renders),
            (BLENDABLE, renders && image.contains(Feature::COLOR_ATTACHMENT_BLEND)),
            (DEPTH_STENCIL, is_depth && format.is_depth_view()),
            (MULTISAMPLE_RESOLVE, renders && multisamples && !format.is_integer()),
            (CAST_WITHIN_BIT_LAYOUT, has(flat) && format.family().is_typeless()),
            (MULTISAMPLE_RENDERTARGET, multisamples && (renders || format.is_depth_view())),
            (MULTISAMPLE_LOAD, multisamples && loads),
            (TYPED_UNORDERED_ACCESS_VIEW, stores),
        ]);
        let support2 = bits([
            (UAV_ATOMICS, stores && format.is_integer() && image.contains(Feature::STORAGE_IMAGE_ATOMIC)),
            (UAV_TYPED_LOAD_AND_STORE, stores),
            (TILED, self.can_reserve(flat)),
        ]);
        FormatUses { support1, support2, sample_counts }
    }
}
