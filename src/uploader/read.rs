//! The uploader's reads.
#![allow(unsafe_code)]

use super::{Target, TargetState, Uploader};
use crate::error::{Error, Result, check_call};
use crate::layout::{Pitch, Region, check_len};
use crate::record::Supplies;
use crate::resource::{Access, Point};
use crate::transfer::{Cutter, Load, Part, Runner, read, stage_read};
use std::sync::Arc;

/// A staged read. It holds its staging memory until it is dropped.
#[must_use = "the bytes arrive only through `collect`"]
pub struct Readback {
    loads: Vec<Arc<Load>>,
    point: Point,
    subresource: u32,
    pub(crate) span: u64,
    target: Target,
    uploader: Uploader,
}

impl Uploader {
    /// Reads a box of a subresource, or all of it. `None` means that `data` is filled. Else the read is staged:
    /// `data` is left alone, and the GPU makes its copy where [`Self::record`] is next called.
    ///
    /// # Safety
    /// As for [`Self::write`].
    pub unsafe fn read(
        &self,
        target: &Target,
        subresource: u32,
        region: Option<Region>,
        data: &mut [u8],
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Readback>> {
        self.check_target(target, state)?;
        let Some(part) = Part::of_box(&target.storage.shape, subresource, region, pitch)? else { return Ok(None) };
        let parts = [part];
        let foreign = self.foreign(target, &parts, Access::Read, state)?;
        let transfer = target.transfer(&parts, &foreign, state);
        let mut readback = None;
        read(self, &transfer, data, |reason, patience, _| {
            let mut cutter = Cutter::new(transfer.parts, Access::Read, self.transfers().grain);
            cutter.pinned = true;
            let loads = self.lend_all(&mut cutter, patience)?;
            let loads: Vec<_> = loads.into_iter().map(Arc::new).collect();
            let point = stage_read(self.transfers(), &transfer, reason, &loads, &Supplies::default());
            let (target, uploader) = (target.clone(), self.clone());
            readback = Some(Readback { loads, point, subresource, span: transfer.span(), target, uploader });
            Ok(())
        })?;
        Ok(readback)
    }
}

impl Readback {
    /// Fills `data` at the pitch that the read was given. Until the frame that recorded the read is retired, the
    /// error is [`Error::WasStillDrawing`].
    pub fn collect(&self, data: &mut [u8]) -> Result<()> {
        check_len(data.len(), self.span)?;
        let is_cancelled = self.target.cancelled_in.get().is_some_and(|&value| value == self.point.value);
        check_call(!is_cancelled, "collect", "the read was cancelled with its target")?;
        if !self.uploader.transfers().batches.progress.done().covers(self.point.into()) {
            return Err(Error::WasStillDrawing { subresource: self.subresource });
        }
        self.loads.iter().try_for_each(|load| load.empty(&self.target.storage, data))
    }
}

impl std::fmt::Debug for Readback {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Readback").field("subresource", &self.subresource).field("span", &self.span).finish()
    }
}
