//! Helpers for uploads through buffers.

use super::copies::{lower_bytes, lower_region};
use super::{CommandList, CopyLocation, Device, Fence, Mapping, Resource};
use crate::error::{Error, Result, check_call, check_fits, check_range};
use crate::layout::{
    HeapType, Origin, PLACEMENT_ALIGNMENT, Plan, ResourceDesc, ResourceStates, Strides, SubresourceData, check_len,
    footprints_of, get_copyable_footprints,
};
use ash::vk;
use std::collections::VecDeque;
use std::time::Duration;

/// The bytes that [`CommandList::update_subresources`] needs in its intermediate buffer.
#[doc(alias = "GetRequiredIntermediateSize")]
pub fn get_required_intermediate_size(desc: &ResourceDesc, first: u32, count: u32) -> Result<u64> {
    Ok(get_copyable_footprints(desc, first, count, 0)?.total)
}

impl CommandList {
    /// Lays `data` out at `offset` in a mappable buffer now, and records its copy to the
    /// subresources of `dst` from `first` on. Returns the bytes that it used.
    #[doc(alias = "UpdateSubresources")]
    pub fn update_subresources(
        &mut self,
        dst: &Resource,
        intermediate: &Resource,
        offset: u64,
        first: u32,
        data: &[SubresourceData<'_>],
    ) -> Result<u64> {
        self.command(|list| list.record_update(dst, intermediate, offset, first, data))
    }

    fn record_update(
        &mut self,
        dst: &Resource,
        intermediate: &Resource,
        offset: u64,
        first: u32,
        data: &[SubresourceData<'_>],
    ) -> Result<u64> {
        let (call, shape) = ("update_subresources", &dst.storage().shape);
        check_call(
            intermediate.storage().mappable_buffer(),
            call,
            "the intermediate resource must be a buffer that can be mapped",
        )?;
        let footprints = footprints_of(shape, first, data.len().try_into().unwrap_or(u32::MAX), offset)?;
        check_fits("bytes of the intermediate buffer", offset, footprints.total, intermediate.desc().width)?;
        let (mut events, mut plans) = (Vec::new(), Vec::new());
        for ((index, source), footprint) in (first..).zip(data).zip(&footprints.subresources) {
            if shape.is_spare(index) {
                continue;
            }
            let subresource = shape.subresource(shape.index_to_read(index)?)?;
            events.extend(self.copy_events((dst, subresource.index), (intermediate, 0))?);
            let plan =
                self.device.rules().with_source_pitch(source.pitch, |pitch| Plan::new(&subresource, None, pitch))?;
            if let Some(plan) = plan {
                check_len(source.data.len(), plan.span())?;
                plans.push((plan, source.data, footprint));
            }
        }
        let mapping = intermediate.map(Some(0..0))?;
        self.record(call, events, |ops| {
            plans.iter().try_for_each(|(plan, _, footprint)| {
                if dst.storage().shape.is_buffer() {
                    return lower_bytes(
                        ops,
                        dst,
                        intermediate,
                        vk::BufferCopy { src_offset: offset, dst_offset: 0, size: plan.span() },
                    );
                }
                let target = CopyLocation::Subresource(dst, plan.subresource.index);
                lower_region(ops, target, Origin::ZERO, CopyLocation::Footprint(intermediate, footprint.placed), None)
            })
        })?;
        for (plan, source, footprint) in plans {
            let row = u64::from(footprint.placed.footprint.row_pitch);
            let pitched = Strides { row, slice: row * u64::from(footprint.rows), ..plan.strides };
            for run in plan.strides.contiguous_runs(&pitched, plan.blocks.size) {
                let bytes =
                    &source[plan.strides.offset_of(run.origin) as usize..][..(run.count() * pitched.block) as usize];
                mapping.write(footprint.placed.offset + pitched.offset_of(run.origin), bytes)?;
            }
        }
        mapping.unmap(Some(0..0))?;
        Ok(footprints.total)
    }
}

/// What a piece of an upload buffer is for, which decides its alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UploadAlignment {
    /// Texture data: 512 bytes.
    Texture,
    /// Constants: 256 bytes.
    Constants,
    /// 16-bit indices: 2 bytes.
    Indices16,
    /// 32-bit indices: 4 bytes.
    Indices32,
    /// Indirect arguments: 4 bytes.
    IndirectArguments,
}

/// Hands out pieces of one UPLOAD buffer, and reuses them by fence value.
///
/// To rename a buffer, allocate a new piece for each new version of its contents.
pub struct UploadAllocator {
    mapping: Mapping,
    buffer: Resource,
    /// Positions only rise. The offset in the buffer is a position modulo its size.
    head: u64,
    tail: u64,
    /// The tail moves to each position when its fence reaches its value.
    retired: VecDeque<(u64, Fence, u64)>,
}

impl UploadAllocator {
    /// Creates a buffer of `capacity` bytes, and keeps it mapped.
    pub fn new(device: &Device, capacity: u64) -> Result<Self> {
        let buffer = device.create_committed_resource(
            HeapType::Upload,
            &ResourceDesc::buffer(capacity),
            ResourceStates::GENERIC_READ,
        )?;
        Ok(Self { mapping: buffer.map(Some(0..0))?, buffer, head: 0, tail: 0, retired: VecDeque::new() })
    }

    /// The buffer that the offsets refer to.
    pub fn buffer(&self) -> &Resource {
        &self.buffer
    }

    /// Returns the offset of `size` free bytes. If there are none, it waits for retired space, for
    /// at most `timeout` on each fence.
    pub fn allocate(&mut self, size: u64, alignment: UploadAlignment, timeout: Option<Duration>) -> Result<u64> {
        let capacity = self.buffer.desc().width;
        check_range("the size of an upload allocation", size, 1, capacity)?;
        let alignment = match alignment {
            UploadAlignment::Texture => PLACEMENT_ALIGNMENT,
            UploadAlignment::Constants => 256,
            UploadAlignment::Indices16 => 2,
            UploadAlignment::Indices32 | UploadAlignment::IndirectArguments => 4,
        };
        let (lap, offset) = (self.head - self.head % capacity, (self.head % capacity).next_multiple_of(alignment));
        let start = if offset + size <= capacity { lap + offset } else { lap + capacity };
        while self.tail < self.head && start + size - self.tail > capacity {
            let full = Error::UploadBufferFull { size, unretired: self.head - self.tail, capacity };
            let (position, fence, value) = self.retired.front().ok_or(full)?;
            fence.wait(*value, timeout)?;
            self.tail = *position;
            self.retired.pop_front();
        }
        if self.tail == self.head {
            self.tail = start;
        }
        self.head = start + size;
        Ok(start % capacity)
    }

    /// Copies `data` to `offset` in the buffer.
    pub fn write(&self, offset: u64, data: &[u8]) -> Result<()> {
        self.mapping.write(offset, data)
    }

    /// Lets all that has been allocated so far be reused once `fence` reaches `value`.
    pub fn retire(&mut self, fence: &Fence, value: u64) {
        if self.head > self.retired.back().map_or(self.tail, |(position, ..)| *position) {
            self.retired.push_back((self.head, fence.clone(), value));
        }
    }
}
