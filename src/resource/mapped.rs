//! The CPU's access to a buffer's memory, coherent or not.
//!
//! A *unit* is 64 KiB of a buffer, which is zeroed at its first use. An *atom* is the least that Vulkan flushes.
#![allow(unsafe_code)]

use super::undefined::BUFFER_UNIT;
use super::{Access, Backing, CpuCopy, Locked, Storage, WHOLE};
use crate::error::{Error, Result, check_fits};
use crate::memory::Memory;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering};

/// The bytes of a buffer, or of a linear image, in CPU-visible memory.
#[derive(Clone, Copy)]
pub(crate) struct MappedBuffer<'a> {
    storage: &'a Storage,
    pub base: NonNull<u8>,
    /// The memory and the buffer's offset in it, if it needs flushes.
    non_coherent: Option<(&'a Memory, u64)>,
}

impl<'a> MappedBuffer<'a> {
    pub fn of(storage: &'a Storage) -> Option<Self> {
        let (memory, offset) = storage.memory().filter(|_| storage.is_linear())?;
        // SAFETY: a placed resource lies inside its heap, all of which is mapped.
        let base = unsafe { memory.pointer()?.add(offset as usize) };
        Some(Self { storage, base, non_coherent: (!memory.coherent).then_some((memory, offset)) })
    }

    pub fn require(storage: &'a Storage) -> Result<Self> {
        Self::of(storage).ok_or_else(|| Error::InvalidCall { call: "CPU access", rule: "the resource has no pointer" })
    }

    fn size(&self) -> u64 {
        if self.storage.image.is_some() { self.storage.size } else { self.storage.shape.desc.width }
    }

    pub fn is_coherent(&self) -> bool {
        self.non_coherent.is_none()
    }

    /// All that a CPU copy of `range` touches: whole atoms, and whole units if a clear may be due.
    pub fn reach(&self, range: Range<u64>) -> Range<u64> {
        let size = self.size();
        if !self.storage.undefined.is_empty() {
            return range.start / BUFFER_UNIT * BUFFER_UNIT..range.end.next_multiple_of(BUFFER_UNIT).min(size);
        }
        let Some((memory, offset)) = self.non_coherent else { return range };
        let atom = self.storage.gpu().caps.limits.non_coherent_atom_size;
        let base = memory.at(offset).1;
        ((base + range.start) / atom * atom).saturating_sub(base)
            ..((base + range.end).next_multiple_of(atom) - base).min(size)
    }

