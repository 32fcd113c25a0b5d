//! The context's GPU copies, among images, buffers and STAGING textures.

use super::checks::Checks;
use super::resource::Inner;
use super::{ApiVersion, BindFlags, Context, CopyFlags, Resource};
use crate::error::{Result, check_call};
use crate::layout::{
    Blocks, CopyPlan, Fault, Format, Origin, Region, Subresource, buffer_range, check_same_shape, clip_bytes,
};
use crate::record::{
    BufferRows, End, ImagePart, Op, Resolve, lower_buffers, lower_images, lower_texels, lower_within_samples,
};
use crate::resource::{Access, Storage};
use ash::vk;
use std::borrow::Cow;
use std::sync::Arc;

/// A copy as the caller asked for it.
#[derive(Clone, Copy)]
pub(super) enum CopyCall {
    Resource,
    Region { dst_subresource: u32, at: Origin, src_subresource: u32, region: Option<Region>, flags: CopyFlags },
    Resolve { dst_subresource: u32, src_subresource: u32, format: Format },
}

/// One end of a copy.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub resource: &'a Inner,
    pub storage: &'a Arc<Storage>,
    /// Where a buffer starts in the storage.
    pub offset: u64,
    pub index: u32,
}

impl Side<'_> {
    fn end(&self, subresource: Subresource, blocks: Blocks) -> End {
        let Some(base) = self.resource.plane_offset(subresource.index) else {
            return End::Image(ImagePart { storage: self.storage.clone(), subresource, blocks });
        };
        let strides = subresource.tight_strides();
        End::Linear(BufferRows {
            buffer: self.storage.clone(),
            offset: base + strides.offset_of(blocks.origin),
            strides,
        })
    }

    fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.resource, other.resource) && self.index == other.index
    }
}

impl CopyCall {
    /// Checks all but the boxes, and gives the first subresource of the destination and of the source.
    #[inline(always)]
    pub fn check(&self, checks: &Checks, dst: &Inner, src: &Inner) -> Result<[u32; 2]> {
        let is_same = std::ptr::eq(dst, src);
        if let Self::Resolve { dst_subresource, src_subresource, .. } = *self {
            checks.target("resolve_subresource", dst, dst_subresource)?;
            checks.target("resolve_subresource", src, src_subresource)?;
            return Ok([dst_subresource, src_subresource]);
        }
        let Self::Region { dst_subresource, src_subresource, flags, .. } = *self else {
            check_call(!is_same, "copy_resource", "the source and the destination are the same resource")?;
            check_same_shape(&dst.shape, &src.shape)?;
            return checks.copy((dst, 0), (src, 0)).map(|()| [0, 0]);
        };
        checks.copy_flags("copy_subresource_region1", flags)?;
        checks.copy((dst, dst_subresource), (src, src_subresource))?;
        let allowed = !is_same || dst_subresource != src_subresource || checks.version >= ApiVersion::V11_1;
        check_call(allowed, "copy_subresource_region", "a copy within one subresource needs Direct3D 11.1")?;
        Ok([dst_subresource, src_subresource])
    }

    /// The subresource of an end that the copy reaches, given its first, or `None` for all.
    pub fn only(&self, first: u32) -> Option<u32> {
        (!matches!(self, Self::Resource)).then_some(first)
    }

