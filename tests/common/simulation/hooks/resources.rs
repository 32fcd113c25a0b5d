//! Memory, buffers, images and host copies.

use super::*;
use crate::common::simulation::memory::Maintenance;
use crate::common::simulation::queues::BINDING_FAMILY;
use crate::common::simulation::watch::{Facts, Object};
use subres::Access::{self, Read, Write};
use vk::MemoryPropertyFlags as Flags;

/// A few cache lines, even if each block is one byte.
const MOST_UNCACHED_BLOCKS: u32 = 256;

impl State {
    fn check_sharing(&mut self, mode: vk::SharingMode, families: u32) {
        let users = self.families.iter().filter(|&&family| family != BINDING_FAMILY).count();
        let shared = users == 1 || (mode == vk::SharingMode::CONCURRENT && families as usize == users);
        self.require(shared, "a resource is not shared by every queue family");
    }

    fn maintain(&mut self, range: &vk::MappedMemoryRange<'_>, step: Maintenance) {
        let atom = self.profile.table.atom;
        let verdict =
            self.memory.check_atoms(atom, range).map(|bytes| self.memory.maintain(atom, range.memory, bytes, step));
        self.object(verdict);
    }

    fn host_access(&mut self, image: vk::Image, layers: &vk::ImageSubresourceLayers, access: Access) {
        self.host_regions += 1;
        self.object(self.watch.host_access(image, layers.mip_level, layers.base_array_layer, access));
    }

    fn host_read(&mut self, image: vk::Image, region: &vk::ImageToMemoryCopyEXT<'_>) {
        self.host_access(image, &region.image_subresource, Read);
        let (Facts { memory, block, .. }, extent) = (&self.watch.objects[&Object::Image(image)], region.image_extent);
        let blocks = extent.width.div_ceil(block[0]) * extent.height.div_ceil(block[1]) * extent.depth;
        let is_slow = !memory.contains(Flags::HOST_CACHED) && blocks > MOST_UNCACHED_BLOCKS;
        let is_managed = self.profile.has(Traits::MANAGED_IMAGES) && !memory.contains(Flags::HOST_COHERENT);
        let is_stale = is_managed && self.watch.unsynchronised.contains(&Object::Image(image));
        self.require(!is_slow || self.profile.forces_host_reads, "a host read of uncached memory");
        self.require(!is_stale, "a host read of a managed image, with no image barrier since the GPU wrote it");
    }

    fn adjust_needs(&mut self, image: vk::Image, needs: &mut vk::MemoryRequirements) {
        let (image, alignment) = (Object::Image(image), self.profile.driver.image_alignment);
        let Facts { has_host_usage, is_attachment, is_sparse, .. } = self.watch.objects[&image];
        needs.memory_type_bits = self.image_types(has_host_usage);
        if !is_sparse && (is_attachment || needs.size >= alignment) {
            (needs.size, needs.alignment) = (needs.size.next_multiple_of(alignment), needs.alignment.max(alignment));
        }
        self.watch.objects.get_mut(&image).unwrap().needs = *needs;
    }

    fn image_types(&self, has_host_usage: bool) -> u32 {
        let types = self.profile.table.types.iter().enumerate();
        let visible = types.filter(|(_, kind)| kind.property_flags.contains(Flags::HOST_VISIBLE));
        match self.profile.host_copy {
            _ if !has_host_usage => self.all_types(),
            HostCopy::OnlyInTypes(bits) => bits,
            _ if self.profile.has(Traits::HOST_IMAGES_ARE_VISIBLE) => visible.map(|(index, _)| 1 << index).sum(),
            _ => self.all_types(),
        }
    }

    fn all_types(&self) -> u32 {
        (1 << self.profile.table.types.len()) - 1
    }
}

