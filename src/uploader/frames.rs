//! The uploader's batches: the one that is being filled, and those that the caller has recorded.
//!
//! Their points count calls of `record`. One is done when the caller has retired its frame.

use crate::error::{Result, check_range};
use crate::record::{Batch, CopyUnderWay, record_closing_barrier, record_command};
use crate::resource::{Point, Points};
use crate::vulkan::{Gpu, MAIN_QUEUE};
use ash::vk;
use parking_lot::{Mutex, MutexGuard};
use std::collections::VecDeque;
use std::ffi::CString;
use std::sync::atomic::{AtomicU64, Ordering};

/// Enough for the frames that a renderer has in flight.
const SPARE_BATCHES: usize = 4;

#[derive(Default)]
struct Recorded {
    batches: VecDeque<(u64, Batch)>,
    spare: Vec<Batch>,
    last_frame: u64,
}

pub(super) struct Frames {
    /// Its lock comes before the open batch's.
    recorded: Mutex<Recorded>,
    open: Mutex<Batch>,
    retired: AtomicU64,
}

impl Frames {
    pub fn new() -> Self {
        let first = Batch::new(Point { queue: MAIN_QUEUE, value: 1 }, Points::default());
        Self { recorded: Mutex::default(), open: Mutex::new(first), retired: AtomicU64::new(0) }
    }

    #[inline]
    pub fn done(&self) -> Points {
        Point { queue: MAIN_QUEUE, value: self.retired.load(Ordering::Acquire) }.into()
    }

    pub fn open(&self) -> MutexGuard<'_, Batch> {
        self.open.lock()
    }

    /// Locks the open batch, once `claim` has met no CPU copy.
    #[inline]
    pub fn claimed(&self, mut claim: impl FnMut(&mut Batch) -> Result<(), CopyUnderWay>) -> MutexGuard<'_, Batch> {
        let mut open = self.open.lock();
        while let Err(copy) = claim(&mut open) {
            MutexGuard::unlocked(&mut open, || copy.wait());
        }
        open
    }

    /// Says whether there was anything to record.
    ///
    /// # Safety
    /// As for `Uploader::record`.
    pub unsafe fn record(&self, gpu: &Gpu, buffer: vk::CommandBuffer, frame: u64) -> Result<bool> {
        let mut recorded = self.recorded.lock();
        check_range("the frame", frame, recorded.last_frame, u64::MAX)?;
        recorded.last_frame = frame;
        let mut open = self.open.lock();
        if open.is_empty() {
            return Ok(false);
        }
        let mut next = recorded.spare.pop().unwrap_or_else(|| Batch::new(open.point, open.done));
        (next.point.value, next.done) = (open.point.value + 1, self.done());
        let mut batch = std::mem::replace(&mut *open, next);
        drop(open);
        batch.close();
        let mut label = String::new();
        batch.write_label(&mut label);
        // SAFETY: the caller vouches for the buffer and the targets, and the batch keeps its staging.
        unsafe {
            gpu.labelled(buffer, &CString::new(label).unwrap_or_default(), || {
                batch.sequence.commands().iter().for_each(|command| record_command(gpu, buffer, command));
                record_closing_barrier(gpu, buffer, &batch.closing_transitions);
            });
        }
        recorded.batches.push_back((frame, batch));
        Ok(true)
    }

    pub fn retire(&self, frame: u64) {
        let mut recorded = self.recorded.lock();
        while recorded.batches.front().is_some_and(|(theirs, _)| *theirs <= frame)
            && let Some((_, mut batch)) = recorded.batches.pop_front()
        {
            self.retired.store(batch.point.value, Ordering::Release);
            batch.clear(self.done());
            if recorded.spare.len() < SPARE_BATCHES {
                recorded.spare.push(batch);
            }
        }
    }

    pub fn drop_spares(&self) {
        self.recorded.lock().spare.clear();
    }
}
