//! Command buffers, and the pipelines that they use.

use super::*;
use crate::common::simulation::log::{Handed, ImageBarrier};
use crate::common::simulation::queues::{ImageRegion, MAIN_FAMILY, TRANSFER_FAMILY};
use crate::common::simulation::watch::{Event, Object, Recording};
use subres::Access::{self, Read, Write};

impl State {
    fn touch_buffer(&mut self, commands: vk::CommandBuffer, buffer: vk::Buffer, access: Access) {
        self.touch_bytes(commands, buffer, [0, u64::MAX], access);
    }

    fn touch_bytes(&mut self, commands: vk::CommandBuffer, buffer: vk::Buffer, range: [u64; 2], access: Access) {
        self.watch.note(commands, Event::Touch((Object::Buffer(buffer), 0, 0), access));
        self.watch.note(commands, Event::Bytes(buffer, range, access));
    }

    fn touch_image(&mut self, commands: vk::CommandBuffer, region: ImageRegion, access: Access) {
        self.object(self.watch.check_family(commands, &region));
        let vk::ImageSubresourceLayers { mip_level, base_array_layer, layer_count, .. } = region.layers;
        for layer in base_array_layer..base_array_layer + layer_count {
            self.watch.note(commands, Event::Touch((Object::Image(region.image), mip_level, layer), access));
        }
    }

    fn buffer_image_copy(
        &mut self,
        commands: vk::CommandBuffer,
        image: vk::Image,
        regions: &[vk::BufferImageCopy],
        access: Access,
    ) {
        self.log.iter_mut().for_each(|log| log.copies.push(regions.to_vec()));
        for copy in regions {
            let region = ImageRegion {
                image,
                layers: copy.image_subresource,
                offset: copy.image_offset,
                extent: copy.image_extent,
                counted_in: image,
                buffer_offset: copy.buffer_offset,
            };
            self.touch_image(commands, region, access);
        }
    }

    /// Notes one half of a transfer between families, and says whether it is the acquisition.
    fn hand_over(&mut self, commands: vk::CommandBuffer, [from, to]: [u32; 2], what: Handed) -> bool {
        let family = self.watch.recordings[&commands].family;
        self.require(family == from || family == to, "a barrier between two other families");
        if let Some(log) = &mut self.log {
            if family == to { &mut log.acquired } else { &mut log.released }.push(what);
        }
        family == to
    }

    /// The barrier for the real driver, on which all families are one. Only the release changes the layout.
    fn image_barrier<'a>(
        &mut self,
        commands: vk::CommandBuffer,
        barrier: vk::ImageMemoryBarrier<'a>,
    ) -> vk::ImageMemoryBarrier<'a> {
        let (image, range, layouts) =
            (barrier.image, barrier.subresource_range, [barrier.old_layout, barrier.new_layout]);
        let families = [barrier.src_queue_family_index, barrier.dst_queue_family_index];
        if families[0] == families[1] {
            self.log.iter_mut().for_each(|log| log.image_barriers.push(ImageBarrier { image, range, layouts }));
            return barrier;
        }
        let mips = range.base_mip_level..range.base_mip_level + range.level_count;
        let layers = range.base_array_layer..range.base_array_layer + range.layer_count;
        let acquires = self.hand_over(commands, families, Handed::Image(image, mips, layers, layouts));
        barrier
            .old_layout(layouts[usize::from(acquires)])
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
    }

    fn buffer_barrier<'a>(
        &mut self,
        commands: vk::CommandBuffer,
        barrier: vk::BufferMemoryBarrier<'a>,
    ) -> vk::BufferMemoryBarrier<'a> {
        let families = [barrier.src_queue_family_index, barrier.dst_queue_family_index];
        if families[0] != families[1] {
            self.hand_over(
                commands,
                families,
                Handed::Bytes(barrier.buffer, barrier.offset..barrier.offset + barrier.size),
            );
        }
        barrier.src_queue_family_index(vk::QUEUE_FAMILY_IGNORED).dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
    }
}

/// Software drivers copy a command's regions in order, which Vulkan does not promise.
fn reversed<T: Copy>(regions: &[T]) -> Vec<T> {
    regions.iter().rev().copied().collect()
}

