//! The context's GPU copies, among images, buffers and STAGING textures.

use super::resource::Inner;
use super::{ApiVersion, Context, Resource, Usage};
use crate::error::{check_call, check_equal, check_fits};
use crate::layout::{Blocks, CopyPlan, Strides, Subresource, buffer_range, check_same_shape};
use crate::resource::Storage;
use crate::transfer::{Engine, ImagePart, Linear, Lowering, Op};
use crate::{Access, Error, Origin, Region, Result};
use ash::vk;
use std::sync::Arc;

/// One end of a copy.
struct End<'a> {
    resource: &'a Inner,
    storage: Arc<Storage>,
    index: u32,
}

enum Place<'a> {
    Image(ImagePart),
    Linear(Linear<'a>),
}

impl End<'_> {
    fn place(&self, subresource: Subresource, blocks: Blocks) -> Place<'_> {
        let Some(base) = self.resource.plane_offset(subresource.index) else {
            return Place::Image(ImagePart { storage: self.storage.clone(), subresource, blocks });
        };
        let strides = subresource.tight_strides();
        Place::Linear(Linear { buffer: &self.storage, offset: base + strides.offset_of(blocks.origin), strides })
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
        let ends = (0..src.0.shape.subresources_per_plane()).map(|index| self.ends((&dst.0, index), (&src.0, index)));
        let ends = ends.collect::<Result<Vec<_>>>()?;
        self.record(|lowering, device| {
            ends.iter().try_for_each(|(to, from)| lower(lowering, device.engine(), to, Origin::ZERO, from, None))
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
        let (to, from) = self.ends((&dst.0, dst_subresource), (&src.0, src_subresource))?;
        let allowed = !to.is(&from) || self.version() >= ApiVersion::V11_1;
        check_call(allowed, "copy_subresource_region", "a copy within one subresource needs Direct3D 11.1")?;
        self.record(|lowering, device| lower(lowering, device.engine(), &to, at, &from, region))
    }

    fn ends<'a>(&self, dst: (&'a Inner, u32), src: (&'a Inner, u32)) -> Result<(End<'a>, End<'a>)> {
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
        let end = |(resource, index): (&'a Inner, u32)| {
            self.check_depth_stencil(resource)?;
            Ok::<_, Error>(End { resource, storage: self.storage_of(resource, Some(index))?, index })
        };
        Ok((end(dst)?, end(src)?))
    }
}

fn lower(
    lowering: &mut Lowering,
    engine: &Engine,
    to: &End<'_>,
    at: Origin,
    from: &End<'_>,
    region: Option<Region>,
) -> Result<()> {
    let (target, source) = (&to.resource.shape, &from.resource.shape);
    if region.is_some_and(|region| region.is_empty()) {
        return Ok(());
    }
    if source.is_buffer() {
        let range = buffer_range(source.desc.width, region.as_ref())?;
        let size = range.end - range.start;
        check_call(at.y == 0 && at.z == 0, "a copy", "a position in a buffer has y and z of 0")?;
        check_fits("bytes of the destination", at.x.into(), size, target.desc.width)?;
        let mut copy = |to: &Arc<Storage>, dst_offset, from: &Arc<Storage>, src_offset| {
            let regions = vec![vk::BufferCopy { src_offset, dst_offset, size }];
            lowering.ops.push(Op::Buffers { from: from.clone(), to: to.clone(), regions });
        };
        if to.is(from) {
            let between = engine.scratch_buffer(size)?;
            copy(&between, 0, &from.storage, range.start);
            copy(&to.storage, at.x.into(), &between, 0);
        } else {
            copy(&to.storage, at.x.into(), &from.storage, range.start);
        }
        return Ok(());
    }
    for (to_plane, from_plane) in target.planes_of(to.index)?.into_iter().zip(source.planes_of(from.index)?) {
        let corner = target.plane_region(&to_plane, Region::volume(at.x..at.x, at.y..at.y, at.z..at.z))?;
        let region = region.map(|region| source.plane_region(&from_plane, region)).transpose()?;
        let Some(plan) =
            CopyPlan::new(&to_plane, Origin { x: corner.left, y: corner.top, z: at.z }, &from_plane, region)?
        else {
            continue;
        };
        if plan.from != from_plane.whole() || plan.to != to_plane.whole() || to.is(from) {
            source.require_single_sample()?;
        }
        let tight = (plan.from.size, Strides::tight(plan.from.size, from_plane.block_bytes));
        lower_places(
            lowering,
            engine,
            to.place(to_plane, plan.to),
            from.place(from_plane, plan.from),
            tight,
            to.is(from),
        )?;
    }
    Ok(())
}

fn lower_places(
    lowering: &mut Lowering,
    engine: &Engine,
    to: Place<'_>,
    from: Place<'_>,
    tight: ([u32; 3], Strides),
    may_overlap: bool,
) -> Result<()> {
    let (size, strides) = tight;
    if may_overlap {
        let buffer = engine.scratch_buffer(strides.span(size))?;
        let between = || Place::Linear(Linear { buffer: &buffer, offset: 0, strides });
        lower_places(lowering, engine, between(), from, tight, false)?;
        return lower_places(lowering, engine, to, between(), tight, false);
    }
    match (to, from) {
        (Place::Image(to), Place::Image(from)) => lowering.images(engine, from, to),
        (Place::Image(to), Place::Linear(from)) => lowering.buffer_image(engine, to, Access::Write, &from),
        (Place::Linear(to), Place::Image(from)) => lowering.buffer_image(engine, from, Access::Read, &to),
        (Place::Linear(to), Place::Linear(from)) => {
            let regions = from.strides.contiguous_runs(&to.strides, size).map(|run| vk::BufferCopy {
                src_offset: from.offset + from.strides.offset_of(run.origin),
                dst_offset: to.offset + to.strides.offset_of(run.origin),
                size: run.count() * strides.block,
            });
            lowering.ops.push(Op::Buffers {
                from: from.buffer.clone(),
                to: to.buffer.clone(),
                regions: regions.collect(),
            });
            Ok(())
        }
    }
}
