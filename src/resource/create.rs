//! Creates storage, with host transfer usage where an image deserves it.

use super::reads::reads_uncached;
use super::{Backing, Contents, MappedBuffer, Path, Reservation, StagingReason, Storage};
use crate::error::{Error, Result};
use crate::layout::{HeapType, ResourceDesc, Shape};
use crate::memory::{Allocator, Fallback, Request, ResourceKind};
use crate::vulkan::{Extras, Gpu, HostCopySupport, ImageSpec, OwnedObject, Residency};
use ash::vk;
use std::sync::Arc;

/// So that offsets that Direct3D calls aligned are aligned in the CPU's address space too.
const BUFFER_ALIGNMENT: u64 = 256;

/// A resource with memory of its own.
#[derive(Clone, Copy)]
pub(crate) struct Committed<'a> {
    pub shape: &'a Shape,
    pub heap: HeapType,
    pub contents: Contents,
    /// It comes and goes in numbers, so it must not hold on to a large block.
    pub short_lived: bool,
    pub extras: &'a Extras,
}

impl<'a> Committed<'a> {
    pub fn zeroed(shape: &'a Shape, heap: HeapType) -> Self {
        Self { shape, heap, contents: Contents::Zeros, short_lived: false, extras: Extras::NONE }
    }
}

/// What `build` makes.
#[derive(Clone, Copy)]
pub(super) struct Blueprint<'a> {
    pub shape: &'a Shape,
    pub residency: Residency,
    pub mappable: bool,
    pub contents: Contents,
    pub extras: &'a Extras,
    /// False if its memory is known to refuse an image with host transfer usage.
    pub may_take_host_usage: bool,
}

impl<'a> Blueprint<'a> {
    pub fn new(shape: &'a Shape, residency: Residency, extras: &'a Extras) -> Self {
        Self { shape, residency, mappable: false, contents: Contents::Anything, extras, may_take_host_usage: true }
    }
}

#[derive(Clone)]
pub(crate) struct Factory {
    pub allocator: Arc<Allocator>,
    pub forced: Option<Path>,
}

impl Factory {
    #[inline]
    pub fn gpu(&self) -> &Arc<Gpu> {
        &self.allocator.gpu
    }

    pub(super) fn object(
        &self,
        shape: &Shape,
        image: Option<&ImageSpec>,
        residency: Residency,
        extras: &Extras,
    ) -> Result<OwnedObject> {
        match image {
            Some(spec) => OwnedObject::image(self.gpu(), spec),
            None => OwnedObject::buffer(self.gpu(), shape.desc.width, shape.desc.flags, residency, extras),
        }
    }

    pub(super) fn spec(&self, shape: &Shape, residency: Residency, extras: &Extras) -> Result<Option<ImageSpec>> {
        (!shape.is_buffer()).then(|| ImageSpec::choose(self.gpu(), shape, residency, extras)).transpose()
    }

    /// Makes an image with host transfer usage if it deserves that and gets memory, else without.
    pub(super) fn build(
        &self,
        Blueprint { shape, residency, mappable, contents, extras, may_take_host_usage }: Blueprint<'_>,
        back: impl Fn(&OwnedObject, Option<&ImageSpec>) -> Result<Backing>,
    ) -> Result<Arc<Storage>> {
        let attempt = |image: Option<ImageSpec>| {
            let object = self.object(shape, image.as_ref(), residency, extras)?;
            let backing = back(&object, image.as_ref())?;
            let storage = Storage::new(object, backing, shape, image, contents);
            if let Some((memory, offset)) = storage.memory() {
                // SAFETY: the object is new, `back` met its requirements, and the storage owns both.
                unsafe { storage.object.bind(memory.at(offset)) }?;
            }
            Ok::<_, Error>(storage)
        };
        let (mut storage, obstacle) = match self.spec(shape, residency, extras)? {
            None => {
                let storage = attempt(None)?;
                let obstacle = MappedBuffer::of(&storage).is_none().then_some(StagingReason::NotCpuVisible);
                (storage, obstacle)
            }
            Some(spec) => match self.host_obstacle(&spec, mappable)? {
                Some(obstacle) => (attempt(Some(spec))?, Some(obstacle)),
                None if !may_take_host_usage => (attempt(Some(spec))?, Some(StagingReason::LosesDeviceMemory)),
                None => match attempt(Some(spec.with_host_usage())) {
                    Ok(storage) => (storage, None),
                    Err(_) => (attempt(Some(spec))?, Some(StagingReason::LosesDeviceMemory)),
                },
            },
        };
        storage.mappable = mappable;
        Ok(self.finish(storage, obstacle))
    }

    pub(super) fn finish(&self, storage: Storage, obstacle: Option<StagingReason>) -> Arc<Storage> {
        let memory_type = storage.memory().map(|(memory, _)| memory.memory_type());
        self.finish_in(memory_type, storage, obstacle)
    }

    pub(super) fn finish_in(
        &self,
        memory_type: Option<u32>,
        mut storage: Storage,
        obstacle: Option<StagingReason>,
    ) -> Arc<Storage> {
        storage.obstacle = obstacle;
        storage.reads_uncached = obstacle.is_none() && reads_uncached(&self.allocator.table, &storage, memory_type);
        storage.set_forced(self.forced.filter(|path| match path {
            Path::Staged => !storage.maps_with_pointer(),
            // A driver's fault must not turn a program that forces the host path into one that fails.
            _ => !storage.is_linear() && obstacle != Some(StagingReason::FaultyHostCopy),
        }));
        Arc::new(storage)
    }

