//! How the context's open commands use a storage, or a slot of one.
//!
//! They claim nothing until they are sealed, and a draw cannot afford a tracker's lock. So this is one word, which only
//! the context writes. It goes stale by itself, since no later commands have the same serial number.

use super::Access;
use std::num::NonZeroU64;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The serial number, and below that a bit for writing.
#[derive(Default)]
pub(crate) struct OpenUse(AtomicU64);

impl OpenUse {
    pub fn by(&self, serial: NonZeroU64) -> Option<Access> {
        let word = self.0.load(Relaxed);
        let access = if word & 1 == 0 { Access::Read } else { Access::Write };
        (word >> 1 == serial.get()).then_some(access)
    }

    pub fn covers(&self, serial: NonZeroU64, access: Access) -> bool {
        self.by(serial).is_some_and(|noted| noted.covers(access))
    }

    pub fn note(&self, serial: NonZeroU64, access: Access) {
        if !self.covers(serial, access) {
            self.0.store(serial.get() << 1 | u64::from(access == Access::Write), Relaxed);
        }
    }
}
