//! The FourCC codes that the `dds` crate does not know.

use dds::header::FourCC;
use subres::Format;

/// DXGI has P8 and A8P8, but their indices alone are not the image.
pub const PALETTE_REFUSAL: &str = "the pixels are indices into a palette, which a DXGI texture cannot hold";

/// The DXGI format with the bytes of a Direct3D 9 format, which some writers store by its number.
pub fn twin_of_number(FourCC(number): FourCC) -> Option<Format> {
    Some(match number {
        21 => Format::B8G8R8A8_UNORM,
        22 => Format::B8G8R8X8_UNORM,
        23 => Format::B5G6R5_UNORM,
        25 => Format::B5G5R5A1_UNORM,
        26 => Format::B4G4R4A4_UNORM,
        28 => Format::A8_UNORM,
        31 => Format::R10G10B10A2_UNORM,
        32 => Format::R8G8B8A8_UNORM,
        34 => Format::R16G16_UNORM,
        50 => Format::R8_UNORM,
        51 => Format::R8G8_UNORM,
        60 => Format::R8G8_SNORM,
        63 => Format::R8G8B8A8_SNORM,
        64 => Format::R16G16_SNORM,
        70 | 80 => Format::D16_UNORM,
        81 => Format::R16_UNORM,
        82 => Format::D32_FLOAT,
        101 => Format::R16_UINT,
        102 => Format::R32_UINT,
        119 => Format::R10G10B10_XR_BIAS_A2_UNORM,
        _ => return None,
    })
}

/// The bytes in a pixel, and the red, green, blue and alpha masks, of such a format that has no twin.
pub fn masks_of_number(FourCC(number): FourCC) -> Option<(usize, [u32; 4])> {
    Some(match number {
        20 => (3, [0xFF_0000, 0xFF00, 0xFF, 0]),
        24 => (2, [0x7C00, 0x3E0, 0x1F, 0]),
        27 => (1, [0xE0, 0x1C, 0x3, 0]),
        29 => (2, [0xE0, 0x1C, 0x3, 0xFF00]),
        30 => (2, [0xF00, 0xF0, 0xF, 0]),
        33 => (4, [0xFF, 0xFF00, 0xFF_0000, 0]),
        35 => (4, [0x3FF0_0000, 0xF_FC00, 0x3FF, 0xC000_0000]),
        52 => (1, [0xF, 0xF, 0xF, 0xF0]),
        _ => return None,
    })
}

/// Says what a code stands for that cannot be read, and what reads it.
pub fn refusal_of(FourCC(number): FourCC) -> String {
    let bytes = number.to_le_bytes();
    let code = bytes.escape_ascii();
    let (family, reader) = match &bytes {
        [b'A', b'S', ..] => ("ASTC", "astcenc or PVRTexTool"),
        [b'E', b'T', ..] | [b'E', b'A', b'C' | b'R' | b'G', _] => ("ETC", "Compressonator or PVRTexTool"),
        [b'P', b'T' | b'V', ..] => ("PVRTC", "PVRTexTool"),
        [b'A', b'T', b'C', _] => ("ATC", "Compressonator"),
        [40 | 41, 0, 0, 0] => return format!("in Direct3D 9's format {number}, {PALETTE_REFUSAL}"),
        [_, 0, 0, 0] => return format!("Direct3D 9's format {number} has no DXGI twin and no conversion"),
        _ => return format!("FourCC \"{code}\" has no DXGI twin and no conversion"),
    };
    format!("{family} (FourCC \"{code}\") is no format of Direct3D. {reader} reads it")
}
