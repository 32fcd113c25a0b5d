//! One subresource as a plain array of blocks.

use super::Step;
use crate::common::pattern;
use subres::{Origin, Pitch, Region};

#[derive(Clone)]
pub struct Grid {
    texels: [u32; 3],
    block: [u32; 3],
    block_bytes: usize,
    on_windows: bool,
    /// Which bits of each word its noise may set, unless that is all.
    pub mask: Option<[u8; 4]>,
    pub bytes: Vec<u8>,
}

/// A box in blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Part {
    pub start: [u32; 3],
    pub size: [u32; 3],
}

/// A part's rows in the caller's memory, with noise between them.
pub struct Rows {
    pub data: Vec<u8>,
    pub pitch: Pitch,
    starts: Vec<usize>,
}

fn share(room: u32, choice: u8) -> u32 {
    room * u32::from(choice) / 256
}

impl Grid {
    pub fn new(texels: [u32; 3], [width, height]: [u32; 2], block_bytes: usize, on_windows: bool) -> Self {
        let mut grid =
            Self { texels, block: [width, height, 1], block_bytes, on_windows, mask: None, bytes: Vec::new() };
        grid.bytes = vec![0; grid.whole().size.iter().product::<u32>() as usize * block_bytes];
        grid
    }

    pub fn whole(&self) -> Part {
        Part { start: [0; 3], size: std::array::from_fn(|axis| self.texels[axis].div_ceil(self.block[axis])) }
    }

    /// One in eight is the whole.
    pub fn part(&self, step: &Step) -> Part {
        let whole = self.whole();
        let start = std::array::from_fn(|axis| share(whole.size[axis], step.place[axis]));
        let size = std::array::from_fn(|axis| share(whole.size[axis] - start[axis], step.place[3 + axis]) + 1);
        if step.seed.is_multiple_of(8) { whole } else { Part { start, size } }
    }

    /// The smallest box around `part` whose sides lie on multiples of `grain` blocks, or on the edge.
    pub fn widen(&self, part: Part, grain: u32) -> Part {
        let start = part.start.map(|start| start - start % grain);
        let end =
            |axis: usize| (part.start[axis] + part.size[axis]).next_multiple_of(grain).min(self.whole().size[axis]);
        Part { start, size: std::array::from_fn(|axis| end(axis) - start[axis]) }
    }

    /// A part of this grid, and one as large in `target`.
    pub fn copy_parts(&self, target: &Self, step: &Step) -> (Part, Part) {
        let (from, room) = (self.part(step), target.whole().size);
        let size = std::array::from_fn(|axis| from.size[axis].min(room[axis]));
        let start = std::array::from_fn(|axis| share(room[axis] - size[axis] + 1, step.place[6 + axis]));
        (Part { size, ..from }, Part { start, size })
    }

    pub fn origin(&self, part: Part) -> Origin {
        let [x, y, z] = std::array::from_fn(|axis| part.start[axis] * self.block[axis]);
        Origin { x, y, z }
    }

    pub fn region(&self, part: Part) -> Option<Region> {
        let along = |axis: usize| {
            part.start[axis] * self.block[axis]
                ..((part.start[axis] + part.size[axis]) * self.block[axis]).min(self.texels[axis])
        };
        Some(Region::volume(along(0), along(1), along(2)))
    }

    fn is_sloppy(&self, step: &Step) -> bool {
        self.on_windows && step.seed >= 128
    }

    /// The source's box of a copy. A sloppy one goes on beyond each edge that the copy reaches at either end.
    pub fn copy_region(&self, from: Part, (target, to): (&Self, Part), step: &Step) -> Option<Region> {
        if !self.is_sloppy(step) {
            return self.region(from);
        }
        let along = |axis: usize| {
            let is_at_edge = |grid: &Self, part: Part| part.start[axis] + part.size[axis] == grid.whole().size[axis];
            let beyond = if is_at_edge(self, from) || is_at_edge(target, to) { 1 + step.padding as u32 } else { 0 };
            from.start[axis] * self.block[axis]..(from.start[axis] + from.size[axis] + beyond) * self.block[axis]
        };
        Some(Region::volume(along(0), along(1), along(2)))
    }

    fn row_starts(&self, Part { start, size }: Part) -> Vec<usize> {
        let [width, height, _] = self.whole().size;
        let rows =
            (start[2]..start[2] + size[2]).flat_map(|z| (start[1]..start[1] + size[1]).map(move |y| z * height + y));
        rows.map(|row| (row * width + start[0]) as usize * self.block_bytes).collect()
    }

    fn row_bytes(&self, part: Part) -> usize {
        part.size[0] as usize * self.block_bytes
    }

    /// Noise that spans the part exactly.
    pub fn noise(&self, part: Part, step: &Step) -> Rows {
        let row = self.row_bytes(part) + step.padding;
        self.noise_at(part, [row, row * part.size[1] as usize + step.padding % 3], step)
    }

    /// As [`Self::noise`], to be written. Sloppy rows and slices overlap, and may all start at 0.
    pub fn source(&self, part: Part, step: &Step) -> Rows {
        let row = self.row_bytes(part) * (step.padding % 5) / 4;
        let slice = row * part.size[1] as usize * (step.padding / 5) / 4;
        if self.is_sloppy(step) { self.noise_at(part, [row, slice], step) } else { self.noise(part, step) }
    }

    fn noise_at(&self, part: Part, [row, slice]: [usize; 2], step: &Step) -> Rows {
        let height = part.size[1] as usize;
        let starts: Vec<_> =
            (0..height * part.size[2] as usize).map(|index| index / height * slice + index % height * row).collect();
        let mut data = pattern(step.seed, starts[starts.len() - 1] + self.row_bytes(part));
        if let Some(mask) = self.mask {
            for &start in &starts {
                let row = &mut data[start..][..self.row_bytes(part)];
                row.iter_mut().zip(mask.iter().cycle()).for_each(|(byte, mask)| *byte &= mask);
            }
        }
        Rows { data, pitch: Pitch::rows(row as u32).slices(slice as u32), starts }
    }

    pub fn write(&mut self, part: Part, rows: &Rows) {
        let len = self.row_bytes(part);
        for (to, from) in self.row_starts(part).into_iter().zip(&rows.starts) {
            self.bytes[to..][..len].copy_from_slice(&rows.data[*from..][..len]);
        }
    }

    pub fn read(&self, part: Part, rows: &mut Rows) {
        let len = self.row_bytes(part);
        for (from, to) in self.row_starts(part).into_iter().zip(&rows.starts) {
            rows.data[*to..][..len].copy_from_slice(&self.bytes[from..][..len]);
        }
    }

    pub fn copy(&mut self, to: Part, source: &Self, from: Part) {
        self.write(to, &Rows { data: source.bytes.clone(), pitch: Pitch::TIGHT, starts: source.row_starts(from) });
    }
}
