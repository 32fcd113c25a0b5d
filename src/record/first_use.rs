//! What a resource needs before the GPU first uses it: a layout, and zeros.
#![forbid(unsafe_code)]

use super::{Batch, Cause, Command, Supplies, Touch};
use crate::layout::{Layout, ResourceFlags};
use crate::resource::{Access, Extent, Storage};
use crate::vulkan::Fill;
use ash::vk;
use std::sync::Arc;

/// Vulkan has no clear for compressed or planar images, so a copy of zeros serves most. What the GPU draws to gets
/// a real clear, which keeps its compression.
fn is_cleared_by_copy(storage: &Storage) -> bool {
    let shape = &storage.shape;
    let drawn_to = ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_UNORDERED_ACCESS;
    let is_target = shape.desc.flags.intersects(drawn_to) && matches!(shape.layout, Layout::Texel(_));
    storage.image.is_some() && !shape.is_depth() && shape.desc.sample_count == 1 && !is_target
}

/// Whether a use of `extent` that does not overwrite it needs [`Supplies::zeros`].
pub(crate) fn needs_zeros(storage: &Storage, extent: &Extent) -> bool {
    storage.needs_clear(extent) && is_cleared_by_copy(storage)
}

/// Readies a claimed extent for a command. `overwritten` promises that this batch writes all of it before
/// anything else can see it. Else the batch must be on the main queue if a clear is due.
#[inline]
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
    if !storage.undefined.is_empty() {
        define(batch, storage, extent, overwritten, supplies);
    }
}

fn define(batch: &mut Batch, storage: &Arc<Storage>, extent: &Extent, overwritten: bool, supplies: &Supplies) {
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
        batch.sequence.zero_buffer(storage.buffer(), bytes.start..bytes.end.next_multiple_of(4));
        return;
    };
    let subresource = storage.shape.locate(index);
    let (image, whole) = (storage.image_handle(), subresource.whole());
    let write = Touch::blocks(storage, index, whole, Access::Write);
    if !is_cleared_by_copy(storage) {
        let range = vk::ImageSubresourceRange {
            aspect_mask: spec.locate(&subresource, whole).0.aspect_mask,
            base_mip_level: subresource.mip,
            level_count: 1,
            base_array_layer: subresource.layer,
            layer_count: 1,
        };
        let [layout] = batch.declare([write]);
        let zero = if storage.shape.is_depth() { Fill::DepthStencil(0.0, 0) } else { Fill::Colour([0; 4]) };
        batch.sequence.push(Command::Fill((image, layout), range, zero));
        return;
    }
    let zeros = supplies.zeros();
    // The CPU never copies to the library's own buffers.
    _ = batch.claim(zeros, Extent::Whole, Access::Read);
    prepare(batch, zeros, &Extent::Whole, false, supplies);
    let [_, layout] = batch.declare([Touch::whole(zeros, Access::Read), write]);
    for piece in whole.split_to_fit(subresource.block_bytes, zeros.shape.desc.width) {
        let region = spec.buffer_copy(&subresource, piece, 0, [0, 0]);
        batch.sequence.copy_image((image, layout), Access::Write, zeros.buffer(), region);
    }
}
