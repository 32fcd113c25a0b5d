//! Creates storage, with host transfer usage where an image deserves it.
#![allow(unsafe_code)]

use super::reads::reads_uncached;
use super::{Backing, Blueprint, Contents, MappedBuffer, Path, Reservation, StagingReason, Storage};
use crate::error::Result;
use crate::layout::{HeapType, ResourceDesc, Shape};
use crate::memory::{Allocator, Fallback, Request, ResourceKind};
use crate::vulkan::{Extras, Gpu, HostCopySupport, ImageSpec, Object, OwnedObject, Residency};
use ash::vk;
use std::sync::Arc;

/// So that offsets that Direct3D calls aligned are aligned in the CPU's address space too.
const BUFFER_ALIGNMENT: u64 = 256;

#[derive(Clone)]
pub(crate) struct Factory {
    pub allocator: Arc<Allocator>,
    pub forced: Option<Path>,
}

impl Factory {
    pub fn gpu(&self) -> &Arc<Gpu> {
        &self.allocator.gpu
    }

    pub(super) fn object(&self, blueprint: &Blueprint<'_>, image: Option<&ImageSpec>) -> Result<OwnedObject> {
        let Blueprint { shape, residency, extras, .. } = *blueprint;
        match image {
            Some(spec) => OwnedObject::image(self.gpu(), spec),
            None => OwnedObject::buffer(self.gpu(), shape.desc.width, shape.desc.flags, residency, extras),
        }
    }

    pub(super) fn spec(&self, blueprint: &Blueprint<'_>) -> Result<Option<ImageSpec>> {
        let Blueprint { shape, residency, extras, .. } = *blueprint;
        (!shape.is_buffer()).then(|| ImageSpec::choose(self.gpu(), shape, residency, extras)).transpose()
    }

    /// Makes an image with host transfer usage if it deserves that and gets memory, else without. `back` finds memory
    /// that meets an object's requirements.
    pub(super) fn build(
        &self,
        blueprint: &Blueprint<'_>,
        back: impl Fn(&OwnedObject, Option<&ImageSpec>) -> Result<Backing>,
    ) -> Result<Arc<Storage>> {
        let Some(spec) = self.spec(blueprint)? else {
            return self.build_buffer(blueprint, |object| back(object, None));
        };
        let attempt = |spec: ImageSpec| {
            let object = self.object(blueprint, Some(&spec))?;
            let backing = back(&object, Some(&spec))?;
            Storage::new(blueprint, object, Some(spec), backing).bound()
        };
        let obstacle = self.host_obstacle(&spec, blueprint.heap.is_cpu_visible())?;
        if obstacle.is_none()
            && !blueprint.refuses_host_usage
            && let Ok(image) = attempt(spec.with_host_usage())
        {
            return Ok(self.finish(image, None));
        }
        // With no obstacle, it deserved host transfer usage, but no memory took that.
        Ok(self.finish(attempt(spec)?, obstacle.or(Some(StagingReason::LosesDeviceMemory))))
    }

    /// Apart from [`Self::build`], so that a program that only stages links no code that makes images.
    fn build_buffer(
        &self,
        blueprint: &Blueprint<'_>,
        back: impl Fn(&OwnedObject) -> Result<Backing>,
    ) -> Result<Arc<Storage>> {
        let object = self.object(blueprint, None)?;
        let backing = back(&object)?;
        let buffer = Storage::new(blueprint, object, None, backing).bound()?;
        let obstacle = MappedBuffer::of(&buffer).is_none().then_some(StagingReason::NotCpuVisible);
        Ok(self.finish(buffer, obstacle))
    }

    /// Notes why it is staged, and forces the device's path on it where that can apply.
    pub(super) fn finish(&self, mut storage: Storage, obstacle: Option<StagingReason>) -> Arc<Storage> {
        storage.obstacle = obstacle;
        storage.reads_uncached = obstacle.is_none() && reads_uncached(&self.allocator.table, &storage);
        storage.set_forced(self.forced.filter(|path| match path {
            Path::Staged => !storage.maps_with_pointer(),
            // A driver's fault must not turn a program that forces the host path into one that fails.
            _ => !storage.is_linear() && obstacle != Some(StagingReason::FaultyHostCopy),
        }));
        Arc::new(storage)
    }

    /// A linear image in coherent memory of a CPU-visible heap type, if the driver has such an image and memory.
    pub fn linear(&self, wanted: &Blueprint<'_>, fallback: Fallback) -> Result<Option<Arc<Storage>>> {
        let Blueprint { shape, heap, extras, .. } = *wanted;
        if !extras.linear || shape.is_buffer() || !heap.is_cpu_visible() {
            return Ok(None);
        }
        let Some(spec) = ImageSpec::choose(self.gpu(), shape, Residency::Committed, extras)?.addressable(self.gpu())?
        else {
            return Ok(None);
        };
        let object = OwnedObject::image(self.gpu(), &spec)?;
        let table = &self.allocator.table;
        let (requirements, _) = object.requirements();
        let mut ranking = table.rank(heap, ResourceKind::Buffer);
        ranking.retain(|&index| requirements.memory_type_bits & (1 << index) != 0 && table.is_coherent(index));
        if ranking.is_empty() {
            return Ok(None);
        }
        let requirements = requirements.alignment(requirements.alignment.max(BUFFER_ALIGNMENT));
        let request = Request { small_blocks: wanted.short_lived, ..Request::new(requirements, &ranking, fallback) };
        let backing = Backing::Committed(self.allocator.allocate(&request)?);
        let storage = Storage::new(&Blueprint { contents: Contents::Anything, ..*wanted }, object, Some(spec), backing)
            .bound()?;
        if wanted.contents == Contents::Zeros {
            // A pointer would not wait for a later clear by the GPU.
            MappedBuffer::require(&storage)?.zero_all()?;
        }
        Ok(Some(self.finish(storage, None)))
    }

