//! Adds the commands of an operation to a batch.

use super::command::Transition;
use super::lower::first_layer;
use super::op::TexelCopy;
use super::{Batch, BufferRows, Command, End, ImagePart, Op, Supplies, Touch};
use crate::layout::{Blocks, Strides, Subresource};
use crate::resource::{Access, Storage, WHOLE};
use crate::vulkan::{Fill, ImageIn};
use ash::vk;
use std::ops::Range;
use std::sync::Arc;

/// All that `op` uses must be claimed and prepared.
pub(crate) fn emit(batch: &mut Batch, op: &Op<'_>, supplies: &Supplies) {
    match op {
        Op::Bytes { from, to, region } => {
            let bytes = |storage, start, access| Touch::bytes(storage, start..start + region.size, access);
            batch.declare([bytes(from, region.src_offset, Access::Read), bytes(to, region.dst_offset, Access::Write)]);
            batch.sequence.copy_buffer(from.buffer(), to.buffer(), *region);
        }
        Op::Texels(copy) if copy.via_scratch => copy_via_scratch(batch, copy, supplies),
        Op::Texels(copy) => copy_texels(batch, &copy.from, &copy.to, copy.size),
        Op::Images { from, to } => copy_images(batch, from, to),
        Op::Barrier => batch.barrier(),
        Op::Discard(storage, indices) => discard(batch, storage, indices.clone()),
        Op::Fill(value, part) => fill(batch, part, *value),
        Op::Resolve(ends) => {
            let (from, to, vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent }) =
                declare_images(batch, &ends[0], &ends[1]);
            let region = vk::ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent };
            batch.sequence.push(Command::Resolve { from, to, region });
        }
        Op::FillBytes(to, bytes, word) => {
            batch.declare([Touch::bytes(to, bytes.clone(), Access::Write)]);
            batch.sequence.fill_buffer(to.buffer(), bytes.clone(), *word);
        }
        Op::Steps(steps) => steps.iter().for_each(|step| emit(batch, step, supplies)),
        Op::Caller(commands) => {
            batch.caller_commands.push(commands.clone());
            batch.barrier_to_rest();
            batch.sequence.push(Command::Caller(commands.buffer));
            batch.barrier();
        }
    }
}

/// The buffer's side of a copy with an image.
pub(crate) struct BufferSide<'a> {
    pub buffer: vk::Buffer,
    pub offset: u64,
    pub pitches: [u32; 2],
    /// None for staging memory, which nothing else touches.
    pub touch: Option<Touch<'a>>,
}

/// Copies into the image if `access` is a write, and else out of it.
pub(crate) fn emit_buffer_image(
    batch: &mut Batch,
    storage: &Arc<Storage>,
    (subresource, blocks): (&Subresource, Blocks),
    access: Access,
    side: BufferSide<'_>,
) {
    let Some(spec) = &storage.image else { return };
    let touch = Touch::blocks(storage, subresource.index, blocks, access);
    let layout = match side.touch {
        Some(other) => batch.declare([touch, other])[0],
        None => batch.declare([touch])[0],
    };
    let region = spec.buffer_copy(subresource, blocks, side.offset, side.pitches);
    batch.sequence.copy_image((storage.image_handle(), layout), access, side.buffer, region);
}

fn copy_texels(batch: &mut Batch, from: &End, to: &End, size: [u32; 3]) {
    let mut with_buffer = |image: &ImagePart, linear: &BufferRows, [access, buffer_access]: [Access; 2]| {
        let side = BufferSide {
            buffer: linear.buffer.buffer(),
            offset: linear.offset,
            pitches: image.spec().texel_pitches(size, &linear.strides).unwrap_or_default(),
            touch: Some(Touch::bytes(&linear.buffer, linear.bytes(size), buffer_access)),
        };
        emit_buffer_image(batch, &image.storage, (&image.subresource, image.blocks), access, side);
    };
    match (from, to) {
        (End::Linear(linear), End::Image(image)) => with_buffer(image, linear, [Access::Write, Access::Read]),
        (End::Image(image), End::Linear(linear)) => with_buffer(image, linear, [Access::Read, Access::Write]),
        (End::Linear(from), End::Linear(to)) => copy_rows(batch, from, to, size),
        (End::Image(from), End::Image(to)) => {
            let (from, to, region) = declare_images(batch, from, to);
            batch.sequence.push(Command::CopyImage { from, to, region });
        }
    }
}

fn declare_images(batch: &mut Batch, from: &ImagePart, to: &ImagePart) -> (ImageIn, ImageIn, vk::ImageCopy) {
    let [source, target] = batch.declare([
        Touch::blocks(&from.storage, from.subresource.index, from.blocks, Access::Read),
        Touch::blocks(&to.storage, to.subresource.index, to.blocks, Access::Write),
    ]);
    let (src_subresource, src_offset, extent) = from.spec().locate(&from.subresource, from.blocks);
    let (dst_subresource, dst_offset, _) = to.spec().locate(&to.subresource, to.blocks);
    let region = vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent };
    ((from.storage.image_handle(), source), (to.storage.image_handle(), target), region)
}

