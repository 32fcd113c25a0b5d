//! The order of the work on Direct3D 12's queues, as plain data.
//!
//! Work passes through a queue twice. First it is *submitted*. That stops at a wait until the wait is over, or a
//! signal that ends it is *promised*, which means submitted itself. An open-ended wait in Vulkan would block all
//! that shares the `VkQueue`. Then waits and signals *happen*, in order, as the GPU finishes the work between them.
//! Only what has happened changes a fence or ends a wait.
//!
//! A wait that is passed on a promise makes the next job follow that promise's work, unless the wait is over by then.
//!
//! A queue here is always Direct3D's, and Vulkan's are timelines. Each queue is filed under the one thing that it needs
//! next, so no call visits the others.

use super::fence_state::{FenceState, Key, Promise};
use super::{FenceId, QueueId, Wait};
use crate::error::{Error, Result};
use crate::resource::Points;
use crate::vulkan::MAX_QUEUES;
use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Commands for the GPU.
pub(crate) trait Job: Send {
    /// Runs after `*after`, which then includes it. After a failure nothing has changed.
    fn run(&mut self, after: &mut Points) -> Result<()>;
    /// The job has to wait, so its caller will not learn of an error.
    fn hold(&mut self) {}
}

#[derive(Clone, Copy)]
pub(super) struct Signal {
    fence: FenceId,
    key: Key,
}

pub(super) enum Work {
    Job(Box<dyn Job>),
    Signal(Signal),
    Wait(Arc<Wait>),
}

enum Step {
    /// `order` ranks signals that are found to be due together.
    Signal {
        signal: Signal,
        after: Points,
        order: u64,
    },
    Wait(Arc<Wait>),
}

#[derive(Default)]
struct QueueState {
    /// Held by the thread that submits the queue's work.
    turn: Arc<Mutex<()>>,
    unsubmitted: VecDeque<Work>,
    yet_to_happen: VecDeque<Step>,
    /// The queue's own work so far.
    after: Points,
    /// The waits since the last job that were passed on a promise, with that promise's work.
    passed_waits: VecDeque<(Arc<Wait>, Points)>,
    /// All of that work, which goes into this queue's own promises.
    passed_promises: Points,
    is_released: bool,
}

#[derive(Default)]
pub(super) struct Schedule {
    serial: u64,
    fences: FxHashMap<FenceId, FenceState>,
    queues: FxHashMap<QueueId, QueueState>,
    /// For each timeline, the queues whose next signal needs that value of it.
    by_awaited_value: [BTreeSet<(u64, QueueId)>; MAX_QUEUES],
    /// The queues whose next signal can happen now.
    due_by_order: BTreeSet<(u64, QueueId)>,
    done: Points,
    /// The queues that can submit again. Whoever made that so runs them.
    pub woken: Vec<QueueId>,
    /// The queues whose next job has failed.
    pub stalled: FxHashMap<QueueId, Error>,
}

impl Schedule {
    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    pub fn create_fence(&mut self, value: u64) -> FenceId {
        let fence = FenceId(self.next_serial());
        self.fence(fence).value = value;
        fence
    }

    pub fn create_queue(&mut self) -> QueueId {
        let queue = QueueId(self.next_serial());
        self.queues.insert(queue, QueueState::default());
        queue
    }

    pub fn fence(&mut self, fence: FenceId) -> &mut FenceState {
        self.fences.entry(fence).or_default()
    }

    pub fn turn(&self, queue: QueueId) -> Option<Arc<Mutex<()>>> {
        self.queues.get(&queue).map(|state| state.turn.clone())
    }

    pub fn push(&mut self, queue: QueueId, work: Work) {
        self.queues.entry(queue).or_default().unsubmitted.push_back(work);
    }

    pub fn push_signal(&mut self, queue: QueueId, fence: FenceId, value: u64) {
        let key = Key { value, serial: self.next_serial() };
        self.fence(fence).queue_signal(queue, key);
        self.push(queue, Work::Signal(Signal { fence, key }));
    }

    /// Starts a wait of `queue`, or of a thread.
    pub fn add_wait(&mut self, queue: Option<QueueId>, fence: FenceId, value: u64) -> Arc<Wait> {
        let key = Key { value, serial: self.next_serial() };
        let state = self.fence(fence);
        let wait = Arc::new(Wait { fence, key, queue, is_over: AtomicBool::new(state.value_for(queue) >= value) });
        if !wait.is_over() {
            state.waits.insert(key, wait.clone());
            if let Some(queue) = queue {
                self.push(queue, Work::Wait(wait.clone()));
            }
        }
        wait
    }

