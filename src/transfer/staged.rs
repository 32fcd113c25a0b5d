//! The staged path: the CPU copies to or from staging memory, and the open batch gets the GPU's copy.
//!
//! A write first takes all that it needs, which can fail and changes nothing. Then it claims its extents and adds its
//! commands, which cannot fail. A small write goes into a slice that the batch's small writes share. A larger one is
//! cut into loads, each of which fills a slice of its own.
#![forbid(unsafe_code)]

use super::{Cutter, Load, Order, Part, Patience, Place, Runner, Transfer, Transfers};
use crate::error::Result;
use crate::record::{Batch, Cause, Needs, Supplies, needs_zeros, prepare};
use crate::resource::{Access, Extent, Path, Point, StagingReason, UNLOCKED_COPY_BYTES};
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
    patience: Patience,
}

#[inline]
pub(super) fn stage_write(
    runner: &impl Runner,
    transfer: &Transfer<'_>,
    reason: StagingReason,
    patience: Patience,
    data: &[u8],
) -> Result<()> {
    let write = StagedWrite { runner, transfer, reason, patience };
    let small = UNLOCKED_COPY_BYTES.min(runner.transfers().staging.chunk_bytes / 4);
    match transfer.parts {
        [part] if part.bytes() < small => write.in_shared_slice(part, data),
        _ => write.in_loads(data),
    }
}

/// Makes a write whose one load the caller has filled.
pub(crate) fn stage_filled(runner: &impl Runner, transfer: &Transfer<'_>, load: Load) -> Result<()> {
    let write = StagedWrite { runner, transfer, reason: StagingReason::InPlace, patience: Patience::Wait };
    let supplies = write.supplies(Arrival::Together)?;
    write.add(vec![load], Arrival::Together, &supplies)?;
    runner.transfers().counters.count(transfer.storage, Path::Staged, transfer.bytes());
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
    let (storage, access) = (transfer.storage, transfer.gpu_access(Access::Read));
    let mut open = transfers.batches.open();
    open.claim_on(MAIN_QUEUE, |batch| loads.iter().try_for_each(|load| load.claim(batch, storage, access)));
    expect_layouts(&mut open, transfer);
    open.note(&Cause::Read(reason));
    for load in loads {
        for (piece, _) in &load.pieces {
            prepare(&mut open, storage, &piece.extent(), false, supplies);
        }
        load.emit(&mut open, storage, Access::Read);
        open.keep(load.clone());
    }
    open.point
}

#[inline]
fn expect_layouts(batch: &mut Batch, transfer: &Transfer<'_>) {
    if let (Some(change), Place::Texels(plan)) = (transfer.layouts, &transfer.parts[0].place) {
        batch.expect_layouts(transfer.storage, plan.subresource.index, change.from, change.to);
    }
}

