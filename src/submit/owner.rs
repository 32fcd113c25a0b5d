//! Tells the submitter when the caller has let go of a storage.

use super::Submitter;
use crate::resource::Storage;
use std::ops::Deref;
use std::sync::{Arc, Weak};

/// A storage as the caller holds it. Never drop one under a lock of the submitter, since that may submit.
pub(crate) struct Owner {
    storage: Arc<Storage>,
    submitter: Weak<Submitter>,
    heap: Option<Arc<Owner>>,
}

impl Owner {
    pub fn new(storage: Arc<Storage>, submitter: &Arc<Submitter>) -> Self {
        Self { storage, submitter: Arc::downgrade(submitter), heap: None }
    }

    /// A placed storage keeps its heap's memory alive, so the heap counts as dropped only after it.
    pub fn placed_in(mut self, heap: &Arc<Self>) -> Self {
        self.heap = Some(heap.clone());
        self
    }

    /// Hands the storage to a cache, which has a bound of its own.
    pub fn into_cached(mut self) -> Arc<Storage> {
        self.submitter = Weak::new();
        self.storage.clone()
    }
}

impl Deref for Owner {
    type Target = Arc<Storage>;

    fn deref(&self) -> &Arc<Storage> {
        &self.storage
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        let Some(submitter) = self.submitter.upgrade() else { return };
        // The size of its block of Vulkan memory, if the caller holds nothing else in that. A placed storage leaves
        // this to its heap.
        let orphaned = match self.storage.memory() {
            Some((memory, _)) if self.heap.is_none() => memory.abandon(),
            _ => None,
        };
        submitter.note_dropped(&self.storage, orphaned);
    }
}
