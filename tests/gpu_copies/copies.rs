//! Copies between footprints, textures and buffers.

use crate::common::*;
use subres::CopyLocation::Subresource;
use subres::*;

fn footprint(
    buffer: &Resource,
    offset: u64,
    format: Format,
    [width, height]: [u32; 2],
    row_pitch: u32,
) -> CopyLocation<'_> {
    CopyLocation::Footprint(
        buffer,
        PlacedFootprint { offset, footprint: Footprint { format, width, height, depth: 1, row_pitch } },
    )
}

#[test]
fn boxes_of_an_atlas_go_to_a_texture_and_back() {
    let gpu = Gpu::new();
    // The texture's format, the atlas's, the bytes in a block, and the side of a block in each.
    for (format, atlas, bytes, side, atlas_side) in [
        (Format::R8_UNORM, Format::R8_UINT, 1, 1, 1),
        (Format::R32G32B32_FLOAT, Format::R32G32B32_FLOAT, 12, 1, 1),
        (Format::D16_UNORM, Format::R16_UNORM, 2, 1, 1),
        (Format::BC1_UNORM, Format::BC1_UNORM, 8, 4, 4),
        (Format::BC7_UNORM, Format::R32G32B32A32_UINT, 16, 4, 1),
    ] {
        if !gpu.format_support(format).unwrap().texture {
            skip(&format.to_string());
            continue;
        }
        let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(format, 8 * side, 8 * side));
        let [upload, readback] =
            [HeapType::Upload, HeapType::Readback].map(|heap| create(&gpu, heap, ResourceDesc::buffer(8192)));
        let source = fill(&upload, 0, 1);
        let place = |buffer| footprint(buffer, 512, atlas, [16 * atlas_side; 2], 256);
        let rect = |x: u32, y: u32, side: u32| Some(Region::rect(x * side..(x + 5) * side, y * side..(y + 3) * side));
        let at = |x: u32, y: u32, side: u32| Origin { x: x * side, y: y * side, z: 0 };
        run(&gpu, |list| {
            list.copy_texture_region(Subresource(&texture, 0), at(2, 1, side), place(&upload), rect(3, 7, atlas_side))
        });
        run(&gpu, |list| {
            list.copy_texture_region(place(&readback), at(9, 2, atlas_side), Subresource(&texture, 0), rect(2, 1, side))
        });

        let (from, mut image, mut buffer) = (&source[512 + 7 * 256 + 3 * bytes..], vec![0; 64 * bytes], vec![0; 8192]);
        blit(&mut image[10 * bytes..], 8 * bytes, from, 256, 5 * bytes, 3);
        blit(&mut buffer[512 + 2 * 256 + 9 * bytes..], 256, from, 256, 5 * bytes, 3);
        assert_via!(BY_GPU, read_as_reported(&gpu, &texture, 0) == image && read(&readback, 0) == buffer, "{format}");
    }
}

#[test]
fn compatible_textures_copy_their_bytes() {
    let gpu = Gpu::new();
    let flat = ResourceDesc::texture_2d;
    let mipped = flat(Format::BC1_UNORM, 16, 16).with_mips(0);
    for (from, from_index, to, to_index) in [
        (flat(Format::R8G8B8A8_UNORM_SRGB, 5, 3), 0, flat(Format::R8G8B8A8_SINT, 5, 3), 0),
        (flat(Format::BC3_UNORM, 8, 12), 0, flat(Format::R32G32B32A32_UINT, 2, 3), 0),
        (flat(Format::R16G16B16A16_UINT, 4, 4), 0, mipped, 0),
        (flat(Format::R32G32_UINT, 1, 1), 0, mipped, 3),
        (flat(Format::BC1_UNORM, 4, 4), 0, mipped, 4),
        (mipped, 3, flat(Format::BC1_UNORM, 4, 4), 0),
        (flat(Format::R32_FLOAT, 5, 3), 0, flat(Format::D32_FLOAT, 5, 3), 0),
        (flat(Format::D32_FLOAT, 5, 3), 0, flat(Format::R32_FLOAT, 5, 3), 0),
        (ResourceDesc::texture_1d(Format::R8_UINT, 7), 0, flat(Format::R8_UINT, 7, 1), 0),
    ] {
        let (source, target) = (create(&gpu, HeapType::Default, from), create(&gpu, HeapType::Default, to));
        // These bytes make floats between 0 and 1.
        let data: Vec<_> = pattern(1, len_of(&source, from_index)).iter().map(|byte| 0x10 + byte % 0x2F).collect();
        source.write_to_subresource(from_index, None, &data, Pitch::TIGHT).unwrap();
        run(&gpu, |list| {
            list.copy_texture_region(
                Subresource(&target, to_index),
                Origin::ZERO,
                Subresource(&source, from_index),
                None,
            )
        });
        assert_eq_via!(BY_GPU, read(&target, to_index), data, "{from} to {to}");
    }
}