impl<R: Runner> StagedWrite<'_, R> {
    /// It is copied under the batch's lock.
    #[inline]
    fn in_shared_slice(&self, part: &Part, data: &[u8]) -> Result<()> {
        let (transfers, storage) = (self.runner.transfers(), self.transfer.storage);
        let (len, alignment) = (part.bytes(), part.alignment());
        let supplies = self.supplies(Arrival::Together)?;
        let mut open = transfers.batches.open();
        loop {
            open.switch_to(MAIN_QUEUE);
            // A claim makes the resource busy, so it comes only once nothing can fail.
            if !open.has_shared_room(len, alignment) {
                // The slices grow with the batch, so that one with few writes leaves little unused.
                let most = open.staged_bytes.clamp(UNLOCKED_COPY_BYTES, LARGEST_SHARED_SLICE);
                drop(open);
                let slice = self.runner.lend(SliceRequest::new(Access::Write, len, most, alignment), self.patience)?;
                open = transfers.batches.open();
                open.switch_to(MAIN_QUEUE);
                open.share_slice(slice);
            }
            let Err(copy) = open.claim(storage, self.extent_to_claim(part), Access::Write) else { break };
            drop(open);
            copy.wait();
            open = transfers.batches.open();
        }
        let room = open.take_shared_room(len, alignment);
        let (buffer, offset) = (room.buffer, room.offset);
        part.pack(storage, data, room.bytes);
        self.prepare(&mut open, Arrival::Together, &supplies);
        part.emit(&mut open, storage, Access::Write, buffer, offset);
        transfers.counters.count_alone(Path::Staged, len);
        transfers.counters.count_reason(self.reason);
        self.runner.after_staging(open, self.transfer)
    }

    /// Ranges tell nothing about a buffer that only the main queue's copies ever write, and one claim serves them all.
    #[inline]
    fn extent_to_claim(&self, part: &Part) -> Extent {
        let storage = self.transfer.storage;
        let is_always_staged = self.reason != StagingReason::GpuBusy && self.transfer.order != Order::Direct3D12;
        let is_own_buffer = storage.shape.is_buffer() && storage.placement().is_none();
        if is_always_staged && is_own_buffer { Extent::Whole } else { part.extent() }
    }

    #[inline(never)]
    fn in_loads(&self, data: &[u8]) -> Result<()> {
        let storage = self.transfer.storage;
        let mut cutter = Cutter::new(self.transfer.parts, Access::Write);
        let mut supplies = self.supplies(Arrival::Together)?;
        let mut loads = self.runner.lend_all(&mut cutter, self.patience)?;
        let has_all = cutter.request().is_none();
        if has_all && (!R::SUBMITS || loads.len() == 1 || self.can_spare_a_clear()) {
            for load in &mut loads {
                load.fill(storage, data);
            }
            self.add(loads, Arrival::Together, &supplies)?;
        } else {
            if self.can_spare_a_clear() {
                supplies = self.supplies(Arrival::OneByOne)?;
            }
            let send = |mut load: Load| {
                load.fill(storage, data);
                self.add(vec![load], Arrival::OneByOne, &supplies)
            };
            for mut load in loads {
                load.slice.trade_for_warmer();
                send(load)?;
            }
            while let Some(request) = cutter.request() {
                send(cutter.cut(self.runner.lend(request, Patience::Wait)?))?;
            }
        }
        self.runner.transfers().counters.count(storage, Path::Staged, self.transfer.bytes());
        self.runner.transfers().counters.count_reason(self.reason);
        Ok(())
    }

    /// Adds loads that are filled.
    fn add(&self, loads: Vec<Load>, arrival: Arrival, supplies: &Supplies) -> Result<()> {
        let Transfer { storage, parts, .. } = *self.transfer;
        let mut open = self.runner.transfers().batches.open();
        open.claim_on(MAIN_QUEUE, |batch| {
            // A first use prepares every part, and not only the pieces of these loads.
            if !storage.undefined.is_empty() {
                parts.iter().try_for_each(|part| batch.claim(storage, part.extent(), Access::Write))?;
            }
            loads.iter().try_for_each(|load| load.claim(batch, storage, Access::Write))
        });
        self.prepare(&mut open, arrival, supplies);
        for load in loads {
            load.emit(&mut open, storage, Access::Write);
            open.keep_slice(load.slice);
        }
        self.runner.after_staging(open, self.transfer)
    }

    /// Adds all that comes before the copies: their label, their layouts, and the clear of a first use.
    #[inline]
    fn prepare(&self, batch: &mut Batch, arrival: Arrival, supplies: &Supplies) {
        let Transfer { storage, parts, .. } = *self.transfer;
        batch.note(&Cause::Write(self.reason));
        expect_layouts(batch, self.transfer);
        if storage.needs_layout() || !storage.undefined.is_empty() {
            for part in parts {
                prepare(batch, storage, &part.extent(), self.overwrites(part, arrival), supplies);
            }
        }
    }

    #[inline]
    fn supplies(&self, arrival: Arrival) -> Result<Supplies> {
        let Transfer { storage, parts, .. } = *self.transfer;
        let is_cleared = |part: &Part| needs_zeros(storage, &part.extent()) && !self.overwrites(part, arrival);
        if storage.undefined.is_empty() || !parts.iter().any(is_cleared) {
            return Ok(Supplies::default());
        }
        self.runner.supplies(Needs { zeros: true, ..Needs::default() })
    }

    fn overwrites(&self, part: &Part, arrival: Arrival) -> bool {
        arrival == Arrival::Together && part.covers_subresource(self.transfer.storage)
    }

    fn can_spare_a_clear(&self) -> bool {
        let Transfer { storage, parts, .. } = *self.transfer;
        parts.iter().any(|part| storage.needs_clear(&part.extent()) && part.covers_subresource(storage))
    }
}
