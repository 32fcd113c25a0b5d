//! The staged path: the CPU copies to or from the ring, and the GPU does the rest.

use super::batch::{Cause, Touch};
use super::ring::Chunk;
use super::rows::copy_rows;
use super::stream::Stream;
use super::{Data, Engine};
use crate::Result;
use crate::error::Retry;
use crate::layout::{Blocks, Plan, Strides};
use crate::resource::{Access, Backing, CpuAccess, StagingReason, Storage};
use crate::vulkan::{DepthCoding, MAIN_LANE, Points};
use ash::vk;
use parking_lot::MutexGuard;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

/// Pieces that the GPU reads ahead while the CPU empties the oldest.
const READ_AHEAD: usize = 3;

/// From this size on, a copy into the ring is worth letting go of the stream for.
const UNLOCKED_COPY_BYTES: u64 = 16 << 10;

/// The part of a transfer that fits in one chunk.
struct Piece {
    place: Place,
    size: [u32; 3],
    /// Where it starts in the caller's data.
    start: usize,
}

enum Place {
    Blocks(Blocks),
    Bytes(u64),
}

/// What all the pieces of a transfer share.
struct Job<'a> {
    storage: &'a Arc<Storage>,
    subresource: u32,
    strides: Strides,
    coding: Option<DepthCoding>,
    bytes: u64,
    covers_subresource: bool,
    reason: StagingReason,
}

impl Job<'_> {
    #[inline]
    fn tight(&self, piece: &Piece) -> (Strides, u64) {
        let strides = Strides::tight(piece.size, self.strides.block as u32);
        (strides, strides.span(piece.size))
    }
}

impl Stream {
    /// The short way for a run of small writes to one buffer. It says whether it could take this one.
    #[inline(always)]
    fn continue_write(&mut self, storage: &Arc<Storage>, start: u64, data: &[u8], reason: StagingReason) -> bool {
        let Some(chunk) = &mut self.ring.filling else { return false };
        let (offset, size) = (chunk.used, data.len() as u64);
        let region = vk::BufferCopy { src_offset: offset, dst_offset: start, size };
        let continues = size < UNLOCKED_COPY_BYTES
            && offset + size <= self.ring.chunk_bytes
            && matches!(storage.backing, Backing::Committed(_))
            && storage.is_defined(0)
            && self.batch.continue_copy(chunk.storage.buffer(), storage, region);
        if continues {
            self.batch.note(&Cause::Write(reason));
            chunk.used += size;
            self.staged.calls += 1;
            self.staged.bytes += size;
            // SAFETY: the range fits, and the one command that refers to it is not yet submitted.
            unsafe { chunk.bytes(offset, size) }.copy_from_slice(data);
        }
        continues
    }
}

impl Engine {
    #[inline]
    pub(super) fn stage_texture(
        &self,
        storage: &Arc<Storage>,
        plan: &Plan,
        data: Data<'_>,
        reason: StagingReason,
    ) -> Result<()> {
        let coding = storage.spec("a staged copy")?.depth_coding(&plan.subresource);
        let job = Job {
            storage,
            subresource: plan.subresource.index,
            strides: plan.strides,
            coding,
            bytes: plan.bytes(),
            covers_subresource: plan.covers_subresource(),
            reason,
        };
        let stream = self.stream.lock();
        let pieces =
            plan.blocks.split_to_fit(plan.subresource.block_bytes, stream.ring.chunk_bytes).map(|piece| Piece {
                place: Place::Blocks(plan.blocks.part(piece)),
                size: piece.size,
                start: plan.strides.offset_of(piece.origin) as usize,
            });
        self.stage(stream, &job, pieces, data)
    }

