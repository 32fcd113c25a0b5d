//! Uploads of many subresources, to a target or to a bare image.

use super::boundary::*;
use super::constants::{SUBRES_S_FALSE, SUBRES_S_OK};
use super::convert;
use super::twins::{subres_box, subres_subresource_data};
use super::uploader::{static_text, subres_target, subres_target_state, subres_uploader, target_state, uploader_of};
use crate::error::Result;
use crate::layout::{Shape, SubresourceData};
use crate::uploader::Upload;
use crate::vulkan::ImageSpec;
use ash::vk::{self, Handle};
use smallvec::SmallVec;
use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

/// A write of a run of whole subresources, or of one box, and how far it has come.
#[repr(C)]
pub struct subres_upload {
    pub first_subresource: u32,
    pub subresource_count: u32,
    /// An entry for each subresource. Their bytes may lie anywhere.
    pub data: *const subres_subresource_data,
    /// Null, or the box of the one subresource.
    pub region: *const subres_box,
    /// That of all the subresources. The first call that takes anything moves them all to the final layout, where later
    /// ones look for them. A call that is staged sets `busy`, which must then stay set, so that the rest is staged too.
    pub state: subres_target_state,
    /// The bytes that `subres_uploader_upload` has taken so far, without padding. It starts at zero.
    pub done: u64,
}

/// What one call took of an upload.
#[repr(C)]
pub struct subres_uploaded {
    pub bytes: u64,
    pub left: u64,
    /// The fewest bytes that the next call can take. With a smaller budget it takes none.
    pub least: u64,
    /// A `SUBRES_PATH_` value, which is AUTO if it took nothing.
    pub path: u32,
}

impl subres_upload {
    /// # Safety
    /// As the header says.
    unsafe fn with<T>(&self, shape: &Shape, call: impl FnOnce(Upload<'_>) -> Result<T>) -> Result<T> {
        // SAFETY: the caller vouches for the pointers.
        let (region, entries) =
            unsafe { (convert::region(self.region.as_ref()), array("data", self.data, self.subresource_count)?) };
        let mut data = SmallVec::<[SubresourceData<'_>; 16]>::new();
        for (entry, index) in entries.iter().zip(self.first_subresource..=u32::MAX) {
            // SAFETY: likewise.
            data.push(unsafe { entry.convert(|pitch| shape.span(index, region, pitch)) }?);
        }
        let state = target_state(Some(&self.state))?;
        call(Upload { first_subresource: self.first_subresource, region, data: &data, state, done: self.done })
    }
}

/// Takes as much of an upload as fits, up to `max_bytes`, and says what is left. Call it again with the same upload, in
/// a later frame, until nothing is. What one call takes is one host call, but for rows that must be packed first, or is
/// staged as by `subres_uploader_write`.
///
/// Uploads leave a quarter of the staging cap to other transfers, unless their smallest piece is over half of it. While
/// the rest is in use, a staged one takes nothing, which is no failure. `SUBRES_E_STAGING_FULL` means that its smallest
/// piece is larger than the cap, or so near it that it fits only once all staging is free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_upload(
    uploader: Option<&subres_uploader>,
    target: Option<&subres_target>,
    upload: Option<&mut subres_upload>,
    max_bytes: u64,
    out: Option<&mut MaybeUninit<subres_uploaded>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(out, || unsafe {
        let (uploader, target) = (uploader_of(uploader)?, &required("target", target)?.0);
        let given = required("upload", upload)?;
        let (taken, state) = given.with(&target.storage.shape, |mut upload| {
            Ok((uploader.upload(target, &mut upload, max_bytes)?, upload.state))
        })?;
        given.done += taken.bytes;
        given.state.busy = state.busy.into();
        let path = taken.path.map_or(0, |path| path as u32);
        Ok(subres_uploaded { bytes: taken.bytes, left: taken.left, least: taken.least, path })
    })
}

/// Writes all of an upload during the call, to a `VkImage` that was created with the `VkImageCreateInfo` `info`. Or it
/// declines, changes nothing, and gives `SUBRES_S_FALSE`: the image is busy, the driver cannot be trusted with the copy,
/// or staging is cheaper. `reason` is null, or receives that as a static text, and else null.
///
/// It keeps nothing of the image. Unless the state is busy, nothing else may use those subresources during the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_try_host_write(
    uploader: Option<&subres_uploader>,
    image: u64,
    info: *const c_void,
    upload: Option<&subres_upload>,
    reason: Option<&mut MaybeUninit<*const c_char>>,
) -> subres_hresult {
    let mut declined = None;
    // SAFETY: the header's contract.
    let result = guard(|| unsafe {
        let (uploader, info) =
            (uploader_of(uploader)?, required("info", info.cast::<vk::ImageCreateInfo<'_>>().as_ref())?);
        let write = |upload: Upload<'_>| uploader.try_host_write(vk::Image::from_raw(image), info, &upload);
        declined = required("upload", upload)?
            .with(&ImageSpec::unnamed(info, ImageSpec::check_foreign(info)?).shape, write)?;
        Ok(())
    });
    if let Some(reason) = reason {
        reason.write(declined.map_or(std::ptr::null(), static_text));
    }
    if result == SUBRES_S_OK && declined.is_some() { SUBRES_S_FALSE } else { result }
}
