//! How the CPU and the GPU take turns on a storage.
//!
//! GPU work is marked under the storage's lock, and a CPU copy starts under it. A small copy keeps the
//! lock. A large one leaves a note of its range and lets go, and whoever needs that range waits for it.
//!
//! A placed buffer is tracked as bytes of its heap. A placed image is tracked there too, as one range,
//! and by subresource in its own tracker, whose lock comes after the heap's. It is the *author* of its marks in the
//! heap, and skips them there, so that only the uses of its aliases block all of it.

use super::extent::as_tracked;
use super::storage::Placement;
use super::tracker::{LargeCopy, Ranges, Tracker};
use super::uses::{Author, Mark};
use super::{Access, Extent, Point, Points, Storage, WHOLE};
use parking_lot::MutexGuard;
use std::num::NonZeroU64;
use std::ops::Range;

/// From this size on, a copy is worth letting go of a lock for.
pub(crate) const UNLOCKED_COPY_BYTES: u64 = 16 << 10;

/// One extent of a storage, under the lock of the tracker that all its aliases share.
pub(crate) struct Locked<'a> {
    storage: &'a Storage,
    tracker: &'a Tracker,
    ranges: MutexGuard<'a, Ranges>,
    range: Range<u64>,
    /// Those of a placed image.
    subresources: Option<Range<u64>>,
}

impl<'a> Locked<'a> {
    #[inline(always)]
    pub fn new(storage: &'a Storage, extent: &Extent) -> Self {
        let own = as_tracked(&storage.shape, extent);
        let (tracker, range, subresources) = match storage.placement() {
            None => (&storage.tracker, own, None),
            Some(Placement { heap, bytes }) if storage.image.is_some() => (&heap.tracker, bytes.clone(), Some(own)),
            Some(Placement { heap, bytes }) if own == WHOLE => (&heap.tracker, bytes.clone(), None),
            Some(Placement { heap, bytes }) => (&heap.tracker, bytes.start + own.start..bytes.start + own.end, None),
        };
        Self { storage, tracker, ranges: tracker.ranges.lock(), range, subresources }
    }

    fn author(&self) -> Author {
        self.subresources.as_ref().and(NonZeroU64::new(self.storage.id))
    }

    /// Waits until no CPU copy is under way in the extent.
    #[inline(always)]
    pub fn after_copies(storage: &'a Storage, extent: &Extent) -> Self {
        let mut locked = Self::new(storage, extent);
        while locked.ranges.copies_in(&locked.range).next().is_some() {
            locked.tracker.copy_ended.wait(&mut locked.ranges);
        }
        locked
    }

    /// The work that `access` must follow. It may name more of what is `done` already.
    pub fn blockers(&mut self, access: Access, done: Points) -> Points {
        let author = self.author();
        let mut points = self.ranges.uses.blockers(&self.range, access, author, done);
        if let Some(subresources) = &self.subresources {
            points.include(self.storage.tracker.ranges.lock().uses.blockers(subresources, access, None, done));
        }
        points
    }

    /// Notes a use by the batch that ends at `point`, and adds the work on other queues that it must follow to `after`.
    #[inline(always)]
    pub fn mark(&mut self, access: Access, point: Point, done: Points, after: &mut Points) {
        let mut elsewhere = self.ranges.uses.latest(access);
        elsewhere.0[point.queue] = 0;
        if !done.covers(elsewhere) {
            after.include(self.blockers(access, done));
        }
        let author = self.author();
        if let Some(subresources) = &self.subresources {
            // In the heap its new mark replaces those of aliases, so their pending work moves to its own tracker first.
            let writes_of_aliases = self.ranges.uses.blockers(&self.range, Access::Read, author, done);
            let uses_of_aliases = self.ranges.uses.blockers(&self.range, Access::Write, author, done);
            let own = &mut self.storage.tracker.ranges.lock().uses;
            own.follow(Access::Write, writes_of_aliases);
            own.follow(Access::Read, uses_of_aliases);
            own.mark(Mark { range: subresources.clone(), access, point, author: None }, done);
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

    /// Whether a list that waits behind a fence has a use of the extent that conflicts with `access`.
    pub fn is_held(&self, access: Access) -> bool {
        match &self.subresources {
            Some(subresources) => self.storage.tracker.ranges.lock().is_held(subresources, access),
            None => self.ranges.is_held(&self.range, access),
        }
    }

    pub(super) fn change_holds(&mut self, access: Access, change: i32) {
        match &self.subresources {
            Some(subresources) => self.storage.tracker.ranges.lock().change_holds(subresources.clone(), access, change),
            None => self.ranges.change_holds(self.range.clone(), access, change),
        }
    }

    /// Takes the extent for a CPU copy of `bytes`. The lock must come from [`Self::after_copies`].
    #[inline(always)]
    pub fn into_copy(mut self, bytes: u64) -> CpuCopy<'a> {
        let storage = self.storage;
        if bytes < UNLOCKED_COPY_BYTES {
            return CpuCopy { storage, exclusion: Exclusion::Lock { _ranges: self.ranges } };
        }
        self.ranges.copies.push(LargeCopy { range: self.range.clone(), excludes_gpu: !storage.maps_with_pointer() });
        CpuCopy { storage, exclusion: Exclusion::Note(self.tracker, self.range) }
    }
}

enum Exclusion<'a> {
    Lock { _ranges: MutexGuard<'a, Ranges> },
    Note(&'a Tracker, Range<u64>),
}

/// While it lives, no other CPU copy touches its extent, and no new GPU work unless the buffer can be mapped.
pub(crate) struct CpuCopy<'a> {
    pub storage: &'a Storage,
    exclusion: Exclusion<'a>,
}

impl Drop for CpuCopy<'_> {
    fn drop(&mut self) {
        if let Exclusion::Note(tracker, range) = &self.exclusion {
            tracker.ranges.lock().copies.retain(|copy| copy.range != *range);
            tracker.copy_ended.notify_all();
        }
    }
}
