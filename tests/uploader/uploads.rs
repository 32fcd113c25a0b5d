//! Whole textures in one call, and large ones over several frames.

use crate::common::renderer::{self, Renderer, image_info, tight};
use crate::common::simulation::Profile;
use crate::common::*;
use crate::*;
use std::collections::VecDeque;
use subres::*;

const MIB: u64 = 1 << 20;

fn staged(options: &mut UploaderOptions) {
    options.path = Some(Path::Staged);
}

#[test]
fn two_cubes_arrive_in_one_call_from_slices_in_any_order() {
    let gpu = open();
    let (renderer, (info, data)) = (Renderer::new(&gpu), two_cubes());
    let backwards: Vec<u8> = data.iter().rev().flatten().copied().collect();
    let (mut entries, mut rest) = (Vec::new(), &backwards[..]);
    for subresource in &data {
        let last;
        (rest, last) = rest.split_at(rest.len() - subresource.len());
        entries.push(SubresourceData { data: last, pitch: Pitch::TIGHT });
    }
    for busy in [false, true] {
        let (image, mut upload) = (renderer.image(info), Upload::new(0, &entries, NEW.then(SAMPLED)));
        upload.state.busy = busy;
        let taken = renderer.upload(&image, &mut upload, u64::MAX).unwrap();
        let path = if busy { Path::Staged } else { image.path };
        assert_eq!((taken.path, taken.bytes, taken.left, taken.least), (Some(path), 12 * 340, 0, 0));
        renderer.finish();
        assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), data[0]);
        for (index, expected) in (0..).zip(&data) {
            renderer.expect(&image, index, TargetState::busy(SAMPLED), Path::Staged, expected);
        }
        assert_eq!(renderer.upload(&image, &mut upload, u64::MAX).unwrap().path, None);
    }
}

#[test]
fn simulated_cubes_take_one_host_call_or_one_copy_between_two_barriers() {
    let Some(gpu) = renderer::simulated(Profile::of("amd-navi10-radv-bar256")) else { return };
    let (renderer, (info, data)) = (Renderer::new(&gpu), two_cubes());
    let (entries, simulation) = (tight(&data), gpu.simulation());
    if has_host_copy(&gpu) {
        let mut upload = Upload::new(0, &entries, NEW.then(SAMPLED));
        assert_eq!(renderer.upload(&renderer.image(info), &mut upload, u64::MAX).unwrap().path, Some(Path::Host));
        assert_eq!(["vkTransitionImageLayoutEXT", "vkCopyMemoryToImageEXT"].map(|call| simulation.calls(call)), [1, 1]);
    }
    // This leaves less room in the first chunk than the cubes take.
    let [(_, filler)] = renderer.buffers(4 * MIB - 1000, 0, false);
    renderer.fill(&filler, 0, &vec![0; 4 * MIB as usize - 1000], BUSY);
    let mut upload = Upload::new(0, &entries, TargetState::busy(ImageLayout::UNDEFINED).then(SAMPLED));
    assert_eq!(renderer.upload(&renderer.image(info), &mut upload, u64::MAX).unwrap().left, 0);
    let log = simulation.log(|| renderer.finish());
    assert_eq!((log.copies.len(), log.copies[0].len(), log.image_barriers.len()), (1, 48, 2));
}

#[test]
fn a_run_may_start_anywhere_and_a_box_keeps_the_rest() {
    let gpu = open();
    let (renderer, (info, mut data)) = (Renderer::new(&gpu), two_cubes());
    let image = renderer.image(info);
    for (run, busy) in [(0..3, false), (3..18, true), (18..47, false), (47..48, true)] {
        let entries = tight(&data[run.clone()]);
        let mut upload = Upload::new(run.start as u32, &entries, NEW.then(SAMPLED));
        upload.state.busy = busy;
        assert_eq!(renderer.upload(&image, &mut upload, u64::MAX).unwrap().left, 0);
    }
    let rows = pattern(99, 13 + 8);
    let entry = [SubresourceData { data: &rows, pitch: Pitch::rows(13) }];
    let mut upload = Upload::new(20, &entry, TargetState::idle(SAMPLED)).within(Region::rect(1..3, 2..4));
    assert_eq!(renderer.upload(&image, &mut upload, u64::MAX).unwrap().path, Some(image.path));
    blit(&mut data[20][2 * 32 + 4..], 32, &rows, 13, 8, 2);
    for (index, expected) in (0..).zip(&data) {
        renderer.expect(&image, index, TargetState::busy(SAMPLED), Path::Staged, expected);
    }
}

