//! A Vulkan device, opened or adopted, and what it can do.

use super::adapter::Caps;
use super::host_layouts::HostLayouts;
use super::image_support::{Kind, Known, Support};
use super::queue::{only_binds, pick_families};
use super::{AdoptedQueue, DeviceQueue, Features, Instance, MAIN_QUEUE, QueueLock, QueueType, Quirks, Sharing};
use crate::error::{Error, Result, check_range};
use ash::prelude::VkResult;
use ash::{ext, vk};
use std::ffi::{CStr, CString, c_void};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) struct Gpu {
    pub device: ash::Device,
    pub physical_device: vk::PhysicalDevice,
    pub caps: Caps,
    pub features: Features,
    pub queues: Vec<DeviceQueue>,
    /// The queue families that share every resource.
    pub(super) families: Vec<u32>,
    pub(super) host_copy: ext::host_image_copy::DeviceFn,
    pub(super) host_layouts: OnceLock<HostLayouts>,
    pub(super) image_support: Known<Kind, Option<Support>>,
    pub(super) image_memory_types: Known<(Kind, vk::SampleCountFlags), u32>,
    pub debug: Option<ext::debug_utils::Device>,
    pub owns_device: bool,
    pub has_swapchain: bool,
    pub has_dynamic_rendering: bool,
    lost: AtomicBool,
    pub instance: Instance,
}

impl Gpu {
    pub(super) fn new(
        instance: Instance,
        physical_device: vk::PhysicalDevice,
        caps: Caps,
        device: ash::Device,
        features: Features,
    ) -> Self {
        let features = features | Features::of_version(caps.info.api_version);
        let device = with_extension_twins(&instance.raw, device, features.version());
        Self {
            host_copy: ext::host_image_copy::DeviceFn::load(|name| promoted_function(&instance.raw, &device, name)),
            debug: features
                .contains(Features::DEBUG_UTILS)
                .then(|| ext::debug_utils::Device::new(&instance.raw, &device)),
            host_layouts: OnceLock::new(),
            image_support: Known::default(),
            image_memory_types: Known::default(),
            device,
            physical_device,
            caps,
            features,
            queues: Vec::new(),
            families: Vec::new(),
            owns_device: false,
            has_swapchain: false,
            has_dynamic_rendering: false,
            lost: AtomicBool::new(false),
            instance,
        }
    }

    pub(super) fn use_queues(
        &mut self,
        queues: &[AdoptedQueue],
        sharing: Sharing,
        lock: Option<Arc<dyn QueueLock>>,
    ) -> Result<()> {
        for queue in queues {
            check_range("a queue's family", queue.family.into(), 0, self.caps.families.len() as u64 - 1)?;
        }
        let picked = pick_families(&self.caps.families, queues.iter().map(|queue| queue.family), sharing)?;
        for &queue in picked.iter().filter_map(|&family| queues.iter().find(|queue| queue.family == family)) {
            self.queues.push(DeviceQueue::new(queue, self.caps.families[queue.family as usize], lock.clone()));
        }
        for &AdoptedQueue { family, .. } in queues {
            // A bind does not touch the resource's bytes, so its family need not share them.
            let shares = match sharing {
                Sharing::AllFamilies => !only_binds(&self.caps.families[family as usize]),
                Sharing::MainFamily => family == picked[MAIN_QUEUE],
            };
            if shares && !self.families.contains(&family) {
                self.families.push(family);
            }
        }
        // Wine imports all visible memory for a 32-bit program, to keep it within reach.
        let all_is_imported = cfg!(all(windows, target_pointer_width = "32"));
        let binds_fail = all_is_imported && self.caps.quirks.contains(Quirks::SPARSE_IGNORES_IMPORTED_MEMORY);
        if self.sparse_queue().is_none() || binds_fail {
            self.features -= Features::RESERVED;
        }
        Ok(())
    }

    /// The index of the queue made for this type, or else of the main one.
    pub fn queue_for(&self, kind: QueueType) -> usize {
        let suits = |queue: &DeviceQueue| queue.queue_type() == kind && self.families.contains(&queue.family);
        self.queues.iter().position(suits).unwrap_or(MAIN_QUEUE)
    }

    pub fn sparse_queue(&self) -> Option<usize> {
        self.queues.iter().position(|queue| queue.properties.queue_flags.contains(vk::QueueFlags::SPARSE_BINDING))
    }