    pub(super) fn host_obstacle(&self, spec: &ImageSpec, mappable: bool) -> Result<Option<StagingReason>> {
        let obstacle = self.host_obstacle_of(spec.host_copy_support(self.gpu())?, spec.usage, mappable);
        let layout_obstacle =
            || (!self.gpu().host_layouts().allow_all_in(spec.layout)).then_some(StagingReason::UnsupportedLayout);
        Ok(obstacle.or_else(layout_obstacle))
    }

    /// Why an image with `usage` should not take host transfer usage too, if it should not.
    pub fn host_obstacle_of(
        &self,
        support: HostCopySupport,
        usage: vk::ImageUsageFlags,
        mappable: bool,
    ) -> Option<StagingReason> {
        use vk::ImageUsageFlags as Usage;
        let is_drawn_to = usage.intersects(Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT | Usage::STORAGE);
        match support {
            HostCopySupport::NotOnDevice => Some(StagingReason::NoHostImageCopy),
            HostCopySupport::NotForImage => Some(StagingReason::UnsupportedImage),
            HostCopySupport::Faulty => Some(StagingReason::FaultyHostCopy),
            _ if self.forced == Some(Path::Staged) => Some(StagingReason::Forced),
            _ if mappable || self.forced.is_some() => None,
            _ if is_drawn_to => Some(StagingReason::KeepsCompression),
            HostCopySupport::SlowsTheGpu => Some(StagingReason::SlowsGpuAccess),
            HostCopySupport::Optimal => None,
        }
    }

    pub fn committed(&self, wanted: &Blueprint<'_>, fallback: Fallback) -> Result<Arc<Storage>> {
        if let Some(storage) = self.linear(wanted, fallback)? {
            return Ok(storage);
        }
        let (table, heap) = (&self.allocator.table, wanted.heap);
        self.build(wanted, |object, image| {
            let kind = if image.is_some() { ResourceKind::Texture } else { ResourceKind::Buffer };
            let host_usage = image.is_some_and(ImageSpec::has_host_usage);
            let mut ranking = if host_usage { table.rank_for_host_copy(heap) } else { table.rank(heap, kind) };
            if host_usage && !heap.is_cpu_visible() && self.forced.is_none() {
                ranking.retain(|&index| table.is_device_local(index));
            } else if heap.is_cpu_visible() && image.is_some() {
                // A texture has no pointer, so any memory serves where images cannot be visible.
                ranking.extend(table.rank(HeapType::Default, kind));
            }
            let (mut requirements, prefers_dedicated) = object.requirements();
            requirements.alignment = requirements.alignment.max(BUFFER_ALIGNMENT);
            let request = Request {
                dedicated: prefers_dedicated.then_some(object.handle),
                linear: image.is_none_or(|spec| spec.tiling == vk::ImageTiling::LINEAR),
                opaque: image.is_some(),
                small_blocks: wanted.short_lived,
                ..Request::new(requirements, &ranking, fallback)
            };
            self.allocator.allocate(&request).map(Backing::Committed)
        })
    }

    /// New memory for one object of the library's own, which goes back to the driver when that is dropped.
    fn memory_alone(&self, object: &OwnedObject, ranking: &[u32], fallback: Fallback) -> Result<Backing> {
        let is_image = matches!(object.handle, Object::Image(_));
        let shared = Request::new(object.requirements().0, ranking, fallback);
        let request = Request { dedicated: Some(object.handle), linear: !is_image, opaque: is_image, ..shared };
        self.allocator.allocate(&request).map(Backing::Committed)
    }

    pub fn internal_buffer(&self, size: u64, heap: HeapType, contents: Contents, name: &str) -> Result<Arc<Storage>> {
        let ranking = self.allocator.table.rank(heap, ResourceKind::Buffer);
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        self.build_buffer(&Blueprint { heap, contents, ..Blueprint::new(&shape, Residency::Internal) }, |object| {
            // SAFETY: no other thread has the new object.
            unsafe { object.set_name(name) };
            self.memory_alone(object, &ranking, Fallback::Any)
        })
    }

    /// `spec` has host transfer usage.
    pub fn internal_image(&self, spec: &ImageSpec) -> Result<Storage> {
        let object = OwnedObject::image(self.gpu(), spec)?;
        let ranking = self.allocator.table.rank_for_host_copy(HeapType::Default);
        let backing = self.memory_alone(&object, &ranking, Fallback::WithinBudget)?;
        Storage::new(&Blueprint::new(&spec.shape, Residency::Internal), object, Some(spec.clone()), backing).bound()
    }

    pub fn reserved(&self, shape: &Shape, extras: &Extras) -> Result<Arc<Storage>> {
        Reservation::check_support(self.gpu(), shape)?;
        self.build(&Blueprint { extras, ..Blueprint::new(shape, Residency::Reserved) }, |object, _| {
            Ok(Backing::Reserved(Box::new(Reservation::new(object, shape)?)))
        })
    }
}
