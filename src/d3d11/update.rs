//! `UpdateSubresource`.

use super::desc::CONSTANT_BYTES;
use super::resource::Inner;
use super::{ApiVersion, BindFlags, Context, Resource, Usage};
use crate::error::{Error, Result, check_aligned, check_call, check_known};
use crate::layout::{Pitch, Region, buffer_range, check_len};
use crate::transfer::{Data, Order};
use std::sync::atomic::Ordering;

bitflags::bitflags! {
    /// Promises that let an update skip work. At most one may be given.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D11_COPY_FLAGS")]
    pub struct CopyFlags: u32 {
        /// Pending work does not read the box, so a CPU-visible buffer is written at once.
        const NO_OVERWRITE = 0x1;
        /// The bytes outside the box no longer matter.
        const DISCARD = 0x2;
    }
}

impl Context {
    /// Copies `data` into a box of a subresource, or into all of it. `data` is free on return.
    ///
    /// An idle resource takes one copy where the device allows. For a busy one the data is
    /// snapshot, so that earlier work sees the old bytes and later work the new.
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
        let base = dst.0.idle_bytes.load(Ordering::Relaxed);
        if base.is_null() || subresource != 0 {
            return self.update(&dst.0, subresource, region, data, pitch, flags);
        }
        // The buffer passed the checks of its usage and state when it got the pointer.
        self.device.check_owns("resource", &dst.0.device)?;
        self.check_box_and_flags(&dst.0, region.as_ref(), flags)?;
        let range = buffer_range(dst.0.shape.desc.width, region.as_ref())?;
        let data = &data[..check_len(data.len(), range.end - range.start)?];
        if !data.is_empty() {
            self.device.gpu().check_alive()?;
            // SAFETY: the range fits. Only this context, the device's one, can use the buffer, and it
            // withdraws the pointer when it does.
            unsafe { self.device.transfers().write_unshared(base.add(range.start as usize), data) };
        }
        Ok(())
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
        let storage = match (dst.desc.usage, &dst.fixed) {
            (Usage::Immutable, _) => return Err(Error::ImmutableDestination),
            (Usage::Dynamic, _) | (_, None) => return Err(Error::DynamicDestination),
            (Usage::Default | Usage::Staging, Some(storage)) => storage,
        };
        dst.shape.require_single_sample()?;
        self.check_depth_stencil(dst)?;
        self.check_box_and_flags(dst, region.as_ref(), flags)?;
        self.check_usable(dst, Some(subresource))?;
        self.seal_for(storage)?;
        let order =
            if flags == CopyFlags::NO_OVERWRITE && dst.shape.is_buffer() { Order::AfterWrites } else { Order::Natural };
        dst.transfer(storage, subresource, region, Data::Source(data), pitch, order)?;
        if dst.shape.is_buffer()
            && let Some(base) = self.device.transfers().plain_pointer(storage)
        {
            dst.idle_bytes.store(base.as_ptr(), Ordering::Relaxed);
        }
        Ok(())
    }

    #[inline(always)]
    fn check_box_and_flags(&self, dst: &Inner, region: Option<&Region>, flags: CopyFlags) -> Result<()> {
        let modern = self.version() >= ApiVersion::V11_1;
        if let Some(region) = region.filter(|_| dst.desc.bind.contains(BindFlags::CONSTANT_BUFFER)) {
            if !modern {
                return Err(Error::ConstantBufferBox { region: *region });
            }
            if !region.is_empty() {
                check_aligned("the left edge of a box on a constant buffer", region.left.into(), CONSTANT_BYTES)?;
                check_aligned("the right edge of a box on a constant buffer", region.right.into(), CONSTANT_BYTES)?;
            }
        }
        check_known("copy flag", flags)?;
        check_call(flags.is_empty() || modern, "update_subresource1", "copy flags need Direct3D 11.1")?;
        check_call(!flags.is_all(), "update_subresource1", "DISCARD and NO_OVERWRITE exclude each other")
    }
}
