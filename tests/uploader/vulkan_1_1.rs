//! An instance and a device of Vulkan 1.1 with no feature enabled, whatever the driver offers.

use crate::common::renderer::{Renderer, image_info};
use crate::common::{has_validation, pattern};
use crate::*;
use parking_lot::Mutex;
use subres::ash::{self, ext};
use subres::*;

static MESSAGES: Mutex<Vec<String>> = Mutex::new(Vec::new());

unsafe extern "system" fn note(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    _: *mut std::ffi::c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data.
    MESSAGES.lock().push(unsafe { (*data).message_as_c_str() }.unwrap_or_default().to_string_lossy().into_owned());
    vk::FALSE
}

fn transfer(renderer: &Renderer) {
    let (info, data) = (image_info(RGBA, 4, 4), pattern(1, 64));
    assert_eq!(renderer.advise(&info).unwrap().staging_reason, Some(StagingReason::NoHostImageCopy));
    let (image, [(_, buffer)]) = (renderer.image(info), renderer.buffers(64, 0, false));
    for target in [&*image, &buffer] {
        assert_eq!(renderer.fill(target, 0, &data, NEW.then(SAMPLED)), Path::Staged);
        renderer.expect(target, 0, TargetState::idle(SAMPLED), Path::Staged, &data);
    }
}

#[test]
fn the_uploader_needs_nothing_newer() {
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
    let (layers, extensions) = ([c"VK_LAYER_KHRONOS_validation".as_ptr()], [ext::debug_utils::NAME.as_ptr()]);
    let info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_layer_names(&layers[..usize::from(has_validation())])
        .enabled_extension_names(&extensions);
    let listener = vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
        .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
        .pfn_user_callback(Some(note));
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each object is made from those before it, and destroyed after those that follow.
    unsafe {
        let entry = ash::Entry::load().unwrap();
        let instance = entry.create_instance(&info, None).unwrap();
        let debug = ext::debug_utils::Instance::new(&entry, &instance);
        let messenger = debug.create_debug_utils_messenger(&listener, None).unwrap();
        let adapter = instance.enumerate_physical_devices().unwrap()[0];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device = instance.create_device(adapter, &info, None).unwrap();
        let vulkan = VulkanDevice::new(&entry, &instance, adapter, &device);
        transfer(&Renderer::on(&vulkan, (device.get_device_queue(0, 0), 0), &UploaderOptions::default()));
        device.destroy_device(None);
        debug.destroy_debug_utils_messenger(messenger, None);
        instance.destroy_instance(None);
    }
    assert_eq!(*MESSAGES.lock(), [""; 0]);
}
