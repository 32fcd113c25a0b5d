//! A device runs the batches of its transfers: it submits as they fill, and waits for the GPU when staging is full.
//!
//! A write takes all its staging before it shows any effect. If it must wait for that, it *gathers*: it pins chunk
//! after chunk as the GPU frees them. Only one write gathers at a time, or two could each hold what the other lacks.

use super::Core;
use crate::error::Result;
use crate::layout::Plan;
use crate::record::{Batch, Cause, Needs, OpenBatch, Supplies};
use crate::resource::{Backing, Point, Points, Reservation};
use crate::staging::{Slice, SliceRequest};
use crate::submit::MAX_UNSENT_OPS;
use crate::transfer::{Cutter, Load, Part, Patience, Place, Runner, Transfer, Transfers};
use std::time::Duration;

/// How long a thread that needs staging sleeps while other threads fill theirs, before it flushes again.
const NAP: Duration = Duration::from_millis(1);

impl Runner for Core {
    const SUBMITS: bool = true;

    fn transfers(&self) -> &Transfers {
        &self.transfers
    }

    fn host_copy_threads(&self) -> u32 {
        self.host_copy_threads
    }

    fn catch_up(&self, points: Points, patience: Patience) -> Result<bool> {
        match patience {
            Patience::OnlyAsk => self.submitter.timelines.has_reached(points),
            Patience::Wait => self.submitter.wait(points, Duration::MAX).map(|()| true),
        }
    }

    #[inline(always)]
    fn supplies(&self, needs: Needs) -> Result<Supplies> {
        if needs == Needs::default() {
            return Ok(Supplies::default());
        }
        self.or_after_trim(|| self.supplies.fetch(self.factory(), needs))
    }

    fn lend(&self, request: SliceRequest, patience: Patience) -> Result<Slice> {
        match self.find_slice(request, patience) {
            Err(error) if patience == Patience::Wait && error.is_lack_of_staging() => {
                // What a gathering write has pinned does come back, once that write has all that it needs.
                let _gathering = self.gathering.lock();
                self.or_after_trim(|| self.find_slice(request, patience))
            }
            outcome => outcome,
        }
    }

    fn lend_all(&self, cutter: &mut Cutter<'_>, patience: Patience) -> Result<Vec<Load>> {
        let (staging, bytes) = (&self.transfers.staging, cutter.bytes_left);
        if bytes <= staging.cap {
            self.submitter.retire()?;
            if let Ok(loads) = cutter.cut_all(|request| staging.lend(request)) {
                return Ok(loads);
            }
        }
        if patience == Patience::OnlyAsk {
            return Err(staging.full(bytes));
        }
        // With no loads, the write takes its slices one by one.
        if bytes > staging.cap {
            return Ok(Vec::new());
        }
        let _gathering = self.gathering.lock();
        match self.or_after_trim(|| self.gather(cutter)) {
            Err(error) if error.is_lack_of_staging() => {
                // From here on a submission that fails would leave the box partly written, so one is tried first.
                self.transfers.batches.open().note(&Cause::Trial);
                self.submitter.flush().map(|()| Vec::new())
            }
            outcome => outcome,
        }
    }

    fn after_staging(&self, mut open: OpenBatch<'_>, write: &Transfer<'_>) -> Option<Point> {
        open.note_staged();
        let point = open.point;
        let is_full = open.add_ops(1) > MAX_UNSENT_OPS || open.staged_bytes >= self.transfers.staging.chunk_bytes;
        let alias_can_map = match &write.storage.backing {
            Backing::Placed(placement) => placement.heap.heap_type.is_cpu_visible(),
            Backing::Reserved(reservation) => mark_heaps(reservation, write.parts, &open),
            _ => false,
        };
        drop(open);
        if is_full {
            self.submitter.flush_early();
            // The next load can then take a chunk that is still in the cache. A failed query must not stop the write.
            _ = self.submitter.retire();
        }
        // A pointer into the same memory would not wait for the GPU's copy, so the write does.
        alias_can_map.then_some(point)
    }
}

impl Core {
    /// Waits for one whole chunk after another, until all is cut. After a failure nothing is.
    fn gather(&self, cutter: &mut Cutter<'_>) -> Result<Vec<Load>> {
        let pinned = |request| SliceRequest { pinned: true, starts_chunk: true, ..request };
        let mut loads = cutter.cut_all(|request| self.find_slice(pinned(request), Patience::Wait))?;
        for load in &mut loads {
            load.slice.unpin();
        }
        Ok(loads)
    }

    /// It never waits for slices that are pinned, since those may never come back.
    fn find_slice(&self, request: SliceRequest, patience: Patience) -> Result<Slice> {
        let staging = &self.transfers.staging;
        loop {
            self.submitter.retire()?;
            let shortage = match staging.lend(request) {
                Ok(slice) => return Ok(slice),
                Err(shortage) => shortage,
            };
            if patience == Patience::OnlyAsk || !shortage.is_passing {
                return Err(staging.error_of(shortage, request.least));
            }
            // While a render pass is open, what is in flight is tried before a submission.
            if self.submitter.defers_flushes() && self.submitter.wait_for_oldest()? {
                continue;
            }
            self.submitter.flush_main()?;
            // That flush may have retired enough.
            if let Ok(slice) = staging.lend(request) {
                return Ok(slice);
            }
            if !self.submitter.wait_for_oldest()? {
                staging.wait_for_return(NAP);
            }
        }
    }
}

/// Makes the heaps behind a write's tiles busy too, and says whether one of them can be mapped.
fn mark_heaps(reservation: &Reservation, parts: &[Part], batch: &Batch) -> bool {
    let mut can_map = false;
    for part in parts {
        let (subresource, corners) = match &part.place {
            Place::Bytes(range) => (0, [[range.start, 0, 0], [range.end - 1, 0, 0]]),
            Place::Texels(Plan { subresource, blocks, .. }) => {
                let last = std::array::from_fn(|axis| blocks.end(axis) - 1);
                (subresource.index, [blocks.origin, last].map(|corner| corner.map(u64::from)))
            }
        };
        can_map |= reservation.mark_heaps(subresource, corners, batch.point, batch.done);
    }
    can_map
}
