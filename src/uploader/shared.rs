//! The uploader, and its life from frame to frame.
#![allow(unsafe_code)]

use super::frames::{Frames, Receiver};
use crate::error::{Result, check_call, check_known, check_range};
use crate::memory::Allocator;
use crate::resource::{Factory, Path, check_handle, forced_path};
use crate::staging::{DEFAULT_STAGING_CAP, IDLE_TIME};
use crate::transfer::{Pricing, Stats, Transfers};
use crate::vulkan::{Features, Gpu, VulkanDevice};
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::Duration;

/// The granularity of every known transfer family divides this.
const USUAL_GRAIN: u32 = 64;

/// How to make an uploader. Start from `UploaderOptions::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UploaderOptions {
    /// What the caller enabled. Only `HOST_IMAGE_COPY`, `MEMORY_BUDGET` and `DEBUG_UTILS` matter, and none is needed.
    pub features: Features,
    /// The most staging memory to hold, at least 4 KiB. The default is 64 MiB.
    pub staging_cap: u64,
    /// [`Path::Staged`] stages everything. [`Path::Host`] advises host transfer usage even where it slows the GPU.
    /// `None` reads `SUBRES_PATH`.
    pub path: Option<Path>,
    /// The prices that advice heeds, and writes with [`Self::stages_by_price`].
    pub pricing: Pricing,
    /// Lets an idle write be staged where that is cheaper than its host copy. Any write may then need
    /// [`Uploader::record`]. The default is false.
    pub stages_by_price: bool,
    /// The `minImageTransferGranularity` of the family that runs what is recorded. Staged boxes are cut only on it, and
    /// one that is itself off it is refused. With `None` they are cut at multiples of 64 blocks, and none is refused.
    pub granularity: Option<vk::Extent3D>,
    /// Every layout that is given for depth or for stencil is that plane's alone, whatever its name. That needs the
    /// feature `separateDepthStencilLayouts`. The default is false.
    pub separate_depth_stencil_layouts: bool,
}

impl Default for UploaderOptions {
    fn default() -> Self {
        Self {
            features: Features::empty(),
            staging_cap: DEFAULT_STAGING_CAP,
            path: None,
            pricing: Pricing::Measured,
            stages_by_price: false,
            granularity: None,
            separate_depth_stencil_layouts: false,
        }
    }
}

/// Writes and reads the images and buffers of a renderer that owns them, its command buffers and its queues.
///
/// It has no queue and no thread, never submits, and never waits for the GPU. Any thread may make any call.
/// A transfer with an idle target takes one copy at once where it can. The rest is staged, and [`Self::record`]
/// puts it into the caller's command buffer.
///
/// ```no_run
/// # use subres::{ash::vk, *};
/// # unsafe fn frame(vulkan: VulkanDevice, info: vk::ImageCreateInfo, create: impl Fn(&vk::ImageCreateInfo, &[u32]) -> vk::Image,
/// # pixels: &[u8], commands: vk::CommandBuffer) -> Result<()> { unsafe {
/// let uploader = Uploader::new(&vulkan, &UploaderOptions::default())?;
/// let advice = uploader.advise(&info)?;
/// let info = info.usage(info.usage | advice.usage);
/// let target = uploader.import_image(create(&info, &advice.memory_types), &info)?;
///
/// let state = TargetState::idle(vk::ImageLayout::UNDEFINED).then(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL);
/// uploader.write(&target, 0, None, pixels, Pitch::TIGHT, state)?;
/// uploader.record(commands, 1)?;
/// // Draw, submit, and some frames later learn that frame 1 has finished.
/// uploader.retire(1);
/// # Ok(()) } }
/// ```
#[derive(Clone)]
pub struct Uploader(pub(super) Arc<Shared>);

pub(super) struct Shared {
    frames: Mutex<Frames>,
    pub transfers: Transfers,
    /// As the caller gave it, but with the largest number where that has zero for whole mips.
    pub granularity: Option<[u32; 3]>,
    /// An upload whose budget is below a whole row is cut on this.
    pub finest_grain: [u32; 3],
    pub has_separate_layouts: bool,
}