    /// A linear image in coherent memory of a CPU-visible heap type, if the driver has such an image and memory.
    pub fn linear(&self, wanted: Committed<'_>, fallback: Fallback) -> Result<Option<Arc<Storage>>> {
        let Committed { shape, heap, contents, short_lived, extras } = wanted;
        if !extras.linear || shape.is_buffer() || !heap.is_cpu_visible() {
            return Ok(None);
        }
        let Some(spec) = ImageSpec::choose(self.gpu(), shape, Residency::Committed, extras)?.addressable(self.gpu())?
        else {
            return Ok(None);
        };
        let (object, table) = (OwnedObject::image(self.gpu(), &spec)?, &self.allocator.table);
        let (requirements, _) = object.requirements();
        let mut ranking = table.rank(heap, ResourceKind::Buffer);
        ranking.retain(|&index| {
            requirements.memory_type_bits & (1 << index) != 0
                && table.flags(index).contains(vk::MemoryPropertyFlags::HOST_COHERENT)
        });
        if ranking.is_empty() {
            return Ok(None);
        }
        let requirements = requirements.alignment(requirements.alignment.max(BUFFER_ALIGNMENT));
        let request = Request {
            requirements,
            ranking: &ranking,
            dedicated: None,
            linear: true,
            opaque: false,
            small_blocks: short_lived,
            fallback,
        };
        let memory = self.allocator.allocate(&request)?;
        // SAFETY: the object is new, the memory meets its requirements, and the storage owns both.
        unsafe { object.bind(memory.at(0)) }?;
        let mut storage = Storage::new(object, Backing::Committed(memory), shape, Some(spec), Contents::Anything);
        storage.mappable = true;
        if contents == Contents::Zeros {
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

    pub fn committed(&self, wanted: Committed<'_>, fallback: Fallback) -> Result<Arc<Storage>> {
        if let Some(storage) = self.linear(wanted, fallback)? {
            return Ok(storage);
        }
        let Committed { shape, heap, contents, short_lived, extras } = wanted;
        let table = &self.allocator.table;
        let kind = if shape.is_buffer() { ResourceKind::Buffer } else { ResourceKind::Texture };
        let mappable = heap.is_cpu_visible();
        self.build(
            Blueprint { mappable, contents, ..Blueprint::new(shape, Residency::Committed, extras) },
            |object, image| {
                let host_usage = image.is_some_and(ImageSpec::has_host_usage);
                let mut ranking = if host_usage { table.rank_for_host_copy(heap) } else { table.rank(heap, kind) };
                if host_usage && !mappable && self.forced.is_none() {
                    ranking.retain(|&index| table.flags(index).contains(vk::MemoryPropertyFlags::DEVICE_LOCAL));
                } else if mappable && !shape.is_buffer() {
                    // A texture has no pointer, so any memory serves where images cannot be visible.
                    ranking.extend(table.rank(HeapType::Default, kind));
                }
                let (mut requirements, prefers_dedicated) = object.requirements();
                requirements.alignment = requirements.alignment.max(BUFFER_ALIGNMENT);
                let dedicated = prefers_dedicated.then_some(object.handle);
                let request = Request {
                    requirements,
                    ranking: &ranking,
                    dedicated,
                    linear: image.is_none_or(|spec| spec.tiling == vk::ImageTiling::LINEAR),
                    opaque: !shape.is_buffer(),
                    small_blocks: short_lived,
                    fallback,
                };
                self.allocator.allocate(&request).map(Backing::Committed)
            },
        )
    }

    /// A buffer of the library's own, whose memory goes back to the driver when it is dropped.
    pub fn internal_buffer(&self, size: u64, heap: HeapType, contents: Contents, name: &str) -> Result<Arc<Storage>> {
        let ranking = self.allocator.table.rank(heap, ResourceKind::Buffer);
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        let mappable = heap.is_cpu_visible();
        self.build(
            Blueprint { mappable, contents, ..Blueprint::new(&shape, Residency::Internal, Extras::NONE) },
            |object, _| {
                // SAFETY: no other thread has the new object.
                unsafe { object.set_name(name) };
                let (requirements, _) = object.requirements();
                let request = Request {
                    requirements,
                    ranking: &ranking,
                    dedicated: Some(object.handle),
                    linear: true,
                    opaque: false,
                    small_blocks: false,
                    fallback: Fallback::Any,
                };
                self.allocator.allocate(&request).map(Backing::Committed)
            },
        )
    }

    /// An image with host transfer usage, in new memory that goes back to the driver when it is dropped.
    pub fn image_alone(&self, spec: ImageSpec) -> Result<Arc<Storage>> {
        let object = OwnedObject::image(self.gpu(), &spec)?;
        let memory = self.allocator.allocate(&Request {
            requirements: object.requirements().0,
            ranking: &self.allocator.table.rank_for_host_copy(HeapType::Default),
            dedicated: Some(object.handle),
            linear: false,
            opaque: true,
            small_blocks: true,
            fallback: Fallback::WithinBudget,
        })?;
        // SAFETY: the object is new, the memory meets its requirements, and the storage owns both.
        unsafe { object.bind(memory.at(0)) }?;
        let shape = spec.shape;
        Ok(Arc::new(Storage::new(object, Backing::Committed(memory), &shape, Some(spec), Contents::Anything)))
    }

    pub fn reserved(&self, shape: &Shape, extras: &Extras) -> Result<Arc<Storage>> {
        Reservation::check_support(self.gpu(), shape)?;
        self.build(Blueprint::new(shape, Residency::Reserved, extras), |object, _| {
            Ok(Backing::Reserved(Box::new(Reservation::new(object, shape)?)))
        })
    }
}
