//! Depth, stencil and video planes.

use crate::common::{sample::sample, *};
use subres::*;

/// Copies one subresource between a texture and a buffer that holds its footprint.
fn copy(gpu: &Gpu, texture: &Resource, index: u32, buffer: &Resource) {
    let placed = get_copyable_footprints(&texture.desc(), index, 1, 0).unwrap().subresources[0].placed;
    let mut ends = [CopyLocation::Footprint(buffer, placed), CopyLocation::Subresource(texture, index)];
    if buffer.heap_type() == Some(HeapType::Upload) {
        ends.reverse();
    }
    run(gpu, |list| list.copy_texture_region(ends[0], Origin::ZERO, ends[1], None));
}

#[test]
fn all_24_bit_depths_survive_between_the_cpu_and_gpu_copies() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_2d(Format::D24_UNORM_S8_UINT, 4096, 4096);
    let depths: Vec<u8> = (0..1_u32 << 24).map(u32::to_le_bytes).collect::<Vec<_>>().into_flattened();
    let texture = create(&gpu, HeapType::Default, desc);
    let [upload, readback] =
        [HeapType::Upload, HeapType::Readback].map(|heap| create(&gpu, heap, ResourceDesc::buffer(64 << 20)));
    upload.write_to_subresource(0, None, &depths, Pitch::TIGHT).unwrap();
    copy(&gpu, &texture, 0, &upload);
    assert_via!(BY_GPU, read_as_reported(&gpu, &texture, 0) == depths);

    let texture = create(&gpu, HeapType::Default, desc);
    expect_path(&gpu, texture.path(), || texture.write_to_subresource(0, None, &depths, Pitch::TIGHT));
    copy(&gpu, &texture, 0, &readback);
    let back = read(&readback, 0);
    assert_via!(
        BY_GPU,
        back == depths || back.chunks(4).zip(depths.chunks(4)).all(|(back, sent)| back[..3] == sent[..3])
    );
}

#[test]
fn depth_samples_as_0_to_1_and_its_top_byte_is_not_data() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_2d(Format::R24G8_TYPELESS, 3, 1).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
    let texture = create(&gpu, HeapType::Default, desc);
    for (write, read_on) in crossings(&texture) {
        texture.force_path(Some(write)).unwrap();
        let stencil = fill(&texture, 1, write as u64);
        let words = [0xAB00_0000_u32, 0xCD40_0000, 0xEFFF_FFFF];
        expect_path(&gpu, write, || {
            texture.write_to_subresource(0, None, words.map(u32::to_le_bytes).as_flattened(), Pitch::TIGHT)
        });
        texture.force_path(Some(read_on)).unwrap();
        assert_eq_via!(
            [write, read_on],
            (read(&texture, 0), read(&texture, 1)),
            (vec![0, 0, 0, 0, 0, 0, 0x40, 0, 255, 255, 255, 0], stencil)
        );
        assert_via!(
            BY_GPU,
            sample(&gpu, &texture, 0, 0)
                .iter()
                .zip([0.0, 0.25, 1.0])
                .all(|(texel, depth)| (texel[0] - depth).abs() < 1e-6)
        );
    }
}

#[test]
fn stencil_and_video_planes_are_subresources() {
    let gpu = Gpu::new();
    // The last plane of a 10x6 texture: its index, bytes in a row, rows and pitch.
    for (format, index, row_bytes, rows, pitch) in [
        (Format::D32_FLOAT_S8X24_UINT, 1, 10, 6, 512),
        (Format::NV12, 1, 10, 3, 512),
        (Format::P016, 1, 20, 3, 512),
        (Format::YUY2, 0, 20, 6, 256),
    ] {
        if !gpu.format_support(format).unwrap().texture {
            skip(&format.to_string());
            continue;
        }
        let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(format, 10, 6));
        let [upload, readback] =
            [HeapType::Upload, HeapType::Readback].map(|heap| create(&gpu, heap, ResourceDesc::buffer(4096)));
        let (mut plane, mut buffer) = (vec![0; row_bytes * rows], vec![0; 4096]);
        blit(&mut plane, row_bytes, &fill(&upload, 0, 1), pitch, row_bytes, rows);
        copy(&gpu, &texture, index, &upload);
        assert_eq_via!(BY_GPU, read_as_reported(&gpu, &texture, index), plane, "{format}");
        assert_via!(there_and_back(&texture, 0), index == 0 || read(&texture, 0).iter().all(|&byte| byte == 0));
        blit(&mut buffer, pitch, &fill(&texture, index, 2), row_bytes, row_bytes, rows);
        copy(&gpu, &texture, index, &readback);
        assert_via!(BY_GPU, read(&readback, 0) == buffer, "{format}");
    }
}

#[test]
fn a_copy_of_depth_or_stencil_between_textures_spares_the_other_plane() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_2d(Format::D32_FLOAT_S8X24_UINT, 8, 8);
    for copied in 0..2 {
        let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, desc));
        let [from, mut expected] = [(&source, 0.25_f32, 1), (&target, 0.75, 2)].map(|(texture, depth, seed)| {
            let depths = depth.to_le_bytes().repeat(64);
            expect_path(&gpu, texture.path(), || texture.write_to_subresource(0, None, &depths, Pitch::TIGHT));
            [depths, fill(texture, 1, seed)]
        });
        let [to, plane] = [&target, &source].map(|texture| CopyLocation::Subresource(texture, copied));
        run(&gpu, |list| list.copy_texture_region(to, Origin::ZERO, plane, None));
        expected[copied as usize].clone_from(&from[copied as usize]);
        assert_eq_via!(BY_GPU, [0, 1].map(|index| read_as_reported(&gpu, &target, index)), expected, "plane {copied}");
    }
}
