//! `Map` and `Unmap`, with renaming.

use super::resource::Inner;
use super::{ApiVersion, BindFlags, Context, CpuAccess, Resource, Usage};
use crate::error::{Error, Result, check_call, check_fits, check_known};
use crate::layout::{Layout, Pitch};
use crate::resource::{Access, Extent, MappedBuffer, Storage};
use crate::transfer::{Data, Order, Renaming};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

/// What a map is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D11_MAP")]
pub enum MapType {
    /// Reading, once the GPU has finished writing.
    Read = 1,
    /// Writing, once the GPU has finished.
    Write = 2,
    /// Both, once the GPU has finished.
    ReadWrite = 3,
    /// Writing a DYNAMIC resource anew. Pending work keeps the old contents.
    WriteDiscard = 4,
    /// Writing bytes of a DYNAMIC buffer that pending work does not use.
    WriteNoOverwrite = 5,
}

bitflags::bitflags! {
    /// How a map behaves when the GPU is busy.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D11_MAP_FLAG")]
    pub struct MapFlags: u32 {
        /// Submit pending work and return [`Error::WasStillDrawing`] instead of waiting.
        const DO_NOT_WAIT = 0x10_0000;
    }
}

enum View {
    NoPointer,
    /// These bytes of the storage.
    Direct(Range<u64>),
    /// A copy, for an image or for planes that must be packed.
    Shadow(Vec<u8>),
}

/// A mapped subresource. Dropping it unmaps.
#[doc(alias = "D3D11_MAPPED_SUBRESOURCE")]
pub struct Mapped {
    view: View,
    storage: Arc<Storage>,
    subresource: u32,
    access: CpuAccess,
    pitches: [u64; 2],
    resource: Resource,
}

impl MapType {
    fn access(self) -> CpuAccess {
        match self {
            Self::Read => CpuAccess::READ,
            Self::ReadWrite => CpuAccess::all(),
            _ => CpuAccess::WRITE,
        }
    }
}

impl Context {
    /// Maps a subresource of a DYNAMIC or STAGING resource, or a DEFAULT buffer with CPU access.
    #[doc(alias = "Map")]
    pub fn map(&mut self, resource: &Resource, subresource: u32, kind: MapType, flags: MapFlags) -> Result<Mapped> {
        check_call(!resource.0.is_default_texture(), "map", "a DEFAULT texture maps only without a pointer")?;
        self.map_any(resource, subresource, kind, flags)
    }

    /// Maps a DEFAULT texture with CPU access, for [`Resource::write_to_subresource`] and its inverse.
    pub fn map_without_pointer(
        &mut self,
        resource: &Resource,
        subresource: u32,
        kind: MapType,
        flags: MapFlags,
    ) -> Result<Mapped> {
        check_call(resource.0.is_default_texture(), "map", "only a DEFAULT texture maps without a pointer")?;
        self.map_any(resource, subresource, kind, flags)
    }

    fn map_any(&mut self, resource: &Resource, subresource: u32, kind: MapType, flags: MapFlags) -> Result<Mapped> {
        let inner = &*resource.0;
        self.check_map(inner, kind, flags)?;
        let mut storage = self.storage_of(inner, Some(subresource))?;
        let [row_pitch, depth_pitch, size] = inner.shape.packed_layout(subresource)?;
        let start = inner.plane_offset(subresource).unwrap_or(0);
        let extent = match storage.image {
            Some(_) => Extent::Subresource(subresource),
            None => Extent::Bytes(start..inner.end_of(subresource)),
        };
        match kind {
            MapType::WriteDiscard if inner.shape.is_buffer() => storage = self.rename(inner, storage)?,
            // The write at unmap must follow the draws so far.
            MapType::WriteDiscard => self.seal_for(&storage)?,
            MapType::WriteNoOverwrite => {}
            _ if self.wait_for_map(&storage, &extent, kind, flags)? => {}
            _ => return Err(Error::WasStillDrawing { subresource }),
        }

        let view = if inner.is_default_texture() {
            View::NoPointer
        } else if storage.image.is_some() || matches!(inner.shape.layout, Layout::DepthStencil(_)) {
            let mut shadow = vec![0; size as usize];
            if kind != MapType::WriteDiscard {
                inner.transfer(&storage, subresource, None, Data::Target(&mut shadow), Pitch::TIGHT, Order::Natural)?;
            }
            View::Shadow(shadow)
        } else {
            MappedBuffer::require(&storage)?.map(start..start + size)?;
            View::Direct(start..start + size)
        };
        inner.change_maps(|maps| maps.push((subresource, kind.access())));
        Ok(Mapped {
            view,
            storage,
            subresource,
            access: kind.access(),
            pitches: [row_pitch, depth_pitch],
            resource: resource.clone(),
        })
    }

