//! Describes physical devices, and picks one.

use super::features::device_extensions;
use super::{Instance, Quirks};
use crate::error::{Error, Result};
use ash::ext::tooling_info;
use ash::vk;

/// Which adapter to open.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AdapterChoice {
    /// What `SUBRES_ADAPTER` names, or else the best: discrete before integrated before software.
    #[default]
    Best,
    /// The adapter at this position in Vulkan's list.
    Index(usize),
    /// The best adapter whose name contains this text, in any letter case.
    Name(String),
}

/// Digits are an index, and anything else is part of a name.
impl From<&str> for AdapterChoice {
    fn from(text: &str) -> Self {
        match text.trim() {
            "" => Self::Best,
            text => text.parse().map_or_else(|_| Self::Name(text.to_owned()), Self::Index),
        }
    }
}

/// What an adapter says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AdapterInfo {
    /// The device's name.
    pub name: String,
    /// The driver's name and version.
    pub driver: String,
    /// Discrete, integrated, virtual or software.
    pub device_type: vk::PhysicalDeviceType,
    /// The Vulkan version, packed as `VK_MAKE_API_VERSION` does.
    pub api_version: u32,
}

/// The properties of a physical device that transfers depend on.
pub(crate) struct Caps {
    pub info: AdapterInfo,
    pub limits: vk::PhysicalDeviceLimits,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    pub families: Vec<vk::QueueFamilyProperties>,
    pub max_allocation: u64,
    pub max_buffer: u64,
    pub quirks: Quirks,
    under_renderdoc: bool,
}

impl Caps {
    pub fn query(instance: &Instance, physical_device: vk::PhysicalDevice) -> Self {
        let (ours, instance) = (instance, &instance.raw);
        let mut v11 = vk::PhysicalDeviceVulkan11Properties::default();
        let mut v12 = vk::PhysicalDeviceVulkan12Properties::default();
        let mut v13 = vk::PhysicalDeviceVulkan13Properties::default().max_buffer_size(u64::MAX);
        // SAFETY: queries on a device of this instance, with structs that its version knows.
        let (properties, memory, families) = unsafe {
            let properties = instance.get_physical_device_properties(physical_device);
            if properties.api_version >= vk::API_VERSION_1_2 {
                let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut v11).push_next(&mut v12);
                if properties.api_version >= vk::API_VERSION_1_3 {
                    chain = chain.push_next(&mut v13);
                }
                instance.get_physical_device_properties2(physical_device, &mut chain);
            }
            (
                properties,
                instance.get_physical_device_memory_properties(physical_device),
                instance.get_physical_device_queue_family_properties(physical_device),
            )
        };
        let text = |text: Result<&std::ffi::CStr, _>| text.unwrap_or_default().to_string_lossy().into_owned();
        let info = AdapterInfo {
            name: text(properties.device_name_as_c_str()),
            driver: format!("{} {}", text(v12.driver_name_as_c_str()), text(v12.driver_info_as_c_str()))
                .trim()
                .to_owned(),
            device_type: properties.device_type,
            api_version: properties.api_version,
        };
        Self {
            info,
            limits: properties.limits,
            memory,
            families,
            max_allocation: v11.max_memory_allocation_size,
            max_buffer: v13.max_buffer_size,
            quirks: Quirks::of(v12.driver_id),
            under_renderdoc: properties.api_version < vk::API_VERSION_1_3 && ours.has_renderdoc(physical_device),
        }
    }

    /// False only under RenderDoc, which reports 1.2 for a device whose buffer addresses it cannot replay.
    pub fn has_vulkan_1_3(&self) -> bool {
        self.info.api_version >= vk::API_VERSION_1_3
    }

    pub fn check_version(&self) -> Result<()> {
        let AdapterInfo { name, api_version, .. } = &self.info;
        if self.has_vulkan_1_3() || (self.under_renderdoc && *api_version >= vk::API_VERSION_1_2) {
            return Ok(());
        }
        Err(Error::NoDriver { cause: format!("{name} has Vulkan 1.{}", vk::api_version_minor(*api_version)) })
    }

    /// Lower is better.
    fn rank(&self) -> (bool, usize) {
        use vk::PhysicalDeviceType as Type;
        let order = [Type::DISCRETE_GPU, Type::INTEGRATED_GPU, Type::VIRTUAL_GPU, Type::OTHER];
        let position = order.iter().position(|&kind| kind == self.info.device_type);
        (self.check_version().is_err(), position.unwrap_or(order.len()))
    }
}

impl Instance {
    fn has_renderdoc(&self, physical_device: vk::PhysicalDevice) -> bool {
        let functions = tooling_info::Instance::new(&self.entry, &self.raw);
        // SAFETY: queries on a device of this instance, the second only if it has the extension.
        let tools = unsafe {
            if !device_extensions(&self.raw, physical_device).is_ok_and(|has| has(tooling_info::NAME)) {
                return false;
            }
            functions.get_physical_device_tool_properties(physical_device)
        };
        tools.unwrap_or_default().iter().any(|tool| tool.name_as_c_str() == Ok(c"RenderDoc"))
    }

    pub fn adapters(&self) -> Result<Vec<(vk::PhysicalDevice, Caps)>> {
        // SAFETY: a query on a live instance.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.map_err(|result| Error::NoDriver {
            cause: format!("vkEnumeratePhysicalDevices failed with {result:?}"),
        })?;
        Ok(devices.into_iter().map(|device| (device, Caps::query(self, device))).collect())
    }

    pub(super) fn choose_adapter(&self, choice: &AdapterChoice) -> Result<(vk::PhysicalDevice, Caps)> {
        let adapters = self.adapters()?;
        let available =
            adapters.iter().enumerate().map(|(index, (_, caps))| format!("{index} {}", caps.info.name)).collect();
        let matches = |index: usize, caps: &Caps| match choice {
            AdapterChoice::Best => true,
            AdapterChoice::Index(wanted) => index == *wanted,
            AdapterChoice::Name(wanted) => caps.info.name.to_lowercase().contains(&wanted.to_lowercase()),
        };
        let candidates = adapters.into_iter().enumerate().filter(|(index, (_, caps))| matches(*index, caps));
        let best = candidates.map(|(_, adapter)| adapter).min_by_key(|(_, caps)| caps.rank());
        best.ok_or_else(|| match choice {
            AdapterChoice::Best => Error::NoDriver { cause: "the loader lists no device".to_owned() },
            AdapterChoice::Index(index) => Error::NoSuchAdapter { wanted: index.to_string(), available },
            AdapterChoice::Name(name) => Error::NoSuchAdapter { wanted: name.clone(), available },
        })
    }
}