hooks! { real, state;
    fn vkAllocateMemory(
        device: vk::Device,
        info: &vk::MemoryAllocateInfo<'_>,
        callbacks: Opaque,
        out: &mut vk::DeviceMemory,
    ) -> Outcome {
        let State { memory, profile, .. } = &mut *state;
        if memory.allocations() >= profile.driver.max_allocations as usize {
            state.require(false, "more allocations than the driver allows");
            return Outcome::ERROR_TOO_MANY_OBJECTS;
        }
        if !memory.has_room(&profile.table, info) {
            return Outcome::ERROR_OUT_OF_DEVICE_MEMORY;
        }
        let result = real(device, &info.memory_type_index(0), callbacks, out);
        if result == Outcome::SUCCESS {
            memory.add(&profile.table, info, *out);
        }
        result
    }
    fn vkFreeMemory(device: vk::Device, memory: vk::DeviceMemory, callbacks: Opaque) {
        state.memory.remove(memory);
        real(device, memory, callbacks)
    }
    fn vkMapMemory(
        device: vk::Device,
        memory: vk::DeviceMemory,
        offset: u64,
        size: u64,
        flags: u32,
        out: &mut *mut u8,
    ) -> Outcome {
        if !state.memory.is_visible(memory) {
            state.require(false, "memory that is not host-visible is mapped");
            return Outcome::ERROR_MEMORY_MAP_FAILED;
        }
        let result = real(device, memory, offset, size, flags, out);
        *out = state.memory.map(memory, *out);
        result
    }
    fn vkFlushMappedMemoryRanges(device: vk::Device, count: u32, ranges: *const vk::MappedMemoryRange<'_>) -> Outcome {
        array(ranges, count).iter().for_each(|range| state.maintain(range, Maintenance::Flush));
        Outcome::SUCCESS
    }
    fn vkInvalidateMappedMemoryRanges(
        device: vk::Device,
        count: u32,
        ranges: *const vk::MappedMemoryRange<'_>,
    ) -> Outcome {
        array(ranges, count).iter().for_each(|range| state.maintain(range, Maintenance::Invalidate));
        Outcome::SUCCESS
    }
    fn vkCreateBuffer(
        device: vk::Device,
        info: &vk::BufferCreateInfo<'_>,
        callbacks: Opaque,
        out: &mut vk::Buffer,
    ) -> Outcome {
        state.check_sharing(info.sharing_mode, info.queue_family_index_count);
        let result =
            real(device, &info.sharing_mode(vk::SharingMode::EXCLUSIVE).queue_family_indices(&[]), callbacks, out);
        state.watch.objects.insert(Object::Buffer(*out), Facts { size: [info.size as u32, 1, 1], ..Facts::default() });
        result
    }
    fn vkCreateImage(
        device: vk::Device,
        info: &vk::ImageCreateInfo<'_>,
        callbacks: Opaque,
        out: &mut vk::Image,
    ) -> Outcome {
        state.check_sharing(info.sharing_mode, info.queue_family_index_count);
        let result =
            real(device, &info.sharing_mode(vk::SharingMode::EXCLUSIVE).queue_family_indices(&[]), callbacks, out);
        let kind = ImageKind { format: info.format, dimensions: info.image_type, usage: info.usage, tiling: info.tiling };
        let (vk::Extent3D { width, height, depth }, side) = (info.extent, if kind.is_bc() { 4 } else { 1 });
        let facts = Facts {
            size: [width, height, depth],
            block: [side, side, 1],
            has_host_usage: info.usage.contains(vk::ImageUsageFlags::HOST_TRANSFER_EXT),
            is_attachment: kind.is_attachment(),
            is_sparse: info.flags.contains(vk::ImageCreateFlags::SPARSE_BINDING),
            is_shared: info.sharing_mode == vk::SharingMode::CONCURRENT,
            ..Facts::default()
        };
        state.watch.objects.insert(Object::Image(*out), facts);
        result
    }
    fn vkDestroyBuffer(device: vk::Device, buffer: vk::Buffer, callbacks: Opaque) {
        state.watch.forget(Object::Buffer(buffer));
        real(device, buffer, callbacks)
    }
    fn vkDestroyImage(device: vk::Device, image: vk::Image, callbacks: Opaque) {
        state.watch.forget(Object::Image(image));
        real(device, image, callbacks)
    }
    fn vkGetBufferMemoryRequirements2(device: vk::Device, info: Opaque, out: &mut vk::MemoryRequirements2<'_>) {
        real(device, info, out);
        out.memory_requirements.memory_type_bits = state.all_types();
    }
    fn vkGetImageMemoryRequirements2(
        device: vk::Device,
        info: &vk::ImageMemoryRequirementsInfo2<'_>,
        out: &mut vk::MemoryRequirements2<'_>,
    ) {
        real(device, info, out);
        state.adjust_needs(info.image, &mut out.memory_requirements);
        if let Some(dedicated) = chained::<vk::MemoryDedicatedRequirements<'_>>(out.p_next) {
            let is_attachment = state.watch.objects[&Object::Image(info.image)].is_attachment;
            let prefers = is_attachment && state.profile.has(Traits::PREFERS_DEDICATED_TARGETS);
            dedicated.prefers_dedicated_allocation |= vk::Bool32::from(prefers);
        }
    }
    fn vkGetImageMemoryRequirements(device: vk::Device, image: vk::Image, out: &mut vk::MemoryRequirements) {
        real(device, image, out);
        state.adjust_needs(image, out);
    }
    fn vkGetMemoryHostPointerPropertiesEXT(
        device: vk::Device,
        kind: vk::ExternalMemoryHandleTypeFlags,
        pointer: Opaque,
        out: &mut vk::MemoryHostPointerPropertiesEXT<'_>,
    ) -> Outcome {
        let result = real(device, kind, pointer, out);
        let is_visible = |kind: &vk::MemoryType| kind.property_flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE);
        let types = state.profile.table.types.iter().enumerate();
        out.memory_type_bits = types.map(|(index, kind)| u32::from(is_visible(kind)) << index).sum();
        result
    }
    fn vkBindBufferMemory(device: vk::Device, buffer: vk::Buffer, bound: vk::DeviceMemory, offset: u64) -> Outcome {
        let State { memory, profile, watch, .. } = &mut *state;
        let facts = watch.objects.get_mut(&Object::Buffer(buffer)).unwrap();
        facts.is_mappable = memory.is_visible(bound);
        // Else writing the bytes that an earlier buffer left in the cache would not count as a write.
        memory.maintain(profile.table.atom, bound, offset..offset + u64::from(facts.size[0]), Maintenance::EvictClean);
        real(device, buffer, bound, offset)
    }
    fn vkBindImageMemory(device: vk::Device, image: vk::Image, memory: vk::DeviceMemory, offset: u64) -> Outcome {
        let flags = state.memory.flags(memory);
        let facts = state.watch.objects.get_mut(&Object::Image(image)).unwrap();
        facts.memory = flags;
        let needs = facts.needs;
        let verdict = state.memory.check_binding(&needs, memory, offset);
        state.object(verdict);
        real(device, image, memory, offset)
    }
    fn vkCopyMemoryToImageEXT(device: vk::Device, info: &vk::CopyMemoryToImageInfoEXT<'_>) -> Outcome {
        array(info.p_regions, info.region_count)
            .iter()
            .for_each(|region| state.host_access(info.dst_image, &region.image_subresource, Write));
        drop(state);
        real(device, info)
    }
    fn vkCopyImageToMemoryEXT(device: vk::Device, info: &vk::CopyImageToMemoryInfoEXT<'_>) -> Outcome {
        array(info.p_regions, info.region_count)
            .iter()
            .for_each(|region| state.host_read(info.src_image, region));
        drop(state);
        real(device, info)
    }
    fn vkTransitionImageLayoutEXT(
        device: vk::Device,
        count: u32,
        info: &vk::HostImageLayoutTransitionInfoEXT<'_>,
    ) -> Outcome {
        let range = info.subresource_range;
        for mip in (range.base_mip_level..).take(range.level_count as usize) {
            // Only volumes are named with REMAINING.
            let layers = if range.layer_count == vk::REMAINING_ARRAY_LAYERS { 1 } else { range.layer_count };
            for layer in (range.base_array_layer..).take(layers as usize) {
                let verdict = state.watch.host_access(info.image, mip, layer, Write);
                state.object(verdict);
            }
        }
        real(device, count, info)
    }
}
