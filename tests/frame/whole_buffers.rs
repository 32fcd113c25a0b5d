//! `vulkan` and `vulkan_commands` give whole buffers at offset 0, whenever they are called.

use crate::common::Gpu;
use crate::common::busy::Busy;
use crate::common::scene::*;
use subres::ash::vk::{self, Handle};
use subres::d3d11::*;
use subres::{Access, Pitch, Region};

/// Inputs whose constants hold 3, at an offset in a shared buffer, in an open pass.
fn renamed(scene: &mut Scene, usage: Usage) -> [Resource; 3] {
    let mut inputs = scene.inputs();
    inputs[0] = scene.constants(usage);
    for word in 0..4 {
        scene.fill(&inputs[0], word);
        scene.draw(inputs.each_ref(), 0, [word, 0, 0]);
    }
    assert_ne!(scene.context.bind(&inputs[0], Access::Read).unwrap().offset, 0);
    inputs
}

#[test]
fn a_renamed_default_buffer_keeps_its_bytes_and_from_then_on_its_handle() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 32);
    let busy = Busy::new(&gpu);
    let inputs = renamed(&mut scene, Usage::Default);
    let handle = inputs[0].vulkan().unwrap().buffer;
    assert!(scene.context.is_drawing());
    for word in 4..8 {
        scene.fill(&inputs[0], word);
        scene.draw_whole(inputs.each_ref(), 63, [word, 0, 0]);
        scene.context.update_subresource(&inputs[0], 0, Some(Region::line(16..32)), &[0; 16], Pitch::TIGHT).unwrap();
        scene.draw(inputs.each_ref(), 4, [0; 3]);
        let binding = scene.context.bind(&inputs[0], Access::Read).unwrap();
        assert_eq!((binding.buffer, binding.offset, inputs[0].vulkan().unwrap().buffer), (handle, 0, handle));
    }
    drop(busy);
    scene.check();
}

#[test]
fn a_renamed_dynamic_buffer_becomes_whole_even_while_it_is_mapped() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 256);
    let busy = Busy::new(&gpu);
    let inputs = renamed(&mut scene, Usage::Dynamic);
    let mut mapped = scene.context.map(&inputs[0], 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
    mapped.write(0, &bytes_of(&[4])).unwrap();
    let handle = inputs[0].vulkan().unwrap().buffer;
    mapped.write(4, &bytes_of(&[5])).unwrap();
    drop(mapped);
    let appending = scene.context.map(&inputs[0], 0, MapType::WriteNoOverwrite, MapFlags::empty());
    appending.unwrap().write(8, &bytes_of(&[6])).unwrap();
    (0..3).for_each(|word| scene.draw_whole(inputs.each_ref(), word, [4 + word, 0, 0]));
    assert_eq!(inputs[0].vulkan().unwrap().buffer, handle);
    for word in 10..210 {
        scene.fill(&inputs[0], word);
        scene.draw_whole(inputs.each_ref(), 63, [word, 0, 0]);
    }
    assert_eq!(gpu.stats().submissions, 0);
    drop(busy);
    scene.check();
}

#[test]
fn commands_that_write_a_renamed_buffer_reach_only_its_bytes() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 16);
    let [first, second] = [(); 2].map(|()| renamed(&mut scene, Usage::Default));
    // SAFETY: the buffer is declared, and the pass has ended.
    unsafe {
        let commands = scene.context.vulkan_commands(&[(&first[0], Access::Write)]).unwrap();
        gpu.vulkan().device.cmd_fill_buffer(commands, first[0].vulkan().unwrap().buffer, 0, vk::WHOLE_SIZE, 9);
    }
    scene.draw(second.each_ref(), 0, [3, 0, 0]);
    scene.draw(first.each_ref(), 63, [9, 0, 0]);
    scene.context.copy_resource(&second[0], &first[0]).unwrap();
    drop(first);
    scene.draw(second.each_ref(), 0, [9, 0, 0]);
    scene.check();
}

#[test]
fn another_thread_may_ask_for_handles_and_drop_buffers_during_a_pass() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 400);
    let [_, vertices, texture] = scene.inputs();
    let (send, receive) = std::sync::mpsc::channel::<Resource>();
    let other = std::thread::spawn(move || receive.iter().for_each(|buffer| _ = buffer.vulkan().unwrap()));
    for index in 0..40 {
        let buffer = scene.constants([Usage::Default, Usage::Dynamic][index as usize % 2]);
        for word in 10 * index..10 * index + 10 {
            scene.fill(&buffer, word);
            scene.draw([&buffer, &vertices, &texture], 0, [word, 0, 0]);
            if word % 10 == 3 {
                send.send(buffer.clone()).unwrap();
            }
        }
    }
    drop(send);
    other.join().unwrap();
    scene.check();
}

#[test]
fn a_renamed_buffer_has_its_name_once_it_is_whole() {
    let Some(gpu) = crate::lagging(|_| {}) else { return };
    if !gpu.features().contains(subres::Features::DEBUG_UTILS) {
        return crate::common::skip("names");
    }
    let mut scene = Scene::new(&gpu, 4);
    let [constants, ..] = renamed(&mut scene, Usage::Default);
    for name in ["before", "after"] {
        constants.set_name(name);
        let handle = constants.vulkan().unwrap().buffer.as_raw();
        assert_eq!(gpu.simulation().state().names.get(&handle).map(String::as_str), Some(name));
    }
    scene.check();
}
