//! Resources, and the storage behind each usage.
#![allow(unsafe_code)]

use super::renamer::Renamer;
use super::slots::Tenant;
use super::version::{Version, suits_slots};
use super::{CpuAccess, Desc, Usage};
use crate::d3d12::{Device, VulkanResource};
use crate::error::{Error, Result, check_call, check_range};
use crate::layout::{Fault, HeapType, ResourceDesc, Shape, SubresourceData};
use crate::resource::{Blueprint, Contents, MappedBuffer, Storage};
use crate::submit::Owner;
use crate::transfer::{Data, Order};
use crate::vulkan::{Extras, Import, Residency};
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, Ordering};

/// A whole number of the largest non-coherent atoms, and of texels in every format.
const STAGING_ALIGNMENT: u64 = 768;

/// Programs make a STAGING resource for one copy and drop it. In a large block, each such drop could cost a submission.
const LARGEST_SHORT_LIVED_STAGING: u64 = 2 << 20;

/// A caller that only ever takes a buffer whole may keep a table of so many.
const MOST_HANDLES: usize = 64;

/// A buffer or texture of the context. Its planes are packed together, as in Direct3D 11.
///
/// ```
/// # use subres::{*, d3d11::{BindFlags, Desc, Resource, Usage}};
/// # let device = Device::new(&DeviceOptions::default())?;
/// let texture = ResourceDesc::texture_2d(Format::R8G8_UNORM, 2, 1);
/// let desc = Desc::new(texture, Usage::Immutable, BindFlags::SHADER_RESOURCE);
/// let texture = Resource::new(&device, &desc, &[SubresourceData { data: &[1, 2, 3, 4], pitch: Pitch::TIGHT }])?;
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "ID3D11Resource")]
pub struct Resource(pub(super) Arc<Inner>);

pub(super) struct Inner {
    pub desc: Desc,
    pub shape: Shape,
    /// For a STAGING texture, which is a buffer: the offset of each plane of each subresource.
    plane_offsets: Vec<u64>,
    /// The storage of a resource that is never renamed.
    pub fixed: Option<Arc<Storage>>,
    pub is_linear_texture: bool,
    pub state: Mutex<State>,
    /// Whether any subresource is mapped. A renamed resource has no other record, so the first unmap ends all its maps.
    has_maps: AtomicBool,
    /// A buffer's first byte while updates can simply copy to it, and else null.
    pub idle_bytes: AtomicPtr<u8>,
    /// Whether the caller has taken a map's pointer since the last discard.
    pub is_pointer_lent: AtomicBool,
    /// For the versions still to be made.
    extras: Extras,
    pub renamer: Arc<Renamer>,
    pub device: Device,
}

pub(super) struct State {
    pub version: Version,
    pub tenant: Tenant,
    /// It suits slots, and has not been handed out.
    pub may_take_slots: bool,
    /// How many more whole Vulkan buffers it may get, once the caller has had one.
    pub spare_handles: Option<usize>,
    pub has_been_in_a_pass: bool,
    /// A pointer was taken before some earlier discard, so even a slot that was its own may hold another's bytes.
    pub has_lent_pointer: bool,
    /// The subresources that are mapped, and for what, unless it is renamed.
    maps: Vec<(u32, CpuAccess)>,
    /// Where a renamed resource was last mapped. The pointer is atomic only so that threads can share it.
    pub mapped_at: AtomicPtr<u8>,
    /// For the versions still to be made.
    name: Option<String>,
}

