//! Writes closed batches to command buffers and submits them.
#![allow(unsafe_code)]

use super::Timelines;
use super::pools::Pools;
use crate::error::Result;
use crate::record::{Batch, Batches, Command, RecordingClock};
use ash::vk;
use std::collections::VecDeque;

#[derive(Default)]
pub(super) struct Sender {
    /// Closed batches in their order. Between calls, only those that could not be submitted.
    pub unsent: VecDeque<Box<Batch>>,
    buffers: Vec<vk::CommandBuffer>,
}

impl Sender {
    /// Submits every batch that follows none that fails, and returns the first failure.
    pub fn send_all(&mut self, timelines: &Timelines, pools: &Pools, batches: &Batches) -> Result<()> {
        let mut outcome = Ok(());
        for _ in 0..self.unsent.len() {
            let Some(mut batch) = self.unsent.pop_front() else { break };
            let mut follows = batch.after;
            follows.0[batch.point.queue] = batch.point.value - 1;
            if timelines.submitted().covers(follows) {
                match self.send(&mut batch, timelines, pools, &batches.clock) {
                    Ok(()) => {
                        batches.add_in_flight(batch);
                        continue;
                    }
                    Err(error) => outcome = outcome.and(Err(error)),
                }
            }
            self.unsent.push_back(batch);
        }
        outcome
    }

    fn send(&mut self, batch: &mut Batch, timelines: &Timelines, pools: &Pools, clock: &RecordingClock) -> Result<()> {
        let mut pool = pools.take(&timelines.gpu, batch.point.queue)?;
        self.buffers.clear();
        for run in batch.sequence.commands().split_inclusive(|command| matches!(command, Command::Caller(_))) {
            let buffer = pool.begin(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT)?;
            // SAFETY: the buffer is recording, for the batch's queue.
            unsafe {
                batch.record(&timelines.gpu, buffer, run, clock);
                pool.end()?;
            }
            self.buffers.push(buffer);
            if let Some(&Command::Caller(theirs)) = run.last() {
                self.buffers.push(theirs);
            }
        }
        // SAFETY: the batch and the pool are kept until the point is reached.
        unsafe { timelines.submit(batch.point, batch.after, &self.buffers) }?;
        batch.pool = Some(pool);
        Ok(())
    }
}
