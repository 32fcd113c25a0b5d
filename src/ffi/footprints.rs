//! `GetCopyableFootprints`.

use super::boundary::{guard, subres_hresult};
use super::convert;
use super::device::{device_of, subres_device};
use super::twins::{subres_placed_footprint, subres_resource_desc};
use crate::error::Result;
use crate::layout::{Footprints, get_copyable_footprints};

/// `GetCopyableFootprints`, which needs no device. The three arrays have `count` entries. Any output
/// may be null, or overlap `desc`. A bad description or range fills every output with ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_get_copyable_footprints(
    desc: *const subres_resource_desc,
    first: u32,
    count: u32,
    base_offset: u64,
    layouts: *mut subres_placed_footprint,
    rows: *mut u32,
    row_sizes: *mut u64,
    total: *mut u64,
) -> subres_hresult {
    // SAFETY: the header's contract. The description is copied before any output is written.
    guard(|| unsafe {
        let footprints =
            convert::desc(desc.as_ref()).and_then(|desc| get_copyable_footprints(&desc, first, count, base_offset));
        write_footprints(footprints, count, layouts, rows, row_sizes, total)
    })
}

/// `subres_get_copyable_footprints` under a device's rules, which may allow more mips than the full chain.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_copyable_footprints(
    device: Option<&subres_device>,
    desc: *const subres_resource_desc,
    first: u32,
    count: u32,
    base_offset: u64,
    layouts: *mut subres_placed_footprint,
    rows: *mut u32,
    row_sizes: *mut u64,
    total: *mut u64,
) -> subres_hresult {
    // SAFETY: as in `subres_get_copyable_footprints`.
    guard(|| unsafe {
        let footprints = convert::desc(desc.as_ref())
            .and_then(|desc| device_of(device)?.get_copyable_footprints(&desc, first, count, base_offset));
        write_footprints(footprints, count, layouts, rows, row_sizes, total)
    })
}

/// # Safety
/// Each output must be null, or have room for the `count` footprints that were asked for.
unsafe fn write_footprints(
    footprints: Result<Footprints>,
    count: u32,
    layouts: *mut subres_placed_footprint,
    rows: *mut u32,
    row_sizes: *mut u64,
    total: *mut u64,
) -> Result<()> {
    // SAFETY: the caller vouches for the room.
    unsafe {
        let entries = footprints.as_ref().ok().map(|footprints| footprints.subresources.iter());
        write_all(layouts, count, entries.clone().map(|entries| entries.map(|entry| entry.placed.into())));
        write_all(rows, count, entries.clone().map(|entries| entries.map(|entry| entry.rows)));
        write_all(row_sizes, count, entries.map(|entries| entries.map(|entry| entry.row_bytes)));
        write_all(total, 1, footprints.as_ref().ok().map(|footprints| std::iter::once(footprints.total)));
    }
    footprints.map(drop)
}

/// # Safety
/// `out` must be null or have room for `count` values, and `values` must have that many.
unsafe fn write_all<T>(out: *mut T, count: u32, values: Option<impl Iterator<Item = T>>) {
    // SAFETY: the caller vouches for the room.
    unsafe {
        match values {
            _ if out.is_null() => {}
            Some(values) => values.enumerate().for_each(|(index, value)| out.add(index).write(value)),
            None => out.write_bytes(0xFF, count as usize),
        }
    }
}
