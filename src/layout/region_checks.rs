//! Checks a box against a subresource, and turns it into blocks.

use super::{Blocks, Region, Subresource};
use crate::error::{Error, Result};
use std::ops::Range;

impl Region {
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

/// Whether texels along a side of `size` are whole blocks, or end at its edge.
#[inline]
fn is_on_grid(texels: Range<u32>, block: u32, size: u32) -> bool {
    let is_edge =
        |texel: u32| if block.is_power_of_two() { texel & (block - 1) == 0 } else { texel.is_multiple_of(block) };
    is_edge(texels.start) && (is_edge(texels.end) || texels.end == size)
}

impl Subresource {
    /// The blocks that a box covers, or `None` for an empty box. No box means all of them.
    #[inline(always)]
    pub fn blocks_in(&self, region: Option<Region>) -> Result<Option<Blocks>> {
        let Some(region) = region else { return Ok(Some(self.whole())) };
        if region.is_empty() {
            return Ok(None);
        }
        // Most boxes are in formats whose blocks are texels. A comparison of both sides at once would wait for their stores.
        if self.block[0] * self.block[1] == 1 && region.check_within(self.size.map(u64::from)).is_ok() {
            let size = [region.right - region.left, region.bottom - region.top, region.back - region.front];
            return Ok(Some(Blocks { origin: [region.left, region.top, region.front], size }));
        }
        if region.check_within(self.padded_size().map(u64::from)).is_err() {
            return Err(Error::RegionOutOfBounds { region, size: self.size.map(u64::from) });
        }
        let ([across, down], [width, height, _]) = (self.block, self.size);
        if !is_on_grid(region.left..region.right, across, width) || !is_on_grid(region.top..region.bottom, down, height)
        {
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
