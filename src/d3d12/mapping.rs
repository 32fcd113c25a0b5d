//! `Map` and `Unmap`.

use super::Resource;
use crate::Result;
use crate::error::{check_call, check_fits};
use std::ops::Range;

/// One count of a resource's mapping. Dropping it unmaps, and flushes the whole buffer.
///
/// Mapping never waits for the GPU: the caller synchronises with fences.
pub struct Mapping {
    resource: Resource,
    /// What `Drop` flushes.
    written: Range<u64>,
}

impl Resource {
    /// Maps a buffer. `read` is the range that the CPU will read: all of it if `None`.
    #[doc(alias = "Map")]
    pub fn map(&self, read: Option<Range<u64>>) -> Result<Mapping> {
        check_call(self.storage().shape.is_buffer(), "map", "a texture maps only without a pointer")?;
        self.count_map(self.byte_range(read)?, self.byte_range(None)?)
    }

    /// Maps a subresource as `Map` with a null pointer does. Neither CPU transfer needs this.
    pub fn map_without_pointer(&self, subresource: u32) -> Result<Mapping> {
        let shape = &self.storage().shape;
        shape.subresource(subresource)?;
        shape.require_single_sample()?;
        check_call(!(shape.is_volume() && shape.mips() > 1), "map", "a 3D texture with mips cannot be mapped")?;
        self.count_map(0..0, 0..0)
    }

    fn count_map(&self, read: Range<u64>, written: Range<u64>) -> Result<Mapping> {
        let storage = self.storage();
        check_call(storage.mappable, "map", "the resource's heap is not CPU-visible")?;
        let mut cpu = storage.lock();
        if storage.shape.is_buffer() {
            storage.zero_if_undefined(&mut cpu)?;
            storage.invalidate(&cpu, read)?;
        }
        cpu.maps += 1;
        Ok(Mapping { resource: self.clone(), written })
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
    /// Copies `data` to `offset` in the buffer, and makes it available to the GPU.
    pub fn write(&self, offset: u64, data: &[u8]) -> Result<()> {
        let storage = self.resource.storage();
        storage.write_direct(&mut storage.lock(), offset, data)
    }

    /// Copies from `offset` in the buffer, and sees all GPU work that has finished.
    pub fn read(&self, offset: u64, data: &mut [u8]) -> Result<()> {
        let storage = self.resource.storage();
        storage.read_direct(&mut storage.lock(), offset, data)
    }

    /// The buffer's first byte, valid while this mapping lives. Null for a texture.
    ///
    /// The GPU, other threads and aliased resources may touch the same bytes.
    pub fn as_ptr(&self) -> *mut u8 {
        self.resource.storage().pointer().map_or(std::ptr::null_mut(), |pointer| pointer.as_ptr())
    }

    /// Unmaps. `written` is the range that was written through the pointer: all of it if `None`.
    /// A range outside the buffer is an error, after which the whole buffer is flushed.
    #[doc(alias = "Unmap")]
    pub fn unmap(mut self, written: Option<Range<u64>>) -> Result<()> {
        self.resource.storage().flush(self.resource.byte_range(written)?)?;
        self.written = 0..0;
        Ok(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        let storage = self.resource.storage();
        if let Err(error) = storage.flush(self.written.clone()) {
            log::error!("could not flush a mapping: {error}");
        }
        storage.lock().maps -= 1;
    }
}
