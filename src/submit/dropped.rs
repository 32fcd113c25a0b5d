//! Counts the memory that the caller has let go of, and that unsubmitted work still keeps alive.
//!
//! Submitted work frees it by finishing. Unsubmitted work might wait for ever, so it is submitted once it keeps much.
//! A dropped storage keeps its own bytes, and all of its block once no live storage is left in that.

use crate::resource::{Locked, Points, Storage, WHOLE};
use ash::vk::DeviceMemory;
use rustc_hash::FxHashMap;
use std::sync::atomic::Ordering::Relaxed;

const MAX_BYTES: u64 = 16 << 20;

#[derive(Default)]
struct Kept {
    by_block: FxHashMap<DeviceMemory, u64>,
    bytes: u64,
}

impl Kept {
    fn add(&mut self, block: DeviceMemory, bytes: u64) {
        *self.by_block.entry(block).or_default() += bytes;
        self.bytes += bytes;
    }

    /// Counts all of a block, if any of it is kept.
    fn widen(&mut self, block: DeviceMemory, size: u64) {
        if let Some(bytes) = self.by_block.get_mut(&block) {
            self.bytes = self.bytes - std::mem::replace(bytes, size) + size;
        }
    }
}

#[derive(Default)]
pub(crate) struct Dropped {
    /// The last work that uses any dropped storage.
    pub last_use: Points,
    in_batches: Kept,
    /// The serial number of the context's open commands, which claim nothing until they are sealed.
    pub open_commands: Option<u64>,
    in_open_commands: Kept,
}

impl Dropped {
    /// Says whether the batches should be submitted. `orphaned` is the size of the storage's block, if it was the last
    /// live one in that.
    pub(super) fn add(&mut self, storage: &Storage, orphaned: Option<u64>, submitted: Points) -> bool {
        let last_use = Locked::new(storage, &WHOLE).latest();
        self.follow(last_use, submitted);
        let block = storage.memory().map(|(memory, _)| memory.at(0).0).unwrap_or_default();
        if self.open_commands == Some(storage.last_commands.load(Relaxed)) {
            self.in_open_commands.add(block, storage.size);
        } else if !submitted.covers(last_use) {
            self.in_batches.add(block, storage.size);
        }
        if let Some(size) = orphaned {
            self.in_batches.widen(block, size);
            self.in_open_commands.widen(block, size);
        }
        self.in_batches.bytes > MAX_BYTES
    }

    fn follow(&mut self, last_use: Points, submitted: Points) {
        if submitted.covers(self.last_use) {
            self.in_batches = Kept::default();
        }
        self.last_use.include(last_use);
    }

    pub fn open_commands_keep_much(&self) -> bool {
        self.in_open_commands.bytes > MAX_BYTES
    }

    /// The open commands have joined the batch that ends at `point`. Says whether that should be submitted.
    pub fn seal(&mut self, point: Points, submitted: Points) -> bool {
        self.open_commands = None;
        let kept = std::mem::take(&mut self.in_open_commands);
        self.follow(if kept.bytes > 0 { point } else { Points::default() }, submitted);
        for (block, bytes) in kept.by_block {
            self.in_batches.add(block, bytes);
        }
        self.in_batches.bytes > MAX_BYTES
    }
}
