//! Staging from frame to frame: its cap, its commands, reads, and threads.

use crate::common::renderer::{self, Renderer, image_info};
use crate::common::simulation::Profile;
use crate::common::{blit, pattern};
use crate::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use subres::*;

#[test]
fn a_write_that_does_not_fit_gives_the_numbers_and_changes_nothing() {
    let gpu = open();
    let cap = 256 << 10;
    let renderer = Renderer::with(&gpu, |options| options.staging_cap = cap);
    let (image, mut expected) = (renderer.image(image_info(RGBA, 256, 512)), pattern(1, 512 << 10));
    let rows = |rows: std::ops::Range<u32>| (0, Some(Region::rect(0..256, rows)));
    let too_large = renderer.write(&image, WHOLE, &expected, Pitch::TIGHT, TargetState::busy(ImageLayout::UNDEFINED));
    assert_eq!(too_large, Err(Error::StagingFull { needed: 512 << 10, in_use: 0, cap }));
    assert_eq!(renderer.uploader.stats().peak_staging_bytes, 0);
    for (half, state) in [(0, NEW), (256, IDLE)] {
        renderer.write(&image, rows(half..half + 256), &expected[half as usize * 1024..], Pitch::TIGHT, state).unwrap();
        renderer.finish();
    }
    let (zeros, staged) = (vec![0; 192 << 10], renderer.uploader.stats().staged.bytes);
    let frame = renderer.while_busy(&gpu, || {
        assert_eq!(renderer.write(&image, rows(0..128), &zeros, Pitch::TIGHT, BUSY), Ok(Some(Path::Staged)));
        let frame = renderer.submit();
        let full = Error::StagingFull { needed: 192 << 10, in_use: 128 << 10, cap };
        let (place, state) = (rows(256..448), BUSY.then(SAMPLED));
        assert_eq!(renderer.write(&image, place, &zeros, Pitch::TIGHT, state).unwrap_err(), full);
        assert_eq!(renderer.rows(&image, place, state).unwrap_err(), full);
        assert_eq!(renderer.begin_read(&image, place, &mut zeros.clone(), Pitch::TIGHT, state).unwrap_err(), full);
        frame
    });
    renderer.retire(frame);
    assert_eq!(renderer.uploader.stats().staged.bytes - staged, 128 << 10);
    expected[..128 << 10].fill(0);
    let mut seen = vec![0; 512 << 10];
    for half in [0, 256] {
        assert!(renderer.read_into(
            &image,
            rows(half..half + 256),
            &mut seen[half as usize * 1024..],
            Pitch::TIGHT,
            BUSY
        ));
    }
    assert_via!(BY_GPU, seen == expected);
    assert_eq!(renderer.uploader.stats().peak_staging_bytes, cap);
    renderer.uploader.trim();
    assert_eq!(renderer.uploader.stats().staging_bytes, 0);
}

#[test]
fn whatever_is_no_larger_than_the_cap_fits_once_all_is_retired() {
    let gpu = open();
    let renderer = Renderer::with(&gpu, |options| options.staging_cap = 5000);
    for (width, height) in [(1250, 1), (25, 50), (3, 416), (1, 1)] {
        let (image, data) =
            (renderer.image(image_info(RGBA, width, height)), pattern(1, (width * height * 4) as usize));
        assert_eq!(renderer.fill(&image, 0, &data, TargetState::busy(ImageLayout::UNDEFINED)), Path::Staged);
        renderer.finish();
        renderer.expect(&image, 0, BUSY, Path::Staged, &data);
    }
    assert!(renderer.uploader.stats().peak_staging_bytes <= 5000);
}

#[test]
fn a_staged_read_sees_its_place_in_the_order_and_waits_for_its_frame() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let image = renderer.image(image_info(RGBA, 2, 2));
    assert_eq!(renderer.fill(&image, 0, &[0; 16], NEW.then(SAMPLED)), image.path);
    let mut seen = [0xCD; 20];
    let frames = renderer.while_busy(&gpu, || {
        [1, 2].map(|value| {
            assert_eq!(renderer.fill(&image, 0, &[value; 16], TargetState::busy(SAMPLED)), Path::Staged);
            // The caller cannot tell that the GPU is about to use the image, but the uploader can.
            let read = renderer.begin_read(&image, WHOLE, &mut seen, Pitch::rows(12), TargetState::idle(SAMPLED));
            assert_eq!(renderer.fill(&image, 0, &[9; 16], TargetState::idle(SAMPLED)), Path::Staged);
            (read.unwrap().unwrap(), renderer.submit(), value)
        })
    });
    for (readback, frame, value) in frames {
        let before = seen;
        assert_eq!((readback.collect(&mut seen), seen), (Err(Error::WasStillDrawing { subresource: 0 }), before));
        renderer.retire(frame);
        assert_eq!(readback.collect(&mut seen[..19]), Err(Error::DataTooShort { len: 19, needed: 20 }));
        readback.collect(&mut seen).unwrap();
        assert_eq_via!(BY_GPU, seen[..], [&[value; 8][..], &[0xCD; 4], &[value; 8]].concat());
    }
    renderer.expect(&image, 0, TargetState::idle(SAMPLED), image.path, &[9; 16]);
}

