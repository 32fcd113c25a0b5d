//! The work, as data that every contender takes.

use subres::{DEFAULT_PIECE_BYTES, Region, StagingRows};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// A DEFAULT buffer of this many bytes.
    Buffer(u32),
    /// Square textures in RGBA8, or in BC1 with all mips.
    Textures { side: u32, count: usize, compressed: bool },
}

/// One call's part of a target. In a buffer, `x` counts bytes.
#[derive(Clone, Copy, Default)]
pub struct Piece {
    pub texture: u32,
    pub mip: u32,
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
    pub row_bytes: u32,
    /// Where its tight rows lie in the data.
    pub start: u32,
    pub len: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Write,
    /// The textures are created on the clock.
    CreateAndWrite,
    /// Each piece is computed, into one reused buffer, just before it is written.
    GenerateAndWrite,
    /// Each piece is computed straight into staging memory, by the contenders that can lend that.
    GenerateInPlace,
    Read,
}

pub struct Workload {
    pub name: &'static str,
    pub target: Target,
    pub action: Action,
    pub pieces: Vec<Piece>,
}

pub const NAMES: [&str; 8] =
    ["large", "tiles", "load", "readback", "buffers", "loop_whole", "loop_pieces", "loop_in_place"];

/// A decoder that writes in place takes bands of this size, so that the GPU can copy one while it fills the next.
const IN_PLACE_BYTES: u32 = 2 << 20;

impl Piece {
    pub fn region(&self) -> Option<Region> {
        Some(Region::rect(self.x..self.x + self.width, self.y..self.y + self.height))
    }

    /// Runs of rows of at most `max_bytes`. Only RGBA8 pieces are ever that large.
    #[inline]
    pub fn bands(self, max_bytes: usize) -> impl Iterator<Item = Self> {
        let step =
            if self.len as usize <= max_bytes { self.len } else { max_bytes as u32 / self.row_bytes * self.row_bytes };
        let starts = std::iter::successors(Some(0), move |done| Some(done + step).filter(|&next| next < self.len));
        starts.map(move |done| {
            if step == self.len {
                return self;
            }
            let len = step.min(self.len - done);
            Self {
                y: self.y + done / self.row_bytes,
                height: len / self.row_bytes,
                start: self.start + done,
                len,
                ..self
            }
        })
    }

    /// Computes the piece row by row, through the calls that safe code has.
    pub fn generate_into(&self, mut rows: StagingRows) -> subres::Result<()> {
        for row in 0..rows.count() {
            generate(self.start + row as u32 * self.row_bytes, rows.get_mut(row..row + 1)?);
        }
        rows.commit()
    }

