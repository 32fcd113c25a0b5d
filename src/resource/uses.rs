//! The last GPU use and the last GPU write of each range of a resource or heap.
//!
//! A range counts subresources in an image, and bytes in a buffer or heap. Noting a use only appends
//! to a list. The list is sorted into maps when a question needs that, which an idle resource never does.

use super::{Point, Points, WHOLE};
use crate::vulkan::MAX_QUEUES;
use ash::vk::ImageLayout;
use rangemap::RangeMap;
use std::ops::Range;

/// Up to this many marks are not worth freeing.
pub(crate) const FEW_MARKS: usize = 64;

/// What commands do to a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// They only read it.
    Read,
    /// They may write it.
    Write,
}

impl Access {
    /// Whether the two must not happen at once.
    pub(crate) fn conflicts_with(self, other: Self) -> bool {
        self == Self::Write || other == Self::Write
    }

    /// Whether all that is ordered for this one is ordered for the other too.
    pub(crate) fn covers(self, other: Self) -> bool {
        self == Self::Write || other == Self::Read
    }

    /// A GPU copy moves an image out of every layout but `GENERAL` and back, so even a copy from it then writes.
    pub(crate) fn of_copy_in(self, layout: ImageLayout) -> Self {
        if layout == ImageLayout::GENERAL { self } else { Self::Write }
    }
}

/// The placed image that made a mark in its heap. It ignores such marks, since its own are finer.
pub(super) type Author = Option<std::num::NonZeroU64>;

pub(super) struct Mark {
    pub range: Range<u64>,
    pub access: Access,
    pub point: Point,
    pub author: Author,
}

/// One for writes, and one for all uses.
#[derive(Default)]
pub(super) struct ByAccess<T> {
    write: T,
    any_use: T,
}

impl<T> ByAccess<T> {
    /// The one that `access` must follow.
    pub fn before(&self, access: Access) -> &T {
        if access == Access::Read { &self.write } else { &self.any_use }
    }

    /// Changes those that `access` counts as.
    pub fn update(&mut self, access: Access, mut change: impl FnMut(&mut T)) {
        change(&mut self.any_use);
        if access == Access::Write {
            change(&mut self.write);
        }
    }
}

#[derive(Default)]
struct RangedMarks {
    unsorted: Vec<Mark>,
    sorted: [ByAccess<RangeMap<u64, (u64, Author)>>; MAX_QUEUES],
    /// Finished entries are dropped whenever their number has doubled. It is zero until the first sort.
    sorted_limit: usize,
}

#[derive(Default)]
pub(super) struct Uses {
    of_any_range: ByAccess<Points>,
    of_whole: ByAccess<Points>,
    ranged: Option<Box<RangedMarks>>,
}

impl Uses {
    /// The work on any range that `access` must follow.
    pub fn latest(&self, access: Access) -> Points {
        *self.of_any_range.before(access)
    }

    /// The work that `access` to `range` must follow. It may name more of what is `done` already.
    pub fn blockers(&mut self, range: &Range<u64>, access: Access, asker: Author, done: Points) -> Points {
        let mut points = self.latest(access);
        if *range == WHOLE || done.covers(points) {
            return points;
        }
        let Some(ranged) = &mut self.ranged else { return points };
        ranged.sort(done);
        for (queue, value) in points.0.iter_mut().enumerate().filter(|(queue, value)| **value > done.0[*queue]) {
            let marks = ranged.sorted[queue].before(access).overlapping(range).map(|(_, mark)| *mark);
            let others = marks.filter(|(_, author)| asker.is_none() || *author != asker).map(|(value, _)| value);
            *value = others.fold(self.of_whole.before(access).0[queue], u64::max);
        }
        points
    }

    #[inline(always)]
    pub fn mark(&mut self, mark: Mark, done: Points) {
        self.forget(done);
        if mark.range == WHOLE {
            return self.follow(mark.access, mark.point.into());
        }
        self.of_any_range.update(mark.access, |points| points.0[mark.point.queue] = mark.point.value);
        self.ranged.get_or_insert_default().push(mark, done);
    }

    /// Counts `points` as an `access` to all of the resource.
    pub fn follow(&mut self, access: Access, points: Points) {
        self.of_any_range.update(access, |own| own.include(points));
        self.of_whole.update(access, |own| own.include(points));
    }

    /// Drops the marks if all their work is done.
    pub fn forget(&mut self, done: Points) {
        if !done.covers(self.latest(Access::Write)) {
            return;
        }
        match &mut self.ranged {
            Some(ranged) if ranged.unsorted.capacity() <= FEW_MARKS && ranged.sorted_limit == 0 => {
                ranged.unsorted.clear()
            }
            _ => self.ranged = None,
        }
    }
}

impl RangedMarks {
    #[inline(always)]
    fn push(&mut self, mark: Mark, done: Points) {
        if let Some(last) = self.unsorted.last_mut()
            && (last.access, last.point, last.author) == (mark.access, mark.point, mark.author)
            && (last.range.start..=last.range.end).contains(&mark.range.start)
        {
            last.range.end = last.range.end.max(mark.range.end);
            return;
        }
        if self.unsorted.len() == self.unsorted.capacity() {
            self.unsorted.retain(|mark| mark.point.value > done.0[mark.point.queue]);
            self.unsorted.reserve(self.unsorted.len());
        }
        self.unsorted.push(mark);
    }

    fn sort(&mut self, done: Points) {
        for Mark { range, access, point, author } in self.unsorted.drain(..) {
            if point.value > done.0[point.queue] {
                self.sorted[point.queue].update(access, |map| map.insert(range.clone(), (point.value, author)));
            }
        }
        if self.sorted_len() >= self.sorted_limit {
            for (maps, done) in self.sorted.iter_mut().zip(done.0) {
                for map in [&mut maps.write, &mut maps.any_use] {
                    *map = std::mem::take(map).into_iter().filter(|(_, (value, _))| *value > done).collect();
                }
            }
            self.sorted_limit = FEW_MARKS.max(2 * self.sorted_len());
        }
    }

    fn sorted_len(&self) -> usize {
        self.sorted.iter().map(|maps| maps.write.len() + maps.any_use.len()).sum()
    }
}
