//! A command buffer that the caller records into.

use super::Op;
use crate::Result;
use crate::resource::{Access, Storage};
use crate::vulkan::{CommandPool, Gpu, record_barrier};
use ash::vk;
use std::sync::Arc;

pub(crate) struct CallerCommands {
    pool: CommandPool,
    pub buffer: vk::CommandBuffer,
    pub uses: Vec<(Arc<Storage>, Access)>,
}

impl CallerCommands {
    /// Goes on in the open buffer after a barrier, or begins one.
    pub fn resume<'a>(open: &'a mut Option<Self>, gpu: &Arc<Gpu>, lane: usize) -> Result<&'a mut Self> {
        let Some(commands) = open.take() else { return Ok(open.insert(Self::begin(gpu, lane)?)) };
        // SAFETY: the caller promised to be outside a render pass whenever it calls us.
        unsafe { record_barrier(gpu, commands.buffer, &[]) };
        Ok(open.insert(commands))
    }

    fn begin(gpu: &Arc<Gpu>, lane: usize) -> Result<Self> {
        let mut pool = CommandPool::new(gpu, lane)?;
        // A list may be executed again while it is still running.
        let buffer = pool.begin(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE)?;
        Ok(Self { pool, buffer, uses: Vec::new() })
    }

    pub fn finish(mut self) -> Result<Op> {
        // SAFETY: as in `resume`.
        unsafe { self.pool.end() }?;
        Ok(Op::Caller(Arc::new(self)))
    }
}
