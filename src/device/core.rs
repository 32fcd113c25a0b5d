//! A device's transfers, with the submitter that runs them.

use crate::error::Result;
use crate::record::SupplyCache;
use crate::resource::{Access, Extent, Factory, Locked, Points, Storage};
use crate::submit::Submitter;
use crate::transfer::{Stats, Transfers};
use crate::vulkan::Gpu;
use parking_lot::Mutex;
use std::any::Any;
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
    pub(super) host_copy_threads: u32,
    pub(super) supplies: SupplyCache,
    pub(super) cache: OnceLock<Arc<dyn Cache>>,
    /// Held by the one write that gathers staging.
    pub(super) gathering: Mutex<()>,
}

impl Core {
    pub fn new(transfers: Transfers, host_copy_threads: u32) -> Result<Self> {
        Ok(Self {
            submitter: Arc::new(Submitter::new(transfers.gpu(), transfers.batches.clone())?),
            transfers,
            host_copy_threads,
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
    pub fn cache<T: Cache + Default>(&self) -> Arc<T> {
        let cache: Arc<dyn Any + Send + Sync> = self.cache.get_or_init(|| Arc::new(T::default())).clone();
        cache.downcast().expect("only one type is a cache")
    }

    /// The GPU work that the CPU's `access` to an extent must follow.
    pub fn blockers(&self, storage: &Storage, extent: &Extent, access: Access) -> Points {
        Locked::new(storage, extent).blockers(access, self.submitter.timelines.known_done())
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
