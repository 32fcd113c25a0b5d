//! Runs the uploader's batches in the caller's command buffers. One has finished when its frame is retired.
#![allow(unsafe_code)]

use crate::error::{Result, check_range};
use crate::record::Batches;
use crate::resource::Point;
use crate::vulkan::Gpu;
use ash::vk;
use smallvec::SmallVec;
use std::collections::VecDeque;

/// Its lock comes before the open batch's.
#[derive(Default)]
pub(super) struct Frames {
    /// The frame of each batch in flight, the oldest first.
    recorded: VecDeque<(u64, Point)>,
    last_frame: u64,
}

/// Where what a batch has used goes next.
#[derive(Clone, Copy)]
pub(super) struct Receiver {
    /// The one that runs the batch, and the one that takes over.
    pub families: [u32; 2],
    pub buffer: vk::CommandBuffer,
}

impl Frames {
    /// Says whether there was anything to record.
    ///
    /// # Safety
    /// As for `Uploader::record_handover`.
    pub unsafe fn record(
        &mut self,
        gpu: &Gpu,
        batches: &Batches,
        buffer: vk::CommandBuffer,
        receiver: Option<Receiver>,
        frame: u64,
    ) -> Result<bool> {
        check_range("the frame", frame, self.last_frame, u64::MAX)?;
        self.last_frame = frame;
        let mut open = batches.open();
        let handover = receiver.map(|receiver| (open.hand_over(receiver.families), receiver.buffer));
        let closed: SmallVec<[_; 1]> = open.take_all().collect();
        drop(open);
        let has_work = !closed.is_empty();
        for batch in closed {
            // SAFETY: the caller vouches for the buffer and the targets.
            unsafe { batch.record(gpu, buffer, batch.sequence.commands(), &batches.clock) };
            self.recorded.push_back((frame, batch.point));
            batches.add_in_flight(batch);
        }
        if let Some((handover, acquiring)) = handover {
            // SAFETY: the caller vouches for both buffers, and for their families.
            unsafe {
                handover.record(gpu, buffer);
                handover.record(gpu, acquiring);
            }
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
