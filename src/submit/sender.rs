//! Writes closed batches to command buffers and submits them.

use super::Timelines;
use super::pools::Pools;
use crate::error::Result;
use crate::record::{Batch, Batches, Command, RecordingClock, record_closing_barrier, record_commands};
use crate::vulkan::CommandPool;
use ash::vk;
use std::collections::VecDeque;
use std::ffi::CStr;

#[derive(Default)]
pub(super) struct Sender {
    /// Closed batches in their order. Between calls, only those that could not be submitted.
    pub unsent: VecDeque<Box<Batch>>,
    buffers: Vec<vk::CommandBuffer>,
    label: String,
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
                let pool = pools.take(&timelines.gpu, batch.point.queue);
                match pool.and_then(|pool| self.send(timelines, &batch, pool, &batches.clock)) {
                    Ok(pool) => {
                        batch.pool = Some(pool);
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

    fn send(
        &mut self,
        timelines: &Timelines,
        batch: &Batch,
        mut pool: CommandPool,
        clock: &RecordingClock,
    ) -> Result<CommandPool> {
        let gpu = &timelines.gpu;
        self.buffers.clear();
        self.label.clear();
        if gpu.debug.is_some() {
            batch.write_label(&mut self.label);
        }
        self.label.retain(|character| character != '\0');
        self.label.push('\0');
        let label = CStr::from_bytes_with_nul(self.label.as_bytes()).unwrap_or_default();
        let commands = batch.sequence.commands();
        let mut runs = commands.split_inclusive(|command| matches!(command, Command::Caller(_))).peekable();
        while let Some(run) = runs.next() {
            let buffer = pool.begin(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT)?;
            // SAFETY: the buffer is recording. Each command was validated for this queue when it joined the
            // batch, which keeps all that it uses.
            unsafe {
                gpu.labelled(buffer, label, || {
                    record_commands(gpu, buffer, run, clock);
                    if runs.peek().is_none() {
                        record_closing_barrier(gpu, buffer, &batch.closing_transitions);
                    }
                });
                pool.end()?;
            }
            self.buffers.push(buffer);
            if let Some(&Command::Caller(theirs)) = run.last() {
                self.buffers.push(theirs);
            }
        }
        // SAFETY: the batch and the pool are kept until the point is reached.
        unsafe { timelines.submit(batch.point, batch.after, &self.buffers) }?;
        Ok(pool)
    }
}