impl Resource {
    /// Creates a resource, on any thread. `initial` has one entry for each subresource, or none,
    /// and then the resource reads as zero.
    #[doc(alias = "CreateBuffer", alias = "CreateTexture2D")]
    pub fn new(device: &Device, desc: &Desc, initial: &[SubresourceData<'_>]) -> Result<Self> {
        // SAFETY: there are no extras.
        unsafe { Self::with_extras(device, desc, initial, Extras::NONE) }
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
        let shape = desc.check(!initial.is_empty(), device.rules())?;
        // The data may include the mips that were asked for beyond the full chain.
        let asked = usize::from(desc.resource.mip_levels.max(shape.desc.mip_levels));
        let per_layer = if initial.len() == asked * shape.layers() as usize { asked } else { shape.mips() as usize };
        let initial: Vec<_> =
            initial.chunks(per_layer).flat_map(|layer| layer.iter().take(shape.mips() as usize)).collect();
        if !initial.is_empty() {
            let count = shape.subresources_per_plane().into();
            check_range("the number of subresources with initial data", initial.len() as u64, count, count)?;
        }
        let extras = if desc.usage == Usage::Staging { Extras::NONE } else { extras };
        let is_buffer_of_rows = desc.usage == Usage::Staging && !shape.is_buffer();
        let (plane_offsets, size) = if is_buffer_of_rows { staging_layout(&shape)? } else { (Vec::new(), 0) };
        let stored = if is_buffer_of_rows { Shape::new(&ResourceDesc::buffer(size))? } else { shape };
        let owner = create_storage(device, desc, &stored, extras)?;
        let storage = Arc::clone(&owner);
        let inner = Inner::new(device, desc, shape, owner, extras, plane_offsets);
        for (index, source) in (0..).zip(initial) {
            device.rules().with_source_pitch(source.pitch, |pitch| {
                inner.transfer((&storage, 0), index, None, Data::Source(source.data), pitch, Order::Natural)
            })?;
        }
        Ok(Self(Arc::new(inner)))
    }

    /// Makes a DEFAULT resource without CPU access of the caller's object, such as a swapchain's image. It is never
    /// cleared or destroyed.
    ///
    /// # Safety
    /// As for [`Device::import_resource`].
    pub unsafe fn import(device: &Device, import: &Import, desc: &Desc) -> Result<Self> {
        let shape = desc.check(false, device.rules())?;
        let is_plain = desc.usage == Usage::Default && desc.cpu_access.is_empty();
        shape.require(is_plain, "an imported resource has DEFAULT usage and no CPU access")?;
        let owner = device.core().create_owned(|factory, _| factory.import(import, &shape))?;
        Ok(Self(Arc::new(Inner::new(device, desc, shape, owner, Extras::NONE, Vec::new()))))
    }

    /// The description, with the real mip count.
    pub fn desc(&self) -> Desc {
        self.0.desc
    }

    /// Whether it is a texture that got the linear image that [`Extras::linear`] asked for.
    pub fn is_linear(&self) -> bool {
        self.0.is_linear_texture
    }

    #[cfg(feature = "ffi")]
    pub(crate) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    #[cfg(feature = "ffi")]
    pub(crate) fn rules(&self) -> &crate::layout::RuleBook {
        self.0.device.rules()
    }

    /// Names the resource for debuggers. A buffer in a slot of a shared one keeps that one's name.
    pub fn set_name(&self, name: &str) {
        let mut state = self.0.state.lock();
        let mut versions = self.0.renamer.wholes_of(state.tenant);
        if state.version.slot.is_none() || !state.may_take_slots {
            versions.push(state.version.storage.clone());
        }
        state.name = Some(name.to_owned());
        drop(state);
        for version in versions {
            self.0.device.submitter().set_name(&version, name);
        }
    }

    /// The Vulkan object, whose every use must be declared to the context. A map that discards a DYNAMIC buffer or a
    /// linear texture can change it.
    ///
    /// From then on a buffer is always a whole Vulkan buffer, which makes discards and updates slower.
    /// [`Context::bind`](super::Context::bind) avoids that.
    pub fn vulkan(&self) -> Result<VulkanResource> {
        check_call(self.0.desc.usage != Usage::Staging, "vulkan", "a STAGING resource cannot be bound")?;
        self.0.hand_out()?;
        Ok(self.0.device.describe(&self.0.state.lock().version.storage, 0))
    }
}

fn new_tenant() -> Tenant {
    static LAST: AtomicU64 = AtomicU64::new(1);
    LAST.fetch_add(1, Ordering::Relaxed)
}

fn create_storage(device: &Device, desc: &Desc, stored: &Shape, extras: &Extras) -> Result<Owner> {
    let heap = match desc.cpu_access {
        access if access.is_empty() => HeapType::Default,
        CpuAccess::WRITE => HeapType::Upload,
        _ => HeapType::Readback,
    };
    let short_lived = match desc.usage {
        Usage::Staging => stored.desc.width <= LARGEST_SHORT_LIVED_STAGING,
        usage => usage == Usage::Dynamic,
    };
    let is_for_the_cpu = desc.usage == Usage::Default && !desc.cpu_access.is_empty();
    let zeroed =
        Blueprint { contents: Contents::Zeros, has_one_queue: true, ..Blueprint::new(stored, Residency::Committed) };
    let wanted = &Blueprint { heap, is_for_the_cpu, short_lived, extras, ..zeroed };
    device.core().create_owned(|factory, fallback| {
        if stored.is_buffer() {
            return factory.committed(wanted, fallback);
        }
        let optimal = &Blueprint { heap: HeapType::Default, short_lived: false, ..*wanted };
        factory.linear(wanted, fallback)?.map_or_else(|| factory.committed(optimal, fallback), Ok)
    })
}

impl Inner {
    fn new(device: &Device, desc: &Desc, shape: Shape, owner: Owner, extras: &Extras, plane_offsets: Vec<u64>) -> Self {
        let may_take_slots = suits_slots(desc, extras, &owner);
        let is_renamed = may_take_slots || (desc.usage == Usage::Dynamic && owner.is_linear());
        Self {
            desc: Desc { resource: shape.desc, ..*desc },
            shape,
            plane_offsets,
            fixed: (!is_renamed).then(|| Arc::clone(&owner)),
            is_linear_texture: !owner.linear_rows.is_empty(),
            state: Mutex::new(State {
                version: owner.into(),
                tenant: new_tenant(),
                may_take_slots,
                spare_handles: None,
                has_been_in_a_pass: false,
                has_lent_pointer: false,
                maps: Vec::new(),
                mapped_at: AtomicPtr::default(),
                name: None,
            }),
            has_maps: AtomicBool::new(false),
            idle_bytes: AtomicPtr::default(),
            is_pointer_lent: AtomicBool::new(false),
            extras: extras.clone(),
            renamer: device.core().cache(),
            device: device.clone(),
        }
    }

