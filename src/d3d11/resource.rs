//! Resources, and the storage behind each usage.

use super::{CpuAccess, Desc, Usage};
use crate::d3d12::{Device, VulkanResource};
use crate::error::{Error, Result, check_call, check_range};
use crate::layout::{HeapType, Pitch, Region, ResourceDesc, Shape, SubresourceData};
use crate::resource::{Committed, Storage};
use crate::submit::Owner;
use crate::transfer::{Data, Order, VersionsId};
use crate::vulkan::{Extras, Import};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};

/// A whole number of the largest non-coherent atoms, and of texels in every format.
const STAGING_ALIGNMENT: u64 = 768;

/// A buffer or texture of the context. Its planes are packed together, as in Direct3D 11.
#[derive(Clone)]
#[doc(alias = "ID3D11Resource")]
pub struct Resource(pub(super) Arc<Inner>);

pub(super) struct Inner {
    pub desc: Desc,
    pub shape: Shape,
    /// For a STAGING texture, which is a buffer: the offset of each plane of each subresource.
    plane_offsets: Vec<u64>,
    /// The storage of all but a DYNAMIC buffer, whose storage changes.
    pub fixed: Option<Arc<Storage>>,
    pub versions: VersionsId,
    pub state: Mutex<State>,
    /// The length of the state's `maps`, so that an update need not lock it.
    pub map_count: AtomicUsize,
    /// A buffer's first byte while updates can simply copy to it, and else null.
    pub idle_bytes: AtomicPtr<u8>,
    pub device: Device,
}

pub(super) struct State {
    pub storage: Owner,
    /// The subresources that are mapped, and for what.
    pub maps: Vec<(u32, CpuAccess)>,
    /// For the versions still to be made.
    pub name: Option<String>,
}

