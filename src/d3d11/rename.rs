//! Gives a busy resource new memory, so that replacing its contents neither waits nor ends a pass.

use super::Context;
use super::resource::{Inner, State};
use crate::error::{Error, Result};
use crate::record::PassBreak;
use crate::resource::{Access, Extent, Point, Storage};
use crate::submit::Owner;
use crate::transfer::{PAGE_BYTES, Renaming, SlotNeed};
use crate::vulkan::MAIN_QUEUE;
use parking_lot::MutexGuard;
use std::sync::Arc;

impl Context {
    /// Whether nothing uses a storage of the resource's own, or is about to.
    pub(super) fn is_idle(&self, storage: &Storage) -> Result<bool> {
        if self.open.as_ref().is_some_and(|open| open.commands.access_to(storage).is_some()) {
            return Ok(false);
        }
        let last_use = self.device().transfers().blockers(storage, &Extent::Whole, Access::Write);
        self.device().submitter().timelines.has_reached(last_use)
    }

    /// Moves a buffer to a free slot, unless it is pinned, idle in its own storage, or no page can be had.
    /// Says whether it did.
    #[inline]
    pub(super) fn rename_to_slot(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<bool> {
        let size = resource.shape.desc.width;
        loop {
            if !state.may_take_slots || (state.version.slot.is_none() && self.is_idle(&state.version.storage)?) {
                return Ok(false);
            }
            if state.version.move_to_slot(&self.device().memory().slots, size) {
                return Ok(true);
            }
            match MutexGuard::unlocked(state, || self.free_a_slot(size)) {
                Err(Error::OutOfMemory { .. }) => return Ok(false),
                outcome => outcome?,
            }
        }
    }

    /// Waits only at the bound on the bytes of retired slots.
    #[cold]
    fn free_a_slot(&mut self, size: u64) -> Result<()> {
        let memory = self.device().memory();
        memory.submitter.timelines.poll()?;
        match memory.slots.need(size, &memory.submitter) {
            SlotNeed::Nothing => {}
            SlotNeed::Page => {
                memory.slots.add_page(size, memory.create(|factory, fallback| factory.page(PAGE_BYTES, fallback))?)
            }
            SlotNeed::Wait(Some(value)) => {
                self.wait_for(Point { queue: MAIN_QUEUE, value }.into(), PassBreak::Memory)?
            }
            SlotNeed::Wait(None) => self.close_commands(PassBreak::Memory)?,
        }
        Ok(())
    }

    /// Leaves a DYNAMIC buffer or linear texture in memory that nothing uses.
    #[inline]
    pub(super) fn discard(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<()> {
        if self.rename_to_slot(resource, state)? { Ok(()) } else { self.rename_whole(resource, state) }
    }

    fn rename_whole(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<()> {
        let current = Arc::clone(&state.version.storage);
        if state.version.slot.is_none() && self.is_idle(&current)? {
            return Ok(());
        }
        let next = MutexGuard::unlocked(state, || self.idle_version(resource, &current))?;
        let earlier = std::mem::replace(&mut state.version, next.into());
        resource.retire(earlier);
        Ok(())
    }

    /// Waits only at the bound on the bytes of earlier versions.
    fn idle_version(&mut self, resource: &Inner, current: &Storage) -> Result<Owner> {
        loop {
            match self.device().memory().versions.find(resource.versions, current, |version| self.is_idle(version))? {
                Renaming::Reuse(version) => return Ok(version),
                Renaming::Create => return resource.new_version(),
                Renaming::WaitFor(oldest) => {
                    if self.open.as_ref().is_some_and(|open| open.commands.access_to(&oldest).is_some()) {
                        self.close_commands(PassBreak::Memory)?;
                    }
                    let last_use = self.device().transfers().blockers(&oldest, &Extent::Whole, Access::Write);
                    self.wait_for(last_use, PassBreak::Memory)?;
                }
            }
        }
    }
}
