//! The bookkeeping of staging memory. A chunk is filled from its start, and is empty again once all its
//! slices have come back. So a slice keeps all of its chunk, and goes only into one that is not much larger.

use crate::resource::{Access, Storage};
use slab::Slab;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) struct SliceRequest {
    /// What the transfer does to its resource. Chunks for writes are coherent, and those for reads cached.
    pub access: Access,
    pub least: u64,
    pub most: u64,
    pub alignment: u64,
    /// Waiting will not bring the slice back, since the caller, or a thread that waits for more, keeps it.
    pub pinned: bool,
    /// The slice must start a chunk, so that it pins nothing else.
    pub starts_chunk: bool,
    /// It is refused if the chunks in use would then have more bytes than this.
    pub ceiling: Option<u64>,
}

impl SliceRequest {
    pub fn new(access: Access, least: u64, most: u64, alignment: u64) -> Self {
        Self { access, least, most, alignment, pinned: false, starts_chunk: false, ceiling: None }
    }
}

pub(super) struct Chunk {
    pub buffer: Arc<Storage>,
    access: Access,
    used: u64,
    slices: usize,
    pins: usize,
    /// When it was last filled or emptied.
    last_used: Instant,
}

impl Chunk {
    pub fn size(&self) -> u64 {
        self.buffer.shape.desc.width
    }

    /// Pinned slices keep to themselves. Then the nearer size is better, and then the chunk that was used last, which
    /// is the likeliest to be in the cache and lets the others age.
    fn misfit(&self, request: &SliceRequest) -> impl Ord + use<> {
        let mixes = (self.pins > 0) != request.pinned;
        (mixes, self.size() < request.most, self.size().abs_diff(request.most), Reverse(self.last_used))
    }

    fn offer(&self, request: &SliceRequest, largest: u64) -> Option<Range<u64>> {
        let start = self.used.next_multiple_of(request.alignment);
        let suits = self.access == request.access && self.size() <= largest && (start == 0 || !request.starts_chunk);
        (suits && start + request.least <= self.size()).then(|| start..self.size().min(start + request.most))
    }
}

#[derive(Default)]
pub(super) struct Chunks {
    /// A slice knows its chunk by index.
    all: Slab<Chunk>,
    /// The chunk that gave the last slice for each access.
    filling: [usize; 2],
}

impl Chunks {
    pub fn add(&mut self, buffer: Arc<Storage>, access: Access) {
        let chunk = Chunk { buffer, access, used: 0, slices: 0, pins: 0, last_used: Instant::now() };
        self.filling[access as usize] = self.all.insert(chunk);
    }

    /// Goes on in the last chunk. Else it takes the one that fits best. That has at most `largest` bytes, and at most
    /// `largest_empty` if it is not in use yet.
    pub fn lend(
        &mut self,
        request: &SliceRequest,
        largest: u64,
        largest_empty: u64,
    ) -> Option<(usize, &Chunk, Range<u64>)> {
        let mut index = self.filling[request.access as usize];
        let serves = |chunk: &Chunk| {
            (chunk.slices > 0 || chunk.size() <= largest_empty) && chunk.offer(request, largest).is_some()
        };
        if !self.all.get(index).is_some_and(|chunk| serves(chunk) && (chunk.pins > 0) == request.pinned) {
            (index, _) =
                self.all.iter().filter(|(_, chunk)| serves(chunk)).min_by_key(|(_, chunk)| chunk.misfit(request))?;
            self.filling[request.access as usize] = index;
        }
        let chunk = &mut self.all[index];
        let range = chunk.offer(request, largest)?;
        chunk.used = range.end;
        chunk.slices += 1;
        chunk.pins += usize::from(request.pinned);
        Some((index, chunk, range))
    }

    /// Moves the one slice of a chunk to an empty chunk of its kind that was used since, if there is one.
    pub fn move_to_warmer(&mut self, index: usize, range: &Range<u64>) -> Option<(usize, &Chunk)> {
        let cold = self.all.get(index).filter(|chunk| (chunk.slices, chunk.pins) == (1, 0))?;
        let suits = |chunk: &Chunk| chunk.slices == 0 && (chunk.access, chunk.size()) == (cold.access, cold.size());
        let warmer = self.all.iter().filter(|(_, chunk)| suits(chunk) && chunk.last_used > cold.last_used);
        let (warmest, _) = warmer.max_by_key(|(_, chunk)| chunk.last_used)?;
        (self.all[index].slices, self.all[index].used) = (0, 0);
        let chunk = &mut self.all[warmest];
        (chunk.slices, chunk.used) = (1, range.end);
        Some((warmest, chunk))
    }

    /// Takes back the end of a slice, if nothing was lent after it.
    pub fn shorten(&mut self, index: usize, tail: Range<u64>) {
        if self.all[index].used == tail.end {
            self.all[index].used = tail.start;
        }
    }

    pub fn unpin(&mut self, index: usize) {
        self.all[index].pins -= 1;
    }

    pub fn take_back(&mut self, index: usize) {
        let chunk = &mut self.all[index];
        chunk.slices -= 1;
        if chunk.slices == 0 {
            (chunk.used, chunk.last_used) = (0, Instant::now());
        }
    }

    /// The bytes of the chunks that are in use, and of those among them that are pinned.
    pub fn bytes_in_use(&self) -> (u64, u64) {
        let in_use = || self.all.iter().map(|(_, chunk)| chunk).filter(|chunk| chunk.slices > 0);
        (in_use().map(Chunk::size).sum(), in_use().filter(|chunk| chunk.pins > 0).map(Chunk::size).sum())
    }

    /// What the chunks in use can still lend to writes.
    pub fn bytes_left_to_write(&self) -> u64 {
        let in_use = self.all.iter().map(|(_, chunk)| chunk).filter(|chunk| chunk.slices > 0);
        in_use.filter(|chunk| chunk.access == Access::Write).map(|chunk| chunk.size() - chunk.used).sum()
    }

    /// Removes a chunk that has been empty for `age`.
    pub fn remove_empty(&mut self, age: Duration) -> Option<Chunk> {
        let (index, _) = self.all.iter().find(|(_, chunk)| chunk.slices == 0 && chunk.last_used.elapsed() >= age)?;
        self.all.try_remove(index)
    }
}
