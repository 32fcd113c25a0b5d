//! Converts Direct3D 9 layouts that have no DXGI twin.

use super::four_cc::{PALETTE_REFUSAL, masks_of_number, refusal_of};
use crate::failure::{Failure, Result};
use dds::header::{Dx9PixelFormat, FourCC, MaskPixelFormat, PixelFormatFlags};
use dds::{ColorFormat, DecodeOptions, ImageViewMut, PixelInfo, Size};
use std::fmt;
use subres::{Footprint, Format};

/// `DDPF_PALETTEINDEXED4` and `DDPF_PALETTEINDEXED8`.
const PALETTE_FLAGS: u32 = 0x8 | 0x20;

pub enum Legacy {
    /// YUY2 with the bytes of each pair swapped.
    Uyvy,
    /// Unsigned channels under the red, green, blue and alpha masks.
    Masked { bytes: usize, masks: [u32; 4] },
    /// Another FourCC that the `dds` crate decodes, such as RXGB.
    Encoded(dds::Format),
}

impl Legacy {
    pub fn new(pixels: &Dx9PixelFormat) -> Result<Self> {
        match pixels {
            Dx9PixelFormat::FourCC(FourCC::UYVY) => Ok(Self::Uyvy),
            Dx9PixelFormat::FourCC(code) => masks_of_number(*code)
                .map(|(bytes, masks)| Self::Masked { bytes, masks })
                .or_else(|| dds::Format::from_four_cc(*code).map(Self::Encoded))
                .ok_or_else(|| refusal_of(*code)),
            Dx9PixelFormat::Mask(mask) => Self::masked(mask).ok_or_else(|| {
                if mask.flags.bits() & PALETTE_FLAGS != 0 {
                    return PALETTE_REFUSAL.into();
                }
                let (bits, flags) = (mask.rgb_bit_count as u32, mask.flags.bits());
                let masks = [mask.r_bit_mask, mask.g_bit_mask, mask.b_bit_mask, mask.a_bit_mask];
                format!(
                    "{bits}-bit pixels with flags {flags:#x} and masks {masks:x?} have no DXGI twin and no conversion"
                )
            }),
        }
        .map_err(Failure::Unsupported)
    }

    fn masked(pixels: &MaskPixelFormat) -> Option<Self> {
        use PixelFormatFlags as Flags;
        let has_alpha = pixels.flags.intersects(Flags::ALPHAPIXELS | Flags::ALPHA);
        let alpha = if has_alpha { pixels.a_bit_mask } else { 0 };
        let masks = if pixels.flags.contains(Flags::LUMINANCE) {
            [pixels.r_bit_mask, pixels.r_bit_mask, pixels.r_bit_mask, alpha]
        } else if pixels.flags.intersects(Flags::RGB | Flags::ALPHA) {
            [pixels.r_bit_mask, pixels.g_bit_mask, pixels.b_bit_mask, alpha]
        } else {
            return None;
        };
        (masks != [0; 4]).then_some(Self::Masked { bytes: pixels.rgb_bit_count as usize / 8, masks })
    }

    /// The format after conversion.
    pub fn format(&self) -> Format {
        match self {
            Self::Uyvy => Format::YUY2,
            Self::Masked { masks, .. } if masks.iter().any(|mask| mask.count_ones() > 8) => Format::R16G16B16A16_UNORM,
            _ => Format::R8G8B8A8_UNORM,
        }
    }

    /// The bytes that a surface of this size takes in the file.
    pub fn stored_len(&self, surface: &Footprint) -> u64 {
        let pixels = match *self {
            Self::Uyvy => dds::Format::UYVY.into(),
            Self::Masked { bytes, .. } => PixelInfo::fixed(bytes as u8),
            Self::Encoded(format) => format.into(),
        };
        let slice = pixels.surface_bytes(Size::new(surface.width, surface.height));
        slice.expect("Direct3D's limits keep a surface far below 2^64 bytes") * u64::from(surface.depth)
    }

    /// Converts a surface of [`Self::stored_len`] bytes.
    pub fn convert(&self, mut stored: Vec<u8>, surface: &Footprint) -> Result<Vec<u8>> {
        match *self {
            Self::Uyvy => {
                swap_luma_and_chroma(&mut stored);
                Ok(stored)
            }
            Self::Masked { bytes, masks } => {
                let channel_bytes = if self.format() == Format::R8G8B8A8_UNORM { 1 } else { 2 };
                Ok(unmask(&stored, bytes, masks, channel_bytes))
            }
            Self::Encoded(format) => decode(&stored, format, surface),
        }
    }
}

impl fmt::Display for Legacy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uyvy => f.write_str("UYVY"),
            Self::Masked { bytes, masks } => write!(f, "{}-bit pixels with RGBA masks {masks:x?}", bytes * 8),
            Self::Encoded(format) => write!(f, "{format:?}"),
        }
    }
}

/// Turns UYVY into YUY2, and back.
pub fn swap_luma_and_chroma(data: &mut [u8]) {
    data.chunks_exact_mut(2).for_each(<[u8]>::reverse);
}

fn unmask(stored: &[u8], pixel_bytes: usize, masks: [u32; 4], channel_bytes: usize) -> Vec<u8> {
    let one = (1u64 << (8 * channel_bytes)) - 1;
    let mut rgba = Vec::with_capacity(stored.len() / pixel_bytes * 4 * channel_bytes);
    for pixel in stored.chunks_exact(pixel_bytes) {
        let bits = pixel.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        for (mask, absent) in masks.map(u64::from).into_iter().zip([0, 0, 0, one]) {
            let value = ((bits & mask) * one + mask / 2).checked_div(mask).unwrap_or(absent);
            rgba.extend_from_slice(&value.to_le_bytes()[..channel_bytes]);
        }
    }
    rgba
}

fn decode(mut stored: &[u8], format: dds::Format, surface: &Footprint) -> Result<Vec<u8>> {
    let size = Size::new(surface.width, surface.height);
    let slice_len = size.pixels() as usize * 4;
    let mut rgba = vec![0; slice_len * surface.depth as usize];
    for slice in rgba.chunks_exact_mut(slice_len) {
        let view = ImageViewMut::new(slice, size, ColorFormat::RGBA_U8).expect("the slice was sized for this view");
        dds::decode(&mut stored, view, format, &DecodeOptions::default())?;
    }
    Ok(rgba)
}
