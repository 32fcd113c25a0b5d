//! Direct3D 11 packs a subresource's planes together. This takes them apart for each transfer.

use super::resource::Inner;
use crate::error::{Error, Result};
use crate::layout::{Blocks, Layout, Pitch, Plan, Region, Shape, Strides, Subresource, buffer_range, check_len};
use crate::resource::Storage;
use crate::transfer::{Data, Order, Part, Place};
use std::sync::Arc;

/// The pitches and the size of a mapped subresource.
#[derive(Clone, Copy)]
pub(super) struct MapLayout {
    pub row_pitch: u64,
    pub depth_pitch: u64,
    pub size: u64,
}

impl MapLayout {
    pub fn of_buffer(size: u64) -> Self {
        Self { row_pitch: size, depth_pitch: size, size }
    }
}

impl Shape {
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

    /// The layout of a subresource's tight, packed data.
    pub(super) fn packed_layout(&self, index: u32) -> Result<MapLayout> {
        if self.is_buffer() {
            return Ok(MapLayout::of_buffer(self.desc.width));
        }
        let planes = self.planes_of(index)?;
        let size = planes[0].whole().size;
        let (row, slice) = match self.layout {
            Layout::DepthStencil(bytes) => (Strides::tight(size, bytes).row, Strides::tight(size, bytes).slice),
            _ => (planes[0].tight_strides().row, planes.iter().map(|plane| plane.tight_strides().slice).sum()),
        };
        Ok(MapLayout { row_pitch: row, depth_pitch: slice, size: slice * u64::from(size[2]) })
    }

    /// The planes of subresource 0 as they lie in tight, packed data, unless they are interleaved there.
    pub(super) fn tight_planes(&self) -> Result<Option<Vec<Part>>> {
        let mut next = 0;
        let part = |subresource: Subresource| {
            let plan = Plan { subresource, blocks: subresource.whole(), strides: subresource.tight_strides() };
            let start = next;
            next += plan.bytes() as usize;
            Part { place: Place::Texels(plan), start }
        };
        let parts = self.planes_of(0)?.into_iter().map(part).collect();
        Ok((!matches!(self.layout, Layout::DepthStencil(_))).then_some(parts))
    }

    /// Checks an update, and copies its data, without the padding where that is easy. Gives the pitch of the copy.
    pub(super) fn snapshot(
        &self,
        index: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
    ) -> Result<(Arc<[u8]>, Pitch)> {
        let data = &data[..check_len(data.len(), self.packed_span(index, region, pitch)?)?];
        if self.is_buffer() || self.layout.chroma_subsampling().is_some() {
            return Ok((data.into(), pitch));
        }
        let mut tight = Vec::new();
        if let Some(plan) = self.packed_plan(self.subresource(index)?, region, pitch)? {
            for run in plan.strides.contiguous_runs(&plan.tight_strides(), plan.blocks.size) {
                let start = plan.strides.offset_of(run.origin) as usize;
                tight.extend_from_slice(&data[start..][..(run.count() * plan.strides.block) as usize]);
            }
        }
        Ok((tight.into(), Pitch::TIGHT))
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
    /// Reads or writes packed data. A buffer starts at `offset` in its storage.
    #[inline]
    pub fn transfer(
        &self,
        (storage, offset): (&Arc<Storage>, u64),
        index: u32,
        region: Option<Region>,
        data: Data<'_>,
        pitch: Pitch,
        order: Order,
    ) -> Result<()> {
        let core = self.device.core();
        if self.shape.is_buffer() {
            let range = buffer_range(self.shape.desc.width, region.as_ref())?;
            return if range.is_empty() {
                Ok(())
            } else {
                core.transfer(storage, &[Place::Bytes(offset + range.start..offset + range.end).into()], data, order)
            };
        }
        let Some(plan) = self.shape.packed_plan(self.shape.subresource(index)?, region, pitch)? else { return Ok(()) };
        match self.shape.layout {
            Layout::DepthStencil(_) => self.transfer_depth_stencil(storage, &plan, data),
            Layout::TwoPlanes(..) | Layout::ThreePlanes(..) => {
                let (plans, span) = self.shape.video_plans(&plan, pitch)?;
                self.transfer_planes(storage, &plans, data.cut_to(span)?)
            }
            _ if storage.image.is_some() => core.transfer(storage, &[Place::Texels(plan).into()], data, order),
            _ => self.transfer_planes(storage, &[(plan, 0)], data),
        }
    }

    /// Makes one transfer of the planes, each of which comes with its start in the data.
    fn transfer_planes(&self, storage: &Arc<Storage>, plans: &[(Plan, usize)], data: Data<'_>) -> Result<()> {
        let mut parts = Vec::new();
        for &(plan, start) in plans {
            let Some(base) = self.plane_offset(plan.subresource.index) else {
                parts.push(Part { place: Place::Texels(plan), start });
                continue;
            };
            let stored = plan.subresource.tight_strides();
            parts.extend(plan.strides.contiguous_runs(&stored, plan.blocks.size).map(|run| {
                let first = base + stored.offset_of(plan.blocks.part(run).origin);
                let place = Place::Bytes(first..first + run.count() * stored.block);
                Part { place, start: start + plan.strides.offset_of(run.origin) as usize }
            }));
        }
        self.device.core().transfer(storage, &parts, data, Order::Natural)
    }

    /// Stencil is the byte after 24 or 32 bits of depth.
    fn transfer_depth_stencil(&self, storage: &Arc<Storage>, packed: &Plan, data: Data<'_>) -> Result<()> {
        let data = data.cut_to(packed.span())?;
        let (texel, [width, ..]) = (packed.strides.block as usize, packed.blocks.size);
        let (count, depth_bytes) = (packed.blocks.count() as usize, if texel == 4 { 3 } else { 4 });
        let rows = packed.blocks.split([width, 1, 1]).map(|row: Blocks| packed.strides.offset_of(row.origin) as usize);
        let texels = rows.flat_map(|row| (0..width as usize).map(move |x| row + x * texel)).enumerate();
        let tight = |(subresource, start): (Subresource, usize)| {
            (
                Plan { subresource, strides: Strides::tight(packed.blocks.size, subresource.block_bytes), ..*packed },
                start,
            )
        };
        // The depth words, and then the stencil bytes.
        let (mut planes, stencil) = (vec![0; 5 * count], 4 * count);
        let plans: Vec<_> =
            self.shape.planes_of(packed.subresource.index)?.into_iter().zip([0, stencil]).map(tight).collect();
        match data {
            Data::Source(data) => {
                for (index, start) in texels {
                    planes[4 * index..][..depth_bytes].copy_from_slice(&data[start..][..depth_bytes]);
                    planes[stencil + index] = data[start + depth_bytes];
                }
                self.transfer_planes(storage, &plans, Data::Source(&planes))
            }
            Data::Target(data) => {
                self.transfer_planes(storage, &plans, Data::Target(&mut planes))?;
                for (index, start) in texels {
                    // The bytes after the stencil are unused, and read as zero.
                    data[start..][..texel].fill(0);
                    data[start..][..depth_bytes].copy_from_slice(&planes[4 * index..][..depth_bytes]);
                    data[start + depth_bytes] = planes[stencil + index];
                }
                Ok(())
            }
        }
    }
}
