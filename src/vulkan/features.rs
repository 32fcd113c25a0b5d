//! The Vulkan extensions and features that the library can use.

use crate::error::{Error, Result};
use ash::{ext, vk};
use std::ffi::CStr;

bitflags::bitflags! {
    /// Vulkan extensions and features. Only `TIMELINE_SEMAPHORE` is required.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Features: u32 {
        /// `timelineSemaphore`, which every Vulkan 1.3 device has.
        const TIMELINE_SEMAPHORE = 0x1;
        /// `hostImageCopy`, from `VK_EXT_host_image_copy` or Vulkan 1.4. It enables the host path.
        const HOST_IMAGE_COPY = 0x2;
        /// `VK_EXT_memory_budget`.
        const MEMORY_BUDGET = 0x4;
        /// `textureCompressionBC`.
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
    }
}

const EXTENSIONS: [(Features, &CStr); 4] = [
    (Features::HOST_IMAGE_COPY, ext::host_image_copy::NAME),
    (Features::MEMORY_BUDGET, ext::memory_budget::NAME),
    (Features::PLANAR_VIDEO_ARRAYS, ext::ycbcr_image_arrays::NAME),
    (Features::UNRESTRICTED_DEPTH, ext::depth_range_unrestricted::NAME),
];

/// The feature structs behind [`Features`].
#[derive(Default)]
struct Structs {
    v11: vk::PhysicalDeviceVulkan11Features<'static>,
    v12: vk::PhysicalDeviceVulkan12Features<'static>,
    host_copy: vk::PhysicalDeviceHostImageCopyFeaturesEXT<'static>,
    video_arrays: vk::PhysicalDeviceYcbcrImageArraysFeaturesEXT<'static>,
}

impl Structs {
    /// Chains the core structs, and those of the extensions in `features`.
    fn chain(&mut self, features: Features) -> vk::PhysicalDeviceFeatures2<'_> {
        let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut self.v11).push_next(&mut self.v12);
        if features.contains(Features::HOST_IMAGE_COPY) {
            chain = chain.push_next(&mut self.host_copy);
        }
        if features.contains(Features::PLANAR_VIDEO_ARRAYS) {
            chain = chain.push_next(&mut self.video_arrays);
        }
        chain
    }
}

impl Features {
    pub(crate) const RESERVED: Self =
        Self::RESERVED_BUFFERS.union(Self::RESERVED_TEXTURES_2D).union(Self::RESERVED_TEXTURES_3D);

    /// What the library would like enabled, out of what this device offers.
    ///
    /// `BUFFER_DEVICE_ADDRESS` and `DEBUG_UTILS` are left for the caller to add.
    ///
    /// # Safety
    /// `physical_device` must belong to `instance`, and both must have Vulkan 1.3.
    pub unsafe fn wanted(instance: &ash::Instance, physical_device: vk::PhysicalDevice) -> Result<Self> {
        // SAFETY: the caller vouches for the handles.
        let available = unsafe { device_extensions(instance, physical_device) }?;
        let mut features = Self::empty();
        for (feature, name) in EXTENSIONS {
            features.set(feature, available(name));
        }
        let mut structs = Structs::default();
        let mut chain = structs.chain(features);
        // SAFETY: the chain holds only structs of Vulkan 1.3 and of extensions that are present.
        unsafe { instance.get_physical_device_features2(physical_device, &mut chain) };
        let core = chain.features;
        let sparse = core.sparse_binding & core.sparse_residency_aliased;
        for (feature, offered) in [
            (Self::TIMELINE_SEMAPHORE, structs.v12.timeline_semaphore),
            (Self::HOST_IMAGE_COPY, structs.host_copy.host_image_copy),
            (Self::TEXTURE_COMPRESSION_BC, core.texture_compression_bc),
            (Self::PLANAR_VIDEO, structs.v11.sampler_ycbcr_conversion),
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
        EXTENSIONS.into_iter().filter(move |(feature, _)| self.contains(*feature)).map(|(_, name)| name)
    }

    /// Calls `create` with a chain of structs that enables these features.
    ///
    /// Push it onto a `vk::DeviceCreateInfo`. It holds the Vulkan 1.1 and 1.2 feature structs, so a
    /// caller that has its own sets the fields that each flag names instead.
    pub fn with_chain<T>(self, create: impl FnOnce(&mut vk::PhysicalDeviceFeatures2<'_>) -> T) -> T {
        let has = |features| vk::Bool32::from(self.intersects(features));
        let mut structs = Structs::default();
        structs.v11.sampler_ycbcr_conversion = has(Self::PLANAR_VIDEO);
        structs.v12.timeline_semaphore = has(Self::TIMELINE_SEMAPHORE);
        structs.v12.buffer_device_address = has(Self::BUFFER_DEVICE_ADDRESS);
        structs.host_copy.host_image_copy = vk::TRUE;
        structs.video_arrays.ycbcr_image_arrays = vk::TRUE;
        create(&mut structs.chain(self).features(vk::PhysicalDeviceFeatures {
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
