//! The Vulkan extensions and features that the library can use.

use super::quirks::SWIFTSHADER;
use crate::error::{Error, Result};
use ash::{ext, khr, vk};
use std::ffi::CStr;

bitflags::bitflags! {
    /// Vulkan extensions and features. Only `TIMELINE_SEMAPHORE` is required.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Features: u32 {
        /// `timelineSemaphore`, which every Vulkan 1.2 device has. On Vulkan 1.1 it takes
        /// `VK_KHR_timeline_semaphore` and `VK_KHR_image_format_list`.
        const TIMELINE_SEMAPHORE = 0x1;
        /// `hostImageCopy`, from `VK_EXT_host_image_copy` or Vulkan 1.4. It enables the host path.
        const HOST_IMAGE_COPY = 0x2;
        /// `VK_EXT_memory_budget`.
        const MEMORY_BUDGET = 0x4;
        /// `textureCompressionBC`. Without it, a driver may still have some of those formats.
        const TEXTURE_COMPRESSION_BC = 0x8;
        /// `samplerYcbcrConversion`, for planar video.
        const PLANAR_VIDEO = 0x10;
        /// `ycbcrImageArrays` from `VK_EXT_ycbcr_image_arrays`, for arrays of planar video.
        const PLANAR_VIDEO_ARRAYS = 0x20;
        /// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyBuffer`.
        const RESERVED_BUFFERS = 0x40;
        /// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyImage2D`.
        const RESERVED_TEXTURES_2D = 0x80;
        /// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyImage3D`.
        const RESERVED_TEXTURES_3D = 0x100;
        /// `VK_EXT_depth_range_unrestricted`, which keeps float depth outside 0 to 1 intact.
        const UNRESTRICTED_DEPTH = 0x200;
        /// `bufferDeviceAddress`. Every buffer then has an address.
        const BUFFER_DEVICE_ADDRESS = 0x400;
        /// `VK_EXT_debug_utils`, enabled on the instance, for names and labels.
        const DEBUG_UTILS = 0x800;
        /// The device or its instance has only Vulkan 1.1, so extensions stand in for what later versions have.
        const ONLY_VULKAN_1_1 = 0x1000;
        /// Likewise for Vulkan 1.2, where only host image copy needs further extensions.
        const ONLY_VULKAN_1_2 = 0x2000;
        /// `VK_EXT_external_memory_host`, for heaps in the caller's own memory.
        const HOST_MEMORY_IMPORT = 0x4000;
        /// `transformFeedback` from `VK_EXT_transform_feedback`. Every buffer can then be bound for stream output.
        const TRANSFORM_FEEDBACK = 0x8000;
    }
}

/// Past the last version, for an extension that is needed on all.
const NEVER_CORE: u32 = u32::MAX;

/// Each extension that a feature needs, and the version from which it is not needed.
const EXTENSIONS: [(Features, &CStr, u32); 11] = [
    (Features::TIMELINE_SEMAPHORE, khr::timeline_semaphore::NAME, vk::API_VERSION_1_2),
    (Features::TIMELINE_SEMAPHORE, khr::image_format_list::NAME, vk::API_VERSION_1_2),
    (Features::HOST_IMAGE_COPY, ext::host_image_copy::NAME, NEVER_CORE),
    (Features::HOST_IMAGE_COPY, khr::copy_commands2::NAME, vk::API_VERSION_1_3),
    (Features::HOST_IMAGE_COPY, khr::format_feature_flags2::NAME, vk::API_VERSION_1_3),
    (Features::MEMORY_BUDGET, ext::memory_budget::NAME, NEVER_CORE),
    (Features::PLANAR_VIDEO_ARRAYS, ext::ycbcr_image_arrays::NAME, NEVER_CORE),
    (Features::UNRESTRICTED_DEPTH, ext::depth_range_unrestricted::NAME, NEVER_CORE),
    (Features::BUFFER_DEVICE_ADDRESS, khr::buffer_device_address::NAME, vk::API_VERSION_1_2),
    (Features::HOST_MEMORY_IMPORT, ext::external_memory_host::NAME, NEVER_CORE),
    (Features::TRANSFORM_FEEDBACK, ext::transform_feedback::NAME, NEVER_CORE),
];

/// The feature structs behind [`Features`], but for those that gather a whole version.
#[derive(Default)]
struct Structs {
    video: vk::PhysicalDeviceSamplerYcbcrConversionFeatures<'static>,
    timeline: vk::PhysicalDeviceTimelineSemaphoreFeatures<'static>,
    address: vk::PhysicalDeviceBufferDeviceAddressFeatures<'static>,
    host_copy: vk::PhysicalDeviceHostImageCopyFeaturesEXT<'static>,
    video_arrays: vk::PhysicalDeviceYcbcrImageArraysFeaturesEXT<'static>,
    feedback: vk::PhysicalDeviceTransformFeedbackFeaturesEXT<'static>,
}

