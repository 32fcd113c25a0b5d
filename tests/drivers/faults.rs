//! Inputs that a software driver takes in its stride, and that some real one does not.

use crate::common::busy::Busy;
use crate::common::formats::can_create;
use crate::common::guarded::Guarded;
use crate::common::renderer::{self, Renderer, image_info};
use crate::common::simulation::Profile;
use crate::common::*;
use subres::ash::vk;
use subres::*;

const CACHED: HeapType = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };

fn try_create(gpu: &Gpu, desc: ResourceDesc) -> Result<Resource> {
    gpu.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)
}

/// RADV takes the row length of compressed data for a count of blocks.
#[test]
fn padded_rows_of_blocks_stay_inside_their_slice() {
    let gpu = Gpu::with(renderer::passive);
    let texture = create(&gpu, CACHED, ResourceDesc::texture_2d(Format::BC1_UNORM, 8, 8));
    let renderer = Renderer::with(&gpu, |options| options.path = gpu.host_image_copy().then_some(Path::Host));
    let image = renderer.image(image_info(vk::Format::BC1_RGBA_UNORM_BLOCK, 8, 8));
    let (path, pitch) = (texture.path(), Pitch::rows(24));
    // The first write of a texture takes another route than the later ones.
    for (seed, layout) in [(1, vk::ImageLayout::UNDEFINED), (2, vk::ImageLayout::GENERAL)] {
        let mut data = pattern(seed, 40);
        data[16..24].fill(0xEE);
        let (mut source, mut seen) = (Guarded::new(&data, true), Guarded::new(&[0xEE; 40], true));
        renderer.apart(|| {
            expect_path(&gpu, path, || texture.write_to_subresource(0, None, source.bytes(), pitch));
            expect_path(&gpu, path, || texture.read_from_subresource(0, None, seen.bytes(), pitch));
        });
        assert_eq_via!([path], seen.bytes(), data);

        let written_on = renderer.write(&image, (0, None), source.bytes(), pitch, TargetState::idle(layout));
        assert_eq!(written_on, Ok(Some(image.path)));
        seen.bytes().fill(0xEE);
        let is_staged = renderer.read_into(&image, (0, None), seen.bytes(), pitch, TargetState::IDLE);
        assert_eq!(is_staged, image.path == Path::Staged);
        assert_eq_via!([image.path], seen.bytes(), data);
    }
}

/// A texture that is made for the CPU is staged only if the driver has no host copy for it that can be trusted.
fn assert_host_if_trusted(gpu: &Gpu, texture: &Resource) {
    assert_eq!(texture.path() == Path::Host, gpu.format_support(texture.desc().format).unwrap().host_copy);
}

/// ANV converts three channels through a buffer of its own, which is smaller than its tiles.
#[test]
fn narrow_boxes_of_three_channels_leave_the_heap_whole() {
    let gpu = Gpu::new();
    for (format, texel) in [(Format::B5G6R5_UNORM, 2), (Format::R11G11B10_FLOAT, 4), (Format::R9G9B9E5_SHAREDEXP, 4)] {
        let texture = create(&gpu, CACHED, ResourceDesc::texture_2d(format, 600, 332));
        assert_host_if_trusted(&gpu, &texture);
        let mut expected = vec![0; 600 * 332 * texel];
        for (x, rows) in [(7, 36), (300, 142), (598, 332)] {
            let (data, region) = (pattern(x.into(), 2 * texel * rows as usize), Some(Region::rect(x..x + 2, 0..rows)));
            expect_path(&gpu, texture.path(), || texture.write_to_subresource(0, region, &data, Pitch::TIGHT));
            blit(&mut expected[x as usize * texel..], 600 * texel, &data, 2 * texel, 2 * texel, rows as usize);
            let (mut seen, path) = (vec![0; data.len()], read_path(&texture, data.len()));
            expect_path(&gpu, path, || texture.read_from_subresource(0, region, &mut seen, Pitch::TIGHT));
            assert_via!([path], seen == data, "{format} {region:?}");
        }
        assert_via!(there_and_back(&texture, 0), read_as_reported(&gpu, &texture, 0) == expected, "{format}");
    }
}

