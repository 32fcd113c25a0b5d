//! Gives a busy resource new memory, so that replacing its contents neither waits nor ends a pass.

use super::Context;
use super::renamer::{Missing, SlotSupply};
use super::resource::{Inner, State};
use super::retired::Release;
use super::slots::{PAGE_BYTES, Slot};
use crate::error::{Error, Result};
use crate::record::PassBreak;
use crate::resource::{Access, Extent, Point, Storage};
use crate::submit::Owner;
use crate::vulkan::MAIN_QUEUE;
use parking_lot::MutexGuard;
use std::sync::Arc;

impl Context {
    fn open_commands_use(&self, storage: &Storage) -> bool {
        self.open.as_ref().is_some_and(|open| open.commands.access_to(storage).is_some())
    }

    /// The value of the main timeline after which nothing uses a storage of the resource's own, if it has one yet.
    fn last_use(&self, storage: &Storage) -> Option<u64> {
        if self.open_commands_use(storage) {
            return None;
        }
        Some(self.device().core().blockers(storage, &Extent::Whole, Access::Write).0[MAIN_QUEUE])
    }

    pub(super) fn is_idle(&self, storage: &Storage) -> Result<bool> {
        let Some(value) = self.last_use(storage) else { return Ok(false) };
        self.device().submitter().timelines.has_reached(Point { queue: MAIN_QUEUE, value }.into())
    }

    /// Leaves a DYNAMIC buffer or linear texture in memory that nothing uses.
    #[inline]
    pub(super) fn discard(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<()> {
        if self.rename_to_slot(resource, state)? { Ok(()) } else { self.rename_whole(resource, state) }
    }

    /// Moves a buffer to a free slot, unless it takes none, is idle in its own storage, or none can be had.
    /// Says whether it did.
    #[inline]
    pub(super) fn rename_to_slot(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<bool> {
        let size = resource.shape.desc.width;
        loop {
            let old = state.version.slot;
            if !state.may_take_slots || (old.is_none() && self.is_idle(&state.version.storage)?) {
                return Ok(false);
            }
            if state.version.move_to_slot(resource.renamer(), resource.tenant, size) {
                return Ok(true);
            }
            if !MutexGuard::unlocked(state, || self.free_a_slot(resource, old))? {
                return Ok(false);
            }
        }
    }

    /// Says whether it is worth asking for a slot again.
    #[cold]
    fn free_a_slot(&mut self, resource: &Inner, old: Option<Slot>) -> Result<bool> {
        let core = resource.device.core();
        core.submitter.timelines.poll()?;
        match resource.renamer().slot_supply(resource.shape.desc.width, old, &core.submitter) {
            SlotSupply::Free => {}
            SlotSupply::None => return Ok(false),
            SlotSupply::Short(Missing::Wait(release)) => self.wait_for_release(release)?,
            SlotSupply::Short(Missing::NewMemory) => {
                match core.create(|factory, fallback| factory.page(PAGE_BYTES, fallback)) {
                    Err(Error::OutOfMemory { .. }) => return Ok(false),
                    page => resource.renamer().add_page(page?),
                }
            }
        }
        Ok(true)
    }

    fn rename_whole(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<()> {
        let current = Arc::clone(&state.version.storage);
        if state.version.slot.is_none() && self.is_idle(&current)? {
            return Ok(());
        }
        // The limit on a buffer's Vulkan handles is for callers that use no passes.
        let most_retired =
            state.spare_handles.filter(|_| !state.has_been_in_a_pass && self.pass.is_none()).unwrap_or(usize::MAX);
        let next = MutexGuard::unlocked(state, || self.free_whole(resource, &current, most_retired))?;
        let earlier = std::mem::replace(&mut state.version, next.into());
        if let Some(slot) = earlier.slot {
            resource.renamer().retire_slot(slot);
        }
        if let Some(owner) = earlier.owner {
            let last_use = self.last_use(&owner);
            resource.renamer().retire_whole(resource.tenant, owner, last_use);
        }
        Ok(())
    }

    fn free_whole(&mut self, resource: &Inner, like: &Storage, most_retired: usize) -> Result<Owner> {
        let submitter = resource.device.submitter();
        loop {
            submitter.timelines.poll()?;
            match resource.renamer().take_whole(resource.tenant, like, most_retired, submitter) {
                Ok(storage) => return Ok(storage),
                Err(Missing::NewMemory) => return resource.new_version(),
                Err(Missing::Wait(release)) => self.wait_for_release(release)?,
            }
        }
    }

    fn wait_for_release(&mut self, release: Release) -> Result<()> {
        match release {
            Release::AtValue(value) => self.wait_for(Point { queue: MAIN_QUEUE, value }.into(), PassBreak::Memory),
            Release::AfterOpenCommands => self.close_commands(PassBreak::Memory),
        }
    }
}
