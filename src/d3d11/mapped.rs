//! A mapped subresource, and what its unmap does.
#![allow(unsafe_code)]

use super::planes::MapLayout;
use super::{CpuAccess, Resource};
use crate::error::{Error, Result, check_fits};
use crate::layout::{Pitch, Region};
use crate::resource::{MappedBuffer, Storage};
use crate::transfer::{Data, Order, StagingRows};
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

/// The bytes that a deferred context gave a resource with a discard.
pub(super) struct DeferredBytes {
    pub bytes: Mutex<Box<[u8]>>,
    pub is_mapped: AtomicBool,
}

pub(super) enum View {
    NoPointer,
    /// The coherent memory of a DYNAMIC buffer or linear texture. The pointer is atomic only so that threads can share it.
    Dynamic(AtomicPtr<u8>),
    /// The storage's bytes from an offset on.
    Direct(Arc<Storage>, u64),
    /// Staging memory for a DYNAMIC texture.
    Staged(Box<StagingRows>),
    /// A copy, for planes that must be packed, or more than staging can spare.
    Shadow(Vec<u8>),
    Deferred(Arc<DeferredBytes>),
}

/// A mapped subresource. Dropping it unmaps.
#[doc(alias = "D3D11_MAPPED_SUBRESOURCE")]
pub struct Mapped {
    pub(super) view: View,
    pub(super) layout: MapLayout,
    pub(super) subresource: u32,
    pub(super) access: CpuAccess,
    pub(super) resource: Resource,
}

impl Mapped {
    /// Bytes from one row of blocks to the next. Rows are tight, except in a linear texture.
    pub fn row_pitch(&self) -> u32 {
        self.layout.row_pitch.try_into().unwrap_or(u32::MAX)
    }

    /// Bytes from one slice to the next. For planar video it covers luma and chroma.
    pub fn depth_pitch(&self) -> u32 {
        self.layout.depth_pitch.try_into().unwrap_or(u32::MAX)
    }

