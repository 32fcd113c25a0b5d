//! The life of a batch: open, closed, in flight, retired.
//!
//! Threads add their work to the one open batch, so no batch can wait for a later one. Whoever runs the batches takes
//! the closed ones, sends each to the GPU and hands it back as in flight. Once [`Progress`] says that one has finished,
//! retiring it lets go of all that it kept alive.
//!
//! The open batch's lock comes before that of the batches in flight.
#![allow(clippy::vec_box, reason = "a batch moves between lists, and is large")]

use super::{Batch, RecordingClock};
use crate::resource::{Locked, Point, Points, Progress};
use crate::vulkan::{MAIN_QUEUE, MAX_QUEUES};
use parking_lot::{Mutex, MutexGuard};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// So many retired batches are kept for their room.
const SPARES: usize = 8;

#[derive(Default)]
struct Unsent {
    open: Box<Batch>,
    closed: Vec<Box<Batch>>,
    /// The last value that each queue has given to closed work.
    assigned: Points,
    /// The main queue's value after which every staged write so far is done.
    last_staged: u64,
    /// The copies and staged writes in all of them.
    op_count: usize,
}

#[derive(Default)]
struct InFlight {
    queues: [VecDeque<Box<Batch>>; MAX_QUEUES],
    spares: Vec<Box<Batch>>,
}

#[derive(Default)]
pub(crate) struct Batches {
    unsent: Mutex<Unsent>,
    in_flight: Mutex<InFlight>,
    /// Held while finished batches are let go of, so that a thread that finds none knows that they are gone.
    retiring: Mutex<()>,
    pub progress: Arc<Progress>,
    pub clock: RecordingClock,
}

/// The open batch, locked.
pub(crate) struct OpenBatch<'a> {
    unsent: MutexGuard<'a, Unsent>,
    batches: &'a Batches,
}

impl Batches {
    pub fn new() -> Arc<Self> {
        let batches = Self::default();
        batches.open().reopen(MAIN_QUEUE);
        Arc::new(batches)
    }

    pub fn open(&self) -> OpenBatch<'_> {
        OpenBatch { unsent: self.unsent.lock(), batches: self }
    }

    /// Keeps a batch that has gone to the GPU, until it has finished.
    pub fn add_in_flight(&self, batch: Box<Batch>) {
        self.in_flight.lock().queues[batch.point.queue].push_back(batch);
    }

    pub fn oldest_in_flight(&self, queue: usize) -> Option<Point> {
        self.in_flight.lock().queues[queue].front().map(|batch| batch.point)
    }

    /// Lets go of what the finished batches kept, but for what `salvage` takes out of each.
    pub fn retire(&self, mut salvage: impl FnMut(&mut Batch)) {
        let done = self.progress.done();
        let _retiring = self.retiring.lock();
        for queue in 0..MAX_QUEUES {
            while let Some(mut batch) = self.pop_finished(queue, done) {
                salvage(&mut batch);
                batch.clear(done);
                let spares = &mut self.in_flight.lock().spares;
                if spares.len() < SPARES {
                    spares.push(batch);
                }
            }
        }
    }

    fn pop_finished(&self, queue: usize, done: Points) -> Option<Box<Batch>> {
        let batches = &mut self.in_flight.lock().queues[queue];
        if done.covers(batches.front()?.point.into()) { batches.pop_front() } else { None }
    }

    pub fn drop_spares(&self) {
        self.in_flight.lock().spares = Vec::new();
    }
}

impl Deref for OpenBatch<'_> {
    type Target = Batch;

    fn deref(&self) -> &Batch {
        &self.unsent.open
    }
}

impl DerefMut for OpenBatch<'_> {
    fn deref_mut(&mut self) -> &mut Batch {
        &mut self.unsent.open
    }
}

impl OpenBatch<'_> {
    /// Closes the batch unless it is empty, and opens one for `queue`. That cannot fail.
    fn reopen(&mut self, queue: usize) {
        let Unsent { open, closed, assigned, .. } = &mut *self.unsent;
        if !open.is_empty() {
            assigned.include(open.point.into());
            open.close();
            let next = self.batches.in_flight.lock().spares.pop().unwrap_or_default();
            closed.push(std::mem::replace(open, next));
        }
        open.point = Point { queue, value: assigned.0[queue] + 1 };
        open.done = self.batches.progress.done();
    }

    pub fn switch_to(&mut self, queue: usize) {
        if self.point.queue != queue {
            self.reopen(queue);
        }
    }

    /// Runs `claim` on a batch of `queue`, and again after each CPU copy that it meets. Other threads may use the batch
    /// while this one waits for that.
    #[inline(always)]
    pub fn claim_on<T>(&mut self, queue: usize, mut claim: impl FnMut(&mut Batch) -> T) -> T {
        loop {
            self.switch_to(queue);
            let outcome = claim(self);
            let Some((storage, extent)) = self.met_copy.take() else { return outcome };
            self.unlocked(|| drop(Locked::after_copies(&storage, &extent)));
        }
    }

    /// Another batch may be open afterwards.
    pub fn unlocked<T>(&mut self, work: impl FnOnce() -> T) -> T {
        MutexGuard::unlocked(&mut self.unsent, work)
    }

    /// Closes the batch, and takes all closed ones, in order.
    pub fn take_all(&mut self) -> impl Iterator<Item = Box<Batch>> {
        self.reopen(MAIN_QUEUE);
        self.unsent.op_count = 0;
        self.unsent.closed.drain(..)
    }

    /// The value by which all of a queue's work so far has finished.
    pub fn last_value(&self, queue: usize) -> u64 {
        let has_open_work = self.point.queue == queue && !self.is_empty();
        self.unsent.assigned.0[queue] + u64::from(has_open_work)
    }

    /// Counts work that went to the GPU without a batch. The open one must be empty.
    pub fn skip_to(&mut self, point: Point) {
        self.unsent.assigned.include(point.into());
        self.reopen(MAIN_QUEUE);
    }

    /// Notes a staged write in this batch, which is on the main queue.
    pub fn note_staged(&mut self) {
        self.unsent.last_staged = self.point.value;
    }

    pub fn last_staged(&self) -> Point {
        Point { queue: MAIN_QUEUE, value: self.unsent.last_staged }
    }

    /// Counts copies or staged writes, and gives the number of those that have not been taken.
    pub fn add_ops(&mut self, count: usize) -> usize {
        self.unsent.op_count += count;
        self.unsent.op_count
    }
}
