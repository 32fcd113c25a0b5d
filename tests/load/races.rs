//! Threads race on shared resources, while others hold the GPU and trim.

use crate::common::busy::Busy;
use crate::common::*;
use crate::support::*;
use std::sync::Barrier as Start;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;
use subres::d3d11::{self, MapFlags};
use subres::*;

/// Small boxes take the host path, and large ones are staged.
fn dear_host_bytes() -> Pricing {
    let mut prices = Prices::default();
    (prices.host_call, prices.host_byte) = (100.0, 0.4);
    (prices.staged_call, prices.staged_byte) = (2000.0, 0.1);
    Pricing::Given(prices)
}

/// Runs `work` while other threads hold the GPU now and then, and trim.
fn disturbed(device: &Device, work: impl FnOnce()) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let stop = AtomicBool::new(false);
    thread::scope(|scope| {
        let _stop = Stop(&stop);
        scope.spawn(|| {
            while !stop.load(Relaxed) {
                let busy = Busy::new(device);
                thread::sleep(Duration::from_millis(8));
                drop(busy);
                thread::sleep(Duration::from_millis(4));
            }
        });
        scope.spawn(|| {
            while !stop.load(Relaxed) {
                device.trim().unwrap();
                thread::sleep(Duration::from_millis(15));
            }
        });
        work();
    });
}

/// Each thread owns a band of every resource, and all make its first use at once.
fn race_on_bands(configure: impl FnOnce(&mut DeviceOptions)) {
    const THREADS: u32 = 5;
    const BAND: u32 = 64;
    const WIDTH: u32 = 512;
    let gpu = Gpu::with(configure);
    let device: &Device = &gpu;
    let texture = ResourceDesc::texture_2d(Format::R32_UINT, WIDTH, BAND * THREADS);
    let band_bytes = WIDTH * BAND * 4;
    let buffer = ResourceDesc::buffer((band_bytes * THREADS).into());
    disturbed(device, || {
        for round in 0..6_u32 {
            let target = texture.with_flags(ResourceFlags::ALLOW_RENDER_TARGET);
            let resources = [texture, buffer, target].map(|desc| create(device, HeapType::Default, desc));
            let start = Start::new(THREADS as usize);
            let band = |index: u32| {
                let mut models = [(); 3].map(|()| vec![0_u8; band_bytes as usize]);
                let dice = pattern((round * 16 + index).into(), 96);
                start.wait();
                for (step, dice) in dice.chunks(4).enumerate() {
                    let which = usize::from(dice[0]) % 3;
                    let (resource, model) = (&resources[which], &mut models[which]);
                    let first = u32::from(dice[1]) % BAND;
                    let rows = first..BAND.min(first + [1, 3, 20, 64][usize::from(dice[2]) % 4]);
                    let bytes = rows.start * WIDTH * 4..rows.end * WIDTH * 4;
                    let region = match which {
                        1 => Region::line(index * band_bytes + bytes.start..index * band_bytes + bytes.end),
                        _ => Region::rect(0..WIDTH, index * BAND + rows.start..index * BAND + rows.end),
                    };
                    let model = &mut model[bytes.start as usize..bytes.end as usize];
                    match dice[3] % 6 {
                        0 | 1 => {
                            let mut data = vec![0xCD; model.len()];
                            resource.read_from_subresource(0, Some(region), &mut data, Pitch::TIGHT).unwrap();
                            assert!(data == model, "round {round}, step {step}, resource {which}");
                        }
                        2 if which == 1 => {
                            model.fill(step as u8 + 100);
                            let source = create(device, HeapType::Upload, ResourceDesc::buffer(model.len() as u64));
                            write(&source, None, model).unwrap();
                            let (at, len) = (region.left.into(), model.len() as u64);
                            let list = closed_list(device, QueueType::Copy, |list| {
                                list.copy_buffer_region(resource, at, &source, 0, len)
                            });
                            device.create_command_queue(QueueType::Copy).execute_command_lists(&[&list]).unwrap();
                        }
                        _ => {
                            model.fill(step as u8 + 1);
                            write(resource, Some(region), model).unwrap();
                        }
                    }
                }
                models
            };
            let models: Vec<_> = thread::scope(|scope| {
                let threads: Vec<_> = (0..THREADS).map(|index| scope.spawn(move || band(index))).collect();
                threads.into_iter().map(|thread| thread.join().unwrap()).collect()
            });
            for (which, resource) in resources.iter().enumerate() {
                let expected = models.iter().map(|models| &models[which][..]).collect::<Vec<_>>().concat();
                assert!(read(resource, 0) == expected, "round {round}, resource {which}");
            }
        }
    });
}

#[test]
fn race_on_one_copy_paths() {
    race_on_bands(|_| {});
}

#[test]
fn race_on_priced_paths_with_little_staging() {
    race_on_bands(|options| (options.pricing, options.staging_cap) = (dear_host_bytes(), 128 << 10));
}

#[test]
fn race_of_discards_with_threads_that_create_name_and_drop() {
    const STEPS: u32 = 1000;
    let gpu = Gpu::new();
    let device: &Device = &gpu;
    let (mut context, end) = (context(device), std::sync::Arc::new(|_| {}) as d3d11::EndPass);
    let seen = staging_11(device, ResourceDesc::buffer(u64::from(STEPS) * 4));
    let sizes = [256, 4096, 200 << 10, MIB, 256, 64 << 10];
    let mut buffers = sizes.map(|size| dynamic(device, size));
    disturbed(device, || {
        thread::scope(|scope| {
            let (send, receive) = std::sync::mpsc::channel::<d3d11::Resource>();
            scope.spawn(move || {
                for (index, buffer) in receive.into_iter().enumerate() {
                    buffer.set_name("raced");
                    if index % 3 == 0 {
                        buffer.vulkan().unwrap();
                    }
                    drop(default_11(device, ResourceDesc::texture_2d(Format::R8_UNORM, 256, 256), &[&[1; 65536]]));
                }
            });
            for (step, dice) in (0..STEPS).zip(pattern(3, 2 * STEPS as usize).chunks(2)) {
                let which = usize::from(dice[0]) % sizes.len();
                match dice[1] % 16 {
                    0 => send.send(std::mem::replace(&mut buffers[which], dynamic(device, sizes[which]))).unwrap(),
                    1 => send.send(buffers[which].clone()).unwrap(),
                    // SAFETY: nothing is recorded.
                    2 | 3 => _ = unsafe { context.begin_draws(&[], &end) }.unwrap(),
                    4 => context.end_draws(),
                    _ => {}
                }
                discard(&mut context, &buffers[which], &step.to_le_bytes());
                if context.is_drawing() {
                    context.bind(&buffers[which], Access::Read).unwrap();
                }
                copy_word(&mut context, &seen, step * 4, &buffers[which]);
            }
        })
    });
    let expected: Vec<_> = (0..STEPS).flat_map(u32::to_le_bytes).collect();
    assert!(read_mapped(&mut context, &seen, 0, MapFlags::empty()).unwrap() == expected);
}
