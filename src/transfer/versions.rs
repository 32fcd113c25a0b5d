//! The earlier versions of buffers that were discarded, which wait to be used again.
//!
//! A version only ever goes back to its own buffer. The bound on their bytes is one for the whole device.
#![forbid(unsafe_code)]

use crate::error::Result;
use crate::resource::Storage;
use crate::submit::Owner;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

const MAX_BYTES: u64 = 128 << 20;
/// A Vulkan buffer costs more than its bytes.
const LEAST_COST: u64 = 4 << 10;

/// Stands for one buffer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct VersionsId(u64);

impl VersionsId {
    pub fn new() -> Self {
        static CREATED: AtomicU64 = AtomicU64::new(0);
        Self(CREATED.fetch_add(1, Ordering::Relaxed))
    }
}

struct Version {
    storage: Owner,
    serial: u64,
    /// When a trim first found it idle.
    idle_since: Option<Instant>,
}

fn cost(storage: &Storage) -> u64 {
    storage.size.max(LEAST_COST)
}

#[derive(Default)]
struct State {
    /// Each buffer's, the oldest first.
    versions: FxHashMap<VersionsId, VecDeque<Version>>,
    /// All of them in that order, and some that have left since.
    order: VecDeque<(VersionsId, u64)>,
    serial: u64,
    bytes: u64,
}

impl State {
    fn pop(&mut self, id: VersionsId) -> Option<Owner> {
        let version = self.versions.get_mut(&id)?.pop_front()?;
        self.bytes -= cost(&version.storage);
        Some(version.storage)
    }

    fn first(&self, id: VersionsId) -> Option<&Version> {
        self.versions.get(&id)?.front()
    }

    fn has_left(&self, (id, serial): (VersionsId, u64)) -> bool {
        self.first(id).is_none_or(|first| first.serial > serial)
    }

    fn oldest(&mut self) -> Option<VersionsId> {
        while self.has_left(*self.order.front()?) {
            self.order.pop_front();
        }
        self.order.front().map(|(id, _)| *id)
    }
}

/// What a discard does next.
pub(crate) enum Renaming {
    Reuse(Owner),
    Create,
    /// The bound is reached. Wait until this version is idle, and ask again.
    WaitFor(Arc<Storage>),
}

#[derive(Default)]
pub(crate) struct Versions(Mutex<State>);

impl Versions {
    /// Finds a successor for `current`. Whatever its size, a buffer may have one earlier version.
    pub fn find(
        &self,
        id: VersionsId,
        current: &Storage,
        is_idle: impl Fn(&Storage) -> Result<bool>,
    ) -> Result<Renaming> {
        let mut state = self.0.lock();
        let own = state.first(id).map(|version| Arc::clone(&version.storage));
        if let Some(own) = &own
            && is_idle(own)?
            && let Some(version) = state.pop(id)
        {
            return Ok(Renaming::Reuse(version));
        }
        while state.bytes + cost(current) > MAX_BYTES
            && let Some(id) = state.oldest()
            && let Some(oldest) = state.first(id)
        {
            if !is_idle(&oldest.storage)? {
                return Ok(Renaming::WaitFor(Arc::clone(&oldest.storage)));
            }
            state.pop(id);
        }
        Ok(Renaming::Create)
    }

    pub fn retire(&self, id: VersionsId, storage: Owner) {
        let state = &mut *self.0.lock();
        if state.order.len() == state.order.capacity() {
            let mut order = std::mem::take(&mut state.order);
            order.retain(|&entry| !state.has_left(entry));
            order.reserve(order.len());
            state.order = order;
        }
        state.serial += 1;
        state.bytes += cost(&storage);
        state.order.push_back((id, state.serial));
        state.versions.entry(id).or_default().push_back(Version { storage, serial: state.serial, idle_since: None });
    }

    pub fn of(&self, id: VersionsId) -> Vec<Arc<Storage>> {
        self.0.lock().versions.get(&id).into_iter().flatten().map(|version| Arc::clone(&version.storage)).collect()
    }

    /// The buffer is gone.
    pub fn remove(&self, id: VersionsId) {
        let mut state = self.0.lock();
        let versions = state.versions.remove(&id).unwrap_or_default();
        state.bytes -= versions.iter().map(|version| cost(&version.storage)).sum::<u64>();
        drop(state);
    }

    /// Frees the versions that no batch has kept for `age`.
    pub(super) fn trim(&self, age: Duration) {
        let (mut state, mut freed) = (self.0.lock(), Vec::new());
        for versions in state.versions.values_mut() {
            let idle = versions.iter_mut().take_while(|version| Arc::strong_count(&version.storage) == 1);
            let aged = idle.map(|version| *version.idle_since.get_or_insert_with(Instant::now));
            let count = aged.filter(|since| since.elapsed() >= age).count();
            freed.extend(versions.drain(..count));
        }
        state.versions.retain(|_, versions| !versions.is_empty());
        state.bytes -= freed.iter().map(|version| cost(&version.storage)).sum::<u64>();
        drop(state);
    }

    pub(super) fn bytes(&self) -> u64 {
        self.0.lock().bytes
    }
}
