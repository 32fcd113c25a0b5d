//! The path that each driver gives, and the compression that it keeps.

use crate::common::renderer::{self, Renderer};
use crate::common::simulation::Profile;
use crate::common::simulation::drivers::ONLY_SIMULATED;
use crate::common::*;
use subres::ash::vk;
use subres::*;

const RGBA8: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 64, 64);
const TARGET: ResourceDesc = RGBA8.with_flags(ResourceFlags::ALLOW_RENDER_TARGET);

#[test]
fn simulated_drivers_give_the_paths_in_the_manual() {
    use Path::{Direct as D, Host as H, Staged as S};
    // Write and read, for RGBA8, BC3 and a DEFAULT buffer. They are model-labelled from the drivers' source.
    let expected = [
        ("radv-25.0", [[S, S], [S, S], [S, S]]),
        ("panvk-25.0", [[S, S], [S, S], [D, S]]),
        ("panvk", [[S, S], [H, S], [D, S]]),
        ("v3dv", [[S, S], [S, S], [D, D]]),
        ("moltenvk", [[H, H], [H, H], [D, D]]),
        ("moltenvk-discrete", [[H, H], [H, H], [S, S]]),
    ];
    assert_eq!(expected.map(|(name, _)| name), ONLY_SIMULATED);
    let Some(_) = with_host_copy("moltenvk") else { return };
    let depth = ResourceDesc::texture_2d(Format::D32_FLOAT, 64, 64).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
    for (name, paths) in expected {
        let Some(gpu) = Gpu::simulated(Profile::of(name), |_| {}) else { return };
        let descs = [RGBA8, ResourceDesc::texture_2d(Format::BC3_UNORM, 128, 128), ResourceDesc::buffer(4096)];
        for (desc, [write, read_on]) in descs.into_iter().zip(paths) {
            let resource = create(&gpu, HeapType::Default, desc);
            assert_eq!([resource.path(), resource.read_path()], [write, read_on], "{name} {desc}");
            let data = expect_path(&gpu, write, || Ok(fill(&resource, 0, 1)));
            assert!(expect_path(&gpu, read_on, || Ok(read(&resource, 0))) == data, "{name} {desc}");
        }
        assert_eq!([TARGET, depth].map(|desc| create(&gpu, HeapType::Default, desc).path()), [S; 2], "{name}");
    }
}

#[test]
fn simulated_drivers_stage_the_formats_whose_host_copy_they_spoil() {
    let Some(_) = with_host_copy("moltenvk") else { return };
    for (name, format, twin, bytes) in [
        ("anv", Format::B5G6R5_UNORM, vk::Format::R5G6B5_UNORM_PACK16, 2),
        ("anv", Format::R11G11B10_FLOAT, vk::Format::B10G11R11_UFLOAT_PACK32, 4),
        ("turnip", Format::NV12, vk::Format::G8_B8R8_2PLANE_420_UNORM, 1),
    ] {
        let force = |options: &mut DeviceOptions| options.path = Some(Path::Host);
        let Some(gpu) = Gpu::simulated(Profile::of(name), force) else { return };
        let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(format, 8, 8));
        assert_eq!(texture.staging_reason(), Some(StagingReason::FaultyHostCopy));
        assert!(!gpu.format_support(format).unwrap().host_copy);
        assert!(texture.force_path(Some(Path::Host)).unwrap_err().to_string().contains("faulty"));
        let data = expect_path(&gpu, Path::Staged, || Ok(fill(&texture, 0, 1)));
        assert_eq!(read_as_reported(&gpu, &texture, 0), data);

        let Some(gpu) = renderer::simulated(Profile::of(name)) else { return };
        let (renderer, info) = (Renderer::new(&gpu), renderer::image_info(twin, 8, 8));
        assert_eq!(renderer.advise(&info).unwrap().staging_reason, Some(StagingReason::FaultyHostCopy));
        let (image, data) = (renderer.host_image(&gpu, info).unwrap(), pattern(2, 64 * bytes));
        assert_eq!(renderer.fill(&image, 0, &data, TargetState::IDLE), Path::Staged);
        renderer.expect(&image, 0, TargetState::IDLE, Path::Staged, &data);
    }
}

