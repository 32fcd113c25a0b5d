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
        if !out.is_null() {
            real(adapter, &mut 1, out);
            out.cast::<[_; 3]>().write(queues::families(*out));
        }
        *count = 3;
    }
    fn vkGetPhysicalDeviceImageFormatProperties2(
        adapter: vk::PhysicalDevice,
        info: Opaque,
        out: &mut vk::ImageFormatProperties2<'_>,
    ) -> Outcome {
        let result = real(adapter, info, out);
        if let Some(performance) = chained::<vk::HostImageCopyDevicePerformanceQueryEXT<'_>>(out.p_next) {
            performance.optimal_device_access &= vk::Bool32::from(state.profile.host_copy != HostCopy::Suboptimal);
        }
        result
    }
    fn vkCreateDevice(
        adapter: vk::PhysicalDevice,
        info: &vk::DeviceCreateInfo<'_>,
        callbacks: Opaque,
        out: &mut vk::Device,
    ) -> Outcome {
        state.families = info.queue_create_info_count as usize;
        let mut extensions = array(info.pp_enabled_extension_names, info.enabled_extension_count).to_vec();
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
