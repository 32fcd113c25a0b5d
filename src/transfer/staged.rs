//! Staged writes: the CPU copies to staging memory, and the GPU does the rest.
//!
//! A write takes all its staging before any of it joins a batch, so it happens whole or not at all. Only one that
//! is larger than the staging that can be had goes bit by bit.
#![forbid(unsafe_code)]

use super::part::total_bytes;
use super::{Counters, Cutter, Load, MemoryManager, Part, Place};
use crate::error::{Error, Result, Retry};
use crate::layout::Plan;
use crate::record::{Batch, Cause, CopyUnderWay, Needs, Supplies, needs_zeros, prepare};
use crate::resource::{Access, Backing, Extent, Path, Reservation, StagingReason, Storage, UNLOCKED_COPY_BYTES};
use crate::staging::{SliceRequest, Staging};
use crate::submit::OpenBatch;
use crate::vulkan::MAIN_QUEUE;
use std::sync::Arc;
use std::time::Duration;

/// A batch's small writes share slices of up to this size.
const LARGEST_SHARED_SLICE: u64 = 256 << 10;

pub(crate) struct StagedWrite<'a> {
    pub storage: &'a Arc<Storage>,
    pub parts: &'a [Part],
    pub reason: StagingReason,
}

impl StagedWrite<'_> {
    /// The one part of a write that is copied under the batch's lock.
    #[inline]
    pub fn small_part(&self, staging: &Staging) -> Option<&Part> {
        let [part] = self.parts else { return None };
        (part.bytes() < UNLOCKED_COPY_BYTES.min(staging.chunk_bytes / 4)).then_some(part)
    }

    /// `at_once` promises that all of the write joins one batch together, so that it can stand in for a clear.
    #[inline]
    fn needs(&self, at_once: bool) -> Needs {
        let clears = |part: &Part| needs_zeros(self.storage, &part.extent()) && !self.overwrites(part, at_once);
        Needs { zeros: !self.storage.undefined.is_empty() && self.parts.iter().any(clears), ..Needs::default() }
    }

    fn overwrites(&self, part: &Part, at_once: bool) -> bool {
        at_once && part.covers_subresource(self.storage)
    }

    fn can_skip_a_clear(&self) -> bool {
        self.parts.iter().any(|part| self.storage.needs_clear(&part.extent()) && self.overwrites(part, true))
    }

    /// The next shared slice. They grow with the batch, so that a batch with few writes leaves little unused.
    pub fn request_for(&self, batch: &Batch, part: &Part) -> SliceRequest {
        let most = batch.staged_bytes.clamp(UNLOCKED_COPY_BYTES, LARGEST_SHARED_SLICE);
        SliceRequest::new(Access::Write, part.bytes(), most, part.alignment())
    }

    /// Adds a small part that is claimed, if the batch's shared slice has room. Else it says what slice to add.
    #[inline]
    pub fn add_small(
        &self,
        batch: &mut Batch,
        part: &Part,
        data: &[u8],
        supplies: &Supplies,
    ) -> Result<(), SliceRequest> {
        let (len, alignment) = (part.bytes(), part.alignment());
        let room = batch.shared_room(len, alignment);
        let Some((range, (buffer, staging))) = room.clone().zip(room.and_then(|range| batch.take_shared(range))) else {
            return Err(self.request_for(batch, part));
        };
        part.pack(self.storage, data, staging);
        batch.note(&Cause::Write(self.reason));
        prepare(batch, self.storage, &part.extent(), self.overwrites(part, true), supplies);
        part.emit(batch, self.storage, Access::Write, buffer, range.start);
        Ok(())
    }

    /// Claims all that these loads need. A first use prepares every part, so then that includes them all.
    pub fn claim(&self, batch: &mut Batch, loads: &[Load]) -> Result<(), CopyUnderWay> {
        for part in self.parts.iter().filter(|_| !self.storage.undefined.is_empty()) {
            batch.claim(self.storage, part.extent(), Access::Write)?;
        }
        loads.iter().try_for_each(|load| load.claim(batch, self.storage, Access::Write))
    }

    /// Adds loads that are filled and claimed.
    pub fn add_loads(&self, batch: &mut Batch, loads: Vec<Load>, at_once: bool, supplies: &Supplies) {
        batch.note(&Cause::Write(self.reason));
        for part in self.parts.iter().filter(|_| self.storage.needs_layout() || !self.storage.undefined.is_empty()) {
            prepare(batch, self.storage, &part.extent(), self.overwrites(part, at_once), supplies);
        }
        for load in loads {
            load.emit(batch, self.storage, Access::Write);
            batch.keep_slice(load.slice);
        }
    }
}

#[inline]
pub(super) fn write(
    memory: &MemoryManager,
    write: &StagedWrite<'_>,
    data: &[u8],
    is_of_context: bool,
    counters: &Counters,
) -> Result<()> {
    let Some(part) = write.small_part(&memory.staging) else { return write_large(memory, write, data, counters) };
    let supplies = memory.fetch(write.needs(true))?;
    // Ranges tell nothing about a buffer that only the main queue's copies ever write, and one claim serves them all.
    let claims_all = is_of_context && write.reason != StagingReason::GpuBusy && write.storage.shape.is_buffer();
    let extent = if claims_all && write.storage.placement().is_none() { Extent::Whole } else { part.extent() };
    let mut open = memory.submitter.open();
    loop {
        open.claim_on(MAIN_QUEUE, |batch| batch.claim(write.storage, extent.clone(), Access::Write));
        let Err(request) = write.add_small(&mut open, part, data, &supplies) else { break };
        drop(open);
        let slice = memory.lend(request)?;
        open = memory.submitter.open();
        open.claim_on(MAIN_QUEUE, |_| Ok(()));
        open.share_slice(slice);
    }
    counters.count_alone(Path::Staged, part.bytes());
    finish(memory, open, write.storage, write.parts)
}