    /// Names the call that failed, and remembers a lost device.
    pub fn check<T>(&self, call: &'static str, result: VkResult<T>) -> Result<T> {
        result.map_err(|result| {
            if result != vk::Result::ERROR_DEVICE_LOST {
                return Error::Vulkan { call, result };
            }
            self.lose(call);
            Error::DeviceRemoved
        })
    }

    /// Nothing is submitted from here on.
    #[cold]
    pub fn lose(&self, call: &str) {
        if !self.lost.swap(true, Ordering::Relaxed) {
            log::error!("the device was lost in {call}");
        }
    }

    #[inline]
    pub fn check_alive(&self) -> Result<()> {
        if self.lost.load(Ordering::Relaxed) { Err(Error::DeviceRemoved) } else { Ok(()) }
    }

    /// Concurrent sharing spares callers ownership transfers, which Direct3D does not have.
    pub(super) fn sharing(&self) -> (vk::SharingMode, &[u32]) {
        match self.families.len() {
            0 | 1 => (vk::SharingMode::EXCLUSIVE, &[]),
            _ => (vk::SharingMode::CONCURRENT, &self.families),
        }
    }

    pub fn memory_budget(&self) -> Option<vk::PhysicalDeviceMemoryBudgetPropertiesEXT<'static>> {
        self.features.contains(Features::MEMORY_BUDGET).then(|| {
            let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
            let mut chain = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
            // SAFETY: the extension is present.
            unsafe { self.instance.raw.get_physical_device_memory_properties2(self.physical_device, &mut chain) };
            budget
        })
    }

    /// Puts the next commands under a label for debuggers.
    ///
    /// # Safety
    /// `buffer` must be recording, and the label must be ended in it.
    pub unsafe fn begin_label(&self, buffer: vk::CommandBuffer, label: &CStr) {
        let Some(debug) = &self.debug else { return };
        // SAFETY: the extension is enabled, and the caller vouches for the buffer.
        unsafe { debug.cmd_begin_debug_utils_label(buffer, &vk::DebugUtilsLabelEXT::default().label_name(label)) };
    }

    /// # Safety
    /// A label must have been begun in `buffer`.
    pub unsafe fn end_label(&self, buffer: vk::CommandBuffer) {
        let Some(debug) = &self.debug else { return };
        // SAFETY: as above.
        unsafe { debug.cmd_end_debug_utils_label(buffer) };
    }

    /// Names an object for debuggers.
    ///
    /// # Safety
    /// `handle` must be a live object of this device that no other thread is passing to Vulkan.
    pub unsafe fn set_name(&self, handle: impl vk::Handle, name: &str) {
        let Some(debug) = &self.debug else { return };
        let name = debug_text(name);
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
        // SAFETY: the caller vouches for the handle.
        if let Err(error) = unsafe { debug.set_debug_utils_object_name(&info) } {
            log::warn!("could not name {name:?}: {error}");
        }
    }
}

/// Makes the core functions of later versions call the `KHR` extensions that they came from.
fn with_extension_twins(instance: &ash::Instance, device: ash::Device, version: u32) -> ash::Device {
    let twin = |name: &CStr| {
        let name = CString::new([name.to_bytes(), b"KHR"].concat()).unwrap_or_default();
        promoted_function(instance, &device, &name)
    };
    let v1_2 = if version < vk::API_VERSION_1_2 { ash::DeviceFnV1_2::load(twin) } else { device.fp_v1_2().clone() };
    let v1_3 = if version < vk::API_VERSION_1_3 { ash::DeviceFnV1_3::load(twin) } else { device.fp_v1_3().clone() };
    ash::Device::from_parts_1_3(device.handle(), device.fp_v1_0().clone(), device.fp_v1_1().clone(), v1_2, v1_3)
}

/// Finds an extension's function, or its twin in the core, which lacks the suffix `EXT` or `KHR`.
fn promoted_function(instance: &ash::Instance, device: &ash::Device, name: &CStr) -> *const c_void {
    // SAFETY: the device is live, and any name may be asked for.
    let find = |name: &CStr| unsafe { instance.get_device_proc_addr(device.handle(), name.as_ptr()) };
    let core = || find(&CString::new(name.to_bytes().split_last_chunk::<3>()?.0).ok()?);
    find(name).or_else(core).map_or(std::ptr::null(), |function| function as _)
}

fn debug_text(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

impl Drop for Gpu {
    fn drop(&mut self) {
        if self.owns_device {
            // SAFETY: every child of the device holds this value alive, so they are all gone.
            unsafe { self.device.destroy_device(None) };
        }
    }
}
