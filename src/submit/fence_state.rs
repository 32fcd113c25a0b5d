//! One fence's value, its waits, and the signals that queues have yet to give.
//!
//! A fence may go backwards and a timeline semaphore may not, so its value lives here. A wait counts from when it
//! was made, and is over at the first signal that reaches its value, even if the next one takes that back.
//!
//! A queue's wait comes after that queue's own signals. So it starts from the value that the last of those leaves, and
//! none of them ends it.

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
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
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

/// One queue's signals that have not happened yet.
#[derive(Default)]
pub(super) struct Queued {
    keys: BTreeSet<Key>,
    last_value: u64,
}

/// A signal that is sure to happen, once this work on the GPU is done.
pub(super) struct Promise {
    pub queue: QueueId,
    pub after: Points,
}

#[derive(Default)]
pub(super) struct FenceState {
    pub value: u64,
    /// The caller has let go of it, so only queues can still signal it.
    pub is_released: bool,
    pub waits: BTreeMap<Key, Arc<Wait>>,
    /// The queues that cannot submit before a signal of at least that value is promised.
    pub blocked: BTreeSet<(u64, QueueId)>,
    pub queued: FxHashMap<QueueId, Queued>,
    pub promised: BTreeMap<Key, Promise>,
}

impl FenceState {
    pub fn queue_signal(&mut self, queue: QueueId, key: Key) {
        let queued = self.queued.entry(queue).or_default();
        queued.keys.insert(key);
        queued.last_value = key.value;
    }

    pub fn forget_signal(&mut self, queue: QueueId, key: Key) {
        self.promised.remove(&key);
        let Some(queued) = self.queued.get_mut(&queue) else { return };
        queued.keys.remove(&key);
        if queued.keys.is_empty() {
            self.queued.remove(&queue);
        }
    }

    /// The value from which a new wait of `queue`, or of a thread, starts.
    pub fn value_for(&self, queue: Option<QueueId>) -> u64 {
        queue.and_then(|queue| self.queued.get(&queue)).map_or(self.value, |queued| queued.last_value)
    }

    /// Work on the GPU after which the wait is sure to be over.
    pub fn promise_of(&self, wait: &Wait) -> Option<Points> {
        let mut reaching = self.promised.range(Key { value: wait.value(), serial: 0 }..).map(|(_, promise)| promise);
        reaching.find(|promise| Some(promise.queue) != wait.queue).map(|promise| promise.after)
    }

    /// The queues that are yet to signal at least `value`.
    pub fn signallers(&self, value: u64) -> impl Iterator<Item = QueueId> {
        let reaches = move |queued: &Queued| queued.keys.last().is_some_and(|key| key.value >= value);
        self.queued.iter().filter(move |(_, queued)| reaches(queued)).map(|(queue, _)| *queue)
    }

    /// Takes the next wait from `*from` on that a signal of `value` ends, and moves `*from` there. `signaller` is
    /// `None` for the CPU.
    pub fn pop_wait(&mut self, value: u64, signaller: Option<QueueId>, from: &mut Key) -> Option<Arc<Wait>> {
        let mut reached = self.waits.range(*from..).take_while(|(key, _)| key.value <= value);
        *from = *reached.find(|(_, wait)| signaller.is_none() || wait.queue != signaller)?.0;
        self.waits.remove(from)
    }

    /// Takes the waits that no queued signal reaches.
    pub fn take_hopeless_waits(&mut self) -> BTreeMap<Key, Arc<Wait>> {
        match self.queued.values().filter_map(|queued| queued.keys.last()).max() {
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
