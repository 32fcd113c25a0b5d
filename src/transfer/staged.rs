//! The staged path: the CPU copies to or from staging memory, and the open batch gets the GPU's copy.
//!
//! A write first takes all that it needs, which can fail and changes nothing. Then it claims its extents and adds its
//! commands, which cannot fail. A small write goes into a slice that the batch's small writes share. A larger one is
//! cut into loads, each of which fills a slice of its own.

use super::{Cutter, Load, Part, Patience, Runner, Source, Transfer, Transfers};
use crate::error::Result;
use crate::record::{Batch, Cause, Needs, Supplies, prepare};
use crate::resource::{Access, Point, StagingReason, UNLOCKED_COPY_BYTES};
use crate::staging::SliceRequest;
use crate::vulkan::MAIN_QUEUE;
use std::sync::Arc;

const LARGEST_SHARED_SLICE: u64 = 256 << 10;

/// How the loads of a write join the batches.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    /// Nothing can see the write half done, so one that covers a new subresource stands in for its clear.
    Together,
    /// The GPU empties each load while the CPU fills the next.
    OneByOne,
}

struct StagedWrite<'a, R> {
    runner: &'a R,
    transfer: &'a Transfer<'a>,
    reason: StagingReason,
    arrival: Arrival,
    /// The zeros for the clears that it brings.
    supplies: Supplies,
}

pub(super) fn stage_write(
    runner: &impl Runner,
    transfer: &Transfer<'_>,
    reason: StagingReason,
    patience: Patience,
    data: Source<'_>,
) -> Result<()> {
    let write = StagedWrite::new(runner, transfer, reason, Arrival::Together)?;
    let small = UNLOCKED_COPY_BYTES.min(runner.transfers().staging.chunk_bytes / 4);
    let awaited = match transfer.parts {
        // The shared slice may lie above an upload's ceiling.
        [part] if part.bytes() < small && transfer.ceiling().is_none() => {
            write.in_shared_slice(part, patience, data)?
        }
        _ => write.in_loads(patience, data)?,
    };
    write.finish(awaited)
}

/// Makes a write whose one load the caller has filled.
pub(crate) fn stage_filled(runner: &impl Runner, transfer: &Transfer<'_>, load: Load) -> Result<()> {
    let write = StagedWrite::new(runner, transfer, StagingReason::InPlace, Arrival::Together)?;
    write.finish(write.add([load]))?;
    runner.transfers().counters.count(transfer, Some(StagingReason::InPlace));
    Ok(())
}

/// Has the GPU fill some of a read's loads, and says when it will have. The batch keeps them too, in case the reader
/// gives up.
pub(crate) fn stage_read(
    transfers: &Transfers,
    transfer: &Transfer<'_>,
    reason: StagingReason,
    loads: &[Arc<Load>],
    supplies: &Supplies,
) -> Point {
    let storage = transfer.storage;
    let access =
        if transfer.changes_layout() { Access::Write } else { Access::Read.of_copy_in(transfer.first_layout()) };
    let mut open = transfers.batches.open();
    let extents = || loads.iter().flat_map(|load| &load.pieces).map(|(piece, _)| piece.extent());
    open.claim_on(MAIN_QUEUE, |batch| extents().for_each(|extent| batch.claim(storage, extent, access)));
    expect(&mut open, transfer);
    open.note(&Cause::Read(reason));
    for extent in extents() {
        prepare(&mut open, storage, &extent, false, supplies);
    }
    for load in loads {
        load.emit(&mut open, storage, Access::Read);
        open.kept.push(load.clone());
    }
    open.point
}

/// Tells the batch where a foreign object starts out, and where it is to end.
fn expect(batch: &mut Batch, transfer: &Transfer<'_>) {
    let Some(foreign) = transfer.foreign else { return };
    match foreign.layouts {
        Some(change) => batch.layouts.expect(transfer.storage, foreign.subresources(), change, foreign.is_handed),
        None if foreign.is_handed => batch.handed_bytes.push((transfer.storage.buffer(), foreign.extent.clone())),
        None => {}
    }
}

impl<'a, R: Runner> StagedWrite<'a, R> {
    fn new(runner: &'a R, transfer: &'a Transfer<'a>, reason: StagingReason, arrival: Arrival) -> Result<Self> {
        let mut write = Self { runner, transfer, reason, arrival, supplies: Supplies::default() };
        if !transfer.storage.undefined.is_empty() {
            let cleared = transfer.parts.iter().filter(|part| !write.overwrites(part)).map(Part::extent);
            write.supplies = runner.supplies(Needs::to_clear(transfer.storage, cleared))?;
        }
        Ok(write)
    }

    fn overwrites(&self, part: &Part) -> bool {
        self.arrival == Arrival::Together && part.covers_subresource(self.transfer.storage)
    }

