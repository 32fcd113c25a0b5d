//! Remembers which blocks of a subresource have been touched since the last barrier.
//!
//! A few boxes are compared exactly. Beyond that they move into a bitmap of bounded size, so the cost of a box does not
//! grow with their number. A coarse cell can only cause a needless barrier.

use crate::layout::{Blocks, Shape};
use smallvec::SmallVec;
use std::ops::Range;

const EXACT_BOXES: usize = 32;
const MAX_CELLS: u64 = 1 << 18;

/// A box that is wide enough for the bytes of any buffer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    start: [u64; 3],
    end: [u64; 3],
}

impl Area {
    pub fn whole(shape: &Shape, subresource: u32) -> Self {
        if shape.is_buffer() { (0..shape.desc.width).into() } else { shape.locate(subresource).whole().into() }
    }

    fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.start[axis] < other.end[axis] && other.start[axis] < self.end[axis])
    }

    /// To the right.
    fn is_continued_by(&self, next: &Self) -> bool {
        let is_level = |axis: usize| (self.start[axis], self.end[axis]) == (next.start[axis], next.end[axis]);
        self.end[0] == next.start[0] && is_level(1) && is_level(2)
    }
}

impl From<Blocks> for Area {
    fn from(blocks: Blocks) -> Self {
        Self { start: blocks.origin.map(u64::from), end: std::array::from_fn(|axis| blocks.end(axis).into()) }
    }
}

impl From<Range<u64>> for Area {
    fn from(bytes: Range<u64>) -> Self {
        Self { start: [bytes.start, 0, 0], end: [bytes.end, 1, 1] }
    }
}

/// The cells of a subresource.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    shift: [u32; 3],
    count: [u64; 3],
}

impl Grid {
    fn over(whole: &Area) -> Self {
        let mut grid = Self { shift: [0; 3], count: whole.end };
        while grid.count.iter().product::<u64>() > MAX_CELLS {
            let axis = (0..3).max_by_key(|&axis| grid.count[axis]).unwrap_or(0);
            grid.shift[axis] += 1;
            grid.count[axis] = grid.count[axis].div_ceil(2);
        }
        grid
    }

    /// Sets the cells of `area`, and says whether any was set already.
    fn set(&self, words: &mut [u64], area: &Area) -> bool {
        let mut hits = 0;
        self.visit(area, |index, mask| {
            hits |= words[index] & mask;
            words[index] |= mask;
        });
        hits != 0
    }

    /// Visits the words of the bitmap that `area` reaches, each with its mask.
    #[inline(always)]
    fn visit(&self, area: &Area, mut word: impl FnMut(usize, u64)) {
        let cells = |axis: usize| area.start[axis] >> self.shift[axis]..((area.end[axis] - 1) >> self.shift[axis]) + 1;
        let (columns, rows) = (cells(0), cells(1));
        for z in cells(2) {
            for row in rows.clone().map(|y| (z * self.count[1] + y) * self.count[0]) {
                let (mut bit, end) = (row + columns.start, row + columns.end);
                while bit < end {
                    let len = (end - bit).min(64 - bit % 64);
                    word((bit / 64) as usize, u64::MAX >> (64 - len) << (bit % 64));
                    bit += len;
                }
            }
        }
    }
}

pub(super) enum Coverage {
    /// Most subresources get one, which then needs no allocation.
    Boxes(SmallVec<[Area; 1]>),
    Bitmap(Grid, Vec<u64>),
}

impl Default for Coverage {
    fn default() -> Self {
        Self::Boxes(SmallVec::new())
    }
}

impl Coverage {
    #[inline(always)]
    pub fn overlaps(&self, area: &Area) -> bool {
        match self {
            Self::Boxes(boxes) => boxes.iter().any(|other| other.meets(area)),
            Self::Bitmap(grid, words) => {
                let mut hits = 0;
                grid.visit(area, |index, mask| hits |= words[index] & mask);
                hits != 0
            }
        }
    }

    /// Says whether the area overlaps an earlier one. `whole` gives all of the subresource.
    #[inline(always)]
    pub fn add(&mut self, area: &Area, whole: impl FnOnce() -> Area) -> bool {
        let boxes = match self {
            Self::Boxes(boxes) => boxes,
            Self::Bitmap(grid, words) => return grid.set(words, area),
        };
        let overlaps = boxes.iter().any(|other| other.meets(area));
        match boxes.last_mut() {
            Some(last) if last.is_continued_by(area) => last.end[0] = area.end[0],
            _ => boxes.push(*area),
        }
        if boxes.len() > EXACT_BOXES {
            *self = Self::bitmap_of(boxes, &whole());
        }
        overlaps
    }

    #[cold]
    fn bitmap_of(boxes: &[Area], whole: &Area) -> Self {
        let grid = Grid::over(whole);
        let mut words = vec![0; grid.count.iter().product::<u64>().div_ceil(64) as usize];
        for area in boxes {
            grid.set(&mut words, area);
        }
        Self::Bitmap(grid, words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_every_overlap_before_and_after_the_switch_to_a_bitmap() {
        let tile = |index: u32, inset: u32| {
            Area::from(Blocks {
                origin: [index % 128 * 16 + inset, index / 128 * 16 + inset, 0],
                size: [16 - inset, 16 - inset, 1],
            })
        };
        let (mut coverage, whole) = (Coverage::default(), || Blocks::at_zero([2048, 2048, 1]).into());
        for index in (0..1000).map(|step| step * 37 % 16_384) {
            assert!(!coverage.overlaps(&tile(index, 0)) && !coverage.add(&tile(index, 0), whole));
            assert!(coverage.overlaps(&tile(index, 15)) && coverage.add(&tile(0, 15), whole));
        }
    }
}
