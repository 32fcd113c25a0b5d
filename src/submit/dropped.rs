//! Counts the memory that the caller has let go of, and that work still keeps alive.
//!
//! Submitted work frees it by finishing. Unsubmitted work might wait for ever, so it is submitted once it keeps much.

use crate::resource::{Locked, Points, Storage, WHOLE};

const MAX_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub(crate) struct Dropped {
    /// The last work that uses any dropped storage.
    pub last_use: Points,
    /// What unsubmitted batches keep.
    in_batches: u64,
    /// What the context's open commands may keep. They claim nothing until they are sealed, so all counts.
    in_open_commands: u64,
}

impl Dropped {
    /// Says whether the batches keep so much that they should be submitted. `block` is the size of the storage's block
    /// of memory, if only dropped storages are left in that. However small they are, they then keep all of it.
    pub(super) fn add(&mut self, storage: &Storage, block: Option<u64>, submitted: Points) -> bool {
        if submitted.covers(self.last_use) {
            self.in_batches = 0;
        }
        let last_use = Locked::new(storage, &WHOLE).latest();
        self.last_use.include(last_use);
        let is_in_batches = !submitted.covers(last_use);
        if is_in_batches {
            self.in_batches += storage.size;
        }
        let block = block.filter(|&size| size > MAX_BYTES);
        self.in_open_commands = self.in_open_commands.saturating_add(block.unwrap_or(storage.size));
        (is_in_batches && self.in_batches > MAX_BYTES) || (self.in_batches > 0 && block.is_some())
    }

    /// Whether the open commands should be submitted. If so, the count starts again.
    pub fn take_much_from_open_commands(&mut self) -> bool {
        let is_much = self.in_open_commands > MAX_BYTES;
        if is_much {
            self.in_open_commands = 0;
        }
        is_much
    }
}
