//! Buffers and textures, and the CPU's reads and writes of them.

use super::Device;
use super::tracked::Tracked;
use crate::error::{Error, Result};
use crate::layout::{HeapType, Pitch, Region, ResourceDesc, ResourceStates, ResourceTiling};
use crate::resource::{Path, StagingReason, Storage};
use crate::transfer::{Data, Order, Part, StagingRows};
use std::sync::Arc;

/// A buffer or a texture. It may be dropped while the GPU uses it.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// let desc = ResourceDesc::texture_2d(Format::R8_UNORM, 4, 2);
/// let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
/// texture.write_to_subresource(0, Some(Region::rect(1..3, 0..2)), &[1, 2, 3, 4], Pitch::rows(2))?;
///
/// let mut texels = [9; 8];
/// texture.read_from_subresource(0, None, &mut texels, Pitch::TIGHT)?;
/// assert_eq!(texels, [0, 1, 2, 0, 0, 3, 4, 0]);
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "ID3D12Resource")]
pub struct Resource {
    pub(super) tracked: Arc<Tracked>,
    /// The tracked storage again, so that the cache misses on the two overlap.
    pub(super) storage: Arc<Storage>,
    pub(crate) device: Device,
}

impl Resource {
    #[inline]
    pub(crate) fn storage(&self) -> &Arc<Storage> {
        &self.storage
    }

    /// The description, with the real mip count.
    pub fn desc(&self) -> ResourceDesc {
        self.storage().shape.as_declared().desc
    }

    /// The type of its heap. A reserved resource has none.
    pub fn heap_type(&self) -> Option<HeapType> {
        self.tracked.heap
    }

    /// The index of its Vulkan memory type. A reserved resource has none.
    pub fn memory_type(&self) -> Option<u32> {
        self.storage().memory().map(|(memory, _)| memory.memory_type())
    }

    /// The path that a CPU write takes while no GPU work is pending. If that depends on each write's price, it is the
    /// staged one, with the reason [`StagingReason::Cheaper`].
    pub fn path(&self) -> Path {
        self.staging_reason().map_or(self.storage().fast_path(), |_| Path::Staged)
    }

    /// Why [`Self::path`] is the staged one, if it is.
    pub fn staging_reason(&self) -> Option<StagingReason> {
        self.device.core().transfers.write_staging_reason(self.storage())
    }

    /// The path that a CPU read of more than 256 bytes takes.
    pub fn read_path(&self) -> Path {
        self.read_staging_reason().map_or(self.storage().fast_path(), |_| Path::Staged)
    }

    /// Why [`Self::read_path`] is the staged one, if it is.
    pub fn read_staging_reason(&self) -> Option<StagingReason> {
        self.device.core().transfers.read_staging_reason(self.storage())
    }

    /// Makes CPU transfers take one path, or choose again. A forced host or direct transfer waits
    /// for submitted work. Forcing a path that cannot serve this resource is an error.
    pub fn force_path(&self, path: Option<Path>) -> Result<()> {
        self.storage().force_path(path)
    }

    /// The state of a subresource after all work that is not held behind a fence.
    pub fn state(&self, subresource: u32) -> Result<ResourceStates> {
        let index = self.storage().shape.index_to_read(subresource)?;
        self.storage().shape.subresource(index).map(|_| self.tracked.state(index))
    }

    /// Names the resource for debuggers.
    #[doc(alias = "SetName")]
    pub fn set_name(&self, name: &str) {
        self.device.submitter().set_name(self.storage(), name);
    }

    /// How a reserved resource divides into tiles.
    #[doc(alias = "GetResourceTiling")]
    pub fn get_resource_tiling(&self) -> Result<&ResourceTiling> {
        Ok(&self.storage().reservation("get_resource_tiling")?.tiling)
    }

    /// Copies `data` into a box of a subresource, or into all of it. `data` is free on return.
    ///
    /// For a buffer the box counts bytes, and the pitch is ignored. An empty box does nothing.
    #[doc(alias = "WriteToSubresource")]
    pub fn write_to_subresource(
        &self,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
    ) -> Result<()> {
        let rules = self.device.rules();
        rules.with_source_pitch(pitch, |pitch| self.transfer(subresource, region, Data::Source(data), pitch))
    }

    /// Copies a box of a subresource, or all of it, into `data`. Padding between rows is left alone.
    ///
    /// It sees every earlier CPU write. Unless it is a direct read of a buffer that can be mapped, it waits
    /// for submitted GPU writes to the box's subresource or bytes. It never waits for work held behind a fence.
    #[doc(alias = "ReadFromSubresource")]
    pub fn read_from_subresource(
        &self,
        subresource: u32,
        region: Option<Region>,
        data: &mut [u8],
        pitch: Pitch,
    ) -> Result<()> {
        self.transfer(subresource, region, Data::Target(data), pitch)
    }

    /// Lends rows of staging memory for a box, so that a decoder makes no copy of its own. Their commit is a staged
    /// write. It waits if staging is full, and a box that is larger than the cap gives [`Error::StagingFull`].
    pub fn write_in_place(&self, subresource: u32, region: Option<Region>) -> Result<StagingRows> {
        let is_dropped = self.storage().shape.is_spare(subresource);
        let subresource = self.storage().shape.index_to_read(subresource)?;
        let Some(part) = self.part_of(subresource, region, Pitch::TIGHT)? else { return Ok(StagingRows::empty()) };
        let resource = self.clone();
        let commit = move |load| {
            resource.check_common(subresource)?;
            if is_dropped {
                return Ok(());
            }
            resource.device.core().commit_rows(resource.storage(), load, Order::Direct3D12)
        };
        self.device.core().lend_rows(self.storage(), &[part], Box::new(commit))
    }

    #[inline(always)]
    fn transfer(&self, index: u32, region: Option<Region>, data: Data<'_>, pitch: Pitch) -> Result<()> {
        let shape = &self.storage().shape;
        let Some(part) = self.part_of(shape.index_to_read(index)?, region, pitch)? else { return Ok(()) };
        if shape.is_spare(index) && matches!(data, Data::Source(_)) {
            return Ok(());
        }
        self.device.core().transfer(self.storage(), &[part], data, Order::Direct3D12)
    }

    /// Checks a CPU transfer. Gives `None` for an empty box.
    #[inline(always)]
    fn part_of(&self, index: u32, region: Option<Region>, pitch: Pitch) -> Result<Option<Part>> {
        let storage = self.storage();
        storage.shape.check_subresource(index)?;
        self.device.rules().check_cpu_transfer(&storage.shape, storage.mappable, index, region)?;
        let part = Part::of_box(&storage.shape, index, region, pitch)?;
        if part.is_some() {
            self.check_common(index)?;
        }
        Ok(part)
    }

    #[inline(always)]
    fn check_common(&self, subresource: u32) -> Result<()> {
        let (actual, needed) = (self.tracked.state(subresource), ResourceStates::COMMON);
        if actual == needed || self.storage().shape.is_buffer() {
            return Ok(());
        }
        self.device.0.rules.wrong_state(Error::WrongState { subresource, actual, needed })
    }
}
