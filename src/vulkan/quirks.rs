//! Where drivers depart from the specification, or make a legal use slow.

use crate::layout::Layout;
use ash::vk::{DriverId, Format, ImageTiling, PhysicalDeviceProperties, PhysicalDeviceType};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Quirks: u32 {
        /// `vkCmdCopyImage` of depth alone overwrites stencil, and the other way round.
        const IMAGE_COPY_IGNORES_ASPECT = 0x1;
        /// A sparse bind of imported host memory has no effect.
        const SPARSE_IGNORES_IMPORTED_MEMORY = 0x2;
        /// The sparse tile shape of a compressed format is reported in blocks, not texels.
        const TILE_SHAPE_IN_BLOCKS = 0x4;
        /// The CPU has a copy of its own of an image, which only an image barrier to `GENERAL` brings up to date.
        const HOST_READ_NEEDS_IMAGE_BARRIER = 0x8;
        /// Each region of a host copy maps and unmaps the image's whole block.
        const HOST_COPY_REMAPS = 0x10;
        /// A host copy goes wrong if the bytes in a texel are no power of two.
        const HOST_COPY_SPOILS_ODD_TEXELS = 0x20;
        /// A host copy of three channels that share a word, in tiles, overruns a buffer of the driver's own.
        const HOST_COPY_SPOILS_PACKED_RGB = 0x40;
        /// A host copy of one plane of tiled video overwrites a part of the next.
        const HOST_COPY_SPOILS_VIDEO = 0x80;
        /// A staged copy is the CPU's work too, so a host copy is never the dearer.
        const GPU_IS_THE_CPU = 0x100;
        /// Each image with host transfer usage gets a mapping of its own, so even used memory is faulted in anew.
        const HOST_COPY_MAPS_EACH_IMAGE = 0x200;
    }
}

const APPLE: u32 = 0x106B;
pub(super) const SWIFTSHADER: u32 = 0x1AE0;

impl Quirks {
    pub(super) fn of(driver: DriverId, adapter: &PhysicalDeviceProperties) -> Self {
        let (vendor, device_type) = (adapter.vendor_id, adapter.device_type);
        // An old instance tells no driver, and Mesa's vendor number is also that of its driver for Apple's GPUs.
        let is_lavapipe = driver == DriverId::MESA_LLVMPIPE
            || adapter.device_name_as_c_str().is_ok_and(|name| name.to_bytes().starts_with(b"llvmpipe"));
        let table = [
            (
                is_lavapipe,
                Self::IMAGE_COPY_IGNORES_ASPECT | Self::SPARSE_IGNORES_IMPORTED_MEMORY | Self::TILE_SHAPE_IN_BLOCKS,
            ),
            (is_lavapipe || vendor == SWIFTSHADER || device_type == PhysicalDeviceType::CPU, Self::GPU_IS_THE_CPU),
            // Apple's own GPUs share their textures with the CPU.
            (driver == DriverId::MOLTENVK && vendor != APPLE, Self::HOST_READ_NEEDS_IMAGE_BARRIER),
            (driver == DriverId::MESA_NVK, Self::HOST_COPY_REMAPS),
            (driver == DriverId::MESA_RADV, Self::HOST_COPY_SPOILS_ODD_TEXELS),
            (
                driver == DriverId::INTEL_OPEN_SOURCE_MESA,
                Self::HOST_COPY_SPOILS_ODD_TEXELS | Self::HOST_COPY_SPOILS_PACKED_RGB | Self::HOST_COPY_MAPS_EACH_IMAGE,
            ),
            (driver == DriverId::MESA_TURNIP, Self::HOST_COPY_SPOILS_VIDEO),
        ];
        table.into_iter().filter(|(applies, _)| *applies).map(|(_, quirks)| quirks).collect()
    }

    /// Whether the driver offers a host copy of this format that cannot be trusted.
    pub fn spoil_host_copy(self, format: Format, layout: Layout, tiling: ImageTiling) -> bool {
        let packed_rgb = [Format::R5G6B5_UNORM_PACK16, Format::B5G6R5_UNORM_PACK16, Format::B10G11R11_UFLOAT_PACK32];
        match layout {
            Layout::Texel(bytes) if !bytes.is_power_of_two() => self.contains(Self::HOST_COPY_SPOILS_ODD_TEXELS),
            _ if tiling == ImageTiling::LINEAR => false,
            Layout::TwoPlanes(..) | Layout::ThreePlanes(..) => self.contains(Self::HOST_COPY_SPOILS_VIDEO),
            _ => packed_rgb.contains(&format) && self.contains(Self::HOST_COPY_SPOILS_PACKED_RGB),
        }
    }
}
