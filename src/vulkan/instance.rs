//! The Vulkan instance, with the validation layer if it is wanted.

use crate::error::{Error, Result};
use ash::{ext, khr, vk};
use std::ffi::{CStr, c_void};
use std::sync::Arc;

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

const OPTIONAL_EXTENSIONS: [&CStr; 2] = [ext::debug_utils::NAME, khr::portability_enumeration::NAME];

/// These let a caller present from a device that we opened.
const SURFACE_EXTENSIONS: [&CStr; 7] = [
    khr::surface::NAME,
    khr::xcb_surface::NAME,
    khr::xlib_surface::NAME,
    khr::wayland_surface::NAME,
    khr::win32_surface::NAME,
    khr::android_surface::NAME,
    ext::metal_surface::NAME,
];

/// Receives each error of the validation layer, on any thread. It must not panic.
pub type ValidationHandler = Arc<dyn Fn(&str) + Send + Sync>;

pub(crate) struct Instance {
    pub raw: ash::Instance,
    /// The extensions that we enabled. Empty for an adopted instance.
    pub extensions: Vec<&'static CStr>,
    owned: bool,
    messenger: vk::DebugUtilsMessengerEXT,
    /// Boxed, since the layer keeps its address.
    _handler: Option<Box<ValidationHandler>>,
    pub entry: ash::Entry,
}

impl Instance {
    pub fn create(entry: Option<ash::Entry>, validation: Option<ValidationHandler>) -> Result<Self> {
        let no_driver = |cause: &dyn std::fmt::Display| Error::NoDriver { cause: cause.to_string() };
        // SAFETY: this loads the system's Vulkan loader, and `entry` keeps it loaded.
        let entry = entry.map_or_else(|| unsafe { ash::Entry::load() }, Ok).map_err(|error| no_driver(&error))?;
        // SAFETY: a query with no preconditions.
        let available =
            unsafe { entry.enumerate_instance_extension_properties(None) }.map_err(|error| no_driver(&error))?;
        let present = |name: &&CStr| available.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name));
        let mut extensions: Vec<_> =
            OPTIONAL_EXTENSIONS.into_iter().chain(SURFACE_EXTENSIONS).filter(present).collect();

        let application = vk::ApplicationInfo::default().engine_name(c"subres").api_version(vk::API_VERSION_1_3);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);
        if extensions.contains(&khr::portability_enumeration::NAME) {
            info.flags = vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        }
        let layers = [VALIDATION_LAYER.as_ptr()];
        let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut checks = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        if validation.is_some() {
            extensions.retain(|&name| name != ext::debug_utils::NAME);
            extensions.extend([ext::debug_utils::NAME, ext::validation_features::NAME]);
            info = info.enabled_layer_names(&layers).push_next(&mut checks);
        }
        let create = |extensions: &[&CStr]| {
            let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
            // SAFETY: everything that `info` points to outlives the call.
            unsafe { entry.create_instance(&info.enabled_extension_names(&names), None) }
        };
        let mut created = create(&extensions);
        if let Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT | vk::Result::ERROR_INITIALIZATION_FAILED) = created {
            // Wine lists its surface extension even where there is no display to enable it for.
            log::info!("opening Vulkan without surfaces, since it could not be opened with them");
            extensions.retain(|name| !SURFACE_EXTENSIONS.contains(name));
            created = create(&extensions);
        }
        let raw = created.map_err(|result| match result {
            vk::Result::ERROR_LAYER_NOT_PRESENT => {
                Error::MissingFeature { what: "the layer VK_LAYER_KHRONOS_validation" }
            }
            vk::Result::ERROR_OUT_OF_HOST_MEMORY => Error::Vulkan { call: "vkCreateInstance", result },
            _ => no_driver(&format_args!("vkCreateInstance failed with {result:?}")),
        })?;

        let mut instance = Self::adopt(entry, raw);
        (instance.owned, instance.extensions) = (true, extensions);
        if let Some(handler) = validation {
            instance.listen(Box::new(handler))?;
        }
        Ok(instance)
    }

    pub fn adopt(entry: ash::Entry, raw: ash::Instance) -> Self {
        Self { raw, extensions: Vec::new(), owned: false, messenger: Default::default(), _handler: None, entry }
    }

    fn listen(&mut self, handler: Box<ValidationHandler>) -> Result<()> {
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
            .pfn_user_callback(Some(forward_message))
            .user_data(std::ptr::from_ref(&**self._handler.insert(handler)).cast_mut().cast());
        // SAFETY: the extension is enabled, and the handler is dropped after the messenger.
        self.messenger = unsafe { self.debug_utils().create_debug_utils_messenger(&info, None) }
            .map_err(|result| Error::Vulkan { call: "vkCreateDebugUtilsMessengerEXT", result })?;
        Ok(())
    }

    fn debug_utils(&self) -> ext::debug_utils::Instance {
        ext::debug_utils::Instance::new(&self.entry, &self.raw)
    }
}

unsafe extern "system" fn forward_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    handler: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and the handler that `listen` registered.
    let (message, handler) = unsafe { ((*data).message_as_c_str(), &*handler.cast::<ValidationHandler>()) };
    handler(&message.unwrap_or_default().to_string_lossy());
    vk::FALSE
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: we created both, and the device that owned this value is already destroyed.
        unsafe {
            if self.messenger != vk::DebugUtilsMessengerEXT::null() {
                self.debug_utils().destroy_debug_utils_messenger(self.messenger, None);
            }
            if self.owned {
                self.raw.destroy_instance(None);
            }
        }
    }
}
