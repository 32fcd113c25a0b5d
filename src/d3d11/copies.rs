//! The context's GPU copies, among images, buffers and STAGING textures.

use super::resource::Inner;
use super::{ApiVersion, Context, Resource, Usage};
use crate::error::{Error, Result, check_call, check_equal, check_fits};
use crate::layout::{Blocks, CopyPlan, Origin, Region, Subresource, buffer_range, check_same_shape};
use crate::record::{End, ImagePart, Linear, Op, lower_images, lower_texels};
use crate::resource::Storage;
use ash::vk;
use std::sync::Arc;

/// One end of a copy.
#[derive(Clone)]
struct Side<'a> {
    resource: &'a Inner,
    storage: Arc<Storage>,
    index: u32,
}

impl Side<'_> {
    fn end(&self, subresource: Subresource, blocks: Blocks) -> End {
        let Some(base) = self.resource.plane_offset(subresource.index) else {
            return End::Image(ImagePart { storage: self.storage.clone(), subresource, blocks });
        };
        let strides = subresource.tight_strides();
        End::Linear(Linear { buffer: self.storage.clone(), offset: base + strides.offset_of(blocks.origin), strides })
    }

    fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.storage, &other.storage) && self.index == other.index
    }
}

impl Context {
    /// Copies every subresource to another resource of the same shape and a compatible format.
    #[doc(alias = "CopyResource")]
    pub fn copy_resource(&mut self, dst: &Resource, src: &Resource) -> Result<()> {
        check_call(
            !Arc::ptr_eq(&dst.0, &src.0),
            "copy_resource",
            "the source and the destination are the same resource",
        )?;
        check_same_shape(&dst.0.shape, &src.0.shape)?;
        let (to, from) = self.sides((&dst.0, 0), (&src.0, 0))?;
        dst.0.check_unmapped(None)?;
        src.0.check_unmapped(None)?;
        self.record(|ops| {
            if to.storage.image.is_some() && from.storage.image.is_some() {
                return lower_images(&from.storage, &to.storage, ops);
            }
            (0..src.0.shape.subresources_per_plane()).try_for_each(|index| {
                lower(ops, &Side { index, ..to.clone() }, Origin::ZERO, &Side { index, ..from.clone() }, None)
            })
        })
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
        let (to, from) = self.sides((&dst.0, dst_subresource), (&src.0, src_subresource))?;
        let allowed = !to.is(&from) || self.version() >= ApiVersion::V11_1;
        check_call(allowed, "copy_subresource_region", "a copy within one subresource needs Direct3D 11.1")?;
        self.record(|ops| lower(ops, &to, at, &from, region))
    }

    fn sides<'a>(&self, dst: (&'a Inner, u32), src: (&'a Inner, u32)) -> Result<(Side<'a>, Side<'a>)> {
        if dst.0.desc.usage == Usage::Immutable {
            return Err(Error::ImmutableDestination);
        }
        let (to, from) = (dst.0.shape.desc, src.0.shape.desc);
        let oldest = self.version() == ApiVersion::V10_0;
        check_equal("resource dimension", from.dimension as u64, to.dimension as u64)?;
        check_equal("sample count", from.sample_count.into(), to.sample_count.into())?;
        if !from.format.copies_with(to.format) {
            return Err(Error::IncompatibleFormats { from: from.format, to: to.format });
        }
        let plain = from.format.family() == to.format.family() && from.sample_count == 1;
        check_call(plain || !oldest, "a copy", "multisampled textures and reinterpreted blocks need Direct3D 10.1")?;
        let side = |(resource, index): (&'a Inner, u32)| {
            self.check_depth_stencil(resource)?;
            Ok::<_, Error>(Side { resource, storage: self.storage_of(resource, Some(index))?, index })
        };
        Ok((side(dst)?, side(src)?))
    }
}

fn lower(ops: &mut Vec<Op>, to: &Side<'_>, at: Origin, from: &Side<'_>, region: Option<Region>) -> Result<()> {
    let (target, source) = (&to.resource.shape, &from.resource.shape);
    if region.is_some_and(|region| region.is_empty()) {
        return Ok(());
    }
    if source.is_buffer() {
        let range = buffer_range(source.desc.width, region.as_ref())?;
        let size = range.end - range.start;
        check_call(at.y == 0 && at.z == 0, "a copy", "a position in a buffer has y and z of 0")?;
        check_fits("bytes of the destination", at.x.into(), size, target.desc.width)?;
        let region = vk::BufferCopy { src_offset: range.start, dst_offset: at.x.into(), size };
        ops.push(Op::Bytes { from: from.storage.clone(), to: to.storage.clone(), region });
        return Ok(());
    }
    for (to_plane, from_plane) in target.planes_of(to.index)?.into_iter().zip(source.planes_of(from.index)?) {
        let corner = target.plane_region(&to_plane, Region::volume(at.x..at.x, at.y..at.y, at.z..at.z))?;
        let region = region.map(|region| source.plane_region(&from_plane, region)).transpose()?;
        let Some(plan) = CopyPlan::new(
            &to_plane,
            Origin { x: corner.left, y: corner.top, z: at.z },
            &from_plane,
            region,
            to.resource.device.rules(),
        )?
        else {
            continue;
        };
        if plan.from != from_plane.whole() || plan.to != to_plane.whole() || to.is(from) {
            source.require_single_sample()?;
        }
        ops.push(lower_texels(from.end(from_plane, plan.from), to.end(to_plane, plan.to), plan.from.size)?);
    }
    Ok(())
}
