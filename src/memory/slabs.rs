//! Size classes for small resources.
//!
//! gpu-allocator scans its list of free ranges at each allocation, so that list must stay short. Small
//! requests are rounded up to a class, and take equal slots in a slab that is one allocation of its.

use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

pub(super) const LARGEST_CLASS: u64 = 256 << 10;
const SMALLEST_SLAB: u64 = 256 << 10;
const FEWEST_SLOTS: u64 = 8;
/// Four classes to each doubling waste at most a fifth.
const CLASSES_PER_DOUBLING: u64 = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SizeClass {
    pub slot_bytes: u64,
    alignment: u64,
    linear: bool,
}

impl SizeClass {
    pub fn of(size: u64, alignment: u64, linear: bool) -> Option<Self> {
        let step = (size.next_power_of_two() / 2 / CLASSES_PER_DOUBLING).max(alignment);
        let slot_bytes = size.next_multiple_of(step);
        (slot_bytes <= LARGEST_CLASS).then_some(Self { slot_bytes, alignment, linear })
    }

    fn slots(&self) -> u64 {
        (SMALLEST_SLAB / self.slot_bytes).max(FEWEST_SLOTS)
    }

    pub fn slab_bytes(&self) -> u64 {
        self.slots() * self.slot_bytes
    }
}

#[derive(Clone, Copy)]
pub(super) struct Slot {
    slab: u64,
    pub offset: u64,
}

struct Slab<T> {
    memory: T,
    class: SizeClass,
    /// Slots from here on have never been taken.
    untouched: u64,
    freed: Vec<u64>,
}

pub(super) struct Slabs<T> {
    slabs: FxHashMap<u64, Slab<T>>,
    /// The oldest is filled first, so that the others can empty.
    with_room: FxHashMap<SizeClass, BTreeSet<u64>>,
    created: u64,
}

impl<T> Slabs<T> {
    pub fn new() -> Self {
        Self { slabs: FxHashMap::default(), with_room: FxHashMap::default(), created: 0 }
    }

    pub fn add(&mut self, class: SizeClass, memory: T) {
        self.created += 1;
        self.slabs.insert(self.created, Slab { memory, class, untouched: 0, freed: Vec::new() });
        self.with_room.entry(class).or_default().insert(self.created);
    }

    pub fn take(&mut self, class: SizeClass) -> Option<(Slot, &T)> {
        let with_room = self.with_room.get_mut(&class)?;
        let id = *with_room.first()?;
        let slab = self.slabs.get_mut(&id)?;
        let index = slab.freed.pop().unwrap_or(slab.untouched);
        slab.untouched = slab.untouched.max(index + 1);
        if slab.freed.is_empty() && slab.untouched == class.slots() {
            with_room.remove(&id);
        }
        Some((Slot { slab: id, offset: index * class.slot_bytes }, &slab.memory))
    }

    /// Gives the slab's memory back if this was its last slot in use.
    pub fn free(&mut self, slot: Slot) -> Option<T> {
        let slab = self.slabs.get_mut(&slot.slab)?;
        slab.freed.push(slot.offset / slab.class.slot_bytes);
        let with_room = self.with_room.entry(slab.class).or_default();
        if (slab.freed.len() as u64) < slab.untouched {
            with_room.insert(slot.slab);
            return None;
        }
        with_room.remove(&slot.slab);
        self.slabs.remove(&slot.slab).map(|slab| slab.memory)
    }
}
