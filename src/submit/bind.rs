//! Sparse binds, which take a value of a queue's timeline as a batch does, but go to Vulkan at once.
#![allow(unsafe_code)]

use super::Submitter;
use crate::error::Result;
use crate::record::Batch;
use crate::resource::{Access, HeapMappings, Locked, Point, Storage, WHOLE};
use crate::vulkan::MAIN_QUEUE;
use std::sync::Arc;

impl Submitter {
    /// Changes a reserved resource's memory after all earlier work. It happens now, or not at all.
    pub fn bind_tiles(&self, storage: &Arc<Storage>, groups: &[HeapMappings]) -> Result<Point> {
        let reservation = storage.reservation("update_tile_mappings")?;
        let binds = reservation.binds(storage.image.as_ref(), groups)?;
        let queue = self.timelines.gpu.sparse_queue().unwrap_or(MAIN_QUEUE);
        // The batch stays locked, since the bind must be the next on its timeline.
        let mut sender = self.sender.lock();
        let mut open = self.batches.open();
        self.take_closed(&mut open, &mut sender);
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
        // A batch with no commands keeps the heaps that were replaced until the bind has run.
        let mut batch = Box::<Batch>::default();
        batch.point = point;
        let replaced: Vec<_> =
            groups.iter().map(|(mappings, heap)| reservation.remember(mappings, heap.as_ref())).collect();
        batch.kept.push(Arc::new((storage.clone(), replaced)));
        self.batches.add_in_flight(batch);
        Ok(point)
    }
}
