//! What is written, and what a shader must then see. The sizes are those of `scripts/bench`.

use std::ops::Range;
use subres::Region;
use wgpu::{TextureFormat, TextureUsages};

/// One write of tight rows.
pub struct Piece {
    pub texture: usize,
    pub mip: u32,
    pub region: Region,
    pub bytes: Range<usize>,
}

pub struct Workload {
    pub name: &'static str,
    pub format: TextureFormat,
    pub side: u32,
    pub mips: u32,
    pub textures: usize,
    /// Whether the textures are created on the clock.
    pub creates: bool,
    pub pieces: Vec<Piece>,
    pub data: Vec<u8>,
}

pub fn describe(format: TextureFormat, side: u32, mips: u32, usage: TextureUsages) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: 1 },
        mip_level_count: mips,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

impl Workload {
    fn new(name: &'static str, side: u32) -> Self {
        let format = TextureFormat::Rgba8Unorm;
        Self { name, format, side, mips: 1, textures: 1, creates: false, pieces: Vec::new(), data: Vec::new() }
    }

    fn add(&mut self, texture: usize, mip: u32, region: Region, bytes: impl Iterator<Item = u8>) {
        let start = self.data.len();
        self.data.extend(bytes);
        self.pieces.push(Piece { texture, mip, region, bytes: start..self.data.len() });
    }

    /// One write of a whole texture.
    pub fn large(side: u32) -> Self {
        let mut workload = Self::new("large", side);
        workload.add(0, 0, Region::rect(0..side, 0..side), noise().take((side * side * 4) as usize));
        workload
    }

    /// Tiles of 16×16, in shuffled order.
    pub fn tiles(side: u32, count: usize) -> Self {
        let (mut workload, across) = (Self::new("tiles", side), side / 16);
        let mut corners: Vec<_> = (0..across * across).map(|cell| (cell % across * 16, cell / across * 16)).collect();
        fastrand::shuffle(&mut corners);
        for (x, y) in corners.into_iter().take(count) {
            workload.add(0, 0, Region::rect(x..x + 16, y..y + 16), noise().take(1024));
        }
        workload
    }

    /// New textures of BC1 with all their mips.
    pub fn load(side: u32, textures: usize) -> Self {
        let format = TextureFormat::Bc1RgbaUnorm;
        let mut workload = Self { format, mips: side.ilog2() + 1, textures, creates: true, ..Self::new("load", side) };
        // Each texel picks one of two colours whose channels are full or empty, so that all decoders agree.
        let colour = || [0xF800, 0x7E0, 0x1F].into_iter().filter(|_| fastrand::bool()).sum::<u64>();
        let block = |_| (colour() | colour() << 16 | u64::from(fastrand::u32(..) & 0x5555_5555) << 32).to_le_bytes();
        for (texture, mip) in (0..textures).flat_map(|texture| (0..=side.ilog2()).map(move |mip| (texture, mip))) {
            let side = side >> mip;
            workload.add(texture, mip, Region::rect(0..side, 0..side), (0..side.div_ceil(4).pow(2)).flat_map(block));
        }
        workload
    }

    /// A mip in RGBA8. What no piece writes is zero.
    pub fn expected(&self, texture: usize, mip: u32) -> Vec<u8> {
        let side = self.side >> mip;
        let mut texels = vec![[0; 4]; (side * side) as usize];
        for piece in self.pieces.iter().filter(|piece| (piece.texture, piece.mip) == (texture, mip)) {
            let (data, Region { left, top, right, bottom, .. }) = (&self.data[piece.bytes.clone()], piece.region);
            for (x, y) in (0..bottom - top).flat_map(|y| (0..right - left).map(move |x| (x, y))) {
                texels[((top + y) * side + left + x) as usize] = match self.format {
                    TextureFormat::Bc1RgbaUnorm => {
                        decode(data.as_chunks().0[(y / 4 * side.div_ceil(4) + x / 4) as usize], x, y)
                    }
                    _ => data.as_chunks().0[(y * (right - left) + x) as usize],
                };
            }
        }
        texels.into_flattened()
    }
}

fn noise() -> impl Iterator<Item = u8> {
    std::iter::repeat_with(|| fastrand::u64(..).to_le_bytes()).flatten()
}

fn decode(block: [u8; 8], x: u32, y: u32) -> [u8; 4] {
    let block = u64::from_le_bytes(block);
    let colour = block >> (16 * (block >> (32 + y % 4 * 8 + x % 4 * 2) & 1));
    let [red, green, blue] = [11, 5, 0].map(|shift| (colour >> shift & 1) as u8 * 255);
    [red, green, blue, 255]
}
