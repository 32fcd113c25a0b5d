//! Staging memory under its cap, and the slices that it lends.
#![allow(unsafe_code)]

use super::SliceRequest;
use super::chunks::{Chunk, Chunks};
use crate::error::{Error, Result, check_range};
use crate::layout::HeapType;
use crate::resource::{Access, Contents, Factory, MappedBuffer, Storage};
use ash::vk;
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

pub(crate) const DEFAULT_STAGING_CAP: u64 = 64 << 20;
/// Memory that nothing has used for this long goes back to the driver unasked.
pub(crate) const IDLE_TIME: Duration = Duration::from_secs(1);
const SMALLEST_CAP: u64 = 4 << 10;
const LARGEST_CHUNK: u64 = 4 << 20;
const FEWEST_CHUNKS: u64 = 4;
/// A pinned slice's chunk is at most this many times its size, or an ordinary chunk divided by this if that is more.
const MOST_PINNED_WASTE: u64 = 16;
const CHUNK_ALIGNMENT: u64 = 256;

#[derive(Default)]
struct State {
    chunks: Chunks,
    /// Includes the chunks that are being allocated.
    bytes: u64,
    peak_bytes: u64,
    growing_bytes: u64,
}

pub(crate) struct Staging {
    state: Mutex<State>,
    slice_returned: Condvar,
    pub cap: u64,
    /// The size of an ordinary chunk. A slice that is larger gets a chunk of its own size.
    pub chunk_bytes: u64,
    factory: Factory,
}

/// Why no slice could be had.
pub(crate) struct Shortage {
    /// Slices are out that will come back, and may make room.
    pub is_passing: bool,
    /// Why no chunk could be added, if the cap allowed one.
    failure: Option<Error>,
}

impl Staging {
    pub fn new(factory: Factory, cap: u64) -> Result<Arc<Self>> {
        check_range("the staging cap", cap, SMALLEST_CAP, u64::MAX)?;
        let chunk_bytes = (cap / FEWEST_CHUNKS).min(LARGEST_CHUNK) / CHUNK_ALIGNMENT * CHUNK_ALIGNMENT;
        Ok(Arc::new(Self { state: Mutex::default(), slice_returned: Condvar::new(), cap, chunk_bytes, factory }))
    }

    /// Never waits.
    pub fn lend(self: &Arc<Self>, request: SliceRequest) -> Result<Slice, Shortage> {
        let largest = self.largest_chunk_for(&request);
        let mut failure = None;
        let mut state = self.state.lock();
        loop {
            let (bytes_in_use, pinned) = state.chunks.bytes_in_use();
            let (taken, ceiling) = (bytes_in_use + state.growing_bytes, request.ceiling.unwrap_or(self.cap));
            let Some(room) = ceiling.checked_sub(taken) else {
                // The chunks above its ceiling are for other transfers, even where they are not full.
                return Err(Shortage { is_passing: true, failure });
            };
            // No small slice goes into a large chunk. So an empty one that is larger than needed is taken only if an
            // ordinary chunk's worth of room stays for those.
            let needed = request.most.min(self.cap).max(self.chunk_bytes).saturating_add(CHUNK_ALIGNMENT);
            let largest_empty = room.min(needed.max(room.saturating_sub(self.chunk_bytes)));
            if let Some((chunk, Chunk { buffer, .. }, range)) = state.chunks.lend(&request, largest, largest_empty) {
                return Ok(Slice { buffer: buffer.clone(), range, chunk, pinned: request.pinned, owner: self.clone() });
            }
            let size = self.chunk_for(request.least).min(largest).min(room);
            if size < request.least || failure.is_some() {
                let is_passing = taken > pinned && request.least <= self.cap - pinned;
                return Err(Shortage { is_passing, failure });
            }
            // After a failure it looks once more, since a chunk may have emptied meanwhile.
            failure = self.grow(&mut state, size, request.access).err();
        }
    }

    /// `needed` is all that the transfer takes.
    pub fn error_of(&self, shortage: Shortage, needed: u64) -> Error {
        shortage.failure.unwrap_or_else(|| self.full(needed))
    }

    pub fn full(&self, needed: u64) -> Error {
        Error::StagingFull { needed, in_use: self.state.lock().chunks.bytes_in_use().0, cap: self.cap }
    }

    fn chunk_for(&self, least: u64) -> u64 {
        // Large slices of one size leave no rest in such a chunk.
        let size = least.next_multiple_of(CHUNK_ALIGNMENT);
        if size > self.chunk_bytes / 8 { (self.chunk_bytes / size).max(1) * size } else { self.chunk_bytes }
    }

    /// A stream of small slices would keep a large chunk from ever emptying.
    fn largest_chunk_for(&self, request: &SliceRequest) -> u64 {
        let most = request.most.min(self.cap);
        let largest = most.saturating_add(self.chunk_bytes);
        let if_pinned = most.saturating_mul(MOST_PINNED_WASTE).max(self.chunk_bytes / MOST_PINNED_WASTE);
        let largest = if request.pinned { largest.min(if_pinned) } else { largest };
        largest.checked_next_multiple_of(CHUNK_ALIGNMENT).unwrap_or(u64::MAX)
    }