#[test]
fn overlapping_copies_keep_their_order() {
    let gpu = Gpu::new();
    let [source, target] =
        [HeapType::Upload, HeapType::Default].map(|heap| create(&gpu, heap, ResourceDesc::buffer(1000)));
    let (data, mut expected) = (fill(&source, 0, 1), vec![0; 1000]);
    run(&gpu, |list| {
        for step in 0..100 {
            let (to, from) = (step * 37 % 400, step * 7);
            list.copy_buffer_region(&target, to as u64, &source, from as u64, 61)?;
            expected[to..to + 61].copy_from_slice(&data[from..from + 61]);
        }
        expected.copy_within(0..500, 500);
        list.copy_buffer_region(&target, 500, &target, 0, 500)
    });
    assert_eq_via!(BY_GPU, read(&target, 0), expected);
}

#[test]
fn a_bad_copy_is_named_and_leaves_the_list_usable() {
    let gpu = Gpu::new();
    let format = Format::R32_UINT;
    let [texture, wider] =
        [4, 5].map(|width| create(&gpu, HeapType::Default, ResourceDesc::texture_2d(format, width, 4)));
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(1024));
    let data = pattern(1, 64);
    run(&gpu, |list| {
        for (offset, format, pitch, x, named) in [
            (256, format, 256, 0, "offset is 256"),
            (0, format, 128, 0, "pitch is 128"),
            (512, format, 256, 0, "at offset 512"),
            (0, Format::R16G16_UINT, 256, 0, "R16G16_UINT"),
            (0, format, 256, 1, "box (1,0,0)-(5,4,1)"),
        ] {
            let error = list.copy_texture_region(
                Subresource(&texture, 0),
                Origin { x, y: 0, z: 0 },
                footprint(&upload, offset, format, [4, 4], pitch),
                None,
            );
            assert!(error.unwrap_err().to_string().contains(named), "{named}");
        }
        assert_eq!(list.copy_resource(&texture, &wider), Err(Error::CopyMismatch { what: "width", from: 5, to: 4 }));
        assert_eq!(
            list.update_subresources(&texture, &upload, 0, 0, &[SubresourceData { data: &data, pitch: Pitch::TIGHT }]),
            Ok(784)
        );
        Ok(())
    });
    assert_eq!(get_required_intermediate_size(&texture.desc(), 0, 1), Ok(784));
    assert_eq_via!(BY_GPU, read(&texture, 0), data);
    assert_eq!(mapped_bytes(&upload)[768..784], data[48..]);
}

#[test]
fn multisampled_textures_copy_only_whole() {
    use subres::ash::vk;
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 4, 4).with_flags(ResourceFlags::ALLOW_RENDER_TARGET);
    let [source, target, resolved] =
        [4, 4, 1].map(|samples| create(&gpu, HeapType::Default, desc.with_samples(samples)));
    let [from, to, plain] = [&source, &target, &resolved].map(|resource| resource.vulkan().unwrap().image);
    let (raw, general, colour) = (gpu.vulkan().device, vk::ImageLayout::GENERAL, vk::ImageAspectFlags::COLOR);
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(colour).layer_count(1);
    let region = vk::ImageResolve::default().src_subresource(layers).dst_subresource(layers).extent(vk::Extent3D {
        width: 4,
        height: 4,
        depth: 1,
    });
    run_on(&gpu, QueueType::Direct, |list| {
        let part = list.copy_texture_region(
            Subresource(&target, 0),
            Origin::ZERO,
            Subresource(&source, 0),
            Some(Region::line(0..1)),
        );
        assert_eq!(part, Err(Error::Multisampled { samples: 4 }));
        // SAFETY: the commands are valid, and their resources are declared.
        unsafe {
            let red = vk::ClearColorValue { float32: [1.0, 0.0, 0.0, 1.0] };
            raw.cmd_clear_color_image(
                list.vulkan_commands(&[(&source, Access::Write)])?,
                from,
                general,
                &red,
                &[shader::first_mip(colour)],
            );
            list.copy_resource(&target, &source)?;
            let commands = list.vulkan_commands(&[(&target, Access::Read), (&resolved, Access::Write)])?;
            raw.cmd_resolve_image(commands, to, general, plain, general, &[region]);
        }
        Ok(())
    })
    .unwrap();
    assert_eq_via!(BY_GPU, read(&resolved, 0), [255, 0, 0, 255].repeat(16));
}
