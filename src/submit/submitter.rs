//! Decides when a device's batches are submitted, and waits for them.
//!
//! If a submission fails, its batch stays whole, and the next flush tries again. The sender's lock comes before the
//! open batch's. Neither is held while waiting for the GPU, and threads go on filling the open batch while one submits.
#![allow(unsafe_code)]

use super::Timelines;
use super::dropped::Dropped;
use super::pools::Pools;
use super::sender::Sender;
use crate::error::{Error, Result, Retry};
use crate::record::{Batch, Batches, CallerCommands, Cause, Op, OpenBatch, Supplies, emit, prepare};
use crate::resource::{Access, HeapMappings, Locked, Point, Points, Storage, WHOLE};
use crate::vulkan::{Gpu, MAIN_QUEUE};
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// These bound what a caller that never flushes can pile up.
const MAX_OPEN_COMMANDS: usize = 1024;
pub(crate) const MAX_UNSENT_OPS: usize = 16 << 10;

pub(crate) struct Submitter {
    batches: Arc<Batches>,
    sender: Mutex<Sender>,
    pools: Pools,
    /// A submission has failed, and waits for another try.
    has_unsent: AtomicBool,
    /// A render pass is open, so early flushes are put off.
    defers_flushes: AtomicBool,
    /// One was, and no flush has come since.
    owes_flush: AtomicBool,
    pub dropped: Mutex<Dropped>,
    pub timelines: Timelines,
}

/// Claims and prepares all that `op` uses, in a batch of `queue` that follows `*after`, which then includes it.
fn admit(open: &mut OpenBatch<'_>, op: &Op<'_>, queue: usize, after: &mut Points, supplies: &Supplies) {
    let mut has_first_uses = false;
    open.claim_on(queue, |batch| {
        op.for_each_use(|used| {
            has_first_uses |= used.storage.awaits_first_use();
            batch.claim(used.storage, used.extent, used.access);
        })
    });
    if has_first_uses {
        op.for_each_use(|used| prepare(open, used.storage, &used.extent, used.overwrites, supplies));
    }
    open.after.include(*after);
    after.0[queue] = open.point.value;
}

impl Submitter {
    pub fn new(gpu: &Arc<Gpu>, batches: Arc<Batches>) -> Result<Self> {
        Ok(Self {
            timelines: Timelines::new(gpu, batches.progress.clone())?,
            batches,
            sender: Mutex::default(),
            pools: Pools::default(),
            has_unsent: AtomicBool::new(false),
            dropped: Mutex::default(),
            defers_flushes: AtomicBool::new(false),
            owes_flush: AtomicBool::new(false),
        })
    }