hooks! { real, state;
    fn vkCreateCommandPool(
        device: vk::Device,
        info: &vk::CommandPoolCreateInfo<'_>,
        callbacks: Opaque,
        out: &mut vk::CommandPool,
    ) -> Outcome {
        let result = real(device, &info.queue_family_index(MAIN_FAMILY), callbacks, out);
        state.watch.pools.insert(*out, info.queue_family_index);
        result
    }
    fn vkDestroyCommandPool(device: vk::Device, pool: vk::CommandPool, callbacks: Opaque) {
        state.watch.pools.remove(&pool);
        state.watch.recordings.retain(|_, recording| recording.pool != pool);
        real(device, pool, callbacks)
    }
    fn vkAllocateCommandBuffers(
        device: vk::Device,
        info: &vk::CommandBufferAllocateInfo<'_>,
        out: &mut vk::CommandBuffer,
    ) -> Outcome {
        let (result, family) = (real(device, info, out), state.watch.pools[&info.command_pool]);
        state.watch.recordings.insert(*out, Recording { pool: info.command_pool, family, events: Vec::new() });
        result
    }
    fn vkBeginCommandBuffer(commands: vk::CommandBuffer, info: Opaque) -> Outcome {
        state.watch.recordings.get_mut(&commands).unwrap().events.clear();
        real(commands, info)
    }
    fn vkEndCommandBuffer(commands: vk::CommandBuffer) -> Outcome {
        real(commands)
    }
    fn vkCmdCopyBuffer(
        commands: vk::CommandBuffer,
        from: vk::Buffer,
        to: vk::Buffer,
        count: u32,
        regions: *const vk::BufferCopy,
    ) {
        for &vk::BufferCopy { src_offset, dst_offset, size } in array(regions, count) {
            state.touch_bytes(commands, from, [src_offset, src_offset + size], Read);
            state.touch_bytes(commands, to, [dst_offset, dst_offset + size], Write);
        }
        real(commands, from, to, count, reversed(array(regions, count)).as_ptr())
    }
    fn vkCmdCopyBufferToImage(
        commands: vk::CommandBuffer,
        from: vk::Buffer,
        to: vk::Image,
        layout: i32,
        count: u32,
        regions: *const vk::BufferImageCopy,
    ) {
        state.touch_buffer(commands, from, Read);
        state.buffer_image_copy(commands, to, array(regions, count), Write);
        real(commands, from, to, layout, count, reversed(array(regions, count)).as_ptr())
    }
    fn vkCmdCopyImageToBuffer(
        commands: vk::CommandBuffer,
        from: vk::Image,
        layout: i32,
        to: vk::Buffer,
        count: u32,
        regions: *const vk::BufferImageCopy,
    ) {
        state.buffer_image_copy(commands, from, array(regions, count), Read);
        state.touch_buffer(commands, to, Write);
        real(commands, from, layout, to, count, reversed(array(regions, count)).as_ptr())
    }
    fn vkCmdCopyImage(
        commands: vk::CommandBuffer,
        from: vk::Image,
        from_layout: i32,
        to: vk::Image,
        to_layout: i32,
        count: u32,
        regions: *const vk::ImageCopy,
    ) {
        for copy in array(regions, count) {
            let side = |image, layers, offset| ImageRegion {
                image,
                layers,
                offset,
                extent: copy.extent,
                counted_in: from,
                buffer_offset: 0,
            };
            state.touch_image(commands, side(from, copy.src_subresource, copy.src_offset), Read);
            state.touch_image(commands, side(to, copy.dst_subresource, copy.dst_offset), Write);
        }
        real(commands, from, from_layout, to, to_layout, count, regions)
    }
    fn vkCmdFillBuffer(commands: vk::CommandBuffer, buffer: vk::Buffer, offset: u64, size: u64, word: u32) {
        state.touch_buffer(commands, buffer, Write);
        real(commands, buffer, offset, size, word)
    }
    fn vkCmdClearColorImage(
        commands: vk::CommandBuffer,
        image: vk::Image,
        layout: i32,
        value: Opaque,
        count: u32,
        range: &vk::ImageSubresourceRange,
    ) {
        let family = state.watch.recordings[&commands].family;
        state.require(family != TRANSFER_FAMILY, "the transfer family clears an image");
        state.watch.touch_range(commands, image, range);
        real(commands, image, layout, value, count, range)
    }
    fn vkCmdClearDepthStencilImage(
        commands: vk::CommandBuffer,
        image: vk::Image,
        layout: i32,
        value: Opaque,
        count: u32,
        range: &vk::ImageSubresourceRange,
    ) {
        let family = state.watch.recordings[&commands].family;
        state.require(family == MAIN_FAMILY, "a family without graphics clears depth");
        state.watch.touch_range(commands, image, range);
        real(commands, image, layout, value, count, range)
    }
    fn vkCmdDispatch(commands: vk::CommandBuffer, x: u32, y: u32, z: u32) {
        let family = state.watch.recordings[&commands].family;
        state.require(family != TRANSFER_FAMILY, "the transfer family runs a shader");
        real(commands, x, y, z)
    }
    fn vkCmdPipelineBarrier(
        commands: vk::CommandBuffer,
        from: u32,
        to: vk::PipelineStageFlags,
        flags: u32,
        memory_count: u32,
        memory: *const vk::MemoryBarrier<'_>,
        buffer_count: u32,
        buffers: *const vk::BufferMemoryBarrier<'_>,
        image_count: u32,
        images: *const vk::ImageMemoryBarrier<'_>,
    ) {
        let buffers: Vec<_> = array(buffers, buffer_count).iter().map(|it| state.buffer_barrier(commands, *it)).collect();
        let images: Vec<_> = array(images, image_count).iter().map(|it| state.image_barrier(commands, *it)).collect();
        for barrier in &images {
            if barrier.old_layout != barrier.new_layout {
                state.watch.touch_range(commands, barrier.image, &barrier.subresource_range);
            }
            let reads = vk::AccessFlags::HOST_READ | vk::AccessFlags::MEMORY_READ;
            if barrier.new_layout == vk::ImageLayout::GENERAL && barrier.dst_access_mask.intersects(reads) {
                state.watch.note(commands, Event::Synchronise(barrier.image));
            }
            // A swapchain's images are not known.
            if let Some(facts) = state.watch.objects.get_mut(&Object::Image(barrier.image)) {
                facts.layout = barrier.new_layout;
            }
        }
        let discards = |barrier: &&vk::ImageMemoryBarrier<'_>| barrier.old_layout == vk::ImageLayout::UNDEFINED;
        state.barriers_from_undefined += images.iter().filter(discards).count();
        let publishes = |barrier: &vk::MemoryBarrier<'_>| {
            barrier.dst_access_mask.contains(vk::AccessFlags::HOST_READ) && !barrier.src_access_mask.is_empty()
        };
        if to.contains(vk::PipelineStageFlags::HOST) && array(memory, memory_count).iter().any(publishes) {
            state.watch.note(commands, Event::HostBarrier);
        }
        real(commands, from, to, flags, memory_count, memory, buffer_count, buffers.as_ptr(), image_count, images.as_ptr())
    }
    fn vkCmdBeginDebugUtilsLabelEXT(commands: vk::CommandBuffer, label: &vk::DebugUtilsLabelEXT<'_>) {
        state.labels.extend(label.label_name_as_c_str().map(|name| name.to_string_lossy().into_owned()));
        real(commands, label)
    }
    fn vkSetDebugUtilsObjectNameEXT(device: vk::Device, info: &vk::DebugUtilsObjectNameInfoEXT<'_>) -> Outcome {
        state.names.extend(info.object_name_as_c_str().map(|name| (info.object_handle, name.to_string_lossy().into())));
        real(device, info)
    }
    fn vkCreateSemaphore(device: vk::Device, info: Opaque, callbacks: Opaque, out: Opaque) -> Outcome {
        real(device, info, callbacks, out)
    }
    fn vkCreateShaderModule(device: vk::Device, info: Opaque, callbacks: Opaque, out: Opaque) -> Outcome {
        real(device, info, callbacks, out)
    }
    fn vkCreateDescriptorSetLayout(device: vk::Device, info: Opaque, callbacks: Opaque, out: Opaque) -> Outcome {
        real(device, info, callbacks, out)
    }
    fn vkCreatePipelineLayout(device: vk::Device, info: Opaque, callbacks: Opaque, out: Opaque) -> Outcome {
        real(device, info, callbacks, out)
    }
    fn vkCreateDescriptorPool(device: vk::Device, info: Opaque, callbacks: Opaque, out: Opaque) -> Outcome {
        real(device, info, callbacks, out)
    }
    fn vkAllocateDescriptorSets(device: vk::Device, info: Opaque, out: Opaque) -> Outcome {
        real(device, info, out)
    }
    fn vkCreateComputePipelines(
        device: vk::Device,
        cache: u64,
        count: u32,
        infos: Opaque,
        callbacks: Opaque,
        out: Opaque,
    ) -> Outcome {
        real(device, cache, count, infos, callbacks, out)
    }
}
