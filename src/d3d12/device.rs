//! The device, and what it reports.
#![allow(unsafe_code)]

use super::DeviceOptions;
use crate::device::{Core, Janitor};
use crate::error::{Error, Result, check_range};
use crate::layout::{Format, HeapType, ResourceDesc, RuleBook, Shape};
use crate::memory::{Allocator, Architecture, MemoryBudget, MemoryTable};
use crate::resource::{Factory, forced_path};
use crate::staging::IDLE_TIME;
use crate::submit::{Scheduler, Submitter};
use crate::transfer::{Prices, Stats, Transfers};
use crate::vulkan::{
    AdapterInfo, AdoptedDevice, Extras, Features, Gpu, HostCopySupport, ImageSpec, Instance, Residency, Sharing,
};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const MAX_HOST_COPY_THREADS: u64 = 64;

/// A Vulkan device that follows Direct3D 12's rules.
///
/// Every object keeps its device alive, and objects may be dropped in any order. Only dropping the
/// last of them waits for the GPU.
///
/// ```
/// # use subres::*;
/// let mut options = DeviceOptions::default();
/// options.staging_cap = 16 << 20;
/// let device = Device::new(&options)?;
/// println!("{}: UMA is {}", device.adapter().name, device.architecture().uma);
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "ID3D12Device")]
pub struct Device(pub(super) Arc<Shared>);

pub(super) struct Shared {
    _janitor: Option<Janitor>,
    has_context: AtomicBool,
    scheduler: Scheduler,
    pub rules: Arc<RuleBook>,
    core: Arc<Core>,
}

/// What a device can do with a plain 2D texture of one format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FormatSupport {
    /// It can be created, copied and sampled.
    pub texture: bool,
    /// It can take the host path.
    pub host_copy: bool,
}

impl Device {
    /// Opens an adapter.
    #[doc(alias = "D3D12CreateDevice")]
    pub fn new(options: &DeviceOptions) -> Result<Self> {
        let instance = Instance::create(options.entry.clone(), options.validation.clone())?;
        let sharing = if options.single_queue_family { Sharing::MainFamily } else { Sharing::AllFamilies };
        Self::around(Gpu::open(instance, &options.adapter_choice(), options.buffer_device_address, sharing)?, options)
    }

    /// Works on a device that the caller owns. The options that choose and create one are ignored.
    ///
    /// # Safety
    /// `adopted` must be truthful, and its handles must outlive every object of this library.
    pub unsafe fn adopt(adopted: AdoptedDevice, options: &DeviceOptions) -> Result<Self> {
        // SAFETY: the caller makes the same promise.
        Self::around(unsafe { Gpu::adopt(adopted) }?, options)
    }

    fn around(mut gpu: Gpu, options: &DeviceOptions) -> Result<Self> {
        gpu.caps.small_address_space = options.conserve_address_space;
        check_range("the number of host copy threads", options.host_copy_threads.into(), 1, MAX_HOST_COPY_THREADS)?;
        let forced = forced_path(options.path, &gpu)?;
        log::info!("using {} ({}) with {:?}", gpu.caps.info.name, gpu.caps.info.driver, gpu.features);
        let factory = Factory { allocator: Allocator::new(Arc::new(gpu), options.uma)?, forced };
        let transfers = Transfers::new(factory, options.staging_cap, options.pricing)?;
        let core = Arc::new(Core::new(transfers, options.host_copy_threads)?);
        let _janitor = options.background_thread.then(|| Janitor::start(core.clone()));
        Ok(Self(Arc::new(Shared {
            _janitor,
            has_context: AtomicBool::new(false),
            scheduler: Scheduler::new(core.submitter.clone()),
            rules: Arc::new(RuleBook::new(options.rules)),
            core,
        })))
    }

    /// Every adapter, in the order that [`AdapterChoice::Index`](crate::AdapterChoice::Index) counts.
    pub fn adapters(options: &DeviceOptions) -> Result<Vec<AdapterInfo>> {
        let adapters = Instance::create(options.entry.clone(), None)?.adapters()?;
        Ok(adapters.into_iter().map(|(_, caps)| caps.info).collect())
    }

    #[inline]
    pub(crate) fn core(&self) -> &Core {
        &self.0.core
    }

    #[inline]
    pub(crate) fn rules(&self) -> &RuleBook {
        &self.0.rules
    }

    pub(crate) fn submitter(&self) -> &Arc<Submitter> {
        &self.core().submitter
    }

    pub(super) fn scheduler(&self) -> &Scheduler {
        &self.0.scheduler
    }

