//! Counts what each path has done.

use crate::resource::{Path, Storage};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Threads that write different resources should not fight over one cache line.
const SHARDS: usize = 16;

/// What CPU reads and writes have done on one path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathStats {
    /// Reads and writes that moved bytes.
    pub calls: u64,
    /// The bytes that they moved, without padding.
    pub bytes: u64,
}

/// Totals since the device was created.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Host image copies.
    pub host: PathStats,
    /// Direct copies to and from buffers.
    pub direct: PathStats,
    /// Copies through the staging ring.
    pub staged: PathStats,
    /// Submissions to Vulkan queues. The host and direct paths make none.
    pub submissions: u64,
    /// The size of the staging ring now.
    pub staging_bytes: u64,
    /// The largest that the ring has been.
    pub peak_staging_bytes: u64,
}

impl Stats {
    /// How often the data of those calls was copied: once on the host and direct paths, twice when staged.
    pub fn copies(&self) -> u64 {
        self.host.calls + self.direct.calls + 2 * self.staged.calls
    }
}

/// Calls and bytes for the host and direct paths. The stream counts the staged one under its lock.
#[derive(Default)]
#[repr(align(64))]
struct Shard([[AtomicU64; 2]; 2]);

#[derive(Default)]
pub(super) struct Counters([Shard; SHARDS + 1]);

impl Counters {
    #[inline]
    pub fn count(&self, storage: &Storage, path: Path, bytes: u64) {
        let shard = std::ptr::from_ref(storage).addr() / size_of::<Storage>() % SHARDS;
        let [calls, total] = &self.0[shard].0[path as usize - 1];
        calls.fetch_add(1, Relaxed);
        total.fetch_add(bytes, Relaxed);
    }

    /// Counts a direct write in the last shard, which only one thread at a time may do.
    #[inline]
    pub fn count_unshared(&self, bytes: u64) {
        let [calls, total] = &self.0[SHARDS].0[Path::Direct as usize - 1];
        calls.store(calls.load(Relaxed) + 1, Relaxed);
        total.store(total.load(Relaxed) + bytes, Relaxed);
    }

    pub fn read(&self, path: Path) -> PathStats {
        let sum = |field: usize| self.0.iter().map(|shard| shard.0[path as usize - 1][field].load(Relaxed)).sum();
        PathStats { calls: sum(0), bytes: sum(1) }
    }
}
