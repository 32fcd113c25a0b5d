//! Validates GPU copies.

use super::{Blocks, Origin, Region, Shape, Subresource};
use crate::error::{Error, Result, check_equal};

/// The blocks that a copy reads, and the equally many that it writes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CopyPlan {
    pub from: Blocks,
    pub to: Blocks,
}

impl CopyPlan {
    /// Gives `None` for an empty box.
    pub fn new(to: &Subresource, at: Origin, from: &Subresource, region: Option<Region>) -> Result<Option<Self>> {
        if !from.format.copies_with(to.format) {
            return Err(Error::IncompatibleFormats { from: from.format, to: to.format });
        }
        let Some(source) = from.blocks_in(region)? else { return Ok(None) };
        let along = |start: u32, blocks: u32, side: u32| start..start.saturating_add(blocks * side);
        let target = Region::volume(
            along(at.x, source.size[0], to.block[0]),
            along(at.y, source.size[1], to.block[1]),
            along(at.z, source.size[2], 1),
        );
        // Only saturation can have emptied the target.
        let beyond = Error::RegionOutOfBounds { region: target, size: to.size.map(u64::from) };
        Ok(Some(Self { from: source, to: to.blocks_in(Some(target))?.ok_or(beyond)? }))
    }
}

/// Checks that every subresource of `from` can be copied whole onto its twin in `to`.
pub(crate) fn check_same_shape(to: &Shape, from: &Shape) -> Result<()> {
    check_equal("resource dimension", from.desc.dimension as u64, to.desc.dimension as u64)?;
    if !from.desc.format.copies_with(to.desc.format) {
        return Err(Error::IncompatibleFormats { from: from.desc.format, to: to.desc.format });
    }
    if from.layout.block() == to.layout.block() {
        check_equal("width", from.desc.width, to.desc.width)?;
        check_equal("height", from.desc.height.into(), to.desc.height.into())?;
    }
    check_equal("depth or array size", from.desc.depth_or_array_size.into(), to.desc.depth_or_array_size.into())?;
    check_equal("mip count", from.mips().into(), to.mips().into())?;
    check_equal("sample count", from.desc.sample_count.into(), to.desc.sample_count.into())?;
    from.subresources().zip(to.subresources()).take(from.mips() as usize).try_for_each(|(from, to)| {
        let (from, to) = (from.whole().size, to.whole().size);
        check_equal("width of a mip in blocks", from[0].into(), to[0].into())?;
        check_equal("height of a mip in blocks", from[1].into(), to[1].into())
    })
}