/// Sets a whole subresource to a value.
pub(super) fn fill(batch: &mut Batch, part: &ImagePart, value: Fill) {
    let ImagePart { storage, subresource, blocks } = part;
    let [layout] = batch.declare([Touch::blocks(storage, subresource.index, *blocks, Access::Write)]);
    batch.sequence.push(Command::Fill((storage.image_handle(), layout), part.spec().range_of(subresource), value));
}

/// It has a barrier to itself, since those around it may change the same layouts.
fn discard(batch: &mut Batch, storage: &Storage, indices: Range<u32>) {
    let Some(spec) = &storage.image else { return };
    let (image, from, to) = (storage.image_handle(), vk::ImageLayout::UNDEFINED, storage.resting_layout());
    batch.barrier_to_rest();
    let transitions = spec.ranges_of(indices).map(|range| Transition { image, range, from, to });
    batch.sequence.push(Command::Barrier(transitions.collect()));
    batch.barrier();
}

fn copy_rows(batch: &mut Batch, from: &BufferRows, to: &BufferRows, size: [u32; 3]) {
    batch.declare([
        Touch::bytes(&from.buffer, from.bytes(size), Access::Read),
        Touch::bytes(&to.buffer, to.bytes(size), Access::Write),
    ]);
    for run in from.strides.contiguous_runs(&to.strides, size) {
        let region = vk::BufferCopy {
            src_offset: from.offset + from.strides.offset_of(run.origin),
            dst_offset: to.offset + to.strides.offset_of(run.origin),
            size: run.count() * from.strides.block,
        };
        batch.sequence.copy_buffer(from.buffer.buffer(), to.buffer.buffer(), region);
    }
}

/// One command for each mip and plane covers all layers. Depth and stencil go together.
fn copy_images(batch: &mut Batch, from: &Arc<Storage>, to: &Arc<Storage>) {
    let Some(spec) = &from.image else { return };
    let [source, target] = batch.declare([Touch::whole(from, Access::Read), Touch::whole(to, Access::Write)]);
    let is_depth = from.shape.is_depth();
    for subresource in first_layer(&from.shape).map(|index| from.shape.locate(index)) {
        let (mut layers, _, extent) = spec.locate(&subresource, subresource.whole());
        layers.layer_count = from.shape.layers();
        if is_depth {
            layers.aspect_mask = spec.full_range().aspect_mask;
        }
        if !is_depth || subresource.plane == 0 {
            let (from, to) = ((from.image_handle(), source), (to.image_handle(), target));
            let region = vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(extent);
            batch.sequence.push(Command::CopyImage { from, to, region });
        }
    }
}

fn copy_via_scratch(batch: &mut Batch, copy: &TexelCopy, supplies: &Supplies) {
    let scratch = supplies.scratch();
    batch.kept.push(scratch.clone());
    batch.claim(&scratch.buffer, WHOLE, Access::Write);
    let block_bytes = copy.from.block_bytes();
    let mut pieces: Vec<_> = Blocks::at_zero(copy.size).split_to_fit(block_bytes, scratch.size).collect();
    if position(&copy.to) > position(&copy.from) {
        // The ends may overlap. As `memmove` does, it starts with the piece that the others would overwrite.
        pieces.reverse();
    }
    for piece in pieces {
        let strides = Strides::tight(piece.size, block_bytes);
        let between = End::Linear(BufferRows { buffer: scratch.buffer.clone(), offset: 0, strides });
        copy_texels(batch, &piece_of(&copy.from, piece), &between, piece.size);
        if let Some(pass) = scratch.depth_pass.get().filter(|_| copy.converts_depth()) {
            batch.declare([Touch::whole(&scratch.buffer, Access::Write)]);
            let (words, to_float) = (piece.count() as u32, copy.to.holds_float_depth());
            batch.sequence.push(Command::ConvertDepth { pass: pass.clone(), words, to_float });
        }
        copy_texels(batch, &between, &piece_of(&copy.to, piece), piece.size);
    }
}

/// Rises with the place in memory order.
fn position(end: &End) -> [u64; 3] {
    match end {
        End::Image(ImagePart { blocks: Blocks { origin: [x, y, z], .. }, .. }) => [*z, *y, *x].map(u64::from),
        End::Linear(linear) => [0, 0, linear.position()],
    }
}

fn piece_of(end: &End, piece: Blocks) -> End {
    match end {
        End::Image(image) => End::Image(image.piece(piece)),
        End::Linear(linear) => {
            End::Linear(BufferRows { offset: linear.offset + linear.strides.offset_of(piece.origin), ..linear.clone() })
        }
    }
}