    /// Adds a chunk, in place of empty ones if need be.
    fn grow(&self, state: &mut MutexGuard<'_, State>, size: u64, access: Access) -> Result<()> {
        let mut replaced = Vec::new();
        while state.bytes + size > self.cap
            && let Some(chunk) = state.chunks.remove_empty(Duration::ZERO)
        {
            state.bytes -= chunk.size();
            replaced.push(chunk);
        }
        state.bytes += size;
        state.growing_bytes += size;
        let heap = if access == Access::Write { HeapType::Upload } else { HeapType::Readback };
        let buffer = MutexGuard::unlocked(state, || {
            drop(replaced);
            self.factory.internal_buffer(size, heap, Contents::Anything, "subres staging")
        });
        state.growing_bytes -= size;
        let buffer = buffer.inspect_err(|_| state.bytes -= size)?;
        state.chunks.add(buffer, access);
        state.peak_bytes = state.peak_bytes.max(state.bytes);
        Ok(())
    }

    /// Writes can get no more than this under a ceiling.
    pub fn room_below(&self, ceiling: u64) -> u64 {
        let state = self.state.lock();
        let (bytes_in_use, _) = state.chunks.bytes_in_use();
        ceiling.checked_sub(bytes_in_use).map_or(0, |room| room + state.chunks.bytes_left_to_write())
    }

    /// Whether pinned slices leave a chunk's worth of the cap to others.
    pub fn has_unpinned_chunk(&self) -> bool {
        let (_, pinned) = self.state.lock().chunks.bytes_in_use();
        self.cap - pinned >= self.chunk_bytes
    }

    /// Returns when a slice comes back, and at the latest after `timeout`.
    pub fn wait_for_return(&self, timeout: Duration) {
        self.slice_returned.wait_for(&mut self.state.lock(), timeout);
    }

    /// Frees the chunks that have been empty for `age`.
    pub fn trim(&self, age: Duration) {
        let mut state = self.state.lock();
        let freed: Vec<_> = std::iter::from_fn(|| state.chunks.remove_empty(age)).collect();
        state.bytes -= freed.iter().map(Chunk::size).sum::<u64>();
        drop(state);
    }

    /// The bytes held now, and the most ever held.
    pub fn bytes(&self) -> (u64, u64) {
        let state = self.state.lock();
        (state.bytes - state.growing_bytes, state.peak_bytes)
    }
}

/// Bytes of staging memory that nobody else has.
pub(crate) struct Slice {
    buffer: Arc<Storage>,
    range: Range<u64>,
    chunk: usize,
    pinned: bool,
    owner: Arc<Staging>,
}

impl Slice {
    pub fn buffer(&self) -> vk::Buffer {
        self.buffer.buffer()
    }

    /// Where it lies in its buffer.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    /// Gives back what lies beyond `end` in the buffer.
    pub fn end_at(&mut self, end: u64) {
        if end < self.range.end {
            self.owner.state.lock().chunks.shorten(self.chunk, end..self.range.end);
            self.range.end = end;
        }
    }

    /// Trades a slice that is not yet filled for the same range of a chunk that is likelier to be in the cache.
    pub fn trade_for_warmer(&mut self) {
        if let Some((index, chunk)) = self.owner.state.lock().chunks.move_to_warmer(self.chunk, &self.range) {
            (self.chunk, self.buffer) = (index, chunk.buffer.clone());
        }
    }

    /// Promises that the slice will now come back without more ado.
    pub fn unpin(&mut self) {
        if std::mem::take(&mut self.pinned) {
            self.owner.state.lock().chunks.unpin(self.chunk);
        }
    }

    fn pointer_to(&self, range: &Range<u64>) -> *mut [u8] {
        let inside = self.range.start <= range.start && range.start <= range.end && range.end <= self.range.end;
        let mapped = MappedBuffer::of(&self.buffer).filter(|_| inside).expect("staging is mapped, and holds the range");
        let first = mapped.base.as_ptr().wrapping_add(range.start as usize);
        std::ptr::slice_from_raw_parts_mut(first, (range.end - range.start) as usize)
    }

    /// A range of the buffer within this slice. No submitted command may refer to it.
    pub fn bytes_mut(&mut self, range: Range<u64>) -> &mut [u8] {
        // SAFETY: the range is mapped, and lent to this value alone.
        unsafe { &mut *self.pointer_to(&range) }
    }

    /// Shows the CPU what the GPU has finished writing.
    pub fn invalidate(&self) -> Result<()> {
        let non_coherent = self.buffer.memory().filter(|(memory, _)| !memory.coherent);
        non_coherent.map_or(Ok(()), |(memory, _)| memory.invalidate(self.range()))
    }

    /// A range of the buffer within this slice. The GPU must have finished with it.
    pub fn bytes(&self, range: Range<u64>) -> &[u8] {
        // SAFETY: the range is mapped, and lent to this value alone.
        unsafe { &*self.pointer_to(&range) }
    }
}

impl Drop for Slice {
    fn drop(&mut self) {
        self.unpin();
        let mut state = self.owner.state.lock();
        state.chunks.shorten(self.chunk, self.range());
        state.chunks.take_back(self.chunk);
        self.owner.slice_returned.notify_all();
    }
}
