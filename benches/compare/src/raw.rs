//! What the hand-written contenders share. They borrow a device from subres and nothing else.

use crate::Result;
use subres::ash::{self, vk};
use subres::{Device, HeapType, QueueType, ResourceKind};

pub const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
pub const ALL_MIPS: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: vk::REMAINING_MIP_LEVELS,
    base_array_layer: 0,
    layer_count: 1,
};

pub fn allocate(
    device: &Device,
    needs: vk::MemoryRequirements,
    heap: HeapType,
    kind: ResourceKind,
    flags: vk::MemoryPropertyFlags,
) -> Result<vk::DeviceMemory> {
    let table = device.memory_table();
    let suits = |index: &u32| {
        needs.memory_type_bits >> index & 1 == 1 && table.types()[*index as usize].property_flags.contains(flags)
    };
    let index = table.rank(heap, kind).into_iter().find(suits).ok_or("no memory type suits")?;
    let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
    // SAFETY: the type is one of the device's.
    Ok(unsafe { device.vulkan().device.allocate_memory(&info, None) }?)
}

pub struct Buffer<'a> {
    pub handle: vk::Buffer,
    /// Null unless it is mapped.
    pub bytes: *mut u8,
    memory: vk::DeviceMemory,
    raw: &'a ash::Device,
}

impl<'a> Buffer<'a> {
    /// With both transfer usages besides `usage`.
    pub fn new(
        device: &'a Device,
        size: usize,
        usage: vk::BufferUsageFlags,
        heap: HeapType,
        mapped: bool,
    ) -> Result<Self> {
        let raw = device.vulkan().device;
        let usage = usage | vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let flags = if mapped { vk::MemoryPropertyFlags::HOST_COHERENT } else { vk::MemoryPropertyFlags::empty() };
        // SAFETY: the memory meets the buffer's requirements, and is mapped only if it is visible.
        unsafe {
            let handle = raw.create_buffer(&vk::BufferCreateInfo::default().size(size as u64).usage(usage), None)?;
            let memory =
                allocate(device, raw.get_buffer_memory_requirements(handle), heap, ResourceKind::Buffer, flags)?;
            raw.bind_buffer_memory(handle, memory, 0)?;
            let bytes = if mapped {
                raw.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?.cast()
            } else {
                std::ptr::null_mut()
            };
            Ok(Self { handle, bytes, memory, raw })
        }
    }

    /// # Safety
    /// The bytes must be mapped, inside the buffer, and not in use by the GPU or through another slice.
    #[allow(clippy::mut_from_ref, reason = "the caller vouches for it")]
    pub unsafe fn slice(&self, start: usize, len: usize) -> &mut [u8] {
        // SAFETY: the caller makes the same promise.
        unsafe { std::slice::from_raw_parts_mut(self.bytes.add(start), len) }
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        // SAFETY: each contender waits for its work before it returns.
        unsafe {
            self.raw.destroy_buffer(self.handle, None);
            self.raw.free_memory(self.memory, None);
        }
    }
}

/// Command buffers that are used in turn, each once the GPU has finished its last submission.
pub struct Ring<'a> {
    device: &'a Device,
    slots: Vec<(vk::CommandPool, vk::CommandBuffer, vk::Fence)>,
    /// The submissions so far.
    pub count: usize,
}

impl<'a> Ring<'a> {
    pub fn new(device: &'a Device, len: usize) -> Result<Self> {
        let (raw, family) = (device.vulkan().device, device.queue_family(QueueType::Direct));
        // SAFETY: the family is the device's.
        let slot = |_| unsafe {
            let pool =
                raw.create_command_pool(&vk::CommandPoolCreateInfo::default().queue_family_index(family), None)?;
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            let fence =
                raw.create_fence(&vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::SIGNALED), None)?;
            Ok((pool, raw.allocate_command_buffers(&info)?[0], fence))
        };
        Ok(Self { device, slots: (0..len).map(slot).collect::<Result<_>>()?, count: 0 })
    }

    /// Waits for a submission that is among the last few, by its number.
    pub fn wait_for(&self, submission: usize) -> Result<()> {
        let (.., fence) = self.slots[submission % self.slots.len()];
        // SAFETY: the fence is signalled, or submitted.
        Ok(unsafe { self.device.vulkan().device.wait_for_fences(&[fence], true, u64::MAX) }?)
    }

    /// Waits until the next submission's slot is free, and returns that.
    pub fn next_slot(&self) -> Result<usize> {
        self.wait_for(self.count).map(|()| self.count % self.slots.len())
    }

    pub fn wait_idle(&self) -> Result<()> {
        (0..self.slots.len()).try_for_each(|slot| self.wait_for(slot))
    }

    /// # Safety
    /// `record` must record valid commands.
    pub unsafe fn submit(&mut self, record: impl FnOnce(vk::CommandBuffer) -> Result<()>) -> Result<()> {
        let (raw, (pool, commands, fence)) = (self.device.vulkan().device, self.slots[self.next_slot()?]);
        let buffers = [commands];
        self.count += 1;
        // SAFETY: the slot's last submission has been waited for, and the queue is locked.
        unsafe {
            raw.reset_command_pool(pool, Default::default())?;
            raw.begin_command_buffer(
                commands,
                &vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT),
            )?;
            record(commands)?;
            raw.end_command_buffer(commands)?;
            raw.reset_fences(&[fence])?;
            let info = vk::SubmitInfo::default().command_buffers(&buffers);
            Ok(self.device.with_queue(QueueType::Direct, |queue| raw.queue_submit(queue, &[info], fence))?)
        }
    }
}

impl Drop for Ring<'_> {
    fn drop(&mut self) {
        let raw = self.device.vulkan().device;
        for &(pool, _, fence) in &self.slots {
            // SAFETY: each contender waits for its work before it returns.
            unsafe {
                raw.destroy_fence(fence, None);
                raw.destroy_command_pool(pool, None);
            }
        }
    }
}

/// Orders all before it against all after it, the host included.
///
/// # Safety
/// `commands` must be recording, outside a render pass.
pub unsafe fn barrier(raw: &ash::Device, commands: vk::CommandBuffer) {
    use vk::{AccessFlags as Access, PipelineStageFlags as Stage};
    let memory = vk::MemoryBarrier::default()
        .src_access_mask(Access::MEMORY_WRITE)
        .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE | Access::HOST_READ);
    let stages = Stage::ALL_COMMANDS;
    // SAFETY: the caller vouches for the buffer.
    unsafe {
        raw.cmd_pipeline_barrier(commands, stages, stages | Stage::HOST, Default::default(), &[memory], &[], &[])
    };
}

pub fn image_region(
    buffer_offset: usize,
    mip: u32,
    [x, y]: [u32; 2],
    [width, height]: [u32; 2],
) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default()
        .buffer_offset(buffer_offset as u64)
        .image_subresource(
            vk::ImageSubresourceLayers::default().aspect_mask(ALL_MIPS.aspect_mask).mip_level(mip).layer_count(1),
        )
        .image_offset(vk::Offset3D { x: x as i32, y: y as i32, z: 0 })
        .image_extent(vk::Extent3D { width, height, depth: 1 })
}