    /// Adds `ops` in order and after `*after`, which then includes them. What `queue` cannot do runs on the
    /// main queue. Says whether so much has piled up that it is time to flush.
    pub fn append(&self, ops: &[Op<'_>], supplies: &Supplies, queue: usize, after: &mut Points, cause: &Cause) -> bool {
        let mut open = self.batches.open();
        if let Cause::CommandList(_) = cause {
            // Staged writes may be to resources that the list does not declare.
            open.barrier();
            after.include(open.last_staged().into());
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
                    admit(&mut open, op, current, after, supplies);
                }
                current = queue;
            }
            admit(&mut open, op, current, after, supplies);
            open.note(cause);
            emit(&mut open, op, supplies);
        }
        open.add_ops(ops.len()) > MAX_UNSENT_OPS || open.sequence.commands().len() > MAX_OPEN_COMMANDS
    }

    /// Submits all work so far. A queue that fails stops only the work that follows its own.
    pub fn flush(&self) -> Result<()> {
        // A query that fails must not keep work back, and `send` reports a lost device.
        _ = self.retire();
        let mut sender = self.sender.lock();
        self.hand_over(&mut self.batches.open(), &mut sender);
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
        self.batches.open().last_value(MAIN_QUEUE)
    }

    /// A command buffer for the caller, which is recording.
    pub fn begin_caller_commands(
        &self,
        queue: usize,
        usage: vk::CommandBufferUsageFlags,
    ) -> Result<Arc<CallerCommands>> {
        let mut commands = self.pools.caller_commands(&self.timelines.gpu, queue)?;
        CallerCommands::unshared(&mut commands).begin(usage)?;
        Ok(commands)
    }

    /// Submits as much as `points` need, and fails only if they stay unsubmitted.
    pub fn flush_through(&self, points: Points) -> Result<()> {
        if self.timelines.submitted().covers(points) {
            return Ok(());
        }
        let outcome = self.flush();
        if self.timelines.submitted().covers(points) { Ok(()) } else { outcome }
    }

    /// Submits all work so far, and returns the value at which the main queue's is done. Only that must succeed.
    pub fn flush_main(&self) -> Result<u64> {
        self.timelines.gpu.check_alive()?;
        let (value, outcome) = (self.last_main_value(), self.flush());
        if self.timelines.submitted().0[MAIN_QUEUE] < value || outcome == Err(Error::DeviceRemoved) {
            outcome?;
        }
        Ok(self.timelines.submitted().0[MAIN_QUEUE])
    }

    fn hand_over(&self, open: &mut OpenBatch<'_>, sender: &mut Sender) {
        sender.unsent.extend(open.take_all());
        self.owes_flush.store(false, Ordering::Relaxed);
    }

    fn send(&self, sender: &mut Sender) -> Result<()> {
        let gpu = &self.timelines.gpu;
        let outcome = sender.send_all(&self.timelines, &self.pools, &self.batches).or_if_out_of_memory(|| {
            self.drop_spares();
            sender.send_all(&self.timelines, &self.pools, &self.batches)
        });
        self.has_unsent.store(!sender.unsent.is_empty(), Ordering::Relaxed);
        outcome.and_then(|()| gpu.check_alive())
    }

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
        let oldest = self.batches.oldest_in_flight(MAIN_QUEUE);
        if let Some(point) = oldest {
            self.timelines.wait(point.into(), Duration::MAX)?;
        }
        Ok(oldest.is_some())
    }

    /// Lets go of what finished batches kept alive.
    pub fn retire(&self) -> Result<()> {
        self.timelines.poll()?;
        // SAFETY: only finished batches are retired.
        self.batches.retire(|batch| unsafe { self.pools.salvage(batch) });
        Ok(())
    }

    pub fn drop_spares(&self) {
        self.pools.drop_spares();
        self.batches.drop_spares();
    }

    /// Changes a reserved resource's memory after all earlier work. It happens now, or not at all.
    pub fn bind_tiles(&self, storage: &Arc<Storage>, groups: &[HeapMappings]) -> Result<Point> {
        let reservation = storage.reservation("update_tile_mappings")?;
        let binds = reservation.binds(storage.image.as_ref(), groups)?;
        let queue = self.timelines.gpu.sparse_queue().unwrap_or(MAIN_QUEUE);
        // The batch stays locked, since the bind must be the next on its timeline.
        let mut sender = self.sender.lock();
        let mut open = self.batches.open();
        self.hand_over(&mut open, &mut sender);
        let outcome = self.send(&mut sender);
        let mut follows = Locked::new(storage, &WHOLE).latest();
        follows.0[queue] = open.last_value(queue);
        if !self.timelines.submitted().covers(follows) {
            outcome?;
        }
        let point = Point { queue, value: follows.0[queue] + 1 };
        // SAFETY: the tiling kept the binds inside the resource and the heap, and `remember` keeps the heap.
        unsafe { self.timelines.bind_sparse(point, storage, &binds) }?;
        open.skip_to(point);
        Locked::new(storage, &WHOLE).mark(Access::Write, point, open.done, &mut follows);
        let mut batch = Box::<Batch>::default();
        batch.point = point;
        let replaced: Vec<_> =
            groups.iter().map(|(mappings, heap)| reservation.remember(mappings, heap.as_ref())).collect();
        batch.kept.push(Arc::new((storage.clone(), replaced)));
        self.batches.add_in_flight(batch);
        Ok(point)
    }

    pub fn set_name(&self, storage: &Storage, name: &str) {
        loop {
            drop(Locked::after_copies(storage, &WHOLE));
            let _sender = self.sender.lock();
            let locked = Locked::new(storage, &WHOLE);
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
