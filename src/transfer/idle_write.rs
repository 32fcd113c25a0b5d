//! The commonest write, on a route of its own: a box of an image that holds data, and that nothing is using.
//!
//! For a small box, the general route adds a third to the driver's time. Here nothing is refused or waited for, so
//! every value stays in a register. Whatever is unusual is left to that route, unchanged.
#![forbid(unsafe_code)]

use super::{Counters, Data, HostImage, linear};
use crate::error::Result;
use crate::layout::{Pitch, Plan, Region};
use crate::resource::{CpuCopy, Points, Storage};
use ash::vk;

pub(crate) struct IdleWrite<'a> {
    pub storage: &'a Storage,
    /// One that the driver makes host copies in.
    pub layout: vk::ImageLayout,
    pub done: Points,
    pub counters: &'a Counters,
}

impl IdleWrite<'_> {
    /// Gives `None` if it did nothing.
    #[inline(always)]
    pub fn attempt(self, index: u32, region: Option<Region>, data: &[u8], pitch: Pitch) -> Option<Result<()>> {
        let (storage, spec) = (self.storage, self.storage.image.as_ref()?);
        let is_ready = storage.staging_reason().is_none() && storage.undefined.is_empty() && !storage.needs_layout();
        let shape = &storage.shape;
        let is_plain = shape.spare_mips == 0 && shape.desc.sample_count == 1 && !shape.is_depth();
        if !is_ready || !is_plain || index >= shape.mips() {
            return None;
        }
        storage.gpu().check_alive().ok()?;
        let plan = Plan::new(&shape.locate(index), region, pitch).ok()??;
        let data = data.get(..usize::try_from(plan.span()).ok()?)?;
        let pitches = spec.host_pitches(plan.blocks.size, &plan.strides)?;
        let copy = CpuCopy::small_if_idle(storage, plan.bytes(), self.done)?;
        let outcome = match storage.linear_rows.get(index as usize) {
            Some(rows) => linear::transfer(&copy, rows, &plan, Data::Source(data)),
            None => HostImage::new(&copy, self.layout).ok()?.copy(
                &plan.subresource,
                plan.blocks,
                pitches,
                Data::Source(data),
            ),
        };
        drop(copy);
        Some(outcome.inspect(|()| self.counters.count(storage, storage.fast_path(), plan.bytes())))
    }
}