    /// The first byte, valid until the unmap or another discard. Null for a map without a pointer.
    ///
    /// After a discard the bytes that are not written through it may be any.
    #[inline]
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        match &mut self.view {
            View::NoPointer => std::ptr::null_mut(),
            View::Dynamic(first) => {
                self.resource.0.is_pointer_lent.store(true, Ordering::Relaxed);
                *first.get_mut()
            }
            View::Direct(storage, start) => MappedBuffer::of(storage)
                .map_or(std::ptr::null_mut(), |bytes| bytes.base.as_ptr().wrapping_add(*start as usize)),
            // SAFETY: Direct3D leaves the bytes of a discard undefined, and these are initialised.
            View::Staged(rows) => unsafe { rows.as_mut_ptr() },
            View::Shadow(shadow) => shadow.as_mut_ptr(),
            View::Deferred(deferred) => deferred.bytes.lock().as_mut_ptr(),
        }
    }

    /// Copies `data` to `offset` in the subresource. After a discard, the bytes that are not written are zero or the
    /// resource's own, unless its pointer was taken.
    #[inline]
    pub fn write(&mut self, offset: u64, data: &[u8]) -> Result<()> {
        let range = self.locate(CpuAccess::WRITE, " for writing", offset, data.len())?;
        match &mut self.view {
            View::NoPointer => {}
            View::Dynamic(_) => {
                // Under Windows' rules a second map may have renamed it.
                let mut state = self.resource.0.state.lock();
                self.resource.0.zero_stale_bytes(&mut state, offset, range.end as u64);
                // SAFETY: the range is in the resource, whose memory only a map can change, and that under this lock.
                unsafe { state.mapped_at.get_mut().add(range.start).copy_from(data.as_ptr(), data.len()) };
            }
            View::Direct(storage, start) => MappedBuffer::require(storage)?.write(*start + offset, data)?,
            View::Staged(rows) => rows.write(range.start, data),
            View::Shadow(shadow) => shadow[range].copy_from_slice(data),
            View::Deferred(deferred) => deferred.bytes.lock()[range].copy_from_slice(data),
        }
        Ok(())
    }

    /// Copies from `offset` in the subresource.
    pub fn read(&self, offset: u64, data: &mut [u8]) -> Result<()> {
        let range = self.locate(CpuAccess::READ, " for reading", offset, data.len())?;
        match &self.view {
            View::Direct(storage, start) => MappedBuffer::require(storage)?.read(start + offset, data)?,
            View::Shadow(shadow) => data.copy_from_slice(&shadow[range]),
            // These are never mapped for reading with a pointer.
            View::NoPointer | View::Dynamic(_) | View::Staged(_) | View::Deferred(_) => {}
        }
        Ok(())
    }

    #[inline]
    fn locate(&self, needed: CpuAccess, access: &'static str, offset: u64, len: usize) -> Result<Range<usize>> {
        if !self.access.contains(needed) {
            return Err(Error::NotMapped { subresource: self.subresource, access });
        }
        if let View::NoPointer = self.view {
            return Err(Error::NotMapped { subresource: self.subresource, access: " with a pointer" });
        }
        check_fits("bytes of the subresource", offset, len as u64, self.layout.size)?;
        Ok(offset as usize..offset as usize + len)
    }

    /// Unmaps, and reports the failure that a drop could only log.
    #[doc(alias = "Unmap")]
    #[inline]
    pub fn unmap(mut self) -> Result<()> {
        if self.needs_write_back() { self.write_back() } else { Ok(()) }
    }

    /// Ends an earlier map of the same subresource. If that is of a copy, its pointer becomes this map's.
    #[cfg(feature = "ffi")]
    pub(crate) fn replace(&mut self, mut earlier: Self) -> Result<()> {
        if let (View::Shadow(new), View::Shadow(old)) = (&mut self.view, &mut earlier.view) {
            if earlier.access.contains(CpuAccess::WRITE) {
                new.copy_from_slice(old)
            } else {
                old.copy_from_slice(new)
            }
            std::mem::swap(new, old);
        }
        earlier.unmap()
    }

    #[inline]
    fn needs_write_back(&self) -> bool {
        matches!(self.view, View::Direct(..) | View::Staged(_) | View::Shadow(_))
    }

    fn write_back(&mut self) -> Result<()> {
        let (inner, writes) = (&self.resource.0, self.access.contains(CpuAccess::WRITE));
        match (std::mem::replace(&mut self.view, View::NoPointer), &inner.fixed) {
            (View::Direct(storage, start), _) => {
                let bytes = MappedBuffer::require(&storage)?;
                let outcome = if writes { bytes.flush(start..start + self.layout.size) } else { Ok(()) };
                bytes.unmap();
                outcome
            }
            (View::Staged(rows), _) => rows.commit(),
            (View::Shadow(shadow), Some(storage)) if writes => inner.transfer(
                (storage, 0),
                self.subresource,
                None,
                Data::Source(&shadow),
                Pitch::TIGHT,
                Order::Natural,
            ),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn write_back_or_log(&mut self) {
        if let Err(error) = self.write_back() {
            log::error!("could not write a mapped subresource back: {error}");
        }
    }
}

impl Drop for Mapped {
    #[inline]
    fn drop(&mut self) {
        if self.needs_write_back() {
            self.write_back_or_log();
        }
        let inner = &self.resource.0;
        match &self.view {
            View::Deferred(deferred) => deferred.is_mapped.store(false, Ordering::Release),
            // Once the pointer is lent nothing is zeroed, which spares the lock.
            View::Dynamic(_) if inner.is_pointer_lent.load(Ordering::Relaxed) => inner.set_has_maps(false),
            View::Dynamic(_) => {
                let mut state = inner.state.lock();
                inner.zero_all_stale_bytes(&mut state);
                inner.set_has_maps(false);
            }
            _ => inner.remove_map(self.subresource, self.access),
        }
    }
}

impl Resource {
    /// Writes to a DEFAULT texture that is mapped for writing without a pointer.
    #[doc(alias = "WriteToSubresource")]
    pub fn write_to_subresource(
        &self,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
    ) -> Result<()> {
        self.0
            .device
            .rules()
            .with_source_pitch(pitch, |pitch| self.transfer_mapped(subresource, region, Data::Source(data), pitch))
    }

    /// Reads from a DEFAULT texture that is mapped for reading without a pointer.
    #[doc(alias = "ReadFromSubresource")]
    pub fn read_from_subresource(
        &self,
        subresource: u32,
        region: Option<Region>,
        data: &mut [u8],
        pitch: Pitch,
    ) -> Result<()> {
        self.transfer_mapped(subresource, region, Data::Target(data), pitch)
    }

    fn transfer_mapped(&self, subresource: u32, region: Option<Region>, data: Data<'_>, pitch: Pitch) -> Result<()> {
        let (needed, access) = match data {
            Data::Source(_) => (CpuAccess::WRITE, " for writing as a DEFAULT texture without a pointer"),
            Data::Target(_) => (CpuAccess::READ, " for reading as a DEFAULT texture without a pointer"),
        };
        self.0.check_subresource(subresource)?;
        let is_mapped = self.0.is_default_texture() && self.0.is_mapped_for(subresource, needed);
        let Some(storage) = self.0.fixed.as_ref().filter(|_| is_mapped) else {
            return Err(Error::NotMapped { subresource, access });
        };
        self.0.transfer((storage, 0), subresource, region, data, pitch, Order::Natural)
    }
}
