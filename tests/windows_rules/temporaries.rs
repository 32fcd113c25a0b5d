//! The textures that rectangles and other formats go through.

use crate::common::busy::Busy;
use crate::common::simulation::Profile;
use crate::common::simulation::pause::interleave;
use crate::common::*;
use crate::support::*;
use std::thread;
use std::time::Duration;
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
fn a_clear_of_a_large_rectangle_goes_in_pieces() {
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
    let profile = Profile::of("nvidia-gtx1660s-bar214");
    let Some(gpu) = Gpu::simulated(profile, |options| options.rules = Rules::Windows) else { return };
    let (desc, corner) = (ResourceDesc::texture_2d(Format::R16_UINT, 256, 256), Region::rect(0..1, 0..1));
    let written = create(&gpu, VISIBLE, desc);
    if written.path() != Path::Host {
        return skip("host image copy");
    }
    let other = d3d11::Desc::new(desc, d3d11::Usage::Default, d3d11::BindFlags::RENDER_TARGET);
    let other = d3d11::Resource::new(&gpu, &other, &[]).unwrap();
    let mut context = d3d11::Context::new(&gpu, d3d11::ApiVersion::V11_1).unwrap();
    fill(&written, 0, 1);
    let (device, rest) = (&*gpu, Some(Region::rect(0..256, 1..256)));
    let write = || written.write_to_subresource(0, rest, &[0; 1 << 17], Pitch::TIGHT).unwrap();
    thread::scope(|scope| {
        interleave("vkCopyMemoryToImageEXT", write, || {
            scope.spawn(|| draw(device, |list| list.clear(&written, &CAST, number(7), &[corner])));
            // That clear now comes to wait for the write, with the batch unlocked.
            thread::sleep(Duration::from_millis(200));
            context.clear(&other, &CAST, number(999), &[corner]).unwrap();
        })
    });
    assert_eq!(read(&written, 0)[..2], [7, 0]);
}
