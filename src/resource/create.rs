//! Creates storage, and decides for each image whether it takes host transfer usage.

use super::{Backing, Path, Reservation, StagingReason, Storage};
use crate::error::{check_aligned, check_fits};
use crate::layout::{HeapFlags, HeapType, ResourceDesc, ResourceFlags, Shape};
use crate::memory::{Allocator, Effort, Memory, Request, ResourceKind};
use crate::vulkan::{Gpu, HostCopySupport, ImageSpec, OwnedObject, Residency};
use crate::{Error, Format, Result};
use ash::vk;
use std::sync::Arc;

pub(crate) const HEAP_ALIGNMENT: u64 = 64 << 10;
const MULTISAMPLE_ALIGNMENT: u64 = 4 << 20;
/// So that offsets that Direct3D calls aligned are aligned in the CPU's address space too.
const BUFFER_ALIGNMENT: u64 = 256;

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
        shape: &Shape,
        residency: Residency,
        mappable: bool,
        zeroed: bool,
        back: impl Fn(&OwnedObject, bool) -> Result<Backing>,
    ) -> Result<Arc<Storage>> {
        let attempt = |image: Option<ImageSpec>| {
            let object = self.object(shape, image.as_ref(), residency)?;
            let backing = back(&object, image.as_ref().is_some_and(ImageSpec::has_host_usage))?;
            let storage = Storage::new(object, backing, shape, image, zeroed);
            if let Some((memory, offset)) = storage.memory() {
                // SAFETY: the object is new, `back` met its requirements, and the storage owns both.
                unsafe { storage.object.bind(memory.at(offset)) }?;
            }
            Ok::<_, Error>(storage)
        };
        let (mut storage, obstacle) = match self.spec(shape, residency)? {
            None => {
                let storage = attempt(None)?;
                let obstacle = storage.pointer().is_none().then_some(StagingReason::NotCpuVisible);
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

    pub fn committed(&self, shape: &Shape, heap: HeapType, zeroed: bool, effort: Effort) -> Result<Arc<Storage>> {
        let table = &self.allocator.table;
        let kind = if shape.is_buffer() { ResourceKind::Buffer } else { ResourceKind::Texture };
        let mappable = heap.is_cpu_visible();
        self.build(shape, Residency::Committed, mappable, zeroed, |object, host_usage| {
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
            let request = Request { requirements, ranking: &ranking, dedicated, linear: shape.is_buffer(), effort };
            self.allocator.allocate(&request).map(Backing::Committed)
        })
    }

    /// A buffer of the library's own, whose memory goes back to the driver when it is dropped.
    pub fn internal_buffer(&self, size: u64, heap: HeapType, name: &str) -> Result<Arc<Storage>> {
        let ranking = self.allocator.table.rank(heap, ResourceKind::Buffer);
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        self.build(&shape, Residency::Internal, heap.is_cpu_visible(), false, |object, _| {
            // SAFETY: no other thread has the new object.
            unsafe { object.set_name(name) };
            let (requirements, _) = object.requirements();
            let request = Request {
                requirements,
                ranking: &ranking,
                dedicated: Some(object.handle),
                linear: true,
                effort: Effort::Any,
            };
            self.allocator.allocate(&request).map(Backing::Committed)
        })
    }

    pub fn heap(&self, size: u64, heap: HeapType, flags: HeapFlags, effort: Effort) -> Result<Arc<Storage>> {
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
        let zeroed = !flags.contains(HeapFlags::CREATE_NOT_ZEROED);
        self.build(&shape, Residency::Committed, heap.is_cpu_visible(), zeroed, |object, _| {
            let (mut requirements, _) = object.requirements();
            requirements.memory_type_bits &= type_bits;
            let may_hold_multisampled = shape.desc.width >= MULTISAMPLE_ALIGNMENT;
            requirements.alignment =
                requirements.alignment.max(if may_hold_multisampled { MULTISAMPLE_ALIGNMENT } else { alignment });
            let request = Request { requirements, ranking: &ranking, dedicated: None, linear: false, effort };
            self.allocator.allocate(&request).map(Backing::Committed)
        })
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

    pub fn placed(&self, shape: &Shape, heap: &Arc<Storage>, offset: u64) -> Result<Arc<Storage>> {
        check_aligned("the offset in the heap", offset, self.placed_requirements(shape)?.alignment)?;
        self.build(shape, Residency::Placed, heap.mappable, false, |object, _| {
            let (needs, _) = object.requirements();
            check_fits("bytes of the heap", offset, needs.size, heap.shape.desc.width)?;
            heap.memory_for(&needs, offset)?;
            Ok(Backing::Placed { heap: heap.clone(), offset })
        })
    }

    pub fn reserved(&self, shape: &Shape) -> Result<Arc<Storage>> {
        Reservation::check_support(self.gpu(), shape)?;
        self.build(shape, Residency::Reserved, false, false, |object, _| {
            Ok(Backing::Reserved(Box::new(Reservation::new(object, shape)?)))
        })
    }
}

impl Storage {
    /// This heap's memory, if an object with `needs` may be bound to it at `offset`.
    pub(super) fn memory_for(&self, needs: &vk::MemoryRequirements, offset: u64) -> Result<&Memory> {
        let suits = |memory: &&Memory| needs.memory_type_bits & (1 << memory.memory_type()) != 0;
        let memory = self.memory().map(|(memory, _)| memory).filter(suits);
        let memory =
            memory.ok_or(Error::MissingFeature { what: "this kind of resource in this heap's memory type" })?;
        check_aligned("the offset in Vulkan's memory", memory.at(offset).1, needs.alignment)?;
        Ok(memory)
    }
}
