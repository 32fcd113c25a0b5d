//! The units of a resource that hold no data yet: an image's subresources, or a buffer's runs of [`BUFFER_UNIT`] bytes.
//!
//! Direct3D promises zeros in a new resource. Clearing it at once would mostly be wasted, so each
//! unit is cleared on first use, unless that use overwrites all of it. A bit never comes back,
//! and only whoever has the unit to itself takes it away.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

/// The CPU clears only the units that it touches, so a small write to a large buffer stays cheap.
pub(super) const BUFFER_UNIT: u64 = 64 << 10;

pub(crate) struct Undefined {
    count: AtomicU32,
    bits: Box<[AtomicU64]>,
}

impl Undefined {
    pub(super) fn new(count: u32) -> Self {
        let bits = (0..count.div_ceil(64)).map(|_| AtomicU64::new(u64::MAX)).collect();
        Self { count: AtomicU32::new(count), bits }
    }

    pub fn is_empty(&self) -> bool {
        self.count.load(Ordering::Acquire) == 0
    }

    pub fn contains(&self, index: u32) -> bool {
        !self.is_empty() && self.bits[index as usize / 64].load(Ordering::Acquire) & (1 << (index % 64)) != 0
    }

    pub fn among(&self, indices: Range<u32>) -> impl Iterator<Item = u32> {
        indices.take_while(|_| !self.is_empty()).filter(|&index| self.contains(index))
    }

    pub fn remove(&self, index: u32) {
        if self.contains(index) {
            self.bits[index as usize / 64].fetch_and(!(1 << (index % 64)), Ordering::AcqRel);
            self.count.fetch_sub(1, Ordering::AcqRel);
        }
    }
}
