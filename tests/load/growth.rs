//! A call's cost does not grow with the number of other live objects.

use crate::common::busy::{Busy, drain};
use crate::common::*;
use crate::instructions;
use crate::support::*;
use subres::QueueType::Direct;
use subres::*;

/// Any one call may grow a table or meet the background thread, so the larger crowd gets several tries.
const TRIES: usize = 3;

/// `crowd` makes that many objects, and returns the call to count among them. Among 16 times as many it
/// may take twice the instructions, which leaves room for a tree and none for a scan.
#[track_caller]
fn assert_flat_from<Call: FnMut()>(few: usize, crowd: impl Fn(&Device, usize) -> Call) {
    assert_flat_on(Some(Path::Staged), few, crowd);
}

#[track_caller]
fn assert_flat_on<Call: FnMut()>(path: Option<Path>, few: usize, crowd: impl Fn(&Device, usize) -> Call) {
    // The layer's own tables would be counted too.
    let open = || Gpu::with(|options| (options.path, options.validation) = (path, None));
    let warmed_up = |device: &Device, objects| {
        let mut call = crowd(device, objects);
        call();
        call
    };
    let (small, large) = (open(), open());
    let mut call = warmed_up(&small, few);
    let Some(among_few) = instructions::count(u64::MAX, &mut call) else { return };
    call = warmed_up(&large, 16 * few);
    let limit = 2 * among_few;
    let is_flat = (0..TRIES).any(|_| instructions::count(limit, &mut call) < Some(limit));
    assert!(is_flat, "{among_few} instructions among {few} objects, and over twice that among {}", 16 * few);
}

#[track_caller]
fn assert_flat<Call: FnMut()>(crowd: impl Fn(&Device, usize) -> Call) {
    assert_flat_from(100, crowd);
}

fn replace_every_other(desc: ResourceDesc) {
    assert_flat_from(40, |device, count| {
        let mut resources: Vec<_> = (0..2 * count).map(|_| create(device, HeapType::Default, desc)).collect();
        let mut keep = [true, false].into_iter().cycle();
        resources.retain(|_| keep.next().unwrap());
        let (device, mut index) = (device.clone(), 0);
        move || {
            resources[index] = create(&device, HeapType::Default, desc);
            index += 2;
        }
    });
}

#[test]
fn a_write_ignores_how_much_of_its_new_buffer_has_been_cleared() {
    const RUN: u32 = 64 << 10;
    assert_flat_on(None, 32, |device, runs| {
        let buffer = create(device, HeapType::Default, ResourceDesc::buffer((runs as u64 + 1) * u64::from(RUN)));
        let write = move |at| buffer.write_to_subresource(0, Some(Region::line(at..at + 1)), &[1], Pitch::TIGHT);
        (0..runs as u32).for_each(|run| write(run * RUN).unwrap());
        move || write(0).unwrap()
    });
}

#[test]
fn replacing_a_small_buffer_ignores_the_holes_between_the_others() {
    replace_every_other(SMALL);
}

#[test]
fn replacing_a_small_texture_ignores_the_holes_between_the_others() {
    replace_every_other(ResourceDesc::texture_2d(Format::R8_UINT, 16, 16));
}

fn write_each_for_the_first_time(desc: ResourceDesc) {
    assert_flat(|device, count| {
        let resources: Vec<_> = (0..count + TRIES + 1).map(|_| create(device, HeapType::Default, desc)).collect();
        let mut index = 0;
        let mut write_next = move || {
            write(&resources[index], None, &[1; 16]).unwrap();
            index += 1;
        };
        (0..count).for_each(|_| write_next());
        assert_eq!(device.stats().staged.calls, count as u64);
        write_next
    });
}

#[test]
fn a_first_staged_write_ignores_those_to_other_textures() {
    write_each_for_the_first_time(ResourceDesc::texture_2d(Format::R8_UINT, 4, 4));
}

#[test]
fn a_first_staged_write_ignores_those_to_other_buffers() {
    write_each_for_the_first_time(ResourceDesc::buffer(16));
}

/// The watches are for the values from 1 up.
fn among_watches(call: fn(&Fence, &mut Vec<FenceWatch>)) {
    assert_flat(|device, count| {
        let fence = device.create_fence(0);
        let mut watches = (1..=count as u64).map(|value| fence.watch(value).unwrap()).collect();
        move || call(&fence, &mut watches)
    });
}

#[test]
fn a_new_watch_ignores_the_others() {
    among_watches(|fence, watches| watches.push(fence.watch(50).unwrap()));
}

