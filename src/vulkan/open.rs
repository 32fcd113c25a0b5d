//! Creates a Vulkan device of our own.

use super::features::device_extensions;
use super::queue::pick_families;
use super::{AdapterChoice, AdoptedQueue, Features, Gpu, Instance};
use crate::error::{Error, Result};
use ash::{ext, khr, vk};

impl Gpu {
    pub fn open(instance: Instance, choice: &AdapterChoice, buffer_device_address: bool) -> Result<Self> {
        let (physical_device, caps) = instance.choose_adapter(choice)?;
        caps.check_version()?;
        // SAFETY: the device comes from this instance, and both have Vulkan 1.3.
        let (mut features, available) = unsafe {
            (Features::wanted(&instance.raw, physical_device)?, device_extensions(&instance.raw, physical_device)?)
        };
        features.set(Features::BUFFER_DEVICE_ADDRESS, buffer_device_address);
        features.set(Features::DEBUG_UTILS, instance.extensions.contains(&ext::debug_utils::NAME));

        let mut extensions: Vec<_> = features.extensions().collect();
        let has_swapchain = instance.extensions.contains(&khr::surface::NAME) && available(khr::swapchain::NAME);
        if has_swapchain {
            extensions.push(khr::swapchain::NAME);
        }
        // On a portability driver, swizzles and some kinds of image are features that must be enabled.
        let mut subset =
            available(khr::portability_subset::NAME).then(vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default);
        if let Some(subset) = &mut subset {
            extensions.push(khr::portability_subset::NAME);
            let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(subset);
            // SAFETY: the extension is present.
            unsafe { instance.raw.get_physical_device_features2(physical_device, &mut chain) };
        }
        // Every Vulkan 1.3 device has these, and a caller that draws on our device wants them.
        let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
        let mut barriers = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
        if !caps.has_vulkan_1_3() {
            extensions.extend([khr::dynamic_rendering::NAME, khr::synchronization2::NAME]);
        }
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();

        let families = pick_families(&caps.families, 0..caps.families.len() as u32)?;
        let queue_info =
            |&family| vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0]);
        let queue_infos: Vec<_> = families.iter().map(queue_info).collect();
        let device = features.with_chain(|chain| {
            let mut info =
                vk::DeviceCreateInfo::default().queue_create_infos(&queue_infos).enabled_extension_names(&extensions);
            if let Some(subset) = &mut subset {
                info = info.push_next(subset);
            }
            // SAFETY: everything that is enabled was reported, and outlives the call.
            unsafe {
                instance.raw.create_device(
                    physical_device,
                    &info.push_next(&mut rendering).push_next(&mut barriers).push_next(chain),
                    None,
                )
            }
        });
        let device = device.map_err(|result| Error::Vulkan { call: "vkCreateDevice", result })?;
        // SAFETY: one queue of each of these families was just created.
        let queue = |&family| AdoptedQueue { family, queue: unsafe { device.get_device_queue(family, 0) } };
        let queues: Vec<_> = families.iter().map(queue).collect();

        let mut gpu = Self::new(instance, physical_device, caps, device, features);
        (gpu.owns_device, gpu.has_swapchain) = (true, has_swapchain);
        gpu.use_queues(&queues, None)?;
        Ok(gpu)
    }
}