    /// Checks the boxes, and gives all of the copy's operations to `record`.
    #[inline(always)]
    pub fn lower(&self, to: Side<'_>, from: Side<'_>, record: impl FnOnce(&[Op<'_>]) -> Result<()>) -> Result<()> {
        let (at, region) = match *self {
            Self::Region { at, region, .. } => (at, region),
            Self::Resource | Self::Resolve { .. } => (Origin::ZERO, None),
        };
        if region.is_some_and(|region| region.is_empty()) {
            return record(&[]);
        }
        if from.resource.shape.is_buffer() {
            let Some(bytes) = checked_bytes(to, at, from, region)? else { return record(&[]) };
            return record(&[lower_buffers(Cow::Borrowed(from.storage), Cow::Borrowed(to.storage), bytes)]);
        }
        let mut ops = Vec::new();
        match *self {
            Self::Resolve { format, .. } => {
                let resolve =
                    Resolve { to: (to.storage, to.index), at, from: (from.storage, from.index), region, format };
                let device = &to.resource.device;
                resolve.lower(&mut ops, device.rules(), &|desc| device.core().temporary_texture(desc))?;
            }
            Self::Region { .. } => lower_planes(&mut ops, to, at, from, region)?,
            Self::Resource if to.storage.image.is_some() && from.storage.image.is_some() => {
                lower_images(from.storage, to.storage, &mut ops)?;
            }
            Self::Resource => {
                for index in 0..from.resource.shape.subresources_per_plane() {
                    lower_planes(&mut ops, Side { index, ..to }, at, Side { index, ..from }, region)?;
                }
            }
        }
        record(&ops)
    }
}

impl Context {
    /// Copies every subresource to another resource of the same shape and a compatible format.
    #[doc(alias = "CopyResource")]
    pub fn copy_resource(&mut self, dst: &Resource, src: &Resource) -> Result<()> {
        self.copy(&dst.0, &src.0, &CopyCall::Resource)
    }

    /// Copies a box of a subresource, or all of it, to `at`. For buffers both count bytes. Within
    /// one subresource this needs Direct3D 11.1, and the boxes may then overlap.
    #[doc(alias = "CopySubresourceRegion")]
    pub fn copy_subresource_region(
        &mut self,
        dst: &Resource,
        dst_subresource: u32,
        at: Origin,
        src: &Resource,
        src_subresource: u32,
        region: Option<Region>,
    ) -> Result<()> {
        self.copy_subresource_region1((dst, dst_subresource), at, (src, src_subresource), region, CopyFlags::empty())
    }

    /// [`Self::copy_subresource_region`] with the flags of Direct3D 11.1, which are checked and change no result.
    #[doc(alias = "CopySubresourceRegion1")]
    pub fn copy_subresource_region1(
        &mut self,
        (dst, dst_subresource): (&Resource, u32),
        at: Origin,
        (src, src_subresource): (&Resource, u32),
        region: Option<Region>,
        flags: CopyFlags,
    ) -> Result<()> {
        self.copy(&dst.0, &src.0, &CopyCall::Region { dst_subresource, at, src_subresource, region, flags })
    }

    /// Averages the samples of a colour texture, read as `format`. That may be `UNKNOWN` if one end is typed.
    #[doc(alias = "ResolveSubresource")]
    pub fn resolve_subresource(
        &mut self,
        dst: &Resource,
        dst_subresource: u32,
        src: &Resource,
        src_subresource: u32,
        format: Format,
    ) -> Result<()> {
        self.copy(&dst.0, &src.0, &CopyCall::Resolve { dst_subresource, src_subresource, format })
    }

    pub(super) fn copy(&mut self, dst: &Inner, src: &Inner, copy: &CopyCall) -> Result<()> {
        let [dst_index, src_index] = copy.check(&self.checks, dst, src)?;
        dst.check_unmapped(copy.only(dst_index))?;
        src.check_unmapped(copy.only(src_index))?;
        let target = self.locate(dst, Access::Write);
        let source = self.locate(src, Access::Read);
        let to = Side { resource: dst, storage: &target.storage, offset: target.offset, index: dst_index };
        let from = Side { resource: src, storage: &source.storage, offset: source.offset, index: src_index };
        copy.lower(
            to,
            from,
            #[inline(always)]
            |ops| self.record(ops, target.must_follow || source.must_follow),
        )
    }
}

/// Gives `None` if no byte moves.
#[inline(always)]
fn checked_bytes(to: Side<'_>, at: Origin, from: Side<'_>, region: Option<Region>) -> Result<Option<vk::BufferCopy>> {
    let (rules, width) = (to.resource.device.rules(), from.resource.shape.desc.width);
    let range = match (buffer_range(width, region.as_ref()), region) {
        (Err(error), Some(region)) => {
            rules.tolerate(Fault::CopyOutOfBounds, error)?;
            let reaches_the_bytes = region.top == 0 && region.front == 0;
            region.left.into()..if reaches_the_bytes { width.min(region.right.into()) } else { 0 }
        }
        (range, _) => range?,
    };
    let is_in_line = at.y == 0 && at.z == 0;
    rules
        .excuse(Fault::CopyOutOfBounds, check_call(is_in_line, "a copy", "a position in a buffer has y and z of 0"))?;
    let (len, room) = (range.end.saturating_sub(range.start), to.resource.shape.desc.width);
    let size = clip_bytes("bytes of the destination", at.x.into(), len, room, rules)?;
    let (src_offset, dst_offset) = (from.offset + range.start, to.offset + u64::from(at.x));
    Ok((size > 0 && is_in_line).then_some(vk::BufferCopy { src_offset, dst_offset, size }))
}

/// That less than a whole subresource may be copied.
fn check_part(dst: &Inner, src: &Inner) -> Result<()> {
    let rules = dst.device.rules();
    if src.shape.desc.sample_count > 1 {
        return rules.excuse(Fault::PartOfMultisampled, src.shape.require_single_sample());
    }
    let is_bound_as_depth = (dst.desc.bind | src.desc.bind).contains(BindFlags::DEPTH_STENCIL);
    rules.refuse_if_exact(is_bound_as_depth, "copy_subresource_region", "Windows copies depth-stencil only whole")
}

fn lower_planes(ops: &mut Vec<Op<'_>>, to: Side<'_>, at: Origin, from: Side<'_>, region: Option<Region>) -> Result<()> {
    let (target, source) = (&to.resource.shape, &from.resource.shape);
    for (to_plane, from_plane) in target.planes_of(to.index)?.into_iter().zip(source.planes_of(from.index)?) {
        let corner = target.plane_region(&to_plane, Region::volume(at.x..at.x, at.y..at.y, at.z..at.z))?;
        let region = region.map(|region| source.plane_region(&from_plane, region)).transpose()?;
        let at = Origin { x: corner.left, y: corner.top, z: at.z };
        let Some(plan) = CopyPlan::new(&to_plane, at, &from_plane, region, to.resource.device.rules())? else {
            continue;
        };
        // Only a buffer can take overlapping boxes apart, and none holds samples.
        if to.is(&from) && !plan.is_apart() {
            source.require_single_sample()?;
        }
        if plan.from != from_plane.whole() || plan.to != to_plane.whole() {
            check_part(to.resource, from.resource)?;
        }
        let is_within_samples = to.is(&from) && source.desc.sample_count > 1;
        let temporary = |desc: &_| to.resource.device.core().temporary_texture(desc);
        ops.push(match (from.end(from_plane, plan.from), to.end(to_plane, plan.to)) {
            (End::Image(from), End::Image(to)) if is_within_samples => lower_within_samples(from, to, &temporary)?,
            (from, to) => lower_texels(from, to, plan.from.size)?,
        });
    }
    Ok(())
}