    pub(super) fn stage_buffer(
        &self,
        storage: &Arc<Storage>,
        range: Range<u64>,
        data: Data<'_>,
        reason: StagingReason,
    ) -> Result<()> {
        let mut stream = self.stream.lock();
        if let Data::Source(data) = data
            && stream.continue_write(storage, range.start, data, reason)
        {
            return Ok(());
        }
        let covers_subresource = range == (0..storage.shape.desc.width);
        let job = Job {
            storage,
            subresource: 0,
            strides: Strides::tight([1; 3], 1),
            coding: None,
            bytes: range.end - range.start,
            covers_subresource,
            reason,
        };
        let step = stream.ring.chunk_bytes;
        let offsets =
            std::iter::successors(Some(range.start), |offset| Some(offset + step).filter(|&next| next < range.end));
        let pieces = offsets.map(|offset| Piece {
            place: Place::Bytes(offset),
            size: [step.min(range.end - offset) as u32, 1, 1],
            start: (offset - range.start) as usize,
        });
        self.stage(stream, &job, pieces, data)
    }

    #[inline]
    fn stage(
        &self,
        mut stream: MutexGuard<'_, Stream>,
        job: &Job<'_>,
        pieces: impl Iterator<Item = Piece>,
        data: Data<'_>,
    ) -> Result<()> {
        match data {
            Data::Source(data) => {
                let skips_clear = job.covers_subresource && !job.storage.is_defined(job.subresource);
                for piece in pieces {
                    if let Err(error) = self.write_piece(&mut stream, job, &piece, data) {
                        if skips_clear {
                            job.storage.set_defined(job.subresource, false);
                        }
                        return Err(error);
                    }
                }
            }
            Data::Target(data) => self.read(&mut stream, job, &mut { pieces }, data)?,
        }
        stream.staged.calls += 1;
        stream.staged.bytes += job.bytes;
        if !matches!(job.storage.backing, Backing::Committed(_)) && job.storage.mark_heaps_staged(stream.last_staged) {
            let done = Points::on(MAIN_LANE, stream.last_staged);
            drop(stream);
            return self.wait_for(done);
        }
        Ok(())
    }

    #[inline(always)]
    fn write_piece(
        &self,
        stream: &mut MutexGuard<'_, Stream>,
        job: &Job<'_>,
        piece: &Piece,
        data: &[u8],
    ) -> Result<()> {
        let (tight, len) = job.tight(piece);
        // Vulkan wants offsets in whole texels, and in whole words.
        let align =
            |offset: u64| if tight.block == 12 { offset.next_multiple_of(48) } else { offset.next_multiple_of(16) };
        let room = stream.ring.chunk_bytes;
        let mut chunk = match stream.ring.filling.take_if(|chunk| align(chunk.used) + len <= room) {
            Some(chunk) => chunk,
            None => self.next_write_chunk(stream)?,
        };
        let offset = align(chunk.used);
        chunk.used = offset + len;
        // SAFETY: the range fits, and no command refers to a chunk beyond what is used of it.
        let (source, staging) = (&data[piece.start..], unsafe { chunk.bytes(offset, len) });
        let mut copy = || match piece.place {
            Place::Bytes(_) => staging.copy_from_slice(&source[..staging.len()]),
            Place::Blocks(_) => {
                copy_rows(piece.size, (source, &job.strides), (staging, &tight), job.coding.map(DepthCoding::encoder))
            }
        };
        if len < UNLOCKED_COPY_BYTES {
            copy();
        } else {
            MutexGuard::unlocked(stream, copy);
            // Another thread may have started a chunk meanwhile, or be waiting for this one.
            stream.ring.stop_filling();
            self.chunk_returned.notify_all();
        }
        if let Err(error) = self.enqueue(stream, job, piece, &mut chunk, offset, Access::Write) {
            stream.ring.put_back(chunk);
            return Err(error);
        }
        stream.ring.filling = Some(chunk);
        Ok(())
    }

    #[inline(never)]
    fn read(
        &self,
        stream: &mut MutexGuard<'_, Stream>,
        job: &Job<'_>,
        pieces: &mut dyn Iterator<Item = Piece>,
        data: &mut [u8],
    ) -> Result<()> {
        let mut requested = VecDeque::new();
        let result = self.read_ahead(stream, job, pieces, data, &mut requested);
        requested.into_iter().for_each(|(_, chunk)| stream.ring.put_back(chunk));
        self.chunk_returned.notify_all();
        result
    }

