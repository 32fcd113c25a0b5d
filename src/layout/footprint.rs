//! How subresources are laid out in a buffer.

use super::{Fault, Format, Layout, Region, ResourceDesc, RuleBook, Shape, Strides, Subresource};
use crate::error::{Error, Result, check_aligned, check_fits, check_range};

const PITCH_ALIGNMENT: u64 = 256;
const PLANAR_PITCH_ALIGNMENT: u64 = 512;
pub(crate) const PLACEMENT_ALIGNMENT: u64 = 512;
/// An atlas may be larger than any texture. These limits keep its size within 63 bits.
const MAX_SIZE: [u64; 3] = [1 << 20, 1 << 20, 2_048];

/// The format, size and row pitch of texture data in a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_SUBRESOURCE_FOOTPRINT")]
pub struct Footprint {
    /// The format of the data. A plane has a format of its own.
    pub format: Format,
    /// The width in texels, rounded up to whole blocks.
    pub width: u32,
    /// The height in texels, rounded up to whole blocks.
    pub height: u32,
    /// The number of slices.
    pub depth: u32,
    /// Bytes from one row of blocks to the next: a multiple of 256, unless the rules are Windows'.
    pub row_pitch: u32,
}

/// A footprint at an offset in a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_PLACED_SUBRESOURCE_FOOTPRINT")]
pub struct PlacedFootprint {
    /// The first byte of the data: a multiple of 512, unless the rules are Windows'.
    pub offset: u64,
    /// The layout of the data.
    pub footprint: Footprint,
}

/// Where one subresource goes in a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CopyableFootprint {
    /// The offset and layout, as a copy takes them.
    pub placed: PlacedFootprint,
    /// Rows of blocks in one slice.
    pub rows: u32,
    /// Bytes in one row, without padding.
    pub row_bytes: u64,
}

/// Where a run of subresources goes in a buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Footprints {
    /// One entry for each subresource asked for.
    pub subresources: Vec<CopyableFootprint>,
    /// The bytes that they need, without the base offset or the last row's padding.
    #[doc(alias = "GetRequiredIntermediateSize")]
    pub total: u64,
}

/// Lays out `count` subresources from `first` on, starting at `base_offset` in a buffer.
///
/// Rows align to 256 bytes, or to 512 in planar and depth-stencil formats. Subresources align to 512.
/// As in Direct3D, the base offset is only added, and may wrap.
#[doc(alias = "GetCopyableFootprints")]
pub fn get_copyable_footprints(desc: &ResourceDesc, first: u32, count: u32, base_offset: u64) -> Result<Footprints> {
    footprints_of(&Shape::new(desc)?, first, count, base_offset)
}

pub(crate) fn footprints_of(shape: &Shape, first: u32, count: u32, base_offset: u64) -> Result<Footprints> {
    let shape = shape.as_declared();
    let desc = shape.desc;
    check_fits("subresources", first.into(), count.into(), shape.subresource_count().into())?;
    let pitch_alignment = if shape.layout.plane_count() > 1 { PLANAR_PITCH_ALIGNMENT } else { PITCH_ALIGNMENT };
    if shape.is_buffer() {
        check_range("the size of a buffer with a footprint", desc.width, 1, (1 << 32) - PITCH_ALIGNMENT)?;
    }
    let mut footprints = Footprints { subresources: Vec::with_capacity(count as usize), total: 0 };
    for index in first..first + count {
        let subresource = shape.subresource(index)?;
        let blocks = subresource.whole().size;
        let row_bytes = subresource.tight_strides().row;
        // Direct3D sizes NV11's chroma rows as if they were as long as its luma rows.
        let slack = if desc.format == Format::NV11 && subresource.plane == 1 { row_bytes } else { 0 };
        let row_pitch = (row_bytes + slack).next_multiple_of(pitch_alignment) as u32;
        let [width, height, depth] = subresource.padded_size();
        let offset = footprints.total.next_multiple_of(PLACEMENT_ALIGNMENT);
        footprints.total = offset + pitched(&subresource, row_pitch).span(blocks) + slack;
        let footprint = Footprint { format: subresource.format, width, height, depth, row_pitch };
        let placed = PlacedFootprint { offset: base_offset.wrapping_add(offset), footprint };
        footprints.subresources.push(CopyableFootprint { placed, rows: blocks[1], row_bytes });
    }
    Ok(footprints)
}

fn pitched(subresource: &Subresource, row_pitch: u32) -> Strides {
    let row = u64::from(row_pitch);
    Strides { block: subresource.block_bytes.into(), row, slice: row * u64::from(subresource.whole().size[1]) }
}

impl PlacedFootprint {
    /// Checks the footprint for a copy with `plane` of a texture, and describes it as a subresource.
    pub(crate) fn resolve(
        &self,
        texture: &Shape,
        plane: u32,
        is_source: bool,
        rules: &RuleBook,
    ) -> Result<(Subresource, Strides)> {
        let Footprint { mut format, width, height, depth, row_pitch } = self.footprint;
        check_range("the footprint's width", width.into(), 1, MAX_SIZE[0])?;
        check_range("the footprint's height", height.into(), 1, MAX_SIZE[1])?;
        check_range("the footprint's depth", depth.into(), 1, MAX_SIZE[2])?;
        if format.plane_count() > 1 {
            // Programs often name the texture's format where Direct3D would name the plane's.
            if format.family() != texture.desc.format.family() {
                return Err(Error::IncompatibleFormats { from: format, to: texture.desc.format });
            }
            format = texture.layout.plane(plane).0.unwrap_or(format);
        }
        let layout: Layout = format.layout()?;
        let subresource = Subresource {
            index: 0,
            mip: 0,
            layer: 0,
            plane: 0,
            format,
            size: [width, height, depth],
            block: layout.block(),
            block_bytes: layout.plane(0).1,
        };
        let placement = ("the footprint's offset", self.offset, PLACEMENT_ALIGNMENT);
        for (what, value, alignment) in [placement, ("the footprint's row pitch", row_pitch.into(), PITCH_ALIGNMENT)] {
            if let Err(error) = check_aligned(what, value, alignment) {
                rules.check_unrestricted_pitch(what, value, subresource.block_bytes)?;
                rules.tolerate(Fault::UnalignedFootprint, error)?;
            }
        }
        rules.check_whole_blocks(Region::rect(0..width, 0..height), format, subresource.block)?;
        let needed = subresource.tight_strides().row;
        if u64::from(row_pitch) < needed {
            let error = Error::PitchTooSmall { what: "footprint's row", pitch: row_pitch.into(), needed };
            if !is_source {
                return Err(error);
            }
            rules.tolerate(Fault::OverlappingSource, error)?;
        }
        Ok((subresource, pitched(&subresource, row_pitch)))
    }
}
