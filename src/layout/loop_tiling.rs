//! Splits a box into pieces that stay in the CPU's cache while they are filled and written.

use super::{Blocks, Pitch, Region, ResourceDesc, Shape};
use crate::error::{Result, check_range};
use std::ops::Range;

const CACHE_LINE: u32 = 64;

/// A piece size for [`pieces`] that fits in the L2 cache of current CPUs.
pub const DEFAULT_PIECE_BYTES: usize = 256 << 10;

/// One part of a box, to be filled and written by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// The box to pass to `write_to_subresource`.
    pub region: Region,
    /// Bytes in one row. Rows follow each other with no padding.
    pub row_bytes: usize,
    /// Bytes in the piece.
    pub len: usize,
}

impl Piece {
    /// The pitch to pass to `write_to_subresource`.
    pub fn pitch(&self) -> Pitch {
        Pitch::rows(self.row_bytes as u32)
    }
}

/// Splits a box of a texture into single-slice pieces of at most `max_bytes`.
///
/// Cuts lie on the grid that Direct3D recommends: 64 bytes by 2 rows, or by 4 rows where a texel
/// is one byte. `max_bytes` must hold one cell of that grid.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// let desc = ResourceDesc::texture_2d(Format::R8_UNORM, 1024, 1024);
/// let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
/// let mut buffer = vec![0; DEFAULT_PIECE_BYTES];
/// for piece in pieces(&desc, 0, None, buffer.len())? {
///     for (row, y) in buffer[..piece.len].chunks_mut(piece.row_bytes).zip(piece.region.top..) {
///         row.fill(y as u8);
///     }
///     texture.write_to_subresource(0, Some(piece.region), &buffer, piece.pitch())?;
/// }
/// # Ok::<(), Error>(())
/// ```
pub fn pieces(
    desc: &ResourceDesc,
    subresource: u32,
    region: Option<Region>,
    max_bytes: usize,
) -> Result<impl Iterator<Item = Piece> + use<>> {
    let shape = Shape::new(desc)?;
    shape.require(!shape.is_buffer(), "only textures are split into pieces")?;
    let subresource = shape.subresource(subresource)?;
    let bytes = subresource.block_bytes;
    // Twelve-byte texels meet a cache line every 16 texels.
    let cell = [CACHE_LINE >> bytes.trailing_zeros(), if bytes == 1 { 4 } else { 2 }];
    check_range("the piece size", max_bytes as u64, (cell[0] * cell[1] * bytes).into(), u64::MAX)?;
    let room = (max_bytes / bytes as usize).min(1 << 30) as u32;

    Ok(subresource.blocks_in(region)?.into_iter().flat_map(move |blocks| {
        let width = blocks.size[0].min(room / cell[1]);
        let along = move |axis: usize| blocks.origin[axis]..blocks.end(axis);
        let bands = along(2).flat_map(move |z| cuts(along(1), room / width, cell[1]).map(move |y| (y, z)));
        bands.flat_map(move |(y, z)| {
            cuts(along(0), width, cell[0]).map(move |x| {
                let part = Blocks { origin: [x.start, y.start, z], size: [x.end - x.start, y.end - y.start, 1] };
                let row_bytes = x.len() * bytes as usize;
                Piece { region: subresource.texels_in(part), row_bytes, len: row_bytes * y.len() }
            })
        })
    }))
}

/// Cuts `range` into parts of at most `limit`, at multiples of `grid`.
fn cuts(mut range: Range<u32>, limit: u32, grid: u32) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let reach = range.start + limit;
        let end = if reach >= range.end { range.end } else { reach - reach % grid };
        let part = std::mem::replace(&mut range.start, end)..end;
        (!part.is_empty()).then_some(part)
    })
}
