//! Remembers which blocks of a subresource have been touched since the last barrier.
//!
//! A few boxes are compared exactly. Beyond that they go into a bitmap of bounded size, so the cost
//! of a box does not grow with their number. A coarse cell can only cause a needless barrier.
#![forbid(unsafe_code)]

use crate::layout::Blocks;
use std::ops::Range;

const EXACT_BOXES: usize = 32;
const MAX_CELLS: u64 = 1 << 18;

/// A box that is wide enough for the bytes of any buffer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    start: [u64; 3],
    end: [u64; 3],
}

impl From<Blocks> for Area {
    #[inline]
    fn from(blocks: Blocks) -> Self {
        Self { start: blocks.origin.map(u64::from), end: std::array::from_fn(|axis| blocks.end(axis).into()) }
    }
}

impl From<Range<u64>> for Area {
    #[inline]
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
        if self.count[1] * self.count[2] == 1 {
            return visit_bits(cells(0), &mut word);
        }
        for z in cells(2) {
            for row in cells(1).map(|y| (z * self.count[1] + y) * self.count[0]) {
                visit_bits(row + cells(0).start..row + cells(0).end, &mut word);
            }
        }
    }
}

#[inline(always)]
fn visit_bits(Range { start: mut bit, end }: Range<u64>, word: &mut impl FnMut(usize, u64)) {
    while bit < end {
        let len = (end - bit).min(64 - bit % 64);
        word((bit / 64) as usize, u64::MAX >> (64 - len) << (bit % 64));
        bit += len;
    }
}

pub(super) struct Coverage {
    whole: Area,
    /// Most subresources get one box, which then needs no allocation.
    first: Option<Area>,
    boxes: Vec<Area>,
    bitmap: Option<(Grid, Vec<u64>)>,
}

impl Coverage {
    pub fn new(whole: Area) -> Self {
        Self { whole, first: None, boxes: Vec::new(), bitmap: None }
    }

    pub fn clear(&mut self) {
        self.first = None;
        self.boxes.clear();
        self.bitmap = None;
    }

    #[inline]
    pub fn overlaps(&self, area: &Area) -> bool {
        let Some((grid, words)) = &self.bitmap else {
            return self.first.iter().chain(&self.boxes).any(|other| {
                (0..3).all(|axis| area.start[axis] < other.end[axis] && other.start[axis] < area.end[axis])
            });
        };
        let mut hits = 0;
        grid.visit(area, |index, mask| hits |= words[index] & mask);
        hits != 0
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    /// Says whether the area overlaps what was there.
    #[inline(always)]
    pub fn insert(&mut self, area: &Area) -> bool {
        let Some((grid, words)) = &mut self.bitmap else { return self.insert_exactly(area) };
        let mut hits = 0;
        grid.visit(area, |index, mask| {
            hits |= words[index] & mask;
            words[index] |= mask;
        });
        hits != 0
    }

    #[inline(never)]
    fn insert_exactly(&mut self, area: &Area) -> bool {
        let Some(first) = self.first else {
            self.first = Some(*area);
            return false;
        };
        let overlaps = self.overlaps(area);
        self.boxes.push(*area);
        if self.boxes.len() >= EXACT_BOXES {
            let grid = Grid::over(&self.whole);
            let mut words = vec![0; grid.count.iter().product::<u64>().div_ceil(64) as usize];
            self.boxes.drain(..).chain([first]).for_each(|area| grid.visit(&area, |index, mask| words[index] |= mask));
            self.bitmap = Some((grid, words));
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
        let mut coverage = Coverage::new(Blocks::at_zero([2048, 2048, 1]).into());
        for index in (0..1000).map(|step| step * 37 % 16_384) {
            assert!(!coverage.overlaps(&tile(index, 0)) && !coverage.insert(&tile(index, 0)));
            assert!(coverage.overlaps(&tile(index, 15)) && coverage.insert(&tile(0, 15)));
        }
        coverage.clear();
        assert!(!coverage.overlaps(&tile(0, 0)));
    }
}
