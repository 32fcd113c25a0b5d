//! Boxes, pitches and formats, written on one path and read on the other.

use crate::common::{sample::sample, *};
use subres::*;

/// Writes a box of a texture with one-texel blocks, and checks all of it and the box alone.
fn check_box(gpu: &Gpu, desc: ResourceDesc, texel: usize, region: Region, [row, slice]: [usize; 2]) {
    let (width, height) = (desc.width as usize, desc.height as usize);
    let (row_bytes, rows) = ((region.right - region.left) as usize * texel, (region.bottom - region.top) as usize);
    let slices = (region.back - region.front) as usize;
    let span = (slices - 1) * slice + (rows - 1) * row + row_bytes;
    let (source, pitch) = (&pattern(7, span + 1)[1..], Pitch::rows(row as u32).slices(slice as u32));
    for (write, read_on) in crossings(&create(gpu, HeapType::Default, desc)) {
        let texture = create(gpu, HeapType::Default, desc);
        let (mut whole, mut boxed) = (vec![0; len_of(&texture, 0)], vec![0xEE; span]);
        for z in 0..slices {
            let start = ((region.front as usize + z) * height + region.top as usize) * width + region.left as usize;
            blit(&mut whole[start * texel..], width * texel, &source[z * slice..], row, row_bytes, rows);
            blit(&mut boxed[z * slice..], row, &source[z * slice..], row, row_bytes, rows);
        }
        texture.force_path(Some(write)).unwrap();
        let short = texture.write_to_subresource(0, Some(region), &source[1..], pitch);
        assert_eq!(short, Err(Error::DataTooShort { len: span - 1, needed: span as u64 }));
        expect_path(gpu, write, || texture.write_to_subresource(0, Some(region), source, pitch));
        texture.force_path(Some(read_on)).unwrap();
        let mut back = vec![0xEE; span];
        expect_path(gpu, read_on, || texture.read_from_subresource(0, Some(region), &mut back, pitch));
        assert_via!([write, read_on], back == boxed && read(&texture, 0) == whole, "{desc} {region} {write}");
    }
}

#[test]
fn the_reference_pages_examples() {
    let gpu = Gpu::new();
    check_box(
        &gpu,
        ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 512, 512),
        4,
        Region::rect(120..200, 100..220),
        [320, 0],
    );
    check_box(&gpu, ResourceDesc::texture_1d(Format::R8G8B8A8_UNORM, 512), 4, Region::line(120..200), [320, 0]);
    check_box(
        &gpu,
        ResourceDesc::texture_3d(Format::R32G32B32A32_FLOAT, 2, 3, 4),
        16,
        Region::volume(0..2, 0..3, 0..4),
        [32, 96],
    );
}

#[test]
fn any_pitch_of_at_least_a_row_spans_exactly() {
    let gpu = Gpu::new();
    check_box(&gpu, ResourceDesc::texture_2d(Format::R8_UNORM, 3, 2), 1, Region::rect(0..3, 0..2), [16, 1]);
    check_box(&gpu, ResourceDesc::texture_2d(Format::R8_UNORM, 9, 9), 1, Region::rect(2..7, 4..5), [0, 0]);
    check_box(
        &gpu,
        ResourceDesc::texture_2d(Format::B8G8R8A8_UNORM, 1920, 1200),
        4,
        Region::rect(1524..1920, 254..1200),
        [7680, 0],
    );
    for width in [4, 8, 16] {
        check_box(
            &gpu,
            ResourceDesc::texture_3d(Format::R32_UINT, 17, 5, 3),
            4,
            Region::volume(1..1 + width, 1..4, 1..3),
            [68, 340],
        );
    }
    for pitches in [[21, 100], [24, 97], [24, 120], [20, 80]] {
        check_box(
            &gpu,
            ResourceDesc::texture_3d(Format::R32_UINT, 9, 8, 7),
            4,
            Region::volume(1..6, 2..6, 3..6),
            pitches,
        );
    }
}

#[test]
fn a_tiny_ring_wraps_and_stays_under_its_cap() {
    let gpu = Gpu::with(|options| options.staging_cap = 4096);
    check_box(&gpu, ResourceDesc::texture_2d(Format::R32_UINT, 700, 9), 4, Region::rect(3..690, 1..8), [2751, 0]);
    check_box(
        &gpu,
        ResourceDesc::texture_3d(Format::R16_UINT, 11, 9, 60),
        2,
        Region::volume(1..10, 0..9, 1..59),
        [19, 200],
    );
    assert!((1..=4096).contains(&gpu.stats().peak_staging_bytes));
    gpu.trim().unwrap();
    assert_eq!(gpu.stats().staging_bytes, 0);
}

