//! Reads PNG files of every colour type and depth.

use super::Texture;
use crate::failure::{Result, fail};
use png::{BitDepth, ColorType, Decoder, Transformations};
use std::io::{BufRead, Seek};
use subres::{Format, ResourceDesc};

/// Deflate cannot expand its input by more than this.
const MAX_DEFLATE_RATIO: u64 = 1032;

pub fn read(file: impl BufRead + Seek, file_len: u64) -> Result<Texture> {
    let mut decoder = Decoder::new(file);
    decoder.set_transformations(Transformations::EXPAND);
    let header = decoder.read_header_info()?;
    let (width, height, stored) = (header.width, header.height, (header.color_type, header.bit_depth));
    let mut desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, width, height).resolve()?;
    let claimed = u64::from(width) * u64::from(height) * header.bits_per_pixel() as u64 / 8;
    if claimed / MAX_DEFLATE_RATIO > file_len {
        fail!("truncated: {width}x{height} pixels take {claimed} bytes, which {file_len} compressed bytes cannot hold");
    }

    let mut reader = decoder.read_info()?;
    let Some(len) = reader.output_buffer_size() else { fail!("{width}x{height} pixels do not fit in memory") };
    let mut data = vec![0; len];
    reader.next_frame(&mut data)?;

    let (colour, depth) = reader.output_color_type();
    let wide = depth == BitDepth::Sixteen;
    if wide {
        // PNG is big-endian.
        data.chunks_exact_mut(2).for_each(<[u8]>::reverse);
    }
    if colour == ColorType::Rgb {
        let opaque: &[u8] = if wide { &[0xFF; 2] } else { &[0xFF] };
        data = data.chunks_exact(3 * opaque.len()).flat_map(|rgb| rgb.iter().chain(opaque)).copied().collect();
    }
    desc.format = match (colour, wide) {
        (ColorType::Grayscale, false) => Format::R8_UNORM,
        (ColorType::Grayscale, true) => Format::R16_UNORM,
        (ColorType::GrayscaleAlpha, false) => Format::R8G8_UNORM,
        (ColorType::GrayscaleAlpha, true) => Format::R16G16_UNORM,
        (_, true) => Format::R16G16B16A16_UNORM,
        _ if reader.info().srgb.is_some() => Format::R8G8B8A8_UNORM_SRGB,
        _ => Format::R8G8B8A8_UNORM,
    };
    let mut notes = Vec::new();
    if stored != (colour, depth) || matches!(colour, ColorType::Rgb | ColorType::GrayscaleAlpha) {
        notes.push(format!("converted from {}-bit {:?} to {}", stored.1 as u8, stored.0, desc.format));
    }
    Ok(Texture { desc, subresources: vec![data], notes, header: None })
}
