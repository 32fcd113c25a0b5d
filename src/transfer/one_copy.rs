//! The host and direct paths, on which the CPU alone copies.
#![forbid(unsafe_code)]

use super::{Data, HostImage, LayoutChange, Part, Place, Transfer, Transfers, linear};
use crate::error::Result;
use crate::resource::{CpuCopy, Extent, MappedBuffer, Storage};
use crate::vulkan::is_initial_layout;
use ash::vk;

/// All that a CPU copy of `parts` touches, and how many bytes it moves. Both include a clear that is due.
#[inline(always)]
pub(super) fn reach(storage: &Storage, parts: &[Part]) -> (Extent, u64) {
    let (first, last) = (&parts[0], &parts[parts.len() - 1]);
    if let (Place::Bytes(first), Place::Bytes(last)) = (&first.place, &last.place) {
        let range = first.start..last.end;
        let range = MappedBuffer::of(storage).map_or(range.clone(), |buffer| buffer.reach(range));
        return (Extent::Bytes(range.clone()), range.end - range.start);
    }
    let moved = |part: &Part| match &part.place {
        Place::Texels(plan) if storage.undefined.contains(plan.subresource.index) => plan.subresource.bytes(),
        _ => part.bytes(),
    };
    (first.extent(), parts.iter().map(moved).sum())
}

/// `copy` must hold the transfer's [`reach`], which the GPU must not be using.
#[inline(always)]
pub(super) fn run(transfers: &Transfers, copy: CpuCopy<'_>, transfer: &Transfer<'_>, data: Data<'_>) -> Result<()> {
    let Transfer { storage, parts, layouts, .. } = *transfer;
    let change = layouts.filter(|change| change.from != change.to);
    let mut layout = transfer.first_layout();
    // The layout changes last where it can, so that the caller still knows it after a failure.
    let changes_first = is_initial_layout(layout);
    if changes_first && let Some(change) = change {
        change_layout(&copy, &parts[0], change)?;
        layout = change.to;
    }
    copy_parts(&copy, layout, parts, data, transfers.host_copy_threads)?;
    if !changes_first && let Some(change) = change {
        change_layout(&copy, &parts[0], change)?;
    }
    drop(copy);
    transfers.counters.count(storage, storage.fast_path(), transfer.bytes());
    Ok(())
}

fn change_layout(copy: &CpuCopy<'_>, part: &Part, change: LayoutChange) -> Result<()> {
    let Place::Texels(plan) = &part.place else { return Ok(()) };
    HostImage::new(copy, change.to)?.come_from(change.from, &plan.subresource)
}

#[inline(always)]
fn copy_parts(
    copy: &CpuCopy<'_>,
    layout: vk::ImageLayout,
    parts: &[Part],
    mut data: Data<'_>,
    threads: u32,
) -> Result<()> {
    for part in parts {
        let data = data.skip(part.start).cut_to(part.end() - part.start as u64)?;
        match (&part.place, data) {
            (Place::Texels(plan), data) => match copy.storage.linear_rows.get(plan.subresource.index as usize) {
                Some(rows) => linear::transfer(copy, rows, plan, data),
                None => HostImage::new(copy, layout)?.transfer(plan, data, threads),
            },
            (Place::Bytes(range), Data::Source(data)) => {
                MappedBuffer::require(copy.storage)?.write_in(copy, range.start, data)
            }
            (Place::Bytes(range), Data::Target(data)) => {
                MappedBuffer::require(copy.storage)?.read_in(copy, range.start, data)
            }
        }?;
    }
    Ok(())
}
