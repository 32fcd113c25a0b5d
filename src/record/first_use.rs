//! What a resource needs before the GPU first uses it: a layout, and zeros.

use super::emit::fill;
use super::supplies::is_cleared_by_copy;
use super::{Batch, Cause, ImagePart, Supplies, Touch};
use crate::resource::{Access, Extent, Storage, WHOLE};
use crate::vulkan::Fill;
use std::sync::Arc;

/// Readies a claimed extent for a command. `overwritten` promises that this batch writes all of it before
/// anything else can see it. Else the batch must be on the main queue if a clear is due.
pub(crate) fn prepare(
    batch: &mut Batch,
    storage: &Arc<Storage>,
    extent: &Extent,
    overwritten: bool,
    supplies: &Supplies,
) {
    if storage.needs_layout() {
        batch.lay_out(storage);
    }
    if storage.undefined.is_empty() {
        return;
    }
    if storage.image.is_none() && !overwritten {
        // One touch stands for all of a buffer's units.
        batch.declare([Touch::whole(storage, Access::Write)]);
    }
    for index in storage.undefined.among(storage.indices(extent)) {
        if !overwritten {
            clear(batch, storage, index, supplies);
        }
        storage.undefined.remove(index);
    }
}

fn clear(batch: &mut Batch, storage: &Arc<Storage>, index: u32, supplies: &Supplies) {
    batch.note(&Cause::FirstUse);
    let Some(spec) = &storage.image else {
        let bytes = storage.bytes_of_unit(index);
        // The library's buffers are created with whole words.
        return batch.sequence.fill_buffer(storage.buffer(), bytes.start..bytes.end.next_multiple_of(4), 0);
    };
    let subresource = storage.shape.locate(index);
    if !is_cleared_by_copy(storage) {
        let zero = if storage.shape.is_depth() { Fill::DepthStencil(0.0, 0) } else { Fill::Colour([0; 4]) };
        return fill(batch, &ImagePart::whole(storage, subresource), zero);
    }
    let (zeros, whole) = (supplies.zeros(), subresource.whole());
    batch.claim(zeros, WHOLE, Access::Read);
    prepare(batch, zeros, &WHOLE, false, supplies);
    let write = Touch::blocks(storage, index, whole, Access::Write);
    let [_, layout] = batch.declare([Touch::whole(zeros, Access::Read), write]);
    for piece in whole.split_to_fit(subresource.block_bytes, zeros.shape.desc.width) {
        let region = spec.buffer_copy(&subresource, piece, 0, [0, 0]);
        batch.sequence.copy_image((storage.image_handle(), layout), Access::Write, zeros.buffer(), region);
    }
}
