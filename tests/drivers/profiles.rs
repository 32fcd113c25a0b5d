//! The simulation's profile of a driver, against what that driver answers.

use crate::common::formats::{can_create, has_host_transfer};
use crate::common::renderer::image_info;
use crate::common::simulation::Profile;
use crate::common::simulation::drivers::{ImageKind, Traits};
use crate::common::*;
use crate::known_gpu;
use subres::ash::vk::{self, Format, ImageTiling, ImageType, ImageUsageFlags as Usage};
use subres::{QueueType, VulkanDevice};

const PROFILES: [(&str, &str); 7] = [
    ("radv-vangogh+", "radv-apu"),
    ("radv-navi31+", "radv"),
    ("anv-9a49", "anv"),
    ("anv-7d55", "anv"),
    ("nvk-172", "nvk"),
    ("turnip-740", "turnip"),
    ("asahi", "honeykrisp"),
];

const fn flat(format: Format, usage: Usage) -> ImageKind {
    ImageKind { format, dimensions: ImageType::TYPE_2D, usage, tiling: ImageTiling::OPTIMAL }
}

/// One of each kind that some profile tells apart.
const IMAGES: [ImageKind; 12] = [
    flat(Format::R8G8B8A8_UNORM, Usage::SAMPLED),
    flat(Format::R8G8B8A8_UNORM, Usage::COLOR_ATTACHMENT),
    flat(Format::R8G8B8A8_UNORM, Usage::STORAGE),
    flat(Format::R8_UNORM, Usage::SAMPLED),
    flat(Format::BC7_UNORM_BLOCK, Usage::SAMPLED),
    flat(Format::D32_SFLOAT, Usage::SAMPLED),
    flat(Format::D32_SFLOAT, Usage::DEPTH_STENCIL_ATTACHMENT),
    flat(Format::D32_SFLOAT_S8_UINT, Usage::SAMPLED),
    flat(Format::R32G32B32_SFLOAT, Usage::SAMPLED),
    ImageKind { tiling: ImageTiling::LINEAR, ..flat(Format::R32G32B32_SFLOAT, Usage::SAMPLED) },
    ImageKind { dimensions: ImageType::TYPE_1D, ..flat(Format::R8G8B8A8_UNORM, Usage::SAMPLED) },
    ImageKind { dimensions: ImageType::TYPE_1D, ..flat(Format::D32_SFLOAT, Usage::SAMPLED) },
];

/// What the driver wants of an image's memory.
struct Needs {
    memory: vk::MemoryRequirements,
    prefers_dedicated: bool,
}

fn info_of(image: ImageKind) -> vk::ImageCreateInfo<'static> {
    let height = if image.dimensions == ImageType::TYPE_1D { 1 } else { 2048 };
    let usage = image.usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    image_info(image.format, 2048, height).image_type(image.dimensions).tiling(image.tiling).usage(usage)
}

/// `None` if the driver has no such image.
fn needs_of(gpu: &Gpu, image: ImageKind) -> Option<Needs> {
    let (device, info) = (gpu.vulkan().device, info_of(image));
    let lacks_usage =
        image.usage.contains(Usage::HOST_TRANSFER_EXT) && !has_host_transfer(gpu, image.format, image.tiling);
    if lacks_usage || !can_create(gpu, &info) {
        return None;
    }
    let mut dedicated = vk::MemoryDedicatedRequirements::default();
    let mut answer = vk::MemoryRequirements2::default().push_next(&mut dedicated);
    // SAFETY: the driver has such an image, and nothing else gets this one.
    unsafe {
        let handle = device.create_image(&info, None).unwrap();
        device.get_image_memory_requirements2(&vk::ImageMemoryRequirementsInfo2::default().image(handle), &mut answer);
        device.destroy_image(handle, None);
    }
    Some(Needs { memory: answer.memory_requirements, prefers_dedicated: dedicated.prefers_dedicated_allocation != 0 })
}

