//! A command buffer that the caller records into.

use super::{Command, record_command};
use crate::error::Result;
use crate::resource::{Access, Extent, Storage};
use crate::vulkan::{CommandPool, Gpu};
use ash::vk;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

pub(crate) struct CallerCommands {
    pool: CommandPool,
    pub buffer: vk::CommandBuffer,
    uses: Vec<(Arc<Storage>, Extent, Access)>,
    /// Where each storage is in `uses`.
    places: FxHashMap<usize, usize>,
}

impl CallerCommands {
    /// Goes on in the open buffer after a barrier, or begins one.
    pub fn resume<'a>(open: &'a mut Option<Self>, gpu: &Arc<Gpu>, queue: usize) -> Result<&'a mut Self> {
        let Some(commands) = open.take() else { return Ok(open.insert(Self::begin(gpu, queue)?)) };
        // SAFETY: the caller promised to be outside a render pass whenever it calls us.
        unsafe { record_command(gpu, commands.buffer, &Command::Barrier(Vec::new())) };
        Ok(open.insert(commands))
    }

    fn begin(gpu: &Arc<Gpu>, queue: usize) -> Result<Self> {
        let mut pool = CommandPool::new(gpu, queue)?;
        // A list may be executed again while it is still running.
        let buffer = pool.begin(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE)?;
        Ok(Self { pool, buffer, uses: Vec::new(), places: FxHashMap::default() })
    }

    /// Notes that the commands use all of a storage.
    pub fn declare(&mut self, storage: &Arc<Storage>, access: Access) {
        match self.places.entry(storage.address()) {
            Entry::Occupied(place) if access == Access::Write => self.uses[*place.get()].2 = access,
            Entry::Occupied(_) => {}
            Entry::Vacant(place) => {
                place.insert(self.uses.len());
                self.uses.push((storage.clone(), Extent::Whole, access));
            }
        }
    }

    pub fn access_to(&self, storage: &Storage) -> Option<Access> {
        self.places.get(&storage.address()).map(|&place| self.uses[place].2)
    }

    pub(super) fn uses(&self) -> &[(Arc<Storage>, Extent, Access)] {
        &self.uses
    }

    pub fn finish(mut self) -> Result<Arc<Self>> {
        // SAFETY: as in `resume`.
        unsafe { self.pool.end() }?;
        Ok(Arc::new(self))
    }
}
