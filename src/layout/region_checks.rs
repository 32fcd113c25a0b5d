//! Checks a box against a subresource, and turns it into blocks.

use super::{Blocks, Region, Subresource};
use crate::error::{Error, Result};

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
        let on_grid = |axis: usize, start: u32, end: u32| {
            let is_edge = |texel: u32| self.blocks_along(axis, texel) * self.block[axis] == texel;
            is_edge(start) && (is_edge(end) || end == self.size[axis])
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
