//! The life of a batch: open, closed, submitted, retired.
//!
//! A device has one open batch, so no batch can wait for a later one. Closing a batch cannot fail. If its
//! submission does, it stays whole, and the next flush tries again.
//!
//! Locks are taken in this order: sender, open batch, in flight. None is held while waiting for the GPU, and
//! threads go on filling the open batch while one submits.

use super::Timelines;
use super::sender::Sender;
use crate::error::{Error, Result, Retry};
use crate::record::{Batch, CallerCommands, Cause, CopyUnderWay, Op, Supplies, emit, prepare};
use crate::resource::{Access, Extent, HeapMappings, Locked, Point, Points, Storage};
use crate::vulkan::{CommandPool, Gpu, MAIN_QUEUE, MAX_QUEUES};
use ash::vk;
use parking_lot::{Mutex, MutexGuard};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

/// Finished batches and command pools are used again, up to this many of each.
const SPARES: usize = 8;
/// These bound what a caller that never flushes can pile up.
const MAX_OPEN_COMMANDS: usize = 1024;
const MAX_OPEN_OPS: usize = 16 << 10;
const MAX_DROPPED_BYTES: u64 = 16 << 20;

struct Open {
    batch: Box<Batch>,
    closed: VecDeque<Box<Batch>>,
    /// The last value that each queue has given to closed work.
    assigned: Points,
    /// The main queue's value after which every staged transfer so far is done.
    last_staged: u64,
    ops: usize,
    /// Memory that only unsubmitted work keeps alive.
    dropped_bytes: u64,
}

struct Submitted {
    batch: Box<Batch>,
    pool: Option<CommandPool>,
}

#[derive(Default)]
struct InFlight {
    queues: [VecDeque<Submitted>; MAX_QUEUES],
    spare_pools: [Vec<CommandPool>; MAX_QUEUES],
    spare_commands: [Vec<Arc<CallerCommands>>; MAX_QUEUES],
    #[allow(clippy::vec_box, reason = "a batch moves between lists, and is large")]
    spare_batches: Vec<Box<Batch>>,
}

pub(crate) struct Submitter {
    open: Mutex<Open>,
    sender: Mutex<Sender>,
    in_flight: Mutex<InFlight>,
    /// Held while finished batches are let go of, so that a thread that finds none knows that they are gone.
    retiring: Mutex<()>,
    has_unsent: AtomicBool,
    /// The bytes of all the storages that the caller has ever let go of.
    all_dropped_bytes: AtomicU64,
    /// The last work that uses any of them.
    last_use_of_dropped: Mutex<Points>,
    defers_flushes: AtomicBool,
    owes_flush: AtomicBool,
    pub timelines: Timelines,
}

/// The open batch, locked.
pub(crate) struct OpenBatch<'a> {
    open: MutexGuard<'a, Open>,
    submitter: &'a Submitter,
}

impl Deref for OpenBatch<'_> {
    type Target = Batch;

    fn deref(&self) -> &Batch {
        &self.open.batch
    }
}

impl DerefMut for OpenBatch<'_> {
    fn deref_mut(&mut self) -> &mut Batch {
        &mut self.open.batch
    }
}

impl OpenBatch<'_> {
    /// Closes the batch, and opens one for `queue`.
    fn reopen(&mut self, queue: usize) {
        let open = &mut *self.open;
        if !open.batch.is_empty() {
            open.assigned.include(open.batch.point.into());
            open.batch.close();
            let spare = self.submitter.in_flight.lock().spare_batches.pop();
            let next = spare.unwrap_or_else(|| Box::new(Batch::new(open.batch.point, open.batch.done)));
            open.closed.push_back(std::mem::replace(&mut open.batch, next));
        }
        open.batch.point = Point { queue, value: open.assigned.0[queue] + 1 };
        open.batch.done = self.submitter.timelines.known_done();
    }

    /// Runs `claim` on a batch of `queue` until it meets no CPU copy. Other threads may use the batch meanwhile.
    #[inline]
    pub fn claim_on(&mut self, queue: usize, mut claim: impl FnMut(&mut Batch) -> Result<(), CopyUnderWay>) {
        loop {
            if self.point.queue != queue {
                self.reopen(queue);
            }
            match claim(self) {
                Ok(()) => return,
                Err(copy) => MutexGuard::unlocked(&mut self.open, || copy.wait()),
            }
        }
    }

    /// Makes every later command list follow this batch, which is on the main queue.
    pub fn note_staged(&mut self) {
        self.open.last_staged = self.point.value;
        self.open.ops += 1;
    }

    /// Whether so many operations are unsubmitted that it is time to flush.
    pub fn is_crowded(&self) -> bool {
        self.open.ops > MAX_OPEN_OPS
    }

    fn add(&mut self, op: &Op, queue: usize, after: &mut Points, supplies: &Supplies) {
        if let Some([from, to]) = op.plain_ends() {
            self.claim_on(queue, |batch| {
                batch.claim(from.storage, from.extent.clone(), from.access)?;
                batch.claim(to.storage, to.extent.clone(), to.access)
            });
        } else {
            self.claim_on(queue, |batch| {
                op.uses().try_for_each(|used| batch.claim(used.storage, used.extent, used.access))
            });
            op.uses().for_each(|used| prepare(self, used.storage, &used.extent, used.overwrites, supplies));
        }
        self.after.include(*after);
        after.include(self.point.into());
    }
}

