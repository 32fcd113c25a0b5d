//! A device's transfers, with the submitter that runs them.

use crate::error::Result;
use crate::record::{Cause, PassBreak, SupplyCache};
use crate::resource::{Access, Extent, Factory, Locked, MappedBuffer, Points, Storage, WHOLE};
use crate::submit::Submitter;
use crate::transfer::{Stats, Transfers};
use crate::vulkan::Gpu;
use parking_lot::Mutex;
use std::any::Any;
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Memory that an API keeps for later use, and that the device frees with its own.
pub(crate) trait Cache: Any + Send + Sync {
    /// Frees what has been idle for `age`.
    fn trim(&self, age: Duration, submitter: &Submitter);
    fn bytes(&self) -> u64;
}

pub(crate) struct Core {
    // First, since dropping it waits for the GPU.
    pub submitter: Arc<Submitter>,
    pub transfers: Transfers,
    pub(super) supplies: SupplyCache,
    pub(super) cache: OnceLock<Box<dyn Cache>>,
    /// Held by the one write that gathers staging.
    pub(super) gathering: Mutex<()>,
}

impl Core {
    pub fn new(transfers: Transfers) -> Result<Self> {
        Ok(Self {
            submitter: Arc::new(Submitter::new(transfers.gpu(), transfers.batches.clone())?),
            transfers,
            supplies: SupplyCache::default(),
            cache: OnceLock::new(),
            gathering: Mutex::default(),
        })
    }

    pub fn gpu(&self) -> &Arc<Gpu> {
        self.transfers.gpu()
    }

    pub fn factory(&self) -> &Factory {
        &self.transfers.factory
    }

    /// The device's one cache, which the first call makes.
    pub fn cache<T: Cache + Default>(&self) -> &T {
        let cache: &dyn Any = &**self.cache.get_or_init(|| Box::new(T::default()));
        cache.downcast_ref().expect("only one type is a cache")
    }

    /// The GPU work that the CPU's `access` to an extent must follow.
    pub fn blockers(&self, storage: &Storage, extent: &Extent, access: Access) -> Points {
        Locked::new(storage, extent).blockers(access, self.submitter.timelines.known_done())
    }

    /// A buffer's first byte, if a write anywhere needs no wait, no clear and no cache maintenance.
    pub fn plain_pointer(&self, storage: &Storage) -> Option<NonNull<u8>> {
        if storage.staging_reason().is_some() || !storage.undefined.is_empty() {
            return None;
        }
        let buffer = MappedBuffer::of(storage).filter(MappedBuffer::is_coherent)?;
        let last_use = Locked::new(storage, &WHOLE).latest();
        self.submitter.timelines.known_done().covers(last_use).then_some(buffer.base)
    }

    /// A direct write with no lock, for a buffer that has one user.
    ///
    /// Small scattered writes run at the speed at which their cache misses overlap. A lock, or any other
    /// atomic read-modify-write, would wait for the misses of the write before.
    ///
    /// # Safety
    /// `target` must have room, in a buffer that nothing else has used since [`Self::plain_pointer`]
    /// gave it. No other thread may be in this function for this device.
    #[inline(always)]
    pub unsafe fn write_unshared(&self, target: *mut u8, data: &[u8]) {
        self.transfers.counters.count_alone(data.len() as u64);
        // SAFETY: the caller vouches for the target.
        unsafe { target.copy_from(data.as_ptr(), data.len()) };
    }

    /// Counts that the context had its caller end a pass, and says why in the open batch's label.
    pub fn note_pass_break(&self, why: PassBreak) {
        self.transfers.counters.count_pass_break(why);
        self.transfers.batches.open().note(&Cause::PassBreak(why));
    }

    pub fn stats(&self) -> Stats {
        Stats {
            submissions: self.submitter.timelines.submitted().0.iter().sum(),
            scratch_bytes: self.supplies.scratch_bytes(),
            renamed_bytes: self.cache.get().map_or(0, |cache| cache.bytes()),
            ..self.transfers.counters.stats(&self.transfers.staging)
        }
    }
}
