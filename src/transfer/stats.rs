//! Counts what each path has done.

use crate::resource::{Path, Storage};
use crate::staging::Staging;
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
    /// The memory of the buffer through which the GPU makes the copies that Vulkan cannot make in one step.
    pub scratch_bytes: u64,
    /// The memory of the earlier versions of discarded buffers.
    pub renamed_bytes: u64,
}

impl Stats {
    /// How often the data of those calls was copied: once on the host and direct paths, twice when staged.
    pub fn copies(&self) -> u64 {
        self.host.calls + self.direct.calls + 2 * self.staged.calls
    }
}

/// Calls and bytes for each path.
#[derive(Default)]
#[repr(align(64))]
struct Shard([[AtomicU64; 2]; 3]);

#[derive(Default)]
pub(crate) struct Counters([Shard; SHARDS + 1]);

impl Counters {
    #[inline]
    pub fn count(&self, storage: &Storage, path: Path, bytes: u64) {
        let shard = storage.address() / size_of::<Storage>() % SHARDS;
        let [calls, total] = &self.0[shard].0[path as usize - 1];
        calls.fetch_add(1, Relaxed);
        total.fetch_add(bytes, Relaxed);
    }

    /// Counts without an atomic addition. Only one thread at a time may do that for a path.
    #[inline]
    pub fn count_alone(&self, path: Path, bytes: u64) {
        let [calls, total] = &self.0[SHARDS].0[path as usize - 1];
        calls.store(calls.load(Relaxed) + 1, Relaxed);
        total.store(total.load(Relaxed) + bytes, Relaxed);
    }

    pub fn stats(&self, staging: &Staging) -> Stats {
        let [host, direct, staged] = [Path::Host, Path::Direct, Path::Staged].map(|path| self.read(path));
        let (staging_bytes, peak_staging_bytes) = staging.bytes();
        Stats { host, direct, staged, staging_bytes, peak_staging_bytes, ..Stats::default() }
    }

    fn read(&self, path: Path) -> PathStats {
        let sum = |field: usize| self.0.iter().map(|shard| shard.0[path as usize - 1][field].load(Relaxed)).sum();
        PathStats { calls: sum(0), bytes: sum(1) }
    }
}
