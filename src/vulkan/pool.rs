//! Command buffers that are reset together.

use super::Gpu;
use crate::error::Result;
use ash::vk;
use std::sync::Arc;

pub(crate) struct CommandPool {
    pool: vk::CommandPool,
    buffers: Vec<vk::CommandBuffer>,
    used: usize,
    pub gpu: Arc<Gpu>,
}

impl CommandPool {
    pub fn new(gpu: &Arc<Gpu>, queue: usize) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(gpu.queues[queue].family);
        // SAFETY: the family is one of the device's.
        let pool = gpu.check("vkCreateCommandPool", unsafe { gpu.device.create_command_pool(&info, None) })?;
        Ok(Self { pool, buffers: Vec::new(), used: 0, gpu: gpu.clone() })
    }

    /// Starts to record the next buffer.
    pub fn begin(&mut self, usage: vk::CommandBufferUsageFlags) -> Result<vk::CommandBuffer> {
        let gpu = &self.gpu;
        if self.used == self.buffers.len() {
            let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
            // SAFETY: `&mut self` guards the pool.
            self.buffers
                .extend(gpu.check("vkAllocateCommandBuffers", unsafe { gpu.device.allocate_command_buffers(&info) })?);
        }
        let buffer = self.buffers[self.used];
        self.used += 1;
        let info = vk::CommandBufferBeginInfo::default().flags(usage);
        // SAFETY: the buffer is new, or unused since the last reset.
        gpu.check("vkBeginCommandBuffer", unsafe { gpu.device.begin_command_buffer(buffer, &info) })?;
        Ok(buffer)
    }

    /// Ends the buffer that `begin` last returned.
    ///
    /// # Safety
    /// It must be recording, outside a render pass.
    pub unsafe fn end(&mut self) -> Result<()> {
        // SAFETY: the caller vouches for the buffer's state.
        self.gpu.check("vkEndCommandBuffer", unsafe { self.gpu.device.end_command_buffer(self.buffers[self.used - 1]) })
    }

    /// # Safety
    /// No buffer of the pool may be pending.
    pub unsafe fn reset(&mut self) -> Result<()> {
        self.used = 0;
        // SAFETY: the caller vouches that the GPU is done with the pool.
        self.gpu
            .check("vkResetCommandPool", unsafe { self.gpu.device.reset_command_pool(self.pool, Default::default()) })
    }
}

impl Drop for CommandPool {
    fn drop(&mut self) {
        // SAFETY: a submission keeps its pools until it has finished.
        unsafe { self.gpu.device.destroy_command_pool(self.pool, None) };
    }
}
