//! How the bytes of any `VkFormat` are laid out.

use crate::layout::Layout;
use ash::vk::Format as F;

const ASTC_BLOCKS: [[u8; 2]; 14] = [
    [4, 4],
    [5, 4],
    [5, 5],
    [6, 5],
    [6, 6],
    [8, 5],
    [8, 6],
    [8, 8],
    [10, 5],
    [10, 6],
    [10, 8],
    [10, 10],
    [12, 10],
    [12, 12],
];

/// Runs of formats, from the first to the last, that share a layout.
#[rustfmt::skip]
const RUNS: [(F, F, Layout); 49] = [
    (F::R4G4_UNORM_PACK8, F::R4G4_UNORM_PACK8, Layout::Texel(1)),
    (F::R4G4B4A4_UNORM_PACK16, F::A1R5G5B5_UNORM_PACK16, Layout::Texel(2)),
    (F::R8_UNORM, F::R8_SRGB, Layout::Texel(1)),
    (F::R8G8_UNORM, F::R8G8_SRGB, Layout::Texel(2)),
    (F::R8G8B8_UNORM, F::B8G8R8_SRGB, Layout::Texel(3)),
    (F::R8G8B8A8_UNORM, F::A2B10G10R10_SINT_PACK32, Layout::Texel(4)),
    (F::R16_UNORM, F::R16_SFLOAT, Layout::Texel(2)),
    (F::R16G16_UNORM, F::R16G16_SFLOAT, Layout::Texel(4)),
    (F::R16G16B16_UNORM, F::R16G16B16_SFLOAT, Layout::Texel(6)),
    (F::R16G16B16A16_UNORM, F::R16G16B16A16_SFLOAT, Layout::Texel(8)),
    (F::R32_UINT, F::R32_SFLOAT, Layout::Texel(4)),
    (F::R32G32_UINT, F::R32G32_SFLOAT, Layout::Texel(8)),
    (F::R32G32B32_UINT, F::R32G32B32_SFLOAT, Layout::Texel(12)),
    (F::R32G32B32A32_UINT, F::R32G32B32A32_SFLOAT, Layout::Texel(16)),
    (F::R64_UINT, F::R64_SFLOAT, Layout::Texel(8)),
    (F::R64G64_UINT, F::R64G64_SFLOAT, Layout::Texel(16)),
    (F::R64G64B64_UINT, F::R64G64B64_SFLOAT, Layout::Texel(24)),
    (F::R64G64B64A64_UINT, F::R64G64B64A64_SFLOAT, Layout::Texel(32)),
    (F::B10G11R11_UFLOAT_PACK32, F::E5B9G9R9_UFLOAT_PACK32, Layout::Texel(4)),
    (F::D16_UNORM, F::D16_UNORM, Layout::Depth(2)),
    (F::X8_D24_UNORM_PACK32, F::D32_SFLOAT, Layout::Depth(4)),
    (F::S8_UINT, F::S8_UINT, Layout::Depth(1)),
    (F::D16_UNORM_S8_UINT, F::D16_UNORM_S8_UINT, Layout::DepthStencil(3)),
    (F::D24_UNORM_S8_UINT, F::D24_UNORM_S8_UINT, Layout::DepthStencil(4)),
    (F::D32_SFLOAT_S8_UINT, F::D32_SFLOAT_S8_UINT, Layout::DepthStencil(8)),
    (F::BC1_RGB_UNORM_BLOCK, F::BC1_RGBA_SRGB_BLOCK, Layout::Compressed(8)),
    (F::BC2_UNORM_BLOCK, F::BC3_SRGB_BLOCK, Layout::Compressed(16)),
    (F::BC4_UNORM_BLOCK, F::BC4_SNORM_BLOCK, Layout::Compressed(8)),
    (F::BC5_UNORM_BLOCK, F::BC7_SRGB_BLOCK, Layout::Compressed(16)),
    (F::ETC2_R8G8B8_UNORM_BLOCK, F::ETC2_R8G8B8A1_SRGB_BLOCK, Layout::Compressed(8)),
    (F::ETC2_R8G8B8A8_UNORM_BLOCK, F::ETC2_R8G8B8A8_SRGB_BLOCK, Layout::Compressed(16)),
    (F::EAC_R11_UNORM_BLOCK, F::EAC_R11_SNORM_BLOCK, Layout::Compressed(8)),
    (F::EAC_R11G11_UNORM_BLOCK, F::EAC_R11G11_SNORM_BLOCK, Layout::Compressed(16)),
    (F::G8B8G8R8_422_UNORM, F::B8G8R8G8_422_UNORM, Layout::Blocks([2, 1], 4)),
    (F::R10X6_UNORM_PACK16, F::R10X6_UNORM_PACK16, Layout::Texel(2)),
    (F::R10X6G10X6_UNORM_2PACK16, F::R10X6G10X6_UNORM_2PACK16, Layout::Texel(4)),
    (F::R10X6G10X6B10X6A10X6_UNORM_4PACK16, F::R10X6G10X6B10X6A10X6_UNORM_4PACK16, Layout::Texel(8)),
    (F::G10X6B10X6G10X6R10X6_422_UNORM_4PACK16, F::B10X6G10X6R10X6G10X6_422_UNORM_4PACK16, Layout::Blocks([2, 1], 8)),
    (F::R12X4_UNORM_PACK16, F::R12X4_UNORM_PACK16, Layout::Texel(2)),
    (F::R12X4G12X4_UNORM_2PACK16, F::R12X4G12X4_UNORM_2PACK16, Layout::Texel(4)),
    (F::R12X4G12X4B12X4A12X4_UNORM_4PACK16, F::R12X4G12X4B12X4A12X4_UNORM_4PACK16, Layout::Texel(8)),
    (F::G12X4B12X4G12X4R12X4_422_UNORM_4PACK16, F::B12X4G12X4R12X4G12X4_422_UNORM_4PACK16, Layout::Blocks([2, 1], 8)),
    (F::G16B16G16R16_422_UNORM, F::B16G16R16G16_422_UNORM, Layout::Blocks([2, 1], 8)),
    (F::G8_B8R8_2PLANE_444_UNORM, F::G8_B8R8_2PLANE_444_UNORM, Layout::TwoPlanes(1, [1, 1])),
    (F::G10X6_B10X6R10X6_2PLANE_444_UNORM_3PACK16, F::G16_B16R16_2PLANE_444_UNORM, Layout::TwoPlanes(2, [1, 1])),
    (F::A4R4G4B4_UNORM_PACK16, F::A4B4G4R4_UNORM_PACK16, Layout::Texel(2)),
    (F::A1B5G5R5_UNORM_PACK16_KHR, F::A1B5G5R5_UNORM_PACK16_KHR, Layout::Texel(2)),
    (F::A8_UNORM_KHR, F::A8_UNORM_KHR, Layout::Texel(1)),
    (F::R16G16_S10_5_NV, F::R16G16_S10_5_NV, Layout::Texel(4)),
];

