//! Finds memory for a device: it frees what is idle, and waits for the GPU where nothing else helps.
#![forbid(unsafe_code)]

use super::Slots;
use super::versions::Versions;
use crate::error::{Error, Result, Retry};
use crate::layout::{ResourceDesc, Shape};
use crate::memory::Fallback;
use crate::record::{Needs, Op, Supplies, SupplyCache};
use crate::resource::{Factory, MappedBuffer, Storage};
use crate::staging::{Slice, SliceRequest, Staging};
use crate::submit::{Owner, Submitter};
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::Duration;

/// How long a thread that needs staging sleeps while other threads fill theirs, before it flushes again.
const NAP: Duration = Duration::from_millis(1);

pub(crate) struct MemoryManager {
    // First, since dropping it waits for the GPU.
    pub submitter: Arc<Submitter>,
    pub factory: Factory,
    pub staging: Arc<Staging>,
    pub versions: Versions,
    pub slots: Slots,
    pub(super) supplies: SupplyCache,
    /// Two writes that each gathered staging while they waited for more could block each other.
    pub(super) gathering: Mutex<()>,
}

impl MemoryManager {
    pub(super) fn new(factory: Factory, staging_cap: u64) -> Result<Self> {
        Ok(Self {
            staging: Staging::new(factory.clone(), staging_cap)?,
            submitter: Arc::new(Submitter::new(factory.gpu())?),
            factory,
            versions: Versions::default(),
            slots: Slots::default(),
            supplies: SupplyCache::default(),
            gathering: Mutex::default(),
        })
    }

    /// Frees finished work, and memory that has been idle for `age`. It never waits or submits.
    pub fn tidy(&self, age: Duration) -> Result<()> {
        self.submitter.retire()?;
        self.staging.trim(age);
        self.supplies.trim(age);
        self.versions.trim(age);
        self.slots.trim(age, &self.submitter);
        self.factory.allocator.trim(age);
        Ok(())
    }

    /// Finishes pending work, and frees all that is then idle.
    pub fn trim(&self) -> Result<()> {
        self.submitter.wait_idle()?;
        self.submitter.drop_spares();
        self.tidy(Duration::ZERO)
    }

    /// Creates in the best memory. If that is full, it frees what is idle before it gets lesser memory,
    /// and only as a last resort waits for the GPU.
    pub fn create<T>(&self, create: impl Fn(&Factory, Fallback) -> Result<T>) -> Result<T> {
        self.factory.gpu().check_alive()?;
        // While the best memory stays full, staging that each creation freed would be allocated again by each upload.
        let outcome = create(&self.factory, Fallback::BestOnly).or_if_out_of_memory(|| {
            self.submitter.retire()?;
            create(&self.factory, Fallback::ExistingBlocks)
        });
        let outcome = outcome.or_if_out_of_memory(|| {
            self.tidy(Duration::ZERO)?;
            create(&self.factory, Fallback::WithinBudget)
        });
        // Passing the budget beats a wait that would free no resource.
        let outcome = if outcome.is_ok() || self.submitter.holds_dropped() {
            outcome
        } else {
            outcome.or_if_out_of_memory(|| create(&self.factory, Fallback::Any))
        };
        let is_hopeless =
            matches!(outcome, Err(Error::OutOfMemory { size }) if !self.factory.allocator.could_ever_hold(size));
        outcome.or_if_out_of_memory(|| {
            if !is_hopeless {
                self.trim()?;
            }
            create(&self.factory, Fallback::Any)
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

    #[inline]
    pub fn fetch(&self, needs: Needs) -> Result<Supplies> {
        if needs == Needs::default() {
            return Ok(Supplies::default());
        }
        let fetch = || self.supplies.fetch(&self.factory, needs);
        fetch().or_if_out_of_memory(|| self.trim().and_then(|()| fetch()))
    }

    /// Takes all that `ops` need, after which they can join a batch without fail.
    pub fn supplies_for(&self, ops: &[Op]) -> Result<Supplies> {
        let mut needs = Needs::default();
        for op in ops.iter().filter(|op| op.plain_ends().is_none()) {
            // The CPU does not wait for the GPU on such a buffer, so a GPU clear could come too late.
            for used in op.uses().filter(|used| used.storage.mappable_buffer()) {
                MappedBuffer::require(used.storage)?.zero_if_undefined()?;
            }
            op.add_needs(&mut needs);
        }
        self.fetch(needs)
    }

    /// Lends staging memory, and waits if it is full. The thread must hold no slice but pinned ones.
    pub fn lend(&self, request: SliceRequest) -> Result<Slice> {
        let lend = || self.lend_unless_hopeless(request);
        match lend() {
            Err(error) if error.is_out_of_memory() || matches!(error, Error::StagingFull { .. }) => {
                // What a gathering write has pinned does come back, once that write has all that it needs.
                let _gathering = self.gathering.lock();
                lend().or_if_out_of_memory(|| self.trim().and_then(|()| lend()))
            }
            outcome => outcome,
        }
    }

    pub(super) fn lend_unless_hopeless(&self, request: SliceRequest) -> Result<Slice> {
        loop {
            self.submitter.retire()?;
            let shortage = match self.staging.lend(request) {
                Ok(slice) => return Ok(slice),
                Err(shortage) => shortage,
            };
            if !shortage.is_passing {
                return Err(self.staging.error_of(shortage, request.least));
            }
            if self.submitter.defers_flushes() && self.submitter.wait_for_oldest()? {
                continue;
            }
            self.submitter.flush_main()?;
            // That flush may have retired enough.
            if let Ok(slice) = self.staging.lend(request) {
                return Ok(slice);
            }
            if !self.submitter.wait_for_oldest()? {
                self.staging.wait_for_return(NAP);
            }
        }
    }
}
