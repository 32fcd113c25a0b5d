//! Host writes to images that the uploader keeps nothing of.

use crate::common::renderer::{self, Renderer, image_info, tight};
use crate::common::simulation::Profile;
use crate::common::*;
use crate::*;
use subres::*;

#[test]
fn a_run_and_a_padded_box_arrive_with_no_frame() {
    let gpu = open();
    let (renderer, (info, mut data)) = (Renderer::new(&gpu), two_cubes());
    let image = renderer.image(info);
    let declined = renderer.try_host_write(&image, &Upload::new(0, &tight(&data), NEW.then(SAMPLED))).unwrap();
    assert_eq!(declined.is_none(), image.path == Path::Host);
    if declined.is_some() {
        return skip("host image copy");
    }
    for pitch in [12, 13] {
        let rows = pattern(pitch as u64, pitch + 8);
        let entry = [SubresourceData { data: &rows, pitch: Pitch::rows(pitch as u32) }];
        let upload = Upload::new(0, &entry, TargetState::idle(SAMPLED)).within(Region::rect(1..3, 2..4));
        assert_eq!(renderer.try_host_write(&image, &upload), Ok(None));
        blit(&mut data[0][2 * 32 + 4..], 32, &rows, pitch, 8, 2);
        assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), data[0]);
    }
    assert_eq!(renderer.uploader.stats(), Stats::default());
    for (index, expected) in (0..).zip(&data) {
        renderer.expect(&image, index, TargetState::idle(SAMPLED), Path::Host, expected);
        renderer.expect(&image, index, TargetState::busy(SAMPLED), Path::Staged, expected);
    }
}

#[test]
fn it_declines_with_the_reason_and_changes_nothing() {
    let gpu = open();
    let mut prices = Prices::default();
    (prices.host_byte, prices.staged_call) = (1.0, 100.0);
    let renderer = Renderer::with(&gpu, |options| options.pricing = Pricing::Given(prices));
    let info = image_info(RGBA, 16, 16);
    let (old, new) = ([pattern(1, 1024)], [pattern(2, 1024)]);
    let entries = tight(&new);
    let Some(image) = renderer.host_image(&gpu, info) else {
        let declined = renderer.try_host_write(&renderer.image(info), &Upload::new(0, &entries, NEW));
        assert_eq!(declined, Ok(Some(StagingReason::NoHostImageCopy)));
        return skip("host image copy");
    };
    assert_eq!(renderer.fill(&image, 0, &old[0], IDLE), Path::Host);
    let reason = |image, state| renderer.try_host_write(image, &Upload::new(0, &entries, state)).unwrap();
    assert_eq!(reason(&image, BUSY), Some(StagingReason::GpuBusy));
    assert_eq!(reason(&image, IDLE), Some(StagingReason::Cheaper));
    assert_eq!(reason(&image, IDLE.then(UNLISTED)), Some(StagingReason::UnsupportedLayout));
    let without_usage = renderer.image(info);
    assert_eq!(reason(&without_usage, NEW), Some(StagingReason::NoHostUsage));
    renderer.apart(|| {
        let forced = Renderer::with(&gpu, |options| options.path = Some(Path::Staged));
        assert_eq!(forced.try_host_write(&image, &Upload::new(0, &entries, IDLE)), Ok(Some(StagingReason::Forced)));
    });
    let past_the_end = renderer.try_host_write(&image, &Upload::new(1, &entries, IDLE));
    assert_eq!(past_the_end, Err(Error::NoSuchSubresource { index: 1, count: 1 }));

    let small = Upload::new(0, &entries, IDLE).within(Region::rect(0..16, 0..1));
    assert_eq!(renderer.try_host_write(&image, &small), Ok(None));
    renderer.expect(&image, 0, IDLE, Path::Host, &[&new[0][..64], &old[0][64..]].concat());
}

#[test]
fn it_declines_just_the_formats_that_an_import_would_stage() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let data = [pattern(1, 4 * 4 * 12)];
    let entries = tight(&data);
    for format in [vk::Format::R5G6B5_UNORM_PACK16, vk::Format::R32G32B32_SFLOAT, vk::Format::BC1_RGB_UNORM_BLOCK] {
        for tiling in [vk::ImageTiling::OPTIMAL, vk::ImageTiling::LINEAR] {
            let Some(image) = renderer.host_image(&gpu, image_info(format, 4, 4).tiling(tiling)) else { continue };
            let declined = renderer.try_host_write(&image, &Upload::new(0, &entries, IDLE)).unwrap();
            let is_staged = renderer.fill(&image, 0, &data[0], IDLE) == Path::Staged;
            assert_eq!(declined, is_staged.then_some(StagingReason::FaultyHostCopy), "{format:?}");
        }
    }
}

#[test]
fn simulated_mips_take_one_call_and_no_object() {
    let Some(gpu) = renderer::simulated(Profile::of("amd-navi10-radv-bar256")).filter(has_host_copy) else { return };
    let (renderer, (info, data)) = (Renderer::new(&gpu), two_cubes());
    let (image, simulation) = (renderer.image(info), gpu.simulation());
    let objects = simulation.live_objects();
    assert_eq!(renderer.try_host_write(&image, &Upload::new(0, &tight(&data), NEW)), Ok(None));
    assert_eq!(["vkTransitionImageLayoutEXT", "vkCopyMemoryToImageEXT"].map(|call| simulation.calls(call)), [1, 1]);
    assert_eq!(simulation.live_objects(), objects);
}
