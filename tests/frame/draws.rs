//! Thousands of draws in one pass.

use crate::common::busy::Busy;
use crate::common::scene::*;
use crate::common::{BY_GPU, Gpu, assert_eq_via, counting};
use crate::{KIB, lagging};
use subres::d3d11::*;

const DRAWS: u32 = 5000;
const VERTEX_BYTES: u64 = 256 * KIB;

#[derive(Clone, Copy, PartialEq)]
enum Change {
    Discard,
    Update,
    /// 256 bytes for each draw, so that the buffer fills up several times in a frame.
    Append,
}

struct Game {
    change: Change,
    inputs: [Resource; 3],
    serial: u32,
    scene: Scene,
}

impl Game {
    fn new(gpu: &Gpu, change: Change, draws: u32) -> Self {
        let scene = Scene::new(gpu, draws);
        let constants = scene.constants(if change == Change::Update { Usage::Default } else { Usage::Dynamic });
        let inputs = [constants, scene.vertices(Usage::Dynamic, VERTEX_BYTES), scene.texture(Usage::Default, 8)];
        Self { change, inputs, serial: 0, scene }
    }

    /// No two draws show the same word.
    fn draw(&mut self) {
        let start = u64::from(self.serial) * 256 % VERTEX_BYTES;
        self.serial += 1;
        let words = [self.serial.to_le_bytes(); WORDS];
        if self.change != Change::Append {
            self.scene.replace(&self.inputs[0], words.as_flattened());
            return self.scene.draw(self.inputs.each_ref(), self.serial % WORDS as u32, [self.serial, 0, 0]);
        }
        let kind = if start == 0 { MapType::WriteDiscard } else { MapType::WriteNoOverwrite };
        let mapped = self.scene.context.map(&self.inputs[1], 0, kind, MapFlags::empty());
        mapped.unwrap().write(start, words.as_flattened()).unwrap();
        self.scene.draw(self.inputs.each_ref(), start as u32 / 4, [0, self.serial, 0]);
    }

    fn frame(&mut self, draws: u32) {
        (0..draws).for_each(|_| self.draw());
        self.scene.context.flush().unwrap();
    }
}

fn a_frame_is_one_pass(change: Change) {
    let Some(gpu) = lagging(|_| {}) else { return };
    let calls = |name| gpu.simulation().calls(name);
    let recorded = || ["vkCmdPipelineBarrier", "vkCmdCopyBuffer", "vkEndCommandBuffer", "vkQueueSubmit"].map(calls);
    let mut game = Game::new(&gpu, change, DRAWS);
    game.draw();
    let before = recorded();
    (1..DRAWS).for_each(|_| game.draw());
    assert_eq!(recorded(), before);
    game.scene.context.flush().unwrap();
    assert_eq!((game.scene.painter.passes, game.scene.breaks(), calls("vkWaitSemaphores")), (1, [0; 4], 0));
    assert!((1..=2).contains(&calls("vkQueueSubmit")));
    assert!((1..=6).contains(&calls("vkCmdPipelineBarrier")), "only those around the pass");
    game.scene.check();
    assert!(calls("vkWaitSemaphores") > 0, "waits are not counted");
}

#[test]
fn five_thousand_discards_take_one_pass_no_barrier_and_no_wait() {
    a_frame_is_one_pass(Change::Discard);
}

#[test]
fn five_thousand_updates_take_one_pass_no_barrier_and_no_wait() {
    a_frame_is_one_pass(Change::Update);
}

#[test]
fn five_thousand_appends_take_one_pass_no_barrier_and_no_wait() {
    a_frame_is_one_pass(Change::Append);
}

#[test]
fn a_steady_frame_allocates_nothing() {
    for change in [Change::Discard, Change::Update, Change::Append] {
        // The layer is slow, and sees such frames in the other tests. The background thread acts by the clock: what
        // it frees, or a first wait for a lock that it holds, would allocate in any frame.
        let gpu = Gpu::with(|options| (options.validation, options.background_thread) = (None, false));
        let mut game = Game::new(&gpu, change, 8 * DRAWS);
        let frames = [(); 8].map(|()| {
            let before = counting::allocations();
            game.frame(DRAWS);
            gpu.wait_idle().unwrap();
            counting::allocations() - before
        });
        assert!(frames[0] > 0 && frames[5..] == [0; 3], "{frames:?}");
        game.scene.check();
    }
}

#[test]
fn ten_frames_run_ahead_of_a_busy_gpu() {
    for change in [Change::Discard, Change::Update, Change::Append] {
        let gpu = Gpu::with(|options| options.validation = None);
        let mut game = Game::new(&gpu, change, 10 * DRAWS);
        let busy = Busy::new(&gpu);
        (0..10).for_each(|_| game.frame(DRAWS));
        assert_eq!((game.scene.painter.passes, gpu.stats().submissions), (10, 10));
        drop(busy);
        game.scene.check();
    }
}

#[test]
fn a_frame_of_fifty_thousand_draws_is_one_pass() {
    let gpu = Gpu::with(|options| options.validation = None);
    let mut game = Game::new(&gpu, Change::Update, 10 * DRAWS);
    game.frame(10 * DRAWS);
    assert_eq!((game.scene.painter.passes, gpu.stats().submissions), (1, 1));
    game.scene.check();
}

