//! The host and direct paths, on which the CPU alone copies.

use super::{Data, HostImage, Part, Place, Transfer, linear};
use crate::error::Result;
use crate::resource::{CpuCopy, Extent, MappedBuffer, Storage};
use crate::vulkan::is_initial_layout;

/// All that a CPU copy of `parts` touches, and how many bytes it moves. Both include a clear that is due.
#[inline(always)]
pub(super) fn reach(storage: &Storage, parts: &[Part]) -> (Extent, u64) {
    if storage.shape.is_buffer() {
        let range = parts[0].extent().start..parts[parts.len() - 1].extent().end;
        let range = MappedBuffer::of(storage).map_or(range.clone(), |buffer| buffer.reach(range));
        return (range.clone(), range.end - range.start);
    }
    let moved = |part: &Part| match &part.place {
        Place::Texels(plan) if storage.undefined.contains(plan.subresource.index) => plan.subresource.bytes(),
        _ => part.bytes(),
    };
    (parts[0].extent(), parts.iter().map(moved).sum())
}

/// `copy` must hold the transfer's [`reach`], which the GPU must not be using.
#[inline(always)]
pub(super) fn run(copy: CpuCopy<'_>, transfer: &Transfer<'_>, mut data: Data<'_>, threads: u32) -> Result<()> {
    let change = transfer.layouts.filter(|change| change.from != change.to);
    let change_layout = || match (change, &transfer.parts[0].place) {
        (Some(change), Place::Texels(plan)) => {
            HostImage::new(&copy, change.to)?.come_from(change.from, &plan.subresource)
        }
        _ => Ok(()),
    };
    // The layout changes last where it can, so that the caller still knows it after a failure.
    let mut layout = transfer.first_layout();
    let changes_first = is_initial_layout(layout);
    if changes_first && let Some(change) = change {
        change_layout()?;
        layout = change.to;
    }
    for part in transfer.parts {
        let data = data.skip(part.start).cut_to(part.end() - part.start as u64)?;
        match &part.place {
            Place::Texels(plan) => match copy.storage.linear_rows.get(plan.subresource.index as usize) {
                Some(rows) => linear::transfer(&copy, rows, plan, data)?,
                None => HostImage::new(&copy, layout)?.transfer(plan, data, threads)?,
            },
            Place::Bytes(range) => match data {
                Data::Source(data) => MappedBuffer::require(copy.storage)?.write_in(&copy, range.start, data)?,
                Data::Target(data) => MappedBuffer::require(copy.storage)?.read_in(&copy, range.start, data)?,
            },
        }
    }
    if changes_first { Ok(()) } else { change_layout() }
}
