//! Direct3D 11 packs a subresource's planes together. This takes them apart for each transfer.

use super::resource::Inner;
use crate::layout::{Blocks, Layout, Plan, Shape, Strides, Subresource, buffer_range};
use crate::resource::Storage;
use crate::transfer::{Data, Order};
use crate::{Error, Pitch, Region, Result};
use std::sync::Arc;

impl Shape {
    /// The planes of a Direct3D 11 subresource.
    pub(super) fn planes_of(&self, index: u32) -> Result<Vec<Subresource>> {
        (0..self.layout.plane_count())
            .map(|plane| self.subresource(index + plane * self.subresources_per_plane()))
            .collect()
    }

    /// Turns a box of plane 0 into one of `plane`.
    pub(super) fn plane_region(&self, plane: &Subresource, region: Region) -> Result<Region> {
        let Some(block @ [across, down]) = self.layout.chroma_subsampling().filter(|_| plane.plane > 0) else {
            return Ok(region);
        };
        let Region { left, top, right, bottom, .. } = region;
        if !((left | right).is_multiple_of(across) && (top | bottom).is_multiple_of(down)) {
            return Err(Error::RegionOffGrid { region, format: self.desc.format, block });
        }
        Ok(Region { left: left / across, top: top / down, right: right / across, bottom: bottom / down, ..region })
    }

    /// The row pitch, depth pitch and size of a subresource's tight, packed data.
    pub(super) fn packed_layout(&self, index: u32) -> Result<[u64; 3]> {
        if self.is_buffer() {
            return Ok([self.desc.width; 3]);
        }
        let planes = self.planes_of(index)?;
        let size = planes[0].whole().size;
        let (row, slice) = match self.layout {
            Layout::DepthStencil(bytes) => (Strides::tight(size, bytes).row, Strides::tight(size, bytes).slice),
            _ => (planes[0].tight_strides().row, planes.iter().map(|plane| plane.tight_strides().slice).sum()),
        };
        Ok([row, slice, slice * u64::from(size[2])])
    }

    /// The plan of plane 0, with the block size of the packed data.
    #[inline]
    fn packed_plan(&self, mut first: Subresource, region: Option<Region>, pitch: Pitch) -> Result<Option<Plan>> {
        if let Layout::DepthStencil(bytes) = self.layout {
            first.block_bytes = bytes;
        }
        Plan::new(&first, region, pitch)
    }

    /// Each plane's plan with its start in the data, and the span of all. Chroma rows follow luma rows.
    fn video_plans(&self, luma: &Plan, pitch: Pitch) -> Result<(Vec<(Plan, usize)>, u64)> {
        let row_bytes = |plan: &Plan| Strides::tight(plan.blocks.size, plan.subresource.block_bytes).row;
        // Even one row of luma needs the pitch, to find the chroma.
        let luma_pitch = pitch.strides([luma.blocks.size[0], 2, 1], luma.subresource.block_bytes)?.row;
        let (mut plans, mut next, mut span) = (Vec::new(), 0, 0);
        for plane in self.planes_of(luma.subresource.index)? {
            let region = self.plane_region(&plane, luma.subresource.texels_in(luma.blocks))?;
            let Some(mut plan) = Plan::new(&plane, Some(region), Pitch::TIGHT)? else { continue };
            plan.strides.row = luma_pitch * row_bytes(&plan) / row_bytes(luma);
            plans.push((plan, next as usize));
            (next, span) = (next + plan.strides.row * u64::from(plan.blocks.size[1]), next + plan.span());
        }
        Ok((plans, span))
    }

    /// As [`Self::span`], for packed data.
    #[cfg(feature = "ffi")]
    pub(crate) fn packed_span(&self, index: u32, region: Option<Region>, pitch: Pitch) -> Result<u64> {
        if self.layout.plane_count() == 1 {
            return self.span(index, region, pitch);
        }
        match self.packed_plan(self.subresource(index)?, region, pitch)? {
            Some(luma) if !self.is_depth() => Ok(self.video_plans(&luma, pitch)?.1),
            plan => Ok(plan.map_or(0, |plan| plan.span())),
        }
    }
}