#[test]
fn threads_share_a_large_host_copy_by_rows_or_by_slices() {
    let (gpu, format) = (Gpu::with(|options| options.host_copy_threads = 2), Format::R32G32B32A32_UINT);
    check_box(&gpu, ResourceDesc::texture_2d(format, 1500, 1402), 16, Region::rect(1..1499, 0..1401), [24_000, 0]);
    // Each thread packs its own rows.
    check_box(&gpu, ResourceDesc::texture_2d(format, 1500, 1402), 16, Region::rect(1..1499, 0..1401), [24_002, 0]);
    check_box(
        &gpu,
        ResourceDesc::texture_3d(format, 650, 650, 6),
        16,
        Region::volume(0..650, 1..650, 1..6),
        [10_400, 6_760_000],
    );
}

#[test]
fn every_format_crosses_the_paths_in_every_dimension() {
    let (gpu, mut checked) = (Gpu::new(), 0);
    // Random words are not valid depth, which has tests of its own.
    let has_wide_depth = |format: &&Format| matches!(format.0, 19..=22 | 40 | 44..=47);
    for &format in Format::ALL.iter().filter(|format| !has_wide_depth(format)) {
        let plain = ResourceDesc::texture_2d(format, 12, 6);
        assert_eq!(
            gpu.create_committed_resource(HeapType::Default, &plain, ResourceStates::COMMON).is_ok(),
            gpu.format_support(format).unwrap().texture
        );
        // Some drivers have three channels only with one mip.
        let has_mips = gpu.format_uses(format).support1 & 0x1000 != 0;
        let flat = plain.with_mips(u16::from(!has_mips));
        let line = ResourceDesc::texture_1d(format, 9).with_layers(2).with_mips(2);
        for desc in [flat, line, ResourceDesc::cube(format, 6), ResourceDesc::texture_3d(format, 13, 5, 3).with_mips(0)]
        {
            let texture = match gpu.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON) {
                Err(error) if matches!(error, Error::UnsupportedTexture(_)) || desc.resolve().is_err() => continue,
                created => created.unwrap(),
            };
            let indices = 0..desc.subresource_count().unwrap();
            assert_via!(
                there_and_back(&texture, indices.end - 1),
                read(&texture, indices.end - 1).iter().all(|&byte| byte == 0),
                "{desc}"
            );
            for (write, read_on) in crossings(&texture) {
                texture.force_path(Some(write)).unwrap();
                let seed = |index: u32| u64::from(index) * 4 + write as u64;
                let sent: Vec<_> = expect_path(&gpu, write, || {
                    Ok(indices.clone().map(|index| fill(&texture, index, seed(index))).collect())
                });
                texture.force_path(Some(read_on)).unwrap();
                let back: Vec<_> =
                    expect_path(&gpu, read_on, || Ok(indices.clone().map(|index| read(&texture, index)).collect()));
                assert_via!([write, read_on], back == sent, "{desc} {write}");
            }
            checked += 1;
        }
    }
    assert!(checked > 300, "{checked}");
}

#[test]
fn a_shader_sees_direct3ds_channels() {
    let gpu = Gpu::new();
    let cases: [(Format, &[u8], [f32; 4]); 7] = [
        (Format::B8G8R8A8_UNORM, &[255, 51, 0, 102], [0.0, 0.2, 1.0, 0.4]),
        (Format::B8G8R8X8_UNORM, &[255, 51, 0, 102], [0.0, 0.2, 1.0, 1.0]),
        (Format::A8_UNORM, &[51], [0.0, 0.0, 0.0, 0.2]),
        (Format::B4G4R4A4_UNORM, &[0x3F, 0x60], [0.0, 0.2, 1.0, 0.4]),
        (Format::A4B4G4R4_UNORM, &[0xF6, 0x03], [0.0, 0.2, 1.0, 0.4]),
        (Format::B5G6R5_UNORM, &[0x1F, 0], [0.0, 0.0, 1.0, 1.0]),
        (Format::BC1_UNORM, &[0, 0xF8, 0, 0, 0, 0, 0, 0], [1.0, 0.0, 0.0, 1.0]),
    ];
    for (format, block, colour) in cases {
        if format == Format::BC1_UNORM && gpu.adapter().name.contains("SwiftShader") {
            // The context's tests sample BC1 there with a draw.
            skip("BC1 in a compute shader, which SwiftShader reads as zeros");
            continue;
        }
        let desc = ResourceDesc::texture_2d(format, 16, 16).with_layers(2).with_mips(2);
        for (path, _) in crossings(&create(&gpu, HeapType::Default, desc)) {
            let texture = create(&gpu, HeapType::Default, desc);
            texture.force_path(Some(path)).unwrap();
            expect_path(&gpu, path, || {
                texture.write_to_subresource(3, Some(Region::rect(4..8, 0..4)), &block.repeat(16), Pitch::TIGHT)
            });
            for (index, texel) in sample(&gpu, &texture, 1, 1).into_iter().enumerate() {
                let matches = texel.iter().zip(colour).all(|(seen, wanted)| (seen - wanted).abs() < 0.01);
                assert_eq_via!(BY_GPU, matches, index % 8 >= 4 && index / 8 < 4, "{format} {path} {index} {texel:?}");
            }
        }
    }
}

