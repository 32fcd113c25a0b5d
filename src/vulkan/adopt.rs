//! Takes over a Vulkan device that the caller owns.

use super::adapter::Caps;
use super::{AdoptedQueue, Features, Gpu, Instance, QueueLock, Sharing};
use crate::error::{Error, Result, check_known};
use ash::vk;
use std::sync::Arc;

/// A device that the caller created and will destroy.
#[derive(Clone)]
#[non_exhaustive]
pub struct AdoptedDevice {
    /// The loader.
    pub entry: ash::Entry,
    /// An instance created for Vulkan 1.1 or later. If that is less than the adapter has, `features` must say so.
    pub instance: ash::Instance,
    /// The adapter.
    pub physical_device: vk::PhysicalDevice,
    /// The device.
    pub device: ash::Device,
    /// What the caller enabled, out of what the library can use.
    pub features: Features,
    /// One queue of each family that will touch our resources. One must have graphics and compute.
    /// Reserved resources need one that can bind, which may be able to do nothing else.
    pub queues: Vec<AdoptedQueue>,
    /// Needed if the caller uses these queues outside `Device::with_queue`.
    pub queue_lock: Option<Arc<dyn QueueLock>>,
}

impl AdoptedDevice {
    /// Describes a device, with no queue lock.
    pub fn new(
        entry: &ash::Entry,
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: &ash::Device,
        features: Features,
        queues: &[AdoptedQueue],
    ) -> Self {
        Self {
            entry: entry.clone(),
            instance: instance.clone(),
            physical_device,
            device: device.clone(),
            features,
            queues: queues.to_vec(),
            queue_lock: None,
        }
    }
}

impl Gpu {
    /// # Safety
    /// `adopted` must be truthful, and its handles must outlive the result.
    pub unsafe fn adopt(adopted: AdoptedDevice) -> Result<Self> {
        check_known("feature", adopted.features)?;
        if !adopted.features.contains(Features::TIMELINE_SEMAPHORE) {
            return Err(Error::MissingFeature { what: "timelineSemaphore, the one feature that must be enabled" });
        }
        let instance = Instance::adopt(adopted.entry, adopted.instance);
        let caps = Caps::query(&instance, adopted.physical_device, adopted.features.version())?;
        caps.check_version()?;
        let mut gpu = Self::new(instance, adopted.physical_device, caps, adopted.device, adopted.features);
        let is_extension = gpu.features.version() < vk::API_VERSION_1_2;
        let wait = if is_extension { c"vkWaitSemaphoresKHR" } else { c"vkWaitSemaphores" };
        // SAFETY: the device is live, and any name may be asked for.
        if unsafe { gpu.instance.raw.get_device_proc_addr(gpu.device.handle(), wait.as_ptr()) }.is_none() {
            let what = "timeline semaphores as it was created; on Vulkan 1.1, enable them with ONLY_VULKAN_1_1";
            return Err(Error::MissingFeature { what });
        }
        gpu.use_queues(&adopted.queues, Sharing::AllFamilies, adopted.queue_lock)?;
        Ok(gpu)
    }
}
