//! The uploader's writes.

use super::{Target, TargetState, Uploader};
use crate::error::Result;
use crate::layout::{Pitch, Region, check_len};
use crate::record::Supplies;
use crate::resource::{Access, Path, StagingReason};
use crate::transfer::{Data, IdleWrite, Load, StagedWrite, StagingRows};
use crate::vulkan::is_initial_layout;
use std::slice::from_ref;
use std::sync::Arc;

impl Uploader {
    /// Copies `data` into a box of a subresource, or into all of it, and says which path that took. `data` is free
    /// on return. Boxes, pitches and errors are those of `write_to_subresource`, and transfers act in their order.
    ///
    /// A staged write happens where [`Self::record`] is next called. If staging has no room for all of it, the
    /// error is [`Error::StagingFull`](crate::Error::StagingFull), and nothing has changed. Whatever is no larger than
    /// the cap fits once all staging is free. An empty box changes no layout, and gives `None`.
    ///
    /// # Safety
    /// `state` must be true, and an idle target must stay idle during the call. Before the CPU touches what the
    /// caller's own commands wrote, they need a barrier to the host.
    #[inline]
    pub unsafe fn write(
        &self,
        target: &Target,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Path>> {
        let (storage, layout) = (&*target.storage, state.layout);
        let write = IdleWrite { storage, layout, done: self.0.frames.done(), counters: &self.0.counters };
        if !state.busy
            && layout == state.final_layout
            && Arc::ptr_eq(storage.gpu(), self.gpu())
            && !is_initial_layout(layout)
            && self.gpu().host_layouts().allow(layout, layout, true)
            && let Some(outcome) = write.attempt(subresource, region, data, pitch)
        {
            return outcome.map(|()| Some(storage.fast_path()));
        }
        self.write_any(target, subresource, region, data, pitch, state)
    }

    #[inline(never)]
    fn write_any(
        &self,
        target: &Target,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Path>> {
        let Some(part) = self.part(target, subresource, region, pitch, state)? else { return Ok(None) };
        let data = &data[..check_len(data.len(), part.end())?];
        let Some(reason) = self.try_one_copy(target, &part, Data::Source(data), state)? else {
            return Ok(Some(target.storage.fast_path()));
        };
        target.check_can_stage(&part, Access::Write, reason)?;
        let write = StagedWrite { storage: &target.storage, parts: from_ref(&part), reason };
        if write.small_part(&self.0.staging).is_some() {
            self.stage_small(target, &write, data, state)?;
        } else {
            let mut loads = self.lend_loads(&part, Access::Write)?;
            loads.iter_mut().for_each(|load| load.fill(&target.storage, data));
            self.stage_loads(target, &write, loads, state);
        }
        Ok(Some(Path::Staged))
    }

    #[inline]
    fn stage_small(&self, target: &Target, write: &StagedWrite<'_>, data: &[u8], state: TargetState) -> Result<()> {
        let (part, mut slice) = (&write.parts[0], None);
        loop {
            // A claim makes the target busy, so it comes only once there is room.
            let mut request = None;
            let mut open = self.0.frames.claimed(|batch| {
                slice.take().into_iter().for_each(|slice| batch.share_slice(slice));
                request =
                    batch.shared_room(part.bytes(), part.alignment()).is_none().then(|| write.request_for(batch, part));
                if request.is_some() { Ok(()) } else { batch.claim(&target.storage, part.extent(), Access::Write) }
            });
            if request.is_none() {
                target.expect_layouts(&mut open, part, state);
                request = write.add_small(&mut open, part, data, &Supplies::default()).err();
            }
            let Some(request) = request else {
                self.0.counters.count_alone(Path::Staged, part.bytes());
                return Ok(());
            };
            drop(open);
            slice = Some(self.lend(part.bytes(), |staging| staging.lend(request))?);
        }
    }

    fn stage_loads(&self, target: &Target, write: &StagedWrite<'_>, loads: Vec<Load>, state: TargetState) {
        let mut open = self.0.frames.claimed(|batch| write.claim(batch, &loads));
        target.expect_layouts(&mut open, &write.parts[0], state);
        write.add_loads(&mut open, loads, true, &Supplies::default());
        self.0.counters.count_alone(Path::Staged, write.parts[0].bytes());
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
        let Some(part) = self.part(target, subresource, region, Pitch::TIGHT, state)? else {
            return Ok(StagingRows::empty());
        };
        target.check_can_stage(&part, Access::Write, StagingReason::InPlace)?;
        let slice = self.lend(part.bytes(), |staging| staging.lend(StagingRows::request(from_ref(&part))))?;
        let (uploader, written, parts) = (self.clone(), target.clone(), [part.clone()]);
        let commit = move |load| {
            let write = StagedWrite { storage: &written.storage, parts: &parts, reason: StagingReason::InPlace };
            uploader.stage_loads(&written, &write, vec![load], state);
            Ok(())
        };
        Ok(StagingRows::new(&target.storage, &[part], slice, Box::new(commit)))
    }
}
