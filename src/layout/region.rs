//! Boxes in texels.

use super::{Blocks, Subresource};
use crate::{Error, Result};
use std::fmt;
use std::ops::Range;

/// A box in texels, or in bytes for a buffer. `right`, `bottom` and `back` lie just outside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_BOX", alias = "D3D11_BOX")]
pub struct Region {
    /// The first column.
    pub left: u32,
    /// The first row.
    pub top: u32,
    /// The first slice.
    pub front: u32,
    /// One past the last column.
    pub right: u32,
    /// One past the last row.
    pub bottom: u32,
    /// One past the last slice.
    pub back: u32,
}

/// Where a copy puts the first texel of its source box.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    /// The column, or the byte of a buffer.
    pub x: u32,
    /// The row.
    pub y: u32,
    /// The slice.
    pub z: u32,
}

impl Origin {
    /// The top left front corner.
    pub const ZERO: Self = Self { x: 0, y: 0, z: 0 };
}

impl Region {
    /// Bytes of a buffer, or texels of a 1D texture.
    pub const fn line(x: Range<u32>) -> Self {
        Self::rect(x, 0..1)
    }

    /// A rectangle in the first slice.
    pub const fn rect(x: Range<u32>, y: Range<u32>) -> Self {
        Self::volume(x, y, 0..1)
    }

    /// A box of any depth.
    pub const fn volume(x: Range<u32>, y: Range<u32>, z: Range<u32>) -> Self {
        Self { left: x.start, top: y.start, front: z.start, right: x.end, bottom: y.end, back: z.end }
    }

    /// Whether the box holds no texel. Transfers of an empty box do nothing.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.left >= self.right || self.top >= self.bottom || self.front >= self.back
    }

    /// Refuses a box, empty or not, with any edge beyond `size`.
    #[inline]
    pub(crate) fn check_within(&self, size: [u64; 3]) -> Result<()> {
        let within = |start: u32, end: u32, limit: u64| u64::from(start.max(end)) <= limit;
        if within(self.left, self.right, size[0])
            && within(self.top, self.bottom, size[1])
            && within(self.front, self.back, size[2])
        {
            Ok(())
        } else {
            Err(Error::RegionOutOfBounds { region: *self, size })
        }
    }
}

impl Subresource {
    /// The blocks that a box covers, or `None` for an empty box. No box means all of them.
    #[inline]
    pub fn blocks_in(&self, region: Option<Region>) -> Result<Option<Blocks>> {
        let Some(region) = region else { return Ok(Some(self.whole())) };
        if region.is_empty() {
            return Ok(None);
        }
        if region.check_within(self.padded_size().map(u64::from)).is_err() {
            return Err(Error::RegionOutOfBounds { region, size: self.size.map(u64::from) });
        }
        let on_grid = |axis: usize, start: u32, end: u32| {
            let mask = self.block[axis] - 1;
            start & mask == 0 && (end & mask == 0 || end == self.size[axis])
        };
        if !on_grid(0, region.left, region.right) || !on_grid(1, region.top, region.bottom) {
            return Err(Error::RegionOffGrid { region, format: self.format, block: self.block });
        }
        Ok(Some(Blocks {
            origin: [self.blocks_along(0, region.left), self.blocks_along(1, region.top), region.front],
            size: [
                self.blocks_along(0, region.right - region.left),
                self.blocks_along(1, region.bottom - region.top),
                region.back - region.front,
            ],
        }))
    }

    /// The texels that `blocks` hold, which stop at the subresource's true edge.
    #[inline]
    pub fn texels_in(&self, blocks: Blocks) -> Region {
        let along = |axis: usize, side: u32| blocks.origin[axis] * side..(blocks.end(axis) * side).min(self.size[axis]);
        Region::volume(along(0, self.block[0]), along(1, self.block[1]), along(2, 1))
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { left, top, front, right, bottom, back } = self;
        write!(f, "({left},{top},{front})-({right},{bottom},{back})")
    }
}
