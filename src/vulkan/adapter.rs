//! Describes physical devices, and picks one.

use super::features::device_extensions;
use super::{Features, Instance, Quirks};
use crate::error::{Error, Result};
use ash::{khr, vk};
use std::ffi::CStr;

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
    /// Why a [`Device`](crate::Device) cannot be opened on it, if it cannot.
    pub obstacle: Option<String>,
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
    /// The driver has `VkFormatProperties3`, which alone tells of host image copy.
    pub has_wide_format_features: bool,
    /// The process cannot afford to map much.
    pub small_address_space: bool,
}

fn obstacle(version: u32, offers: impl Fn(&CStr) -> bool) -> Option<String> {
    if version >= vk::API_VERSION_1_2 {
        return None;
    }
    if version < vk::API_VERSION_1_1 {
        return Some("it has only Vulkan 1.0".to_owned());
    }
    let missing = (Features::ONLY_VULKAN_1_1 | Features::TIMELINE_SEMAPHORE).extensions().find(|name| !offers(name))?;
    Some(format!("it has Vulkan 1.1 without {}", missing.to_string_lossy()))
}

impl Caps {
    /// `version` is the latest that the instance is known to have.
    pub fn query(instance: &Instance, physical_device: vk::PhysicalDevice, version: u32) -> Result<Self> {
        let instance = &instance.raw;
        // SAFETY: queries of Vulkan 1.0 on a device of this instance.
        let (properties, memory, families, offers) = unsafe {
            (
                instance.get_physical_device_properties(physical_device),
                instance.get_physical_device_memory_properties(physical_device),
                instance.get_physical_device_queue_family_properties(physical_device),
                device_extensions(instance, physical_device)?,
            )
        };
        let has = |core, extension| properties.api_version.min(version) >= core || offers(extension);
        let mut allocations = vk::PhysicalDeviceMaintenance3Properties::default();
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut buffers = vk::PhysicalDeviceMaintenance4Properties::default().max_buffer_size(u64::MAX);
        if properties.api_version >= vk::API_VERSION_1_1 {
            let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut allocations);
            if has(vk::API_VERSION_1_2, khr::driver_properties::NAME) {
                chain = chain.push_next(&mut driver);
            }
            if has(vk::API_VERSION_1_3, khr::maintenance4::NAME) {
                chain = chain.push_next(&mut buffers);
            }
            // SAFETY: the device knows each struct of the chain.
            unsafe { instance.get_physical_device_properties2(physical_device, &mut chain) };
        }
        let text = |text: Result<&CStr, _>| text.unwrap_or_default().to_string_lossy().into_owned();
        let info = AdapterInfo {
            name: text(properties.device_name_as_c_str()),
            driver: format!("{} {}", text(driver.driver_name_as_c_str()), text(driver.driver_info_as_c_str()))
                .trim()
                .to_owned(),
            device_type: properties.device_type,
            api_version: properties.api_version,
            obstacle: obstacle(properties.api_version, &offers),
        };
        Ok(Self {
            info,
            limits: properties.limits,
            memory,
            families,
            max_allocation: allocations.max_memory_allocation_size,
            max_buffer: buffers.max_buffer_size,
            quirks: Quirks::of(driver.driver_id, &properties),
            has_wide_format_features: has(vk::API_VERSION_1_3, khr::format_feature_flags2::NAME),
            small_address_space: usize::BITS < 64,
        })
    }

    /// Refuses an adapter that is too old for a device with queues.
    pub fn check_version(&self) -> Result<()> {
        match &self.info.obstacle {
            Some(obstacle) => Err(Error::NoDriver { cause: format!("{} is too old: {obstacle}", self.info.name) }),
            None => Ok(()),
        }
    }
}

impl AdapterInfo {
    pub(crate) fn is_software(&self) -> bool {
        self.device_type == vk::PhysicalDeviceType::CPU
    }

