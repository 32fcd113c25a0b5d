//! Remembers which blocks of a subresource have been touched since the last barrier.
//!
//! A few boxes are compared exactly. Beyond that a question first moves them into a bitmap of bounded size, so the
//! cost of a box does not grow with their number. A coarse cell can only cause a needless barrier.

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
struct Grid {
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

#[derive(Default)]
pub(super) struct Coverage {
    /// Those that are not in the bitmap. Most subresources get one, which then needs no allocation.
    boxes: SmallVec<[Area; 1]>,
    bitmap: Option<Box<(Grid, Vec<u64>)>>,
}

impl Coverage {
    /// An area that continues the last one to the right merges with it.
    #[inline(always)]
    pub fn add(&mut self, area: &Area) {
        let is_level =
            |last: &Area, axis: usize| (last.start[axis], last.end[axis]) == (area.start[axis], area.end[axis]);
        match self.boxes.last_mut() {
            Some(last) if last.end[0] == area.start[0] && is_level(last, 1) && is_level(last, 2) => {
                last.end[0] = area.end[0]
            }
            _ => self.boxes.push(*area),
        }
    }

    /// `whole` gives all of the subresource.
    #[inline(always)]
    pub fn overlaps(&mut self, area: &Area, whole: impl FnOnce() -> Area) -> bool {
        let is_empty = self.boxes.is_empty() && self.bitmap.is_none();
        !is_empty && self.look_up::<false>(area, whole)
    }

    /// Both in one pass. The answer is that from before the addition.
    #[inline(always)]
    pub fn add_and_overlaps(&mut self, area: &Area, whole: impl FnOnce() -> Area) -> bool {
        self.look_up::<true>(area, whole)
    }

    fn look_up<const ADDS: bool>(&mut self, area: &Area, whole: impl FnOnce() -> Area) -> bool {
        if self.bitmap.is_none() && self.boxes.len() < EXACT_BOXES {
            let meets =
                |other: &Area, axis: usize| area.start[axis] < other.end[axis] && other.start[axis] < area.end[axis];
            let overlaps = self.boxes.iter().any(|other| (0..3).all(|axis| meets(other, axis)));
            if ADDS {
                self.add(area);
            }
            return overlaps;
        }
        let (grid, words) = &mut **self.bitmap.get_or_insert_with(|| {
            let grid = Grid::over(&whole());
            Box::new((grid, vec![0; grid.count.iter().product::<u64>().div_ceil(64) as usize]))
        });
        while let Some(other) = self.boxes.pop() {
            grid.visit(&other, |index, mask| words[index] |= mask);
        }
        let mut hits = 0;
        grid.visit(area, |index, mask| {
            hits |= words[index] & mask;
            words[index] |= if ADDS { mask } else { 0 };
        });
        hits != 0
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
            assert!(!coverage.overlaps(&tile(index, 0), whole) && !coverage.add_and_overlaps(&tile(index, 0), whole));
            assert!(coverage.overlaps(&tile(index, 15), whole) && coverage.add_and_overlaps(&tile(0, 15), whole));
        }
    }
}
