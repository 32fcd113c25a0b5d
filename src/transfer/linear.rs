//! The direct path of a linear image: the CPU copies rows to and from its memory.

use super::Data;
use super::rows::copy_rows;
use crate::error::Result;
use crate::layout::{Plan, Strides};
use crate::resource::{CpuCopy, MappedBuffer};
use crate::vulkan::LinearRows;

/// The CPU must have the plan's subresource to itself, and `data` must span the plan.
#[inline(always)]
pub(super) fn transfer(copy: &CpuCopy<'_>, rows: &LinearRows, plan: &Plan, data: Data<'_>) -> Result<()> {
    let (size, strides) = (plan.blocks.size, &rows.strides);
    let first = rows.offset + strides.offset_of(plan.blocks.origin);
    let base = MappedBuffer::require(copy.storage)?.base;
    // SAFETY: the box lies in the subresource, where the driver says that it is, in coherent memory that stays mapped.
    let image =
        unsafe { std::slice::from_raw_parts_mut(base.as_ptr().add(first as usize), strides.span(size) as usize) };
    prefetch_narrow_rows(image, strides, size);
    match data {
        Data::Source(data) => copy_rows(size, (data, &plan.strides), (image, strides), None),
        Data::Target(data) => copy_rows(size, (image, strides), (data, &plan.strides), None),
    }
    Ok(())
}

/// Each row of a small box misses the cache. Asked for at once, they arrive together.
#[inline(always)]
fn prefetch_narrow_rows(image: &[u8], strides: &Strides, [width, height, _]: [u32; 3]) {
    if u64::from(width) * strides.block > 128 {
        return;
    }
    for _row in image.chunks(strides.row as usize).take(height.min(32) as usize) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has SSE, and a prefetch changes nothing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_row.as_ptr().cast())
        };
    }
}
