//! The command pools of finished batches, which wait to be used again.
#![allow(unsafe_code)]

use crate::error::Result;
use crate::record::{Batch, CallerCommands};
use crate::vulkan::{CommandPool, Gpu, MAX_QUEUES};
use parking_lot::Mutex;
use std::sync::Arc;

/// Of each kind, for each queue.
const SPARES: usize = 8;

#[derive(Default)]
struct Spares {
    own: Vec<CommandPool>,
    callers: Vec<Arc<CallerCommands>>,
}

#[derive(Default)]
pub(super) struct Pools([Mutex<Spares>; MAX_QUEUES]);

impl Pools {
    pub fn take(&self, gpu: &Arc<Gpu>, queue: usize) -> Result<CommandPool> {
        let spare = self.0[queue].lock().own.pop();
        spare.map_or_else(|| CommandPool::new(gpu, queue), Ok)
    }

    pub fn caller_commands(&self, gpu: &Arc<Gpu>, queue: usize) -> Result<Arc<CallerCommands>> {
        let spare = self.0[queue].lock().callers.pop();
        spare.map_or_else(|| CallerCommands::new(gpu, queue), Ok)
    }

    /// Keeps a batch's own pool, and those of the caller's commands that no list holds any more.
    ///
    /// # Safety
    /// The batch must have finished.
    pub unsafe fn salvage(&self, batch: &mut Batch) {
        let spares = &self.0[batch.point.queue];
        for mut commands in batch.caller_commands.drain(..) {
            let has_room = spares.lock().callers.len() < SPARES;
            // SAFETY: no other batch holds them.
            if has_room && Arc::get_mut(&mut commands).is_some_and(|commands| unsafe { commands.reset() }.is_ok()) {
                spares.lock().callers.push(commands);
            }
        }
        let Some(mut pool) = batch.pool.take() else { return };
        let has_room = spares.lock().own.len() < SPARES;
        // SAFETY: only this batch was recorded with it.
        if has_room && unsafe { pool.reset() }.is_ok() {
            spares.lock().own.push(pool);
        }
    }

    pub fn drop_spares(&self) {
        for spares in &self.0 {
            *spares.lock() = Spares::default();
        }
    }
}
