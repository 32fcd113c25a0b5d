//! Textures of noise, for checking a GPU without files.

use super::planes::DepthStencil;
use super::{Texture, all_footprints, tight_len};
use crate::failure::Result;
use subres::{Format, ResourceDesc};

/// Whole blocks in every format, yet rows need padding and the mips get odd sizes.
const SIZE: [u32; 2] = [88, 52];

impl Texture {
    pub fn generate(format: Format) -> Result<Self> {
        let flat = ResourceDesc::texture_2d(format, SIZE[0], SIZE[1]);
        // Direct3D gives planar video no mips.
        let desc = flat.with_layers(2).with_mips(0).resolve().or_else(|_| flat.resolve())?;
        let footprints = all_footprints(&desc)?.subresources;
        let per_plane = footprints.len() / format.plane_count() as usize;

        let mut state = format.0.wrapping_mul(0x9E37_79B9);
        let mut xorshift = move || {
            state ^= state << 13;
            state ^= state >> 17;
            state ^= state << 5;
            state
        };
        let subresources = footprints.iter().enumerate().map(|(index, footprint)| {
            let words = std::iter::repeat_with(|| valid_word(format, index / per_plane, xorshift()));
            words.flat_map(u32::to_le_bytes).take(tight_len(footprint) as usize).collect()
        });
        Ok(Self { desc, subresources: subresources.collect(), notes: Vec::new(), header: None })
    }
}

/// Turns 32 random bits into ones that a driver must preserve.
fn valid_word(format: Format, plane: usize, random: u32) -> u32 {
    let depth_bytes = DepthStencil::of(format).filter(|_| plane == 0).map(|packing| packing.depth_bytes);
    match (format, depth_bytes) {
        (_, Some(3)) => random >> 8,
        (_, Some(_)) | (Format::D32_FLOAT, _) => ((random >> 8) as f32 / (1 << 24) as f32).to_bits(),
        // The low six bits of each sample are padding.
        (Format::P010, _) => random & 0xFFC0_FFC0,
        _ => random,
    }
}