fn write_large(memory: &MemoryManager, write: &StagedWrite<'_>, data: &[u8], counters: &Counters) -> Result<()> {
    let mut cutter = Cutter::new(write.parts, Access::Write);
    let mut supplies = memory.fetch(write.needs(true))?;
    let mut loads = gather(memory, &mut cutter, total_bytes(write.parts))?;
    let has_all = cutter.request().is_none();
    if has_all && (loads.len() == 1 || write.can_skip_a_clear()) {
        loads.iter_mut().for_each(|load| load.fill(write.storage, data));
        add(memory, write, loads, true, &supplies)?;
    } else {
        if write.can_skip_a_clear() {
            supplies = memory.fetch(write.needs(false))?;
        }
        // The GPU empties each load while the CPU fills the next.
        let mut loads = loads.into_iter();
        loop {
            let mut load = match (loads.next(), cutter.request()) {
                (Some(mut load), _) => {
                    // The write is under way, so a failed query must not stop it.
                    _ = memory.submitter.retire();
                    load.slice.trade_for_warmer();
                    load
                }
                (None, Some(request)) => cutter.cut(memory.lend(request)?),
                (None, None) => break,
            };
            load.fill(write.storage, data);
            add(memory, write, vec![load], false, &supplies)?;
        }
    }
    counters.count(write.storage, Path::Staged, total_bytes(write.parts));
    Ok(())
}

/// Makes a write whose one load is filled already.
pub(super) fn write_filled(memory: &MemoryManager, write: &StagedWrite<'_>, load: Load) -> Result<()> {
    add(memory, write, vec![load], true, &memory.fetch(write.needs(true))?)
}

/// Takes staging for all of a write, and waits for it if need be. It takes none if all cannot be had.
fn gather(memory: &MemoryManager, cutter: &mut Cutter<'_>, bytes: u64) -> Result<Vec<Load>> {
    if bytes > memory.staging.cap {
        return Ok(Vec::new());
    }
    memory.submitter.retire()?;
    if let Ok(loads) = cutter.cut_all(&memory.staging) {
        return Ok(loads);
    }
    let _gathering = memory.gathering.lock();
    let gather_chunks = || {
        let (mut cutter, mut loads) = (cutter.clone(), Vec::new());
        while let Some(request) = cutter.request() {
            let request = SliceRequest { pinned: true, starts_chunk: true, ..request };
            loads.push(cutter.cut(memory.lend_unless_hopeless(request)?));
        }
        loads.iter_mut().for_each(|load| load.slice.unpin());
        Ok((cutter, loads))
    };
    match gather_chunks().or_if_out_of_memory(|| memory.trim().and_then(|()| gather_chunks())) {
        Ok((rest, loads)) => {
            *cutter = rest;
            Ok(loads)
        }
        Err(error) if error.is_out_of_memory() || matches!(error, Error::StagingFull { .. }) => {
            // From here on a submission that fails would leave the box partly written, so one is tried first.
            memory.submitter.open().note(&Cause::FirstUse);
            memory.submitter.flush().map(|()| Vec::new())
        }
        Err(error) => Err(error),
    }
}

fn add(
    memory: &MemoryManager,
    write: &StagedWrite<'_>,
    loads: Vec<Load>,
    at_once: bool,
    supplies: &Supplies,
) -> Result<()> {
    let mut open = memory.submitter.open();
    open.claim_on(MAIN_QUEUE, |batch| write.claim(batch, &loads));
    write.add_loads(&mut open, loads, at_once, supplies);
    finish(memory, open, write.storage, write.parts)
}

/// Ends a write that has joined the batch. It fails only if the device is lost.
#[inline]
pub(super) fn finish(memory: &MemoryManager, mut open: OpenBatch<'_>, storage: &Storage, parts: &[Part]) -> Result<()> {
    open.note_staged();
    let (point, is_full) = (open.point, open.staged_bytes >= memory.staging.chunk_bytes || open.is_crowded());
    let alias_can_map = match &storage.backing {
        Backing::Placed(placement) => placement.heap.mappable,
        Backing::Reserved(reservation) => mark_heaps(reservation, parts, &open),
        _ => false,
    };
    drop(open);
    if is_full {
        memory.submitter.flush_early();
    }
    if alias_can_map {
        memory.submitter.flush_quietly();
        // Nothing could hold back a pointer into the same memory.
        if memory.submitter.timelines.submitted().covers(point.into()) {
            memory.submitter.wait(point.into(), Duration::MAX)?;
        }
    }
    Ok(())
}

fn mark_heaps(reservation: &Reservation, parts: &[Part], batch: &Batch) -> bool {
    let mark = |part: &Part| {
        let (subresource, corners) = match &part.place {
            Place::Bytes(range) => (0, [[range.start, 0, 0], [range.end - 1, 0, 0]]),
            Place::Texels(Plan { subresource, blocks, .. }) => {
                let last = std::array::from_fn(|axis| blocks.end(axis) - 1);
                (subresource.index, [blocks.origin, last].map(|corner| corner.map(u64::from)))
            }
        };
        reservation.mark_heaps(subresource, corners, batch.point, batch.done)
    };
    parts.iter().fold(false, |any, part| mark(part) | any)
}
