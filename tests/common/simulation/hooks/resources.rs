//! Memory, buffers, images and host copies.

use super::*;
use crate::common::simulation::memory::Maintenance;
use crate::common::simulation::watch::{Facts, Object};
use subres::Access::{self, Read, Write};

impl State {
    fn check_sharing(&mut self, mode: vk::SharingMode, families: u32) {
        let shared = self.families == 1 || (mode == vk::SharingMode::CONCURRENT && families as usize == self.families);
        self.require(shared, "a resource is not shared by every queue family");
    }

    fn maintain(&mut self, range: &vk::MappedMemoryRange<'_>, step: Maintenance) {
        let atom = self.profile.table.atom;
        let verdict =
            self.memory.check_atoms(atom, range).map(|bytes| self.memory.maintain(atom, range.memory, bytes, step));
        self.object(verdict);
    }

    fn host_access(&mut self, image: vk::Image, layers: &vk::ImageSubresourceLayers, access: Access) {
        self.object(self.watch.host_access(image, layers.mip_level, layers.base_array_layer, access));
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
        let side =
            if (vk::Format::BC1_RGB_UNORM_BLOCK..=vk::Format::BC7_SRGB_BLOCK).contains(&info.format) { 4 } else { 1 };
        let (vk::Extent3D { width, height, depth }, has_host_usage) =
            (info.extent, info.usage.contains(vk::ImageUsageFlags::HOST_TRANSFER_EXT));
        state.watch.objects.insert(
            Object::Image(*out),
            Facts { size: [width, height, depth], block: [side, side, 1], has_host_usage, is_mappable: false },
        );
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
        out.memory_requirements.memory_type_bits = match state.profile.host_copy {
            HostCopy::OnlyInTypes(bits) if state.watch.objects[&Object::Image(info.image)].has_host_usage => bits,
            _ => state.all_types(),
        };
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
            .for_each(|region| state.host_access(info.src_image, &region.image_subresource, Read));
        drop(state);
        real(device, info)
    }
    fn vkTransitionImageLayoutEXT(
        device: vk::Device,
        count: u32,
        info: &vk::HostImageLayoutTransitionInfoEXT<'_>,
    ) -> Outcome {
        state.host_access(info.image, &Default::default(), Write);
        real(device, count, info)
    }
}