    fn read_ahead(
        &self,
        stream: &mut MutexGuard<'_, Stream>,
        job: &Job<'_>,
        pieces: &mut dyn Iterator<Item = Piece>,
        data: &mut [u8],
        requested: &mut VecDeque<(Piece, Box<Chunk>)>,
    ) -> Result<()> {
        let mut pieces = pieces.peekable();
        loop {
            while requested.len() < READ_AHEAD && pieces.peek().is_some() {
                // Two readers that each waited while holding a chunk could block each other.
                let chunk = if requested.is_empty() {
                    Some(self.take_chunk(stream, Access::Read)?)
                } else {
                    self.try_take_chunk(&mut stream.ring, Access::Read).or_if_out_of_memory(|| Ok(None))?
                };
                let Some((mut chunk, piece)) = chunk.and_then(|chunk| Some((chunk, pieces.next()?))) else { break };
                let result = self.enqueue(stream, job, &piece, &mut chunk, 0, Access::Read);
                requested.push_back((piece, chunk));
                result.and_then(|()| stream.flush())?;
            }
            let Some((piece, mut chunk)) = requested.pop_front() else { return Ok(()) };
            let result = MutexGuard::unlocked(stream, || {
                let (tight, len) = job.tight(&piece);
                self.gpu().wait(Points::on(MAIN_LANE, chunk.busy_until), Duration::MAX)?;
                chunk.storage.invalidate(&CpuAccess::default(), 0..len)?;
                // SAFETY: the piece fits in a chunk, and the GPU has finished with this one.
                let staging = unsafe { chunk.bytes(0, len) };
                copy_rows(
                    piece.size,
                    (staging, &tight),
                    (&mut data[piece.start..], &job.strides),
                    job.coding.map(DepthCoding::decoder),
                );
                Ok(())
            });
            stream.ring.put_back(chunk);
            result?;
        }
    }

    /// Adds the GPU's half of a piece to the open batch.
    #[inline(always)]
    fn enqueue(
        &self,
        stream: &mut Stream,
        job: &Job<'_>,
        piece: &Piece,
        chunk: &mut Chunk,
        offset: u64,
        access: Access,
    ) -> Result<()> {
        let Job { storage, subresource, .. } = *job;
        let writes = access == Access::Write;
        stream.switch_to(MAIN_LANE)?;
        stream.batch.note(&if writes { Cause::Write(job.reason) } else { Cause::Read(job.reason) });
        if !matches!(storage.backing, Backing::Committed(_)) {
            stream.batch.separate_alias(storage);
        }
        self.prepare(stream, storage, subresource, writes && job.covers_subresource)?;
        let (batch, staging) = (&mut stream.batch, chunk.storage.buffer());
        (chunk.busy_until, stream.last_staged) = (batch.value, batch.value);
        match piece.place {
            Place::Blocks(blocks) => {
                let region = storage.spec("a staged copy")?.buffer_copy(
                    storage.subresource(subresource)?,
                    blocks,
                    offset,
                    [0, 0],
                );
                batch.declare(&[Touch { storage, subresource, area: blocks.into(), access }]);
                batch.copy_image(storage.image_handle(), access, staging, region);
            }
            Place::Bytes(start) => {
                let size = piece.size[0].into();
                batch.declare(&[Touch { storage, subresource, area: (start..start + size).into(), access }]);
                if writes {
                    batch.copy_buffer(
                        staging,
                        storage.buffer(),
                        vk::BufferCopy { src_offset: offset, dst_offset: start, size },
                    );
                } else {
                    batch.copy_buffer(
                        storage.buffer(),
                        staging,
                        vk::BufferCopy { src_offset: start, dst_offset: offset, size },
                    );
                }
            }
        }
        Ok(())
    }
}