    fn check_map(&self, resource: &Inner, kind: MapType, flags: MapFlags) -> Result<()> {
        let (desc, modern) = (&resource.desc, self.version() >= ApiVersion::V11_1);
        let streams = matches!(kind, MapType::WriteDiscard | MapType::WriteNoOverwrite);
        let require = |allowed, rule| check_call(allowed, "map", rule);
        check_known("map flag", flags)?;
        require(desc.cpu_access.contains(kind.access()), "the resource was not created with this CPU access")?;
        require(
            streams == (desc.usage == Usage::Dynamic),
            "DYNAMIC resources, and only they, map with WRITE_DISCARD or WRITE_NO_OVERWRITE",
        )?;
        require(!streams || flags.is_empty(), "DO_NOT_WAIT does not go with WRITE_DISCARD or WRITE_NO_OVERWRITE")?;
        require(desc.usage != Usage::Default || modern, "mapping a DEFAULT resource needs Direct3D 11.1 or later")?;
        let is_geometry = desc.bind.intersects(BindFlags::VERTEX_BUFFER | BindFlags::INDEX_BUFFER);
        require(
            kind != MapType::WriteNoOverwrite || (resource.shape.is_buffer() && (modern || is_geometry)),
            "WRITE_NO_OVERWRITE is for buffers, and before Direct3D 11.1 only for vertex and index buffers",
        )
    }

    /// Says whether the GPU has finished with the extent, which it has unless the flags forbid waiting.
    fn wait_for_map(&mut self, storage: &Storage, extent: &Extent, kind: MapType, flags: MapFlags) -> Result<bool> {
        self.seal_for(storage)?;
        let access = if kind == MapType::Read { Access::Read } else { Access::Write };
        let pending = self.device.transfers().blockers(storage, extent, access);
        if flags.contains(MapFlags::DO_NOT_WAIT) && !self.device.submitter().timelines.has_reached(pending)? {
            self.flush()?;
            return Ok(false);
        }
        self.device.submitter().wait(pending, Duration::MAX).map(|()| true)
    }

    fn is_idle(&self, version: &Storage) -> Result<bool> {
        let last_use = self.device.transfers().blockers(version, &Extent::Whole, Access::Write);
        Ok(!self.has_declared(version) && self.device.submitter().timelines.has_reached(last_use)?)
    }

    /// Makes an idle version of a DYNAMIC buffer the current one. It waits only at the bound on their bytes.
    fn rename(&mut self, resource: &Inner, current: Arc<Storage>) -> Result<Arc<Storage>> {
        if self.is_idle(&current)? {
            return Ok(current);
        }
        let next = loop {
            match self.device.memory().versions.find(resource.versions, &current, |version| self.is_idle(version))? {
                Renaming::Reuse(version) => break version,
                Renaming::Create => break resource.new_version()?,
                Renaming::WaitFor(oldest) => {
                    _ = self.wait_for_map(&oldest, &Extent::Whole, MapType::Write, MapFlags::empty())?
                }
            }
        };
        // A version's first clear can fail, and must not do so after it has replaced the contents.
        MappedBuffer::require(&next)?.zero_if_undefined()?;
        let storage = Arc::clone(&next);
        let earlier = std::mem::replace(&mut resource.state.lock().storage, next);
        self.device.memory().versions.retire(resource.versions, earlier);
        Ok(storage)
    }
}

