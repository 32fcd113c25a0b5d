//! Creates storage, and decides for each image whether it takes host transfer usage.

use super::storage::Placement;
use super::tracker::Tracker;
use super::{Backing, Contents, HeapMemory, MappedBuffer, Path, Reservation, StagingReason, Storage};
use crate::error::{Error, Result, check_aligned, check_fits};
use crate::layout::{Format, HeapFlags, HeapType, ResourceDesc, ResourceFlags, Shape};
use crate::memory::{Allocator, Fallback, Request, ResourceKind};
use crate::vulkan::{Extras, Gpu, HostCopySupport, ImageSpec, OwnedObject, Residency};
use ash::vk;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) const HEAP_ALIGNMENT: u64 = 64 << 10;
const MULTISAMPLE_ALIGNMENT: u64 = 4 << 20;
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
struct Blueprint<'a> {
    shape: &'a Shape,
    residency: Residency,
    mappable: bool,
    contents: Contents,
    extras: &'a Extras,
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

    fn object(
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

    fn spec(&self, shape: &Shape, residency: Residency, extras: &Extras) -> Result<Option<ImageSpec>> {
        (!shape.is_buffer()).then(|| ImageSpec::choose(self.gpu(), shape, residency, extras)).transpose()
    }

    /// Makes an image with host transfer usage if it deserves that and gets memory, else without.
    fn build(
        &self,
        Blueprint { shape, residency, mappable, contents, extras }: Blueprint<'_>,
        back: impl Fn(&OwnedObject, bool) -> Result<Backing>,
    ) -> Result<Arc<Storage>> {
        let attempt = |image: Option<ImageSpec>| {
            let object = self.object(shape, image.as_ref(), residency, extras)?;
            let backing = back(&object, image.as_ref().is_some_and(ImageSpec::has_host_usage))?;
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
                None => match attempt(Some(spec.with_host_usage())) {
                    Ok(storage) => (storage, None),
                    Err(_) => (attempt(Some(spec))?, Some(StagingReason::LosesDeviceMemory)),
                },
            },
        };
        storage.mappable = mappable;
        Ok(self.finish(storage, obstacle))
    }

    pub(super) fn finish(&self, mut storage: Storage, obstacle: Option<StagingReason>) -> Arc<Storage> {
        storage.obstacle = obstacle;
        storage.set_forced(
            self.forced.filter(|&path| !storage.is_linear() || (path == Path::Staged && !storage.mappable)),
        );
        Arc::new(storage)
    }

    /// A linear image in coherent memory of a CPU-visible heap type, if the driver has such an image and memory.
    pub fn linear(&self, wanted: Committed<'_>, fallback: Fallback) -> Result<Option<Arc<Storage>>> {
        let Committed { shape, heap, contents, short_lived, extras } = wanted;
        if !extras.linear || shape.is_buffer() || !heap.is_cpu_visible() {
            return Ok(None);
        }
        let Some(spec) = ImageSpec::choose(self.gpu(), shape, Residency::Committed, extras)?.linear(self.gpu())? else {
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
            small_blocks: short_lived,
            fallback,
        };
        let memory = self.allocator.allocate(&request)?;
        // SAFETY: the object is new, the memory meets its requirements, and the storage owns both.
        unsafe { object.bind(memory.at(0)) }?;
        let mut storage = Storage::new(object, Backing::Committed(memory), shape, Some(spec), contents);
        storage.mappable = true;
        // A pointer would not wait for a later clear by the GPU.
        MappedBuffer::require(&storage)?.zero_if_undefined()?;
        Ok(Some(self.finish(storage, None)))
    }

    fn host_obstacle(&self, spec: &ImageSpec, mappable: bool) -> Result<Option<StagingReason>> {
        let obstacle = self.host_obstacle_of(spec.host_copy_support(self.gpu())?, spec.usage, mappable);
        let layout_obstacle =
            || (!self.gpu().host_layouts().allow_all_in(spec.layout)).then_some(StagingReason::UnsupportedLayout);
        Ok(obstacle.or_else(layout_obstacle))
    }

    /// Why an image with `usage` should not take host transfer usage too, if it should not.
    pub fn host_obstacle_of(
        &self,
        support: HostCopySupport,
        _usage: vk::ImageUsageFlags,
        mappable: bool,
    ) -> Option<StagingReason> {
        match support {
            HostCopySupport::NotOnDevice => Some(StagingReason::NoHostImageCopy),
            HostCopySupport::NotForImage => Some(StagingReason::UnsupportedImage),
            _ if self.forced == Some(Path::Staged) => Some(StagingReason::Forced),
            HostCopySupport::SlowsTheGpu if !mappable && self.forced.is_none() => Some(StagingReason::SlowsGpuAccess),
            _ => None,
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
            Blueprint { shape, residency: Residency::Committed, mappable, contents, extras },
            |object, host_usage| {
                let mut ranking = table.rank(heap, kind);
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
                    linear: shape.is_buffer(),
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
            Blueprint { shape: &shape, residency: Residency::Internal, mappable, contents, extras: Extras::NONE },
            |object, _| {
                // SAFETY: no other thread has the new object.
                unsafe { object.set_name(name) };
                let (requirements, _) = object.requirements();
                let request = Request {
                    requirements,
                    ranking: &ranking,
                    dedicated: Some(object.handle),
                    linear: true,
                    small_blocks: false,
                    fallback: Fallback::Any,
                };
                self.allocator.allocate(&request).map(Backing::Committed)
            },
        )
    }

    /// A new heap, as a buffer that spans its memory.
    pub fn heap(&self, size: u64, heap: HeapType, flags: HeapFlags, fallback: Fallback) -> Result<Arc<Storage>> {
        let alignment = HEAP_ALIGNMENT.max(self.gpu().caps.limits.buffer_image_granularity);
        let shape = Shape::new(&ResourceDesc::buffer(
            Shape::new(&ResourceDesc::buffer(size))?.desc.width.next_multiple_of(alignment),
        ))?;
        let mut type_bits = u32::MAX;
        let plain = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 64, 64);
        let depth = ResourceDesc::texture_2d(Format::D16_UNORM, 64, 64).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
        let holds = |denial| !flags.contains(denial) && !matches!(heap, HeapType::Upload | HeapType::Readback);
        for (denial, sample) in [(HeapFlags::DENY_NON_RT_DS_TEXTURES, plain), (HeapFlags::DENY_RT_DS_TEXTURES, depth)] {
            if holds(denial) {
                type_bits &= self.placed_requirements(&Shape::new(&sample)?, Extras::NONE)?.memory_type_bits;
            }
        }
        let kind = if type_bits == u32::MAX { ResourceKind::Buffer } else { ResourceKind::Texture };
        let ranking = self.allocator.table.rank(heap, kind);
        // Where no suitable type holds textures, the heap still serves buffers.
        let type_bits = if ranking.iter().any(|index| type_bits & (1 << index) != 0) { type_bits } else { u32::MAX };
        let (size, mappable) = (shape.desc.width, heap.is_cpu_visible());
        self.build(
            Blueprint {
                shape: &shape,
                residency: Residency::Placed,
                mappable,
                contents: flags.into(),
                extras: Extras::NONE,
            },
            |object, _| {
                let (mut requirements, _) = object.requirements();
                requirements.memory_type_bits &= type_bits;
                let may_hold_multisampled = shape.desc.width >= MULTISAMPLE_ALIGNMENT;
                requirements.alignment =
                    requirements.alignment.max(if may_hold_multisampled { MULTISAMPLE_ALIGNMENT } else { alignment });
                let request = Request {
                    requirements,
                    ranking: &ranking,
                    dedicated: None,
                    linear: false,
                    small_blocks: false,
                    fallback,
                };
                let heap = HeapMemory {
                    memory: self.allocator.allocate(&request)?,
                    host: None,
                    tracker: Tracker::default(),
                    size,
                    mappable,
                };
                Ok(Backing::Placed(Placement { heap: Arc::new(heap), bytes: 0..size, author: None }))
            },
        )
    }

    /// What a resource needs in a heap, with Direct3D's alignments, whichever usage it ends up with.
    pub fn placed_requirements(&self, shape: &Shape, extras: &Extras) -> Result<vk::MemoryRequirements> {
        let spec = self.spec(shape, Residency::Placed, extras)?;
        let (mut needs, _) = self.object(shape, spec.as_ref(), Residency::Placed, extras)?.requirements();
        if let Some(spec) = &spec
            && self.host_obstacle(spec, true)?.is_none()
        {
            let (host, _) = OwnedObject::image(self.gpu(), &spec.with_host_usage())?.requirements();
            (needs.size, needs.alignment) = (needs.size.max(host.size), needs.alignment.max(host.alignment));
        }
        let wanted = match shape.desc.alignment {
            0 if shape.desc.sample_count > 1 => MULTISAMPLE_ALIGNMENT,
            small if small < HEAP_ALIGNMENT && (small == 0 || shape.is_buffer()) => HEAP_ALIGNMENT,
            wanted => wanted,
        };
        needs.alignment = needs.alignment.max(wanted).max(self.gpu().caps.limits.buffer_image_granularity);
        needs.size = needs.size.next_multiple_of(needs.alignment);
        Ok(needs)
    }

    pub fn placed(&self, shape: &Shape, heap: &Arc<HeapMemory>, offset: u64, extras: &Extras) -> Result<Arc<Storage>> {
        check_aligned("the offset in the heap", offset, self.placed_requirements(shape, extras)?.alignment)?;
        static PLACED: AtomicU64 = AtomicU64::new(1);
        let author = NonZeroU64::new(PLACED.fetch_add(1, Ordering::Relaxed));
        self.build(
            Blueprint {
                shape,
                residency: if heap.host.is_some() { Residency::InHostMemory } else { Residency::Placed },
                mappable: heap.mappable,
                contents: Contents::Anything,
                extras,
            },
            |object, _| {
                let (needs, _) = object.requirements();
                check_fits("bytes of the heap", offset, needs.size, heap.size)?;
                heap.check_binding(&needs, offset)?;
                Ok(Backing::Placed(Placement { heap: heap.clone(), bytes: offset..offset + needs.size, author }))
            },
        )
    }

    pub fn reserved(&self, shape: &Shape, extras: &Extras) -> Result<Arc<Storage>> {
        Reservation::check_support(self.gpu(), shape)?;
        self.build(
            Blueprint { shape, residency: Residency::Reserved, mappable: false, contents: Contents::Anything, extras },
            |object, _| Ok(Backing::Reserved(Box::new(Reservation::new(object, shape)?))),
        )
    }
}
