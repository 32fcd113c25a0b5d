//! The staging ring: equal chunks that are allocated on demand up to a cap, and reused once the GPU
//! has finished with them.

use super::Engine;
use super::stream::Stream;
use crate::Result;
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
    /// The chunk that writes are filling, and how far.
    pub filling: Option<(Chunk, u64)>,
    spare: Vec<Chunk>,
}

impl Ring {
    pub fn new(cap: u64) -> Self {
        let chunk_bytes = (cap / FEWEST_CHUNKS).min(LARGEST_CHUNK) & !255;
        Self { chunk_bytes, cap, bytes: 0, peak_bytes: 0, filling: None, spare: Vec::new() }
    }

    pub fn put_back(&mut self, chunk: Chunk) {
        self.spare.push(Chunk { last_used: Instant::now(), ..chunk });
    }

    pub fn stop_filling(&mut self) {
        if let Some((chunk, _)) = self.filling.take() {
            self.put_back(chunk);
        }
    }

    /// Frees the finished chunks that have been idle for `age`.
    pub fn trim(&mut self, completed: u64, age: Duration) {
        if self.filling.as_ref().is_some_and(|(chunk, _)| chunk.busy_until <= completed) {
            self.stop_filling();
        }
        let before = self.spare.len();
        self.spare.retain(|chunk| chunk.busy_until > completed || chunk.last_used.elapsed() < age);
        self.bytes -= (before - self.spare.len()) as u64 * self.chunk_bytes;
    }
}

impl Engine {
    /// Takes a free chunk, or gives `None` if that would mean waiting.
    pub(super) fn try_take_chunk(&self, stream: &mut Stream, access: Access) -> Result<Option<Chunk>> {
        let completed = self.gpu().poll()?.0[MAIN_LANE];
        let ring = &mut stream.ring;
        let is_free = |chunk: &Chunk| chunk.busy_until <= completed;
        // The latest is the likeliest to be in the cache, and lets the others age.
        if let Some(index) = ring.spare.iter().rposition(|chunk| is_free(chunk) && chunk.access == access) {
            return Ok(Some(ring.spare.remove(index)));
        }
        if ring.bytes + ring.chunk_bytes > ring.cap {
            let Some(index) = ring.spare.iter().position(is_free) else { return Ok(None) };
            ring.spare.remove(index);
            ring.bytes -= ring.chunk_bytes;
        }
        let (size, heap) =
            (ring.chunk_bytes, if access == Access::Write { HeapType::Upload } else { HeapType::Readback });
        let allocate = || self.factory.internal_buffer(size, heap, "subres staging");
        let storage = match allocate() {
            Err(error) if error.is_out_of_memory() => {
                self.reclaim(stream)?;
                allocate()?
            }
            result => result?,
        };
        stream.ring.bytes += size;
        stream.ring.peak_bytes = stream.ring.peak_bytes.max(stream.ring.bytes);
        Ok(Some(Chunk { storage, access, busy_until: 0, last_used: Instant::now() }))
    }

    /// Takes a chunk, and waits if the ring is full. Other threads may use the stream meanwhile.
    pub(super) fn take_chunk(&self, stream: &mut MutexGuard<'_, Stream>, access: Access) -> Result<Chunk> {
        loop {
            if let Some(chunk) = self.try_take_chunk(stream, access)? {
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
