//! A map whose last two answers cost a comparison each, since transfers come in runs and copies have two ends.
#![forbid(unsafe_code)]

use rustc_hash::FxHashMap;
use std::hash::Hash;

pub(super) struct Index<K> {
    all: FxHashMap<K, usize>,
    last: [Option<(K, usize)>; 2],
}

impl<K> Default for Index<K> {
    fn default() -> Self {
        Self { all: FxHashMap::default(), last: [None, None] }
    }
}

impl<K: Copy + Eq + Hash> Index<K> {
    /// The index of `key`, which becomes `next` if it has none.
    #[inline(always)]
    pub fn get_or(&mut self, key: K, next: usize) -> usize {
        match self.last {
            [Some((last, index)), _] | [_, Some((last, index))] if last == key => index,
            _ => self.look_up(key, next),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, key: K, next: usize) -> usize {
        let index = *self.all.entry(key).or_insert(next);
        self.last = [Some((key, index)), self.last[0]];
        index
    }

    /// Keeps no more room than was just needed, since clearing costs as much as the room.
    pub fn clear(&mut self) {
        let needed = self.all.len();
        self.all.clear();
        self.all.shrink_to(4 * needed.max(16));
        self.last = [None, None];
    }
}
