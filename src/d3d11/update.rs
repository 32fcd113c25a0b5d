//! `UpdateSubresource`.
#![allow(unsafe_code)]

use super::resource::Inner;
use super::{Context, CopyFlags, Resource};
use crate::error::Result;
use crate::layout::{Pitch, Region, buffer_range, check_len};
use crate::record::PassBreak;
use crate::resource::{Access, MappedBuffer, Storage, WHOLE};
use crate::transfer::{Data, Order};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering;

impl Context {
    /// Copies `data` into a box of a subresource, or into all of it. `data` is free on return.
    ///
    /// An idle resource takes one copy where the device allows. For a busy one, earlier work sees the old bytes and
    /// later work the new. All of a small buffer moves to new memory. Else the data is staged, in front of the caller's
    /// open commands if they have not used the resource, and else after their pass has been ended.
    #[doc(alias = "UpdateSubresource")]
    #[inline(always)]
    pub fn update_subresource(
        &mut self,
        dst: &Resource,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
    ) -> Result<()> {
        self.update_subresource1(dst, subresource, region, data, pitch, CopyFlags::empty())
    }

    /// [`Self::update_subresource`] with the flags of Direct3D 11.1.
    #[doc(alias = "UpdateSubresource1")]
    // A box that is passed through memory cannot be read back until the last copy's stores have landed.
    #[inline(always)]
    pub fn update_subresource1(
        &mut self,
        dst: &Resource,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        flags: CopyFlags,
    ) -> Result<()> {
        self.flush_if_due_between_passes();
        let base = dst.0.idle_bytes.load(Ordering::Relaxed);
        if base.is_null() || subresource != 0 {
            return self.update_at_any_pitch(&dst.0, subresource, region, data, pitch, flags);
        }
        // The buffer passed the checks of its usage and state when it got the pointer.
        self.device().check_owns("resource", &dst.0.device)?;
        self.checks.box_and_flags(&dst.0, region.as_ref(), flags)?;
        let range = buffer_range(dst.0.shape.desc.width, region.as_ref())?;
        let data = &data[..check_len(data.len(), range.end - range.start)?];
        if !data.is_empty() {
            self.device().gpu().check_alive()?;
            // SAFETY: the range fits. Only this context, the device's one, can use the buffer, and it
            // withdraws the pointer when it does.
            unsafe { self.write_unshared(base.add(range.start as usize), data) };
        }
        Ok(())
    }

    fn update_at_any_pitch(
        &mut self,
        dst: &Inner,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        flags: CopyFlags,
    ) -> Result<()> {
        dst.device.rules().with_source_pitch(pitch, |pitch| self.update(dst, subresource, region, data, pitch, flags))
    }

    fn update(
        &mut self,
        dst: &Inner,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        flags: CopyFlags,
    ) -> Result<()> {
        self.checks.update(dst, subresource, region.as_ref(), flags)?;
        if let Some(storage) = &dst.fixed {
            dst.check_unmapped(Some(subresource))?;
            return self.update_in_place(dst, (storage, 0), subresource, region, data, pitch, flags);
        }
        let size = dst.shape.desc.width;
        let mut state = dst.state.lock();
        if buffer_range(size, region.as_ref())? == (0..size) {
            let data = &data[..check_len(data.len(), size)?];
            self.device().gpu().check_alive()?;
            if self.rename_to_slot(dst, &mut state)? {
                state.version.stale_from = None;
                let page = MappedBuffer::require(&state.version.storage)?;
                // SAFETY: the slot has room, and nothing uses it.
                unsafe { self.write_unshared(page.base.as_ptr().add(state.version.offset as usize), data) };
                return Ok(());
            }
        }
        let (storage, offset) = (state.version.storage.clone(), state.version.offset);
        drop(state);
        self.update_in_place(dst, (&storage, offset), subresource, region, data, pitch, flags)
    }

    #[inline]
    #[allow(clippy::too_many_arguments, reason = "they are the public call's")]
    fn update_in_place(
        &mut self,
        dst: &Inner,
        (storage, offset): (&Arc<Storage>, u64),
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        flags: CopyFlags,
    ) -> Result<()> {
        // With the promise, the update need follow only what a read would.
        let spares_reads = flags == CopyFlags::NO_OVERWRITE && dst.shape.is_buffer();
        if self.open.is_some() {
            // An update that is refused, or empty, leaves the pass alone.
            let span = dst.shape.packed_span(subresource, region, pitch)?;
            if check_len(data.len(), span)? == 0 {
                return Ok(());
            }
            self.follow_open(dst, if spares_reads { Access::Read } else { Access::Write }, PassBreak::Update)?;
            if self.pass.is_some() {
                let is_staged = |this: &Self| {
                    this.device().core().transfers.write_staging_reason(storage).is_some()
                        || this.is_idle(&dst.state.lock().version) != Ok(true)
                };
                self.make_staging_room(dst.shape.packed_span(subresource, region, Pitch::TIGHT)?, is_staged);
            }
        }
        let order = if spares_reads { Order::AfterWrites } else { Order::Natural };
        dst.transfer((storage, offset), subresource, region, Data::Source(data), pitch, order)?;
        let is_own_buffer = dst.shape.is_buffer() && storage.placement().is_none();
        if is_own_buffer
            && !spares_reads
            && !dst.has_maps()
            && let Some(base) = self.plain_pointer(storage)
        {
            dst.idle_bytes.store(base.as_ptr(), Ordering::Relaxed);
        }
        Ok(())
    }

    /// A buffer's first byte, if a write anywhere needs no wait, no clear and no cache maintenance.
    fn plain_pointer(&self, storage: &Storage) -> Option<NonNull<u8>> {
        if storage.staging_reason().is_some() || !storage.undefined.is_empty() {
            return None;
        }
        let (core, buffer) = (self.device().core(), MappedBuffer::of(storage).filter(MappedBuffer::is_coherent)?);
        core.submitter
            .timelines
            .known_done()
            .covers(core.blockers(storage, &WHOLE, Access::Write))
            .then_some(buffer.base)
    }

    /// A direct write with no lock, for memory that only this context, the device's one, can reach.
    ///
    /// Small scattered writes run at the speed at which their cache misses overlap. A lock, or any other
    /// atomic read-modify-write, would wait for the misses of the write before.
    ///
    /// # Safety
    /// `target` must have room, and nothing else may be using it.
    #[inline(always)]
    unsafe fn write_unshared(&mut self, target: *mut u8, data: &[u8]) {
        self.device().core().transfers.counters.count_alone(data.len() as u64);
        // SAFETY: the caller vouches for the target.
        unsafe { target.copy_from(data.as_ptr(), data.len()) };
    }
}