    pub fn bytes(&self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

impl Workload {
    fn new(name: &'static str, target: Target, action: Action, pieces: impl Iterator<Item = Piece>) -> Self {
        let mut next = 0;
        let place = |piece: Piece| {
            next += piece.len;
            Piece { start: next - piece.len, ..piece }
        };
        Self { name, target, action, pieces: pieces.map(place).collect() }
    }

    pub fn named(name: &str, piece_bytes: Option<u32>) -> Self {
        match name {
            "large" => Self::bands("large", Action::Write, 4096, u32::MAX),
            "tiles" => Self::tiles(10_000, 2048, 1),
            "load" => Self::load(256, 512),
            "readback" => Self::bands("readback", Action::Read, 2048, u32::MAX),
            "buffers" => Self::buffers(100_000),
            "loop_whole" => Self::bands("loop_whole", Action::GenerateAndWrite, 4096, u32::MAX),
            "loop_in_place" => Self::bands("loop_in_place", Action::GenerateInPlace, 4096, IN_PLACE_BYTES),
            _ => Self::bands(
                "loop_pieces",
                Action::GenerateAndWrite,
                4096,
                piece_bytes.unwrap_or(DEFAULT_PIECE_BYTES as u32),
            ),
        }
    }

    /// One texture, in the pieces that `subres::pieces` gives.
    fn bands(name: &'static str, action: Action, side: u32, max_bytes: u32) -> Self {
        let desc = subres::ResourceDesc::texture_2d(subres::Format::R8G8B8A8_UNORM, side, side);
        let pieces =
            subres::pieces(&desc, 0, None, max_bytes as usize).expect("the piece size is checked as an argument");
        let convert = |subres::Piece { region, .. }| {
            rgba(0, region.left, region.top, region.right - region.left, region.bottom - region.top)
        };
        Self::new(name, Target::Textures { side, count: 1, compressed: false }, action, pieces.map(convert))
    }

    pub fn tiles(calls: usize, side: u32, count: usize) -> Self {
        let across = side / 16;
        let tile = |cell: u32| rgba(cell / (across * across), cell % across * 16, cell / across % across * 16, 16, 16);
        let pieces = shuffled(across * across * count as u32).take(calls).map(tile);
        Self::new("tiles", Target::Textures { side, count, compressed: false }, Action::Write, pieces)
    }

    pub fn load(count: usize, side: u32) -> Self {
        let mip = move |texture, mip: u32| {
            let (width, blocks) = (side >> mip, (side >> mip).div_ceil(4));
            Piece {
                texture,
                mip,
                width,
                height: width,
                row_bytes: blocks * 8,
                len: blocks * blocks * 8,
                ..Piece::default()
            }
        };
        let pieces = (0..count as u32).flat_map(|texture| (0..=side.ilog2()).map(move |level| mip(texture, level)));
        Self::new("load", Target::Textures { side, count, compressed: true }, Action::CreateAndWrite, pieces)
    }

    pub fn buffers(calls: u32) -> Self {
        let pieces = shuffled(calls).map(|slot| Piece { x: slot * 256, len: 256, row_bytes: 256, ..Piece::default() });
        Self::new("buffers", Target::Buffer(calls * 256), Action::Write, pieces)
    }

    pub fn generates(&self) -> bool {
        matches!(self.action, Action::GenerateAndWrite | Action::GenerateInPlace)
    }

    /// The pieces in bands, and those in runs of at most `max_bytes`.
    pub fn chunks(&self, max_bytes: usize) -> Vec<Vec<Piece>> {
        let mut chunks: Vec<Vec<Piece>> = Vec::new();
        for band in self.pieces.iter().flat_map(|piece| piece.bands(max_bytes)) {
            match chunks.last_mut().filter(|chunk| band.bytes().end - chunk[0].start as usize <= max_bytes) {
                Some(chunk) => chunk.push(band),
                None => chunks.push(vec![band]),
            }
        }
        chunks
    }

    pub fn len(&self) -> usize {
        self.pieces.last().map_or(0, |piece| piece.bytes().end)
    }

    /// The bytes of every piece, all distinct.
    pub fn data(&self) -> Vec<u8> {
        let mut data = vec![0; self.len()];
        generate(0, &mut data);
        data
    }

    /// The bytes of a piece: from `data`, or freshly generated at its start.
    #[inline]
    pub fn source<'a>(&self, piece: &Piece, data: &'a mut [u8]) -> &'a [u8] {
        if !self.generates() {
            return &data[piece.bytes()];
        }
        generate(piece.start, &mut data[..piece.len as usize]);
        &data[..piece.len as usize]
    }

    #[inline]
    pub fn for_each(&self, data: &mut [u8], mut write: impl FnMut(&Piece, &[u8])) {
        self.pieces.iter().for_each(|piece| write(piece, self.source(piece, data)));
    }
}

fn rgba(texture: u32, x: u32, y: u32, width: u32, height: u32) -> Piece {
    Piece { texture, x, y, width, height, row_bytes: width * 4, len: width * height * 4, ..Piece::default() }
}

/// A cheap image, so that memory and not arithmetic sets the pace. No two words are alike.
#[inline(never)]
pub fn generate(start: u32, bytes: &mut [u8]) {
    let mut word = (start / 4).wrapping_mul(0x9E37_79B9);
    for texel in bytes.as_chunks_mut().0 {
        *texel = word.to_le_bytes();
        word = word.wrapping_add(0x9E37_79B9);
    }
}

fn shuffled(count: u32) -> impl Iterator<Item = u32> {
    let mut numbers: Vec<_> = (0..count).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut numbers);
    numbers.into_iter()
}
