//! Creates heaps, and places resources in them wherever Direct3D may.

use super::storage::Placement;
use super::{Backing, Blueprint, Factory, HeapMemory, Path, Storage};
use crate::error::{Error, Result, check_aligned, check_fits};
use crate::layout::{Format, HeapFlags, HeapType, ResourceDesc, ResourceFlags, Shape};
use crate::memory::{Fallback, Request, ResourceKind};
use crate::vulkan::{Extras, ImageSpec, OwnedObject, Residency};
use ash::vk;
use std::sync::Arc;

pub(crate) const HEAP_ALIGNMENT: u64 = 64 << 10;
const MULTISAMPLE_ALIGNMENT: u64 = 4 << 20;

/// The multiples at which Direct3D places a resource.
fn placement_alignment(shape: &Shape) -> u64 {
    match shape.desc.alignment {
        0 if shape.desc.sample_count > 1 => MULTISAMPLE_ALIGNMENT,
        small if small < HEAP_ALIGNMENT && (small == 0 || shape.is_buffer()) => HEAP_ALIGNMENT,
        wanted => wanted,
    }
}

impl Factory {
    /// A new heap, as a buffer that spans its memory.
    pub fn heap(&self, size: u64, heap: HeapType, flags: HeapFlags, fallback: Fallback) -> Result<Arc<Storage>> {
        let alignment = HEAP_ALIGNMENT.max(self.gpu().caps.limits.buffer_image_granularity);
        // The first shape only checks `size`, before it is rounded.
        let size = Shape::new(&ResourceDesc::buffer(size))?.desc.width.next_multiple_of(alignment);
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        let alignment = if size >= MULTISAMPLE_ALIGNMENT { MULTISAMPLE_ALIGNMENT } else { alignment };
        let (ranking, host_types) = self.rank_for_heap(heap, flags)?;
        let blueprint = Blueprint { heap, contents: flags.into(), ..Blueprint::new(&shape, Residency::Placed) };
        self.build(&blueprint, |object, _| {
            let (mut requirements, _) = object.requirements();
            requirements.alignment = requirements.alignment.max(alignment);
            let opaque = !heap.is_cpu_visible() && flags.contains(HeapFlags::DENY_BUFFERS);
            let request = Request { linear: false, opaque, ..Request::new(requirements, &ranking, fallback) };
            let memory = self.allocator.allocate(&request)?;
            let takes_host_images = host_types & (1 << memory.memory_type()) != 0;
            Ok(Backing::spanning(HeapMemory { takes_host_images, ..HeapMemory::new(memory, size, heap) }))
        })
    }

