//! What the adapter says about itself, and opening it.

use super::*;
use crate::common::simulation::queues::{self, MAIN_FAMILY};
use std::ffi::c_char;
use subres::ash::ext;

hooks! { real, state;
    fn vkGetDeviceProcAddr(device: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
        dispatch::intercept(device, name, real(device, name))
    }
    fn vkGetPhysicalDeviceProperties(adapter: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties) {
        real(adapter, out);
        (out.device_type, out.limits.non_coherent_atom_size) =
            (state.profile.table.device_type, state.profile.table.atom);
        if state.profile.is_disguised {
            (out.device_name[0], out.vendor_id) = (b'?' as c_char, 0);
        }
        out.api_version = out.api_version.min(state.profile.driver.version);
        let most = &mut out.limits.max_memory_allocation_count;
        *most = state.profile.driver.max_allocations.min(*most);
    }
    fn vkGetPhysicalDeviceProperties2(adapter: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties2<'_>) {
        real(adapter, out);
        if let Some(driver) = chained::<vk::PhysicalDeviceDriverProperties<'_>>(out.p_next) {
            driver.driver_id = state.profile.driver.id.unwrap_or(driver.driver_id);
        }
    }
    fn vkGetPhysicalDeviceFeatures2(adapter: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceFeatures2<'_>) {
        real(adapter, out);
        out.features.texture_compression_bc &= vk::Bool32::from(!state.profile.has(Traits::ONLY_BC1_TO_BC3));
    }
    fn vkGetPhysicalDeviceMemoryProperties(adapter: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
        real(adapter, out);
        *out = out.memory_heaps(&state.profile.table.heaps).memory_types(&state.profile.table.types);
    }
    fn vkGetPhysicalDeviceMemoryProperties2(
        adapter: vk::PhysicalDevice,
        out: &mut vk::PhysicalDeviceMemoryProperties2<'_>,
    ) {
        let report = chained::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT<'_>>(out.p_next).unwrap();
        for (index, heap) in state.profile.table.heaps.iter().enumerate() {
            (report.heap_budget[index], report.heap_usage[index]) = (heap.size, state.memory.usage(index));
        }
        state.profile.budgets.iter().for_each(|&(index, budget)| report.heap_budget[index] = budget);
    }
    fn vkEnumerateDeviceExtensionProperties(
        adapter: vk::PhysicalDevice,
        layer: Opaque,
        count: &mut u32,
        out: *mut vk::ExtensionProperties,
    ) -> Outcome {
        let (mut all, mut found) = (vec![vk::ExtensionProperties::default(); 1024], 1024);
        let result = real(adapter, layer, &mut found, all.as_mut_ptr());
        all.truncate(found as usize);
        let hidden = if state.profile.host_copy == HostCopy::Hidden { ext::host_image_copy::NAME } else { c"" };
        all.retain(|offer| ![hidden, ext::memory_budget::NAME].contains(&offer.extension_name_as_c_str().unwrap()));
        all.push(vk::ExtensionProperties::default().extension_name(ext::memory_budget::NAME).unwrap());
        let hidden = &state.profile.driver.hidden_extensions;
        all.retain(|offer| !hidden.contains(&offer.extension_name_as_c_str().unwrap()));
        if !out.is_null() {
            out.copy_from(all.as_ptr(), all.len());
        }
        *count = all.len() as u32;
        result
    }
    fn vkGetPhysicalDeviceQueueFamilyProperties(
        adapter: vk::PhysicalDevice,
        count: &mut u32,
        out: *mut vk::QueueFamilyProperties,
    ) {
        let mut main = vk::QueueFamilyProperties::default();
        real(adapter, &mut 1, &mut main);
        let families = queues::families(main, state.profile.has(Traits::BINDS_ON_ITS_OWN_FAMILY));
        if !out.is_null() {
            out.copy_from(families.as_ptr(), families.len());
        }
        *count = families.len() as u32;
    }
    fn vkGetPhysicalDeviceImageFormatProperties2(
        adapter: vk::PhysicalDevice,
        info: &vk::PhysicalDeviceImageFormatInfo2<'_>,
        out: &mut vk::ImageFormatProperties2<'_>,
    ) -> Outcome {
        let profile = &state.profile;
        let image = ImageKind { format: info.format, dimensions: info.ty, usage: info.usage, tiling: info.tiling };
        let is_late_bc = image.is_bc() && info.format > vk::Format::BC3_SRGB_BLOCK;
        if (is_late_bc && profile.has(Traits::ONLY_BC1_TO_BC3)) || (profile.driver.lacks)(image) {
            return Outcome::ERROR_FORMAT_NOT_SUPPORTED;
        }
        let result = real(adapter, info, out);
        if let Some(performance) = chained::<vk::HostImageCopyDevicePerformanceQueryEXT<'_>>(out.p_next) {
            let is_slowed = profile.host_copy == HostCopy::Suboptimal || (profile.driver.is_slowed_by_host_usage)(image);
            performance.optimal_device_access &= vk::Bool32::from(!is_slowed);
        }
        result
    }
    fn vkCreateDevice(
        adapter: vk::PhysicalDevice,
        info: &vk::DeviceCreateInfo<'_>,
        callbacks: Opaque,
        out: &mut vk::Device,
    ) -> Outcome {
        let queues = array(info.p_queue_create_infos, info.queue_create_info_count);
        state.families = queues.iter().map(|queue| queue.queue_family_index).collect();
        let mut extensions = array(info.pp_enabled_extension_names, info.enabled_extension_count).to_vec();
        if extensions.iter().any(|&name| state.profile.driver.hidden_extensions.contains(&CStr::from_ptr(name))) {
            return Outcome::ERROR_EXTENSION_NOT_PRESENT;
        }
        extensions.retain(|&name| CStr::from_ptr(name) != ext::memory_budget::NAME);
        let result = real(
            adapter,
            &vk::DeviceCreateInfo { queue_create_info_count: 1, ..info.enabled_extension_names(&extensions) },
            callbacks,
            out,
        );
        dispatch::register(*out, adapter);
        result
    }
    fn vkGetDeviceQueue(device: vk::Device, family: u32, index: u32, out: *mut vk::Queue) {
        real(device, MAIN_FAMILY, index, out)
    }
}