#[test]
fn a_texture_larger_than_staging_arrives_in_bulk_while_small_writes_go_on() {
    let gpu = open();
    let renderer = Renderer::with(&gpu, staged);
    let data = [pattern(1, 100_003).repeat(672)[..4096 * 4097 * 4].to_vec()];
    let (entries, small) = (tight(&data), renderer.image(image_info(RGBA, 256, 256)));
    let large = renderer.image(image_info(RGBA, 4096, 4097));
    let (mut upload, mut in_flight, mut frames) = (Upload::new(0, &entries, NEW), VecDeque::new(), 0);
    while renderer.upload(&large, &mut upload, u64::MAX).unwrap().left > 0 {
        for _ in 0..16 {
            renderer.fill(&small, 0, &data[0][frames..], if frames == 0 { NEW } else { BUSY });
        }
        in_flight.push_back(renderer.submit());
        if in_flight.len() == 3 {
            renderer.retire(in_flight.pop_front().unwrap());
        }
        frames += 1;
        assert!(frames < 8, "the upload starves");
    }
    renderer.finish();
    let mut seen = vec![0; data[0].len()];
    for (top, rows) in (0..).step_by(2049).zip(seen.chunks_mut(2049 * 4096 * 4)) {
        let band = Region::rect(0..4096, top..4097.min(top + 2049));
        assert!(renderer.read_into(&large, (0, Some(band)), rows, Pitch::TIGHT, IDLE));
    }
    assert_via!(BY_GPU, seen == data[0]);
    assert!(frames > 0 && renderer.uploader.stats().peak_staging_bytes <= 64 * MIB);
}

#[test]
fn a_budget_spreads_an_upload_in_bulk_over_frames_on_either_path() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let data = [pattern(1, 8 * MIB as usize)];
    let entries = tight(&data);
    for busy in [false, true] {
        let (image, mut upload) = (renderer.image(image_info(RGBA, 2048, 1024)), Upload::new(0, &entries, NEW));
        upload.state.busy = busy;
        for frame in 1..=8 {
            let taken = renderer.upload(&image, &mut upload, MIB).unwrap();
            let path = if busy { Path::Staged } else { image.path };
            assert_eq!((taken.path, taken.bytes, taken.left), (Some(path), MIB, (8 - frame) * MIB));
            renderer.finish();
        }
        assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, ImageLayout::GENERAL), data[0]);
        renderer.expect(&image, 0, IDLE, image.path, &data[0]);
    }
}

#[test]
fn a_budget_below_a_band_takes_cells_and_one_below_a_cell_says_so() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let data = [pattern(1, 150 * 70 * 4), pattern(2, 75 * 35 * 4)];
    let (image, entries) = (renderer.image(image_info(RGBA, 150, 70).mip_levels(2)), tight(&data));
    let mut upload = Upload::new(0, &entries, NEW.then(SAMPLED));
    let mut step = |budget| renderer.upload(&image, &mut upload, budget).map(|it| [it.bytes, it.least]).unwrap();
    let [cell, edge, last_rows] = [64 * 64 * 4, 22 * 64 * 4, 150 * 6 * 4];
    assert_eq!(step(cell - 1), [0, cell]);
    assert_eq!(step(cell + 100), [cell, cell]);
    assert_eq!(step(cell), [cell, edge]);
    assert_eq!(step(cell), [edge + last_rows, 64 * 35 * 4]);
    assert_eq!(step(cell), [75 * 35 * 4, 0]);
    renderer.expect(&image, 0, TargetState::busy(SAMPLED), Path::Staged, &data[0]);
    renderer.expect(&image, 1, TargetState::idle(SAMPLED), image.path, &data[1]);
}

