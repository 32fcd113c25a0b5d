//! How the CPU and the GPU take turns on a storage.
//!
//! GPU work is marked under the storage's lock, and a CPU copy starts under it. A small copy keeps the
//! lock. A large one leaves a note of its range and lets go, and whoever needs that range waits for it.
//!
//! A placed buffer is tracked as bytes of its heap. A placed image is tracked there too, as one range,
//! and by subresource in its own tracker, whose lock comes after the heap's.
#![forbid(unsafe_code)]

use super::extent::as_tracked;
use super::storage::Placement;
use super::tracker::{LargeCopy, Ranges, Tracker};
use super::uses::{Author, Mark};
use super::{Access, Extent, Point, Points, Storage, WHOLE};
use parking_lot::MutexGuard;
use std::ops::Range;

/// From this size on, a copy is worth letting go of a lock for.
pub(crate) const UNLOCKED_COPY_BYTES: u64 = 16 << 10;

/// Where `extent` lies in the tracker that all its aliases share.
fn shared_range<'a>(storage: &'a Storage, extent: &Extent) -> (&'a Tracker, Range<u64>) {
    let Some(Placement { heap, bytes, .. }) = storage.placement() else {
        return (&storage.tracker, as_tracked(&storage.shape, extent));
    };
    if storage.image.is_some() || *extent == WHOLE {
        return (&heap.tracker, bytes.clone());
    }
    (&heap.tracker, bytes.start + extent.start..bytes.start + extent.end)
}

/// One extent of a storage, under its lock.
pub(crate) struct Locked<'a> {
    storage: &'a Storage,
    tracker: &'a Tracker,
    ranges: MutexGuard<'a, Ranges>,
    range: Range<u64>,
    placed_image: Option<PlacedImage<'a>>,
}

struct PlacedImage<'a> {
    ranges: MutexGuard<'a, Ranges>,
    range: Range<u64>,
    author: Author,
}

impl<'a> Locked<'a> {
    #[inline]
    pub fn new(storage: &'a Storage, extent: &Extent) -> Self {
        let (tracker, range) = shared_range(storage, extent);
        Self::around(storage, extent, tracker, tracker.ranges.lock(), range)
    }

    /// Waits until no CPU copy is under way in the extent.
    #[inline(always)]
    pub fn after_copies(storage: &'a Storage, extent: &Extent) -> Self {
        let (tracker, range) = shared_range(storage, extent);
        Self::around(storage, extent, tracker, tracker.lock_after_copies(&range), range)
    }

    #[inline(always)]
    fn around(
        storage: &'a Storage,
        extent: &Extent,
        tracker: &'a Tracker,
        ranges: MutexGuard<'a, Ranges>,
        range: Range<u64>,
    ) -> Self {
        let placed_image = storage.placement().filter(|_| storage.image.is_some()).map(|placement| PlacedImage {
            ranges: storage.tracker.ranges.lock(),
            range: as_tracked(&storage.shape, extent),
            author: placement.author,
        });
        Self { storage, tracker, ranges, range, placed_image }
    }

    /// The work that `access` must follow. It may name more of what is `done` already.
    pub fn blockers(&mut self, access: Access, done: Points) -> Points {
        let Some(image) = &mut self.placed_image else {
            return self.ranges.uses.blockers(&self.range, access, None, done);
        };
        let mut points = self.ranges.uses.blockers(&self.range, access, image.author, done);
        points.include(image.ranges.uses.blockers(&image.range, access, None, done));
        points
    }

    /// Notes a use by the batch that ends at `point`, and adds the work on other queues that it must follow to `after`.
    #[inline(always)]
    pub fn mark(&mut self, access: Access, point: Point, done: Points, after: &mut Points) {
        let mut blockers = self.ranges.uses.latest(access);
        blockers.0[point.queue] = 0;
        if !done.covers(blockers) {
            after.include(self.blockers(access, done));
        }
        let mut author = None;
        if let Some(image) = &mut self.placed_image {
            author = image.author;
            // The new mark hides those of aliases, and this image will ignore it.
            for (earlier, later) in [(Access::Write, Access::Read), (Access::Read, Access::Write)] {
                image.ranges.uses.follow(earlier, self.ranges.uses.blockers(&self.range, later, author, done));
            }
            image.ranges.uses.mark(Mark { range: image.range.clone(), access, point, author: None }, done);
        }
        self.ranges.uses.mark(Mark { range: self.range.clone(), access, point, author }, done);
    }

    /// The last use of any part of the storage, or of its heap.
    pub fn latest(&self) -> Points {
        self.ranges.uses.latest(Access::Write)
    }

    pub fn forget(&mut self, done: Points) {
        self.ranges.uses.forget(done);
    }

    /// Whether a CPU copy is under way that GPU work must wait for.
    pub fn has_copy(&self) -> bool {
        self.ranges.copies_in(&self.range).any(|copy| copy.excludes_gpu)
    }

    /// Whether a list that waits behind a fence uses the extent.
    pub fn is_held(&self) -> bool {
        match &self.placed_image {
            Some(image) => image.ranges.is_held(&image.range),
            None => self.ranges.is_held(&self.range),
        }
    }

    pub(super) fn change_holds(&mut self, change: i32) {
        match &mut self.placed_image {
            Some(image) => image.ranges.change_holds(image.range.clone(), change),
            None => self.ranges.change_holds(self.range.clone(), change),
        }
    }

    /// Takes the extent for a CPU copy of `bytes`. The lock must come from [`Self::after_copies`].
    #[inline(always)]
    pub fn into_copy(mut self, bytes: u64) -> CpuCopy<'a> {
        let storage = self.storage;
        if bytes < UNLOCKED_COPY_BYTES {
            return CpuCopy { storage, turn: Turn::Lock { _ranges: self.ranges } };
        }
        self.ranges.copies.push(LargeCopy { range: self.range.clone(), excludes_gpu: !storage.maps_with_pointer() });
        CpuCopy { storage, turn: Turn::Note(self.tracker, self.range) }
    }
}

enum Turn<'a> {
    Lock { _ranges: MutexGuard<'a, Ranges> },
    Note(&'a Tracker, Range<u64>),
}

/// While it lives, no other CPU copy touches its extent, and no new GPU work unless the buffer can be mapped.
pub(crate) struct CpuCopy<'a> {
    pub storage: &'a Storage,
    turn: Turn<'a>,
}

impl Drop for CpuCopy<'_> {
    fn drop(&mut self) {
        if let Turn::Note(tracker, range) = &self.turn {
            tracker.end_copy(range);
        }
    }
}
