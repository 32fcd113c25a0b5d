//! How the CPU and the GPU take turns on a storage.
//!
//! GPU work is marked under the storage's lock, and a CPU copy starts under it. A small copy keeps the
//! lock. A large one leaves a note of its range and lets go, and whoever needs that range waits for it.
//!
//! A placed buffer is tracked as bytes of its heap. A placed image is tracked there too, as one range,
//! and by subresource in its own tracker, whose lock comes after the heap's.

use super::extent::as_tracked;
use super::storage::Placement;
use super::tracker::{LargeCopy, Ranges, Tracker};
use super::uses::{Author, Mark};
use super::{Access, Extent, Point, Points, Storage, WHOLE};
use parking_lot::MutexGuard;
use std::ops::Range;

/// From this size on, a copy is worth letting go of a lock for.
pub(crate) const UNLOCKED_COPY_BYTES: u64 = 16 << 10;

/// One extent of a storage, under the lock of the tracker that all its aliases share.
pub(crate) struct Locked<'a> {
    storage: &'a Storage,
    tracker: &'a Tracker,
    ranges: MutexGuard<'a, Ranges>,
    range: Range<u64>,
    placed_image: Option<PlacedImage>,
}

struct PlacedImage {
    subresources: Range<u64>,
    author: Author,
}

impl<'a> Locked<'a> {
    #[inline(always)]
    pub fn new(storage: &'a Storage, extent: &Extent) -> Self {
        let (mut tracker, mut range, mut placed_image) = (&storage.tracker, as_tracked(&storage.shape, extent), None);
        if let Some(Placement { heap, bytes, author }) = storage.placement() {
            let is_whole = storage.image.is_some() || range == WHOLE;
            placed_image =
                storage.image.is_some().then(|| PlacedImage { subresources: range.clone(), author: *author });
            range = if is_whole { bytes.clone() } else { bytes.start + range.start..bytes.start + range.end };
            tracker = &heap.tracker;
        }
        Self { storage, tracker, ranges: tracker.ranges.lock(), range, placed_image }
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
    #[inline]
    pub fn blockers(&mut self, access: Access, done: Points) -> Points {
        let Some(image) = &self.placed_image else { return self.ranges.uses.blockers(&self.range, access, None, done) };
        let mut points = self.ranges.uses.blockers(&self.range, access, image.author, done);
        points.include(self.storage.tracker.ranges.lock().uses.blockers(&image.subresources, access, None, done));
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
        if let Some(PlacedImage { subresources, author }) = &self.placed_image {
            let own = &mut self.storage.tracker.ranges.lock().uses;
            // In the heap its new mark replaces those of aliases, so their pending work moves to its own tracker first.
            for (earlier, later) in [(Access::Write, Access::Read), (Access::Read, Access::Write)] {
                own.follow(earlier, self.ranges.uses.blockers(&self.range, later, *author, done));
            }
            own.mark(Mark { range: subresources.clone(), access, point, author: None }, done);
        }
        let author = self.placed_image.as_ref().and_then(|image| image.author);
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
            Some(image) => self.storage.tracker.ranges.lock().is_held(&image.subresources),
            None => self.ranges.is_held(&self.range),
        }
    }

    pub(super) fn change_holds(&mut self, change: i32) {
        match &self.placed_image {
            Some(image) => self.storage.tracker.ranges.lock().change_holds(image.subresources.clone(), change),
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
            tracker.ranges.lock().copies.retain(|copy| copy.range != *range);
            tracker.copy_ended.notify_all();
        }
    }
}
