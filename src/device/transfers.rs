//! A device's reads and writes, each of which is complete for its caller when it returns.

use super::Core;
use crate::error::Result;
use crate::layout::check_len;
use crate::record::Needs;
use crate::resource::{Access, StagingReason, Storage};
use crate::transfer::{
    Commit, Cutter, Data, Load, Order, Part, Patience, Runner, Source, StagingRows, Transfer, read, stage_filled,
    stage_read, write,
};
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

/// Loads that the GPU fills ahead while the CPU empties the oldest.
const READ_AHEAD: usize = 3;

impl Core {
    #[inline(always)]
    pub fn transfer(&self, storage: &Arc<Storage>, parts: &[Part], data: Data<'_>, order: Order) -> Result<()> {
        let transfer = Transfer::new(storage, parts, order);
        match data {
            Data::Source(data) => {
                check_len(data.len(), transfer.span())?;
                write(self, &transfer, Source::One(data))?
            }
            Data::Target(data) => read(self, &transfer, data, |reason, patience, data| {
                self.read_staged(&transfer, reason, patience, data)
            })?,
        };
        Ok(())
    }

    fn read_staged(
        &self,
        transfer: &Transfer<'_>,
        reason: StagingReason,
        mut patience: Patience,
        data: &mut [u8],
    ) -> Result<()> {
        let (storage, staging) = (transfer.storage, &self.transfers.staging);
        let supplies = self.supplies(Needs::to_clear(storage, transfer.parts.iter().map(Part::extent)))?;
        // The CPU idles until the first load arrives, so a read that takes several anyway takes small ones.
        let most = if transfer.bytes() > staging.chunk_bytes { staging.chunk_bytes / 2 } else { u64::MAX };
        let mut cutter = Cutter::new(transfer.parts, Access::Read, self.transfers.grain);
        let mut requested = VecDeque::new();
        loop {
            while requested.len() < READ_AHEAD
                && let Some(mut request) = cutter.request()
            {
                request.most = request.most.min(most);
                // Two readers that each waited while holding a slice could block each other.
                let slice = if requested.is_empty() {
                    Some(self.lend(request, std::mem::replace(&mut patience, Patience::Wait))?)
                } else {
                    staging.lend(request).ok()
                };
                let Some(slice) = slice else { break };
                let load = Arc::new(cutter.cut(slice));
                let point = stage_read(&self.transfers, transfer, reason, std::slice::from_ref(&load), &supplies);
                self.submitter.flush_through(point.into())?;
                requested.push_back((load, point));
            }
            let Some((load, point)) = requested.pop_front() else { break };
            self.submitter.wait(point.into(), Duration::MAX)?;
            load.empty(storage, data)?;
            self.submitter.retire()?;
        }
        Ok(())
    }

    /// Lends rows for parts as [`StagingRows::request`] takes them, and waits if staging is full.
    pub fn lend_rows(&self, storage: &Storage, parts: &[Part], commit: Commit) -> Result<StagingRows> {
        self.gpu().check_alive()?;
        let slice = self.lend(StagingRows::request(parts), Patience::Wait)?;
        Ok(StagingRows::new(storage, parts, slice, commit))
    }

    /// Writes the load of rows that [`Self::lend_rows`] lent.
    pub fn commit_rows(&self, storage: &Arc<Storage>, load: Load, order: Order) -> Result<()> {
        self.gpu().check_alive()?;
        let parts: Vec<_> = load.pieces.iter().map(|(part, _)| part.clone()).collect();
        if order == Order::Direct3D12 && storage.maps_with_pointer() {
            // A pointer would not wait for the GPU's copy.
            return self.transfer(storage, &parts, Data::Source(load.slice.bytes(load.slice.range())), order);
        }
        stage_filled(self, &Transfer::new(storage, &parts, order), load)
    }
}
