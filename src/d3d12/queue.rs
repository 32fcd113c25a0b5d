//! Command queues.

use super::create::denial;
use super::scheduler::{Backlog, SharedBacklog, Work};
use super::{CommandList, Device, Fence, Heap, Resource};
use crate::error::check_call;
use crate::{Error, QueueType, Result, TILE_BYTES, TileRange, TileRegion};

/// Runs command lists in order. No call on it waits for a fence.
///
/// If Vulkan runs out of memory during a submission, the call fails but its work stays queued, and
/// goes out with the next call on a queue or fence.
#[derive(Clone)]
#[doc(alias = "ID3D12CommandQueue")]
pub struct Queue {
    backlog: SharedBacklog,
    kind: QueueType,
    device: Device,
}

impl Device {
    /// Creates a queue, on a Vulkan queue family of its own kind where the device has one.
    #[doc(alias = "CreateCommandQueue")]
    pub fn create_command_queue(&self, kind: QueueType) -> Queue {
        Queue { backlog: Backlog::new(kind), kind, device: self.clone() }
    }
}

impl Queue {
    /// The type of the lists that it runs.
    pub fn queue_type(&self) -> QueueType {
        self.kind
    }

    fn enqueue(&self, work: Work) -> Result<()> {
        self.device.0.scheduler.enqueue(&self.device.0, &self.backlog, work)
    }

    /// Runs closed lists, after every staged write so far.
    ///
    /// A wrong resource state refuses them all. In lists that wait behind a fence it is only logged.
    #[doc(alias = "ExecuteCommandLists")]
    pub fn execute_command_lists(&self, lists: &[&CommandList]) -> Result<()> {
        let call = "execute_command_lists";
        let recording = |list: &&CommandList| {
            self.device.check_owns("command list", &list.device)?;
            check_call(list.queue_type() == self.kind, call, "a list's type differs from the queue's")?;
            list.closed.clone().ok_or(Error::InvalidCall { call, rule: "a list is still open; close it first" })
        };
        self.enqueue(Work::Lists(lists.iter().map(recording).collect::<Result<_>>()?, Vec::new()))
    }

    /// Sets the fence to `value` when the queue's work so far has finished.
    #[doc(alias = "Signal")]
    pub fn signal(&self, fence: &Fence, value: u64) -> Result<()> {
        self.device.check_owns("fence", &fence.device)?;
        self.enqueue(Work::Signal(fence.core.clone(), value))
    }

    /// Holds the queue's later work until the fence reaches `value`. The signal may come later.
    #[doc(alias = "Wait")]
    pub fn wait(&self, fence: &Fence, value: u64) -> Result<()> {
        self.device.check_owns("fence", &fence.device)?;
        self.enqueue(Work::Wait(fence.core.clone(), value))
    }

    /// Gives the tiles of `regions`, in order, the memory that `ranges` name, in order. Both must
    /// count the same number of tiles. `heap` may be `None` if no range refers to it.
    #[doc(alias = "UpdateTileMappings")]
    pub fn update_tile_mappings(
        &self,
        resource: &Resource,
        regions: &[TileRegion],
        heap: Option<&Heap>,
        ranges: &[TileRange],
    ) -> Result<()> {
        let (call, storage) = ("update_tile_mappings", resource.storage());
        self.device.check_owns("resource", &resource.device)?;
        if let Some(heap) = heap {
            self.device.check_owns("heap", &heap.device)?;
            check_call(
                !heap.flags.intersects(denial(&storage.shape)),
                call,
                "the heap's flags deny this kind of resource",
            )?;
        }
        let reservation = storage.reservation(call)?;
        let mappings = reservation.tiling.pair(regions, ranges, heap.map_or(0, |heap| heap.size() / TILE_BYTES))?;
        let heap = heap.map(|heap| heap.storage.clone());
        // Checked now, since the work may be held.
        reservation.binds(storage, &mappings, heap.as_ref())?;
        if mappings.is_empty() {
            Ok(())
        } else {
            self.enqueue(Work::Tiles { storage: storage.clone(), mappings, heap })
        }
    }
}
