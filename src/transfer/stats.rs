//! Counts what each path has done.

use super::Transfer;
use crate::record::PassBreak;
use crate::resource::{Path, StagingReason};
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

/// The render passes that the Direct3D 10/11 context ended, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PassBreaks {
    /// An update of a resource that the pass had used, other than all of a small buffer.
    pub updates: u64,
    /// A copy to a resource that the pass had used, or from one that it had written.
    pub copies: u64,
    /// A map of a resource that the pass had used and that cannot be renamed, or one that needed work submitted.
    pub maps: u64,
    /// The bound on staging or on renamed memory.
    pub memory: u64,
}

/// Totals since the device was created.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Host image copies.
    pub host: PathStats,
    /// Direct copies to and from buffers.
    pub direct: PathStats,
    /// Copies through staging.
    pub staged: PathStats,
    /// Submissions to Vulkan queues. The host and direct paths make none.
    pub submissions: u64,
    /// The size of staging now.
    pub staging_bytes: u64,
    /// The largest that it has been.
    pub peak_staging_bytes: u64,
    /// The memory of the buffer through which the GPU makes the copies that Vulkan cannot make in one step.
    pub scratch_bytes: u64,
    /// The memory of the earlier versions of discarded buffers.
    pub renamed_bytes: u64,
    /// How often the Direct3D 10/11 context had its caller end a render pass unasked.
    pub pass_breaks: PassBreaks,
    /// The staged calls that had the reason [`StagingReason::Cheaper`].
    pub staged_as_cheaper: u64,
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
pub(crate) struct Counters {
    shards: [Shard; SHARDS + 1],
    pass_breaks: [AtomicU64; 4],
    staged_as_cheaper: AtomicU64,
}

impl Counters {
    /// Counts a transfer that was staged for `reason`, or else took one copy, and returns its path.
    pub fn count(&self, transfer: &Transfer<'_>, reason: Option<StagingReason>) -> Path {
        let path = if reason.is_some() { Path::Staged } else { transfer.storage.fast_path() };
        let [calls, bytes] = &self.shards[transfer.storage.id as usize % SHARDS].0[path as usize - 1];
        calls.fetch_add(1, Relaxed);
        bytes.fetch_add(transfer.bytes(), Relaxed);
        if reason == Some(StagingReason::Cheaper) {
            self.staged_as_cheaper.fetch_add(1, Relaxed);
        }
        path
    }

    /// Counts a direct write without an atomic addition. Only one thread at a time may do that.
    #[inline]
    pub fn count_alone(&self, bytes: u64) {
        let [calls, total] = &self.shards[SHARDS].0[Path::Direct as usize - 1];
        calls.store(calls.load(Relaxed) + 1, Relaxed);
        total.store(total.load(Relaxed) + bytes, Relaxed);
    }

    pub fn count_pass_break(&self, why: PassBreak) {
        self.pass_breaks[why as usize].fetch_add(1, Relaxed);
    }

    pub fn stats(&self, staging: &Staging) -> Stats {
        let (staging_bytes, peak_staging_bytes) = staging.bytes();
        let [updates, copies, maps, memory] = self.pass_breaks.each_ref().map(|count| count.load(Relaxed));
        Stats {
            host: self.read(Path::Host),
            direct: self.read(Path::Direct),
            staged: self.read(Path::Staged),
            staging_bytes,
            peak_staging_bytes,
            pass_breaks: PassBreaks { updates, copies, maps, memory },
            staged_as_cheaper: self.staged_as_cheaper.load(Relaxed),
            ..Stats::default()
        }
    }

    fn read(&self, path: Path) -> PathStats {
        let sum = |field: usize| self.shards.iter().map(|shard| shard.0[path as usize - 1][field].load(Relaxed)).sum();
        PathStats { calls: sum(0), bytes: sum(1) }
    }
}
