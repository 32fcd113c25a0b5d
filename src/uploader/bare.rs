//! Host writes to an image that was never imported, for a caller that has staging of its own.
#![allow(unsafe_code)]

use super::target::limit_host_usage;
use super::{Upload, Uploader};
use crate::error::{Result, check_call};
use crate::resource::{StagingReason, check_handle};
use crate::transfer::{HostImage, Part, Runner};
use crate::vulkan::{ImageSpec, check_resting_layout, stencil_usage_of};
use ash::vk;

/// `ImageSpec::of_foreign` without its search for the Direct3D format, which only messages need.
///
/// # Safety
/// The chain of `info` must be valid.
#[inline(always)]
unsafe fn spec_of(info: &vk::ImageCreateInfo<'_>) -> Result<ImageSpec> {
    let mut spec = ImageSpec::unnamed(info, ImageSpec::check_foreign(info)?);
    // SAFETY: the caller makes the same promise.
    limit_host_usage(&mut spec, unsafe { stencil_usage_of(info) });
    Ok(spec)
}

impl Uploader {
    /// Writes all of an upload to an image during the call, and gives `None`. Or it declines, changes nothing, and
    /// gives the reason: the image is busy, the driver cannot be trusted with the copy, or staging is cheaper.
    ///
    /// It keeps nothing of the image, and needs neither [`Self::record`] nor [`Self::retire`]. [`Self::stats`] leaves it
    /// out, since counting would cost a small write a tenth more.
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
        check_handle("the image", image)?;
        self.gpu().check_alive()?;
        check_call(upload.done == 0, "try_host_write", "a part of the upload is done already")?;
        check_resting_layout(upload.state.final_layout)?;
        // SAFETY: the caller vouches for `info`, and for the image.
        unsafe {
            // One entry skips the list of parts, which would slow a small write.
            let [entry] = upload.data else { return self.write_several(image, info, upload) };
            let spec = spec_of(info)?;
            let Some(part) = upload.part(&spec.shape, upload.first_subresource, entry)? else { return Ok(None) };
            self.write_or_decline(image, &spec, upload, &[part])
        }
    }

    /// # Safety
    /// As for [`Self::try_host_write`].
    #[inline(never)]
    unsafe fn write_several(
        &self,
        image: vk::Image,
        info: &vk::ImageCreateInfo<'_>,
        upload: &Upload<'_>,
    ) -> Result<Option<StagingReason>> {
        // SAFETY: the caller makes the same promise.
        unsafe {
            let spec = spec_of(info)?;
            let parts = upload.parts(&spec.shape)?;
            if parts.is_empty() { Ok(None) } else { self.write_or_decline(image, &spec, upload, &parts) }
        }
    }

    /// # Safety
    /// As for [`Self::try_host_write`], with the parts of the upload.
    #[inline(always)]
    unsafe fn write_or_decline(
        &self,
        image: vk::Image,
        spec: &ImageSpec,
        upload: &Upload<'_>,
        parts: &[Part],
    ) -> Result<Option<StagingReason>> {
        let state = upload.state;
        let run = upload.first_subresource..upload.first_subresource + parts.len() as u32;
        let change =
            spec.layout_change(run.clone(), [state.layout, state.final_layout], self.0.has_separate_layouts)?;
        if let Some(reason) = self.transfers().bare_staging_reason(spec, parts, state.order(), change) {
            return Ok(Some(reason));
        }
        // SAFETY: the caller vouches for the image.
        let host = unsafe { HostImage::bare(self.gpu(), (image, state.layout), spec) };
        host.change_layout_around(
            Some((change, run)),
            #[inline(always)]
            |host| host.write(parts, upload.source(), 1),
        )?;
        Ok(None)
    }
}
