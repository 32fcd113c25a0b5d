//! Creates a Vulkan device of our own.

use super::features::device_extensions;
use super::queue::pick_families;
use super::{AdapterChoice, AdoptedQueue, Features, Gpu, Instance, Sharing};
use crate::error::{Error, Result};
use ash::{ext, khr, vk};
use std::ffi::CStr;

/// The extensions that give dynamic rendering on a version of Vulkan.
fn rendering_extensions(version: u32) -> &'static [&'static CStr] {
    match version {
        vk::API_VERSION_1_3.. => &[],
        vk::API_VERSION_1_2.. => &[khr::dynamic_rendering::NAME],
        _ => &[khr::dynamic_rendering::NAME, khr::depth_stencil_resolve::NAME, khr::create_renderpass2::NAME],
    }
}

impl Gpu {
    pub fn open(
        instance: Instance,
        choice: &AdapterChoice,
        buffer_device_address: bool,
        sharing: Sharing,
    ) -> Result<Self> {
        let (physical_device, caps) = instance.choose_adapter(choice)?;
        caps.check_version()?;
        // SAFETY: the device comes from this instance, and both have Vulkan 1.1.
        let (mut features, available) = unsafe {
            (Features::wanted(&instance.raw, physical_device)?, device_extensions(&instance.raw, physical_device)?)
        };
        features.set(Features::BUFFER_DEVICE_ADDRESS, buffer_device_address);
        // A device that offers the extension has its feature.
        features.set(Features::TRANSFORM_FEEDBACK, available(ext::transform_feedback::NAME));
        features.set(Features::DEBUG_UTILS, instance.extensions.contains(&ext::debug_utils::NAME));

        let mut extensions: Vec<_> = features.extensions().collect();
        if !extensions.iter().all(|name| available(name)) {
            return Err(Error::MissingFeature { what: "VK_KHR_buffer_device_address" });
        }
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
        // A caller that draws on our device wants these two. A device that offers one has its feature.
        let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
        let mut barriers = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
        let version = features.version();
        let has_dynamic_rendering = rendering_extensions(version).iter().all(|name| available(name));
        if has_dynamic_rendering {
            extensions.extend(rendering_extensions(version));
        }
        let has_barriers = version >= vk::API_VERSION_1_3 || available(khr::synchronization2::NAME);
        if has_barriers && version < vk::API_VERSION_1_3 {
            extensions.push(khr::synchronization2::NAME);
        }
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();

        let families = pick_families(&caps.families, 0..caps.families.len() as u32, sharing)?;
        let queue_info =
            |&family| vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0]);
        let queue_infos: Vec<_> = families.iter().map(queue_info).collect();
        let device = features.with_chain(|chain| {
            let mut info =
                vk::DeviceCreateInfo::default().queue_create_infos(&queue_infos).enabled_extension_names(&extensions);
            if let Some(subset) = &mut subset {
                info = info.push_next(subset);
            }
            if has_dynamic_rendering {
                info = info.push_next(&mut rendering);
            }
            if has_barriers {
                info = info.push_next(&mut barriers);
            }
            // SAFETY: everything that is enabled was reported, and outlives the call.
            unsafe { instance.raw.create_device(physical_device, &info.push_next(chain), None) }
        });
        let device = device.map_err(|result| Error::Vulkan { call: "vkCreateDevice", result })?;
        // SAFETY: one queue of each of these families was just created.
        let queue = |&family| AdoptedQueue { family, queue: unsafe { device.get_device_queue(family, 0) } };
        let queues: Vec<_> = families.iter().map(queue).collect();

        let mut gpu = Self::new(instance, physical_device, caps, device, features);
        (gpu.owns_device, gpu.has_swapchain, gpu.has_dynamic_rendering) = (true, has_swapchain, has_dynamic_rendering);
        gpu.use_queues(&queues, sharing, None)?;
        Ok(gpu)
    }
}
