//! What each busy frame holds, and what its draws must see.

use crate::{Result, median};
use std::hint::black_box;
use std::time::Instant;

pub const NAMES: [&str; 6] = ["draws_discard", "draws_update", "draws_append", "glyphs", "video", "capture"];
pub const SHADER: &str = include_str!("scene.wgsl");
pub const FRAMES: u32 = 6;
pub const IN_FLIGHT: u32 = 3;
pub const SIDE: u32 = 256;
pub const TARGET_BYTES: usize = (4 * SIDE * SIDE) as usize;
pub const DRAWS: u32 = 5000;
/// The constants of a draw, or the vertices that it appends.
pub const DRAW_BYTES: usize = 256;
pub const VERTEX_BYTES: usize = 256 << 10;
pub const ATLAS: u32 = 2048;
pub const GLYPHS: u32 = 500;
pub const GLYPH: u32 = 32;
pub const GLYPH_BYTES: usize = (GLYPH * GLYPH) as usize;
pub const SCREEN: [u32; 2] = [1920, 1080];
pub const SCREEN_ROW: usize = SCREEN[0] as usize * 4;
pub const SCREEN_BYTES: usize = SCREEN_ROW * SCREEN[1] as usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feed {
    Discard,
    Update,
    Append,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Work {
    Draws(Feed),
    Glyphs,
    Video,
    Capture,
}

pub struct Scene {
    pub work: Work,
    /// Every source is a window on this.
    noise: Vec<u8>,
    cells: Vec<u32>,
    /// The atlas after the frames that have been expected so far.
    atlas: Vec<u8>,
}

/// The bytes of one draw: its pixel, its value, and padding.
#[inline]
pub fn draw_bytes(frame: u32, draw: u32) -> [u8; DRAW_BYTES] {
    let mut bytes = [0; DRAW_BYTES];
    bytes[..4].copy_from_slice(&draw.to_le_bytes());
    bytes[4..8].copy_from_slice(&(frame * DRAWS + draw + 1).to_le_bytes());
    black_box(bytes)
}

/// The texels that the shader's grid meets in an image.
fn grid([width, height]: [u32; 2]) -> impl Iterator<Item = usize> {
    (0..SIDE * SIDE).map(move |pixel| (pixel / SIDE * height / SIDE * width + pixel % SIDE * width / SIDE) as usize)
}

pub fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

/// The screens that a contender has read back. One word of each row is kept for the check.
#[derive(Default)]
pub struct Captures {
    screen: Vec<u8>,
    kept: [Vec<u32>; FRAMES as usize],
    count: u32,
}

impl Captures {
    /// The next frame to read, if more than `pending` of the `submitted` ones are unread.
    pub fn next(&self, submitted: u32, pending: u32) -> Option<u32> {
        (self.count + pending < submitted).then_some(self.count)
    }

    pub fn keep(&mut self, frame: u32, read: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<()> {
        self.screen.resize(SCREEN_BYTES, 0);
        read(&mut self.screen)?;
        let rows = self.screen.chunks(SCREEN_ROW).enumerate();
        self.kept[(frame % FRAMES) as usize] = rows.map(|(y, row)| u32::from_le_bytes(row.as_chunks().0[y])).collect();
        self.count = frame + 1;
        Ok(())
    }

    pub fn seen(&self, frame: u32) -> Vec<u32> {
        self.kept[(frame % FRAMES) as usize].clone()
    }
}

impl Scene {
    pub fn named(name: &str) -> Self {
        let work = match name {
            "draws_discard" => Work::Draws(Feed::Discard),
            "draws_update" => Work::Draws(Feed::Update),
            "draws_append" => Work::Draws(Feed::Append),
            "glyphs" => Work::Glyphs,
            "video" => Work::Video,
            _ => Work::Capture,
        };
        let (mut random, mut noise) = (fastrand::Rng::with_seed(1), vec![0; SCREEN_BYTES + (64 << 10)]);
        let mut cells: Vec<_> = (0..(ATLAS / GLYPH).pow(2)).collect();
        random.fill(&mut noise);
        random.shuffle(&mut cells);
        Self { work, noise, cells, atlas: vec![0; (ATLAS * ATLAS) as usize] }
    }

    /// The shader's entry points for this work's draws.
    pub fn entry_points(&self) -> [&'static str; 2] {
        match self.work {
            Work::Draws(Feed::Append) => ["from_vertex", "value"],
            Work::Draws(_) => ["from_constants", "value"],
            _ => ["cover", "sample"],
        }
    }

    /// A screen of bytes that no nearby frame has.
    pub fn screen(&self, frame: u32) -> &[u8] {
        &self.noise[frame as usize % 1024 * 64..][..SCREEN_BYTES]
    }

    /// The corner and the bytes of each of a frame's glyphs.
    pub fn glyphs(&self, frame: u32) -> impl Iterator<Item = ([u32; 2], &[u8])> {
        let cells = self.cells.iter().cycle().skip((frame * GLYPHS) as usize % self.cells.len());
        let corners = cells.map(|cell| [cell % (ATLAS / GLYPH) * GLYPH, cell / (ATLAS / GLYPH) * GLYPH]);
        corners.zip(self.screen(frame).chunks(GLYPH_BYTES)).take(GLYPHS as usize)
    }

    /// What a frame must see. Frames must be asked for in order.
    pub fn expect(&mut self, frame: u32) -> Vec<u32> {
        match self.work {
            Work::Draws(_) => {
                (0..SIDE * SIDE).map(|pixel| if pixel < DRAWS { frame * DRAWS + pixel + 1 } else { 0 }).collect()
            }
            Work::Glyphs => {
                let mut atlas = std::mem::take(&mut self.atlas);
                for ([x, y], bytes) in self.glyphs(frame) {
                    for (y, row) in (y..).zip(bytes.chunks(GLYPH as usize)) {
                        atlas[(y * ATLAS + x) as usize..][..row.len()].copy_from_slice(row);
                    }
                }
                self.atlas = atlas;
                grid([ATLAS; 2]).map(|texel| self.atlas[texel].into()).collect()
            }
            // Red is the third byte of BGRA.
            Work::Video => grid(SCREEN).map(|texel| self.screen(frame)[4 * texel + 2].into()).collect(),
            Work::Capture => vec![frame + 1; SCREEN[1] as usize],
        }
    }

    /// The milliseconds of one contiguous copy of a frame's bytes.
    pub fn time_memcpy(&self) -> f64 {
        let len = match self.work {
            Work::Draws(_) => DRAWS as usize * DRAW_BYTES,
            Work::Glyphs => GLYPHS as usize * GLYPH_BYTES,
            Work::Video | Work::Capture => SCREEN_BYTES,
        };
        let mut target = vec![1; len];
        let time = |frame| {
            let start = Instant::now();
            black_box(&mut target).copy_from_slice(&self.screen(frame)[..len]);
            start.elapsed().as_secs_f64() * 1e3
        };
        median((0..31).map(time).collect())
    }
}
