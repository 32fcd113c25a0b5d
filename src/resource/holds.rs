//! Makes what a list uses count as busy while the list waits behind a fence, and so has no point yet.

use super::extent::as_tracked;
use super::{Extent, Locked, Storage};
use rangemap::RangeSet;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// By storage. The extents of each are merged, since a hold costs as much as the others that it overlaps.
pub(crate) struct Holds(FxHashMap<u64, (Arc<Storage>, RangeSet<u64>)>);

impl Holds {
    pub fn new<'a>(uses: impl IntoIterator<Item = (&'a Arc<Storage>, Extent)>) -> Self {
        let mut holds = Self(FxHashMap::default());
        for (storage, extent) in uses {
            let (_, extents) = holds.0.entry(storage.id).or_insert_with(|| (storage.clone(), RangeSet::new()));
            extents.insert(as_tracked(&storage.shape, &extent));
        }
        holds.change(1);
        holds
    }

    fn change(&self, change: i32) {
        for (storage, extents) in self.0.values() {
            for extent in extents.iter() {
                Locked::new(storage, extent).change_holds(change);
            }
        }
    }
}

impl Drop for Holds {
    fn drop(&mut self) {
        self.change(-1);
    }
}
