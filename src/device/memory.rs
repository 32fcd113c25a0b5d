//! Finds memory for a device: it frees what is idle, and waits for the GPU where nothing else helps.

use super::Core;
use crate::error::{Error, Result, Retry};
use crate::layout::{ResourceDesc, Shape};
use crate::memory::Fallback;
use crate::record::{Needs, Op, Supplies, needs_zeros};
use crate::resource::{Factory, MappedBuffer, Storage};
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

    /// Creates in the best memory. If that is full, it frees what is idle before it gets lesser memory,
    /// and only as a last resort waits for the GPU.
    pub fn create<T>(&self, create: impl Fn(&Factory, Fallback) -> Result<T>) -> Result<T> {
        self.factory().gpu().check_alive()?;
        // While the best memory stays full, staging that each creation freed would be allocated again by each upload.
        let outcome = create(self.factory(), Fallback::BestOnly).or_if_out_of_memory(|| {
            self.submitter.retire()?;
            create(self.factory(), Fallback::ExistingBlocks)
        });
        let outcome = outcome.or_if_out_of_memory(|| {
            self.tidy(Duration::ZERO)?;
            create(self.factory(), Fallback::WithinBudget)
        });
        // Passing the budget beats a wait that would free no resource.
        let holds_dropped = || !self.submitter.timelines.known_done().covers(self.submitter.dropped.lock().last_use);
        let outcome = if outcome.is_ok() || holds_dropped() {
            outcome
        } else {
            outcome.or_if_out_of_memory(|| create(self.factory(), Fallback::Any))
        };
        let is_hopeless =
            matches!(outcome, Err(Error::OutOfMemory { size }) if !self.factory().allocator.could_ever_hold(size));
        outcome.or_if_out_of_memory(|| {
            if !is_hopeless {
                self.trim()?;
            }
            create(self.factory(), Fallback::Any)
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
    pub fn supplies_for(&self, ops: &[Op<'_>]) -> Result<Supplies> {
        let (mut needs, mut outcome) = (Needs::default(), Ok(()));
        for op in ops {
            op.add_scratch_needs(&mut needs);
            op.for_each_use(|used| {
                if used.storage.undefined.is_empty() {
                    return;
                }
                if used.storage.mappable_buffer() && outcome.is_ok() {
                    // The CPU does not wait for the GPU on such a buffer, so a GPU clear could come too late.
                    outcome = MappedBuffer::require(used.storage).and_then(|buffer| buffer.zero_if_undefined());
                }
                needs.zeros |= !used.overwrites && needs_zeros(used.storage, &used.extent);
            });
        }
        outcome.and_then(|()| self.supplies(needs))
    }
}
