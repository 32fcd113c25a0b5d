//! What the uploader can do for a transfer without submitting or waiting.

use super::Uploader;
use crate::error::Result;
use crate::record::{Needs, OpenBatch, Supplies};
use crate::resource::{Point, Points};
use crate::staging::{Shortage, Slice, SliceRequest, Staging};
use crate::transfer::{Cutter, Load, Patience, Runner, Transfer, Transfers};
use std::sync::Arc;

impl Runner for Uploader {
    const SUBMITS: bool = false;

    fn transfers(&self) -> &Transfers {
        &self.0.transfers
    }

    fn host_copy_threads(&self) -> u32 {
        1
    }

    /// Only `retire` tells of progress.
    fn catch_up(&self, _: Points, _: Patience) -> Result<bool> {
        Ok(false)
    }

    /// The caller's objects are never cleared, so they need none.
    fn supplies(&self, _: Needs) -> Result<Supplies> {
        Ok(Supplies::default())
    }

    fn lend(&self, request: SliceRequest, _: Patience) -> Result<Slice> {
        self.take_staging(request.least, |staging| staging.lend(request))
    }

    fn lend_all(&self, cutter: &mut Cutter<'_>, _: Patience) -> Result<Vec<Load>> {
        let Some(for_all) = cutter.request_for_all() else { return Ok(Vec::new()) };
        // One slice takes one copy command. A chunk of much of the cap would make all else wait until it has emptied.
        let is_whole_best = cutter.parts.len() > 1 && for_all.least <= self.transfers().staging.cap / 4;
        self.take_staging(cutter.bytes_left, |staging| {
            if is_whole_best && let Ok(slice) = staging.lend(for_all) {
                return Ok(vec![cutter.cut(slice)]);
            }
            match cutter.cut_all(|request| staging.lend(request)) {
                // Each chunk may end in bytes that are of no use, which one slice of the right size has not.
                // An upload under a ceiling asks for less instead.
                Err(_) if cutter.ceiling.is_none() => Ok(vec![cutter.cut(staging.lend(for_all)?)]),
                loads => loads,
            }
        })
    }

    fn after_staging(&self, _: OpenBatch<'_>, _: &Transfer<'_>) -> Option<Point> {
        None
    }
}

impl Uploader {
    /// `needed` is all that the transfer takes.
    fn take_staging<T>(&self, needed: u64, mut take: impl FnMut(&Arc<Staging>) -> Result<T, Shortage>) -> Result<T> {
        let Transfers { staging, batches, .. } = self.transfers();
        if needed > staging.cap {
            return Err(staging.full(needed));
        }
        let outcome = take(staging).or_else(|_| {
            // Small writes may have set aside more than they used.
            batches.open().end_shared_slice();
            take(staging)
        });
        outcome.map_err(|shortage| staging.error_of(shortage, needed))
    }
}
