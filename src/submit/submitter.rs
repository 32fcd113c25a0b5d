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
use crate::record::{Batches, CallerCommands, OpenBatch};
use crate::resource::{Locked, Point, Points, Storage, WHOLE};
use crate::vulkan::{Gpu, MAIN_QUEUE};
use ash::vk;
use parking_lot::Mutex;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

pub(crate) struct Submitter {
    pub(super) batches: Arc<Batches>,
    pub(super) sender: Mutex<Sender>,
    pools: Pools,
    /// A submission has failed, and waits for another try.
    has_failed: AtomicBool,
    /// A render pass is open, so early flushes are put off.
    defers_flushes: AtomicBool,
    /// An early flush was put off, and no flush has come since.
    owes_flush: AtomicBool,
    /// The serial number of the context's open commands, or zero.
    open_commands: AtomicU64,
    dropped: Mutex<Dropped>,
    pub timelines: Timelines,
}

impl Submitter {
    pub fn new(gpu: &Arc<Gpu>, batches: Arc<Batches>) -> Result<Self> {
        Ok(Self {
            timelines: Timelines::new(gpu, batches.progress.clone())?,
            batches,
            sender: Mutex::default(),
            pools: Pools::default(),
            has_failed: AtomicBool::new(false),
            open_commands: AtomicU64::new(0),
            dropped: Mutex::default(),
            defers_flushes: AtomicBool::new(false),
            owes_flush: AtomicBool::new(false),
        })
    }

    /// Submits all work so far. A queue that fails stops only the work that follows its own.
    pub fn flush(&self) -> Result<()> {
        // A query that fails must not keep work back, and `send` reports a lost device.
        _ = self.retire();
        let mut sender = self.sender.lock();
        self.take_closed(&mut self.batches.open(), &mut sender);
        self.send(&mut sender)
    }

    /// Flushes for a call that has already taken effect, and so must not fail.
    pub fn flush_quietly(&self) {
        let was_failing = self.has_failed();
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

    /// Whether the context should seal its commands and flush, once its pass has ended.
    pub fn is_flush_due(&self) -> bool {
        self.owes_flush.load(Ordering::Relaxed) || self.dropped.lock().in_open_commands.is_much()
    }

    pub fn defer_flushes(&self, defers: bool) {
        self.defers_flushes.store(defers, Ordering::Relaxed);
    }

    pub fn defers_flushes(&self) -> bool {
        self.defers_flushes.load(Ordering::Relaxed)
    }

    pub fn open_commands(&self) -> Option<NonZeroU64> {
        NonZeroU64::new(self.open_commands.load(Ordering::Acquire))
    }

    /// Gives the context's new commands a serial number that no others have had.
    pub fn note_open_commands(&self) -> NonZeroU64 {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        let serial = NonZeroU64::MIN.saturating_add(OPENED.fetch_add(1, Ordering::Relaxed));
        self.open_commands.store(serial.get(), Ordering::Release);
        serial
    }

    /// The open commands have joined a batch, or are lost.
    pub fn note_sealed(&self) {
        let point = Point { queue: MAIN_QUEUE, value: self.last_main_value() };
        self.change_dropped(|dropped, submitted| {
            self.open_commands.store(0, Ordering::Release);
            dropped.seal(point.into(), submitted);
        });
    }

    /// `orphaned` is as for [`Dropped::add`].
    pub(super) fn note_dropped(&self, storage: &Storage, orphaned: Option<u64>) {
        self.change_dropped(|dropped, submitted| {
            let open_use = self.open_commands().and_then(|serial| storage.open_use.by(serial));
            dropped.add(storage, open_use.is_some(), orphaned, submitted);
        });
    }

    fn change_dropped(&self, change: impl FnOnce(&mut Dropped, Points)) {
        let mut dropped = self.dropped.lock();
        change(&mut dropped, self.timelines.submitted());
        if dropped.in_batches.is_much() {
            drop(dropped);
            self.flush_early();
        }
    }

    /// Whether unfinished work keeps a storage that the caller has let go of.
    pub fn keeps_dropped(&self) -> bool {
        !self.timelines.known_done().covers(self.dropped.lock().last_use)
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
        let value = self.last_main_value();
        let outcome = self.flush();
        if self.timelines.submitted().0[MAIN_QUEUE] < value || outcome == Err(Error::DeviceRemoved) {
            outcome?;
        }
        Ok(self.timelines.submitted().0[MAIN_QUEUE])
    }

    pub(super) fn take_closed(&self, open: &mut OpenBatch<'_>, sender: &mut Sender) {
        sender.unsent.extend(open.take_all());
        self.owes_flush.store(false, Ordering::Relaxed);
    }

    pub(super) fn send(&self, sender: &mut Sender) -> Result<()> {
        let gpu = &self.timelines.gpu;
        let outcome = sender.send_all(&self.timelines, &self.pools, &self.batches).or_if_out_of_memory(|| {
            self.drop_spares();
            sender.send_all(&self.timelines, &self.pools, &self.batches)
        });
        self.has_failed.store(!sender.unsent.is_empty(), Ordering::Relaxed);
        outcome.and_then(|()| gpu.check_alive())
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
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
