//! A map from storages that needs no hashing, since each storage remembers its own place in it.

use crate::resource::Storage;
use std::sync::atomic::Ordering::Relaxed;

/// `PLACE` picks one of [`Storage::places`]: 0 for claims, 1 for hazards and 2 for layouts. A stale place is harmless,
/// since the id is compared. Only the open batch's maps may be searched, since later batches overwrite the places.
pub(super) struct ByStorage<T, const PLACE: usize>(Vec<(u64, T)>);

impl<T, const PLACE: usize> Default for ByStorage<T, PLACE> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T, const PLACE: usize> ByStorage<T, PLACE> {
    pub fn get(&mut self, storage: &Storage) -> Option<&mut T> {
        let (id, value) = self.0.get_mut(storage.places[PLACE].load(Relaxed) as usize)?;
        (*id == storage.id).then_some(value)
    }

    #[inline(always)]
    pub fn get_or_insert(&mut self, storage: &Storage, new: impl FnOnce() -> T) -> &mut T {
        if self.get(storage).is_none() {
            storage.places[PLACE].store(self.0.len() as u32, Relaxed);
            self.0.push((storage.id, new()));
        }
        &mut self.0[storage.places[PLACE].load(Relaxed) as usize].1
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, value)| value)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|(_, value)| value)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