#[test]
fn simulated_tiles_of_many_images_take_few_commands() {
    let Some(gpu) = renderer::simulated(Profile::of("nvidia-gtx1660s-bar214")) else { return };
    let renderer = Renderer::new(&gpu);
    let images = [(); 4].map(|()| renderer.image(image_info(RGBA, 128, 128)));
    let mut expected = [(); 4].map(|()| vec![0; 64 << 10]);
    for cell in (0..1024).map(|index| index * 77 % 1024) {
        let (data, x, y) = (pattern(cell.into(), 256), cell / 4 % 16 * 8, cell / 64 * 8);
        let (place, state) = ((0, Some(Region::rect(x..x + 8, y..y + 8))), TargetState::busy(ImageLayout::UNDEFINED));
        renderer.write(&images[cell as usize % 4], place, &data, Pitch::TIGHT, state.then(SAMPLED)).unwrap();
        blit(&mut expected[cell as usize % 4][(y * 512 + x * 4) as usize..], 512, &data, 32, 32, 8);
    }
    // The second frame has nothing to record.
    (0..2).for_each(|_| renderer.finish());
    assert_eq!(["vkCmdPipelineBarrier", "vkCmdCopyBufferToImage"].map(|name| gpu.simulation().calls(name)), [2, 4]);
    for (image, expected) in images.iter().zip(&expected) {
        renderer.expect(image, 0, TargetState::idle(SAMPLED), image.path, expected);
    }
}

#[test]
fn threads_write_in_bulk_while_another_records() {
    const SIZES: [u32; 3] = [1, 7, 120];
    let gpu = open();
    let renderer = Renderer::with(&gpu, |options| options.staging_cap = 256 << 10);
    let image = renderer.image(image_info(RGBA, 64, 128).array_layers(2));
    (0..2).for_each(|layer| _ = renderer.fill(&image, layer, &[0; 32 << 10], NEW));
    let (buffer, running) = (renderer.mapped_buffer(&gpu, 64 << 10), AtomicUsize::new(4));
    renderer.fill(&buffer, 0, &[0; 64 << 10], IDLE);
    // Two threads have a layer each, and two a half of the buffer.
    let write = |thread: u32| {
        let mut expected = vec![0; 32 << 10];
        for step in 0..600 {
            let (rows, first) = (SIZES[step as usize % 3], step * 5 % 8);
            let data = pattern((thread * 1000 + step).into(), rows as usize * 256);
            let start = thread % 2 * (32 << 10) + first * 256;
            let (target, place) = match thread {
                0 | 1 => (&*image, (thread, Some(Region::rect(0..64, first..first + rows)))),
                _ => (&buffer, (0, Some(Region::line(start..start + rows * 256)))),
            };
            let state = if step % 7 < 2 { BUSY } else { IDLE };
            while let Err(error) = renderer.write(target, place, &data, Pitch::TIGHT, state) {
                assert!(matches!(error, Error::StagingFull { .. }), "{error}");
                std::thread::yield_now();
            }
            expected[first as usize * 256..][..data.len()].copy_from_slice(&data);
        }
        expected
    };
    let expected = std::thread::scope(|scope| {
        let (write, running) = (&write, &running);
        let threads = [0, 1, 2, 3].map(|thread| {
            scope.spawn(move || {
                let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| write(thread)));
                running.fetch_sub(1, Ordering::Relaxed);
                outcome.unwrap()
            })
        });
        while running.load(Ordering::Relaxed) > 0 {
            renderer.finish();
        }
        threads.map(|thread| thread.join().unwrap())
    });
    renderer.finish();
    (0..2).for_each(|layer| renderer.expect(&image, layer, IDLE, image.path, &expected[layer as usize]));
    renderer.expect(&buffer, 0, BUSY, Path::Staged, &expected[2..].concat());
    assert!(renderer.uploader.stats().peak_staging_bytes <= 256 << 10);
}

#[test]
fn ten_times_the_cap_passes_in_bulk_with_two_frames_in_flight() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (image, mut data) = (renderer.image(image_info(RGBA, 4096, 2048)), pattern(1, 1 << 20).repeat(32));
    for frame in 1..=20 {
        if frame > 2 {
            renderer.retire(frame - 2);
        }
        data.iter_mut().step_by(4099).for_each(|byte| *byte = frame as u8);
        let state = TargetState::busy(if frame == 1 { ImageLayout::UNDEFINED } else { SAMPLED }).then(SAMPLED);
        assert_eq!((renderer.fill(&image, 0, &data, state), renderer.submit()), (Path::Staged, frame));
    }
    renderer.finish();
    let stats = renderer.uploader.stats();
    assert_eq!((stats.staged.bytes, stats.peak_staging_bytes, stats.submissions), (640 << 20, 64 << 20, 0));
    renderer.expect(&image, 0, TargetState::idle(SAMPLED), image.path, &data);
}

#[test]
fn small_readbacks_that_the_caller_keeps_leave_staging_to_other_transfers() {
    let gpu = open();
    let renderer = Renderer::with(&gpu, |options| options.staging_cap = 4 << 20);
    let (image, data) = (renderer.image(image_info(RGBA, 512, 512)), pattern(1, 1 << 20));
    assert_eq!(renderer.fill(&image, 0, &data, TargetState::busy(ImageLayout::UNDEFINED)), Path::Staged);
    let keep_one = |x: u32| {
        let texel = (0, Some(Region::rect(x..x + 1, 0..1)));
        let kept = renderer.begin_read(&image, texel, &mut [0; 4], Pitch::TIGHT, BUSY).unwrap().unwrap();
        // Together they fill the rest of a chunk.
        let band = (0, Some(Region::rect(0..512, 0..64)));
        let read_band = |_| renderer.begin_read(&image, band, &mut vec![0; 128 << 10], Pitch::TIGHT, BUSY).unwrap();
        let _bands: Vec<_> = (0..9).map(read_band).collect();
        renderer.finish();
        kept
    };
    for (readback, expected) in (0..70).map(keep_one).collect::<Vec<_>>().iter().zip(data.chunks(4)) {
        let mut seen = [0; 4];
        readback.collect(&mut seen).unwrap();
        crate::common::assert_eq_via!([Path::Staged], seen, expected);
    }
}
