//! A texture as byte arrays, which random transfers are held against.

use crate::common::formats::Plane;
use crate::common::guarded::Guarded;
use crate::common::pattern;
use fastrand::Rng;
use std::ops::Range;
use std::sync::LazyLock;
use subres::{Pitch, Region};

/// What a read must leave between its rows.
const PADDING: u8 = 0xEE;

/// A texture whose every transfer must take the host path.
pub trait Texture {
    fn write(&self, index: u32, region: Region, data: &[u8], pitch: Pitch);
    fn read(&self, index: u32, region: Region, data: &mut [u8], pitch: Pitch);
}

pub struct Subresource {
    plane: Plane,
    /// Across, down and deep.
    blocks: [usize; 3],
    bytes: Vec<u8>,
}

/// A box of blocks, and where its rows lie in the caller's data.
#[derive(Debug)]
struct Transfer {
    blocks: [Range<usize>; 3],
    region: Region,
    row_bytes: usize,
    row_pitch: usize,
    slice_pitch: usize,
}

impl Transfer {
    fn pitch(&self) -> Pitch {
        Pitch::rows(self.row_pitch as u32).slices(self.slice_pitch as u32)
    }

    fn span(&self) -> usize {
        let [_, rows, slices] = self.blocks.each_ref().map(|range| range.len());
        (slices - 1) * self.slice_pitch + (rows - 1) * self.row_pitch + self.row_bytes
    }

    /// The bytes of each row in the data, and in the subresource.
    fn rows(&self, subresource: &Subresource) -> Vec<[Range<usize>; 2]> {
        let [columns, rows, slices] = &self.blocks;
        let [across, down, _] = subresource.blocks;
        let mut ranges = Vec::new();
        for z in slices.clone() {
            for y in rows.clone() {
                let in_data = (z - slices.start) * self.slice_pitch + (y - rows.start) * self.row_pitch;
                let in_subresource = ((z * down + y) * across + columns.start) * subresource.plane.bytes;
                ranges.push([in_data, in_subresource].map(|start| start..start + self.row_bytes));
            }
        }
        ranges
    }
}

/// All of a side, a sliver of it, or any part.
fn random_range(random: &mut Rng, side: usize) -> Range<usize> {
    let len = match random.u8(0..4) {
        0 => side,
        1 => random.usize(1..=side.min(3)),
        _ => random.usize(1..=side),
    };
    let start = random.usize(0..=side - len);
    start..start + len
}

/// Tight, or padded by whole units, or by any bytes.
fn random_pitch(random: &mut Rng, tight: usize, unit: usize) -> usize {
    match random.u8(0..3) {
        0 => tight,
        1 => tight + unit * random.usize(1..=5),
        _ => tight + random.usize(1..=40),
    }
}

fn noise(random: &mut Rng, len: usize) -> Vec<u8> {
    // A prime length, so that no two rows or tiles of a subresource are alike.
    static NOISE: LazyLock<Vec<u8>> = LazyLock::new(|| pattern(1, 1_000_003));
    let mut bytes = Vec::with_capacity(len);
    let mut start = random.usize(..NOISE.len());
    while bytes.len() < len {
        let end = NOISE.len().min(start + len - bytes.len());
        bytes.extend_from_slice(&NOISE[start..end]);
        start = 0;
    }
    bytes
}

impl Subresource {
    /// It holds zeros.
    pub fn new(plane: Plane, depth: u32) -> Self {
        let [across, down] = [0, 1].map(|axis| plane.size[axis].div_ceil(plane.block[axis]) as usize);
        let bytes = vec![0; across * down * depth as usize * plane.bytes];
        Self { plane, blocks: [across, down, depth as usize], bytes }
    }

    fn tight(&self, blocks: [Range<usize>; 3]) -> Transfer {
        let texels = |axis: usize| {
            let side = self.plane.block[axis];
            blocks[axis].start as u32 * side..self.plane.size[axis].min(blocks[axis].end as u32 * side)
        };
        let region = Region::volume(texels(0), texels(1), blocks[2].start as u32..blocks[2].end as u32);
        let row_bytes = blocks[0].len() * self.plane.bytes;
        Transfer { region, row_bytes, row_pitch: row_bytes, slice_pitch: row_bytes * blocks[1].len(), blocks }
    }

    fn whole(&self) -> Transfer {
        self.tight(self.blocks.map(|side| 0..side))
    }

    fn random_box(&self, random: &mut Rng) -> Transfer {
        let tight = self.tight(self.blocks.map(|side| random_range(random, side)));
        let row_pitch = random_pitch(random, tight.row_bytes, self.plane.bytes);
        let slice_pitch = random_pitch(random, row_pitch * tight.blocks[1].len(), row_pitch);
        Transfer { row_pitch, slice_pitch, ..tight }
    }

    fn write(&mut self, texture: &impl Texture, index: u32, transfer: &Transfer, random: &mut Rng) {
        let mut data = noise(random, transfer.span());
        for [in_data, in_subresource] in transfer.rows(self) {
            let row = &mut data[in_data];
            if self.plane.mask != [0xFF; 4] {
                row.iter_mut().zip(self.plane.mask.iter().cycle()).for_each(|(byte, mask)| *byte &= mask);
            }
            self.bytes[in_subresource].copy_from_slice(row);
        }
        texture.write(index, transfer.region, Guarded::new(&data, random.bool()).bytes(), transfer.pitch());
    }

    fn check(&self, texture: &impl Texture, index: u32, transfer: &Transfer, random: &mut Rng) -> Result<(), String> {
        let mut expected = vec![PADDING; transfer.span()];
        let mut seen = Guarded::new(&expected, random.bool());
        for [in_data, in_subresource] in transfer.rows(self) {
            expected[in_data].copy_from_slice(&self.bytes[in_subresource]);
        }
        texture.read(index, transfer.region, seen.bytes(), transfer.pitch());
        if *seen.bytes() == expected {
            return Ok(());
        }
        let first = seen.bytes().iter().zip(&expected).position(|(seen, expected)| seen != expected);
        Err(format!("subresource {index} differs at byte {} of {transfer:?}", first.unwrap_or_default()))
    }
}

pub struct Model<T> {
    pub texture: T,
    pub subresources: Vec<Subresource>,
}

impl<T: Texture> Model<T> {
    /// The last comes first, so that a write that spills into a later subresource spoils it.
    pub fn fill(&mut self, random: &mut Rng) {
        for (index, subresource) in self.subresources.iter_mut().enumerate().rev() {
            subresource.write(&self.texture, index as u32, &subresource.whole(), random);
        }
    }

    /// Writes and reads boxes. The first mip has the richest tiling, and so gets half of them.
    pub fn exercise(&mut self, random: &mut Rng) -> Result<(), String> {
        for _ in 0..8 {
            let index = if random.bool() { 0 } else { random.u32(..self.subresources.len() as u32) };
            let subresource = &mut self.subresources[index as usize];
            subresource.write(&self.texture, index, &subresource.random_box(random), random);
            subresource.check(&self.texture, index, &subresource.random_box(random), random)?;
        }
        self.check_all(random)
    }

    pub fn check_all(&self, random: &mut Rng) -> Result<(), String> {
        for (index, subresource) in (0..).zip(&self.subresources) {
            subresource.check(&self.texture, index, &subresource.whole(), random)?;
        }
        Ok(())
    }
}