    /// Makes a buffer a whole Vulkan buffer from now on.
    pub fn hand_out(&self) -> Result<()> {
        let mut state = self.state.lock();
        let took_slots = state.may_take_slots;
        if took_slots {
            state.version.make_whole(self.device.core().factory(), &self.shape)?;
            state.may_take_slots = false;
        }
        if self.shape.is_buffer() && state.spare_handles.is_none() {
            // A buffer that is made of a slot does not come back.
            state.spare_handles = Some(MOST_HANDLES - 1 - usize::from(state.version.slot.is_some()));
            if self.fixed.is_none() {
                // Its earlier versions would come back as further handles.
                self.renamer.forget(std::mem::replace(&mut state.tenant, new_tenant()));
            }
        }
        if !took_slots {
            return Ok(());
        }
        let (name, storage) = (state.name.clone(), state.version.storage.clone());
        drop(state);
        if let Some(name) = name {
            self.device.submitter().set_name(&storage, &name);
        }
        Ok(())
    }

    /// Another whole version of a DYNAMIC resource.
    pub fn new_version(&self) -> Result<Owner> {
        let version = create_storage(&self.device, &self.desc, &self.shape, &self.extras)?;
        MappedBuffer::require(&version)?.zero_if_undefined()?;
        let name = self.state.lock().name.clone();
        if let Some(name) = name {
            self.device.submitter().set_name(&version, &name);
        }
        Ok(version)
    }

