//! How uploads and other transfers share staging that has been used before.

use crate::common::renderer::{Image, Renderer, image_info, tight};
use crate::*;
use std::collections::VecDeque;
use subres::*;

const CAP: u64 = 64 << 20;

fn staging_only(gpu: &Gpu, granularity: Option<vk::Extent3D>) -> Renderer {
    Renderer::with(gpu, |options| (options.path, options.granularity) = (Some(Path::Staged), granularity))
}

/// The frames that an upload of 4096 columns takes, with two in flight and a write to `small` in each.
fn frames_for(renderer: &Renderer, rows: u32, small: &Image) -> u32 {
    let bytes = vec![7; 4096 * 4 * rows as usize];
    let entry = [SubresourceData { data: &bytes, pitch: Pitch::TIGHT }];
    let (large, mut upload) = (renderer.image(image_info(RGBA, 4096, rows)), Upload::new(0, &entry, NEW));
    renderer.fill(small, 0, &bytes, NEW);
    let (mut in_flight, mut frames) = (VecDeque::from([renderer.submit()]), 1);
    while frames < 100 && renderer.upload(&large, &mut upload, u64::MAX).unwrap().left > 0 {
        assert_eq!(renderer.fill(small, 0, &bytes, BUSY), Path::Staged);
        in_flight.push_back(renderer.submit());
        renderer.retire(in_flight.pop_front().unwrap());
        frames += 1;
    }
    renderer.finish();
    frames
}

#[test]
fn small_writes_keep_no_large_chunk_from_emptying() {
    let gpu = open();
    for (rows, side) in [(3500, 4), (4096, 512)] {
        let renderer = staging_only(&gpu, None);
        renderer.rows(&renderer.image(image_info(RGBA, 4096, rows)), WHOLE, NEW).unwrap().commit().unwrap();
        renderer.finish();
        let frames = frames_for(&renderer, 4097, &renderer.image(image_info(RGBA, side, side)));
        assert!(frames <= 4, "{frames} frames after {rows} rows in place");
    }
}

#[test]
fn large_rows_leave_small_writes_the_rest_of_the_cap() {
    let gpu = open();
    let renderer = staging_only(&gpu, None);
    let [large, small] = [4096, 4].map(|side| renderer.image(image_info(RGBA, side, side)));
    renderer.rows(&large, WHOLE, NEW).unwrap().commit().unwrap();
    renderer.finish();
    renderer.rows(&large, (0, Some(Region::rect(0..4096, 0..3968))), BUSY).unwrap().commit().unwrap();
    assert_eq!(renderer.fill(&small, 0, &[7; 64], NEW), Path::Staged);
}

#[test]
fn a_mip_that_cannot_be_cut_may_take_most_of_the_cap() {
    let gpu = open();
    let renderer = staging_only(&gpu, Some(vk::Extent3D::default()));
    let small = renderer.image(image_info(RGBA, 4, 4));
    assert_eq!([2900, 3072, 3500].map(|rows| frames_for(&renderer, rows, &small)), [1; 3]);
}

#[test]
fn a_quarter_is_left_when_the_pool_has_all_its_chunks() {
    let gpu = open();
    let renderer = staging_only(&gpu, None);
    let ([(_, filler)], bytes) = (renderer.buffers(CAP, 0, false), vec![7; CAP as usize]);
    let entries = [SubresourceData { data: &bytes, pitch: Pitch::TIGHT }; 11];
    let other = renderer.image(image_info(RGBA, 1024, 512));
    let wide = image_info(vk::Format::R32G32B32A32_SFLOAT, 3072, 1024);
    for (info, count) in [(wide, 1), (image_info(RGBA, 1024, 512).mip_levels(11), 20)] {
        renderer.fill(&filler, 0, &bytes, BUSY);
        renderer.finish();
        let upload = Upload::new(0, &entries[..info.mip_levels as usize], NEW);
        let take = |_| renderer.upload(&renderer.image(info), &mut upload.clone(), u64::MAX).unwrap().bytes;
        assert!((CAP / 2..=CAP / 4 * 3).contains(&(0..count).map(take).sum()));
        renderer.rows(&other, WHOLE, NEW).unwrap().commit().unwrap();
        assert!(renderer.begin_read(&other, WHOLE, &mut vec![0; 2 << 20], Pitch::TIGHT, BUSY).unwrap().is_some());
        renderer.finish();
    }
}

