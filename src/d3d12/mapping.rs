//! `Map` and `Unmap`.

use super::Resource;
use crate::error::{Error, Result, check_call, check_fits};
use crate::resource::MappedBuffer;
use crate::vulkan::LinearRows;
use std::ops::Range;

/// One count of a resource's mapping. Dropping it unmaps, and flushes the whole buffer.
///
/// Mapping never waits for the GPU: the caller synchronises with fences.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// let desc = ResourceDesc::buffer(1024);
/// let buffer = device.create_committed_resource(HeapType::Upload, &desc, ResourceStates::GENERIC_READ)?;
/// let mapping = buffer.map(Some(0..0))?;
/// mapping.write(256, &[1, 2, 3, 4])?;
/// mapping.unmap(Some(256..260))?;
/// # Ok::<(), subres::Error>(())
/// ```
pub struct Mapping {
    resource: Resource,
    /// What `Drop` flushes.
    written: Range<u64>,
    /// The bytes that it shows of the storage, and their row and depth pitch.
    window: Range<u64>,
    pitches: [u64; 2],
}

impl Resource {
    /// Maps a buffer. `read` is the range that the CPU will read: all of it if `None`.
    #[doc(alias = "Map")]
    pub fn map(&self, read: Option<Range<u64>>) -> Result<Mapping> {
        check_call(self.storage().shape.is_buffer(), "map", "a texture maps only without a pointer")?;
        self.count_map(self.byte_range(read)?, self.byte_range(None)?)
    }

    /// Maps a subresource of a linear texture with a pointer. See [`Extras::linear`](crate::Extras::linear).
    pub fn map_texture(&self, subresource: u32) -> Result<Mapping> {
        let size = self.storage().shape.subresource(subresource)?.whole().size;
        let Some(LinearRows { offset, strides }) = self.storage().linear_rows.get(subresource as usize) else {
            return Err(Error::InvalidCall { call: "map", rule: "only a linear texture maps with a pointer" });
        };
        let mut mapping = self.count_map(0..0, 0..0)?;
        (mapping.window, mapping.pitches) = (*offset..offset + strides.span(size), [strides.row, strides.slice]);
        Ok(mapping)
    }

    /// Maps a subresource as `Map` with a null pointer does. Neither CPU transfer needs this.
    pub fn map_without_pointer(&self, subresource: u32) -> Result<Mapping> {
        let shape = &self.storage().shape;
        shape.as_declared().subresource(subresource)?;
        shape.require_single_sample()?;
        check_call(!(shape.is_volume() && shape.mips() > 1), "map", "a 3D texture with mips cannot be mapped")?;
        self.count_map(0..0, 0..0)
    }

    fn count_map(&self, read: Range<u64>, written: Range<u64>) -> Result<Mapping> {
        let storage = self.storage();
        check_call(storage.mappable, "map", "the resource's heap is not CPU-visible")?;
        if let Some(buffer) = MappedBuffer::of(storage) {
            buffer.map(read)?;
        }
        let window = self.byte_range(None)?;
        Ok(Mapping { resource: self.clone(), written, pitches: [window.end; 2], window })
    }

    /// No range means all, and one that ends before it starts means nothing.
    fn byte_range(&self, range: Option<Range<u64>>) -> Result<Range<u64>> {
        let size = if self.storage().shape.is_buffer() { self.desc().width } else { 0 };
        match range.unwrap_or(0..size) {
            range if range.is_empty() => Ok(0..0),
            range => check_fits("bytes of the buffer", range.start, range.end - range.start, size).map(|()| range),
        }
    }
}

impl Mapping {
    fn bytes(&self) -> Result<MappedBuffer<'_>> {
        check_call(!self.window.is_empty(), "CPU access", "the resource has no pointer")?;
        MappedBuffer::require(self.resource.storage())
    }

    fn locate(&self, offset: u64, len: usize) -> Result<u64> {
        check_fits("bytes of the buffer", offset, len as u64, self.window.end - self.window.start)?;
        Ok(self.window.start + offset)
    }

    /// Bytes from one row of blocks to the next in a linear texture, or the size of a buffer.
    pub fn row_pitch(&self) -> u64 {
        self.pitches[0]
    }

    /// Bytes from one slice to the next in a linear texture, or the size of a buffer.
    pub fn depth_pitch(&self) -> u64 {
        self.pitches[1]
    }

    /// Copies `data` to `offset` in the buffer, and makes it available to the GPU.
    pub fn write(&self, offset: u64, data: &[u8]) -> Result<()> {
        self.bytes()?.write(self.locate(offset, data.len())?, data)
    }

    /// Copies from `offset` in the buffer, and sees all GPU work that has finished.
    pub fn read(&self, offset: u64, data: &mut [u8]) -> Result<()> {
        self.bytes()?.read(self.locate(offset, data.len())?, data)
    }

    /// The first byte, valid while this mapping lives. Null for a map without a pointer.
    ///
    /// The GPU, other threads and aliased resources may touch the same bytes.
    pub fn as_ptr(&self) -> *mut u8 {
        self.bytes().map_or(std::ptr::null_mut(), |bytes| bytes.base.as_ptr().wrapping_add(self.window.start as usize))
    }

    /// Unmaps. `written` is the range that was written through the pointer: all of it if `None`.
    /// A range outside the buffer is an error, after which the whole buffer is flushed.
    #[doc(alias = "Unmap")]
    pub fn unmap(mut self, written: Option<Range<u64>>) -> Result<()> {
        let written = self.resource.byte_range(written)?;
        MappedBuffer::of(self.resource.storage()).map_or(Ok(()), |buffer| buffer.flush(written))?;
        self.written = 0..0;
        Ok(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        let Some(buffer) = MappedBuffer::of(self.resource.storage()) else { return };
        if let Err(error) = buffer.flush(self.written.clone()) {
            log::error!("could not flush a mapping: {error}");
        }
        buffer.unmap();
    }
}
