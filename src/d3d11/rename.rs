//! Gives a busy resource new memory, so that replacing its contents neither waits nor ends a pass.

use super::Context;
use super::renamer::Remedy;
use super::resource::{Inner, State};
use super::slots::{PAGE_BYTES, Slot, Tenant};
use super::version::Version;
use crate::error::{Error, Result};
use crate::record::PassBreak;
use crate::resource::{Access, Point, Storage, WHOLE};
use crate::submit::Owner;
use crate::vulkan::MAIN_QUEUE;
use parking_lot::MutexGuard;
use std::sync::Arc;

impl Context {
    pub(super) fn is_idle(&self, version: &Version) -> Result<bool> {
        if self.conflicts_with_open(version.open_use(), Access::Write) {
            return Ok(false);
        }
        let core = self.device().core();
        core.submitter.timelines.has_reached(core.blockers(&version.storage, &WHOLE, Access::Write))
    }

    /// Leaves a DYNAMIC buffer or linear texture in memory that nothing uses.
    #[inline(always)]
    pub(super) fn discard(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<()> {
        if self.rename_to_slot(resource, state)? { Ok(()) } else { self.rename_whole(resource, state) }
    }

    /// Moves a buffer to a free slot, unless it takes none, is idle in its own storage, or none can be had.
    /// Says whether it did.
    #[inline(always)]
    pub(super) fn rename_to_slot(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<bool> {
        let (size, tenant) = (resource.shape.desc.width, state.tenant);
        loop {
            let old = state.version.slot;
            if !state.may_take_slots || (old.is_none() && self.is_idle(&state.version)?) {
                return Ok(false);
            }
            if state.version.move_to_slot(&resource.renamer, tenant, size) {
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
        match resource.renamer.remedy_for_slot(resource.shape.desc.width, old, &core.submitter) {
            None => return Ok(false),
            Some(Remedy::Allocate) => match core.create(|factory, fallback| factory.page(PAGE_BYTES, fallback)) {
                Err(Error::OutOfMemory { .. }) => return Ok(false),
                page => resource.renamer.add_page(page?),
            },
            Some(remedy) => self.wait_for_retired(remedy)?,
        }
        Ok(true)
    }

    fn rename_whole(&mut self, resource: &Inner, state: &mut MutexGuard<'_, State>) -> Result<()> {
        let current = Arc::clone(&state.version.storage);
        if state.version.slot.is_none() && self.is_idle(&state.version)? {
            return Ok(());
        }
        // A caller that has taken the Vulkan buffer is promised few handles, unless that could end a pass.
        let most_retired = match state.spare_handles {
            Some(handles) if !state.has_been_in_a_pass && self.pass.is_none() => handles,
            _ => usize::MAX,
        };
        let tenant = state.tenant;
        let next = MutexGuard::unlocked(state, || self.free_whole(resource, tenant, &current, most_retired))?;
        let earlier = std::mem::replace(&mut state.version, next.into());
        if let Some(slot) = earlier.slot {
            resource.renamer.retire_slot(slot);
        }
        let is_open = self.conflicts_with_open(earlier.open_use(), Access::Write);
        if let Some(owner) = earlier.owner {
            let last_use =
                (!is_open).then(|| resource.device.core().blockers(&owner, &WHOLE, Access::Write).0[MAIN_QUEUE]);
            resource.renamer.retire_whole(state.tenant, owner.into_cached(), last_use);
        }
        Ok(())
    }

    fn free_whole(&mut self, resource: &Inner, tenant: Tenant, like: &Storage, most_retired: usize) -> Result<Owner> {
        let submitter = resource.device.submitter();
        loop {
            submitter.timelines.poll()?;
            match resource.renamer.take_whole(tenant, like, most_retired, submitter) {
                Ok(storage) => return Ok(Owner::new(storage, &resource.device.core().submitter)),
                Err(Remedy::Allocate) => return resource.new_version(),
                Err(remedy) => self.wait_for_retired(remedy)?,
            }
        }
    }

    fn wait_for_retired(&mut self, remedy: Remedy) -> Result<()> {
        match remedy {
            Remedy::Wait(value) => self.wait_for(Point { queue: MAIN_QUEUE, value }.into(), PassBreak::Memory),
            Remedy::SealCommands => self.close_commands(PassBreak::Memory),
            Remedy::AskAgain | Remedy::Allocate => Ok(()),
        }
    }
}