#[test]
fn uploads_do_not_fill_the_chunks_that_small_writes_open() {
    let gpu = open();
    let renderer = staging_only(&gpu, None);
    let data = [vec![7; 2048 * 4096 * 4]];
    let entries = tight(&data);
    let small = renderer.image(image_info(RGBA, 256, 256));
    let mut uploads = [(); 4].map(|()| (renderer.image(image_info(RGBA, 2048, 4096)), Upload::new(0, &entries, NEW)));
    renderer.while_busy(&gpu, || {
        for round in 0..16 {
            std::thread::scope(|scope| {
                for (image, upload) in &mut uploads {
                    scope.spawn(|| renderer.upload(image, upload, u64::MAX).unwrap());
                }
            });
            assert_eq!(renderer.fill(&small, 0, &data[0], if round == 0 { NEW } else { BUSY }), Path::Staged);
            renderer.submit();
        }
    });
    assert!((CAP / 2..=CAP / 4 * 3).contains(&uploads.iter().map(|(_, upload)| upload.done).sum()));
}

#[test]
fn tiny_uploads_stop_at_their_ceiling_too() {
    let (gpu, cap) = (open(), 256 << 10);
    let renderer = Renderer::with(&gpu, |options| (options.path, options.staging_cap) = (Some(Path::Staged), cap));
    let (image, data) = (renderer.image(image_info(RGBA, 16, 16)), [[7; 1024]]);
    let entries = tight(&data);
    let mut taken = 0;
    for round in 0..32 {
        renderer.fill(&image, 0, &data[0], if round == 0 { NEW } else { BUSY });
        for _ in 0..16 {
            taken += renderer.upload(&image, &mut Upload::new(0, &entries, BUSY), u64::MAX).unwrap().bytes;
        }
    }
    assert!((cap / 4..=cap / 4 * 3).contains(&taken), "{taken}");
}

#[test]
fn a_first_piece_that_fits_only_alone_is_taken() {
    let gpu = open();
    let volume = image_info(RGBA, 1, 1).image_type(vk::ImageType::TYPE_3D).mip_levels(7);
    let volume = volume.extent(vk::Extent3D { width: 64, height: 64, depth: 64 });
    let bytes = vec![7; 1 << 20];
    for (info, cap) in [(volume, 1 << 20), (image_info(RGBA, 64, 65), 16 << 10)] {
        let renderer = Renderer::with(&gpu, |options| (options.path, options.staging_cap) = (Some(Path::Staged), cap));
        let entries = vec![SubresourceData { data: &bytes, pitch: Pitch::TIGHT }; info.mip_levels as usize];
        let (image, mut upload) = (renderer.image(info), Upload::new(0, &entries, NEW));
        assert_eq!(renderer.upload(&image, &mut upload, u64::MAX).unwrap().bytes, cap);
        renderer.finish();
        assert_eq!(renderer.upload(&image, &mut upload, u64::MAX).unwrap().left, 0);
    }
}

#[test]
fn a_mip_that_small_writes_would_starve_says_so() {
    let gpu = open();
    let renderer = staging_only(&gpu, Some(vk::Extent3D::default()));
    let data = [vec![7; 4096 * 3900 * 4]];
    let (large, entries) = (renderer.image(image_info(RGBA, 4096, 3900)), tight(&data));
    let mut upload = Upload::new(0, &entries, NEW);
    renderer.fill(&renderer.image(image_info(RGBA, 4, 4)), 0, &data[0], NEW);
    let outcome = renderer.upload(&large, &mut upload, u64::MAX);
    assert_eq!(outcome, Err(Error::StagingFull { needed: data[0].len() as u64, in_use: 4 << 20, cap: CAP }));
    renderer.finish();
    assert_eq!(renderer.upload(&large, &mut upload, u64::MAX).unwrap().left, 0);
}
