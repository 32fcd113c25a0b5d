//! Recording for a family with a granularity, and for targets that another family will use.

use crate::common::renderer::{self, Renderer, image_info, queue_of, tight};
use crate::common::simulation::Profile;
use crate::common::simulation::log::Handed;
use crate::common::simulation::queues::{GRANULARITY, MAIN_FAMILY, TRANSFER_FAMILY};
use crate::common::*;
use crate::*;
use subres::*;

/// The simulation objects to every box that its transfer family cannot copy.
fn on_transfer_family(gpu: &Gpu, staging_cap: u64, granularity: Option<u32>) -> Renderer {
    Renderer::with_queue(gpu, (queue_of(gpu, QueueType::Direct).0, TRANSFER_FAMILY), |options| {
        (options.path, options.staging_cap) = (Some(Path::Staged), staging_cap);
        options.granularity = granularity.map(|side| vk::Extent3D { width: side, height: side, depth: side });
    })
}

fn simulated() -> Option<Gpu> {
    renderer::simulated(Profile::of("nvidia-ga102-nvk"))
}

#[test]
fn simulated_screen_is_cut_into_whole_rows_on_the_granularity() {
    let Some(gpu) = simulated() else { return };
    let data = pattern(1, 1920 * 1080 * 4);
    for (granularity, heights) in [(None, &[512, 512, 56][..]), (Some(GRANULARITY), &[544, 536]), (Some(0), &[1080])] {
        let renderer = on_transfer_family(&gpu, 64 << 20, granularity);
        let image = renderer.image(image_info(RGBA, 1920, 1080));
        renderer.fill(&image, 0, &data, NEW);
        let log = gpu.simulation().log(|| renderer.finish());
        let cut: Vec<_> =
            log.copies.concat().iter().map(|it| [it.image_extent.width, it.image_extent.height]).collect();
        assert_eq!(cut, heights.iter().map(|&height| [1920, height]).collect::<Vec<_>>());
        renderer.expect(&image, 0, IDLE, Path::Staged, &data);
    }
}

#[test]
fn simulated_volumes_and_blocks_are_legal_under_any_budget() {
    let Some(gpu) = simulated() else { return };
    let volume = image_info(vk::Format::R8_UINT, 1, 1).image_type(vk::ImageType::TYPE_3D);
    let volume = volume.extent(vk::Extent3D { width: 83, height: 71, depth: 150 });
    let blocks = image_info(vk::Format::BC1_RGB_UNORM_BLOCK, 1204, 1500);
    for (info, bytes) in [(volume, 83 * 71 * 150), (blocks, 301 * 375 * 8)] {
        for (granularity, budget) in [(None, 270_000), (None, 500_000), (Some(GRANULARITY), 30_000)] {
            let (renderer, data) = (on_transfer_family(&gpu, 1 << 20, granularity), [pattern(budget, bytes)]);
            let (image, entries) = (renderer.image(info), tight(&data));
            let mut upload = Upload::new(0, &entries, NEW);
            while upload.done < bytes as u64 {
                assert!((1..=budget).contains(&renderer.upload(&image, &mut upload, budget).unwrap().bytes));
                renderer.finish();
            }
            renderer.expect(&image, 0, IDLE, Path::Staged, &data[0]);
        }
    }
}

#[test]
fn simulated_box_off_a_given_granularity_is_refused() {
    let Some(gpu) = simulated() else { return };
    let renderer = on_transfer_family(&gpu, 1 << 20, Some(GRANULARITY));
    let (image, data) = (renderer.image(image_info(RGBA, 20, 20)), [1; 1600]);
    let write = |region| renderer.write(&image, (0, Some(region)), &data, Pitch::TIGHT, NEW);
    for region in [Region::rect(4..8, 0..8), Region::rect(0..8, 8..19)] {
        assert_eq!(write(region), Err(Error::RegionOffGranularity { region, granularity: [8; 3] }));
        assert!(renderer.rows(&image, (0, Some(region)), NEW).is_err());
        // The budget takes only a first piece, which is on the granularity in the second box.
        let entries = tight(std::slice::from_ref(&data));
        let outcome = renderer.upload(&image, &mut Upload::new(0, &entries, NEW).within(region), 256);
        assert_eq!(outcome, Err(Error::RegionOffGranularity { region, granularity: [8; 3] }));
    }
    assert_eq!(write(Region::rect(8..20, 16..20)), Ok(Some(Path::Staged)));
}

#[test]
fn simulated_release_and_acquisition_match_and_an_upload_goes_whole() {
    use ImageLayout as Layout;
    let Some(gpu) = simulated() else { return };
    let renderer = on_transfer_family(&gpu, 1 << 20, None);
    let graphics = (queue_of(&gpu, QueueType::Direct).0, MAIN_FAMILY);
    let hand_over = || {
        let log = gpu.simulation().log(|| renderer.hand_over(graphics));
        assert_eq!(log.released, log.acquired);
        log.released
    };
    let (info, data) = two_cubes();
    let ([cubes, plain, dropped], entries) = ([(); 3].map(|()| renderer.image(info)), tight(&data));
    let [(handle, buffer)] = renderer.buffers(64, 0, false);
    let mut upload = Upload::new(0, &entries, NEW.then(SAMPLED));
    assert_eq!(renderer.upload(&cubes, &mut upload, 6 * 340).unwrap().left, 6 * 340);
    renderer.fill(&plain, 5, &data[5], NEW);
    renderer.fill(&dropped, 0, &data[0], NEW);
    renderer.give_up(&dropped);
    for bytes in [8..24, 16..32] {
        renderer.write(&buffer, (0, Some(Region::line(bytes))), &data[0], Pitch::TIGHT, BUSY).unwrap();
    }
    let expected = [Handed::Image(plain.handle, 1..2, 1..2, [Layout::GENERAL; 2]), Handed::Bytes(handle, 8..32)];
    let released = hand_over();
    assert!(released.len() == 2 && expected.iter().all(|it| released.contains(it)), "{released:?}");

    assert_eq!(renderer.upload(&cubes, &mut upload, u64::MAX).unwrap().left, 0);
    let halves = [(0..6, SAMPLED), (6..12, Layout::TRANSFER_DST_OPTIMAL)];
    assert_eq!(hand_over(), halves.map(|(layers, from)| Handed::Image(cubes.handle, 0..4, layers, [from, SAMPLED])));
    assert_eq!(hand_over(), []);
    assert_eq!(sample(&gpu, &renderer, &cubes, SAMPLED), data[0]);
}

/// The layer follows who owns the image, where the driver has two families.
#[test]
fn an_image_goes_from_the_compute_family_to_graphics() {
    let gpu = Gpu::with(|options| options.background_thread = false);
    let [compute, graphics] = [QueueType::Compute, QueueType::Direct].map(|kind| queue_of(&gpu, kind));
    assert!(compute.1 != graphics.1 || !noop_gpu().is_some_and(|name| name.starts_with("radv")));
    let renderer = Renderer::with_queue(&gpu, compute, |options| options.path = Some(Path::Staged));
    let (info, data) = two_cubes();
    let (image, entries) = (renderer.image(info), tight(&data));
    let mut upload = Upload::new(0, &entries, NEW.then(SAMPLED));
    while upload.done < 12 * 340 {
        assert_eq!(renderer.upload(&image, &mut upload, 1500).unwrap().path, Some(Path::Staged));
        renderer.hand_over(graphics);
    }
    assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), data[0]);
}
