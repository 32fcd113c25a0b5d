//! The uploader's reads.

use super::{Target, TargetState, Uploader};
use crate::error::{Error, Result};
use crate::layout::{Pitch, Region, check_len};
use crate::record::Supplies;
use crate::resource::{Access, Path, Point, Storage};
use crate::transfer::{Data, Load, add_read};
use ash::vk;

use std::sync::Arc;

/// A staged read. It holds its staging memory until it is dropped.
#[must_use = "the bytes arrive only through `collect`"]
pub struct Readback {
    loads: Vec<Arc<Load>>,
    point: Point,
    subresource: u32,
    pub(crate) span: u64,
    storage: Arc<Storage>,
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
        let Some(part) = self.part(target, subresource, region, pitch, state)? else { return Ok(None) };
        let data = Data::Target(data).cut_to(part.end())?;
        let Some(reason) = self.try_one_copy(target, &part, data, state)? else { return Ok(None) };
        target.check_can_stage(&part, Access::Read, reason)?;
        let storage = &target.storage;
        let loads: Vec<_> = self.lend_loads(&part, Access::Read)?.into_iter().map(Arc::new).collect();
        let keeps_layout =
            storage.image.is_none() || [state.layout, state.final_layout] == [vk::ImageLayout::GENERAL; 2];
        let access = if keeps_layout { Access::Read } else { Access::Write };
        let mut open = self.0.frames.claimed(|batch| batch.claim(storage, part.extent(), access));
        target.expect_layouts(&mut open, &part, state);
        loads.iter().for_each(|load| add_read(&mut open, storage, load, reason, &Supplies::default()));
        self.0.counters.count_alone(Path::Staged, part.bytes());
        Ok(Some(Readback {
            loads,
            point: open.point,
            subresource,
            span: part.end(),
            storage: storage.clone(),
            uploader: self.clone(),
        }))
    }
}

impl Readback {
    /// Fills `data` at the pitch that the read was given. Until the frame that recorded the read is retired, the
    /// error is [`Error::WasStillDrawing`].
    pub fn collect(&self, data: &mut [u8]) -> Result<()> {
        check_len(data.len(), self.span)?;
        if !self.uploader.0.frames.done().covers(self.point.into()) {
            return Err(Error::WasStillDrawing { subresource: self.subresource });
        }
        self.loads.iter().try_for_each(|load| load.empty(&self.storage, data))
    }
}

impl std::fmt::Debug for Readback {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Readback").field("subresource", &self.subresource).field("span", &self.span).finish()
    }
}