#[test]
fn simulated_attachments_and_uavs_take_no_host_usage_and_the_gpu_clears_them() {
    let Some(gpu) = with_host_copy("nvk") else { return };
    for (clears, flag) in (1..).zip([ResourceFlags::ALLOW_RENDER_TARGET, ResourceFlags::ALLOW_UNORDERED_ACCESS]) {
        let texture = create(&gpu, HeapType::Default, RGBA8.with_flags(flag));
        assert!(gpu.simulation().is_compressed(texture.vulkan().unwrap().image));
        assert_eq!(texture.staging_reason(), Some(StagingReason::KeepsCompression));
        assert_eq!(gpu.simulation().calls("vkCmdClearColorImage"), clears);
        assert!(expect_path(&gpu, Path::Staged, || Ok(read(&texture, 0))) == [0; 64 * 64 * 4]);
    }
    assert_eq!(["vkCopyMemoryToImageEXT", "vkCmdCopyBufferToImage"].map(|call| gpu.simulation().calls(call)), [0; 2]);

    let Some(gpu) = Gpu::simulated(Profile::of("nvk"), |options| options.path = Some(Path::Host)) else { return };
    let target = create(&gpu, HeapType::Default, TARGET);
    assert!(expect_path(&gpu, Path::Host, || Ok(fill(&target, 0, 1) == read(&target, 0))));
    assert!(!gpu.simulation().is_compressed(target.vulkan().unwrap().image));
}

#[test]
fn simulated_device_with_one_queue_family_shares_nothing() {
    for single in [false, true] {
        let Some(gpu) = Gpu::simulated(Profile::of("anv"), |options| options.single_queue_family = single) else {
            return;
        };
        let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, TARGET));
        assert_eq!(gpu.simulation().is_compressed(target.vulkan().unwrap().image), single);
        assert_eq!([QueueType::Compute, QueueType::Copy].map(|kind| gpu.queue_family(kind) == 0), [single; 2]);
        let data = expect_path(&gpu, Path::Staged, || Ok(fill(&source, 0, 1)));
        run(&gpu, |list| list.copy_resource(&target, &source));
        assert!(read_as_reported(&gpu, &target, 0) == data);
    }
}

#[test]
fn simulated_attachment_rests_in_a_layout_of_its_own() {
    let Some(gpu) = Gpu::simulated(Profile::of("radv-25.0"), |_| {}) else { return };
    for layout in [vk::ImageLayout::GENERAL, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL] {
        let mut extras = Extras::default();
        extras.layout = layout;
        let memory = ResourceMemory::Committed(HeapType::Default, HeapFlags::empty());
        // SAFETY: a render target may be in either layout.
        let target = unsafe { gpu.create_resource(memory, &TARGET, ResourceStates::COMMON, &extras) }.unwrap();
        assert!(expect_path(&gpu, Path::Staged, || Ok(fill(&target, 0, 1) == read(&target, 0))));
        assert_eq!(gpu.simulation().is_compressed(target.vulkan().unwrap().image), layout != vk::ImageLayout::GENERAL);
    }
}

#[test]
fn simulated_driver_that_remaps_for_each_host_copy_gets_few() {
    let Some(gpu) = with_host_copy("nvk") else { return };
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R32_UINT, 1024, 1024));
    // This needs a clear first, and has a pitch that Vulkan cannot express.
    let (data, region) = (pattern(1, 401 * 500), Some(Region::rect(3..103, 7..507)));
    expect_path(&gpu, Path::Host, || texture.write_to_subresource(0, region, &data, Pitch::rows(401)));
    assert_eq!(gpu.simulation().state().host_regions, 2);
    let mut expected = vec![0; 4 << 20];
    blit(&mut expected[7 * 4096 + 12..], 4096, &data, 401, 400, 500);
    assert!(expect_path(&gpu, Path::Staged, || Ok(read(&texture, 0))) == expected);
}

#[test]
fn simulated_driver_with_some_bc_formats_gives_those() {
    let Some(gpu) = Gpu::simulated(Profile::of("v3dv"), |_| {}) else { return };
    assert!(!gpu.features().contains(Features::TEXTURE_COMPRESSION_BC));
    let formats = [Format::BC1_UNORM, Format::BC3_UNORM_SRGB, Format::BC4_UNORM, Format::BC7_UNORM];
    assert_eq!(formats.map(|format| gpu.format_support(format).unwrap().texture), [true, true, false, false]);
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC1_UNORM, 16, 16));
    assert!(expect_path(&gpu, Path::Staged, || Ok(fill(&texture, 0, 1) == read(&texture, 0))));
}