fn is_slowed(gpu: &Gpu, image: ImageKind) -> bool {
    let VulkanDevice { instance, physical_device, .. } = gpu.vulkan();
    let question = vk::PhysicalDeviceImageFormatInfo2::default()
        .format(image.format)
        .ty(image.dimensions)
        .tiling(image.tiling)
        .usage(info_of(image).usage);
    let mut performance = vk::HostImageCopyDevicePerformanceQueryEXT::default();
    let mut answer = vk::ImageFormatProperties2::default().push_next(&mut performance);
    // SAFETY: a query about an image that the driver has.
    unsafe { instance.get_physical_device_image_format_properties2(physical_device, &question, &mut answer) }.unwrap();
    performance.optimal_device_access == vk::FALSE
}

fn check_device(gpu: &Gpu, profile: &Profile) {
    let VulkanDevice { instance, physical_device, .. } = gpu.vulkan();
    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut answer = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
    // SAFETY: queries of Vulkan 1.2, which these drivers have.
    let families = unsafe {
        instance.get_physical_device_properties2(physical_device, &mut answer);
        instance.get_physical_device_queue_family_properties(physical_device)
    };
    assert_eq!(answer.properties.limits.max_memory_allocation_count, profile.driver.max_allocations);
    assert_eq!(Some(driver.driver_id), profile.driver.id);
    assert_eq!(gpu.architecture().uma, profile.table.unified);
    assert_eq!(gpu.host_image_copy(), !profile.driver.hidden_extensions.contains(&vk::EXT_HOST_IMAGE_COPY_NAME));

    let binds = |family: &vk::QueueFamilyProperties| family.queue_flags.contains(vk::QueueFlags::SPARSE_BINDING);
    let binds_apart = families.iter().any(binds) && !binds(&families[gpu.queue_family(QueueType::Direct) as usize]);
    assert_eq!(binds_apart, profile.has(Traits::BINDS_ON_ITS_OWN_FAMILY));
}

fn check_images(gpu: &Gpu, profile: &Profile) {
    const DIRECT3D_ALIGNMENT: u64 = 64 << 10;
    let types = gpu.memory_table().types();
    let is_visible = |index: &usize| types[*index].property_flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE);
    let visible: u32 = (0..types.len()).filter(is_visible).map(|index| 1 << index).sum();
    let mut alignment = DIRECT3D_ALIGNMENT;
    for image in IMAGES {
        let needs = needs_of(gpu, image);
        assert_eq!(needs.is_none(), (profile.driver.lacks)(image), "{image:?}");
        let Some(Needs { memory, prefers_dedicated }) = needs else { continue };
        alignment = alignment.max(memory.alignment);
        let should_prefer = image.is_attachment() && profile.has(Traits::PREFERS_DEDICATED_TARGETS);
        assert_eq!(prefers_dedicated, should_prefer, "{image:?}");
        if image.tiling == ImageTiling::LINEAR {
            // The library gives such an image no host usage.
            continue;
        }

        let image = ImageKind { usage: image.usage | Usage::HOST_TRANSFER_EXT, ..image };
        let host_needs = needs_of(gpu, image);
        assert_eq!(host_needs.is_none(), (profile.driver.lacks)(image), "{image:?}");
        let Some(Needs { memory: for_host, .. }) = host_needs else { continue };
        assert_eq!(is_slowed(gpu, image), (profile.driver.is_slowed_by_host_usage)(image), "{image:?}");
        let allowed = if profile.has(Traits::HOST_IMAGES_ARE_VISIBLE) { visible } else { u32::MAX };
        assert_eq!(for_host.memory_type_bits, memory.memory_type_bits & allowed, "{image:?}");
    }
    assert_eq!(alignment, profile.driver.image_alignment.max(DIRECT3D_ALIGNMENT));
}

/// What a driver compresses, it does not say. Those traits come from its source alone.
#[test]
fn the_simulations_profile_gives_this_drivers_answers() {
    let gpu = Gpu::new();
    let Some(name) = known_gpu(&gpu) else { return };
    let Some((_, profile)) = PROFILES.into_iter().find(|(real, _)| *real == name) else {
        return skip("a GPU that has no profile");
    };
    let profile = Profile::of(profile);
    check_device(&gpu, &profile);
    check_images(&gpu, &profile);
}
