//! Adopting the caller's Vulkan device, and handing Vulkan objects to the caller.

use super::boundary::*;
use super::convert::queue_type;
use super::device::{device_of, device_options, subres_device, subres_device_options};
use super::loader::{entry, subres_get_instance_proc_addr};
use crate::d3d12::{Device, VulkanResource};
use crate::error::Result;
use crate::submit::TimelinePoint;
use crate::vulkan::{AdoptedDevice, AdoptedQueue, Features, QueueLock};
use ash::vk::{self, Handle};
use std::ffi::{c_char, c_void};
use std::mem::{MaybeUninit, transmute};
use std::sync::Arc;

// Pointers to these are Vulkan's own handle types, so the header needs no `vulkan.h`.
pub struct VkInstance_T;
pub struct VkPhysicalDevice_T;
pub struct VkDevice_T;
pub struct VkQueue_T;
pub struct VkCommandBuffer_T;

/// Receives a queue.
pub type subres_queue_callback = Option<unsafe extern "C" fn(user: *mut c_void, queue: *mut VkQueue_T)>;

/// A queue, and the index of its family.
#[repr(C)]
pub struct subres_vulkan_queue {
    pub queue: *mut VkQueue_T,
    pub family: u32,
}

/// The handles of a Vulkan device.
#[repr(C)]
pub struct subres_vulkan_device {
    pub get_instance_proc_addr: subres_get_instance_proc_addr,
    pub instance: *mut VkInstance_T,
    pub physical_device: *mut VkPhysicalDevice_T,
    pub device: *mut VkDevice_T,
}

/// A device that the caller created, and will destroy after releasing all of our objects.
#[repr(C)]
pub struct subres_adopted_device {
    pub size: u32,
    /// The `SUBRES_FEATURE_` flags that the caller enabled.
    pub features: u32,
    pub vulkan: subres_vulkan_device,
    pub queue_count: u32,
    /// One queue of each family that will touch our resources. One must have graphics and compute.
    pub queues: *const subres_vulkan_queue,
    /// Called around each of our uses of a queue, on the thread that uses it. Give both or neither.
    pub lock_queue: subres_queue_callback,
    pub unlock_queue: subres_queue_callback,
    pub lock_user: *mut c_void,
}

/// A value of one of our timeline semaphores. Only wait on it.
#[repr(C)]
pub struct subres_timeline_point {
    /// A `VkSemaphore`.
    pub semaphore: u64,
    pub value: u64,
}

/// The Vulkan object behind a resource. The fields of the other kind are zero.
#[repr(C)]
pub struct subres_vulkan_resource {
    pub size: u32,
    /// The `VkFormat`, which may stand in for one that the driver lacks.
    pub format: i32,
    /// A `VkBuffer`.
    pub buffer: u64,
    /// A `VkImage`.
    pub image: u64,
    /// The `VkComponentMapping` with which a view reads the image as Direct3D would.
    pub components: [i32; 4],
    /// The `VkImageLayout` in which the image rests.
    pub layout: i32,
    pub image_usage: u32,
    pub image_flags: u32,
    pub extent: [u32; 3],
    /// When the resource's clears, layout and writes so far are done.
    pub ready: subres_timeline_point,
    /// The `VkImageType`. A 1D texture is a 2D image of one row where the driver has no 1D image of its format.
    pub image_type: i64,
}

growable!(subres_adopted_device, subres_vulkan_resource);

pub(super) fn to_pointer<T>(handle: impl Handle) -> *mut T {
    std::ptr::with_exposed_provenance_mut(handle.as_raw() as usize)
}

pub(super) fn to_handle<H: Handle, T>(what: &'static str, pointer: *mut T) -> Result<H> {
    required(what, (!pointer.is_null()).then(|| H::from_raw(pointer.expose_provenance() as u64)))
}

impl From<TimelinePoint> for subres_timeline_point {
    fn from(point: TimelinePoint) -> Self {
        Self { semaphore: point.semaphore.as_raw(), value: point.value }
    }
}

impl From<VulkanResource> for subres_vulkan_resource {
    fn from(resource: VulkanResource) -> Self {
        let (vk::ComponentMapping { r, g, b, a }, extent) = (resource.components, resource.extent);
        Self {
            size: 0,
            format: resource.format.as_raw(),
            buffer: resource.buffer.as_raw(),
            image: resource.image.as_raw(),
            components: [r, g, b, a].map(vk::ComponentSwizzle::as_raw),
            layout: resource.layout.as_raw(),
            image_usage: resource.image_usage.as_raw(),
            image_flags: resource.image_flags.as_raw(),
            extent: [extent.width, extent.height, extent.depth],
            ready: resource.ready.into(),
            image_type: resource.image_type.as_raw().into(),
        }
    }
}

type QueueFunction = unsafe extern "C" fn(*mut c_void, *mut VkQueue_T);

struct CallersLock {
    lock: QueueFunction,
    unlock: QueueFunction,
    user: usize,
}

impl CallersLock {
    fn call(&self, function: QueueFunction, queue: vk::Queue) {
        // SAFETY: the header's contract.
        unsafe { function(std::ptr::with_exposed_provenance_mut(self.user), to_pointer(queue)) }
    }
}