/// Turnip's host copy of tiled luma runs on into the chroma.
#[test]
fn a_write_of_luma_keeps_the_chroma() {
    let gpu = Gpu::with(renderer::passive);
    if !has_host_copy(&gpu) {
        return;
    }
    let renderer = Renderer::with(&gpu, |options| options.path = Some(Path::Host));
    let Some(image) = renderer.host_image(&gpu, image_info(vk::Format::G8_B8R8_2PLANE_420_UNORM, 600, 332)) else {
        return skip("a host copy of NV12");
    };
    let path = if gpu.format_support(Format::NV12).unwrap().host_copy { Path::Host } else { Path::Staged };
    let planes = [pattern(0, 600 * 332), pattern(1, 600 * 166)];

    let forced = Gpu::with(|options| options.path = Some(Path::Host));
    let texture = create(&forced, HeapType::Default, ResourceDesc::texture_2d(Format::NV12, 600, 332));
    for plane in [1, 0] {
        let data = &planes[plane as usize];
        assert_eq!(renderer.fill(&image, plane, data, TargetState::IDLE), path);
        expect_path(&forced, path, || texture.write_to_subresource(plane, None, data, Pitch::TIGHT));
    }
    for (plane, data) in (0..).zip(&planes) {
        renderer.expect(&image, plane, TargetState::IDLE, path, data);
        assert_via!([path], expect_path(&forced, path, || Ok(read(&texture, plane))) == *data, "plane {plane}");
    }
}

/// New memory costs a fault for each page that is touched, which makes the caller's share a count.
#[cfg(target_os = "linux")]
#[test]
fn the_caller_does_not_zero_large_resources() {
    const BYTES: u64 = 64 << 20;
    fn pages_touched<T>(work: impl FnOnce() -> T) -> (i64, T) {
        let faults = || {
            // SAFETY: the struct is plain numbers, which the call fills.
            unsafe {
                let mut usage: libc::rusage = std::mem::zeroed();
                libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
                usage.ru_minflt
            }
        };
        let before = faults();
        let result = work();
        (faults() - before, result)
    }
    if is_software_driver() {
        return skip("a real driver, whose GPU is not the CPU");
    }
    let gpu = Gpu::new();
    // The first submission and the first fill bring the driver's own memory in.
    let _small = gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap();
    let (for_heap, _heap) = pages_touched(|| gpu.create_heap(BYTES, HeapType::Default, HeapFlags::empty()).unwrap());

    let [written, exported] = [(); 2].map(|()| create(&gpu, HeapType::Default, ResourceDesc::buffer(BYTES)));
    let (for_write, ()) = pages_touched(|| {
        let region = Some(Region::line(1 << 20..(1 << 20) + 3));
        expect_path(&gpu, written.path(), || written.write_to_subresource(0, region, &[1, 2, 3], Pitch::TIGHT));
    });
    let mut seen = [9; 5];
    written
        .read_from_subresource(0, Some(Region::line((1 << 20) - 1..(1 << 20) + 4)), &mut seen, Pitch::TIGHT)
        .unwrap();
    assert_eq_via!([written.path()], seen, [0, 1, 2, 3, 0]);

    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC3_UNORM, 8192, 8192));
    let [for_buffer, for_texture] = [exported, texture].map(|resource| pages_touched(|| resource.vulkan().unwrap()).0);
    let pages = [for_heap, for_write, for_buffer, for_texture];
    assert!(pages.iter().all(|&count| count < (BYTES >> 12) as i64 / 8), "{pages:?}");
}

