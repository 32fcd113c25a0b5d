//! Staged reads: the GPU copies to staging memory, and the CPU waits and does the rest.
#![forbid(unsafe_code)]

use super::part::total_bytes;
use super::{Cutter, Load, MemoryManager, Part};
use crate::error::Result;
use crate::record::{Batch, Cause, Needs, Supplies, needs_zeros, prepare};
use crate::resource::{Access, StagingReason, Storage};
use crate::vulkan::MAIN_QUEUE;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

/// Loads that the GPU fills ahead while the CPU empties the oldest.
const READ_AHEAD: usize = 3;

/// Adds the GPU's half of a load that is claimed. The batch keeps the load too, in case the reader gives up.
pub(crate) fn add_read(
    batch: &mut Batch,
    storage: &Arc<Storage>,
    load: &Arc<Load>,
    reason: StagingReason,
    supplies: &Supplies,
) {
    batch.note(&Cause::Read(reason));
    for (piece, _) in &load.pieces {
        prepare(batch, storage, &piece.extent(), false, supplies);
    }
    load.emit(batch, storage, Access::Read);
    batch.keep(load.clone());
}

pub(super) fn read(
    memory: &MemoryManager,
    storage: &Arc<Storage>,
    parts: &[Part],
    data: &mut [u8],
    reason: StagingReason,
) -> Result<()> {
    let zeros = parts.iter().any(|part| needs_zeros(storage, &part.extent()));
    let supplies = memory.fetch(Needs { zeros, ..Needs::default() })?;
    let (mut cutter, mut requested) = (Cutter::new(parts, Access::Read), VecDeque::new());
    // The CPU idles until the first load arrives, so a read that takes several anyway takes small ones.
    let chunk_bytes = memory.staging.chunk_bytes;
    let most = if total_bytes(parts) > chunk_bytes { chunk_bytes / 2 } else { u64::MAX };
    loop {
        while let Some(mut request) = cutter.request().filter(|_| requested.len() < READ_AHEAD) {
            request.most = request.most.min(most);
            // Two readers that each waited while holding a slice could block each other.
            let slice =
                if requested.is_empty() { Some(memory.lend(request)?) } else { memory.staging.lend(request).ok() };
            let Some(slice) = slice else { break };
            let (load, mut open) = (Arc::new(cutter.cut(slice)), memory.submitter.open());
            open.claim_on(MAIN_QUEUE, |batch| load.claim(batch, storage, Access::Read));
            add_read(&mut open, storage, &load, reason, &supplies);
            let point = open.point;
            drop(open);
            memory.submitter.flush_through(point.into())?;
            requested.push_back((load, point));
        }
        let Some((load, point)) = requested.pop_front() else { return Ok(()) };
        memory.submitter.wait(point.into(), Duration::MAX)?;
        load.empty(storage, data)?;
        memory.submitter.retire()?;
    }
}
