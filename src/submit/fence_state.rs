//! One fence's value, its waits, and the signals that queues have yet to give.
//!
//! A fence may go backwards and a timeline semaphore may not, so its value lives here. A wait counts from when it
//! was made, and is over at the first signal that reaches its value, even if the next one takes that back.
#![forbid(unsafe_code)]

use crate::resource::Points;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FenceId(pub(super) u64);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct QueueId(pub(super) u64);

/// A fence value, with a number that tells equal ones apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub value: u64,
    pub serial: u64,
}

/// A queue's or a thread's wait for a value.
pub(crate) struct Wait {
    pub(super) fence: FenceId,
    pub(super) key: Key,
    pub(super) queue: Option<QueueId>,
    pub(super) is_over: AtomicBool,
}

impl Wait {
    pub fn value(&self) -> u64 {
        self.key.value
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Acquire)
    }
}

#[derive(Default)]
pub(super) struct FenceState {
    pub value: u64,
    /// The caller has let go of it, so only queues can still signal it.
    pub is_released: bool,
    pub waits: BTreeMap<Key, Arc<Wait>>,
    /// The queues that cannot submit before a signal of at least that value is promised.
    pub blocked: BTreeSet<(u64, QueueId)>,
    /// Each queue's signals that have not happened yet.
    queued: FxHashMap<QueueId, BTreeSet<Key>>,
    /// Those of them that are sure to happen, once this work on the GPU is done.
    promised: BTreeMap<Key, Points>,
}

impl FenceState {
    pub fn queue_signal(&mut self, queue: QueueId, key: Key) {
        self.queued.entry(queue).or_default().insert(key);
    }

    pub fn promise(&mut self, key: Key, after: Points) {
        self.promised.insert(key, after);
    }

    pub fn forget_signal(&mut self, queue: QueueId, key: Key) {
        self.promised.remove(&key);
        let Some(signals) = self.queued.get_mut(&queue) else { return };
        signals.remove(&key);
        if signals.is_empty() {
            self.queued.remove(&queue);
        }
    }

    /// Work on the GPU after which a wait for `value` is sure to be over.
    pub fn promise_of(&self, value: u64) -> Option<Points> {
        self.promised.range(Key { value, serial: 0 }..).next().map(|(_, after)| *after)
    }

    /// The queues that are yet to signal at least `value`.
    pub fn signallers(&self, value: u64) -> impl Iterator<Item = QueueId> {
        let reaches = move |signals: &BTreeSet<Key>| signals.last().is_some_and(|key| key.value >= value);
        self.queued.iter().filter(move |(_, signals)| reaches(signals)).map(|(queue, _)| *queue)
    }

    pub fn has_queued_signals(&self) -> bool {
        !self.queued.is_empty()
    }

    /// Takes a wait that a signal of `value` ends.
    pub fn pop_wait(&mut self, value: u64) -> Option<Arc<Wait>> {
        self.waits.first_entry().filter(|first| first.key().value <= value).map(|first| first.remove())
    }

    /// Takes the waits that no queued signal reaches.
    pub fn take_hopeless_waits(&mut self) -> BTreeMap<Key, Arc<Wait>> {
        match self.queued.values().filter_map(BTreeSet::last).max() {
            Some(highest) => self.waits.split_off(&Key { value: highest.value, serial: u64::MAX }),
            None => std::mem::take(&mut self.waits),
        }
    }

    /// Takes a queue that a signal of `value` lets go on.
    pub fn pop_blocked(&mut self, value: u64) -> Option<QueueId> {
        self.blocked.first().filter(|(wanted, _)| *wanted <= value)?;
        self.blocked.pop_first().map(|(_, queue)| queue)
    }
}