#[test]
fn a_forced_host_write_into_a_new_heap_does_not_wait_for_a_clear() {
    if !has_host_copy(&Gpu::new()) {
        return;
    }
    let gpu = Gpu::with(|options| options.path = Some(Path::Host));
    let busy = Busy::new(&gpu);
    let heap = gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap();
    let buffer = gpu.create_placed_resource(&heap, 0, &ResourceDesc::buffer(4), ResourceStates::COMMON).unwrap();
    if buffer.path() == Path::Staged {
        // The CPU cannot see this memory, so only the GPU can clear it.
        drop(busy);
    }
    let desc = ResourceDesc::texture_2d(Format::BC1_UNORM, 64, 64);
    let texture = gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap();
    if let Some(reason) = texture.staging_reason() {
        return skip(&format!("a host copy in a heap, since {reason}"));
    }
    let data = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 1)));
    assert_eq!(expect_path(&gpu, Path::Host, || Ok(read(&texture, 0))), data);
}

#[test]
fn three_floats_can_be_written_where_the_option_forces_the_host_path() {
    if !has_host_copy(&Gpu::new()) {
        return;
    }
    let gpu = Gpu::with(|options| options.path = Some(Path::Host));
    let Ok(texture) = try_create(&gpu, ResourceDesc::texture_2d(Format::R32G32B32_FLOAT, 64, 64)) else {
        return skip("R32G32B32_FLOAT");
    };
    let (path, reason) = (texture.path(), texture.staging_reason());
    assert!([None, Some(StagingReason::FaultyHostCopy)].contains(&reason), "{reason:?}");
    let data = expect_path(&gpu, path, || Ok(fill(&texture, 0, 1)));
    assert_eq_via!([path], read(&texture, 0), data);
}

/// The faults with these formats lie in the drivers' code for tiles.
#[test]
fn linear_images_of_packed_channels_and_of_video_keep_their_host_copy() {
    let gpu = Gpu::with(renderer::passive);
    if !has_host_copy(&gpu) {
        return;
    }
    let renderer = Renderer::with(&gpu, |options| options.path = Some(Path::Host));
    for (format, texel) in [(vk::Format::R5G6B5_UNORM_PACK16, 2), (vk::Format::G8_B8R8_2PLANE_420_UNORM, 1)] {
        let Some(image) = renderer.host_image(&gpu, image_info(format, 64, 64).tiling(vk::ImageTiling::LINEAR)) else {
            skip(&format!("a host copy of linear {format:?}"));
            continue;
        };
        let data = pattern(1, 64 * 64 * texel);
        assert_eq!(renderer.fill(&image, 0, &data, TargetState::IDLE), Path::Host);
        renderer.expect(&image, 0, TargetState::IDLE, Path::Host, &data);
    }
}

/// Writes and reads each subresource, and copies the texture to another.
fn assert_usable(gpu: &Gpu, desc: ResourceDesc) {
    let [texture, copy] = [(); 2].map(|()| create(gpu, HeapType::Default, desc));
    let indices = 0..desc.subresource_count().unwrap();
    // These bytes make floats between 0 and 1, and are 24-bit depths too once the top byte is gone.
    let data_of = |index: u32| {
        let words =
            pattern(index.into(), len_of(&texture, index)).into_iter().zip([0x3F, 0x3F, 0x3F, 0].iter().cycle());
        let bytes: Vec<_> = words.map(|(byte, mask)| (byte | 0x10) & mask).collect();
        bytes
    };
    for index in indices.clone() {
        expect_path(gpu, texture.path(), || texture.write_to_subresource(index, None, &data_of(index), Pitch::TIGHT));
        assert_eq_via!(there_and_back(&texture, index), read_as_reported(gpu, &texture, index), data_of(index));
    }
    run(gpu, |list| list.copy_resource(&copy, &texture));
    for index in indices {
        assert_eq_via!(BY_GPU, read_as_reported(gpu, &copy, index), data_of(index), "{desc}");
    }
}

