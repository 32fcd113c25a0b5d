//! Counts the memory that the caller has let go of, and that unsubmitted work still keeps alive.
//!
//! Submitted work frees it by finishing. Unsubmitted work might wait for ever, so it is submitted once it keeps much.
//! A dropped storage keeps its own bytes, and all of its block of Vulkan memory once no live storage is left in that.

use crate::resource::{Backing, Locked, Points, Storage, WHOLE};
use ash::vk::DeviceMemory;
use rustc_hash::FxHashMap;

const MAX_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub(super) struct Kept {
    by_block: FxHashMap<DeviceMemory, u64>,
    bytes: u64,
}

impl Kept {
    pub fn is_much(&self) -> bool {
        self.bytes > MAX_BYTES
    }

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
pub(super) struct Dropped {
    /// The last work that uses any dropped storage.
    pub last_use: Points,
    pub in_batches: Kept,
    pub in_open_commands: Kept,
}

impl Dropped {
    /// `orphaned` is the size of the storage's block, if it was the last live one in that.
    pub fn add(&mut self, storage: &Storage, is_in_open_commands: bool, orphaned: Option<u64>, submitted: Points) {
        let last_use = Locked::new(storage, &WHOLE).latest();
        self.forget_if_submitted(submitted);
        self.last_use.include(last_use);
        let block = storage.memory().map(|(memory, _)| memory.at(0).0).unwrap_or_default();
        // Each tile may keep a heap of any size.
        let bytes = if matches!(storage.backing, Backing::Reserved(_)) { MAX_BYTES + 1 } else { storage.size };
        if is_in_open_commands {
            self.in_open_commands.add(block, bytes);
        } else if !submitted.covers(last_use) {
            self.in_batches.add(block, bytes);
        }
        if let Some(size) = orphaned {
            self.in_batches.widen(block, size);
            self.in_open_commands.widen(block, size);
        }
    }

    fn forget_if_submitted(&mut self, submitted: Points) {
        if submitted.covers(self.last_use) {
            self.in_batches = Kept::default();
        }
    }

    /// The open commands have joined the batch that ends at `point`.
    pub fn seal(&mut self, point: Points, submitted: Points) {
        self.forget_if_submitted(submitted);
        for (block, bytes) in std::mem::take(&mut self.in_open_commands).by_block {
            self.in_batches.add(block, bytes);
            self.last_use.include(point);
        }
    }
}
