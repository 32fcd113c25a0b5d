//! Finds memory for a device: it frees what is idle, and waits for the GPU where nothing else helps.

use super::Core;
use crate::error::{Error, Result, Retry};
use crate::layout::{ResourceDesc, Shape};
use crate::memory::Fallback;
use crate::record::{Needs, Op, Supplies, Use};
use crate::resource::{Access, Factory, MappedBuffer, Storage};
use crate::submit::Owner;
use crate::transfer::Runner;
use std::sync::Arc;
use std::time::Duration;

impl Core {
    /// Frees finished work, and memory that has been idle for `age`. It never waits or submits.
    pub fn tidy(&self, age: Duration) -> Result<()> {
        self.submitter.retire()?;
        self.transfers.staging.trim(age);
        self.supplies.trim(age);
        if let Some(cache) = self.cache.get() {
            cache.trim(age, &self.submitter);
        }
        self.factory().allocator.trim(age);
        Ok(())
    }

    /// Finishes pending work, and frees all that is then idle.
    pub fn trim(&self) -> Result<()> {
        self.submitter.wait_idle()?;
        self.submitter.drop_spares();
        self.tidy(Duration::ZERO)
    }

    /// Tries once more after a trim, if there was no memory.
    pub(super) fn or_after_trim<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        attempt().or_if_out_of_memory(|| self.trim().and_then(|()| attempt()))
    }

    /// Creates in the best memory. Each further step costs more, and follows only a lack of memory.
    pub fn create<T>(&self, create: impl Fn(&Factory, Fallback) -> Result<T>) -> Result<T> {
        self.gpu().check_alive()?;
        let create = |fallback| create(self.factory(), fallback);
        // Idle staging is spared at first, since uploads would only allocate it again.
        let mut outcome = create(Fallback::BestOnly)
            .or_if_out_of_memory(|| self.submitter.retire().and_then(|()| create(Fallback::ExistingBlocks)))
            .or_if_out_of_memory(|| self.tidy(Duration::ZERO).and_then(|()| create(Fallback::WithinBudget)));
        // It passes the budget before it waits for the GPU, unless that wait would free a dropped resource.
        if outcome.is_err() && !self.submitter.keeps_dropped() {
            outcome = outcome.or_if_out_of_memory(|| create(Fallback::Any));
        }
        let is_hopeless =
            matches!(outcome, Err(Error::OutOfMemory { size }) if !self.factory().allocator.could_ever_hold(size));
        outcome.or_if_out_of_memory(|| {
            if !is_hopeless {
                self.trim()?;
            }
            create(Fallback::Any)
        })
    }

    /// As [`Self::create`], for a storage that the caller will hold.
    pub fn create_owned(&self, create: impl Fn(&Factory, Fallback) -> Result<Arc<Storage>>) -> Result<Owner> {
        Ok(Owner::new(self.create(create)?, &self.submitter))
    }

    /// A texture for clears and resolves to go through, which all of them share.
    pub fn temporary_texture(&self, desc: &ResourceDesc) -> Result<Arc<Storage>> {
        let shape = Shape::new(desc)?;
        self.create(|factory, fallback| self.supplies.texture(factory, &shape, fallback))
    }

    /// Takes all that `ops` need, after which they can join a batch without fail.
    #[inline(always)]
    pub fn supplies_for(&self, ops: &[Op<'_>]) -> Result<Supplies> {
        let (mut needs, mut outcome) = (Needs::default(), Ok(()));
        for op in ops {
            op.add_scratch_needs(&mut needs);
            op.for_each_use(|used| {
                if !used.storage.undefined.is_empty() && outcome.is_ok() {
                    outcome = add_needs_of_first_use(&mut needs, &used);
                }
            });
        }
        outcome.and_then(|()| self.supplies(needs))
    }

    /// The same for the caller's commands, which may use any part of a storage.
    pub fn supplies_for_all_of(&self, storage: &Arc<Storage>) -> Result<Supplies> {
        let mut needs = Needs::default();
        add_needs_of_first_use(&mut needs, &Use::whole(storage, Access::Read))?;
        self.supplies(needs)
    }
}

#[cold]
fn add_needs_of_first_use(needs: &mut Needs, used: &Use<'_>) -> Result<()> {
    if used.storage.mappable_buffer() {
        // The CPU does not wait for the GPU on such a buffer, so a GPU clear could come too late.
        return MappedBuffer::require(used.storage)?.zero_if_undefined();
    }
    needs.zeros |= !used.overwrites && Needs::to_clear(used.storage, [used.extent.clone()]).zeros;
    Ok(())
}