impl QueueLock for CallersLock {
    fn lock(&self, queue: vk::Queue) {
        self.call(self.lock, queue);
    }

    fn unlock(&self, queue: vk::Queue) {
        self.call(self.unlock, queue);
    }
}

impl subres_vulkan_device {
    /// # Safety
    /// The handles must be live, and belong together.
    pub(super) unsafe fn load(&self) -> Result<(ash::Entry, ash::Instance, vk::PhysicalDevice)> {
        // SAFETY: the caller vouches for the handles.
        unsafe {
            let entry = required("get_instance_proc_addr", entry(self.get_instance_proc_addr))?;
            let instance = ash::Instance::load(entry.static_fn(), to_handle("instance", self.instance)?);
            Ok((entry, instance, to_handle("physical_device", self.physical_device)?))
        }
    }
}

/// The `SUBRES_FEATURE_` flags that we would like enabled, out of those that the physical device
/// offers. `vulkan->device` is not read. Add DEBUG_UTILS, BUFFER_DEVICE_ADDRESS and TRANSFORM_FEEDBACK if you enable
/// them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_get_wanted_features(
    vulkan: Option<&subres_vulkan_device>,
    out: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(out, || unsafe {
        let (_, instance, physical_device) = required("vulkan", vulkan)?.load()?;
        Ok(Features::wanted(&instance, physical_device)?.bits())
    })
}

/// Fills at most `*count` static names of the device extensions that `features` need. With null
/// `names` it only counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_get_feature_extensions(
    features: u32,
    count: Option<&mut u32>,
    names: *mut *const c_char,
) -> subres_hresult {
    let extensions = Features::from_bits_retain(features).extensions().map(|name| name.as_ptr());
    // SAFETY: the header's contract.
    guard(|| unsafe { fill_array(count, names, extensions) })
}

/// Works on the caller's device. `options` may be null, and those that choose and create a device are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_adopt(
    adopted: *const subres_adopted_device,
    options: *const subres_device_options,
    out: Option<&mut MaybeUninit<*mut subres_device>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let given = Growable::read(adopted)?;
        let (entry, instance, physical_device) = given.vulkan.load()?;
        let device = ash::Device::load(instance.fp_v1_0(), to_handle("device", given.vulkan.device)?);
        let queue = |given: &subres_vulkan_queue| {
            Ok(AdoptedQueue { queue: to_handle("queue", given.queue)?, family: given.family })
        };
        let queues = array("queues", given.queues, given.queue_count)?.iter().map(queue).collect::<Result<_>>()?;
        let queue_lock = match (given.lock_queue, given.unlock_queue) {
            (None, None) => None,
            (lock, unlock) => Some(Arc::new(CallersLock {
                lock: required("lock_queue", lock)?,
                unlock: required("unlock_queue", unlock)?,
                user: given.lock_user.expose_provenance(),
            }) as _),
        };
        let features = Features::from_bits_retain(given.features);
        let adopted = AdoptedDevice { entry, instance, physical_device, device, features, queues, queue_lock };
        Ok(Device::adopt(adopted, &device_options(options)?)?.into())
    })
}

/// The Vulkan objects behind the device. Do not destroy them.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_get_vulkan(
    device: Option<&subres_device>,
    out: Option<&mut MaybeUninit<subres_vulkan_device>>,
) -> subres_hresult {
    give(out, || {
        let vulkan = device_of(device)?.vulkan();
        let function = vulkan.entry.static_fn().get_instance_proc_addr;
        Ok(subres_vulkan_device {
            // SAFETY: C knows the function by this type.
            get_instance_proc_addr: unsafe {
                transmute::<vk::PFN_vkGetInstanceProcAddr, subres_get_instance_proc_addr>(function)
            },
            instance: to_pointer(vulkan.instance.handle()),
            physical_device: to_pointer(vulkan.physical_device),
            device: to_pointer(vulkan.device.handle()),
        })
    })
}

/// The Vulkan queue family on which queues of a `D3D12_COMMAND_LIST_TYPE` run.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_get_queue_family(
    device: Option<&subres_device>,
    list_type: u32,
    out: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    give(out, || Ok(device_of(device)?.queue_family(queue_type(list_type)?)))
}

/// Lends the `VkQueue` for a `D3D12_COMMAND_LIST_TYPE`, locked. The callback must not call this library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_with_queue(
    device: Option<&subres_device>,
    list_type: u32,
    callback: subres_queue_callback,
    user: *mut c_void,
) -> subres_hresult {
    guard(|| {
        let callback = required("callback", callback)?;
        // SAFETY: the header's contract.
        device_of(device)?.with_queue(queue_type(list_type)?, |queue| unsafe { callback(user, to_pointer(queue)) });
        Ok(())
    })
}

/// Submits the staged writes so far, and gives the point at which they are done.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_flush_uploads(
    device: Option<&subres_device>,
    out: Option<&mut MaybeUninit<subres_timeline_point>>,
) -> subres_hresult {
    give(out, || Ok(device_of(device)?.flush_uploads()?.into()))
}
