//! Runs the uploader's batches in the caller's command buffers. One has finished when its frame is retired.

use crate::error::{Result, check_range};
use crate::record::{Batch, Batches, record_closing_barrier, record_commands};
use crate::resource::Point;
use crate::vulkan::Gpu;
use ash::vk;
use std::collections::VecDeque;
use std::ffi::CString;

/// Its lock comes before the open batch's.
#[derive(Default)]
pub(super) struct Frames {
    /// The frame of each batch in flight, the oldest first.
    recorded: VecDeque<(u64, Point)>,
    last_frame: u64,
    /// Empty between calls. It keeps its room.
    closed: VecDeque<Box<Batch>>,
}

impl Frames {
    /// Says whether there was anything to record.
    ///
    /// # Safety
    /// As for `Uploader::record`.
    pub unsafe fn record(
        &mut self,
        gpu: &Gpu,
        batches: &Batches,
        buffer: vk::CommandBuffer,
        frame: u64,
    ) -> Result<bool> {
        check_range("the frame", frame, self.last_frame, u64::MAX)?;
        self.last_frame = frame;
        batches.open().take_all(&mut self.closed);
        let has_work = !self.closed.is_empty();
        for batch in self.closed.drain(..) {
            let mut label = String::new();
            batch.write_label(&mut label);
            // SAFETY: the caller vouches for the buffer and the targets, and the batch keeps its staging.
            unsafe {
                gpu.labelled(buffer, &CString::new(label).unwrap_or_default(), || {
                    record_commands(gpu, buffer, batch.sequence.commands(), &batches.clock);
                    record_closing_barrier(gpu, buffer, &batch.closing_transitions);
                });
            }
            self.recorded.push_back((frame, batch.point));
            batches.add_in_flight(batch);
        }
        Ok(has_work)
    }

    pub fn retire(&mut self, batches: &Batches, frame: u64) {
        let finished = self.recorded.partition_point(|(theirs, _)| *theirs <= frame);
        for (_, point) in self.recorded.drain(..finished) {
            batches.progress.advance(point);
        }
        batches.retire(|_| {});
    }
}