#[test]
fn uploads_from_many_threads_leave_a_quarter_of_staging_to_writes() {
    let gpu = open();
    let renderer = Renderer::with(&gpu, |options| (options.path, options.staging_cap) = (Some(Path::Staged), MIB));
    let data = [pattern(1, MIB as usize)];
    let (entries, images) = (tight(&data), [(); 4].map(|()| renderer.image(image_info(RGBA, 256, 1024))));
    let mut uploads = [Upload::new(0, &entries, NEW); 4];
    let [(_, buffer)] = renderer.buffers(MIB / 4, 0, false);
    while uploads.iter().any(|upload| upload.done < MIB) {
        let before: u64 = uploads.iter().map(|upload| upload.done).sum();
        std::thread::scope(|scope| {
            for (image, upload) in images.iter().zip(&mut uploads) {
                scope.spawn(|| renderer.upload(image, upload, u64::MAX).unwrap());
            }
        });
        assert!(uploads.iter().map(|upload| upload.done).sum::<u64>() > before);
        assert_eq!(renderer.fill(&buffer, 0, &data[0], BUSY), Path::Staged);
        renderer.finish();
    }
    images.iter().for_each(|image| renderer.expect(image, 0, IDLE, Path::Staged, &data[0]));
}

#[test]
fn an_upload_that_is_cheaper_staged_waits_for_room_and_takes_no_host_copy() {
    let gpu = open();
    let mut prices = Prices::default();
    (prices.host_byte, prices.staged_byte) = (2.0, 0.1);
    let renderer = Renderer::with(&gpu, |options| {
        (options.pricing, options.stages_by_price, options.staging_cap) = (Pricing::Given(prices), true, 256 << 10);
    });
    let Some(image) = renderer.host_image(&gpu, image_info(RGBA, 256, 256)) else { return skip("host image copy") };
    let data = [pattern(1, 256 << 10)];
    let entries = tight(&data);
    let mut upload = Upload::new(0, &entries, IDLE);
    let mut step = || renderer.upload(&image, &mut upload, u64::MAX).map(|it| (it.path, it.left)).unwrap();
    assert_eq!([step(), step()], [(Some(Path::Staged), 64 << 10), (None, 64 << 10)]);
    renderer.finish();
    assert_eq!(step(), (Some(Path::Staged), 0));
    renderer.finish();
    renderer.expect(&image, 0, IDLE, Path::Host, &data[0]);
}

#[test]
fn a_bad_upload_is_refused_whole() {
    let gpu = open();
    let renderer = Renderer::with(&gpu, |options| options.staging_cap = 4096);
    let (info, mut data) = two_cubes();
    data[47].pop();
    let (image, entries) = (renderer.image(info), tight(&data));
    let refusal = |mut upload| renderer.upload(&image, &mut upload, 300).unwrap_err().to_string();
    assert_eq!(refusal(Upload::new(0, &entries, NEW)), "the data is 3 bytes long; the box and pitches span 4");
    assert_eq!(refusal(Upload::new(44, &entries[..5], NEW)), "subresource 48 does not exist; the resource has 48");
    assert!(refusal(Upload::new(u32::MAX, &entries[..2], NEW)).contains("does not exist"));
    assert!(refusal(Upload::new(0, &entries[..2], NEW).within(Region::rect(0..1, 0..1))).contains("one entry"));
    assert!(refusal(Upload::new(0, &entries[..2], NEW.then(ImageLayout::UNDEFINED))).contains("UNDEFINED"));
    for done in [1, 128, 321, u64::MAX] {
        let mut upload = Upload::new(0, &entries[..2], NEW);
        upload.done = done;
        assert!(refusal(upload).contains("bytes done"));
    }
    let large = [vec![0; 64 * 64 * 4]];
    let entries = tight(&large);
    let mut upload = Upload::new(0, &entries, TargetState::busy(ImageLayout::UNDEFINED));
    let outcome = renderer.upload(&renderer.image(image_info(RGBA, 64, 64)), &mut upload, u64::MAX);
    assert_eq!(outcome, Err(Error::StagingFull { needed: 16384, in_use: 0, cap: 4096 }));
    assert_eq!(renderer.uploader.stats().copies(), 0);
}