    /// It is copied under the batch's lock.
    fn in_shared_slice(&self, part: &Part, patience: Patience, data: Source<'_>) -> Result<Option<Point>> {
        let (storage, len, alignment) = (self.transfer.storage, part.bytes(), part.alignment());
        let mut open = self.runner.transfers().batches.open();
        // A claim makes the resource busy, so it comes only once nothing can fail.
        let claim_if_room = |batch: &mut Batch| {
            let room = batch.shared_room(len, alignment)?;
            self.claim(batch);
            Some(room)
        };
        let room = loop {
            if let Some(room) = open.claim_on(MAIN_QUEUE, claim_if_room) {
                break room;
            }
            // The slices grow with the batch, so that one with few writes leaves little unused.
            let most = open.staged_bytes.clamp(UNLOCKED_COPY_BYTES, LARGEST_SHARED_SLICE);
            let request = SliceRequest::new(Access::Write, len, most, alignment);
            let slice = open.unlocked(|| self.runner.lend(request, patience))?;
            open.switch_to(MAIN_QUEUE);
            open.share_slice(slice);
        };
        let slice = open.take_shared_room(&room);
        part.pack(storage, data, slice.bytes_mut(room.clone()));
        let buffer = slice.buffer();
        self.prepare(&mut open);
        part.emit(&mut open, storage, Access::Write, buffer, room.start);
        Ok(self.runner.after_staging(open, self.transfer))
    }

    /// The loads go one by one, so that the GPU starts early, unless arriving together spares a clear. A write that
    /// staging cannot hold gets no loads at first, and must go one by one.
    fn in_loads(&self, patience: Patience, data: Source<'_>) -> Result<Option<Point>> {
        let Transfer { storage, parts, .. } = *self.transfer;
        let mut cutter = Cutter::new(parts, Access::Write, self.runner.transfers().grain);
        cutter.ceiling = self.transfer.ceiling();
        let mut loads = self.runner.lend_all(&mut cutter, patience)?;
        let spares_a_clear = || parts.iter().any(|part| storage.needs_clear(&part.extent()) && self.overwrites(part));
        let gains_by_sending_early = R::SUBMITS && loads.len() > 1 && !spares_a_clear();
        if cutter.bytes_left == 0 && !gains_by_sending_early {
            for load in &mut loads {
                load.fill(storage, data);
            }
            return Ok(self.add(loads));
        }
        let write = Self::new(self.runner, self.transfer, self.reason, Arrival::OneByOne)?;
        let mut awaited = None;
        let mut send = |mut load: Load| {
            load.fill(storage, data);
            awaited = write.add([load]).or(awaited);
        };
        for mut load in loads {
            // A chunk that the GPU has just emptied is still in the cache, which saves a large write a third.
            load.slice.trade_for_warmer();
            send(load);
        }
        // What is larger than all the staging that can be had waits for each further slice.
        while let Some(request) = cutter.request() {
            send(cutter.cut(self.runner.lend(request, Patience::Wait)?));
        }
        Ok(awaited)
    }

    /// Adds loads that are filled.
    fn add(&self, loads: impl IntoIterator<Item = Load>) -> Option<Point> {
        let storage = self.transfer.storage;
        let mut open = self.runner.transfers().batches.open();
        open.claim_on(MAIN_QUEUE, |batch| self.claim(batch));
        self.prepare(&mut open);
        for load in loads {
            load.emit(&mut open, storage, Access::Write);
            open.keep_slice(load.slice);
        }
        self.runner.after_staging(open, self.transfer)
    }

    /// A device gives a point if an alias can map the memory. The write waits for that after its last load, so that a
    /// failure tears nothing.
    fn finish(&self, awaited: Option<Point>) -> Result<()> {
        if let Some(point) = awaited {
            self.runner.catch_up(point.into(), Patience::Wait)?;
        }
        Ok(())
    }

    /// Every load claims all of the transfer, since a first use prepares every part, and a layout changes for all of it.
    #[inline(always)]
    fn claim(&self, batch: &mut Batch) {
        let Transfer { storage, parts, foreign, .. } = *self.transfer;
        match foreign {
            Some(foreign) => batch.claim(storage, foreign.extent.clone(), Access::Write),
            None => parts.iter().for_each(|part| batch.claim(storage, part.extent(), Access::Write)),
        }
    }

    /// Adds all that comes before the copies: their label, their layouts, and the clear of a first use.
    fn prepare(&self, batch: &mut Batch) {
        let Transfer { storage, parts, .. } = *self.transfer;
        batch.note(&Cause::Write(self.reason));
        expect(batch, self.transfer);
        if storage.awaits_first_use() {
            for part in parts {
                prepare(batch, storage, &part.extent(), self.overwrites(part), &self.supplies);
            }
        }
    }
}