/// RADV has these formats only with linear tiling.
fn check_three_floats(gpu: Gpu) {
    let info = image_info(vk::Format::R32G32B32_SFLOAT, 64, 64);
    let info = info.usage(info.usage | vk::ImageUsageFlags::TRANSFER_DST);
    let is_offered = can_create(&gpu, &info) || can_create(&gpu, &info.tiling(vk::ImageTiling::LINEAR));
    let desc = ResourceDesc::texture_2d(Format::R32G32B32_FLOAT, 64, 64);
    assert_eq!([try_create(&gpu, desc).is_ok(), gpu.format_support(desc.format).unwrap().texture], [is_offered; 2]);
    if !is_offered {
        return skip("R32G32B32_FLOAT");
    }
    assert_usable(&gpu, desc);
    // It maps with a pointer only if that is asked for.
    assert!(create(&gpu, CACHED, desc).map_texture(0).is_err());
    let size = gpu.get_resource_allocation_info(&[desc]).unwrap().size;
    let heap = gpu.create_heap(size, HeapType::Default, HeapFlags::empty()).unwrap();
    let placed = gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap();
    assert_via!(BY_GPU, fill(&placed, 0, 1) == read(&placed, 0));
}

/// RADV and Turnip have depth only in 2D.
fn check_lines_of_depth(gpu: Gpu) {
    for format in [Format::D16_UNORM, Format::D32_FLOAT, Format::D24_UNORM_S8_UINT, Format::D32_FLOAT_S8X24_UINT] {
        let desc = ResourceDesc::texture_1d(format, 64).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
        assert_usable(&gpu, desc.with_mips(3).with_layers(2));
        let texture = create(&gpu, HeapType::Default, desc);
        let image = texture.vulkan().unwrap();
        let line = image_info(image.format, 64, 1).image_type(vk::ImageType::TYPE_1D).usage(image.image_usage);
        let expected = if can_create(&gpu, &line) { vk::ImageType::TYPE_1D } else { vk::ImageType::TYPE_2D };
        assert_eq!((image.image_type, image.extent), (expected, line.extent), "{format}");

        let VulkanResource { image, format, image_usage: usage, layout, .. } = image;
        let import = Import::Image { image, format, usage, layout, undefined: false };
        // SAFETY: the image is as described, and outlives the import.
        let imported = unsafe { gpu.import_resource(&import, &desc, ResourceStates::COMMON) }.unwrap();
        assert_eq!(imported.vulkan().unwrap().image_type, expected, "{format:?}");
    }
}

#[test]
fn three_floats_make_a_texture_in_whichever_tiling_the_driver_has() {
    check_three_floats(Gpu::new());
}

#[test]
fn a_line_of_depth_is_a_texture_on_every_driver() {
    check_lines_of_depth(Gpu::new());
}

/// Here the GPU does copy their bytes.
#[test]
fn simulated_radv_keeps_the_bytes_of_the_images_that_stand_in() {
    for check in [check_three_floats, check_lines_of_depth] {
        let Some(gpu) = Gpu::simulated(Profile::of("radv"), |_| {}) else { return };
        check(gpu);
    }
}

/// Polaris has sparse volumes, in tiles of another shape than Direct3D's.
#[test]
fn the_tiled_tier_and_the_formats_bit_promise_only_what_can_be_created() {
    const TILED: u32 = 0x200;
    let gpu = Gpu::new();
    let can_reserve = |desc| gpu.create_reserved_resource(&desc, ResourceStates::COMMON).is_ok();
    let tier = gpu.tiled_resources_tier();
    for format in [Format::R8_UNORM, Format::R16_FLOAT, Format::R8G8B8A8_UNORM, Format::R32G32B32A32_FLOAT] {
        assert_eq!(can_reserve(ResourceDesc::texture_2d(format, 512, 512)), tier >= 1, "{format}");
        assert!(tier < 3 || can_reserve(ResourceDesc::texture_3d(format, 128, 128, 128)), "{format}");
    }
    assert!(tier != 2 || !can_reserve(ResourceDesc::texture_3d(Format::R8G8B8A8_UNORM, 128, 128, 128)));
    for &format in Format::ALL {
        let is_promised = gpu.format_uses(format).support2 & TILED != 0;
        assert_eq!(is_promised, can_reserve(ResourceDesc::texture_2d(format, 512, 512)), "{format}");
    }
}