    /// Lower is better.
    fn rank(&self) -> (bool, usize) {
        use vk::PhysicalDeviceType as Type;
        let order = [Type::DISCRETE_GPU, Type::INTEGRATED_GPU, Type::VIRTUAL_GPU, Type::OTHER];
        let position = order.iter().position(|&kind| kind == self.device_type);
        (self.obstacle.is_some(), position.unwrap_or(order.len()))
    }
}

impl Instance {
    pub fn adapters(&self) -> Result<Vec<(vk::PhysicalDevice, Caps)>> {
        // SAFETY: a query on a live instance.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.map_err(|result| Error::NoDriver {
            cause: format!("vkEnumeratePhysicalDevices failed with {result:?}"),
        })?;
        devices.into_iter().map(|device| Ok((device, Caps::query(self, device, vk::API_VERSION_1_3)?))).collect()
    }

    pub(super) fn choose_adapter(&self, choice: &AdapterChoice) -> Result<(vk::PhysicalDevice, Caps)> {
        let mut adapters = self.adapters()?;
        let infos: Vec<_> = adapters.iter().map(|(_, caps)| &caps.info).collect();
        let index = choose(&infos, choice, |warning| log::warn!("{warning}"))?;
        Ok(adapters.swap_remove(index))
    }
}

/// Finds the best adapter that matches, and warns of each GPU that loses to a software driver.
fn choose(adapters: &[&AdapterInfo], choice: &AdapterChoice, mut warn: impl FnMut(String)) -> Result<usize> {
    let matches = |&index: &usize| match choice {
        AdapterChoice::Best => true,
        AdapterChoice::Index(wanted) => index == *wanted,
        AdapterChoice::Name(wanted) => adapters[index].name.to_lowercase().contains(&wanted.to_lowercase()),
    };
    let candidates = (0..adapters.len()).filter(matches);
    let Some(best) = candidates.clone().min_by_key(|&index| adapters[index].rank()) else {
        let available = adapters.iter().enumerate().map(|(index, info)| format!("{index} {}", info.name)).collect();
        return Err(match choice {
            AdapterChoice::Best => Error::NoDriver { cause: "the loader lists no device".to_owned() },
            AdapterChoice::Index(index) => Error::NoSuchAdapter { wanted: index.to_string(), available },
            AdapterChoice::Name(name) => Error::NoSuchAdapter { wanted: name.clone(), available },
        });
    };
    let chosen = adapters[best];
    for gpu in candidates.map(|index| adapters[index]).filter(|other| chosen.is_software() && !other.is_software()) {
        let obstacle = gpu.obstacle.as_deref().unwrap_or_default();
        warn(format!("using the software driver {} in place of {}, since {obstacle}", chosen.name, gpu.name));
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use vk::PhysicalDeviceType as Type;

    #[test]
    fn a_gpu_loses_to_a_software_driver_only_if_it_is_too_old_and_never_in_silence() {
        let adapter = |name: &str, device_type, minor, has_extensions| {
            let api_version = vk::make_api_version(0, 1, minor, 0);
            let obstacle = obstacle(api_version, |_| has_extensions);
            AdapterInfo { name: name.to_owned(), driver: String::new(), device_type, api_version, obstacle }
        };
        let software = adapter("llvmpipe", Type::CPU, 4, true);
        for (minor, has_extensions, cause) in [
            (2, false, None),
            (1, true, None),
            (1, false, Some("it has Vulkan 1.1 without VK_KHR_timeline_semaphore")),
            (0, true, Some("it has only Vulkan 1.0")),
        ] {
            let (gpu, mut warnings) = (adapter("Mali", Type::INTEGRATED_GPU, minor, has_extensions), Vec::new());
            let chosen = choose(&[&software, &gpu], &AdapterChoice::Best, |warning| warnings.push(warning));
            assert_eq!(chosen, Ok(usize::from(cause.is_none())));
            let expected =
                cause.map(|cause| format!("using the software driver llvmpipe in place of Mali, since {cause}"));
            assert_eq!(warnings, expected.as_slice());
        }
    }
}
