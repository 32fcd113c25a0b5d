//! The direct path of a linear image: the CPU copies rows to and from its memory.
#![allow(unsafe_code)]

use super::Data;
use super::rows::copy_rows;
use crate::error::Result;
use crate::layout::Plan;
use crate::resource::{CpuCopy, MappedBuffer};
use crate::vulkan::LinearRows;

/// The CPU must have the plan's subresource to itself, and `data` must span the plan.
pub(super) fn transfer(copy: &CpuCopy<'_>, rows: &LinearRows, plan: &Plan, data: Data<'_>) -> Result<()> {
    let (size, strides) = (plan.blocks.size, &rows.strides);
    let first = rows.offset + strides.offset_of(plan.blocks.origin);
    let base = MappedBuffer::require(copy.storage)?.base;
    // SAFETY: the box lies in the subresource, where the driver says that it is, in coherent memory that stays mapped.
    let image =
        unsafe { std::slice::from_raw_parts_mut(base.as_ptr().add(first as usize), strides.span(size) as usize) };
    // The end of `copy` unlocks, which waits for each store to miss the cache in turn. Prefetches miss it together.
    #[cfg(target_arch = "x86_64")]
    for row in image.chunks(strides.row as usize).take(32) {
        // SAFETY: a hint, which every such processor knows.
        unsafe { std::arch::x86_64::_mm_prefetch(row.as_ptr().cast(), std::arch::x86_64::_MM_HINT_T0) };
    }
    match data {
        Data::Source(data) => copy_rows(size, (data, &plan.strides), (image, strides), None),
        Data::Target(data) => copy_rows(size, (image, strides), (data, &plan.strides), None),
    }
    Ok(())
}
