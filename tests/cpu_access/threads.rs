//! Many threads on one device.

use crate::common::*;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};
use subres::*;

const THREADS: u32 = 8;
const ROUNDS: u32 = 12;
const SHARED: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 64, 8 * THREADS);
const OWN: ResourceDesc = ResourceDesc::texture_2d(Format::R32_UINT, 50, 9);

fn band(thread: u32) -> Option<Region> {
    Some(Region::rect(0..64, thread * 8..thread * 8 + 8))
}

#[test]
fn eight_threads_write_map_create_and_drop_while_another_submits() {
    let gpu = Gpu::with(|options| options.staging_cap = 4096);
    let (texture, copy) = (
        create(&gpu, HeapType::Default, SHARED.with_flags(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS)),
        create(&gpu, HeapType::Default, SHARED),
    );
    let buffer = create(&gpu, gpu.get_custom_heap_properties(HeapType::Readback), ResourceDesc::buffer(THREADS.into()));
    let (start, finished) = (Barrier::new(THREADS as usize + 1), AtomicBool::new(false));
    let data = |thread: u32, round: u32| pattern((thread * ROUNDS + round).into(), 512);
    let work = |thread: u32| {
        start.wait();
        for round in 0..ROUNDS {
            texture.write_to_subresource(0, band(thread), &data(thread, round), Pitch::TIGHT).unwrap();
            let mapping = buffer.map(None).unwrap();
            mapping.write(thread.into(), &[(thread + round) as u8]).and(mapping.unmap(None)).unwrap();
            let own = create(&gpu, HeapType::Default, OWN);
            own.force_path((round % 2 == 0).then_some(Path::Staged)).unwrap();
            let (sent, mut seen) = (fill(&own, 0, round.into()), vec![0; 512]);
            texture.read_from_subresource(0, band(thread), &mut seen, Pitch::TIGHT).unwrap();
            assert_via!(BY_GPU, seen == data(thread, round));
            assert_via!(there_and_back(&own, 0), round % 3 == 0 || read(&own, 0) == sent);
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            start.wait();
            // These copies keep the texture busy now and then, so that its writes change path.
            while !finished.load(Ordering::Relaxed) {
                run(&gpu, |list| list.copy_resource(&copy, &texture));
            }
        });
        let workers: Vec<_> = (0..THREADS).map(|thread| scope.spawn(move || work(thread))).collect();
        let outcomes: Vec<_> = workers.into_iter().map(|worker| worker.join()).collect();
        finished.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(|outcome| outcome.is_ok()));
    });
    run(&gpu, |list| list.copy_resource(&copy, &texture));
    assert_via!(BY_GPU, read(&copy, 0) == (0..THREADS).flat_map(|thread| data(thread, ROUNDS - 1)).collect::<Vec<_>>());
    assert_eq!(read(&buffer, 0), (0..THREADS).map(|thread| (thread + ROUNDS - 1) as u8).collect::<Vec<_>>());
    let stats = gpu.stats();
    assert!(stats.staged.calls >= 48 && stats.peak_staging_bytes <= 4096, "{stats:?}");
    let has_host_path = create(&gpu, HeapType::Default, OWN).path() == Path::Host;
    assert!(if has_host_path { stats.host.calls >= 48 } else { stats.host.calls == 0 || texture.path() == Path::Host });
}

#[test]
fn threads_that_arrive_together_lay_out_and_clear_a_texture_once() {
    let gpu = Gpu::new();
    let textures: Vec<_> = (0..ROUNDS).map(|_| create(&gpu, HeapType::Default, SHARED)).collect();
    let (data, start) = (pattern(1, 4096), Barrier::new(THREADS as usize));
    let work = |thread: u32| {
        let write = |texture: &Resource| {
            (start.wait(), texture.write_to_subresource(0, band(thread), &data[thread as usize * 512..], Pitch::TIGHT))
                .1
        };
        // A failure must not leave the others at the barrier.
        textures.iter().map(write).collect::<Vec<_>>().into_iter().for_each(Result::unwrap);
    };
    expect_path(&gpu, textures[0].path(), || {
        std::thread::scope(|scope| (0..THREADS).for_each(|thread| _ = scope.spawn(move || work(thread))));
        Ok(())
    });
    for texture in &textures {
        let written_on = texture.path();
        for (_, read_on) in crossings(texture).into_iter().filter(|(write, _)| *write == written_on) {
            texture.force_path(Some(read_on)).unwrap();
            assert_via!([written_on, read_on], read(texture, 0) == data);
        }
    }
}

#[test]
fn threads_share_a_ring_that_is_too_small_for_them() {
    // The larger pieces are copied outside the ring's lock.
    for (cap, rows) in [(4096, 30), (512 << 10, 1500)] {
        let gpu = Gpu::with(|options| (options.staging_cap, options.path) = (cap, Some(Path::Staged)));
        let work = |thread: u32| {
            for round in 0..3 {
                let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R32_UINT, 50, rows));
                assert_via!(BY_GPU, fill(&texture, 0, (thread * 8 + round).into()) == read(&texture, 0));
            }
        };
        std::thread::scope(|scope| (0..THREADS).for_each(|thread| _ = scope.spawn(move || work(thread))));
        assert!(gpu.stats().staged.calls == 48 && gpu.stats().peak_staging_bytes <= cap);
    }
}
