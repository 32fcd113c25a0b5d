//! Readies a resource for commands that the library will not see, by making its layout change and clears now.

use super::Core;
use crate::error::Result;
use crate::record::{Needs, prepare};
use crate::resource::{Access, Locked, MappedBuffer, Path, Storage, WHOLE, one_subresource};
use crate::transfer::{HostImage, Runner};
use crate::vulkan::MAIN_QUEUE;
use std::sync::Arc;

/// Up to this, zeros cost the caller about what a submission does.
const LARGEST_CPU_CLEAR: u64 = 256 << 10;

impl Core {
    /// Returns the main queue's value from which the resource is ready.
    pub fn settle(&self, storage: &Arc<Storage>) -> Result<u64> {
        if self.cpu_should_clear(storage) {
            self.clear_by_cpu(storage)?;
        }
        let supplies = self.supplies(Needs::to_clear(storage, [WHOLE]))?;
        let mut writes_on_other_queues = self.blockers(storage, &WHOLE, Access::Read);
        writes_on_other_queues.0[MAIN_QUEUE] = 0;
        if storage.awaits_first_use() || !self.submitter.timelines.has_reached(writes_on_other_queues)? {
            let mut open = self.transfers.batches.open();
            open.claim_on(MAIN_QUEUE, |batch| batch.claim(storage, WHOLE, Access::Read));
            prepare(&mut open, storage, &WHOLE, false, &supplies);
        }
        self.submitter.flush_main()
    }

    /// A large clear is the GPU's, unless the CPU would have to wait for that, or to do the GPU's work.
    fn cpu_should_clear(&self, storage: &Storage) -> bool {
        // A forced transfer would wait for the GPU's clear, and so would a forced write to a texture in this heap.
        let is_forced = storage.is_forced(storage.fast_path()) || self.factory().forced == Some(Path::Host);
        let gains_nothing = storage.mappable || is_forced || self.gpu().caps.info.is_software();
        storage.staging_reason().is_none() && (gains_nothing || storage.undefined_bytes() <= LARGEST_CPU_CLEAR)
    }

    fn clear_by_cpu(&self, storage: &Storage) -> Result<()> {
        let timelines = &self.submitter.timelines;
        for index in storage.undefined.among(storage.indices(&WHOLE)) {
            let extent = if storage.image.is_some() { one_subresource(index) } else { WHOLE };
            let mut locked = Locked::after_copies(storage, &extent);
            let pending = locked.blockers(Access::Write, timelines.known_done());
            if storage.undefined.contains(index) && timelines.has_reached(pending)? {
                storage.lay_out_on_host()?;
                let copy = locked.into_copy(u64::MAX);
                match MappedBuffer::of(storage) {
                    Some(buffer) => buffer.define_all(&copy)?,
                    None => HostImage::new(&copy, storage.resting_layout())?.clear(&storage.shape.locate(index))?,
                }
            }
        }
        Ok(())
    }
}