impl Uploader {
    /// Works on the caller's device, which needs only Vulkan 1.1.
    ///
    /// # Safety
    /// The handles must belong together, have the features in `options` enabled, and outlive every object of the
    /// uploader. The last of those may be dropped only once the GPU has finished with all that was recorded.
    pub unsafe fn new(vulkan: &VulkanDevice<'_>, options: &UploaderOptions) -> Result<Self> {
        let used = Features::HOST_IMAGE_COPY | Features::MEMORY_BUDGET | Features::DEBUG_UTILS;
        check_known("feature", options.features)?;
        // SAFETY: the caller makes the same promise.
        let gpu = unsafe { Gpu::borrow(vulkan, options.features & used) }?;
        let factory =
            Factory { forced: forced_path(options.path, &gpu)?, allocator: Allocator::new(Arc::new(gpu), None)? };
        let mut transfers = Transfers::new(factory, options.staging_cap, options.pricing)?;
        transfers.stages_by_price = options.stages_by_price;
        let granularity = options.granularity.map(|vk::Extent3D { width, height, depth }| {
            [width, height, depth].map(|side| if side == 0 { u32::MAX } else { side })
        });
        let finest_grain = granularity.unwrap_or([USUAL_GRAIN; 3]);
        transfers.grain = [u32::MAX, finest_grain[1], finest_grain[2]];
        Ok(Self(Arc::new(Shared {
            frames: Mutex::default(),
            transfers,
            granularity,
            finest_grain,
            has_separate_layouts: options.separate_depth_stencil_layouts,
        })))
    }

    pub(super) fn gpu(&self) -> &Arc<Gpu> {
        self.0.transfers.gpu()
    }

    pub(super) fn factory(&self) -> &Factory {
        &self.0.transfers.factory
    }

    /// Records all that is staged, between barriers that order it against everything before and after. Says whether
    /// there was anything. `frame` is any number that does not fall, for [`Self::retire`].
    ///
    /// # Safety
    /// `commands` must be recording, outside a render pass, for a queue family that owns the targets and can make
    /// their copies. It must run once, after those that earlier calls were given, and on the same family.
    pub unsafe fn record(&self, commands: vk::CommandBuffer, frame: u64) -> Result<bool> {
        check_handle("the command buffer", commands)?;
        // SAFETY: the caller makes the same promise.
        unsafe { self.0.frames.lock().record(self.gpu(), &self.0.transfers.batches, commands, None, frame) }
    }

    /// As [`Self::record`], into `commands` of one queue family, for targets that another will use. It releases the
    /// subresources and bytes of `EXCLUSIVE` targets that it has transfers for, and records their acquisition into
    /// `acquiring`. An [`Upload`](super::Upload) is handed over whole, with its last bytes.
    ///
    /// # Safety
    /// As for [`Self::record`], with each buffer beside the index of its family. `acquiring` must be recording too, and
    /// run once, after `commands` by a semaphore. The frame has finished only when both have.
    pub unsafe fn record_handover(
        &self,
        (commands, family): (vk::CommandBuffer, u32),
        (acquiring, next_family): (vk::CommandBuffer, u32),
        frame: u64,
    ) -> Result<bool> {
        check_handle("the command buffer", commands)?;
        check_handle("the acquiring command buffer", acquiring)?;
        check_range("the queue family", family.max(next_family).into(), 0, self.gpu().caps.families.len() as u64 - 1)?;
        let rule = "one command buffer cannot be of two families";
        check_call(commands != acquiring || family == next_family, "record_handover", rule)?;
        let receiver =
            (family != next_family).then_some(Receiver { families: [family, next_family], buffer: acquiring });
        // SAFETY: the caller makes the same promise.
        unsafe { self.0.frames.lock().record(self.gpu(), &self.0.transfers.batches, commands, receiver, frame) }
    }

    /// Frees the staging of what was recorded for `frame` and earlier ones, and lets their reads be collected.
    ///
    /// # Safety
    /// The GPU must have finished those command buffers, or never run them.
    pub unsafe fn retire(&self, frame: u64) {
        self.0.frames.lock().retire(&self.0.transfers.batches, frame);
        self.0.transfers.staging.trim(IDLE_TIME);
    }

    /// Gives the staging memory that is not in use back to the driver.
    pub fn trim(&self) {
        self.0.transfers.batches.drop_spares();
        self.0.transfers.staging.trim(Duration::ZERO);
        self.factory().allocator.trim(Duration::ZERO);
    }

    /// What each path has done so far.
    pub fn stats(&self) -> Stats {
        self.0.transfers.counters.stats(&self.0.transfers.staging)
    }
}

impl std::fmt::Debug for Uploader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Uploader").field(&self.gpu().caps.info).finish()
    }
}