impl Inner {
    /// Reads or writes packed data.
    #[inline]
    pub fn transfer(
        &self,
        storage: &Arc<Storage>,
        index: u32,
        region: Option<Region>,
        data: Data<'_>,
        pitch: Pitch,
        order: Order,
    ) -> Result<()> {
        if self.shape.is_buffer() {
            let range = buffer_range(self.shape.desc.width, region.as_ref())?;
            return self.device.engine().transfer_buffer(storage, range, data, order);
        }
        // A STAGING texture is stored as a buffer, which knows nothing of its subresources.
        let first =
            if storage.image.is_some() { *storage.subresource(index)? } else { self.shape.subresource(index)? };
        let Some(plan) = self.shape.packed_plan(first, region, pitch)? else { return Ok(()) };
        match self.shape.layout {
            Layout::DepthStencil(_) => self.transfer_depth_stencil(storage, &plan, data, order),
            Layout::TwoPlanes(..) | Layout::ThreePlanes(_) => {
                let (plans, span) = self.shape.video_plans(&plan, pitch)?;
                let mut data = data.cut_to(span)?;
                plans.iter().try_for_each(|(plan, start)| self.transfer_plane(storage, plan, data.skip(*start), order))
            }
            _ => self.transfer_plane(storage, &plan, data, order),
        }
    }

    fn transfer_plane(&self, storage: &Arc<Storage>, plan: &Plan, data: Data<'_>, order: Order) -> Result<()> {
        let (engine, subresource) = (self.device.engine(), &plan.subresource);
        let Some(base) = self.plane_offset(subresource.index) else {
            return engine.transfer_texture(storage, plan, data);
        };
        let mut data = data.cut_to(plan.span())?;
        let stored = subresource.tight_strides();
        plan.strides.contiguous_runs(&stored, plan.blocks.size).try_for_each(|run| {
            let start = base + stored.offset_of(plan.blocks.part(run).origin);
            let rest = data.skip(plan.strides.offset_of(run.origin) as usize);
            engine.transfer_buffer(storage, start..start + run.count() * stored.block, rest, order)
        })
    }

    /// Stencil is the byte after 24 or 32 bits of depth.
    fn transfer_depth_stencil(
        &self,
        storage: &Arc<Storage>,
        packed: &Plan,
        data: Data<'_>,
        order: Order,
    ) -> Result<()> {
        let mut data = data.cut_to(packed.span())?;
        let (texel, [width, ..]) = (packed.strides.block as usize, packed.blocks.size);
        let depth_bytes = if texel == 4 { 3 } else { 4 };
        let rows =
            || packed.blocks.split([width, 1, 1]).map(|row: Blocks| packed.strides.offset_of(row.origin) as usize);
        let texels = || rows().flat_map(|row| (0..width as usize).map(move |x| row + x * texel));
        // A read zeroes the unused bytes after the stencil.
        let fields = [(0, depth_bytes, depth_bytes), (depth_bytes, 1, texel - depth_bytes)];
        for (subresource, (offset, len, room)) in
            self.shape.planes_of(packed.subresource.index)?.into_iter().zip(fields)
        {
            let plan =
                Plan { subresource, strides: Strides::tight(packed.blocks.size, subresource.block_bytes), ..*packed };
            let (mut plane, step) = (vec![0; plan.bytes() as usize], subresource.block_bytes as usize);
            match &mut data {
                Data::Source(data) => {
                    for (to, start) in plane.chunks_exact_mut(step).zip(texels()) {
                        to[..len].copy_from_slice(&data[start + offset..][..len]);
                    }
                    self.transfer_plane(storage, &plan, Data::Source(&plane), order)?;
                }
                Data::Target(data) => {
                    self.transfer_plane(storage, &plan, Data::Target(&mut plane), order)?;
                    for (from, start) in plane.chunks_exact(step).zip(texels()) {
                        let field = &mut data[start + offset..][..room];
                        field.fill(0);
                        field[..len].copy_from_slice(&from[..len]);
                    }
                }
            }
        }
        Ok(())
    }
}
