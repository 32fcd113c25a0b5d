//! The CPU's access to a buffer's memory, coherent or not.

use super::{CpuAccess, Storage};
use crate::error::check_fits;
use crate::memory::Memory;
use crate::{Error, Result};
use std::ops::Range;
use std::ptr::NonNull;

impl Storage {
    #[inline]
    pub fn pointer(&self) -> Option<NonNull<u8>> {
        let (memory, offset) = self.memory().filter(|_| self.shape.is_buffer())?;
        // SAFETY: a placed resource lies inside its heap, all of which is mapped.
        memory.pointer().map(|base| unsafe { base.add(offset as usize) })
    }

    #[inline]
    fn bytes_at(&self, offset: u64, len: usize) -> Result<*mut u8> {
        check_fits("bytes of the buffer", offset, len as u64, self.shape.desc.width)?;
        let base =
            self.pointer().ok_or(Error::InvalidCall { call: "CPU access", rule: "the resource has no pointer" })?;
        Ok(base.as_ptr().wrapping_add(offset as usize))
    }

    #[inline]
    fn non_coherent(&self, range: &Range<u64>) -> Option<(&Memory, Range<u64>)> {
        let (memory, base) = self.memory().filter(|(memory, _)| !memory.coherent && !range.is_empty())?;
        Some((memory, base + range.start..base + range.end))
    }

    #[inline]
    pub fn flush(&self, range: Range<u64>) -> Result<()> {
        self.non_coherent(&range).map_or(Ok(()), |(memory, range)| memory.flush(range))
    }

    #[inline]
    pub fn invalidate(&self, cpu: &CpuAccess, range: Range<u64>) -> Result<()> {
        let Some((memory, range)) = self.non_coherent(&range) else { return Ok(()) };
        if cpu.maps > 0 {
            // Invalidating would discard what another mapping has written and not yet flushed.
            memory.flush(range.clone())?;
        }
        memory.invalidate(range)
    }

    /// Clears a CPU-visible buffer that holds no data yet. The GPU has never used such a buffer.
    #[inline]
    pub fn zero_if_undefined(&self, _: &mut CpuAccess) -> Result<()> {
        if !self.is_defined(0) {
            let size = self.shape.desc.width;
            // SAFETY: `bytes_at` checks the range, and the lock is held.
            unsafe { self.bytes_at(0, size as usize)?.write_bytes(0, size as usize) };
            self.flush(0..size)?;
            self.set_defined(0, true);
        }
        Ok(())
    }

    #[inline]
    pub fn write_direct(&self, cpu: &mut CpuAccess, offset: u64, data: &[u8]) -> Result<()> {
        let target = self.bytes_at(offset, data.len())?;
        let range = offset..offset + data.len() as u64;
        if range != (0..self.shape.desc.width) {
            self.zero_if_undefined(cpu)?;
            // A flush writes whole atoms back, so the bytes around ours must be current.
            self.invalidate(cpu, range.clone())?;
        }
        // SAFETY: `bytes_at` checked the range, and the lock is held.
        unsafe { target.copy_from(data.as_ptr(), data.len()) };
        self.flush(range)?;
        self.set_defined(0, true);
        Ok(())
    }

    pub fn read_direct(&self, cpu: &mut CpuAccess, offset: u64, data: &mut [u8]) -> Result<()> {
        let source = self.bytes_at(offset, data.len())?;
        self.zero_if_undefined(cpu)?;
        self.invalidate(cpu, offset..offset + data.len() as u64)?;
        // SAFETY: `bytes_at` checked the range, and the lock is held.
        unsafe { source.copy_to(data.as_mut_ptr(), data.len()) };
        Ok(())
    }
}