    pub fn cancel_wait(&mut self, wait: &Wait) {
        if let Some(fence) = self.fences.get_mut(&wait.fence) {
            fence.waits.remove(&wait.key);
        }
    }

    pub fn is_held(&self, queue: QueueId) -> bool {
        self.queues.get(&queue).is_some_and(|state| !state.unsubmitted.is_empty())
    }

    /// Submits signals and waits up to the queue's next job, which it gives out.
    pub fn next_job(&mut self, queue: QueueId) -> Option<Box<dyn Job>> {
        self.stalled.remove(&queue);
        while let Some(work) = self.queues.get_mut(&queue)?.unsubmitted.pop_front() {
            match work {
                Work::Job(job) => return Some(job),
                Work::Signal(signal) => self.promise(queue, signal),
                Work::Wait(wait) => self.pass(queue, wait)?,
            }
            self.file(queue);
            self.run_due_signals();
        }
        self.file(queue);
        None
    }

    /// The work that the queue's next job follows. A promise no longer binds it once the wait is over.
    pub fn start_job(&mut self, queue: QueueId) -> Points {
        let state = self.queues.entry(queue).or_default();
        let mut after = state.after;
        for (wait, promise) in &state.passed_waits {
            if !wait.is_over() {
                after.include(*promise);
            }
        }
        after
    }

    pub fn finish_job(&mut self, queue: QueueId, after: Points) {
        let state = self.queues.entry(queue).or_default();
        state.passed_waits.clear();
        (state.after, state.passed_promises) = (after, Points::default());
    }

    pub fn stall(&mut self, queue: QueueId, job: Box<dyn Job>, error: Error) {
        self.queues.entry(queue).or_default().unsubmitted.push_front(Work::Job(job));
        self.stalled.insert(queue, error);
    }

    fn promise(&mut self, queue: QueueId, signal: Signal) {
        let order = self.next_serial();
        let state = self.queues.entry(queue).or_default();
        state.yet_to_happen.push_back(Step::Signal { signal, after: state.after, order });
        let mut at_the_latest = state.after;
        at_the_latest.include(state.passed_promises);
        self.fence(signal.fence).promised.insert(signal.key, Promise { queue, after: at_the_latest });
        self.wake(signal.fence, signal.key.value);
    }

    /// Gives `None`, and leaves the wait at the queue's front, if the queue cannot pass it yet.
    fn pass(&mut self, queue: QueueId, wait: Arc<Wait>) -> Option<()> {
        if wait.is_over() {
            return Some(());
        }
        if let Some(promise) = self.promise_of(&wait) {
            let state = self.queues.get_mut(&queue)?;
            state.yet_to_happen.push_back(Step::Wait(wait.clone()));
            state.passed_promises.include(promise);
            state.passed_waits.push_back((wait, promise));
            return Some(());
        }
        // It goes back first, so that `is_deadlocked` sees this queue as stopped. If it ends here, the next round drops it.
        self.queues.get_mut(&queue)?.unsubmitted.push_front(Work::Wait(wait.clone()));
        if self.is_deadlocked(&wait) {
            self.cancel_wait(&wait);
            self.end_wait(&wait);
            return Some(());
        }
        self.fence(wait.fence).blocked.insert((wait.value(), queue));
        None
    }

    pub fn promise_of(&self, wait: &Wait) -> Option<Points> {
        self.fences.get(&wait.fence)?.promise_of(wait)
    }

    fn wake(&mut self, fence: FenceId, value: u64) {
        while let Some(queue) = self.fence(fence).pop_blocked(value) {
            self.woken.push(queue);
        }
    }

    /// The wait at which a queue's submission has stopped.
    fn blocking_wait(&self, queue: QueueId) -> Option<&Wait> {
        match self.queues.get(&queue)?.unsubmitted.front()? {
            Work::Wait(wait) if !wait.is_over() && self.promise_of(wait).is_none() => Some(wait),
            _ => None,
        }
    }

    /// The queues that could end a wait, and those that could end theirs.
    fn queues_before(&self, wait: &Wait) -> FxHashSet<QueueId> {
        let (mut found, mut waits) = (FxHashSet::default(), vec![wait]);
        while let Some(wait) = waits.pop() {
            for queue in self.fences.get(&wait.fence).into_iter().flat_map(|fence| fence.signallers(wait.value())) {
                if found.insert(queue) {
                    waits.extend(self.blocking_wait(queue));
                }
            }
        }
        found
    }

