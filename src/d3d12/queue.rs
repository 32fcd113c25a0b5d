//! Command queues.

use super::jobs::{Lists, TileSource, TileUpdate};
use super::{CommandList, Device, Fence, Heap, Resource};
use crate::error::{Result, check_call};
use crate::layout::{HeapFlags, TILE_BYTES, TileCoordinate, TileRange, TileRegion};
use crate::submit::{Job, QueueId};
use crate::vulkan::QueueType;
use std::sync::Arc;

/// Runs command lists in order. No call on it waits for a fence.
///
/// A call that returns an error has queued nothing. If Vulkan then fails to submit accepted work, it stays queued.
/// Waiting for it gives the error, and each such wait or poll of a fence tries again.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// # let (mut uploads, mut frame) = (device.create_command_list(QueueType::Copy), device.create_command_list(QueueType::Direct));
/// # uploads.close()?;
/// # frame.close()?;
/// let (copy, direct) = (device.create_command_queue(QueueType::Copy), device.create_command_queue(QueueType::Direct));
/// let uploaded = device.create_fence(0);
/// // The wait may come before its signal.
/// direct.wait(&uploaded, 1)?;
/// direct.execute_command_lists(&[&frame])?;
/// copy.execute_command_lists(&[&uploads])?;
/// copy.signal(&uploaded, 1)?;
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "ID3D12CommandQueue")]
pub struct Queue {
    handle: Arc<QueueHandle>,
    kind: QueueType,
}

struct QueueHandle {
    id: QueueId,
    device: Device,
}

impl Drop for QueueHandle {
    fn drop(&mut self) {
        self.device.scheduler().release_queue(self.id);
    }
}

impl Device {
    /// Creates a queue, on a Vulkan queue family of its own kind where the device has one.
    #[doc(alias = "CreateCommandQueue")]
    pub fn create_command_queue(&self, kind: QueueType) -> Queue {
        Queue { handle: Arc::new(QueueHandle { id: self.scheduler().create_queue(), device: self.clone() }), kind }
    }
}

impl Queue {
    /// The type of the lists that it runs.
    pub fn queue_type(&self) -> QueueType {
        self.kind
    }

    fn device(&self) -> &Device {
        &self.handle.device
    }

    fn execute(&self, job: impl Job + 'static) -> Result<()> {
        self.device().scheduler().execute(self.handle.id, Box::new(job))
    }

    /// Runs closed lists, after every staged write so far.
    ///
    /// A wrong resource state refuses them all. In lists that wait behind a fence it is only logged.
    #[doc(alias = "ExecuteCommandLists")]
    pub fn execute_command_lists(&self, lists: &[&CommandList]) -> Result<()> {
        let call = "execute_command_lists";
        let recording = |list: &&CommandList| {
            self.device().check_owns("command list", &list.device)?;
            check_call(list.queue_type() == self.kind, call, "a list's type differs from the queue's")?;
            list.recording()
        };
        let lists = lists.iter().map(recording).collect::<Result<_>>()?;
        self.execute(Lists::new(lists, self.kind, self.device().core(), &self.device().0.rules)?)
    }

    /// Sets the fence to `value` when the queue's work so far has finished.
    #[doc(alias = "Signal")]
    pub fn signal(&self, fence: &Fence, value: u64) -> Result<()> {
        self.device().check_owns("fence", &fence.0.device)?;
        self.device().scheduler().queue_signal(self.handle.id, fence.0.id, value)
    }

    /// Holds the queue's later work until the fence reaches `value`. The wait counts from now, so a signal
    /// ends it even if the value is taken back before the queue gets there. It starts from the value that this
    /// queue's own earlier signals leave.
    #[doc(alias = "Wait")]
    pub fn wait(&self, fence: &Fence, value: u64) -> Result<()> {
        self.device().check_owns("fence", &fence.0.device)?;
        self.device().scheduler().queue_wait(self.handle.id, fence.0.id, value)
    }

    /// Gives the tiles of `regions`, in order, the memory that `ranges` name, in order. Unless the
    /// rules are Windows', both must count the same number of tiles.
    /// `heap` may be `None` if no range refers to it.
    #[doc(alias = "UpdateTileMappings")]
    pub fn update_tile_mappings(
        &self,
        resource: &Resource,
        regions: &[TileRegion],
        heap: Option<&Heap>,
        ranges: &[TileRange],
    ) -> Result<()> {
        let (call, storage) = ("update_tile_mappings", resource.storage());
        self.device().check_owns("resource", &resource.device)?;
        if let Some(heap) = heap {
            self.device().check_owns("heap", &heap.device)?;
            check_call(
                !heap.flags.intersects(HeapFlags::denial_of(&storage.shape)),
                call,
                "the heap's flags deny this kind of resource",
            )?;
        }
        let reservation = storage.reservation(call)?;
        let mappings = reservation.tiling.pair(
            regions,
            ranges,
            heap.map_or(0, |heap| heap.size() / TILE_BYTES),
            self.device().rules(),
        )?;
        let heap = heap.map(|heap| heap.memory().clone());
        // Checked now, since the work may be held.
        let (is_empty, mappings) = (mappings.is_empty(), (mappings, heap));
        reservation.binds(storage.image.as_ref(), std::slice::from_ref(&mappings))?;
        if is_empty { Ok(()) } else { self.map_tiles(resource, TileSource::Given(mappings)) }
    }

    /// Gives the tiles from `dst_start` on the memory that those of `region` have when the queue gets here.
    /// The two may overlap.
    #[doc(alias = "CopyTileMappings")]
    pub fn copy_tile_mappings(
        &self,
        dst: &Resource,
        dst_start: TileCoordinate,
        src: &Resource,
        region: &TileRegion,
    ) -> Result<()> {
        let tiles = |resource: &Resource, region| {
            self.device().check_owns("resource", &resource.device)?;
            resource.storage().reservation("copy_tile_mappings")?.tiling.tiles_in(&region)
        };
        let (from, to) = (tiles(src, *region)?, tiles(dst, TileRegion { start: dst_start, ..*region })?);
        if from.is_empty() {
            return Ok(());
        }
        self.map_tiles(dst, TileSource::Copied(src.storage().clone(), from.into_iter().zip(to).collect()))
    }

    fn map_tiles(&self, resource: &Resource, source: TileSource) -> Result<()> {
        let submitter = self.device().submitter().clone();
        self.execute(TileUpdate { storage: resource.storage().clone(), source, submitter, is_held: false })
    }
}