impl Resource {
    /// Creates a resource, on any thread. `initial` has one entry for each subresource, or none,
    /// and then the resource reads as zero.
    #[doc(alias = "CreateBuffer", alias = "CreateTexture2D")]
    pub fn new(device: &Device, desc: &Desc, initial: &[SubresourceData<'_>]) -> Result<Self> {
        // SAFETY: there are no extras.
        unsafe { Self::with_extras(device, desc, initial, Extras::NONE) }
    }

    /// Makes a DEFAULT resource without CPU access of the caller's object, such as a swapchain's image. It is never
    /// cleared or destroyed.
    ///
    /// # Safety
    /// As for [`Device::import_resource`].
    pub unsafe fn import(device: &Device, import: &Import, desc: &Desc) -> Result<Self> {
        let shape = desc.check(false)?;
        shape.require(
            desc.usage == Usage::Default && desc.cpu_access.is_empty(),
            "an imported resource has DEFAULT usage and no CPU access",
        )?;
        let owner = device.memory().create_owned(|factory, _| factory.import(import, &shape))?;
        let fixed = Some(Arc::clone(&owner));
        let state = Mutex::new(State { storage: owner, maps: Vec::new(), name: None });
        Ok(Self(Arc::new(Inner {
            desc: Desc { resource: shape.desc, ..*desc },
            shape,
            plane_offsets: Vec::new(),
            fixed,
            versions: VersionsId::new(),
            state,
            map_count: AtomicUsize::new(0),
            idle_bytes: AtomicPtr::default(),
            device: device.clone(),
        })))
    }

    /// As [`Self::new`], with more Vulkan properties than the description implies. A STAGING resource ignores them.
    ///
    /// # Safety
    /// As for [`Device::create_resource`].
    pub unsafe fn with_extras(
        device: &Device,
        desc: &Desc,
        initial: &[SubresourceData<'_>],
        extras: &Extras,
    ) -> Result<Self> {
        let shape = desc.check(!initial.is_empty())?;
        if !initial.is_empty() {
            let count = shape.subresources_per_plane().into();
            check_range("the number of subresources with initial data", initial.len() as u64, count, count)?;
        }
        let linear = desc.usage == Usage::Staging && !shape.is_buffer();
        let (plane_offsets, size) = if linear { staging_layout(&shape)? } else { (Vec::new(), 0) };
        let stored = if linear { Shape::new(&ResourceDesc::buffer(size))? } else { shape };
        let heap = match desc.cpu_access {
            access if access.is_empty() || !stored.is_buffer() => HeapType::Default,
            CpuAccess::WRITE => HeapType::Upload,
            _ => HeapType::Readback,
        };
        let is_renamed = desc.usage == Usage::Dynamic && shape.is_buffer();
        let wanted = Committed { short_lived: is_renamed, extras, ..Committed::zeroed(&stored, heap) };
        let owner = device.memory().create_owned(|factory, fallback| factory.committed(wanted, fallback))?;
        let storage = Arc::clone(&owner);
        let state = Mutex::new(State { storage: owner, maps: Vec::new(), name: None });
        let inner = Inner {
            desc: Desc { resource: shape.desc, ..*desc },
            shape,
            plane_offsets,
            fixed: (!is_renamed).then(|| storage.clone()),
            versions: VersionsId::new(),
            state,
            map_count: AtomicUsize::new(0),
            idle_bytes: AtomicPtr::default(),
            device: device.clone(),
        };
        for (index, source) in (0..).zip(initial) {
            inner.transfer(&storage, index, None, Data::Source(source.data), source.pitch, Order::Natural)?;
        }
        Ok(Self(Arc::new(inner)))
    }

    /// The description, with the real mip count.
    pub fn desc(&self) -> Desc {
        self.0.desc
    }

    #[cfg(feature = "ffi")]
    pub(crate) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// Names the resource for debuggers.
    pub fn set_name(&self, name: &str) {
        let mut state = self.0.state.lock();
        let (device, earlier) = (&self.0.device, self.0.device.memory().versions.of(self.0.versions));
        earlier.iter().chain([&*state.storage]).for_each(|version| device.submitter().set_name(version, name));
        state.name = Some(name.to_owned());
    }

    /// The Vulkan object, whose every use must be declared to [`Context::vulkan_commands`](super::Context::vulkan_commands).
    /// A map that discards a DYNAMIC buffer can change it.
    pub fn vulkan(&self) -> Result<VulkanResource> {
        check_call(self.0.desc.usage != Usage::Staging, "vulkan", "a STAGING resource cannot be bound")?;
        Ok(self.0.device.describe(&self.0.state.lock().storage, 0))
    }

    /// Writes to a DEFAULT texture that is mapped for writing without a pointer.
    #[doc(alias = "WriteToSubresource")]
    pub fn write_to_subresource(
        &self,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
    ) -> Result<()> {
        self.transfer_mapped(subresource, region, Data::Source(data), pitch)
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
        let mapped =
            self.0.state.lock().maps.iter().any(|&(index, granted)| index == subresource && granted.contains(needed));
        let Some(storage) = self.0.fixed.as_ref().filter(|_| mapped && self.0.is_default_texture()) else {
            return Err(Error::NotMapped { subresource, access });
        };
        self.0.transfer(storage, subresource, region, data, pitch, Order::Natural)
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        if self.fixed.is_none() {
            self.device.memory().versions.remove(self.versions);
        }
    }
}

impl Inner {
    /// Another version of a DYNAMIC buffer.
    pub fn new_version(&self) -> Result<Owner> {
        let wanted = Committed { short_lived: true, ..Committed::zeroed(&self.shape, HeapType::Upload) };
        let version = self.device.memory().create_owned(|factory, fallback| factory.committed(wanted, fallback))?;
        if let Some(name) = &self.state.lock().name {
            self.device.submitter().set_name(&version, name);
        }
        Ok(version)
    }

    /// Where the bytes of a subresource end, if the storage is a buffer.
    pub fn end_of(&self, index: u32) -> u64 {
        let next = Some(index + 1).filter(|&next| next < self.shape.subresources_per_plane());
        let size = || self.fixed.as_ref().map_or(&self.shape, |storage| &storage.shape).desc.width;
        next.and_then(|next| self.plane_offset(next)).unwrap_or_else(size)
    }

    pub fn is_default_texture(&self) -> bool {
        self.desc.usage == Usage::Default && !self.shape.is_buffer()
    }

    /// Refuses a subresource that is mapped, or with `None`, any.
    #[inline]
    pub fn check_unmapped(&self, subresource: Option<u32>) -> Result<()> {
        if self.map_count.load(Ordering::Acquire) == 0 { Ok(()) } else { self.check_maps(subresource) }
    }

    fn check_maps(&self, subresource: Option<u32>) -> Result<()> {
        match self.state.lock().maps.iter().find(|(mapped, _)| subresource.is_none_or(|index| index == *mapped)) {
            Some(&(subresource, _)) => Err(Error::StillMapped { subresource }),
            None => Ok(()),
        }
    }

    pub fn change_maps(&self, change: impl FnOnce(&mut Vec<(u32, CpuAccess)>)) {
        let maps = &mut self.state.lock().maps;
        change(maps);
        self.map_count.store(maps.len(), Ordering::Release);
    }

    #[inline]
    pub fn check_subresource(&self, index: u32) -> Result<()> {
        let count = self.shape.subresources_per_plane();
        if index < count { Ok(()) } else { Err(Error::NoSuchSubresource { index, count }) }
    }

    /// Where a plane's tight rows start, if the resource is a STAGING texture.
    pub fn plane_offset(&self, index: u32) -> Option<u64> {
        self.plane_offsets.get(index as usize).copied()
    }
}

/// Lays out the planes of each subresource back to back, so that chroma rows follow luma rows.
fn staging_layout(shape: &Shape) -> Result<(Vec<u64>, u64)> {
    let mut offsets = vec![0; shape.subresource_count() as usize];
    let mut end = 0_u64;
    for first in 0..shape.subresources_per_plane() {
        end = end.next_multiple_of(STAGING_ALIGNMENT);
        for plane in shape.planes_of(first)? {
            offsets[plane.index as usize] = end;
            end += plane.tight_strides().span(plane.whole().size);
        }
    }
    Ok((offsets, end))
}
