//! A command buffer that the caller records into.
#![allow(unsafe_code)]

use super::Command;
use super::command::record_command;
use crate::error::Result;
use crate::resource::{Access, Storage};
use crate::vulkan::{CommandPool, Gpu};
use ash::vk;
use std::sync::Arc;

pub(crate) struct CallerCommands {
    pool: CommandPool,
    pub buffer: vk::CommandBuffer,
    /// They claim all of each when they join a batch.
    pub uses: Vec<(Arc<Storage>, Access)>,
}

impl CallerCommands {
    pub fn new(gpu: &Arc<Gpu>, queue: usize) -> Result<Arc<Self>> {
        let pool = CommandPool::new(gpu, queue)?;
        Ok(Arc::new(Self { pool, buffer: vk::CommandBuffer::null(), uses: Vec::new() }))
    }

    /// Commands that have not joined a list or a batch yet.
    pub fn unshared(this: &mut Arc<Self>) -> &mut Self {
        Arc::get_mut(this).expect("open commands have one owner")
    }

    /// They must be new, or reset.
    pub fn begin(&mut self, usage: vk::CommandBufferUsageFlags) -> Result<()> {
        self.buffer = self.pool.begin(usage)?;
        Ok(())
    }

    /// Orders what the caller records next after what it has recorded.
    pub fn barrier(&self) {
        // SAFETY: the caller promised to be outside a render pass whenever it asks for commands.
        unsafe { record_command(&self.pool.gpu, self.buffer, &Command::Barrier(Vec::new())) };
    }

    pub fn end(&mut self) -> Result<()> {
        // SAFETY: the caller has ended its render pass by now.
        unsafe { self.pool.end() }
    }

    /// # Safety
    /// The GPU must have finished with them.
    pub unsafe fn reset(&mut self) -> Result<()> {
        self.uses.clear();
        // SAFETY: the caller makes the same promise.
        unsafe { self.pool.reset() }
    }
}
