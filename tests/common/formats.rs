//! The layout of each `VkFormat`, worked out from its name, and which of them the driver has.

use subres::Device;
use subres::ash::vk::{self, Format as F};

pub struct Plane {
    /// In texels of the plane.
    pub size: [u32; 2],
    pub block: [u32; 2],
    pub bytes: usize,
    /// Which bits of each word hold data.
    pub mask: [u8; 4],
}

/// The sum of the numbers in a name such as `R5G6B5`, in bytes.
fn bytes_in(channels: &str) -> usize {
    channels.split(|letter: char| !letter.is_ascii_digit()).filter_map(|bits| bits.parse::<usize>().ok()).sum::<usize>()
        / 8
}

pub fn planes_of(format: F, size: [u32; 2]) -> Vec<Plane> {
    let name = format!("{format:?}");
    let words: Vec<_> = name.split('_').collect();
    let plane = |block, bytes| Plane { size, block, bytes, mask: [0xFF; 4] };
    let depth = |word: &&str| match *word {
        "D16" => Some(plane([1, 1], 2)),
        "D24" => Some(Plane { mask: [0xFF, 0xFF, 0xFF, 0], ..plane([1, 1], 4) }),
        // Floats from 0 to 1.
        "D32" => Some(Plane { mask: [0xFF, 0xFF, 0x7F, 0x3F], ..plane([1, 1], 4) }),
        "S8" => Some(plane([1, 1], 1)),
        _ => None,
    };
    match words[0] {
        "X8" | "D16" | "D24" | "D32" | "S8" => words.iter().filter_map(depth).collect(),
        "ASTC" => {
            let (across, down) = words[1].split_once('X').unwrap();
            vec![plane([across, down].map(|side| side.parse().unwrap()), 16)]
        }
        "BC1" | "BC4" => vec![plane([4, 4], 8)],
        "ETC2" | "EAC" => vec![plane([4, 4], if ["R8G8B8A8", "R11G11"].contains(&words[1]) { 16 } else { 8 })],
        _ if name.ends_with("BLOCK") => vec![plane([4, 4], 16)],
        _ if name.contains("PLANE") => {
            let count = words.iter().position(|word| word.ends_with("PLANE")).unwrap();
            let chroma = [
                if words[count + 1] == "444" { size[0] } else { size[0] / 2 },
                if words[count + 1] == "420" { size[1] / 2 } else { size[1] },
            ];
            let size = |index| if index == 0 { size } else { chroma };
            (0..count).map(|index| Plane { size: size(index), ..plane([1, 1], bytes_in(words[index])) }).collect()
        }
        _ => vec![plane([if words[1] == "422" { 2 } else { 1 }, 1], bytes_in(words[0]))],
    }
}

/// Those that are core in the device's version.
pub fn all(device: &Device) -> impl Iterator<Item = F> + use<> {
    let has_1_3 = device.adapter().api_version >= vk::API_VERSION_1_3;
    let later = (1_000_330_000..1_000_330_004).chain(1_000_340_000..1_000_340_002).filter(move |_| has_1_3);
    (1..=184).chain(1_000_156_000..1_000_156_034).chain(later).map(F::from_raw)
}

/// As a barrier names the whole image.
pub fn aspects_of(format: F) -> vk::ImageAspectFlags {
    use vk::ImageAspectFlags as Aspect;
    match format {
        F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT => Aspect::DEPTH,
        F::D16_UNORM_S8_UINT | F::D24_UNORM_S8_UINT | F::D32_SFLOAT_S8_UINT => Aspect::DEPTH | Aspect::STENCIL,
        F::S8_UINT => Aspect::STENCIL,
        _ => Aspect::COLOR,
    }
}

/// Asks the driver, past the library.
pub fn can_create(device: &Device, info: &vk::ImageCreateInfo<'_>) -> bool {
    let (instance, adapter) = (device.vulkan().instance, device.vulkan().physical_device);
    let question = vk::PhysicalDeviceImageFormatInfo2::default()
        .format(info.format)
        .ty(info.image_type)
        .tiling(info.tiling)
        .usage(info.usage)
        .flags(info.flags);
    let mut answer = vk::ImageFormatProperties2::default();
    // SAFETY: a query about a format that is core in the device's version.
    let is_offered = unsafe { instance.get_physical_device_image_format_properties2(adapter, &question, &mut answer) };
    let limits = answer.image_format_properties;
    is_offered.is_ok()
        && info.extent.width <= limits.max_extent.width
        && info.extent.height <= limits.max_extent.height
        && info.extent.depth <= limits.max_extent.depth
        && info.mip_levels <= limits.max_mip_levels
        && info.array_layers <= limits.max_array_layers
}

/// The driver must have `VkFormatProperties3`, as it does with host image copy.
pub fn has_host_transfer(device: &Device, format: F, tiling: vk::ImageTiling) -> bool {
    let (instance, adapter) = (device.vulkan().instance, device.vulkan().physical_device);
    let mut offered = vk::FormatProperties3::default();
    let mut chain = vk::FormatProperties2::default().push_next(&mut offered);
    // SAFETY: a query about a format that is core in the device's version.
    unsafe { instance.get_physical_device_format_properties2(adapter, format, &mut chain) };
    let is_linear = tiling == vk::ImageTiling::LINEAR;
    let features = if is_linear { offered.linear_tiling_features } else { offered.optimal_tiling_features };
    features.contains(vk::FormatFeatureFlags2::HOST_IMAGE_TRANSFER_EXT)
}
