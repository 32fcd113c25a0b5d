//! Renamed memory is bounded by bytes, and goes back.

use crate::common::Gpu;
use crate::common::scene::*;
use crate::{KIB, MIB, lagging};
use subres::d3d11::*;

/// Discards and draws until thrice the bound has gone by. `flush_every` says how many draws make a frame.
fn discards_wait_only_at(bound: u64, size: u64, flush_every: u32) -> Option<[u64; 4]> {
    let gpu = lagging(|_| {})?;
    let draws = (3 * bound / size) as u32;
    let mut scene = Scene::new(&gpu, draws);
    let ([constants, _, texture], vertices) = (scene.inputs(), scene.vertices(Usage::Dynamic, size));
    for draw in 1..=draws {
        let before = (gpu.stats().submissions, scene.context.is_drawing());
        let mut mapped = scene.context.map(&vertices, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
        mapped.write(size - 4, &draw.to_le_bytes()).unwrap();
        drop(mapped);
        assert!(!scene.context.is_drawing() || before == (gpu.stats().submissions, true), "a submission in a pass");
        scene.draw([&constants, &vertices, &texture], size as u32 / 4 - 1, [0, draw, 0]);
        let has_waited = gpu.simulation().calls("vkWaitSemaphores") > 0;
        assert!(!has_waited || u64::from(draw) * size > bound - 2 * MIB, "a wait at draw {draw}");
        assert!(gpu.stats().renamed_bytes <= bound, "{:?}", gpu.stats());
        if draw % flush_every == 0 {
            scene.context.flush().unwrap();
        }
    }
    assert!(gpu.simulation().calls("vkWaitSemaphores") > 0);
    scene.check();
    gpu.trim().unwrap();
    assert!(gpu.stats().renamed_bytes < 2 * MIB, "only the rest of the buffer's own page stays");
    drop(vertices);
    gpu.trim().unwrap();
    assert_eq!(gpu.stats().renamed_bytes, 0);
    Some(scene.breaks())
}

#[test]
fn one_pass_that_reaches_the_bound_is_ended() {
    for (bound, size) in [(64 * MIB, 256 * KIB), (128 * MIB, 8 * MIB)] {
        let Some(breaks) = discards_wait_only_at(bound, size, u32::MAX) else { return };
        assert!(matches!(breaks, [0, 0, 0, 2 | 3]), "{breaks:?}");
    }
}

#[test]
fn frames_that_reach_the_bound_wait_for_the_oldest_in_their_pass() {
    for (bound, size) in [(64 * MIB, 256 * KIB), (128 * MIB, 8 * MIB)] {
        let Some(breaks) = discards_wait_only_at(bound, size, 7) else { return };
        assert_eq!(breaks, [0; 4]);
    }
}

#[test]
fn sizes_that_take_turns_share_the_bound() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let mut scene = Scene::new(&gpu, 2048);
    let [constants, _, texture] = scene.inputs();
    for size in [256 * KIB, 128 * KIB, 64 * KIB] {
        let vertices = scene.vertices(Usage::Dynamic, size);
        for draw in 0..(48 * MIB / size) as u32 {
            let mapped = scene.context.map(&vertices, 0, MapType::WriteDiscard, MapFlags::empty());
            mapped.unwrap().write(0, &draw.to_le_bytes()).unwrap();
            scene.draw([&constants, &vertices, &texture], 0, [0, draw, 0]);
            assert!(gpu.stats().renamed_bytes <= 64 * MIB);
        }
        scene.check();
    }
    assert_eq!(scene.breaks(), [0; 4]);
}

#[test]
fn idle_pages_go_back_unasked() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 2);
    let inputs = scene.inputs();
    for word in 0..2 {
        scene.fill(&inputs[0], word);
        scene.draw(inputs.each_ref(), 0, [word, 0, 0]);
    }
    assert!(gpu.stats().renamed_bytes > 0);
    // The pass still needs the buffer's slot.
    drop(inputs);
    gpu.trim().unwrap();
    scene.check();
    let start = std::time::Instant::now();
    while gpu.stats().renamed_bytes > 0 {
        assert!(start.elapsed() < crate::common::HANG);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

#[test]
fn buffers_that_stay_in_their_slots_keep_no_more_than_the_bound() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let mut scene = Scene::new(&gpu, 1024);
    let [constants, _, texture] = scene.inputs();
    let mut buffers: Vec<_> = (0..512).map(|_| scene.vertices(Usage::Dynamic, 256 * KIB)).collect();
    for (word, vertices) in (0..).zip(&buffers) {
        for _ in 0..2 {
            let mapped = scene.context.map(vertices, 0, MapType::WriteDiscard, MapFlags::empty());
            mapped.unwrap().write(0, &bytes_of(&[word])).unwrap();
            scene.draw([&constants, vertices, &texture], 0, [0, word, 0]);
        }
    }
    scene.check();
    // One in each page.
    buffers = buffers.into_iter().step_by(8).collect();
    gpu.trim().unwrap();
    assert!(gpu.stats().renamed_bytes <= 64 * MIB, "{} MiB for {}", gpu.stats().renamed_bytes / MIB, buffers.len());
}
