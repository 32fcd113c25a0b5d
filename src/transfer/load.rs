//! Cuts a transfer into loads, each of which fills one slice of staging memory.

use super::part::LARGEST_ALIGNMENT;
use super::{Part, Source, total_bytes};
use crate::error::Result;
use crate::record::Batch;
use crate::resource::{Access, Storage};
use crate::staging::{Slice, SliceRequest};
use std::ops::Range;
use std::sync::Arc;

/// What is left of a part that was cut in the middle of a row can be this many boxes more than one.
const MOST_FURTHER_PIECES: u64 = 4;

/// Pieces of a transfer, with where their tight rows lie in the slice's buffer.
pub(crate) struct Load {
    pub slice: Slice,
    pub pieces: Vec<(Part, Range<u64>)>,
}

impl Load {
    pub fn fill(&mut self, storage: &Storage, source: Source<'_>) {
        for (piece, range) in &self.pieces {
            piece.pack(storage, source, self.slice.bytes_mut(range.clone()));
        }
    }

    /// The GPU must have finished filling the slice.
    pub fn empty(&self, storage: &Storage, data: &mut [u8]) -> Result<()> {
        self.slice.invalidate()?;
        for (piece, range) in &self.pieces {
            piece.unpack(storage, self.slice.bytes(range.clone()), data);
        }
        Ok(())
    }

    pub fn emit(&self, batch: &mut Batch, storage: &Arc<Storage>, access: Access) {
        for (piece, range) in &self.pieces {
            piece.emit(batch, storage, access, self.slice.buffer(), range.start);
        }
    }
}

/// How far a transfer has been cut.
#[derive(Clone)]
pub(crate) struct Cutter<'a> {
    /// Those that are not wholly cut yet.
    pub parts: &'a [Part],
    /// The blocks of the first part that are in loads already.
    blocks_done: u64,
    pub bytes_left: u64,
    /// It cuts images only at multiples of so many blocks.
    pub grain: [u32; 3],
    /// As in [`SliceRequest`], and so is the next.
    pub ceiling: Option<u64>,
    pub pinned: bool,
    access: Access,
}

impl<'a> Cutter<'a> {
    pub fn new(parts: &'a [Part], access: Access, grain: [u32; 3]) -> Self {
        Self { parts, blocks_done: 0, bytes_left: total_bytes(parts), grain, ceiling: None, access, pinned: false }
    }

    /// Cuts the largest next piece that fits in `room` bytes.
    pub fn next_piece(&mut self, room: u64) -> Option<Part> {
        let part = self.parts.first()?;
        let piece = part.piece(self.blocks_done, room, self.grain)?;
        self.bytes_left -= piece.bytes();
        self.blocks_done += piece.bytes() / part.block_bytes();
        if self.blocks_done * part.block_bytes() == part.bytes() {
            (self.parts, self.blocks_done) = (&self.parts[1..], 0);
        }
        Some(piece)
    }

    /// Passes over pieces of so many bytes in all, and says whether one ended there.
    pub fn skip(&mut self, mut bytes: u64) -> bool {
        while let Some(piece) = self.next_piece(bytes) {
            bytes -= piece.bytes();
        }
        bytes == 0
    }

    /// The bytes of the smallest next piece, or 0 if all is cut.
    pub fn least(&self) -> u64 {
        self.parts.first().map_or(0, |part| part.least_piece_bytes(self.blocks_done, self.grain))
    }

    /// One slice for all of the parts, none of which may have been cut.
    pub fn request_for_all(&self) -> Option<SliceRequest> {
        let bytes = self.parts.iter().fold(0, |end: u64, part| end.next_multiple_of(part.alignment()) + part.bytes());
        Some(SliceRequest { least: bytes, most: bytes, ..self.request()? })
    }

    /// What the next load needs, unless all is cut.
    pub fn request(&self) -> Option<SliceRequest> {
        let part = self.parts.first()?;
        // Each piece may start after a gap.
        let most = self.bytes_left + (self.parts.len() as u64 + MOST_FURTHER_PIECES) * LARGEST_ALIGNMENT;
        Some(SliceRequest {
            pinned: self.pinned,
            ceiling: self.ceiling,
            ..SliceRequest::new(self.access, self.least(), most, part.alignment())
        })
    }

    /// Fills a slice that meets [`Self::request`] with the next pieces, and gives back what is left of it.
    pub fn cut(&mut self, mut slice: Slice) -> Load {
        let Range { start: mut filled, end } = slice.range();
        let mut pieces = Vec::new();
        while let Some(part) = self.parts.first() {
            let start = filled.next_multiple_of(part.alignment());
            let Some(piece) = self.next_piece(end.saturating_sub(start)) else { break };
            filled = start + piece.bytes();
            pieces.push((piece, start..filled));
        }
        slice.end_at(filled);
        Load { slice, pieces }
    }

    /// Cuts all that is left if `lend` has room for it, and else nothing.
    pub fn cut_all<E>(&mut self, mut lend: impl FnMut(SliceRequest) -> Result<Slice, E>) -> Result<Vec<Load>, E> {
        let (mut cutter, mut loads) = (self.clone(), Vec::new());
        while let Some(request) = cutter.request() {
            loads.push(cutter.cut(lend(request)?));
        }
        *self = cutter;
        Ok(loads)
    }
}
