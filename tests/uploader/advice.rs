//! What the uploader says of an image before it exists.

use crate::common::renderer::{self, Renderer, image_info};
use crate::common::simulation::{HostCopy, Profile};
use crate::common::{pattern, skip};
use crate::*;
use subres::*;
use vk::ImageUsageFlags as Usage;

#[test]
fn simulated_advice_names_usage_memory_and_the_reason() {
    use StagingReason::*;
    let table = Profile::of("amd-navi10-radv-bar256").table;
    let is_local =
        |index: u32| table.types[index as usize].property_flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL);
    let types = |local: bool| (0..table.types.len() as u32).filter(move |&index| is_local(index) == local);
    let in_system_memory = HostCopy::OnlyInTypes(types(false).map(|index| 1 << index).sum());
    for (host_copy, path, reason) in [
        (HostCopy::Unchanged, None, None),
        (HostCopy::Unchanged, Some(Path::Staged), Some(Forced)),
        (HostCopy::Hidden, None, Some(NoHostImageCopy)),
        (HostCopy::Suboptimal, None, Some(SlowsGpuAccess)),
        (HostCopy::Suboptimal, Some(Path::Host), None),
        (in_system_memory, None, Some(LosesDeviceMemory)),
    ] {
        let Some(gpu) = renderer::simulated(Profile { host_copy, ..Profile::of(&table.name) }) else { return };
        if host_copy != HostCopy::Hidden && !gpu.host_image_copy() {
            return skip("host image copy");
        }
        let renderer = Renderer::with(&gpu, |options| options.path = path);
        let objects = gpu.simulation().live_objects();
        let advice = renderer.advise(&image_info(RGBA, 4, 4)).unwrap();
        let usage = Usage::TRANSFER_DST | reason.map_or(Usage::HOST_TRANSFER_EXT, |_| Usage::empty());
        assert_eq!((advice.usage, advice.staging_reason, advice.memory_types[0]), (usage, reason, 0), "{host_copy:?}");
        assert_eq!(advice.memory_flags, table.types[0].property_flags);
        assert_eq!(gpu.simulation().live_objects(), objects);
        let created = gpu.simulation().calls("vkCreateImage");
        assert_eq!(renderer.advise(&image_info(RGBA, 900, 70).mip_levels(3).array_layers(2)).unwrap(), advice);
        assert_eq!(gpu.simulation().calls("vkCreateImage"), created);
        let (image, data) = (renderer.image(image_info(RGBA, 4, 4)), pattern(1, 64));
        assert_eq!(renderer.fill(&image, 0, &data, NEW), reason.map_or(Path::Host, |_| Path::Staged));
        renderer.expect(&image, 0, BUSY, Path::Staged, &data);
    }
}

#[test]
fn host_usage_is_not_advised_beside_structs_that_the_driver_was_not_asked_about() {
    let gpu = open();
    if !gpu.host_image_copy() {
        return skip("host image copy");
    }
    let renderer = Renderer::with(&gpu, |options| options.path = Some(Path::Host));
    let info = image_info(RGBA, 4, 4).flags(vk::ImageCreateFlags::MUTABLE_FORMAT);
    let mut views = vk::ImageFormatListCreateInfo::default().view_formats(&[RGBA, vk::Format::R8G8B8A8_SRGB]);
    assert_eq!(renderer.advise(&info.push_next(&mut views)).unwrap().staging_reason, None);
    let mut external = vk::ExternalMemoryImageCreateInfo::default();
    let info = image_info(RGBA, 4, 4).push_next(&mut external);
    assert_eq!(renderer.advise(&info).unwrap().staging_reason, Some(StagingReason::UnsupportedImage));
}

#[test]
fn host_usage_is_advised_only_for_a_layout_that_the_host_can_write_in() {
    let gpu = open();
    if !gpu.host_image_copy() {
        return skip("host image copy");
    }
    let renderer = Renderer::with(&gpu, |options| options.path = Some(Path::Host));
    // SAFETY: every driver has this image.
    let advise = |layout| unsafe { renderer.uploader.advise_in(&image_info(RGBA, 4, 4), layout) };
    assert_eq!(advise(ImageLayout::GENERAL).unwrap().staging_reason, None);
    let advice = advise(UNLISTED).unwrap();
    assert_eq!((advice.usage, advice.staging_reason), (Usage::TRANSFER_DST, Some(StagingReason::UnsupportedLayout)));
    assert!(advise(ImageLayout::UNDEFINED).is_err());
}

#[test]
fn simulated_advice_fits_an_image_that_has_host_usage_already() {
    let profile = Profile::of("amd-navi10-radv-bar256");
    let is_local = |kind: &vk::MemoryType| kind.property_flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL);
    let system = (0..).zip(&profile.table.types).filter(|(_, kind)| !is_local(kind)).map(|(index, _)| 1 << index).sum();
    let Some(gpu) = renderer::simulated(Profile { host_copy: HostCopy::OnlyInTypes(system), ..profile }) else {
        return;
    };
    if !gpu.host_image_copy() {
        return skip("host image copy");
    }
    let info = image_info(RGBA, 4, 4);
    let advice = Renderer::new(&gpu).advise(&info.usage(info.usage | Usage::HOST_TRANSFER_EXT)).unwrap();
    assert_eq!(advice.staging_reason, Some(StagingReason::LosesDeviceMemory));
    assert!(system & (1 << advice.memory_types[0]) != 0, "{advice:?}");
}