    /// Takes `range`, which is not empty, without regard to the GPU.
    fn begin_copy(&self, range: Range<u64>) -> CpuCopy<'a> {
        let reach = self.reach(range);
        let extent = if self.storage.image.is_some() { WHOLE } else { reach.clone() };
        Locked::after_copies(self.storage, &extent).into_copy(reach.end - reach.start)
    }

    fn maps(&self) -> &AtomicU32 {
        &self.storage.placement().map_or(&self.storage.tracker, |placement| &placement.heap.tracker).maps
    }

    /// Readies `read` for the caller's pointer, and counts that pointer until [`Self::unmap`].
    pub fn map(&self, read: Range<u64>) -> Result<()> {
        self.zero_if_undefined()?;
        if !self.is_coherent() {
            if !read.is_empty() {
                self.invalidate(&self.begin_copy(read.clone()), read)?;
            }
            self.maps().fetch_add(1, Ordering::AcqRel);
        }
        Ok(())
    }

    pub fn unmap(&self) {
        if !self.is_coherent() {
            self.maps().fetch_sub(1, Ordering::AcqRel);
        }
    }

    pub fn flush(&self, range: Range<u64>) -> Result<()> {
        match self.non_coherent {
            Some((memory, base)) if !range.is_empty() => memory.flush(base + range.start..base + range.end),
            _ => Ok(()),
        }
    }

    fn invalidate(&self, _: &CpuCopy<'_>, range: Range<u64>) -> Result<()> {
        let Some((memory, base)) = self.non_coherent else { return Ok(()) };
        if self.maps().load(Ordering::Acquire) > 0 {
            // Invalidating would discard what another mapping has written and not yet flushed.
            self.flush(range.clone())?;
        }
        memory.invalidate(base + range.start..base + range.end)
    }

    pub fn zero_if_undefined(&self) -> Result<()> {
        if self.storage.undefined.is_empty() {
            return Ok(());
        }
        self.define_all(&self.begin_copy(0..self.size()))
    }

    /// `copy` must hold all of the buffer.
    pub fn define_all(&self, copy: &CpuCopy<'_>) -> Result<()> {
        self.define(copy, &(0..self.size()), Access::Read)
    }

    /// The units in `range` that hold no data yet, with their bytes. The GPU has never used a buffer that has any.
    fn undefined_units(&self, range: &Range<u64>) -> impl Iterator<Item = (u32, Range<u64>)> {
        let indices = (range.start / BUFFER_UNIT) as u32..range.end.div_ceil(BUFFER_UNIT) as u32;
        self.storage.undefined.among(indices).map(|index| (index, self.storage.bytes_of_unit(index)))
    }

    /// Clears the undefined units that an access to `range` touches, but for those that it overwrites.
    fn define(&self, copy: &CpuCopy<'_>, range: &Range<u64>, access: Access) -> Result<()> {
        for (index, unit) in self.undefined_units(range) {
            if access == Access::Read || unit.start < range.start || unit.end > range.end {
                self.zero_in(copy, unit)?;
                self.storage.undefined.remove(index);
            }
        }
        Ok(())
    }

    /// For a new linear image, whose units are not runs of bytes.
    pub(super) fn zero_all(&self) -> Result<()> {
        self.zero_in(&self.begin_copy(0..self.size()), 0..self.size())
    }

    fn zero_in(&self, _: &CpuCopy<'_>, range: Range<u64>) -> Result<()> {
        // SAFETY: the range is in the buffer, and the copy keeps other threads out of it.
        unsafe { self.base.add(range.start as usize).write_bytes(0, (range.end - range.start) as usize) };
        self.flush(range)
    }

    fn checked_range(&self, offset: u64, len: usize) -> Result<Range<u64>> {
        check_fits("bytes of the buffer", offset, len as u64, self.size())?;
        Ok(offset..offset + len as u64)
    }

    /// Writes without regard to the GPU.
    pub fn write(&self, offset: u64, data: &[u8]) -> Result<()> {
        let range = self.checked_range(offset, data.len())?;
        if range.is_empty() { Ok(()) } else { self.write_in(&self.begin_copy(range), offset, data) }
    }

    /// Reads without regard to the GPU.
    pub fn read(&self, offset: u64, data: &mut [u8]) -> Result<()> {
        let range = self.checked_range(offset, data.len())?;
        if range.is_empty() { Ok(()) } else { self.read_in(&self.begin_copy(range), offset, data) }
    }

    /// `copy` must hold the reach of the bytes.
    pub fn write_in(&self, copy: &CpuCopy<'_>, offset: u64, data: &[u8]) -> Result<()> {
        let range = self.checked_range(offset, data.len())?;
        self.define(copy, &range, Access::Write)?;
        // The caller's buffer may share an atom with another.
        if range != (0..self.size()) || matches!(self.storage.backing, Backing::ImportedMapped(_)) {
            // A flush writes whole atoms back, so the bytes around ours must be current.
            self.invalidate(copy, range.clone())?;
        }
        // SAFETY: the range is in the buffer, and `copy` keeps other threads out of it.
        unsafe { self.base.add(offset as usize).as_ptr().copy_from(data.as_ptr(), data.len()) };
        self.flush(range.clone())?;
        for (index, _) in self.undefined_units(&range) {
            self.storage.undefined.remove(index);
        }
        Ok(())
    }

    /// `copy` must hold the reach of the bytes.
    pub fn read_in(&self, copy: &CpuCopy<'_>, offset: u64, data: &mut [u8]) -> Result<()> {
        let range = self.checked_range(offset, data.len())?;
        self.define(copy, &range, Access::Read)?;
        self.invalidate(copy, range)?;
        // SAFETY: the range is in the buffer, and `copy` keeps other threads out of it.
        unsafe { self.base.add(offset as usize).as_ptr().copy_to(data.as_mut_ptr(), data.len()) };
        Ok(())
    }
}
