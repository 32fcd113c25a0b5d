//! The uploader's writes.
#![allow(unsafe_code)]

use super::{Target, TargetState, Uploader};
use crate::error::Result;
use crate::layout::{Pitch, Region, check_len};
use crate::resource::{Access, Path, StagingReason};
use crate::transfer::{Part, Patience, Runner, Source, StagingRows, stage_filled, write};

impl Uploader {
    /// Copies `data` into a box of a subresource, or into all of it, and says which path that took. `data` is free
    /// on return. Boxes, pitches and errors are those of `write_to_subresource`, and transfers act in their order.
    ///
    /// A staged write happens where [`Self::record`] is next called. If staging has no room for all of it, the
    /// error is [`StagingFull`](crate::Error::StagingFull), and nothing has changed. Whatever is no larger than
    /// the cap fits once all staging is free. An empty box changes no layout, and gives `None`.
    ///
    /// # Safety
    /// `state` must be true, and an idle target must stay idle during the call. Before the CPU touches what the
    /// caller's own commands wrote, they need a barrier to the host.
    pub unsafe fn write(
        &self,
        target: &Target,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Path>> {
        self.check_target(target, state)?;
        let Some(part) = Part::of_box(&target.storage.shape, subresource, region, pitch)? else { return Ok(None) };
        check_len(data.len(), part.end())?;
        let parts = [part];
        let foreign = self.foreign(target, &parts, Access::Write, state)?;
        write(self, &target.transfer(&parts, &foreign, state), Source::One(data)).map(Some)
    }

    /// Lends rows of staging memory for a box, so that a decoder makes no copy of its own. Their commit is a staged
    /// write.
    ///
    /// # Safety
    /// As for [`Self::write`], at the time of the commit.
    pub unsafe fn write_in_place(
        &self,
        target: &Target,
        subresource: u32,
        region: Option<Region>,
        state: TargetState,
    ) -> Result<StagingRows> {
        self.check_target(target, state)?;
        let Some(part) = Part::of_box(&target.storage.shape, subresource, region, Pitch::TIGHT)? else {
            return Ok(StagingRows::empty());
        };
        let parts = [part.clone()];
        let foreign = self.foreign(target, &parts, Access::Write, state)?;
        target.transfer(&parts, &foreign, state).check_can_stage(StagingReason::InPlace)?;
        let slice = self.lend(StagingRows::request(&parts), Patience::OnlyAsk)?;
        let (uploader, written) = (self.clone(), target.clone());
        let commit = move |load| {
            uploader.check_target(&written, state)?;
            stage_filled(&uploader, &written.transfer(&[part], &foreign, state), load)
        };
        Ok(StagingRows::new(&target.storage, &parts, slice, Box::new(commit)))
    }
}
