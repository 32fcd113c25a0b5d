//! Rows of staging memory that the caller fills.

use crate::common::busy::Busy;
use crate::common::renderer::{Renderer, image_info};
use crate::common::{blit, create, expect_path, fill, pattern, read};
use crate::*;
use subres::*;

/// Writes the third of four rows, and checks that no row shows what staging held before.
fn fill_third_row(mut rows: StagingRows, row: &[u8]) -> Result<()> {
    assert_eq!((rows.count(), rows.pitch()), (4, row.len()));
    let third = rows.get_mut(2..3)?;
    assert!(third.iter().all(|&byte| byte == 0));
    third.copy_from_slice(row);
    assert_eq!(rows.get_mut(1..3)?, [&vec![0; row.len()], row].concat());
    assert!(matches!(rows.get_mut(3..5), Err(Error::OutOfRange { value: 5, max: 4, .. })));
    rows.commit()
}

const BOX: Option<Region> = Some(Region::rect(1..4, 2..6));

/// An image of 8×8 that was all ones, after [`fill_third_row`] on [`BOX`].
fn with_box(row: &[u8]) -> Vec<u8> {
    let mut expected = vec![0xFF; 256];
    blit(&mut expected[68..], 32, &[&[0; 24], row, &[0; 12]].concat(), 12, 12, 4);
    expected
}

#[test]
fn the_uploaders_rows_show_no_old_bytes_and_act_at_their_commit() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (image, row) = (renderer.image(image_info(RGBA, 8, 8)), pattern(1, 12));
    renderer.fill(&image, 0, &[0xEE; 256], TargetState::busy(ImageLayout::UNDEFINED));
    renderer.finish();
    let rows = renderer.rows(&image, (0, BOX), IDLE.then(SAMPLED)).unwrap();
    drop(renderer.rows(&image, WHOLE, IDLE.then(SAMPLED)).unwrap());
    assert_eq!(renderer.fill(&image, 0, &[0xFF; 256], IDLE), image.path);
    renderer.finish();
    fill_third_row(rows, &row).unwrap();
    renderer.finish();
    assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), with_box(&row));
    renderer.uploader.trim();
    assert_eq!(renderer.uploader.stats().staging_bytes, 0);
}

#[test]
fn a_resources_rows_show_no_old_bytes_and_do_not_wait_for_the_gpu() {
    let gpu = open();
    let (texture, row) =
        (create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 8, 8)), pattern(1, 12));
    texture.force_path(Some(Path::Staged)).unwrap();
    texture.write_to_subresource(0, None, &[0xFF; 256], Pitch::TIGHT).unwrap();
    gpu.wait_idle().and_then(|()| texture.force_path(None)).unwrap();
    let busy = Busy::new(&gpu);
    expect_path(&gpu, Path::Staged, || fill_third_row(texture.write_in_place(0, BOX)?, &row));
    gpu.flush_uploads().unwrap();
    drop(busy);
    assert_eq_via!(BY_GPU, bytes_of(common::sample::sample(&gpu, &texture, 0, 0)), with_box(&row));
}

#[test]
fn rows_suit_every_kind_of_resource_and_leave_the_rest_zero() {
    let gpu = open();
    let depth = ResourceDesc::texture_2d(Format::D24_UNORM_S8_UINT, 4, 4);
    // The pitch and count of the rows, and where they lie in the subresource.
    for (heap, desc, index, region, [pitch, count], start) in [
        (HeapType::Default, ResourceDesc::buffer(99), 0, Region::line(5..12), [7, 1], 5),
        (HeapType::Upload, ResourceDesc::buffer(99), 0, Region::line(5..12), [7, 1], 5),
        (
            HeapType::Default,
            ResourceDesc::texture_2d(Format::BC1_UNORM, 12, 20).with_mips(2),
            1,
            Region::rect(0..6, 4..10),
            [16, 2],
            16,
        ),
        (
            HeapType::Default,
            ResourceDesc::texture_3d(Format::R16_UINT, 3, 2, 4),
            0,
            Region::volume(0..3, 0..2, 1..3),
            [6, 4],
            12,
        ),
        (HeapType::Default, depth, 0, Region::rect(0..4, 1..3), [16, 2], 16),
        (HeapType::Default, depth, 1, Region::rect(0..4, 1..3), [4, 2], 4),
    ] {
        let resource = create(&gpu, heap, desc);
        // Each fourth byte is zero, as the top of a depth word must be.
        let data: Vec<_> = pattern(1, pitch * count)
            .into_iter()
            .zip([255, 255, 255, 0].into_iter().cycle())
            .map(|(byte, mask)| byte & mask)
            .collect();
        let mut rows = resource.write_in_place(index, Some(region)).unwrap();
        assert_eq!([rows.pitch(), rows.count()], [pitch, count], "{desc}");
        rows.get_mut(0..count).unwrap().copy_from_slice(&data);
        let path = if heap == HeapType::Upload { Path::Direct } else { Path::Staged };
        expect_path(&gpu, path, || rows.commit());
        let mut expected = vec![0; common::len_of(&resource, index)];
        expected[start..][..data.len()].copy_from_slice(&data);
        assert_eq_via!([path], read(&resource, index), expected, "{desc}");
    }
}

#[test]
fn rows_that_hold_all_staging_give_errors_and_no_hang() {
    let gpu = Gpu::with(|options| options.staging_cap = 64 << 10);
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R8_UINT, 256, 512).with_mips(2));
    texture.force_path(Some(Path::Staged)).unwrap();
    let before = fill(&texture, 1, 1);
    let is_full = |outcome: Result<()>| matches!(outcome, Err(Error::StagingFull { cap: 65536, .. }));
    assert!(is_full(texture.write_in_place(0, None).map(drop)));
    let rows = texture.write_in_place(0, Some(Region::rect(0..256, 0..256))).unwrap();
    assert!(is_full(texture.write_in_place(1, None).map(drop)));
    assert!(is_full(texture.write_to_subresource(1, None, &[0; 32 << 10], Pitch::TIGHT)));
    assert!(is_full(texture.read_from_subresource(1, None, &mut [0; 32 << 10], Pitch::TIGHT)));
    drop(rows);
    assert_via!(BY_GPU, read(&texture, 1) == before);
    let empty = texture.write_in_place(0, Some(Region::rect(1..1, 0..4))).unwrap();
    assert_eq!((empty.count(), empty.commit()), (0, Ok(())));
}
