//! Who uses which range of one resource or heap: the GPU, lists that a fence holds, and CPU copies.

use super::Access;
use super::uses::{ByAccess, Uses};
use parking_lot::{Condvar, Mutex};
use rangemap::RangeMap;
use std::ops::Range;
use std::sync::atomic::AtomicU32;

#[derive(Default)]
pub(super) struct Ranges {
    pub uses: Uses,
    /// How many held commands use each range.
    held: ByAccess<RangeMap<u64, u32>>,
    /// The large CPU copies that are under way, at most one for each thread.
    pub copies: Vec<LargeCopy>,
}

pub(super) struct LargeCopy {
    pub range: Range<u64>,
    /// Not in a buffer that can be mapped, where the caller keeps the CPU and the GPU apart.
    pub excludes_gpu: bool,
}

#[derive(Default)]
pub(super) struct Tracker {
    pub ranges: Mutex<Ranges>,
    pub copy_ended: Condvar,
    /// The pointers that the caller has, through which it may have written without a flush.
    pub maps: AtomicU32,
}

impl Ranges {
    pub fn is_held(&self, range: &Range<u64>, access: Access) -> bool {
        let held = self.held.before(access);
        !held.is_empty() && held.overlaps(range)
    }

    pub fn change_holds(&mut self, range: Range<u64>, access: Access, change: i32) {
        self.held.update(access, |held| {
            let counted = held.overlapping(&range).map(|(part, count)| (part.clone(), *count));
            let parts: Vec<_> = counted.chain(held.gaps(&range).map(|gap| (gap, 0))).collect();
            for (part, count) in parts {
                let part = part.start.max(range.start)..part.end.min(range.end);
                match count.saturating_add_signed(change) {
                    0 => held.remove(part),
                    count => held.insert(part, count),
                }
            }
        });
    }

    pub fn copies_in(&self, range: &Range<u64>) -> impl Iterator<Item = &LargeCopy> {
        self.copies.iter().filter(|copy| copy.range.start < range.end && range.start < copy.range.end)
    }
}
