//! The textures that rectangles and other formats go through.

use crate::common::busy::Busy;
use crate::common::simulation::Profile;
use crate::common::*;
use crate::support::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use subres::*;

const CAST: TargetView = TargetView { format: Format::R16_UINT, ..WHOLE_VIEW };

fn number(value: u32) -> ClearValue {
    ClearValue::Colour([value as f32; 4])
}

#[test]
fn ten_thousand_clears_of_several_threads_share_one_texture_while_the_gpu_is_busy() {
    let profile = Profile::of("nvidia-gtx1660s-bar214");
    let Some(gpu) = Gpu::simulated(profile, |options| (options.rules, options.validation) = (Rules::Windows, None))
    else {
        return;
    };
    let textures = [(); 4].map(|()| create(&gpu, VISIBLE, target(Format::R16_TYPELESS, 50)));
    let (queue, objects) = (gpu.create_command_queue(QueueType::Direct), || gpu.simulation().live_objects()[1]);
    let (before, busy) = (objects(), Busy::new(&gpu));
    thread::scope(|scope| {
        for (first, texture) in (0..).step_by(2500).zip(&textures) {
            let (gpu, queue) = (&*gpu, &queue);
            scope.spawn(move || {
                for y in 0..50 {
                    let mut list = gpu.create_command_list(QueueType::Direct);
                    for x in 0..50 {
                        let rect = Region::rect(x..50, y..y + 1);
                        list.clear(texture, &CAST, number(first + 50 * y + x), &[rect]).unwrap();
                    }
                    list.close().and_then(|()| queue.execute_command_lists(&[&list])).unwrap();
                }
            });
        }
    });
    // The other is the buffer of zeros.
    assert!(objects() <= before + 2, "{} new objects", objects() - before);
    drop(busy);
    let seen: Vec<_> = textures.iter().flat_map(|texture| read(texture, 0)).collect();
    assert!(seen == (0..10_000_u16).flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    gpu.trim().unwrap();
    assert_eq!(objects(), before);
}

#[test]
fn a_clear_in_another_format_goes_in_pieces() {
    let gpu = under(Rules::Windows);
    let format = Format::R16_TYPELESS;
    let mut line = ResourceDesc::texture_2d(format, 5000, 1);
    line.dimension = Dimension::Texture1D;
    for desc in [line, ResourceDesc::texture_2d(format, 2100, 70), ResourceDesc::texture_3d(format, 70, 3, 5)] {
        let (texture, width) = (create(&gpu, VISIBLE, desc), desc.width as usize);
        draw(&gpu, |list| {
            list.clear(&texture, &CAST, number(1), &[])?;
            list.clear(&texture, &CAST, number(2), &[Region::rect(3..u32::MAX, 0..u32::MAX)])
        });
        let row = [[1, 0].repeat(3), [2, 0].repeat(width - 3)].concat();
        assert!(read(&texture, 0).chunks(2 * width).all(|seen| seen == row), "{desc}");
    }
}

#[test]
fn a_clear_that_waits_for_a_cpu_copy_keeps_its_value() {
    let gpu = under(Rules::Windows);
    let [written, other] =
        [(); 2].map(|()| create(&gpu, VISIBLE, ResourceDesc::texture_2d(Format::R16_UINT, 1024, 1024)));
    let (device, corner, is_done) = (&*gpu, Region::rect(0..1, 0..1), AtomicBool::new(false));
    let until_done = |step: &dyn Fn()| {
        while !is_done.load(Ordering::Relaxed) {
            step();
        }
    };
    let (rest, data) = (Some(Region::rect(0..1024, 1..1024)), vec![0; 2 << 20]);
    let seen = thread::scope(|scope| {
        scope.spawn(|| until_done(&|| written.write_to_subresource(0, rest, &data, Pitch::TIGHT).unwrap()));
        scope.spawn(|| until_done(&|| draw(device, |list| list.clear(&other, &CAST, number(999), &[corner]))));
        let clear_and_read = |value| {
            let mut texel = [0; 2];
            run_on(device, QueueType::Direct, |list| list.clear(&written, &CAST, number(value), &[corner]))?;
            written.read_from_subresource(0, Some(corner), &mut texel, Pitch::TIGHT).map(|()| texel)
        };
        let seen: Result<Vec<_>> = (0..50).map(clear_and_read).collect();
        is_done.store(true, Ordering::Relaxed);
        seen
    });
    assert_eq!(seen, Ok((0..50).map(|value| [value, 0]).collect()));
}
