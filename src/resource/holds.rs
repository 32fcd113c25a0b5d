//! Makes what a list uses count as busy while the list waits behind a fence, and so has no point yet.

use super::extent::as_tracked;
use super::{Access, Extent, Locked, Storage};
use rangemap::RangeSet;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// By storage and access. The extents of each are merged, since a hold costs as much as the others that it overlaps.
pub(crate) struct Holds(FxHashMap<(u64, Access), (Arc<Storage>, RangeSet<u64>)>);

impl Holds {
    pub fn new<'a>(uses: impl IntoIterator<Item = (&'a Arc<Storage>, Extent, Access)>) -> Self {
        let mut holds = Self(FxHashMap::default());
        for (storage, extent, access) in uses {
            let (_, extents) =
                holds.0.entry((storage.id, access)).or_insert_with(|| (storage.clone(), RangeSet::new()));
            extents.insert(as_tracked(&storage.shape, &extent));
        }
        holds.change(1);
        holds
    }

    fn change(&self, change: i32) {
        for ((_, access), (storage, extents)) in &self.0 {
            for extent in extents.iter() {
                Locked::new(storage, extent).change_holds(*access, change);
            }
        }
    }
}

impl Drop for Holds {
    fn drop(&mut self) {
        self.change(-1);
    }
}