impl Submitter {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        let batch = Box::new(Batch::new(Point { queue: MAIN_QUEUE, value: 1 }, Points::default()));
        let open = Open {
            batch,
            closed: VecDeque::new(),
            assigned: Points::default(),
            last_staged: 0,
            ops: 0,
            dropped_bytes: 0,
        };
        Ok(Self {
            timelines: Timelines::new(gpu)?,
            open: Mutex::new(open),
            sender: Mutex::default(),
            in_flight: Mutex::default(),
            retiring: Mutex::default(),
            has_unsent: AtomicBool::new(false),
            all_dropped_bytes: AtomicU64::new(0),
            last_use_of_dropped: Mutex::default(),
            defers_flushes: AtomicBool::new(false),
            owes_flush: AtomicBool::new(false),
        })
    }

    #[inline]
    pub fn open(&self) -> OpenBatch<'_> {
        OpenBatch { open: self.open.lock(), submitter: self }
    }

    /// Adds `ops` in order and after `*after`, which then includes them. What `queue` cannot do runs on the
    /// main queue. Says whether so much has piled up that it is time to flush.
    pub fn append(&self, ops: &[Op], supplies: &Supplies, queue: usize, after: &mut Points, cause: &Cause) -> bool {
        let mut open = self.open();
        if let Cause::CommandList(_) = cause {
            // Staged writes may be to resources that the list does not declare.
            open.barrier();
            after.include(Point { queue: MAIN_QUEUE, value: open.open.last_staged }.into());
        }
        let mut current = queue;
        for op in ops {
            if current != MAIN_QUEUE && (op.needs_clear() || !op.suits(&self.timelines.gpu.queues[queue])) {
                // Staying there saves a submission for each way back.
                current = MAIN_QUEUE;
            }
            if matches!(op, Op::Caller(_)) && current != queue {
                // Its commands are for their own queue, so only its clears stay here.
                if op.needs_clear() {
                    open.add(op, current, after, supplies);
                }
                current = queue;
            }
            open.add(op, current, after, supplies);
            open.note(cause);
            emit(&mut open, op, supplies);
        }
        open.open.ops += ops.len();
        open.sequence.commands().len() > MAX_OPEN_COMMANDS || open.is_crowded()
    }

    /// Submits all work so far. A queue that fails stops only the work that follows its own.
    pub fn flush(&self) -> Result<()> {
        // A query that fails must not keep work back, and `send` reports a lost device.
        _ = self.retire();
        let mut sender = self.sender.lock();
        self.hand_over(&mut self.open(), &mut sender);
        self.send(&mut sender)
    }

    /// Flushes for a call that has already taken effect, and so must not fail.
    pub fn flush_quietly(&self) {
        let was_failing = self.has_unsent();
        match self.flush() {
            Err(error) if !was_failing => log::warn!("a submission failed, and will be tried again: {error}"),
            _ => {}
        }
    }

    /// Flushes only to keep the GPU fed or the open batch small, which can wait until a render pass has ended.
    pub fn flush_early(&self) {
        if self.defers_flushes() {
            self.owes_flush.store(true, Ordering::Relaxed);
        } else {
            self.flush_quietly();
        }
    }

    /// Whether an early flush was put off, and no flush has come since.
    pub fn owes_flush(&self) -> bool {
        self.owes_flush.load(Ordering::Relaxed)
    }

    pub fn defer_flushes(&self, defers: bool) {
        self.defers_flushes.store(defers, Ordering::Relaxed);
    }

    pub fn defers_flushes(&self) -> bool {
        self.defers_flushes.load(Ordering::Relaxed)
    }

    /// The main queue's value by which all its work so far has finished.
    pub fn last_main_value(&self) -> u64 {
        let open = self.open.lock();
        let has_work = open.batch.point.queue == MAIN_QUEUE && !open.batch.is_empty();
        open.assigned.0[MAIN_QUEUE] + u64::from(has_work)
    }

    /// A command buffer for the caller, which is recording.
    pub fn begin_caller_commands(
        &self,
        queue: usize,
        usage: vk::CommandBufferUsageFlags,
    ) -> Result<Arc<CallerCommands>> {
        let spare = self.in_flight.lock().spare_commands[queue].pop();
        let mut commands = spare.map_or_else(|| CallerCommands::new(&self.timelines.gpu, queue), Ok)?;
        CallerCommands::unshared(&mut commands).begin(usage)?;
        Ok(commands)
    }

    /// Keeps a finished batch's command buffers of the caller for later, unless a list still holds them.
    fn keep_caller_commands(&self, batch: &mut Batch) {
        for mut commands in batch.caller_commands.drain(..) {
            let has_room = self.in_flight.lock().spare_commands[commands.queue].len() < SPARES;
            // SAFETY: the batch has finished, and no other holds them.
            if has_room && Arc::get_mut(&mut commands).is_some_and(|commands| unsafe { commands.reset() }.is_ok()) {
                self.in_flight.lock().spare_commands[commands.queue].push(commands);
            }
        }
    }

    /// Submits as much as `points` need, and fails only if they stay unsubmitted.
    pub fn flush_through(&self, points: Points) -> Result<()> {
        if self.timelines.submitted().covers(points) {
            return Ok(());
        }
        let outcome = self.flush();
        if self.timelines.submitted().covers(points) { Ok(()) } else { outcome }
    }

    /// Submits the main queue's work, and returns the value at which it is done.
    pub fn flush_main(&self) -> Result<u64> {
        self.timelines.gpu.check_alive()?;
        let outcome = self.flush();
        let is_stuck =
            outcome.is_err() && self.sender.lock().unsent.iter().any(|batch| batch.point.queue == MAIN_QUEUE);
        if is_stuck || outcome == Err(Error::DeviceRemoved) {
            outcome?;
        }
        Ok(self.timelines.submitted().0[MAIN_QUEUE])
    }

    fn hand_over(&self, open: &mut OpenBatch<'_>, sender: &mut Sender) {
        open.reopen(MAIN_QUEUE);
        sender.unsent.append(&mut open.open.closed);
        (open.open.ops, open.open.dropped_bytes) = (0, 0);
        self.owes_flush.store(false, Ordering::Relaxed);
    }

    fn send(&self, sender: &mut Sender) -> Result<()> {
        let gpu = &self.timelines.gpu;
        let pool_for = |queue: usize| {
            let spare = self.in_flight.lock().spare_pools[queue].pop();
            spare.map_or_else(|| CommandPool::new(gpu, queue), Ok)
        };
        let on_sent = |batch: Box<Batch>, pool| {
            self.in_flight.lock().queues[batch.point.queue].push_back(Submitted { batch, pool: Some(pool) })
        };
        let outcome = sender.send_all(&self.timelines, pool_for, on_sent).or_if_out_of_memory(|| {
            self.drop_spares();
            sender.send_all(&self.timelines, pool_for, on_sent)
        });
        self.has_unsent.store(!sender.unsent.is_empty(), Ordering::Relaxed);
        outcome.and_then(|()| gpu.check_alive())
    }

    /// Whether a failed submission waits for another try.
    pub fn has_unsent(&self) -> bool {
        self.has_unsent.load(Ordering::Relaxed)
    }

    /// Submits what `points` need, and waits for them for at most `timeout`.
    pub fn wait(&self, points: Points, timeout: Duration) -> Result<()> {
        self.flush_through(points)?;
        self.timelines.wait(points, timeout)
    }

    pub fn wait_idle(&self) -> Result<()> {
        self.flush()?;
        self.timelines.wait(self.timelines.submitted(), Duration::MAX)?;
        self.retire()
    }

    /// Waits for the main queue's oldest unfinished batch, and says whether there was one.
    pub fn wait_for_oldest(&self) -> Result<bool> {
        let oldest = self.in_flight.lock().queues[MAIN_QUEUE].front().map(|work| work.batch.point);
        if let Some(point) = oldest {
            self.timelines.wait(point.into(), Duration::MAX)?;
        }
        Ok(oldest.is_some())
    }

    /// Lets go of what finished batches kept alive.
    pub fn retire(&self) -> Result<()> {
        let done = self.timelines.poll()?;
        let _retiring = self.retiring.lock();
        for queue in 0..MAX_QUEUES {
            while let Some(Submitted { mut batch, pool }) = self.pop_finished(queue, done) {
                self.keep_caller_commands(&mut batch);
                batch.clear(done);
                // SAFETY: its submission has finished.
                let pool = pool.and_then(|mut pool| unsafe { pool.reset() }.is_ok().then_some(pool));
                let in_flight = &mut *self.in_flight.lock();
                if in_flight.spare_batches.len() < SPARES {
                    in_flight.spare_batches.push(batch);
                }
                if in_flight.spare_pools[queue].len() < SPARES {
                    in_flight.spare_pools[queue].extend(pool);
                }
            }
        }
        Ok(())
    }

    fn pop_finished(&self, queue: usize, done: Points) -> Option<Submitted> {
        let submitted = &mut self.in_flight.lock().queues[queue];
        if done.covers(submitted.front()?.batch.point.into()) { submitted.pop_front() } else { None }
    }

    pub fn drop_spares(&self) {
        let mut in_flight = self.in_flight.lock();
        (in_flight.spare_pools, in_flight.spare_commands, in_flight.spare_batches) = Default::default();
    }

    /// The caller has let go of a storage. If unsubmitted work keeps too much of that kind alive, it is submitted.
    pub(super) fn note_dropped(&self, storage: &Storage) {
        self.all_dropped_bytes.fetch_add(storage.size, Ordering::Relaxed);
        let last_use = Locked::new(storage, &Extent::Whole).latest();
        if !self.timelines.known_done().covers(last_use) {
            self.last_use_of_dropped.lock().include(last_use);
        }
        if self.timelines.submitted().covers(last_use) {
            return;
        }
        let mut open = self.open.lock();
        open.dropped_bytes += storage.size;
        if open.dropped_bytes > MAX_DROPPED_BYTES {
            drop(open);
            self.flush_early();
        }
    }

    /// Whether unfinished work keeps a storage alive that the caller has let go of.
    pub fn holds_dropped(&self) -> bool {
        !self.timelines.known_done().covers(*self.last_use_of_dropped.lock())
    }

    /// For commands that keep storages alive before they join a batch: whether so much has been dropped since `mark`
    /// that it is time to submit them. If so, `mark` moves to now.
    pub fn has_dropped_much_since(&self, mark: &mut u64) -> bool {
        let now = self.all_dropped_bytes.load(Ordering::Relaxed);
        let is_much = now.wrapping_sub(*mark) > MAX_DROPPED_BYTES;
        if is_much {
            *mark = now;
        }
        is_much
    }

    /// Changes a reserved resource's memory after all earlier work. It happens now, or not at all.
    pub fn bind_tiles(&self, storage: &Arc<Storage>, groups: &[HeapMappings]) -> Result<Point> {
        let reservation = storage.reservation("update_tile_mappings")?;
        let mut binds = reservation.binds(None, &Vec::new(), None)?;
        for (mappings, heap) in groups {
            let more = reservation.binds(storage.image.as_ref(), mappings, heap.as_deref())?;
            binds.opaque.extend(more.opaque);
            binds.tiles.extend(more.tiles);
        }
        let queue = self.timelines.gpu.sparse_queue().unwrap_or(MAIN_QUEUE);
        // The batch stays locked, since the bind must be the next on its timeline.
        let (mut sender, mut open) = (self.sender.lock(), self.open());
        self.hand_over(&mut open, &mut sender);
        let outcome = self.send(&mut sender);
        let mut follows = Locked::new(storage, &Extent::Whole).latest();
        follows.0[queue] = open.open.assigned.0[queue];
        if !self.timelines.submitted().covers(follows) {
            outcome?;
        }
        let point = Point { queue, value: follows.0[queue] + 1 };
        // SAFETY: the tiling kept the binds inside the resource and the heap, and `remember` keeps the heap.
        unsafe { self.timelines.bind_sparse(point, &binds) }?;
        open.open.assigned.include(point.into());
        open.reopen(MAIN_QUEUE);
        Locked::new(storage, &Extent::Whole).mark(Access::Write, point, open.done);
        let mut batch = Box::new(Batch::new(point, open.done));
        let replaced: Vec<_> =
            groups.iter().map(|(mappings, heap)| reservation.remember(mappings, heap.as_ref())).collect();
        batch.keep(Arc::new((storage.clone(), replaced)));
        self.in_flight.lock().queues[queue].push_back(Submitted { batch, pool: None });
        Ok(point)
    }

    pub fn set_name(&self, storage: &Storage, name: &str) {
        loop {
            drop(Locked::after_copies(storage, &Extent::Whole));
            let _sender = self.sender.lock();
            let locked = Locked::new(storage, &Extent::Whole);
            if !locked.has_copy() {
                // SAFETY: the library passes an object to Vulkan only under the sender's lock, or in a CPU copy.
                return unsafe { storage.object.set_name(name) };
            }
        }
    }
}

impl Drop for Submitter {
    fn drop(&mut self) {
        self.timelines.drain();
    }
}
