//! Boxes counted in blocks, and where their rows lie in linear memory.

/// A box of blocks that is not empty. An uncompressed texel is a block of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Blocks {
    pub origin: [u32; 3],
    pub size: [u32; 3],
}

/// The bytes from one block, row and slice to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strides {
    pub block: u64,
    pub row: u64,
    pub slice: u64,
}

impl Blocks {
    #[inline]
    pub fn at_zero(size: [u32; 3]) -> Self {
        Self { origin: [0; 3], size }
    }

    /// The flat box of `count` blocks, a power of two, that is nearest to a square.
    pub fn square_of(count: u32) -> Self {
        let width = 1 << count.ilog2().div_ceil(2);
        Self::at_zero([width, count / width, 1])
    }

    #[inline]
    pub fn end(&self, axis: usize) -> u32 {
        self.origin[axis] + self.size[axis]
    }

    #[inline]
    pub fn count(&self) -> u64 {
        self.size.iter().map(|&side| u64::from(side)).product()
    }

    /// Whether each side lies on the grain, or on the edge of a subresource of `whole` blocks.
    pub fn is_on_grain(&self, grain: [u32; 3], whole: [u32; 3]) -> bool {
        (0..3).all(|axis| {
            let end = self.end(axis);
            self.origin[axis].is_multiple_of(grain[axis]) && (end.is_multiple_of(grain[axis]) || end == whole[axis])
        })
    }

    /// Takes a piece that is relative to this box, and places it in the subresource.
    #[inline]
    pub fn part(&self, piece: Self) -> Self {
        Self { origin: std::array::from_fn(|axis| self.origin[axis] + piece.origin[axis]), size: piece.size }
    }

    /// Cuts the box into pieces of at most `limit`, in memory order and relative to its origin.
    pub fn split(&self, limit: [u32; 3]) -> impl Iterator<Item = Self> + use<> {
        let size = self.size;
        let origins = std::iter::successors(Some([0; 3]), move |&(mut origin)| {
            for axis in 0..3 {
                origin[axis] += limit[axis];
                if origin[axis] < size[axis] {
                    return Some(origin);
                }
                origin[axis] = 0;
            }
            None
        });
        origins.map(move |origin| Self {
            origin,
            size: std::array::from_fn(|axis| limit[axis].min(size[axis] - origin[axis])),
        })
    }

    /// Like [`Self::split`], into the largest runs of slices, rows or blocks that fit in `bytes`.
    pub fn split_to_fit(&self, block_bytes: u32, bytes: u64) -> impl Iterator<Item = Self> + use<> {
        if self.count() * u64::from(block_bytes) <= bytes {
            return self.split(self.size);
        }
        let mut room = bytes / u64::from(block_bytes);
        self.split(self.size.map(|side| {
            let taken = room.clamp(1, side.into());
            room /= u64::from(side);
            taken as u32
        }))
    }

    /// The largest run of at most `count` blocks that starts after the first `skipped`, relative to the box.
    ///
    /// The box is cut only into whole cells of `grain`, which go in memory order. So there is no run if the next cell
    /// has more blocks.
    pub fn run_after(&self, skipped: u64, count: u64, grain: [u32; 3]) -> Option<Self> {
        let cell = self.cell_after(skipped, grain);
        if cell.count() > count {
            return None;
        }
        let mut run = cell;
        for (axis, grain) in grain.into_iter().enumerate() {
            let rest = self.size[axis] - cell.origin[axis];
            let fitting = count / (run.count() / u64::from(run.size[axis]));
            run.size[axis] = if fitting >= rest.into() { rest } else { fitting as u32 / grain * grain };
            if run.size[axis] < self.size[axis] {
                break;
            }
        }
        Some(run)
    }

    /// The cell of `grain` that starts after the first `skipped` blocks. One at an edge is smaller.
    pub fn cell_after(&self, mut skipped: u64, grain: [u32; 3]) -> Self {
        let mut cell = Self::at_zero(self.size);
        for axis in (0..3).rev() {
            let across = cell.count() / u64::from(cell.size[axis]);
            let passed = (skipped / across) as u32;
            // Earlier runs may have had a finer grain along the row.
            let start = if axis == 0 { passed } else { passed / grain[axis] * grain[axis] };
            skipped -= u64::from(start) * across;
            cell.origin[axis] = start;
            cell.size[axis] = grain[axis].min(self.size[axis] - start);
        }
        cell
    }
}

impl Strides {
    #[inline]
    pub fn tight(size: [u32; 3], block_bytes: u32) -> Self {
        let block = u64::from(block_bytes);
        let row = block * u64::from(size[0]);
        Self { block, row, slice: row * u64::from(size[1]) }
    }

    #[inline]
    pub fn offset_of(&self, [x, y, z]: [u32; 3]) -> u64 {
        u64::from(x) * self.block + u64::from(y) * self.row + u64::from(z) * self.slice
    }

    /// The bytes from the first block of a box to the end of its last.
    #[inline]
    pub fn span(&self, size: [u32; 3]) -> u64 {
        self.offset_of(size.map(|side| side - 1)) + self.block
    }

    /// The longest runs of a box that are contiguous both here and in `other`.
    pub fn contiguous_runs(&self, other: &Self, size: [u32; 3]) -> impl Iterator<Item = Blocks> + use<> {
        let tight = Self::tight(size, self.block as u32);
        let rows_touch = size[1] == 1 || (self.row == tight.row && other.row == tight.row);
        let slices_touch = rows_touch && self.slice == tight.slice && other.slice == tight.slice;
        let run = |touch: bool, side: u32| if touch { side } else { 1 };
        Blocks::at_zero(size).split([size[0], run(rows_touch, size[1]), run(slices_touch, size[2])])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_keep_to_their_grain_and_cover_each_block_once() {
        let blocks = Blocks::at_zero([11, 7, 5]);
        for grain in [[1; 3], [4, 2, 3], [u32::MAX, 4, 4], [u32::MAX; 3]] {
            for count in [1, 30, 100, 200, 385] {
                let (mut done, mut seen) = (0, std::collections::HashSet::new());
                while done < blocks.count() {
                    let least = blocks.cell_after(done, grain).count();
                    assert_eq!(blocks.run_after(done, least - 1, grain), None);
                    let run = blocks.run_after(done, count.max(least), grain).unwrap();
                    assert!(run.count() <= count.max(least) && run.is_on_grain(grain, blocks.size));
                    assert!(run.split([1; 3]).all(|block| seen.insert(run.part(block).origin)));
                    done += run.count();
                }
                assert_eq!(seen.len(), 385);
            }
        }
    }

    #[test]
    fn pieces_fit_and_cover_each_block_once() {
        let blocks = Blocks::at_zero([7, 5, 3]);
        let strides = Strides::tight(blocks.size, 12);
        for bytes in [12, 40, 84, 200, 420, 900, 5000] {
            let mut next = 0;
            for piece in blocks.split_to_fit(12, bytes) {
                assert!(piece.count() * 12 <= bytes);
                assert_eq!(strides.offset_of(piece.origin), next);
                next += piece.count() * 12;
            }
            assert_eq!(next, 7 * 5 * 3 * 12);
        }
    }
}
