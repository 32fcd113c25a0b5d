//! Creates storage, and decides for each image whether it takes host transfer usage.

use super::storage::Placement;
use super::tracker::Tracker;
use super::{Backing, Contents, HeapMemory, MappedBuffer, Path, Reservation, StagingReason, Storage};
use crate::error::{Error, Result, check_aligned, check_fits};
use crate::layout::{Format, HeapFlags, HeapType, ResourceDesc, ResourceFlags, Shape};
use crate::memory::{Allocator, Fallback, Request, ResourceKind};
use crate::vulkan::{Gpu, HostCopySupport, ImageSpec, OwnedObject, Residency};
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
}

impl<'a> Committed<'a> {
    pub fn zeroed(shape: &'a Shape, heap: HeapType) -> Self {
        Self { shape, heap, contents: Contents::Zeros, short_lived: false }
    }
}

/// What `build` makes.
#[derive(Clone, Copy)]
struct Blueprint<'a> {
    shape: &'a Shape,
    residency: Residency,
    mappable: bool,
    contents: Contents,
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

    fn object(&self, shape: &Shape, image: Option<&ImageSpec>, residency: Residency) -> Result<OwnedObject> {
        match image {
            Some(spec) => OwnedObject::image(self.gpu(), spec),
            None => OwnedObject::buffer(self.gpu(), shape.desc.width, shape.desc.flags, residency),
        }
    }

    fn spec(&self, shape: &Shape, residency: Residency) -> Result<Option<ImageSpec>> {
        (!shape.is_buffer()).then(|| ImageSpec::choose(self.gpu(), shape, residency)).transpose()
    }

    /// Makes an image with host transfer usage if it deserves that and gets memory, else without.
    fn build(
        &self,
        Blueprint { shape, residency, mappable, contents }: Blueprint<'_>,
        back: impl Fn(&OwnedObject, bool) -> Result<Backing>,
    ) -> Result<Arc<Storage>> {
        let attempt = |image: Option<ImageSpec>| {
            let object = self.object(shape, image.as_ref(), residency)?;
            let backing = back(&object, image.as_ref().is_some_and(ImageSpec::has_host_usage))?;
            let storage = Storage::new(object, backing, shape, image, contents);
            if let Some((memory, offset)) = storage.memory() {
                // SAFETY: the object is new, `back` met its requirements, and the storage owns both.
                unsafe { storage.object.bind(memory.at(offset)) }?;
            }
            Ok::<_, Error>(storage)
        };
        let (mut storage, obstacle) = match self.spec(shape, residency)? {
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
        (storage.mappable, storage.obstacle) = (mappable, obstacle);
        storage.set_forced(self.forced.filter(|&path| !shape.is_buffer() || (path == Path::Staged && !mappable)));
        Ok(Arc::new(storage))
    }

    fn host_obstacle(&self, spec: &ImageSpec, mappable: bool) -> Result<Option<StagingReason>> {
        Ok(match spec.host_copy_support(self.gpu())? {
            HostCopySupport::NotOnDevice => Some(StagingReason::NoHostImageCopy),
            HostCopySupport::NotForImage => Some(StagingReason::UnsupportedImage),
            _ if self.forced == Some(Path::Staged) => Some(StagingReason::Forced),
            HostCopySupport::SlowsTheGpu if !mappable && self.forced.is_none() => Some(StagingReason::SlowsGpuAccess),
            _ => None,
        })
    }

    pub fn committed(&self, wanted: Committed<'_>, fallback: Fallback) -> Result<Arc<Storage>> {
        let Committed { shape, heap, contents, short_lived } = wanted;
        let table = &self.allocator.table;
        let kind = if shape.is_buffer() { ResourceKind::Buffer } else { ResourceKind::Texture };
        let mappable = heap.is_cpu_visible();
        self.build(Blueprint { shape, residency: Residency::Committed, mappable, contents }, |object, host_usage| {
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
        })
    }

    /// A buffer of the library's own, whose memory goes back to the driver when it is dropped.
    pub fn internal_buffer(&self, size: u64, heap: HeapType, contents: Contents, name: &str) -> Result<Arc<Storage>> {
        let ranking = self.allocator.table.rank(heap, ResourceKind::Buffer);
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        let mappable = heap.is_cpu_visible();
        self.build(Blueprint { shape: &shape, residency: Residency::Internal, mappable, contents }, |object, _| {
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
        })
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
                type_bits &= self.placed_requirements(&Shape::new(&sample)?)?.memory_type_bits;
            }
        }
        let kind = if type_bits == u32::MAX { ResourceKind::Buffer } else { ResourceKind::Texture };
        let ranking = self.allocator.table.rank(heap, kind);
        // Where no suitable type holds textures, the heap still serves buffers.
        let type_bits = if ranking.iter().any(|index| type_bits & (1 << index) != 0) { type_bits } else { u32::MAX };
        let (size, mappable) = (shape.desc.width, heap.is_cpu_visible());
        self.build(
            Blueprint { shape: &shape, residency: Residency::Placed, mappable, contents: flags.into() },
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
                    tracker: Tracker::default(),
                    size,
                    mappable,
                };
                Ok(Backing::Placed(Placement { heap: Arc::new(heap), bytes: 0..size, author: None }))
            },
        )
    }

    /// What a resource needs in a heap, with Direct3D's alignments, whichever usage it ends up with.
    pub fn placed_requirements(&self, shape: &Shape) -> Result<vk::MemoryRequirements> {
        let spec = self.spec(shape, Residency::Placed)?;
        let (mut needs, _) = self.object(shape, spec.as_ref(), Residency::Placed)?.requirements();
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

    pub fn placed(&self, shape: &Shape, heap: &Arc<HeapMemory>, offset: u64) -> Result<Arc<Storage>> {
        check_aligned("the offset in the heap", offset, self.placed_requirements(shape)?.alignment)?;
        static PLACED: AtomicU64 = AtomicU64::new(1);
        let author = NonZeroU64::new(PLACED.fetch_add(1, Ordering::Relaxed));
        self.build(
            Blueprint { shape, residency: Residency::Placed, mappable: heap.mappable, contents: Contents::Anything },
            |object, _| {
                let (needs, _) = object.requirements();
                check_fits("bytes of the heap", offset, needs.size, heap.size)?;
                heap.check_binding(&needs, offset)?;
                Ok(Backing::Placed(Placement { heap: heap.clone(), bytes: offset..offset + needs.size, author }))
            },
        )
    }

    pub fn reserved(&self, shape: &Shape) -> Result<Arc<Storage>> {
        Reservation::check_support(self.gpu(), shape)?;
        self.build(
            Blueprint { shape, residency: Residency::Reserved, mappable: false, contents: Contents::Anything },
            |object, _| Ok(Backing::Reserved(Box::new(Reservation::new(object, shape)?))),
        )
    }
}