#[test]
fn boxes_keep_to_the_block_grid_and_bad_input_changes_nothing() {
    let gpu = Gpu::new();
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC1_UNORM, 10, 6));
    let mut expected = fill(&texture, 0, 1);
    let write = |region, pitch| texture.write_to_subresource(0, Some(region), &[7; 64], Pitch::rows(pitch));
    let before = gpu.stats().copies();
    assert!(matches!(write(Region::rect(1..4, 0..4), 8), Err(Error::RegionOffGrid { .. })));
    assert!(matches!(write(Region::rect(8..11, 0..4), 8), Err(Error::RegionOffGrid { .. })));
    assert!(matches!(write(Region::rect(8..u32::MAX, 0..4), 8), Err(Error::RegionOutOfBounds { .. })));
    assert_eq!(write(Region::rect(0..8, 0..6), 15), Err(Error::PitchTooSmall { what: "row", pitch: 15, needed: 16 }));
    assert!(matches!(write(Region::rect(0..8, 0..6), u32::MAX), Err(Error::OutOfRange { .. })));
    assert_eq!(
        texture.write_to_subresource(1, None, &[0; 64], Pitch::TIGHT),
        Err(Error::NoSuchSubresource { index: 1, count: 1 })
    );
    assert_eq!(write(Region::default(), 0), Ok(()));
    assert_eq!(gpu.stats().copies(), before);
    write(Region::rect(8..10, 4..6), 0).and(write(Region::rect(8..12, 0..4), 0)).unwrap();
    expected[16..24].fill(7);
    expected[40..].fill(7);
    assert_eq_via!(there_and_back(&texture, 0), read(&texture, 0), expected);
}

#[test]
fn pieces_keep_to_the_recommended_grid_and_fill_the_box() {
    let gpu = Gpu::new();
    for (format, texel, grid, max_bytes) in [(Format::R8_UNORM, 1, [64, 4], 600), (Format::R32_UINT, 4, [16, 2], 9000)]
    {
        let (desc, region) = (ResourceDesc::texture_2d(format, 300, 40), Region::rect(5..290, 3..37));
        let (texture, image, row) = (create(&gpu, HeapType::Default, desc), pattern(1, 12_000 * texel), 300 * texel);
        let start = |region: Region| region.top as usize * row + region.left as usize * texel;
        let (mut buffer, mut expected, mut total) = (vec![0; max_bytes], vec![0; image.len()], 0);
        for piece in pieces(&desc, 0, Some(region), max_bytes).unwrap() {
            let Region { right, bottom, .. } = piece.region;
            assert!(
                (right == 290 || right.is_multiple_of(grid[0])) && (bottom == 37 || bottom.is_multiple_of(grid[1]))
            );
            blit(
                &mut buffer,
                piece.row_bytes,
                &image[start(piece.region)..],
                row,
                piece.row_bytes,
                piece.len / piece.row_bytes,
            );
            expect_path(&gpu, texture.path(), || {
                texture.write_to_subresource(0, Some(piece.region), &buffer, piece.pitch())
            });
            total += piece.len;
        }
        blit(&mut expected[start(region)..], row, &image[start(region)..], row, 285 * texel, 34);
        assert_eq!(total, 285 * 34 * texel);
        assert_via!(there_and_back(&texture, 0), read(&texture, 0) == expected);
    }
}