    /// Whether the wait's fence is released, and every signal that could end it is behind another such wait.
    fn is_deadlocked(&self, wait: &Wait) -> bool {
        let is_released = |wait: &Wait| self.fences.get(&wait.fence).is_none_or(|fence| fence.is_released);
        is_released(wait)
            && self.queues_before(wait).into_iter().all(|queue| self.blocking_wait(queue).is_some_and(is_released))
    }

    /// The failure of a job that stands between a wait and its signal.
    pub fn failure_before(&self, wait: &Wait) -> Option<Error> {
        if self.stalled.is_empty() {
            return None;
        }
        self.queues_before(wait).iter().find_map(|queue| self.stalled.get(queue)).cloned()
    }

    /// Lets every signal happen whose work is `done`.
    pub fn advance_to(&mut self, done: Points) {
        self.done.include(done);
        for index in 0..MAX_QUEUES {
            while let Some(&(value, queue)) =
                self.by_awaited_value[index].first().filter(|(value, _)| *value <= self.done.0[index])
            {
                self.by_awaited_value[index].remove(&(value, queue));
                self.file(queue);
            }
        }
        self.run_due_signals();
    }

    /// Files a queue under what its next step needs. A wait files it again when it ends.
    pub fn file(&mut self, queue: QueueId) {
        let Some(state) = self.queues.get_mut(&queue) else { return };
        while matches!(state.yet_to_happen.front(), Some(Step::Wait(wait)) if wait.is_over()) {
            state.yet_to_happen.pop_front();
        }
        while state.passed_waits.front().is_some_and(|(wait, _)| wait.is_over()) {
            state.passed_waits.pop_front();
        }
        match state.yet_to_happen.front() {
            Some(Step::Wait(_)) => {}
            Some(Step::Signal { after, order, .. }) => {
                match (0..MAX_QUEUES).find(|&index| after.0[index] > self.done.0[index]) {
                    Some(index) => self.by_awaited_value[index].insert((after.0[index], queue)),
                    None => self.due_by_order.insert((*order, queue)),
                };
            }
            None => {
                state.passed_promises = Points::default();
                // While a thread has the turn, it may be running a job that it has taken out.
                if state.is_released && state.unsubmitted.is_empty() && !state.turn.is_locked() {
                    self.queues.remove(&queue);
                }
            }
        }
    }

    fn run_due_signals(&mut self) {
        while let Some((_, queue)) = self.due_by_order.pop_first() {
            let step = self.queues.get_mut(&queue).and_then(|state| state.yet_to_happen.pop_front());
            if let Some(Step::Signal { signal: Signal { fence, key }, .. }) = step {
                self.fence(fence).forget_signal(queue, key);
                self.set_value(fence, key.value, Some(queue));
                self.drop_fence_if_unused(fence);
            }
            self.file(queue);
        }
    }

    fn set_value(&mut self, fence: FenceId, value: u64, signaller: Option<QueueId>) {
        self.fence(fence).value = value;
        let mut from = Key::default();
        while let Some(wait) = self.fence(fence).pop_wait(value, signaller, &mut from) {
            self.end_wait(&wait);
        }
        self.wake(fence, value);
    }

    fn end_wait(&mut self, wait: &Wait) {
        wait.is_over.store(true, Ordering::Release);
        if let Some(queue) = wait.queue {
            self.file(queue);
        }
    }

    pub fn signal_from_cpu(&mut self, fence: FenceId, value: u64) {
        self.set_value(fence, value, None);
        self.run_due_signals();
    }

    /// Ends the waits that nothing can end any more.
    pub fn release_fence(&mut self, fence: FenceId) {
        self.fence(fence).is_released = true;
        for wait in self.fence(fence).take_hopeless_waits().into_values() {
            self.end_wait(&wait);
        }
        // The others look again at whether their signal can come.
        self.wake(fence, u64::MAX);
        self.drop_fence_if_unused(fence);
        self.run_due_signals();
    }

    fn drop_fence_if_unused(&mut self, fence: FenceId) {
        if self.fence(fence).is_released && self.fence(fence).queued.is_empty() {
            self.fences.remove(&fence);
        }
    }

    /// The queue goes once its work has happened.
    pub fn release_queue(&mut self, queue: QueueId) {
        self.queues.entry(queue).or_default().is_released = true;
        self.file(queue);
    }
}
