//! The library side by side with byte arrays. Nothing here uses the library's own arithmetic.

mod d3d11;
mod d3d12;
mod grid;
#[allow(dead_code, reason = "the soak has no uploader")]
pub mod uploader;

pub use d3d11::Direct3D11;
pub use d3d12::Direct3D12;

use grid::Grid;
use subres::{Device, Dimension, Format, ResourceDesc};

/// A format, its block's width and height, and the block's bytes.
const FORMATS: [(Format, [u32; 2], usize); 8] = [
    (Format::R8_UINT, [1, 1], 1),
    (Format::B5G6R5_UNORM, [1, 1], 2),
    (Format::R8G8B8A8_TYPELESS, [1, 1], 4),
    (Format::R32G32B32A32_UINT, [1, 1], 16),
    (Format::R32G32B32_UINT, [1, 1], 12),
    (Format::YUY2, [2, 1], 4),
    (Format::BC1_UNORM, [4, 4], 8),
    (Format::BC7_UNORM, [4, 4], 16),
];

pub trait Machine {
    fn new(device: &Device, kind: Kind) -> Self;
    /// Panics if the library and the arrays disagree.
    fn apply(&mut self, step: &Step);
    /// Finishes all work, and compares every byte.
    fn check_all(&mut self);
}

/// The shape of the resources in one run.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    desc: ResourceDesc,
    block: [u32; 2],
    block_bytes: usize,
    /// The device has Windows' rules, and half of the writes and copies need them.
    pub on_windows: bool,
}

impl Kind {
    pub const BUFFER: Self =
        Self { desc: ResourceDesc::buffer(6001), block: [1, 1], block_bytes: 1, on_windows: false };

    pub fn new([format, dimension, width, height, count, mips, round, _]: [u8; 8]) -> Self {
        let (format, block, block_bytes) = FORMATS[usize::from(format) % FORMATS.len()];
        let [width, height] = [width, height].map(|side| u32::from(side) % 45 + 1);
        let (count, mips) = (u16::from(count) % 3 + 1, u16::from(mips) % 3 % (width.ilog2() as u16 + 1) + 1);
        let [width, height] = [width, height].map(|side| side.next_multiple_of(if round % 2 == 0 { 16 } else { 1 }));
        let desc = match dimension % 5 {
            0 => return Self::BUFFER,
            1 if block[1] == 1 => ResourceDesc::texture_1d(format, width * 9).with_layers(count),
            2 => ResourceDesc::texture_3d(format, width, height, count * 2),
            _ => ResourceDesc::texture_2d(format, width, height).with_layers(count),
        };
        Self { desc: desc.with_mips(mips), block, block_bytes, on_windows: false }
    }

    /// Falls back to a buffer where the driver lacks the format.
    fn on(self, device: &Device) -> Self {
        match device.get_resource_allocation_info(&[self.desc]) {
            Err(subres::Error::UnsupportedTexture(_)) => Self { on_windows: self.on_windows, ..Self::BUFFER },
            _ => self,
        }
    }

    /// Whether the edge of some mip cuts through compressed blocks.
    #[allow(dead_code, reason = "the soak has no such kind")]
    pub fn has_cut_blocks(&self) -> bool {
        self.block[1] > 1 && !(self.desc.width as u32 | self.desc.height).is_multiple_of(2 << self.desc.mip_levels)
    }

    fn is_buffer(&self) -> bool {
        self.desc.dimension == Dimension::Buffer
    }

    /// A zeroed grid for each subresource.
    fn grids(&self) -> Vec<Grid> {
        let count = u32::from(self.desc.depth_or_array_size);
        let (depth, layers) = if self.desc.dimension == Dimension::Texture3D { (count, 1) } else { (1, count) };
        let mip = |mip: u16| {
            Grid::new(
                [self.desc.width as u32, self.desc.height, depth].map(|side| (side >> mip).max(1)),
                self.block,
                self.block_bytes,
                self.on_windows,
            )
        };
        (0..layers).flat_map(|_| (0..self.desc.mip_levels).map(mip)).collect()
    }
}

/// Random choices, which each machine reduces to what is possible.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    action: u8,
    /// Two resources, and a subresource of each.
    resources: [usize; 2],
    subresources: [usize; 2],
    /// The start and size of a box, and where a copy puts it, as 256ths of the room.
    place: [u8; 9],
    padding: usize,
    seed: u64,
}

impl Step {
    pub fn new(bytes: [u8; 16]) -> Self {
        let [action, first, second, index, other_index, padding, seed, place @ ..] = bytes;
        Self {
            action,
            resources: [first, second].map(usize::from),
            subresources: [index, other_index].map(usize::from),
            place,
            padding: usize::from(padding) % 20,
            seed: seed.into(),
        }
    }
}
