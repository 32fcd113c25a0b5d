//! Turns clears into operations.
//!
//! Vulkan clears only whole subresources in their own format, and whole words of a buffer. Anything else fills a
//! temporary texture, and copies pieces of that.

use super::lower::copies_both_planes;
use super::temporary::{SIDES, Temporary, copy, corner_like, desc_like, fill_before_pieces, piece_size};
use super::{BufferRows, End, ImagePart, Op, lower_texels};
use crate::error::{Error, Result};
use crate::layout::{Blocks, Cleared, Format, ResourceDesc, Strides, Subresource, Written};
use crate::resource::Storage;
use crate::vulkan::Fill;
use std::ops::Range;
use std::sync::Arc;

/// A buffer starts at `offset` in the storage.
pub(crate) fn lower_clear(
    (storage, offset): (&Arc<Storage>, u64),
    written: Written,
    cleared: &Cleared,
    temporary: Temporary<'_>,
) -> Result<Vec<Op<'static>>> {
    let mut ops = Vec::new();
    match (cleared, written) {
        (Cleared::Boxes(boxes), _) => ops.extend(clear_boxes(storage, boxes, written, temporary)?),
        (Cleared::Bytes(ranges, element_bytes), Written::Texel(_, texel)) => {
            for bytes in ranges.iter().map(|range| offset + range.start..offset + range.end) {
                ops.push(clear_bytes(storage, bytes, (texel, *element_bytes), temporary)?);
            }
        }
        (Cleared::Bytes(..), Written::DepthStencil(..)) => unreachable!("only a texture has depth"),
    }
    Ok(ops)
}

fn fill(part: ImagePart, written: Written) -> Op<'static> {
    Op::Fill(Fill::new(part.spec(), written), Box::new(part))
}

/// A temporary texture for pieces of `storage`, and what to fill it with.
fn source_for(
    storage: &Storage,
    size: [u32; 3],
    written: Written,
    temporary: Temporary<'_>,
) -> Result<(Arc<Storage>, Written)> {
    let source = |format, written| Ok((temporary(&desc_like(storage, format, size))?, written));
    let Written::Texel(format, texel) = written else { return source(storage.shape.desc.format, written) };
    let raw = Format::of_raw_texels(format.layout()?.plane(0).1);
    match source(raw, Written::Texel(raw, texel)) {
        // Not every driver has multisampled integers.
        Err(Error::UnsupportedTexture { .. }) => source(format, written),
        outcome => outcome,
    }
}

fn clear_boxes(
    storage: &Arc<Storage>,
    boxes: &[(Subresource, Blocks)],
    written: Written,
    temporary: Temporary<'_>,
) -> Result<Option<Op<'static>>> {
    let shape = &storage.shape;
    let in_own_format = storage.spec("clear")?.in_own_format(written);
    let largest = std::array::from_fn(|axis| boxes.iter().map(|(_, blocks)| blocks.size[axis]).fold(1, u32::max));
    let size = piece_size(storage, largest);
    // No buffer holds samples, so the other plane has to make the trip too.
    let carries_other_plane = shape.desc.sample_count > 1 && copies_both_planes(storage);
    let (mut steps, mut filled) = (Vec::new(), None);
    for &(subresource, blocks) in boxes {
        let part = ImagePart { storage: storage.clone(), subresource, blocks };
        if let Some(written) = in_own_format.filter(|_| blocks == subresource.whole()) {
            steps.push(fill(part, written));
            continue;
        }
        let &mut (ref source, in_temporary) = match &mut filled {
            Some(filled) => filled,
            None => {
                let (source, written) = source_for(storage, size, in_own_format.unwrap_or(written), temporary)?;
                steps.extend(source.shape.subresources().map(|plane| fill(ImagePart::whole(&source, plane), written)));
                filled.insert((source, written))
            }
        };
        steps.extend(fill_before_pieces(&part, size));
        for piece in blocks.split(size).map(|piece| part.piece(piece)) {
            if carries_other_plane {
                let other = shape.index_of(subresource.mip, subresource.layer, 1 - subresource.plane)?;
                let other = ImagePart { subresource: shape.locate(other), ..piece.clone() };
                steps.push(copy(other.clone(), corner_like(source, &other))?);
                // That copy wrote both planes of the temporary texture, so ours is filled again.
                steps.push(fill(ImagePart::whole(source, source.shape.locate(subresource.plane)), in_temporary));
            }
            steps.push(copy(corner_like(source, &piece), piece)?);
        }
    }
    Ok((!steps.is_empty()).then(|| Op::Steps(steps.into())))
}

/// The one word that a run of such elements repeats, if there is one.
fn word_of((texel, element_bytes): (u128, u32)) -> Option<u32> {
    let element = &texel.to_le_bytes()[..element_bytes as usize];
    let word = std::array::from_fn(|index| element[index % element.len()]);
    element.iter().zip(word.iter().cycle()).all(|(ours, theirs)| ours == theirs).then_some(u32::from_le_bytes(word))
}

/// Vulkan fills only whole words, all alike. Other elements are copied from the rows of a texture.
fn clear_bytes(
    buffer: &Arc<Storage>,
    bytes: Range<u64>,
    element: (u128, u32),
    temporary: Temporary<'_>,
) -> Result<Op<'static>> {
    if let Some(word) = word_of(element).filter(|_| bytes.start.is_multiple_of(4) && bytes.end.is_multiple_of(4)) {
        return Ok(Op::FillBytes(buffer.clone(), bytes, word));
    }
    let (texel, element_bytes) = element;
    let (raw, mut left) = (Format::of_raw_texels(element_bytes), (bytes.end - bytes.start) / u64::from(element_bytes));
    let side = (left.isqrt() as u32).next_power_of_two().clamp(SIDES[0], SIDES[1] / 2);
    let source = temporary(&ResourceDesc::texture_2d(raw, side, side).with_mips(1))?;
    let source = ImagePart::whole(&source, source.shape.locate(0));
    let mut steps = vec![fill(source.clone(), Written::Texel(raw, texel))];
    while left > 0 {
        let width = left.min(side.into());
        let piece = Blocks::at_zero([width as u32, (left / width).min(side.into()) as u32, 1]);
        let offset = bytes.end - left * u64::from(element_bytes);
        let rows = BufferRows { buffer: buffer.clone(), offset, strides: Strides::tight(piece.size, element_bytes) };
        steps.push(lower_texels(End::Image(source.piece(piece)), End::Linear(rows), piece.size)?);
        left -= piece.count();
    }
    Ok(Op::Steps(steps.into()))
}