impl Structs {
    /// Chains the structs of `features`.
    fn chain(&mut self, features: Features) -> vk::PhysicalDeviceFeatures2<'_> {
        let structs: [(_, &mut dyn vk::ExtendsPhysicalDeviceFeatures2); 6] = [
            (Features::PLANAR_VIDEO, &mut self.video),
            (Features::TIMELINE_SEMAPHORE, &mut self.timeline),
            (Features::BUFFER_DEVICE_ADDRESS, &mut self.address),
            (Features::HOST_IMAGE_COPY, &mut self.host_copy),
            (Features::PLANAR_VIDEO_ARRAYS, &mut self.video_arrays),
            (Features::TRANSFORM_FEEDBACK, &mut self.feedback),
        ];
        let wanted = structs.into_iter().filter(|(feature, _)| features.contains(*feature));
        wanted.fold(Default::default(), |chain, (_, next)| chain.push_next(next))
    }
}

impl Features {
    pub(crate) const RESERVED: Self =
        Self::RESERVED_BUFFERS.union(Self::RESERVED_TEXTURES_2D).union(Self::RESERVED_TEXTURES_3D);
    const VERSIONS: Self = Self::ONLY_VULKAN_1_1.union(Self::ONLY_VULKAN_1_2);

    pub(super) fn of_version(version: u32) -> Self {
        match version {
            vk::API_VERSION_1_3.. => Self::empty(),
            vk::API_VERSION_1_2.. => Self::ONLY_VULKAN_1_2,
            _ => Self::ONLY_VULKAN_1_1,
        }
    }

    /// The latest version whose core may be used.
    pub(super) fn version(self) -> u32 {
        match self {
            _ if self.contains(Self::ONLY_VULKAN_1_1) => vk::API_VERSION_1_1,
            _ if self.contains(Self::ONLY_VULKAN_1_2) => vk::API_VERSION_1_2,
            _ => vk::API_VERSION_1_3,
        }
    }

    /// What the library would like enabled, out of what this device offers.
    ///
    /// `BUFFER_DEVICE_ADDRESS`, `TRANSFORM_FEEDBACK` and `DEBUG_UTILS` are left for the caller to add.
    ///
    /// # Safety
    /// `physical_device` must belong to `instance`, and both must have Vulkan 1.1. If the instance was made for
    /// an earlier version than the device has, add `ONLY_VULKAN_1_1` or `ONLY_VULKAN_1_2`.
    pub unsafe fn wanted(instance: &ash::Instance, physical_device: vk::PhysicalDevice) -> Result<Self> {
        // SAFETY: the caller vouches for the handles.
        let (available, properties) = unsafe {
            (device_extensions(instance, physical_device)?, instance.get_physical_device_properties(physical_device))
        };
        let version = Self::of_version(properties.api_version);
        let mut features = version;
        let optional = Self::BUFFER_DEVICE_ADDRESS | Self::TRANSFORM_FEEDBACK | Self::DEBUG_UTILS;
        for feature in Self::all().difference(optional | Self::VERSIONS) {
            features.set(feature, (version | feature).extensions().all(&available));
        }
        if features.contains(Self::HOST_MEMORY_IMPORT) {
            // SAFETY: the caller vouches for the handles, and the extension is present.
            let answer = unsafe { host_memory_in_buffers(instance, physical_device) };
            // Wine leaves the answer empty, though the import works. SwiftShader does so, and means it.
            let is_unanswered = answer.compatible_handle_types.is_empty() && properties.vendor_id != SWIFTSHADER;
            let is_importable = answer.external_memory_features.contains(vk::ExternalMemoryFeatureFlags::IMPORTABLE);
            features.set(Self::HOST_MEMORY_IMPORT, is_importable || is_unanswered);
        }
        let mut structs = Structs::default();
        let mut chain = structs.chain(features);
        // SAFETY: the chain holds only structs of the device's version and of extensions that are present.
        unsafe { instance.get_physical_device_features2(physical_device, &mut chain) };
        let core = chain.features;
        let sparse = core.sparse_binding & core.sparse_residency_aliased;
        for (feature, offered) in [
            (Self::TIMELINE_SEMAPHORE, structs.timeline.timeline_semaphore),
            (Self::HOST_IMAGE_COPY, structs.host_copy.host_image_copy),
            (Self::TEXTURE_COMPRESSION_BC, core.texture_compression_bc),
            (Self::PLANAR_VIDEO, structs.video.sampler_ycbcr_conversion),
            (Self::PLANAR_VIDEO_ARRAYS, structs.video_arrays.ycbcr_image_arrays),
            (Self::RESERVED_BUFFERS, sparse & core.sparse_residency_buffer),
            (Self::RESERVED_TEXTURES_2D, sparse & core.sparse_residency_image2_d),
            (Self::RESERVED_TEXTURES_3D, sparse & core.sparse_residency_image3_d),
        ] {
            features.set(feature, offered == vk::TRUE);
        }
        Ok(features)
    }

