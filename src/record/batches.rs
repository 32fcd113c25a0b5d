//! The life of a batch: open, closed, in flight, retired.
//!
//! Threads add their work to the one open batch, so no batch can wait for a later one. Whoever runs the batches takes
//! the closed ones, sends each to the GPU and hands it back as in flight. Once [`Progress`] says that one has finished,
//! retiring it lets go of all that it kept alive.
//!
//! The open batch's lock comes before that of the batches in flight.
#![forbid(unsafe_code)]

use super::{Batch, CopyUnderWay, RecordingClock};
use crate::resource::{Point, Points, Progress};
use crate::vulkan::{MAIN_QUEUE, MAX_QUEUES};
use parking_lot::{Mutex, MutexGuard};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// So many retired batches are kept for their room.
const SPARES: usize = 8;

/// What has piled up since the closed batches were last taken.
#[derive(Default)]
pub(crate) struct Backlog {
    pub ops: usize,
    /// Memory that only this work keeps alive.
    pub dropped_bytes: u64,
}

struct Unsent {
    open: Box<Batch>,
    closed: VecDeque<Box<Batch>>,
    /// The last value that each queue has given to closed work.
    assigned: Points,
    /// The main queue's value after which every staged write so far is done.
    last_staged: u64,
    backlog: Backlog,
}

#[derive(Default)]
struct InFlight {
    queues: [VecDeque<Box<Batch>>; MAX_QUEUES],
    #[allow(clippy::vec_box, reason = "a batch moves between lists, and is large")]
    spares: Vec<Box<Batch>>,
}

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
        let unsent = Unsent {
            open: Box::new(Batch::new(Point { queue: MAIN_QUEUE, value: 1 }, Points::default())),
            closed: VecDeque::new(),
            assigned: Points::default(),
            last_staged: 0,
            backlog: Backlog::default(),
        };
        Arc::new(Self {
            unsent: Mutex::new(unsent),
            in_flight: Mutex::default(),
            retiring: Mutex::default(),
            progress: Arc::default(),
            clock: RecordingClock::default(),
        })
    }

    #[inline]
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
            let spare = self.batches.in_flight.lock().spares.pop();
            let next = spare.unwrap_or_else(|| Box::new(Batch::new(open.point, open.done)));
            closed.push_back(std::mem::replace(open, next));
        }
        open.point = Point { queue, value: assigned.0[queue] + 1 };
        open.done = self.batches.progress.done();
    }

    #[inline]
    pub fn switch_to(&mut self, queue: usize) {
        if self.point.queue != queue {
            self.reopen(queue);
        }
    }

    /// Runs `claim` on a batch of `queue` until it meets no CPU copy. Other threads may use the batch meanwhile.
    #[inline]
    pub fn claim_on(&mut self, queue: usize, mut claim: impl FnMut(&mut Batch) -> Result<(), CopyUnderWay>) {
        loop {
            self.switch_to(queue);
            match claim(self) {
                Ok(()) => return,
                Err(copy) => MutexGuard::unlocked(&mut self.unsent, || copy.wait()),
            }
        }
    }

    /// Closes the batch, and moves all closed ones to the end of `taken`, in order.
    pub fn take_all(&mut self, taken: &mut VecDeque<Box<Batch>>) {
        self.reopen(MAIN_QUEUE);
        taken.append(&mut self.unsent.closed);
        self.unsent.backlog = Backlog::default();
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
    #[inline]
    pub fn note_staged(&mut self) {
        self.unsent.last_staged = self.point.value;
        self.unsent.backlog.ops += 1;
    }

    pub fn last_staged(&self) -> Point {
        Point { queue: MAIN_QUEUE, value: self.unsent.last_staged }
    }

    #[inline]
    pub fn backlog(&mut self) -> &mut Backlog {
        &mut self.unsent.backlog
    }
}