#[test]
fn dropping_a_watch_ignores_the_others() {
    among_watches(|_, watches| drop(watches.swap_remove(watches.len() / 2)));
}

#[test]
fn dropping_a_watch_ignores_the_others_for_the_same_value() {
    assert_flat(|device, count| {
        let fence = device.create_fence(0);
        let mut watches: Vec<_> = (0..count).map(|_| fence.watch(1).unwrap()).collect();
        // The fence goes along, since dropping it would end the watches.
        move || _ = (watches.swap_remove(watches.len() / 2), &fence)
    });
}

#[test]
fn a_signal_ignores_the_watches_that_it_does_not_end() {
    among_watches(|fence, _| fence.signal(fence.completed_value() + 1).unwrap());
}

/// Queues wait for the fence's values from 1 up. `call` also gets a queue that does not.
fn among_waiting_queues(call: fn(&Device, &Queue, &Fence)) {
    assert_flat_from(40, |device, count| {
        let (device, free, fence) = (device.clone(), device.create_command_queue(Direct), device.create_fence(0));
        (1..=count as u64).for_each(|value| device.create_command_queue(Direct).wait(&fence, value).unwrap());
        move || call(&device, &free, &fence)
    });
}

#[test]
fn a_call_on_a_queue_ignores_the_queues_that_wait() {
    among_waiting_queues(|device, free, _| free.signal(&device.create_fence(0), 1).unwrap());
}

#[test]
fn a_signal_ignores_the_queues_that_it_does_not_release() {
    among_waiting_queues(|_, _, fence| fence.signal(fence.completed_value() + 1).unwrap());
}

#[test]
fn dropping_a_fence_ignores_the_queues_that_wait_for_others() {
    among_waiting_queues(|device, free, _| free.wait(&device.create_fence(0), 1).unwrap());
}

/// The queue has signals pending for the values from 1 up to the one that `call` gets.
fn among_pending_signals(call: fn(&Device, &Queue, &Fence, u64)) {
    assert_flat_from(40, |device, count| {
        let (device, errand, fence) = (device.clone(), Errand::new(device, Direct), device.create_fence(0));
        let busy = Busy::new(&device);
        let queue = errand.start();
        (1..=count as u64).for_each(|value| queue.signal(&fence, value).unwrap());
        move || {
            let _ = &busy;
            call(&device, &queue, &fence, count as u64);
        }
    });
}

#[test]
fn polling_a_fence_ignores_its_pending_signals() {
    among_pending_signals(|_, _, fence, _| assert_eq!(fence.completed_value(), 0));
}

#[test]
fn a_queues_signal_ignores_the_pending_ones() {
    among_pending_signals(|_, queue, fence, last| queue.signal(fence, last + 1).unwrap());
}

#[test]
fn a_queues_wait_ignores_the_pending_signals_below_its_value() {
    among_pending_signals(|device, _, fence, last| device.create_command_queue(Direct).wait(fence, last).unwrap());
}

#[test]
fn executing_a_list_ignores_those_that_a_fence_holds() {
    assert_flat(|device, count| {
        let (queue, fence, errand) =
            (device.create_command_queue(Direct), device.create_fence(0), Errand::new(device, Direct));
        queue.wait(&fence, 1).unwrap();
        (0..count).for_each(|_| errand.execute(&queue).unwrap());
        move || {
            let _ = &fence;
            errand.execute(&queue).unwrap();
        }
    });
}

/// Each tile of the buffer has a heap of its own. `call` gets that of the first.
fn among_heaps(call: fn(&Queue, &Resource, &Heap)) {
    if !has_reserved_buffers(&Gpu::new()) {
        return;
    }
    assert_flat_from(32, |device, count| {
        let (queue, reserved) = (device.create_command_queue(Direct), reserve(device, count as u64));
        let heap = |_| device.create_heap(TILE_BYTES, HeapType::Default, HeapFlags::CREATE_NOT_ZEROED).unwrap();
        let heaps: Vec<_> = (0..count).map(heap).collect();
        (0..).zip(&heaps).for_each(|(tile, heap)| map_tile(&queue, &reserved, tile, heap).unwrap());
        device.wait_idle().unwrap();
        drain(device, Direct);
        move || call(&queue, &reserved, &heaps[0])
    });
}

#[test]
fn a_staged_write_to_one_tile_ignores_the_heaps_behind_the_others() {
    among_heaps(|_, reserved, _| write(reserved, Some(Region::line(0..16)), &[1; 16]).unwrap());
}

#[test]
fn mapping_one_tile_ignores_the_heaps_behind_the_others() {
    among_heaps(|queue, reserved, heap| map_tile(queue, reserved, 0, heap).unwrap());
}
