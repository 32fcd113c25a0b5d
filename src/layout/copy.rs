//! Validates GPU copies.

use super::{Blocks, Fault, Origin, Region, RuleBook, Shape, Strides, Subresource};
use crate::error::{Error, Result, check_equal, check_fits};

/// The blocks that a copy reads, and the equally many that it writes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CopyPlan {
    pub from: Blocks,
    pub to: Blocks,
}

impl CopyPlan {
    /// Gives `None` for an empty box, and for one that the rules clip to nothing.
    pub fn new(
        to: &Subresource,
        at: Origin,
        from: &Subresource,
        region: Option<Region>,
        rules: &RuleBook,
    ) -> Result<Option<Self>> {
        if !from.format.copies_with(to.format) {
            return Err(Error::IncompatibleFormats { from: from.format, to: to.format });
        }
        let source = match region {
            Some(region) => clipped_blocks(from, region, rules)?,
            None => Some(from.whole()),
        };
        let Some(source) = source else { return Ok(None) };
        let along = |start: u32, blocks: u32, side: u32| start..start.saturating_add(blocks * side);
        let target = Region::volume(
            along(at.x, source.size[0], to.block[0]),
            along(at.y, source.size[1], to.block[1]),
            along(at.z, source.size[2], 1),
        );
        if target.is_empty() {
            // Only saturation can have emptied it.
            let beyond = Error::RegionOutOfBounds { region: target, size: to.size.map(u64::from) };
            rules.tolerate(Fault::CopyOutOfBounds, beyond)?;
        }
        let target = clipped_blocks(to, target, rules)?;
        Ok(target.map(|to| Self { from: Blocks { size: to.size, ..source }, to }))
    }

    /// Whether the two boxes would share no block in one subresource.
    pub fn is_apart(&self) -> bool {
        (0..3).any(|axis| self.from.origin[axis].abs_diff(self.to.origin[axis]) >= self.from.size[axis])
    }
}

fn clipped_blocks(subresource: &Subresource, region: Region, rules: &RuleBook) -> Result<Option<Blocks>> {
    match subresource.blocks_in(Some(region)) {
        Err(error @ Error::RegionOutOfBounds { .. }) => rules.tolerate(Fault::CopyOutOfBounds, error)?,
        outcome => return outcome,
    }
    let [width, height, depth] = subresource.padded_size();
    let (right, bottom, back) = (region.right.min(width), region.bottom.min(height), region.back.min(depth));
    subresource.blocks_in(Some(Region { right, bottom, back, ..region }))
}

/// How many of `len` bytes at `offset` a copy moves, in a buffer of `size`.
pub(crate) fn clip_bytes(what: &'static str, offset: u64, len: u64, size: u64, rules: &RuleBook) -> Result<u64> {
    rules.excuse(Fault::CopyOutOfBounds, check_fits(what, offset, len, size))?;
    Ok(len.min(size.saturating_sub(offset)))
}

/// The parts of a box at `offset` that a copy moves, in a buffer of `size`: whole slices, then rows, then blocks.
pub(crate) fn clip_rows(
    (offset, strides): (u64, &Strides),
    blocks: [u32; 3],
    size: u64,
    rules: &RuleBook,
) -> Result<impl Iterator<Item = Blocks> + use<>> {
    let room = clip_bytes("bytes of the buffer", offset, strides.span(blocks), size, rules)?;
    let (mut parts, mut rest) = ([None; 3], Blocks::at_zero(blocks));
    for axis in (0..3).rev() {
        let first =
            |count| Blocks { size: std::array::from_fn(|at| if at == axis { count } else { rest.size[at] }), ..rest };
        let fits = |part: &Blocks| strides.offset_of(part.origin) + strides.span(part.size) <= room;
        let part = (1..=rest.size[axis]).rev().map(first).find(fits);
        parts[axis] = part;
        if part == Some(rest) {
            break;
        }
        (rest.origin[axis], rest.size[axis]) = (part.map_or(0, |part| part.size[axis]), 1);
    }
    Ok(parts.into_iter().flatten())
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
