//! The copy commands of a list.

use super::states::Event;
use super::{CommandList, Resource};
use crate::error::{Error, Result, check_call, check_equal, check_range};
use crate::layout::{
    Blocks, CopyPlan, Fault, Origin, PlacedFootprint, Region, ResourceStates, Strides, Subresource, TILE_BYTES, Tile,
    TileRegion, check_same_shape, clip_bytes, clip_rows,
};
use crate::record::{BufferRows, End, ImagePart, Op, lower_buffers, lower_images, lower_texels, lower_within_samples};
use crate::resource::Access;
use ash::vk;
use std::borrow::Cow;

const SOURCE: ResourceStates = ResourceStates::COPY_SOURCE;
const DEST: ResourceStates = ResourceStates::COPY_DEST;

/// One end of a texture copy.
#[derive(Clone, Copy, Debug)]
#[doc(alias = "D3D12_TEXTURE_COPY_LOCATION")]
pub enum CopyLocation<'a> {
    /// A subresource of a texture.
    Subresource(&'a Resource, u32),
    /// Texture data in a buffer.
    Footprint(&'a Resource, PlacedFootprint),
}

/// The direction of [`CommandList::copy_tiles`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(alias = "D3D12_TILE_COPY_FLAGS")]
pub enum TileCopy {
    /// From the reserved resource to the buffer, as with no flag.
    #[default]
    ToBuffer,
    /// From the buffer to the reserved resource.
    FromBuffer,
}

impl<'a> CopyLocation<'a> {
    /// The same place in stored subresources.
    fn stored(self) -> Result<Self> {
        match self {
            Self::Subresource(texture, index) => {
                Ok(Self::Subresource(texture, texture.storage().shape.index_to_read(index)?))
            }
            Self::Footprint(..) => Ok(self),
        }
    }

    fn parts(self) -> (&'a Resource, u32) {
        match self {
            Self::Subresource(texture, index) => (texture, index),
            Self::Footprint(buffer, _) => (buffer, 0),
        }
    }
}

impl Resource {
    fn texture_subresource(&self, index: u32) -> Result<Subresource> {
        self.storage().spec("copy_texture_region")?;
        self.storage().shape.subresource(index)
    }

    fn part(&self, subresource: Subresource, blocks: Blocks) -> ImagePart {
        ImagePart { storage: self.storage().clone(), subresource, blocks }
    }

    /// Copies into this texture's blocks if `access` is a write, and else out of them.
    fn copy_with_rows(
        &self,
        ops: &mut Vec<Op<'static>>,
        subresource: Subresource,
        blocks: Blocks,
        access: Access,
        rows: BufferRows,
    ) -> Result<()> {
        let BufferRows { buffer, offset, strides } = rows;
        for piece in clip_rows((offset, &strides), blocks.size, buffer.shape.desc.width, self.device.rules())? {
            let image = End::Image(self.part(subresource, blocks.part(piece)));
            let offset = offset + strides.offset_of(piece.origin);
            let rows = End::Linear(BufferRows { buffer: buffer.clone(), offset, strides });
            ops.push(match access {
                Access::Write => lower_texels(rows, image, piece.size),
                Access::Read => lower_texels(image, rows, piece.size),
            }?);
        }
        Ok(())
    }

    pub(super) fn check_buffer(&self, call: &'static str) -> Result<()> {
        check_call(self.storage().shape.is_buffer(), call, "it needs a buffer here, and got a texture")
    }

    fn is(&self, other: &Self) -> bool {
        std::sync::Arc::ptr_eq(&self.tracked, &other.tracked)
    }
}

impl CommandList {
    pub(super) fn copy_events(
        &self,
        (to, to_index): (&Resource, u32),
        (from, from_index): (&Resource, u32),
    ) -> Result<Vec<Event>> {
        let mut events = vec![self.event(from, Some(from_index), SOURCE)?, self.event(to, Some(to_index), DEST)?];
        if to.is(from) && to_index == from_index {
            // No state is both source and destination, yet Windows copies within one subresource.
            events.remove(0);
        }
        Ok(events)
    }

    /// Copies `size` bytes. Within one buffer the two ranges must not overlap.
    #[doc(alias = "CopyBufferRegion")]
    pub fn copy_buffer_region(
        &mut self,
        dst: &Resource,
        dst_offset: u64,
        src: &Resource,
        src_offset: u64,
        size: u64,
    ) -> Result<()> {
        self.command(|list| {
            let events = list.copy_events((dst, 0), (src, 0))?;
            list.record("copy_buffer_region", events, |ops| {
                lower_bytes(ops, dst, src, vk::BufferCopy { src_offset, dst_offset, size })
            })
        })
    }

    /// Copies every subresource to a resource of the same shape and a compatible format.
    #[doc(alias = "CopyResource")]
    pub fn copy_resource(&mut self, dst: &Resource, src: &Resource) -> Result<()> {
        let call = "copy_resource";
        self.command(|list| {
            let shape = &src.storage().shape;
            check_call(!dst.is(src), call, "the source and the destination are the same resource")?;
            if let Err(error) = check_same_shape(&dst.storage().shape, shape) {
                list.check_open(call)?;
                return list.device.rules().mismatched_resources(error);
            }
            if shape.is_buffer() {
                return list.copy_buffer_region(dst, 0, src, 0, shape.desc.width);
            }
            let events = vec![list.event(src, None, SOURCE)?, list.event(dst, None, DEST)?];
            list.record(call, events, |ops| lower_images(src.storage(), dst.storage(), ops))
        })
    }

    /// Copies a box of `src`, or all of it, to `at` in `dst`. At least one end is a texture. Within one
    /// subresource the two boxes must not overlap.
    #[doc(alias = "CopyTextureRegion")]
    pub fn copy_texture_region(
        &mut self,
        dst: CopyLocation<'_>,
        at: Origin,
        src: CopyLocation<'_>,
        region: Option<Region>,
    ) -> Result<()> {
        let call = "copy_texture_region";
        self.command(|list| {
            let (target, index) = dst.parts();
            let (dst, src) = (dst.stored()?, src.stored()?);
            let events = list.copy_events(dst.parts(), src.parts())?;
            if target.storage().shape.is_spare(index) {
                return list.check_open(call);
            }
            list.record(call, events, |ops| lower_region(ops, dst, at, src, region))
        })
    }

    /// Copies whole tiles of a reserved resource to or from consecutive 64 KiB pieces of a buffer, in
    /// which each tile's rows are tight. Packed mips are refused: ordinary copies fill those.
    #[doc(alias = "CopyTiles")]
    pub fn copy_tiles(
        &mut self,
        resource: &Resource,
        region: &TileRegion,
        buffer: &Resource,
        offset: u64,
        direction: TileCopy,
    ) -> Result<()> {
        self.command(|list| list.record_tiles(resource, region, buffer, offset, direction))
    }

    fn record_tiles(
        &mut self,
        resource: &Resource,
        region: &TileRegion,
        buffer: &Resource,
        offset: u64,
        direction: TileCopy,
    ) -> Result<()> {
        let call = "copy_tiles";
        let reservation = resource.storage().reservation(call)?;
        buffer.check_buffer(call)?;
        let tiles = reservation.tiling.tiles_in(region)?;
        let (len, rules) = (tiles.len() as u64 * TILE_BYTES, self.device.rules());
        let len = clip_bytes("bytes of the buffer", offset, len, buffer.desc().width, rules)?;
        let access = if direction == TileCopy::FromBuffer { Access::Write } else { Access::Read };
        let (mut events, mut copies) = (Vec::new(), Vec::new());
        for (number, offset) in
            tiles.into_iter().zip((0..len.div_ceil(TILE_BYTES)).map(|index| offset + index * TILE_BYTES))
        {
            let Tile::Standard { subresource, position } = reservation.tiling.tile(number) else {
                return Err(Error::InvalidCall {
                    call,
                    rule: "the region includes packed mips; use copy_texture_region",
                });
            };
            let (tiled, linear) = ((resource, subresource), (buffer, 0));
            events.extend(if access == Access::Write {
                self.copy_events(tiled, linear)
            } else {
                self.copy_events(linear, tiled)
            }?);
            copies.push((subresource, position, offset));
        }
        self.record(call, events, |ops| {
            copies.into_iter().try_for_each(|(index, position, offset)| {
                if resource.storage().shape.is_buffer() {
                    let start = u64::from(position[0]) * TILE_BYTES;
                    let size = TILE_BYTES.min(resource.desc().width - start);
                    return match access {
                        Access::Write => lower_bytes(
                            ops,
                            resource,
                            buffer,
                            vk::BufferCopy { src_offset: offset, dst_offset: start, size },
                        ),
                        Access::Read => lower_bytes(
                            ops,
                            buffer,
                            resource,
                            vk::BufferCopy { src_offset: start, dst_offset: offset, size },
                        ),
                    };
                }
                let subresource = resource.texture_subresource(index)?;
                let blocks = subresource.whole().tile(position, reservation.tile_blocks);
                let strides = Strides::tight(reservation.tile_blocks, subresource.block_bytes);
                let rows = BufferRows { buffer: buffer.storage().clone(), offset, strides };
                resource.copy_with_rows(ops, subresource, blocks, access, rows)
            })
        })
    }
}

pub(super) fn lower_bytes(
    ops: &mut Vec<Op<'static>>,
    dst: &Resource,
    src: &Resource,
    region: vk::BufferCopy,
) -> Result<()> {
    let (call, vk::BufferCopy { src_offset, dst_offset, size }) = ("copy_buffer_region", region);
    dst.check_buffer(call).and(src.check_buffer(call))?;
    let size = clip_bytes("bytes of the source", src_offset, size, src.desc().width, dst.device.rules())?;
    let size = clip_bytes("bytes of the destination", dst_offset, size, dst.desc().width, dst.device.rules())?;
    if dst.is(src) && size > 0 {
        check_range(
            "the distance between the ranges of a copy within one buffer",
            src_offset.abs_diff(dst_offset),
            size,
            dst.desc().width,
        )?;
    }
    if size > 0 {
        let [from, to] = [src, dst].map(|end| Cow::Owned(end.storage().clone()));
        ops.push(lower_buffers(from, to, region.size(size)));
    }
    Ok(())
}

pub(super) fn lower_region(
    ops: &mut Vec<Op<'static>>,
    dst: CopyLocation<'_>,
    at: Origin,
    src: CopyLocation<'_>,
    region: Option<Region>,
) -> Result<()> {
    use CopyLocation::{Footprint, Subresource};
    let (texture, index, buffer, placed, access) = match (dst, src) {
        (Subresource(..), Subresource(..)) => {
            return lower_textures(ops, dst.parts(), at, src.parts(), region);
        }
        (Subresource(texture, index), Footprint(buffer, placed)) => (texture, index, buffer, placed, Access::Write),
        (Footprint(buffer, placed), Subresource(texture, index)) => (texture, index, buffer, placed, Access::Read),
        _ => {
            return Err(Error::InvalidCall {
                call: "copy_texture_region",
                rule: "both ends are footprints; use copy_buffer_region",
            });
        }
    };
    buffer.check_buffer("copy_texture_region")?;
    let subresource = texture.texture_subresource(index)?;
    let (rules, is_upload) = (texture.device.rules(), access == Access::Write);
    let (footprint, strides) = placed.resolve(&texture.storage().shape, subresource.plane, is_upload, rules)?;
    let source = if is_upload { &footprint } else { &subresource };
    region.map_or(Ok(()), |region| rules.check_whole_blocks(region, source.format, source.block))?;
    let blocks = match access {
        Access::Write => CopyPlan::new(&subresource, at, &footprint, region, rules)?.map(|plan| (plan.to, plan.from)),
        Access::Read => CopyPlan::new(&footprint, at, &subresource, region, rules)?.map(|plan| (plan.from, plan.to)),
    };
    let Some((in_texture, in_footprint)) = blocks else { return Ok(()) };
    let offset = placed.offset.saturating_add(strides.offset_of(in_footprint.origin));
    texture.storage().shape.require_single_sample()?;
    let rows = BufferRows { buffer: buffer.storage().clone(), offset, strides };
    texture.copy_with_rows(ops, subresource, in_texture, access, rows)
}

fn lower_textures(
    ops: &mut Vec<Op<'static>>,
    (dst, dst_index): (&Resource, u32),
    at: Origin,
    (src, src_index): (&Resource, u32),
    region: Option<Region>,
) -> Result<()> {
    let (to, from) = (dst.texture_subresource(dst_index)?, src.texture_subresource(src_index)?);
    let (target, source) = (dst.desc(), src.desc());
    check_equal("sample count", source.sample_count.into(), target.sample_count.into())?;
    let both_depth_stencil =
        [dst, src].iter().all(|end| end.desc().format.plane_count() > 1 && end.storage().shape.is_depth());
    if both_depth_stencil && !source.format.copies_with(target.format) {
        return Err(Error::IncompatibleFormats { from: source.format, to: target.format });
    }
    let rules = dst.device.rules();
    region.map_or(Ok(()), |region| rules.check_whole_blocks(region, from.format, from.block))?;
    let Some(plan) = CopyPlan::new(&to, at, &from, region, rules)? else { return Ok(()) };
    if plan.from != from.whole() || plan.to != to.whole() {
        rules.excuse(Fault::PartOfMultisampled, src.storage().shape.require_single_sample())?;
    }
    let is_within_one = dst.is(src) && dst_index == src_index;
    check_call(!is_within_one || plan.is_apart(), "copy_texture_region", "the boxes overlap in the same subresource")?;
    let (from, to) = (src.part(from, plan.from), dst.part(to, plan.to));
    ops.push(match is_within_one && source.sample_count > 1 {
        true => lower_within_samples(from, to, &|desc| dst.device.core().temporary_texture(desc)),
        false => lower_texels(End::Image(from), End::Image(to), plan.from.size),
    }?);
    Ok(())
}