/// The first of each five planar formats, with the bytes in a sample.
const PLANAR_RUNS: [(F, u32); 4] = [
    (F::G8_B8_R8_3PLANE_420_UNORM, 1),
    (F::G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16, 2),
    (F::G12X4_B12X4_R12X4_3PLANE_420_UNORM_3PACK16, 2),
    (F::G16_B16_R16_3PLANE_420_UNORM, 2),
];

/// The runs among the formats of Vulkan 1.0 by number, since a write to a bare image cannot afford a search.
static BY_NUMBER: [Option<Layout>; 185] = {
    let mut table = [None; 185];
    let mut run = 0;
    while run < RUNS.len() {
        let (first, last, layout) = RUNS[run];
        let mut number = first.as_raw() as usize;
        while number <= last.as_raw() as usize && number < table.len() {
            table[number] = Some(layout);
            number += 1;
        }
        run += 1;
    }
    table
};

#[inline(always)]
pub(super) fn layout_of(format: F) -> Option<Layout> {
    BY_NUMBER.get(format.as_raw() as usize).copied().flatten().or_else(|| search(format))
}

fn search(format: F) -> Option<Layout> {
    let after = |first: F| usize::try_from(format.as_raw().checked_sub(first.as_raw())?).ok();
    let astc = |index: usize| Some(Layout::Blocks(*ASTC_BLOCKS.get(index)?, 16));
    let planar = |&(first, bytes): &(F, u32)| {
        let (three, two) = (Layout::ThreePlanes, Layout::TwoPlanes);
        let run =
            [three(bytes, [2, 2]), two(bytes, [2, 2]), three(bytes, [2, 1]), two(bytes, [2, 1]), three(bytes, [1, 1])];
        run.get(after(first)?).copied()
    };
    let run = RUNS.iter().find(|(first, last, _)| (first..=last).contains(&&format));
    run.map(|(.., layout)| *layout)
        .or_else(|| astc(after(F::ASTC_4X4_UNORM_BLOCK)? / 2))
        .or_else(|| astc(after(F::ASTC_4X4_SFLOAT_BLOCK)?))
        .or_else(|| PLANAR_RUNS.iter().find_map(planar))
}
