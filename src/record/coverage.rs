//! Remembers which blocks of a subresource have been touched since the last barrier.
//!
//! A few boxes are compared exactly. Beyond that they go into a bitmap of bounded size, so the cost
//! of a box does not grow with their number. A coarse cell can only cause a needless barrier.
#![forbid(unsafe_code)]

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
    fn visit(&self, area: &Area, mut word: impl FnMut(usize, u64)) {
        let cells = |axis: usize| area.start[axis] >> self.shift[axis]..((area.end[axis] - 1) >> self.shift[axis]) + 1;
        for z in cells(2) {
            for row in cells(1).map(|y| (z * self.count[1] + y) * self.count[0]) {
                let (mut bit, end) = (row + cells(0).start, row + cells(0).end);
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
    /// Most subresources get one box, which then needs no allocation.
    boxes: SmallVec<[Area; 1]>,
    bitmap: Option<Box<(Grid, Vec<u64>)>>,
}

impl Coverage {
    pub fn overlaps(&self, area: &Area) -> bool {
        let Some((grid, words)) = self.bitmap.as_deref() else {
            let meets =
                |other: &Area, axis: usize| area.start[axis] < other.end[axis] && other.start[axis] < area.end[axis];
            return self.boxes.iter().any(|other| (0..3).all(|axis| meets(other, axis)));
        };
        let mut hits = 0;
        grid.visit(area, |index, mask| hits |= words[index] & mask);
        hits != 0
    }

    /// Says whether the area overlaps what was there. `whole` gives all of the subresource.
    pub fn insert(&mut self, area: &Area, whole: impl FnOnce() -> Area) -> bool {
        if let Some((grid, words)) = self.bitmap.as_deref_mut() {
            let mut hits = 0;
            grid.visit(area, |index, mask| {
                hits |= words[index] & mask;
                words[index] |= mask;
            });
            return hits != 0;
        }
        let overlaps = self.overlaps(area);
        self.boxes.push(*area);
        if self.boxes.len() >= EXACT_BOXES {
            let grid = Grid::over(&whole());
            let mut words = vec![0; grid.count.iter().product::<u64>().div_ceil(64) as usize];
            self.boxes.drain(..).for_each(|area| grid.visit(&area, |index, mask| words[index] |= mask));
            self.bitmap = Some(Box::new((grid, words)));
        }
        overlaps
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
            assert!(!coverage.overlaps(&tile(index, 0)) && !coverage.insert(&tile(index, 0), whole));
            assert!(coverage.overlaps(&tile(index, 15)) && coverage.insert(&tile(0, 15), whole));
        }
    }
}
