//! Turns a valid Direct3D copy into an operation, and decides whether Vulkan can do it in one step.

use super::op::TexelCopy;
use super::{BufferRows, End, ImagePart, Op};
use crate::error::{Error, Result, check_fits};
use crate::layout::{Layout, Shape, Strides};
use crate::resource::Storage;
use crate::vulkan::{DepthCoding, Quirks};
use ash::vk;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// Bytes that move within their memory are copied as rows, whose length must fit in 32 bits.
const LONGEST_ROW: u64 = 1 << 30;

/// Whether two ranges of buffers share memory.
fn overlap(ends: [(&Arc<Storage>, Range<u64>); 2]) -> bool {
    let [(from, source), (to, target)] = ends.map(|(buffer, Range { start, end })| match buffer.placement() {
        Some(place) => (Arc::as_ptr(&place.heap).addr(), place.bytes.start + start..place.bytes.start + end),
        None => (Arc::as_ptr(buffer).addr(), start..end),
    });
    from == to && source.start < target.end && target.start < source.end
}

/// Copies bytes. The two ranges may overlap, in one buffer or through aliases.
#[inline(always)]
pub(crate) fn lower_buffers<'a>(
    from: Cow<'a, Arc<Storage>>,
    to: Cow<'a, Arc<Storage>>,
    region: vk::BufferCopy,
) -> Op<'a> {
    let bytes_from = |start| start..start + region.size;
    if !overlap([(&from, bytes_from(region.src_offset)), (&to, bytes_from(region.dst_offset))]) {
        return Op::Bytes { from, to, region };
    }
    let strides = Strides::tight([LONGEST_ROW as u32, 1, 1], 1);
    let from = BufferRows { buffer: from.into_owned(), offset: region.src_offset, strides };
    let to = BufferRows { buffer: to.into_owned(), offset: region.dst_offset, strides };
    let row = |start: u64| {
        let [from, to] = [&from, &to].map(|end| End::Linear(BufferRows { offset: end.offset + start, ..end.clone() }));
        let size = [LONGEST_ROW.min(region.size - start) as u32, 1, 1];
        Op::Texels(Box::new(TexelCopy { from, to, size, via_scratch: true }))
    };
    let mut rows: Box<[_]> = (0..region.size).step_by(LONGEST_ROW as usize).map(row).collect();
    if to.position() > from.position() {
        rows.reverse();
    }
    Op::Steps(rows)
}

/// Copies `size` blocks. Within one subresource, or one buffer, the two ends may overlap.
pub(crate) fn lower_texels(from: End, to: End, size: [u32; 3]) -> Result<Op<'static>> {
    let in_one_step = match (&from, &to) {
        (End::Image(from), End::Image(to)) => images_copy_directly(from, to)?,
        (End::Image(image), End::Linear(linear)) | (End::Linear(linear), End::Image(image)) => {
            buffer_copies_directly(image, linear)?
        }
        (End::Linear(from), End::Linear(to)) => !overlap([from, to].map(|end| (&end.buffer, end.bytes(size)))),
    };
    Ok(Op::Texels(Box::new(TexelCopy { from, to, size, via_scratch: !in_one_step })))
}

/// Copies every subresource of an image to another of the same shape, as one operation if it can.
pub(crate) fn lower_images(from: &Arc<Storage>, to: &Arc<Storage>, ops: &mut Vec<Op<'static>>) -> Result<()> {
    let ends = |index: u32| [from, to].map(|storage| ImagePart::whole(storage, storage.shape.locate(index)));
    if first_layer(&from.shape).map(ends).all(|[from, to]| are_alike(&from, &to)) {
        ops.push(Op::Images { from: from.clone(), to: to.clone() });
        return Ok(());
    }
    for [from, to] in (0..from.shape.subresource_count()).map(ends) {
        let size = from.blocks.size;
        ops.push(lower_texels(End::Image(from), End::Image(to), size)?);
    }
    Ok(())
}

/// The subresources of layer 0, in every plane.
pub(super) fn first_layer(shape: &Shape) -> impl Iterator<Item = u32> + use<> {
    let (mips, per_plane) = (shape.mips(), shape.subresources_per_plane());
    (0..shape.layout.plane_count()).flat_map(move |plane| plane * per_plane..plane * per_plane + mips)
}

fn buffer_copies_directly(image: &ImagePart, linear: &BufferRows) -> Result<bool> {
    let (BufferRows { buffer, offset, strides }, size) = (linear, image.blocks.size);
    image.storage.shape.require_single_sample()?;
    check_fits("bytes of the buffer", *offset, strides.span(size), buffer.shape.desc.width)?;
    let aligned = offset.is_multiple_of(strides.block) && (offset.is_multiple_of(4) || !image.storage.shape.is_depth());
    let converts = image.spec().depth_coding(&image.subresource) == Some(DepthCoding::Float);
    Ok(aligned && !converts && image.spec().texel_pitches(size, strides).is_some())
}

fn images_copy_directly(from: &ImagePart, to: &ImagePart) -> Result<bool> {
    let shape = &from.storage.shape;
    if shape.desc.sample_count > 1 {
        // No buffer holds samples, so there is no other way.
        return match are_alike(from, to) {
            true => Ok(true),
            false => Err(Error::MissingFeature { what: "multisampled copies between depth and colour" }),
        };
    }
    let same_subresource = Arc::ptr_eq(&from.storage, &to.storage) && from.subresource.index == to.subresource.index;
    Ok(are_alike(from, to) && !same_subresource && !copies_both_planes(&from.storage))
}

/// Whether the driver's `vkCmdCopyImage` of one plane of this image also writes the other.
pub(super) fn copies_both_planes(storage: &Storage) -> bool {
    matches!(storage.shape.layout, Layout::DepthStencil(_))
        && storage.gpu().caps.quirks.contains(Quirks::IMAGE_COPY_IGNORES_ASPECT)
}

/// Whether `vkCmdCopyImage` takes the two as its ends.
fn are_alike(from: &ImagePart, to: &ImagePart) -> bool {
    let (source, target) = (from.spec(), to.spec());
    let is_cut_by_edge = |ImagePart { subresource, blocks, .. }: &ImagePart| {
        (0..2).any(|axis| blocks.end(axis) * subresource.block[axis] > subresource.size[axis])
    };
    let extents_agree = if from.subresource.block == to.subresource.block {
        source.locate(&from.subresource, from.blocks).2 == target.locate(&to.subresource, to.blocks).2
    } else {
        !is_cut_by_edge(from) && !is_cut_by_edge(to)
    };
    let is_colour = |shape: &Shape| !shape.is_depth() && shape.layout.plane_count() == 1;
    let same_plane = source.format == target.format && from.subresource.plane == to.subresource.plane;
    let formats_agree = (is_colour(&source.shape) && is_colour(&target.shape)) || same_plane;
    let same_coding = source.depth_coding(&from.subresource) == target.depth_coding(&to.subresource);
    source.image_type == target.image_type && extents_agree && formats_agree && same_coding
}
