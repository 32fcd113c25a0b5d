//! The host and direct paths, on which the CPU alone copies.

use super::{Data, HostImage, Part, Place, Runner, Source, Transfer, linear};
use crate::error::Result;
use crate::resource::{CpuCopy, Extent, MappedBuffer};

/// All that a CPU copy touches, and how many bytes it moves. Both include a clear that is due.
#[inline(always)]
pub(super) fn reach(transfer: &Transfer<'_>) -> (Extent, u64) {
    let Transfer { storage, parts, foreign, .. } = *transfer;
    if storage.shape.is_buffer() {
        let range = parts[0].extent().start..parts[parts.len() - 1].extent().end;
        let range = MappedBuffer::of(storage).map_or(range.clone(), |buffer| buffer.reach(range));
        return (range.clone(), range.end - range.start);
    }
    let moved = |part: &Part| match &part.place {
        Place::Texels(plan) if storage.undefined.contains(plan.subresource.index) => plan.subresource.bytes(),
        _ => part.bytes(),
    };
    // Unless the image is foreign, its parts are the planes of one mip and layer, which a tracker counts as one.
    (foreign.map_or_else(|| parts[0].extent(), |foreign| foreign.extent.clone()), parts.iter().map(moved).sum())
}

/// `copy` must hold the transfer's [`reach`], which the GPU must not be using.
#[inline(always)]
pub(super) fn write(
    runner: &impl Runner,
    copy: CpuCopy<'_>,
    transfer: &Transfer<'_>,
    source: Source<'_>,
) -> Result<()> {
    if copy.storage.is_linear() {
        return transfer.parts.iter().try_for_each(|part| direct(&copy, part, Data::Source(source.of(part))));
    }
    on_host(
        &copy,
        transfer,
        #[inline(always)]
        |image| image.write(transfer.parts, source, runner.host_copy_threads()),
    )
}

/// As for [`write`].
pub(super) fn read(runner: &impl Runner, copy: CpuCopy<'_>, transfer: &Transfer<'_>, data: &mut [u8]) -> Result<()> {
    if copy.storage.is_linear() {
        return transfer.parts.iter().try_for_each(|part| direct(&copy, part, Data::Target(&mut data[part.start..])));
    }
    on_host(&copy, transfer, |image| {
        for part in transfer.parts {
            if let Place::Texels(plan) = &part.place {
                image.transfer(plan, Data::Target(&mut data[part.start..]), runner.host_copy_threads())?;
            }
        }
        Ok(())
    })
}

#[inline(always)]
fn on_host(copy: &CpuCopy<'_>, transfer: &Transfer<'_>, work: impl FnOnce(&HostImage<'_>) -> Result<()>) -> Result<()> {
    let change = transfer.foreign.and_then(|foreign| Some((foreign.layouts?, foreign.subresources())));
    HostImage::new(copy, transfer.first_layout())?.change_layout_around(change, work)
}

/// `data` starts with the part.
#[inline(always)]
fn direct(copy: &CpuCopy<'_>, part: &Part, data: Data<'_>) -> Result<()> {
    match (&part.place, data.cut_to(part.end() - part.start as u64)?) {
        (Place::Texels(plan), data) => {
            linear::transfer(copy, &copy.storage.linear_rows[plan.subresource.index as usize], plan, data)
        }
        (Place::Bytes(range), Data::Source(data)) => {
            MappedBuffer::require(copy.storage)?.write_in(copy, range.start, data)
        }
        (Place::Bytes(range), Data::Target(data)) => {
            MappedBuffer::require(copy.storage)?.read_in(copy, range.start, data)
        }
    }
}
