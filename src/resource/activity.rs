//! The GPU work that is pending on each subresource.

use super::Storage;
use crate::vulkan::{LANES, Points};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

/// What commands do to a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// They only read it.
    Read,
    /// They may write it.
    Write,
}

/// The planes of a mip share one of these, since drivers may interleave them in memory.
#[derive(Default)]
pub(crate) struct Activity {
    used: [AtomicU64; LANES],
    written: [AtomicU64; LANES],
    /// Command lists that wait in the library, and so have no timeline value yet.
    held: AtomicU32,
}

impl Activity {
    /// The work that must finish before `access` may start.
    #[inline]
    pub fn blockers(&self, access: Access) -> Points {
        let values = if access == Access::Write { &self.used } else { &self.written };
        Points(std::array::from_fn(|lane| values[lane].load(Ordering::Acquire)))
    }

    pub fn mark(&self, lane: usize, value: u64, access: Access) {
        self.used[lane].store(value, Ordering::Release);
        if access == Access::Write {
            self.written[lane].store(value, Ordering::Release);
        }
    }

    #[inline]
    pub fn is_held(&self) -> bool {
        self.held.load(Ordering::Acquire) > 0
    }
}

/// Keeps a subresource busy while work that uses it waits in the library.
pub(crate) struct Hold(Arc<Storage>, u32);

impl Hold {
    pub fn new(storage: &Arc<Storage>, subresource: u32) -> Self {
        storage.activity(subresource).held.fetch_add(1, Ordering::AcqRel);
        Self(storage.clone(), subresource)
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.0.activity(self.1).held.fetch_sub(1, Ordering::AcqRel);
    }
}