    /// The device extensions that these features need.
    pub fn extensions(self) -> impl Iterator<Item = &'static CStr> {
        let needed = move |&(feature, _, core): &(Self, _, u32)| self.contains(feature) && self.version() < core;
        EXTENSIONS.into_iter().filter(needed).map(|(_, name, _)| name)
    }

    /// Calls `create` with a chain of structs that enables these features.
    ///
    /// Push it onto a `vk::DeviceCreateInfo`. From Vulkan 1.2 it holds the Vulkan 1.1 and 1.2 feature structs,
    /// so a caller that has its own sets the fields that each flag names instead.
    pub fn with_chain<T>(self, create: impl FnOnce(&mut vk::PhysicalDeviceFeatures2<'_>) -> T) -> T {
        let has = |features| vk::Bool32::from(self.intersects(features));
        let mut structs = Structs::default();
        structs.video.sampler_ycbcr_conversion = vk::TRUE;
        structs.timeline.timeline_semaphore = vk::TRUE;
        structs.address.buffer_device_address = vk::TRUE;
        structs.host_copy.host_image_copy = vk::TRUE;
        structs.video_arrays.ycbcr_image_arrays = vk::TRUE;
        structs.feedback.transform_feedback = vk::TRUE;
        let mut v11 =
            vk::PhysicalDeviceVulkan11Features::default().sampler_ycbcr_conversion(self.contains(Self::PLANAR_VIDEO));
        let mut v12 = vk::PhysicalDeviceVulkan12Features::default()
            .timeline_semaphore(self.contains(Self::TIMELINE_SEMAPHORE))
            .buffer_device_address(self.contains(Self::BUFFER_DEVICE_ADDRESS));
        let chain = if self.contains(Self::ONLY_VULKAN_1_1) {
            structs.chain(self)
        } else {
            let gathered = Self::PLANAR_VIDEO | Self::TIMELINE_SEMAPHORE | Self::BUFFER_DEVICE_ADDRESS;
            structs.chain(self - gathered).push_next(&mut v11).push_next(&mut v12)
        };
        create(&mut chain.features(vk::PhysicalDeviceFeatures {
            texture_compression_bc: has(Self::TEXTURE_COMPRESSION_BC),
            sparse_binding: has(Self::RESERVED),
            sparse_residency_aliased: has(Self::RESERVED),
            sparse_residency_buffer: has(Self::RESERVED_BUFFERS),
            sparse_residency_image2_d: has(Self::RESERVED_TEXTURES_2D),
            sparse_residency_image3_d: has(Self::RESERVED_TEXTURES_3D),
            ..Default::default()
        }))
    }
}

/// # Safety
/// `physical_device` must belong to `instance`, and have `VK_EXT_external_memory_host`.
unsafe fn host_memory_in_buffers(
    instance: &ash::Instance,
    physical_device: vk::PhysicalDevice,
) -> vk::ExternalMemoryProperties {
    let info = vk::PhysicalDeviceExternalBufferInfo::default()
        .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST)
        .handle_type(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT);
    let mut answer = vk::ExternalBufferProperties::default();
    // SAFETY: the caller vouches for the handles and the extension.
    unsafe { instance.get_physical_device_external_buffer_properties(physical_device, &info, &mut answer) };
    answer.external_memory_properties
}

/// Returns a test for whether the device offers an extension.
///
/// # Safety
/// `physical_device` must belong to `instance`.
pub(super) unsafe fn device_extensions(
    instance: &ash::Instance,
    physical_device: vk::PhysicalDevice,
) -> Result<impl Fn(&CStr) -> bool + use<>> {
    // SAFETY: the caller vouches for the handles.
    let available = unsafe { instance.enumerate_device_extension_properties(physical_device) }
        .map_err(|result| Error::Vulkan { call: "vkEnumerateDeviceExtensionProperties", result })?;
    Ok(move |name: &CStr| available.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name)))
}
