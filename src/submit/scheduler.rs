//! Runs the schedule: submits each queue's work when it can go, and lets threads wait for fences.
//!
//! The schedule's lock is held only for bookkeeping. Jobs run under their own queue's turn alone.

use super::schedule::{Schedule, Work};
use super::{FenceId, Job, QueueId, Submitter, Wait};
use crate::error::{Error, Result};
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a wait for the GPU goes without looking for a signal from elsewhere.
const GPU_POLL: Duration = Duration::from_millis(2);
/// How long a wait for a signal goes without looking for a lost device.
const IDLE_POLL: Duration = Duration::from_millis(100);

pub(crate) struct Scheduler {
    schedule: Mutex<Schedule>,
    changed: Condvar,
    submitter: Arc<Submitter>,
}

impl Scheduler {
    pub fn new(submitter: Arc<Submitter>) -> Self {
        Self { schedule: Mutex::default(), changed: Condvar::new(), submitter }
    }

    /// The schedule, with every signal whose work has finished.
    fn current(&self) -> Result<MutexGuard<'_, Schedule>> {
        let timelines = &self.submitter.timelines;
        timelines.gpu.check_alive()?;
        let done = timelines.poll()?;
        let mut schedule = self.schedule.lock();
        schedule.advance_to(done);
        Ok(schedule)
    }

    pub fn create_fence(&self, value: u64) -> FenceId {
        self.schedule.lock().create_fence(value)
    }

    pub fn create_queue(&self) -> QueueId {
        self.schedule.lock().create_queue()
    }

    pub fn release_fence(&self, fence: FenceId) {
        let mut schedule = self.schedule.lock();
        schedule.release_fence(fence);
        self.run_woken(schedule);
    }

    pub fn release_queue(&self, queue: QueueId) {
        self.schedule.lock().release_queue(queue);
    }

    /// Runs a job now, and returns its error. On a queue that is held, it keeps the job for later.
    pub fn execute(&self, queue: QueueId, mut job: Box<dyn Job>) -> Result<()> {
        self.submitter.timelines.gpu.check_alive()?;
        let mut woken = Vec::new();
        let mut outcome = Ok(());
        self.take_turn(queue, &mut woken, |is_held| {
            if is_held {
                job.hold();
                self.schedule.lock().push(queue, Work::Job(job));
                return false;
            }
            outcome = self.run_job(queue, &mut *job);
            outcome.is_ok()
        });
        self.run_all(woken);
        outcome.and_then(|()| self.submitter.timelines.gpu.check_alive())
    }

    pub fn queue_signal(&self, queue: QueueId, fence: FenceId, value: u64) -> Result<()> {
        let mut schedule = self.current()?;
        schedule.push_signal(queue, fence, value);
        schedule.woken.push(queue);
        self.run_woken(schedule);
        Ok(())
    }

    pub fn queue_wait(&self, queue: QueueId, fence: FenceId, value: u64) -> Result<()> {
        let mut schedule = self.current()?;
        schedule.add_wait(Some(queue), fence, value);
        schedule.woken.push(queue);
        self.run_woken(schedule);
        Ok(())
    }

    pub fn signal(&self, fence: FenceId, value: u64) -> Result<()> {
        let mut schedule = self.current()?;
        schedule.signal_from_cpu(fence, value);
        self.run_woken(schedule);
        Ok(())
    }

    /// The fence's value, or `u64::MAX` once the device is lost.
    pub fn completed_value(&self, fence: FenceId) -> u64 {
        _ = self.retry();
        match self.current() {
            Ok(mut schedule) => schedule.fence(fence).value,
            Err(Error::DeviceRemoved) => u64::MAX,
            Err(_) => self.schedule.lock().fence(fence).value,
        }
    }

    pub fn watch(&self, fence: FenceId, value: u64) -> Result<Arc<Wait>> {
        Ok(self.current()?.add_wait(None, fence, value))
    }

    pub fn cancel(&self, wait: &Wait) {
        if !wait.is_over() {
            self.schedule.lock().cancel_wait(wait);
        }
    }

    /// Blocks until `is_over`, which only the end of some of a thread's `waits` can bring about.
    pub fn block_on<'a>(
        &self,
        waits: impl Iterator<Item = &'a Wait> + Clone,
        is_over: impl Fn() -> bool,
        timeout: Option<Duration>,
    ) -> Result<()> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        while !is_over() {
            _ = self.retry();
            let mut schedule = self.current()?;
            let mut open = waits.clone().filter(|wait| !wait.is_over());
            let Some(first) = open.clone().next().filter(|_| !is_over()) else { break };
            let left = deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
            if left.is_zero() {
                return Err(Error::Timeout { value: first.value(), completed: schedule.fence(first.fence).value });
            }
            let soonest = open.clone().filter_map(|wait| schedule.promise_of(wait)).min_by_key(|promise| promise.0);
            if let Some(promise) = soonest {
                drop(schedule);
                self.submitter.wait(promise, left.min(GPU_POLL))?;
            } else if let Some(failure) = open.find_map(|wait| schedule.failure_before(wait)) {
                return Err(failure);
            } else {
                self.changed.wait_for(&mut schedule, left.min(IDLE_POLL));
            }
        }
        Ok(())
    }

    /// Tries again what has failed, and returns the error of a job that still does.
    pub fn retry(&self) -> Result<()> {
        if self.submitter.has_failed() {
            self.submitter.flush_quietly();
        }
        let stalled: Vec<_> = self.schedule.lock().stalled.keys().copied().collect();
        if stalled.is_empty() {
            return Ok(());
        }
        self.run_all(stalled);
        self.schedule.lock().stalled.values().next().cloned().map_or(Ok(()), Err)
    }

    fn run_woken(&self, mut schedule: MutexGuard<'_, Schedule>) {
        let woken = std::mem::take(&mut schedule.woken);
        drop(schedule);
        self.changed.notify_all();
        self.run_all(woken);
    }

    /// Submits what these queues can, and what that lets others submit.
    fn run_all(&self, mut woken: Vec<QueueId>) {
        let mut next = 0;
        while let Some(&queue) = woken.get(next) {
            self.take_turn(queue, &mut woken, |_| false);
            next += 1;
        }
    }

    /// Submits what the queue can, and then runs `more`, which learns whether the queue is held, and says whether
    /// it added commands.
    fn take_turn(&self, queue: QueueId, woken: &mut Vec<QueueId>, more: impl FnOnce(bool) -> bool) {
        let Some(turn) = self.schedule.lock().turn(queue) else { return };
        let turn = turn.lock();
        let mut has_commands = false;
        let is_held = loop {
            let mut schedule = self.schedule.lock();
            let job = schedule.next_job(queue);
            woken.append(&mut schedule.woken);
            // Under the same lock, since a signal that another thread queues later does not hold the queue.
            let Some(mut job) = job else { break schedule.is_held(queue) };
            drop(schedule);
            if let Err(error) = self.run_job(queue, &mut *job) {
                self.schedule.lock().stall(queue, job, error);
                break true;
            }
            has_commands = true;
        };
        has_commands |= more(is_held);
        drop(turn);
        self.schedule.lock().file(queue);
        self.changed.notify_all();
        if has_commands || self.submitter.has_failed() {
            self.submitter.flush_quietly();
        }
    }

    fn run_job(&self, queue: QueueId, job: &mut dyn Job) -> Result<()> {
        let mut after = self.schedule.lock().start_job(queue);
        job.run(&mut after)?;
        self.schedule.lock().finish_job(queue, after);
        Ok(())
    }
}
