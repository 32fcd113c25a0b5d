//! Temporary textures.
//!
//! Vulkan's transfer commands work in the image's own format, and clear only whole subresources. Anything else is
//! done in a temporary texture, and copied piece by piece. So nothing needs a render pass or attachment usage.

use super::{End, ImagePart, Op, lower_texels};
use crate::error::Result;
use crate::layout::{Blocks, Dimension, Format, Layout, ResourceDesc, ResourceFlags};
use crate::resource::Storage;
use crate::vulkan::Fill;
use std::sync::Arc;

/// The sides of temporary textures are powers of two in this range, so that few serve every size.
pub(super) const SIDES: [u32; 2] = [64, 2048];
const LARGEST_TEMPORARY: u64 = 16 << 20;

/// Gives a texture whose contents do not matter, and which other commands share.
pub(crate) type Temporary<'a> = &'a dyn Fn(&ResourceDesc) -> Result<Arc<Storage>>;

/// The corner of a temporary texture that is as large as `part`, in the same plane if it has several.
pub(super) fn corner_like(storage: &Arc<Storage>, part: &ImagePart) -> ImagePart {
    let subresource = storage.shape.locate(part.subresource.plane % storage.shape.layout.plane_count());
    ImagePart { storage: storage.clone(), subresource, blocks: Blocks::at_zero(part.blocks.size) }
}

pub(super) fn copy(from: ImagePart, to: ImagePart) -> Result<Op<'static>> {
    let size = from.blocks.size;
    lower_texels(End::Image(from), End::Image(to), size)
}

/// The size of the pieces in which a box of `storage` goes through a temporary texture.
pub(super) fn piece_size(storage: &Storage, [width, height, _]: [u32; 3]) -> [u32; 3] {
    let shape = &storage.shape;
    let block_bytes: u32 = (0..shape.layout.plane_count()).map(|plane| shape.layout.plane(plane).1).sum();
    let texels = LARGEST_TEMPORARY / u64::from(block_bytes * shape.desc.sample_count);
    let side = width.min(height).next_power_of_two().clamp(SIDES[0], SIDES[1]).min(1 << (texels.ilog2() / 2));
    if shape.desc.dimension == Dimension::Texture1D { [SIDES[1], 1, 1] } else { [side, side, 1] }
}

/// A texture like `storage` in `format`, with one subresource of a piece's size in each plane.
pub(super) fn desc_like(storage: &Storage, format: Format, [width, height, _]: [u32; 3]) -> ResourceDesc {
    let desc = storage.shape.desc;
    ResourceDesc {
        alignment: 0,
        width: width.into(),
        height,
        depth_or_array_size: 1,
        mip_levels: 1,
        format,
        flags: desc.flags & ResourceFlags::ALLOW_DEPTH_STENCIL,
        ..desc
    }
}

/// A placed target leaves `UNDEFINED` anew only before a step that overwrites a whole subresource. Where only pieces of
/// `size` together do that, this gives a fill to go before them.
pub(super) fn fill_before_pieces(part: &ImagePart, size: [u32; 3]) -> Option<Op<'static>> {
    let is_cut = (0..3).any(|axis| part.blocks.size[axis] > size[axis]);
    let can_be_filled = matches!(part.storage.shape.layout, Layout::Texel(_));
    (is_cut && can_be_filled && part.blocks == part.subresource.whole())
        .then(|| Op::Fill(Fill::Colour([0; 4]), Box::new(part.clone())))
}

/// Copies between two boxes of one multisampled subresource that do not overlap.
pub(crate) fn lower_within_samples(from: ImagePart, to: ImagePart, temporary: Temporary<'_>) -> Result<Op<'static>> {
    let size = piece_size(&from.storage, from.blocks.size);
    let between = temporary(&desc_like(&from.storage, from.storage.shape.desc.format, size))?;
    let mut steps = Vec::new();
    for piece in from.blocks.split(size) {
        let corner = corner_like(&between, &from.piece(piece));
        steps.extend([copy(from.piece(piece), corner.clone())?, copy(corner, to.piece(piece))?]);
    }
    Ok(Op::Steps(steps.into()))
}