    #[inline]
    pub(crate) fn gpu(&self) -> &Arc<Gpu> {
        self.core().gpu()
    }

    /// Notes whether the device has an immediate context, and says whether it had one.
    pub(crate) fn swap_has_context(&self, has_context: bool) -> bool {
        self.0.has_context.swap(has_context, Ordering::AcqRel)
    }

    #[inline]
    pub(crate) fn check_owns(&self, what: &'static str, owner: &Self) -> Result<()> {
        if Arc::ptr_eq(&self.0, &owner.0) { Ok(()) } else { Err(Error::ForeignObject { what }) }
    }

    /// The adapter's name and driver.
    pub fn adapter(&self) -> &AdapterInfo {
        &self.gpu().caps.info
    }

    /// UMA, cache-coherent UMA and large BAR.
    pub fn architecture(&self) -> Architecture {
        self.memory_table().architecture()
    }

    /// The Vulkan features in use.
    pub fn features(&self) -> Features {
        self.gpu().features
    }

    /// Whether the device has the host path at all.
    pub fn host_image_copy(&self) -> bool {
        self.features().contains(Features::HOST_IMAGE_COPY)
    }

    /// The memory heaps and types, and their ranking for each heap type.
    pub fn memory_table(&self) -> &MemoryTable {
        &self.core().factory().allocator.table
    }

    /// The CUSTOM heap type that `heap` stands for on this device.
    #[doc(alias = "GetCustomHeapProperties")]
    pub fn get_custom_heap_properties(&self, heap: HeapType) -> HeapType {
        let (page, pool) = self.memory_table().page_and_pool(heap);
        HeapType::Custom { page, pool }
    }

    /// The budget and use of each memory heap.
    pub fn memory_budgets(&self) -> Vec<MemoryBudget> {
        self.core().factory().allocator.budgets()
    }

    /// What the device can do with a format. It can do nothing with an unknown one.
    #[doc(alias = "CheckFeatureSupport")]
    pub fn format_support(&self, format: Format) -> Result<FormatSupport> {
        let shape = Shape::new(&ResourceDesc::texture_2d(format, 16, 16));
        match shape.and_then(|shape| ImageSpec::choose(self.gpu(), &shape, Residency::Committed, Extras::NONE)) {
            Err(Error::UnknownFormat(_) | Error::UnsupportedTexture(_)) => Ok(FormatSupport::default()),
            spec => {
                let host = spec?.host_copy_support(self.gpu())?;
                Ok(FormatSupport {
                    texture: true,
                    host_copy: matches!(host, HostCopySupport::Optimal | HostCopySupport::SlowsTheGpu),
                })
            }
        }
    }

    /// The prices by which transfers with large textures of this format choose their path now. There are none if the format
    /// has no host copy, or that always wins. What a staged call costs is a guess until some have been submitted.
    pub fn prices(&self, format: Format) -> Result<Option<Prices>> {
        if !self.format_support(format)?.host_copy {
            return Ok(None);
        }
        let shape = Shape::new(&ResourceDesc::texture_2d(format, 1024, 1024))?;
        Ok(self.core().transfers.prices_of(&ImageSpec::choose(self.gpu(), &shape, Residency::Committed, Extras::NONE)?))
    }

    /// Gives [`Error::DeviceRemoved`] once any Vulkan call has reported that the device is lost.
    #[doc(alias = "GetDeviceRemovedReason")]
    pub fn get_device_removed_reason(&self) -> Result<()> {
        self.submitter().timelines.poll().and_then(|_| self.gpu().check_alive())
    }

    /// Puts the device in the state of a lost one. Work that is on the GPU still finishes.
    #[doc(alias = "RemoveDevice")]
    pub fn remove(&self) {
        self.gpu().lose("RemoveDevice");
    }

    /// What each path has done so far.
    pub fn stats(&self) -> Stats {
        self.core().stats()
    }

    /// Submits staged writes, and waits for all work but what is held behind a fence.
    pub fn wait_idle(&self) -> Result<()> {
        let retried = self.scheduler().retry();
        self.submitter().wait_idle().and(retried)
    }

    /// Frees finished work, and memory that has been idle for a second. It neither submits nor waits. The background
    /// thread does this, so call it about once a frame only on a device without one.
    pub fn tidy(&self) -> Result<()> {
        self.core().tidy(IDLE_TIME)
    }

    /// Waits as [`Self::wait_idle`] does, then gives staging, scratch, renamed versions and empty blocks back to the driver.
    pub fn trim(&self) -> Result<()> {
        self.wait_idle()?;
        self.core().trim()
    }
}
