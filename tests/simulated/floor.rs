//! Old versions of Vulkan, and machines with no display.

use crate::common::simulation::drivers::Traits;
use crate::common::simulation::{Profile, Simulation};
use crate::common::*;
use subres::ash::{khr, vk};
use subres::*;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_TYPELESS, 32, 32);

fn old(version: u32, hidden: &[&'static std::ffi::CStr]) -> Profile {
    let mut profile = Profile::of("apple-m1-honeykrisp");
    (profile.driver.version, profile.driver.hidden_extensions) = (version, hidden.to_vec());
    profile
}

fn check_every_path(gpu: &Gpu) {
    let [source, target] = [(); 2].map(|()| create(gpu, HeapType::Default, TEXTURE));
    let path = if gpu.host_image_copy() { Path::Host } else { Path::Staged };
    let data = expect_path(gpu, path, || Ok(fill(&source, 0, 1)));
    run(gpu, |list| list.copy_resource(&target, &source));
    target.force_path(Some(Path::Staged)).unwrap();
    assert!(expect_path(gpu, Path::Staged, || Ok(read(&target, 0))) == data);
}

#[test]
fn simulated_vulkan_1_1_and_1_2_have_every_path() {
    let has_host_copy = Gpu::new().host_image_copy();
    let later = [khr::dynamic_rendering::NAME, khr::synchronization2::NAME, khr::maintenance4::NAME];
    for version in [vk::API_VERSION_1_1, vk::API_VERSION_1_2] {
        for (hidden, keeps_host_copy) in [(&[][..], true), (&later, true), (&[khr::format_feature_flags2::NAME], false)]
        {
            let Some(gpu) = Gpu::simulated(old(version, hidden), |_| {}) else { return };
            assert_eq!((gpu.adapter().api_version, gpu.host_image_copy()), (version, has_host_copy && keeps_host_copy));
            check_every_path(&gpu);
        }
    }
}

#[test]
fn simulated_vulkan_1_1_names_the_extension_that_it_lacks() {
    for missing in [khr::timeline_semaphore::NAME, khr::image_format_list::NAME].into_iter().filter(|_| can_simulate())
    {
        let error = Gpu::open(Some(Simulation::new(old(vk::API_VERSION_1_1, &[missing]))), |_| {}).err().unwrap();
        assert!(error.to_string().contains(&format!("Vulkan 1.1 without {}", missing.to_string_lossy())), "{error}");
    }
}

#[test]
fn simulated_vulkan_1_1_device_without_the_extensions_is_not_adopted() {
    let Some(gpu) = Gpu::simulated(old(vk::API_VERSION_1_1, &[]), |_| {}) else { return };
    let VulkanDevice { entry, instance, physical_device, .. } = gpu.vulkan();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: the device is destroyed last, and nothing is submitted to it.
    unsafe {
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let own = instance.create_device(physical_device, &info, None).unwrap();
        let queues = [AdoptedQueue { queue: own.get_device_queue(0, 0), family: 0 }];
        let adopted = AdoptedDevice::new(entry, instance, physical_device, &own, Features::TIMELINE_SEMAPHORE, &queues);
        let error = Device::adopt(adopted, &DeviceOptions::default()).unwrap_err();
        assert!(error.to_string().contains("ONLY_VULKAN_1_1"), "{error}");
        own.destroy_device(None);
    }
}

#[test]
fn simulated_surface_extensions_that_cannot_be_enabled_are_left_out() {
    let mut profile = Profile::of("apple-m1-honeykrisp");
    profile.driver.traits = Traits::NO_DISPLAY;
    Gpu::simulated(profile, |_| {}).inspect(check_every_path);
}