    /// The memory types for a heap, best first, and as bits those that can hold images with host transfer usage.
    fn rank_for_heap(&self, heap: HeapType, flags: HeapFlags) -> Result<(Vec<u32>, u32)> {
        let table = &self.allocator.table;
        let holds = |denial| !flags.contains(denial) && !matches!(heap, HeapType::Upload | HeapType::Readback);
        let (holds_plain, holds_targets) =
            (holds(HeapFlags::DENY_NON_RT_DS_TEXTURES), holds(HeapFlags::DENY_RT_DS_TEXTURES));
        if !holds_plain && !holds_targets {
            return Ok((table.rank(heap, ResourceKind::Buffer), 0));
        }
        let sample = |desc| ImageSpec::choose(self.gpu(), &Shape::new(&desc)?, Residency::Placed, Extras::NONE);
        let types_of =
            |spec: &ImageSpec| Ok::<_, Error>(OwnedObject::image(self.gpu(), spec)?.requirements().0.memory_type_bits);
        // Vulkan gives all colour images the same types, but for their host usage.
        let colour = sample(ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 64, 64))?;
        let can_copy = self.can_have_host_usage(&colour)?;
        let host_types = if can_copy { types_of(&colour.with_host_usage())? } else { 0 };
        let mut texture_types = types_of(&colour)?;
        if holds_targets {
            let depth = ResourceDesc::texture_2d(Format::D16_UNORM, 64, 64);
            texture_types &= types_of(&sample(depth.with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL))?)?;
        }

        // On a discrete GPU, whole heaps would crowd the BAR for the sake of a few textures.
        let is_worth_it = (table.architecture().uma && holds_plain) || self.forced == Some(Path::Host);
        let mut ranking = table.rank(heap, ResourceKind::Texture);
        if can_copy && is_worth_it && !heap.is_cpu_visible() {
            ranking = table.rank_for_host_copy(heap);
            ranking.sort_by_key(|&index| (!table.is_device_local(index), host_types & (1 << index) == 0));
        }
        // Where no suitable type holds textures, the heap still serves buffers.
        if ranking.iter().any(|index| texture_types & (1 << index) != 0) {
            ranking.retain(|index| texture_types & (1 << index) != 0);
        }
        Ok((ranking, host_types))
    }

    /// As a texture with CPU access does, wherever the driver allows that.
    fn can_have_host_usage(&self, spec: &ImageSpec) -> Result<bool> {
        Ok(self.host_obstacle(spec, true)?.is_none())
    }

    /// What an object needs in a heap. An image takes whole granules, so that no buffer can share one with it.
    fn needs_in_heap(&self, object: &OwnedObject, shape: &Shape) -> vk::MemoryRequirements {
        let (needs, _) = object.requirements();
        let granule = if shape.is_buffer() { 1 } else { self.gpu().caps.limits.buffer_image_granularity };
        needs.size(needs.size.next_multiple_of(granule)).alignment(needs.alignment.max(granule))
    }

    /// What a resource needs in a heap, whichever usage it ends up with. The alignment is Direct3D's. If the
    /// driver's is larger, the size leaves room to move up to that.
    pub fn placed_requirements(&self, shape: &Shape, extras: &Extras) -> Result<vk::MemoryRequirements> {
        let blueprint = Blueprint { extras, ..Blueprint::new(shape, Residency::Placed) };
        let spec = self.spec(&blueprint)?;
        let mut needs = self.needs_in_heap(&self.object(&blueprint, spec.as_ref())?, shape);
        if let Some(spec) = &spec
            && self.can_have_host_usage(spec)?
        {
            let host = self.needs_in_heap(&OwnedObject::image(self.gpu(), &spec.with_host_usage())?, shape);
            (needs.size, needs.alignment) = (needs.size.max(host.size), needs.alignment.max(host.alignment));
        }
        // Direct3D may decline a small alignment, which is better than padding every small texture.
        let alignment = placement_alignment(shape);
        let alignment = if needs.alignment > alignment { alignment.max(HEAP_ALIGNMENT) } else { alignment };
        let padded = needs.size + needs.alignment.saturating_sub(alignment);
        Ok(needs.size(padded.next_multiple_of(alignment)).alignment(alignment))
    }

    pub fn placed(&self, shape: &Shape, heap: &Arc<HeapMemory>, offset: u64, extras: &Extras) -> Result<Arc<Storage>> {
        check_aligned("the offset in the heap", offset, placement_alignment(shape))?;
        let residency = if heap.host.is_some() { Residency::InHostMemory } else { Residency::Placed };
        let refuses_host_usage = !heap.takes_host_images;
        let blueprint =
            Blueprint { heap: heap.heap_type, refuses_host_usage, extras, ..Blueprint::new(shape, residency) };
        self.build(&blueprint, |object, _| {
            let needs = self.needs_in_heap(object, shape);
            let gap = heap.gap_before(offset, needs.alignment);
            check_fits("bytes of the heap", offset, gap + needs.size, heap.size)?;
            let start = offset + gap;
            heap.check_binding(&needs, start)?;
            Ok(Backing::Placed(Placement { heap: heap.clone(), bytes: start..start + needs.size }))
        })
    }
}