#[test]
fn many_buffers_share_one_vulkan_buffer_at_aligned_offsets() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 600);
    let [_, vertices, texture] = scene.inputs();
    let buffers: Vec<_> = (0..200).map(|index| scene.constants([Usage::Default, Usage::Dynamic][index % 2])).collect();
    for (index, buffer) in (1..).zip(&buffers) {
        scene.draw([buffer, &vertices, &texture], 0, [0; 3]);
        scene.fill(buffer, index);
    }
    let bindings: Vec<_> =
        buffers.iter().map(|buffer| scene.context.bind(buffer, subres::Access::Read).unwrap()).collect();
    let offsets: std::collections::HashSet<_> = bindings.iter().map(|binding| binding.offset).collect();
    assert!(offsets.len() == 200 && offsets.iter().all(|offset| offset % 256 == 0));
    assert!(bindings.iter().all(|binding| (binding.buffer, binding.id) == (bindings[0].buffer, bindings[0].id)));
    (1..).zip(&buffers).for_each(|(index, buffer)| scene.draw([buffer, &vertices, &texture], 63, [index, 0, 0]));
    assert_eq!(scene.painter.passes, 1);
    scene.check();
}

#[test]
fn a_discard_shows_no_bytes_of_another_resource() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 64);
    let [_, vertices, texture] = scene.inputs();
    let other = scene.constants(Usage::Dynamic);
    for _ in 0..16 {
        scene.fill(&other, 0xBAD);
        scene.draw([&other, &vertices, &texture], 0, [0xBAD, 0, 0]);
    }
    scene.check();
    drop(other);
    gpu.wait_idle().unwrap();
    gpu.tidy().unwrap();
    for offsets in [&[0][..], &[240], &[128, 16], &[]] {
        let constants = scene.constants(Usage::Dynamic);
        scene.draw([&constants, &vertices, &texture], 0, [0; 3]);
        let mut mapped = scene.context.map(&constants, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
        let mut expected = [0; 256];
        for &offset in offsets {
            mapped.write(offset, &[7; 16]).unwrap();
            expected[offset as usize..][..16].fill(7);
        }
        drop(mapped);
        assert_eq_via!(BY_GPU, scene.read(&constants, 256), expected, "{offsets:?}");
        scene.check();
    }
}

/// Leaves another buffer's bytes in the first free slots, and gives a buffer whose next discard takes one.
fn constants_before_used_slots(gpu: &Gpu, scene: &mut Scene) -> Resource {
    let [_, vertices, texture] = scene.inputs();
    let [other, constants] = [(); 2].map(|()| scene.constants(Usage::Dynamic));
    for _ in 0..16 {
        scene.fill(&other, 0xBAD);
        scene.draw([&other, &vertices, &texture], 0, [0xBAD, 0, 0]);
    }
    scene.check();
    gpu.tidy().unwrap();
    scene.draw([&constants, &vertices, &texture], 0, [0; 3]);
    constants
}

#[test]
fn a_copy_before_the_unmap_shows_no_bytes_of_another_resource() {
    let gpu = Gpu::with(|options| options.rules = subres::Rules::Windows);
    let mut scene = Scene::new(&gpu, 64);
    let constants = constants_before_used_slots(&gpu, &mut scene);
    let _mapped = scene.context.map(&constants, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
    assert_eq_via!(BY_GPU, scene.read(&constants, 256), [0; 256]);
    scene.check();
}

#[test]
fn a_pointer_that_wrote_nothing_leaves_no_bytes_of_another_resource_to_later_discards() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 64);
    let constants = constants_before_used_slots(&gpu, &mut scene);
    for takes_pointer in [true, false] {
        for _ in 0..8 {
            let mut mapped = scene.context.map(&constants, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
            if takes_pointer {
                assert!(!mapped.as_mut_ptr().is_null());
                continue;
            }
            drop(mapped);
            assert_eq_via!(BY_GPU, scene.read(&constants, 256), [0; 256]);
        }
        scene.check();
        gpu.tidy().unwrap();
    }
}

/// Windows lets a resource be mapped again before its unmap.
#[test]
fn maps_that_overlap_neither_lose_what_a_pointer_wrote_nor_leave_foreign_bytes() {
    use MapType::{WriteDiscard, WriteNoOverwrite};
    let gpu = Gpu::with(|options| options.rules = subres::Rules::Windows);
    let mut scene = Scene::new(&gpu, 64);
    for (second, pointer_of) in [(WriteNoOverwrite, Some(0)), (WriteDiscard, Some(1)), (WriteDiscard, None)] {
        let constants = constants_before_used_slots(&gpu, &mut scene);
        let mut maps = Vec::new();
        for (index, kind) in [WriteDiscard, second].into_iter().enumerate() {
            let mut mapped = scene.context.map(&constants, 0, kind, MapFlags::empty()).unwrap();
            if pointer_of == Some(index) {
                // SAFETY: the buffer is mapped, and has that size.
                unsafe { mapped.as_mut_ptr().write_bytes(7, 256) };
            }
            maps.push(mapped);
        }
        drop(maps);
        assert_eq_via!(BY_GPU, scene.read(&constants, 256), [if pointer_of.is_some() { 7 } else { 0 }; 256]);
        scene.check();
        for _ in 0..4 {
            gpu.tidy().unwrap();
            drop(scene.context.map(&constants, 0, WriteDiscard, MapFlags::empty()).unwrap());
            assert_eq_via!(
                BY_GPU,
                scene.read(&constants, 256).iter().find(|byte| ![0, 7].contains(*byte)),
                None::<&u8>
            );
        }
    }
}