impl Mapped {
    /// Bytes from one row of blocks to the next. Rows are tight.
    pub fn row_pitch(&self) -> u32 {
        self.pitches[0].try_into().unwrap_or(u32::MAX)
    }

    /// Bytes from one slice to the next. For planar video it covers luma and chroma.
    pub fn depth_pitch(&self) -> u32 {
        self.pitches[1].try_into().unwrap_or(u32::MAX)
    }

    /// The first byte, valid until the unmap. Null for a map without a pointer.
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        match (&mut self.view, MappedBuffer::of(&self.storage)) {
            (View::Direct(range), Some(buffer)) => buffer.base.as_ptr().wrapping_add(range.start as usize),
            (View::Shadow(shadow), _) => shadow.as_mut_ptr(),
            _ => std::ptr::null_mut(),
        }
    }

    /// Copies `data` to `offset` in the subresource.
    pub fn write(&mut self, offset: u64, data: &[u8]) -> Result<()> {
        let start = self.locate(CpuAccess::WRITE, " for writing", offset, data.len())?;
        let View::Shadow(shadow) = &mut self.view else {
            return MappedBuffer::require(&self.storage)?.write(start, data);
        };
        shadow[start as usize..][..data.len()].copy_from_slice(data);
        Ok(())
    }

    /// Copies from `offset` in the subresource.
    pub fn read(&self, offset: u64, data: &mut [u8]) -> Result<()> {
        let start = self.locate(CpuAccess::READ, " for reading", offset, data.len())?;
        let View::Shadow(shadow) = &self.view else {
            return MappedBuffer::require(&self.storage)?.read(start, data);
        };
        data.copy_from_slice(&shadow[start as usize..][..data.len()]);
        Ok(())
    }

    fn locate(&self, needed: CpuAccess, access: &'static str, offset: u64, len: usize) -> Result<u64> {
        let range = match &self.view {
            _ if !self.access.contains(needed) => {
                return Err(Error::NotMapped { subresource: self.subresource, access });
            }
            View::NoPointer => {
                return Err(Error::NotMapped { subresource: self.subresource, access: " with a pointer" });
            }
            View::Direct(range) => range.clone(),
            View::Shadow(shadow) => 0..shadow.len() as u64,
        };
        check_fits("bytes of the subresource", offset, len as u64, range.end - range.start)?;
        Ok(range.start + offset)
    }

    /// Unmaps, and reports the failure that a drop could only log.
    #[doc(alias = "Unmap")]
    pub fn unmap(mut self) -> Result<()> {
        self.write_back()
    }

    fn write_back(&mut self) -> Result<()> {
        let view = std::mem::replace(&mut self.view, View::NoPointer);
        let writes = self.access.contains(CpuAccess::WRITE);
        match view {
            View::NoPointer => Ok(()),
            View::Direct(range) => {
                let buffer = MappedBuffer::require(&self.storage)?;
                let outcome = if writes { buffer.flush(range) } else { Ok(()) };
                buffer.unmap();
                outcome
            }
            View::Shadow(_) if !writes => Ok(()),
            View::Shadow(shadow) => self.resource.0.transfer(
                &self.storage,
                self.subresource,
                None,
                Data::Source(&shadow),
                Pitch::TIGHT,
                Order::Natural,
            ),
        }
    }
}

impl Drop for Mapped {
    fn drop(&mut self) {
        if let Err(error) = self.write_back() {
            log::error!("could not write a mapped subresource back: {error}");
        }
        self.resource.0.change_maps(|maps| maps.retain(|(index, _)| *index != self.subresource));
    }
}
