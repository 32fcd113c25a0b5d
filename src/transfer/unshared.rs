//! Direct writes with no lock, for a buffer that has one user.
//!
//! Small scattered writes run at the speed at which their cache misses overlap. A lock, or any other
//! atomic read-modify-write, would wait for the misses of the write before.

use super::Engine;
use crate::resource::{Access, Backing, Storage};
use std::ptr::NonNull;

impl Engine {
    /// A committed buffer's first byte, if a write needs no wait, no clear and no cache maintenance.
    #[inline]
    pub fn plain_pointer(&self, storage: &Storage) -> Option<NonNull<u8>> {
        let plain = storage.staging_reason().is_none()
            && matches!(&storage.backing, Backing::Committed(memory) if memory.coherent)
            && storage.is_defined(0)
            && !storage.activity(0).is_held()
            && self.gpu().is_known_past(storage.blockers(0, Access::Write));
        plain.then(|| storage.pointer())?
    }

    /// # Safety
    /// `target` must have room, in a buffer that nothing else has used since [`Self::plain_pointer`]
    /// gave it. No other thread may be in this function for this device.
    #[inline(always)]
    pub unsafe fn write_unshared(&self, target: *mut u8, data: &[u8]) {
        self.counters.count_unshared(data.len() as u64);
        // SAFETY: the caller vouches for the target.
        unsafe { target.copy_from(data.as_ptr(), data.len()) };
    }
}
