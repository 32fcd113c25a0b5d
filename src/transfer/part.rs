//! What a CPU transfer moves. Most have one part. One of Direct3D 11 has a part for each plane, and an
//! upload one for each subresource.

use super::rows::copy_rows;
use crate::error::Result;
use crate::layout::{Pitch, Plan, Region, Shape, SubresourceData, buffer_range};
use crate::record::{Batch, BufferSide, Touch, emit_buffer_image};
use crate::resource::{Access, Extent, Storage, one_subresource};
use crate::vulkan::DepthCoding;
use ash::vk;
use std::ops::Range;
use std::sync::Arc;

/// In staging memory. Texels of three channels need it.
pub(super) const LARGEST_ALIGNMENT: u64 = 48;

#[derive(Clone)]
pub(crate) enum Place {
    Texels(Plan),
    /// Not empty.
    Bytes(Range<u64>),
}

#[derive(Clone)]
pub(crate) struct Part {
    pub place: Place,
    /// Where it starts in the caller's data.
    pub start: usize,
}

impl From<Place> for Part {
    fn from(place: Place) -> Self {
        Self { place, start: 0 }
    }
}

/// What a write reads, which has been checked to span its parts.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    One(&'a [u8]),
    /// A slice for each subresource, from this one on.
    Run(u32, &'a [SubresourceData<'a>]),
}

impl<'a> Source<'a> {
    /// From the part's first byte on.
    #[inline(always)]
    pub fn of(self, part: &Part) -> &'a [u8] {
        let data = match (self, &part.place) {
            (Self::One(data), _) => data,
            (Self::Run(first, slices), Place::Texels(plan)) => slices[(plan.subresource.index - first) as usize].data,
            (Self::Run(_, slices), Place::Bytes(_)) => slices[0].data,
        };
        &data[part.start..]
    }
}

impl Part {
    /// Checks a box of one subresource, which in a buffer counts bytes. Gives `None` if it is empty.
    #[inline(always)]
    pub fn of_box(shape: &Shape, subresource: u32, region: Option<Region>, pitch: Pitch) -> Result<Option<Self>> {
        let subresource = shape.subresource(subresource)?;
        if shape.is_buffer() {
            let range = buffer_range(shape.desc.width, region.as_ref())?;
            return Ok((!range.is_empty()).then(|| Place::Bytes(range).into()));
        }
        shape.require_single_sample()?;
        Ok(Plan::new(&subresource, region, pitch)?.map(|plan| Place::Texels(plan).into()))
    }

    /// The bytes that move, without padding.
    pub fn bytes(&self) -> u64 {
        match &self.place {
            Place::Texels(plan) => plan.bytes(),
            Place::Bytes(range) => range.end - range.start,
        }
    }

    /// How far it reaches in the caller's data.
    pub fn end(&self) -> u64 {
        let span = if let Place::Texels(plan) = &self.place { plan.span() } else { self.bytes() };
        self.start as u64 + span
    }

    pub fn extent(&self) -> Extent {
        match &self.place {
            Place::Texels(plan) => one_subresource(plan.subresource.index),
            Place::Bytes(range) => range.clone(),
        }
    }

    pub fn covers_subresource(&self, storage: &Storage) -> bool {
        match &self.place {
            Place::Texels(plan) => plan.covers_subresource(),
            Place::Bytes(_) => self.bytes() == storage.shape.desc.width,
        }
    }

    pub fn block_bytes(&self) -> u64 {
        if let Place::Texels(plan) = &self.place { plan.strides.block } else { 1 }
    }

    /// Of its rows in staging memory. Vulkan wants offsets in whole texels, and in whole words.
    pub fn alignment(&self) -> u64 {
        match self.block_bytes() {
            1 if matches!(self.place, Place::Bytes(_)) => 1,
            bytes if bytes.is_power_of_two() => bytes.max(16),
            _ => LARGEST_ALIGNMENT,
        }
    }

    /// The largest piece on the `grain` that starts `done` blocks into this part and fits in `room` bytes.
    pub fn piece(&self, done: u64, room: u64, grain: [u32; 3]) -> Option<Self> {
        let (place, skipped) = match &self.place {
            Place::Bytes(_) if room == 0 => return None,
            Place::Bytes(range) => {
                let start = range.start + done;
                (Place::Bytes(start..range.end.min(start.saturating_add(room))), done)
            }
            Place::Texels(_) if done == 0 && self.bytes() <= room => return Some(self.clone()),
            Place::Texels(plan) => {
                let piece = plan.blocks.run_after(done, room / self.block_bytes(), grain)?;
                (Place::Texels(Plan { blocks: plan.blocks.part(piece), ..*plan }), plan.strides.offset_of(piece.origin))
            }
        };
        Some(Self { place, start: self.start + skipped as usize })
    }

    /// The least room for which there is such a piece.
    pub fn least_piece_bytes(&self, done: u64, grain: [u32; 3]) -> u64 {
        match &self.place {
            Place::Texels(plan) => plan.blocks.cell_after(done, grain).count() * self.block_bytes(),
            Place::Bytes(_) => 1,
        }
    }

    /// Copies this part of the caller's data to tight rows.
    pub fn pack(&self, storage: &Storage, source: Source<'_>, tight: &mut [u8]) {
        let data = source.of(self);
        let Place::Texels(plan) = &self.place else { return tight.copy_from_slice(&data[..tight.len()]) };
        let encoder = depth_coding(storage, plan).map(DepthCoding::encoder);
        copy_rows(plan.blocks.size, (data, &plan.strides), (tight, &plan.tight_strides()), encoder);
    }

    pub fn unpack(&self, storage: &Storage, tight: &[u8], data: &mut [u8]) {
        let data = &mut data[self.start..];
        let Place::Texels(plan) = &self.place else { return data[..tight.len()].copy_from_slice(tight) };
        let decoder = depth_coding(storage, plan).map(DepthCoding::decoder);
        copy_rows(plan.blocks.size, (tight, &plan.tight_strides()), (data, &plan.strides), decoder);
    }

    /// Adds the GPU's copy between the resource, which must be claimed and prepared, and tight rows in staging.
    pub fn emit(&self, batch: &mut Batch, storage: &Arc<Storage>, access: Access, buffer: vk::Buffer, offset: u64) {
        match &self.place {
            Place::Texels(plan) => {
                let side = BufferSide { buffer, offset, pitches: [0, 0], touch: None };
                emit_buffer_image(batch, storage, (&plan.subresource, plan.blocks), access, side);
            }
            Place::Bytes(range) => {
                batch.declare([Touch::bytes(storage, range.clone(), access)]);
                let (from, to) = match access {
                    Access::Write => ((buffer, offset), (storage.buffer(), range.start)),
                    Access::Read => ((storage.buffer(), range.start), (buffer, offset)),
                };
                let region = vk::BufferCopy { src_offset: from.1, dst_offset: to.1, size: self.bytes() };
                batch.sequence.copy_buffer(from.0, to.0, region);
            }
        }
    }
}

pub(super) fn depth_coding(storage: &Storage, plan: &Plan) -> Option<DepthCoding> {
    storage.image.as_ref()?.depth_coding(&plan.subresource)
}

pub(crate) fn total_bytes(parts: &[Part]) -> u64 {
    parts.iter().map(Part::bytes).sum()
}
