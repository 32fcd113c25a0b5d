//! The staging ring: equal chunks that are allocated on demand up to a cap, and reused once the GPU
//! has finished with them.

use super::Engine;
use super::stream::Stream;
use crate::Result;
use crate::error::Retry;
use crate::layout::HeapType;
use crate::resource::{Access, Storage};
use crate::vulkan::{MAIN_LANE, Points};
use parking_lot::MutexGuard;
use std::sync::Arc;
use std::time::{Duration, Instant};

const LARGEST_CHUNK: u64 = 4 << 20;
const FEWEST_CHUNKS: u64 = 4;

pub(super) struct Chunk {
    pub storage: Arc<Storage>,
    /// Chunks for writes are coherent, and those for reads are cached.
    access: Access,
    /// The main lane's value after which the chunk is free.
    pub busy_until: u64,
    /// How far writes have filled it.
    pub used: u64,
    last_used: Instant,
}

impl Chunk {
    /// # Safety
    /// The range must lie in the chunk, and the GPU must not be using it.
    #[inline]
    pub unsafe fn bytes(&mut self, offset: u64, len: u64) -> &mut [u8] {
        let Some(base) = self.storage.pointer() else { return &mut [] };
        // SAFETY: the caller vouches for the range, and `&mut self` keeps other threads out.
        unsafe { std::slice::from_raw_parts_mut(base.as_ptr().add(offset as usize), len as usize) }
    }
}

pub(super) struct Ring {
    pub chunk_bytes: u64,
    cap: u64,
    /// Includes the chunks that readers have taken.
    pub bytes: u64,
    pub peak_bytes: u64,
    /// The chunk that writes are filling. It is boxed because each write takes it out and puts it back.
    pub filling: Option<Box<Chunk>>,
    #[allow(clippy::vec_box, reason = "they become the one that is filling")]
    spare: Vec<Box<Chunk>>,
}

impl Ring {
    pub fn new(cap: u64) -> Self {
        let chunk_bytes = (cap / FEWEST_CHUNKS).min(LARGEST_CHUNK) & !255;
        Self { chunk_bytes, cap, bytes: 0, peak_bytes: 0, filling: None, spare: Vec::new() }
    }

    /// The latest is the likeliest to be in the cache, and lets the others age.
    fn reuse(&mut self, completed: u64, access: Access) -> Option<Box<Chunk>> {
        let index = self.spare.iter().rposition(|chunk| chunk.busy_until <= completed && chunk.access == access)?;
        Some(self.spare.remove(index))
    }

    pub fn put_back(&mut self, mut chunk: Box<Chunk>) {
        (chunk.used, chunk.last_used) = (0, Instant::now());
        self.spare.push(chunk);
    }

    pub fn stop_filling(&mut self) {
        if let Some(chunk) = self.filling.take() {
            self.put_back(chunk);
        }
    }

    /// Frees the finished chunks that have been idle for `age`.
    pub fn trim(&mut self, completed: u64, age: Duration) {
        if self.filling.as_ref().is_some_and(|chunk| chunk.busy_until <= completed) {
            self.stop_filling();
        }
        let before = self.spare.len();
        self.spare.retain(|chunk| chunk.busy_until > completed || chunk.last_used.elapsed() < age);
        self.bytes -= (before - self.spare.len()) as u64 * self.chunk_bytes;
    }
}

impl Engine {
    /// Swaps the chunk that writes are filling for an empty one.
    #[cold]
    pub(super) fn next_write_chunk(&self, stream: &mut MutexGuard<'_, Stream>) -> Result<Box<Chunk>> {
        if stream.ring.filling.is_some() {
            // The GPU empties the full chunk while we fill the next.
            stream.ring.stop_filling();
            stream.flush()?;
        }
        let chunk = self.take_chunk(stream, Access::Write)?;
        stream.ring.stop_filling();
        Ok(chunk)
    }

    /// Takes a free chunk, or gives `None` if the ring is at its cap and busy.
    pub(super) fn try_take_chunk(&self, ring: &mut Ring, access: Access) -> Result<Option<Box<Chunk>>> {
        let completed = self.gpu().poll()?.0[MAIN_LANE];
        if let Some(chunk) = ring.reuse(completed, access) {
            return Ok(Some(chunk));
        }
        if ring.bytes + ring.chunk_bytes > ring.cap {
            let Some(index) = ring.spare.iter().position(|chunk| chunk.busy_until <= completed) else {
                return Ok(None);
            };
            ring.spare.remove(index);
            ring.bytes -= ring.chunk_bytes;
        }
        let heap = if access == Access::Write { HeapType::Upload } else { HeapType::Readback };
        let storage = self.factory.internal_buffer(ring.chunk_bytes, heap, "subres staging")?;
        ring.bytes += ring.chunk_bytes;
        ring.peak_bytes = ring.peak_bytes.max(ring.bytes);
        Ok(Some(Box::new(Chunk { storage, access, busy_until: 0, used: 0, last_used: Instant::now() })))
    }

    /// The ring cannot grow, so this waits for a chunk that it has, or else frees all that is idle.
    fn take_chunk_without_memory(&self, stream: &mut Stream, access: Access) -> Result<Option<Box<Chunk>>> {
        stream.ring.stop_filling();
        stream.flush()?;
        let submitted = self.gpu().submitted();
        self.gpu().wait(submitted, Duration::MAX)?;
        match stream.ring.reuse(submitted.0[MAIN_LANE], access) {
            None => self.reclaim(stream).and_then(|()| self.try_take_chunk(&mut stream.ring, access)),
            chunk => Ok(chunk),
        }
    }

    /// Takes a chunk, and waits if the ring is full. Other threads may use the stream meanwhile.
    pub(super) fn take_chunk(&self, stream: &mut MutexGuard<'_, Stream>, access: Access) -> Result<Box<Chunk>> {
        loop {
            let taken = self.try_take_chunk(&mut stream.ring, access);
            if let Some(chunk) = taken.or_if_out_of_memory(|| self.take_chunk_without_memory(stream, access))? {
                return Ok(chunk);
            }
            stream.ring.stop_filling();
            stream.flush()?;
            match stream.ring.spare.iter().map(|chunk| chunk.busy_until).min() {
                Some(oldest) => {
                    _ = MutexGuard::unlocked(stream, || self.gpu().wait(Points::on(MAIN_LANE, oldest), Duration::MAX))?
                }
                None => self.chunk_returned.wait(stream),
            }
        }
    }
}
