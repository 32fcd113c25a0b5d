//! A command buffer that the caller records into.

use super::Command;
use super::command::record_command;
use crate::error::Result;
use crate::resource::{Access, Storage};
use crate::vulkan::{CommandPool, Gpu};
use ash::vk;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

pub(crate) struct CallerCommands {
    pool: CommandPool,
    pub buffer: vk::CommandBuffer,
    uses: Vec<(Arc<Storage>, Access)>,
    /// Where each storage is in `uses`.
    places: FxHashMap<usize, usize>,
}

impl CallerCommands {
    pub fn new(gpu: &Arc<Gpu>, queue: usize) -> Result<Arc<Self>> {
        let pool = CommandPool::new(gpu, queue)?;
        Ok(Arc::new(Self { pool, buffer: vk::CommandBuffer::null(), uses: Vec::new(), places: FxHashMap::default() }))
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

    /// Notes that the commands use all of a storage.
    pub fn declare(&mut self, storage: &Arc<Storage>, access: Access) {
        match self.places.entry(storage.address()) {
            Entry::Occupied(place) if access == Access::Write => self.uses[*place.get()].1 = access,
            Entry::Occupied(_) => {}
            Entry::Vacant(place) => {
                place.insert(self.uses.len());
                self.uses.push((storage.clone(), access));
            }
        }
    }

    #[inline]
    pub fn access_to(&self, storage: &Storage) -> Option<Access> {
        self.places.get(&storage.address()).map(|&place| self.uses[place].1)
    }

    pub(super) fn uses(&self) -> &[(Arc<Storage>, Access)] {
        &self.uses
    }

    pub fn end(&mut self) -> Result<()> {
        // SAFETY: the caller has ended its render pass by now.
        unsafe { self.pool.end() }
    }

    /// # Safety
    /// The GPU must have finished with them.
    pub unsafe fn reset(&mut self) -> Result<()> {
        self.uses.clear();
        self.places.clear();
        // SAFETY: the caller makes the same promise.
        unsafe { self.pool.reset() }
    }
}
