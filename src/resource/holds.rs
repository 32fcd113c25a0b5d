//! Makes what a list uses count as busy while the list waits behind a fence.
#![forbid(unsafe_code)]

use super::uses::WHOLE;
use super::{Extent, Locked, Storage};
use rangemap::RangeSet;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(crate) struct Holds(Vec<(Arc<Storage>, Extent)>);

impl Holds {
    /// The uses of each storage are merged first, since a hold costs as much as the others that it overlaps.
    pub fn new<'a>(uses: impl Iterator<Item = (&'a Arc<Storage>, Extent)>) -> Self {
        let mut merged: FxHashMap<u64, (&Arc<Storage>, RangeSet<u64>)> = FxHashMap::default();
        for (storage, extent) in uses {
            let (_, ranges) = merged.entry(storage.id).or_insert_with(|| (storage, RangeSet::new()));
            ranges.insert(match extent {
                Extent::Whole => WHOLE,
                Extent::Subresource(index) => index.into()..u64::from(index) + 1,
                Extent::Bytes(range) => range,
            });
        }
        let mut holds = Vec::new();
        for (storage, ranges) in merged.into_values() {
            for range in ranges {
                if range == WHOLE {
                    holds.push((storage.clone(), Extent::Whole));
                } else if storage.image.is_some() {
                    holds.extend(range.map(|index| (storage.clone(), Extent::Subresource(index as u32))));
                } else {
                    holds.push((storage.clone(), Extent::Bytes(range)));
                }
            }
        }
        for (storage, extent) in &holds {
            Locked::new(storage, extent).change_holds(1);
        }
        Self(holds)
    }
}

impl Drop for Holds {
    fn drop(&mut self) {
        for (storage, extent) in &self.0 {
            Locked::new(storage, extent).change_holds(-1);
        }
    }
}
