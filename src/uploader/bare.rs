//! Host writes to an image that was never imported, for a caller that has staging of its own.
#![allow(unsafe_code)]

use super::target::spec_of;
use super::upload::Parts;
use super::{Upload, Uploader};
use crate::error::Result;
use crate::resource::{Path, StagingReason, check_handle};
use crate::transfer::{HostImage, Runner, total_bytes};
use crate::vulkan::check_resting_layout;
use ash::vk::{self, Handle};

impl Uploader {
    /// Writes all of an upload to an image during the call, and gives `None`. Or it declines, changes nothing, and
    /// gives the reason: the image is busy, the driver cannot be trusted with the copy, or staging is cheaper.
    ///
    /// It keeps nothing of the image, and needs neither [`Self::record`] nor [`Self::retire`].
    ///
    /// # Safety
    /// The image must have been created on this device with `info`, and be bound to memory. The upload's state must be
    /// true. Unless that is busy, nothing else may use its subresources during the call, and no staged transfer with
    /// them may be unfinished.
    pub unsafe fn try_host_write(
        &self,
        image: vk::Image,
        info: &vk::ImageCreateInfo<'_>,
        upload: &Upload<'_>,
    ) -> Result<Option<StagingReason>> {
        let (gpu, transfers, state) = (self.gpu(), self.transfers(), upload.state);
        check_handle("the image", image)?;
        gpu.check_alive()?;
        check_resting_layout(state.final_layout)?;
        // SAFETY: the caller vouches for `info`.
        let spec = unsafe { spec_of(info) }?;
        let mut parts = Parts::new();
        upload.check_into(&spec.shape, &mut parts)?;
        if parts.is_empty() {
            return Ok(None);
        }
        let run = upload.first_subresource..upload.first_subresource + parts.len() as u32;
        let change =
            spec.layout_change(run.clone(), [state.layout, state.final_layout], self.0.has_separate_layouts)?;

        let reason = match transfers.factory.obstacle_of_foreign(&spec) {
            _ if transfers.factory.forced == Some(Path::Staged) => StagingReason::Forced,
            Some(reason) => reason,
            None if state.busy => StagingReason::GpuBusy,
            None if !gpu.host_can_follow(change, true) => StagingReason::UnsupportedLayout,
            None if transfers.factory.forced.is_none()
                && transfers.is_cheaper_for_caller_to_stage(&spec, &parts, state.layout) =>
            {
                StagingReason::Cheaper
            }
            None => {
                // SAFETY: the caller vouches for the image.
                let host = unsafe { HostImage::bare(gpu, (image, state.layout), &spec) };
                host.change_layout_around(Some((change, run)), |host| host.write_all(&parts, upload.source()))?;
                // A handle is mostly the address of a large struct.
                transfers.counters.add(image.as_raw() >> 8, Path::Host, total_bytes(&parts));
                return Ok(None);
            }
        };
        Ok(Some(reason))
    }
}