    /// A discard may move a buffer onto another's bytes. This zeroes them up to `start`, from where the caller is about to
    /// write up to `end`. Through a pointer any byte may have been written, so once that is lent, none is zeroed.
    #[inline]
    pub fn zero_stale_bytes(&self, state: &mut State, start: u64, end: u64) {
        let Some(first) = state.version.stale_from.take() else { return };
        if self.is_pointer_lent.load(Ordering::Relaxed) {
            return;
        }
        if first < start {
            // SAFETY: only a map leaves such bytes, and it sets the pointer. `start` lies in the buffer, or ends it.
            unsafe { state.mapped_at.get_mut().add(first as usize).write_bytes(0, (start - first) as usize) };
        }
        state.version.stale_from = Some(first.max(end)).filter(|next| *next < self.shape.desc.width);
    }

    #[inline]
    pub fn zero_all_stale_bytes(&self, state: &mut State) {
        self.zero_stale_bytes(state, self.shape.desc.width, self.shape.desc.width);
    }

    pub fn is_default_texture(&self) -> bool {
        self.desc.usage == Usage::Default && !self.shape.is_buffer()
    }

    #[inline]
    pub fn has_maps(&self) -> bool {
        self.has_maps.load(Ordering::Acquire)
    }

    #[inline]
    pub fn set_has_maps(&self, has_maps: bool) {
        self.has_maps.store(has_maps, Ordering::Release);
    }

    /// Refuses a subresource that is mapped, or with `None`, any, if the rules do. The state must not be locked.
    #[inline]
    pub fn check_unmapped(&self, subresource: Option<u32>) -> Result<()> {
        if self.has_maps() { self.check_maps(subresource) } else { Ok(()) }
    }

    fn check_maps(&self, wanted: Option<u32>) -> Result<()> {
        let mut state = self.state.lock();
        let is_wanted = |index: &u32| wanted.is_none_or(|wanted| wanted == *index);
        // A renamed resource has one subresource.
        let mapped = if self.fixed.is_none() { Some(0) } else { state.maps.iter().map(|map| map.0).find(is_wanted) };
        let Some(subresource) = mapped else { return Ok(()) };
        if self.device.rules().is_windows() {
            // The call goes ahead, and may show what the map has not written yet.
            self.zero_all_stale_bytes(&mut state);
        }
        drop(state);
        self.device.rules().tolerate(Fault::Mapped, Error::StillMapped { subresource })
    }

    pub fn add_map(&self, subresource: u32, access: CpuAccess) {
        let maps = &mut self.state.lock().maps;
        maps.push((subresource, access));
        self.set_has_maps(true);
    }

    pub fn remove_map(&self, subresource: u32, access: CpuAccess) {
        let maps = &mut self.state.lock().maps;
        if let Some(position) = maps.iter().position(|map| *map == (subresource, access)) {
            maps.swap_remove(position);
        }
        self.set_has_maps(!maps.is_empty());
    }

    pub fn is_mapped_for(&self, subresource: u32, needed: CpuAccess) -> bool {
        self.state.lock().maps.iter().any(|&(index, granted)| index == subresource && granted.contains(needed))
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

    /// The bytes of a subresource with all its planes, in the buffer of a resource that is never renamed.
    pub fn bytes_of(&self, buffer: &Storage, index: u32) -> Range<u64> {
        let next = Some(index + 1).filter(|&next| next < self.shape.subresources_per_plane());
        let end = next.and_then(|next| self.plane_offset(next)).unwrap_or(buffer.shape.desc.width);
        self.plane_offset(index).unwrap_or(0)..end
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        if self.fixed.is_none() {
            let State { version, tenant, .. } = &*self.state.lock();
            if let Some(slot) = version.slot {
                self.renamer.retire_slot(slot);
            }
            self.renamer.forget(*tenant);
        }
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
            end += plane.bytes();
        }
    }
    Ok((offsets, end))
}
