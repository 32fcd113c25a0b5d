//! Memory that a resource was renamed away from, in the order in which the GPU will be done with it.
//!
//! An entry is first *open*: the caller's open commands, or work that has no value yet, may use it. Later it gets a
//! *stamp*, the value of the main timeline by which all that has finished. So a draw itself costs no tracking.
#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::collections::vec_deque::{Drain, Iter};

/// What frees the oldest entry.
#[derive(Clone, Copy)]
pub(super) enum Release {
    AtValue(u64),
    AfterOpenCommands,
}

struct Stamp {
    value: u64,
    /// How many entries in a row have it.
    count: usize,
}

pub(super) struct Retired<T> {
    entries: VecDeque<T>,
    stamps: VecDeque<Stamp>,
    /// So many of the last entries have no stamp.
    open_count: usize,
}

impl<T> Default for Retired<T> {
    fn default() -> Self {
        Self { entries: VecDeque::new(), stamps: VecDeque::new(), open_count: 0 }
    }
}

impl<T> Retired<T> {
    #[inline]
    pub fn push(&mut self, entry: T) {
        self.entries.push_back(entry);
        self.open_count += 1;
    }

    pub fn has_open_entries(&self) -> bool {
        self.open_count > 0
    }

    /// Says when the open entries are free. None is freed before an older one.
    pub fn stamp(&mut self, value: u64) {
        let count = std::mem::take(&mut self.open_count);
        match self.stamps.back_mut() {
            Some(last) if last.value >= value => last.count += count,
            _ if count > 0 => self.stamps.push_back(Stamp { value, count }),
            _ => {}
        }
    }

    /// Takes the entries that are free once the main timeline is at `done`.
    pub fn take_free(&mut self, done: u64) -> Drain<'_, T> {
        let finished = self.stamps.partition_point(|stamp| stamp.value <= done);
        let count: usize = self.stamps.drain(..finished).map(|stamp| stamp.count).sum();
        self.entries.drain(..count)
    }

    pub fn next_release(&self) -> Option<Release> {
        match self.stamps.front() {
            Some(stamp) => Some(Release::AtValue(stamp.value)),
            None => self.has_open_entries().then_some(Release::AfterOpenCommands),
        }
    }

    pub fn iter(&self) -> Iter<'_, T> {
        self.entries.iter()
    }
}
