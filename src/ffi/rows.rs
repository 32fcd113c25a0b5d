//! Writing in place.

use super::boundary::*;
use super::convert;
use super::resource::{resource_of, subres_resource};
use super::twins::subres_box;
use crate::error::Result;
use crate::transfer::StagingRows;
use std::ffi::c_void;
use std::mem::MaybeUninit;

/// Rows of staging memory that the caller fills. Commit or release them, but not both.
pub struct subres_rows(StagingRows);

/// Where lent rows lie. They are tight, those of all slices are counted together, and a buffer's box is one row.
#[repr(C)]
pub struct subres_rows_layout {
    /// It holds the bytes of earlier transfers, and may be uncached. Write every byte, and read none.
    pub data: *mut c_void,
    pub row_pitch: usize,
    pub row_count: usize,
}

pub(super) fn lend(
    layout: Option<&mut MaybeUninit<subres_rows_layout>>,
    out: Option<&mut MaybeUninit<*mut subres_rows>>,
    borrow: impl FnOnce() -> Result<StagingRows>,
) -> subres_hresult {
    give_new(out, || {
        let (layout, mut rows) = (required("layout", layout)?, borrow()?);
        // SAFETY: the header has the caller write every byte.
        let data = unsafe { rows.as_mut_ptr() }.cast();
        layout.write(subres_rows_layout { data, row_pitch: rows.pitch(), row_count: rows.count() });
        Ok(subres_rows(rows))
    })
}

/// Lends rows of staging memory for a box, so that a decoder makes no copy of its own. A null box means the whole
/// subresource. One that is larger than the staging cap gives `SUBRES_E_STAGING_FULL`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_write_in_place(
    resource: Option<&subres_resource>,
    subresource: u32,
    region: Option<&subres_box>,
    layout: Option<&mut MaybeUninit<subres_rows_layout>>,
    out: Option<&mut MaybeUninit<*mut subres_rows>>,
) -> subres_hresult {
    lend(layout, out, || resource_of("resource", resource)?.write_in_place(subresource, convert::region(region)))
}

/// Writes the rows to their box, as a write made now would, and gives up the handle, also after a failure.
#[unsafe(no_mangle)]
pub extern "C" fn subres_rows_commit(rows: Option<Box<subres_rows>>) -> subres_hresult {
    guard(|| required("rows", rows)?.0.commit())
}

/// Gives up the handle, and writes nothing.
#[unsafe(no_mangle)]
pub extern "C" fn subres_rows_release(rows: Option<Box<subres_rows>>) -> subres_hresult {
    release(rows)
}
