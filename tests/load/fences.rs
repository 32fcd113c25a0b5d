//! A wait is decided by the signals that have happened since it was queued.

use crate::common::busy::Busy;
use crate::common::*;
use crate::support::*;
use std::thread;
use std::time::Duration;
use subres::QueueType::Direct;
use subres::*;

const NOW: Option<Duration> = Some(Duration::ZERO);

/// Queues the waits on a new queue, and returns a fence that reads 1 once it is past them.
fn after_waits(device: &Device, waits: &[(&Fence, u64)]) -> Fence {
    let (queue, passed) = (device.create_command_queue(Direct), device.create_fence(0));
    waits.iter().for_each(|(fence, value)| queue.wait(fence, *value).unwrap());
    queue.signal(&passed, 1).unwrap();
    passed
}

#[test]
fn a_wait_for_an_idle_queues_signal_ends_while_a_busy_queues_lower_one_is_pending() {
    let gpu = Gpu::new();
    let (errand, fence) = (Errand::new(&gpu, Direct), gpu.create_fence(0));
    let _busy = Busy::new(&gpu);
    errand.start().signal(&fence, 1).unwrap();
    gpu.create_command_queue(Direct).signal(&fence, 2).unwrap();
    assert_eq!(fence.completed_value(), 2);
    assert_eq!(after_waits(&gpu, &[(&fence, 2)]).completed_value(), 1);
}

#[test]
fn a_wait_for_the_present_value_ends_while_a_lower_signal_is_pending() {
    let gpu = Gpu::new();
    let (errand, fence) = (Errand::new(&gpu, Direct), gpu.create_fence(5));
    let _busy = Busy::new(&gpu);
    errand.start().signal(&fence, 1).unwrap();
    assert_eq!(after_waits(&gpu, &[(&fence, 5)]).completed_value(), 1);
}

#[test]
fn a_quicker_signal_releases_a_queue_that_a_busy_queue_would_release_later() {
    let gpu = Gpu::new();
    for from_cpu in [true, false] {
        let (errand, fence) = (Errand::new(&gpu, Direct), gpu.create_fence(0));
        let _busy = Busy::new(&gpu);
        errand.start().signal(&fence, 1).unwrap();
        let passed = after_waits(&gpu, &[(&fence, 1)]);
        assert_eq!(passed.completed_value(), 0);
        if from_cpu { fence.signal(1) } else { gpu.create_command_queue(Direct).signal(&fence, 1) }.unwrap();
        assert_eq!(passed.completed_value(), 1, "from the CPU: {from_cpu}");
    }
}

#[test]
fn a_pending_signal_ends_a_wait_even_if_the_next_one_takes_it_back() {
    let gpu = Gpu::new();
    let (errand, fence) = (Errand::new(&gpu, Direct), gpu.create_fence(0));
    let busy = Busy::new(&gpu);
    let queue = errand.start();
    [8, 0].into_iter().for_each(|value| queue.signal(&fence, value).unwrap());
    let passed = after_waits(&gpu, &[(&fence, 5)]);
    assert_eq!(passed.completed_value(), 0);
    drop(busy);
    gpu.wait_idle().unwrap();
    assert_eq!([passed.completed_value(), fence.completed_value()], [1, 0]);
}

#[test]
fn commands_behind_a_wait_are_submitted_as_soon_as_its_signal_is() {
    let gpu = Gpu::new();
    let [first, second] = [(); 2].map(|()| Errand::new(&gpu, Direct));
    let (queue, fence) = (gpu.create_command_queue(Direct), gpu.create_fence(0));
    let busy = Busy::new(&gpu);
    queue.wait(&fence, 1).unwrap();
    second.execute(&queue).unwrap();
    first.start().signal(&fence, 1).unwrap();
    // No call on the library follows that could submit the second.
    drop(busy);
    assert!(first.has_run() && second.has_run());
}

#[test]
fn a_wait_counts_from_when_it_was_queued() {
    let gpu = Gpu::new();
    // The fence's value when the wait for 5 is queued, and the signals while an earlier wait holds the queue.
    for (initial, signals, passes) in [(0, &[8, 0][..], 1), (5, &[0], 1), (0, &[4, 0], 0)] {
        for from_cpu in [true, false] {
            let (earlier, fence, other) =
                (gpu.create_fence(0), gpu.create_fence(initial), gpu.create_command_queue(Direct));
            let passed = after_waits(&gpu, &[(&earlier, 1), (&fence, 5)]);
            for &value in signals {
                if from_cpu { fence.signal(value) } else { other.signal(&fence, value) }.unwrap();
            }
            assert_eq!(passed.completed_value(), 0);
            earlier.signal(1).unwrap();
            assert_eq!(passed.completed_value(), passes, "{initial}, then {signals:?}; from the CPU: {from_cpu}");
        }
    }
}

#[test]
fn dropping_a_fences_last_clone_releases_a_queue() {
    let gpu = Gpu::new();
    let fence = gpu.create_fence(0);
    let (passed, clone) = (after_waits(&gpu, &[(&fence, 1)]), fence.clone());
    drop(fence);
    assert_eq!(passed.completed_value(), 0);
    drop(clone);
    assert_eq!(passed.completed_value(), 1);
}

#[test]
fn dropping_a_fence_ends_its_watches_and_wakes_their_threads() {
    let gpu = Gpu::new();
    let fence = gpu.create_fence(0);
    let [polled, awaited] = [1, 2].map(|value| fence.watch(value).unwrap());
    thread::scope(|scope| {
        let waiter = scope.spawn(|| awaited.wait(Some(HANG)));
        assert!(!runs_through(&waiter));
        drop(fence);
        assert_eq!([polled.wait(NOW), waiter.join().unwrap()], [Ok(()), Ok(())]);
    });
}

#[test]
fn a_dropped_fence_holds_only_what_a_queue_can_still_satisfy() {
    let gpu = Gpu::new();
    let (signaller, gate, fence) = (gpu.create_command_queue(Direct), gpu.create_fence(0), gpu.create_fence(0));
    signaller.wait(&gate, 1).unwrap();
    signaller.signal(&fence, 5).unwrap();
    let waiters = [5, 6].map(|value| (after_waits(&gpu, &[(&fence, value)]), fence.watch(value).unwrap()));
    let passed = || waiters.each_ref().map(|(queue, watch)| (queue.completed_value(), watch.wait(NOW).is_ok()));
    drop(fence);
    assert_eq!(passed(), [(0, false), (1, true)]);
    gate.signal(1).unwrap();
    assert_eq!(passed(), [(1, true), (1, true)]);
}

/// Each queue waits for its own fence, and only then signals the next queue's.
fn drop_the_fences_of_a_ring_of_queues(count: u64) {
    let gpu = Gpu::new();
    let fences: Vec<_> = (0..count).map(|_| gpu.create_fence(0)).collect();
    let passed: Vec<_> = (0..count).map(|_| gpu.create_fence(0)).collect();
    for (index, fence) in fences.iter().enumerate() {
        let queue = gpu.create_command_queue(Direct);
        queue.wait(fence, 1).unwrap();
        queue.signal(&fences[(index + 1) % fences.len()], 1).unwrap();
        queue.signal(&passed[index], 1).unwrap();
    }
    drop(fences);
    assert!(passed.iter().all(|fence| fence.completed_value() == 1));
}

#[test]
fn a_dropped_fence_releases_a_queue_whose_only_signal_is_behind_its_wait() {
    drop_the_fences_of_a_ring_of_queues(1);
}

#[test]
fn dropped_fences_release_two_queues_that_wait_for_each_other() {
    drop_the_fences_of_a_ring_of_queues(2);
}

#[test]
fn work_behind_a_dropped_queue_and_fence_runs_and_frees_its_resources() {
    const WIDTH: u64 = MIB + 256;
    let Some(gpu) = lagging(|_| {}) else { return };
    let (queue, fence, errand) = (gpu.create_command_queue(Direct), gpu.create_fence(0), Errand::new(&gpu, Direct));
    let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, ResourceDesc::buffer(WIDTH)));
    let list = closed_list(&gpu, Direct, |list| list.copy_resource(&target, &source));
    queue.wait(&fence, 1).unwrap();
    queue.execute_command_lists(&[&list, &errand.list]).unwrap();
    drop((list, source, target, queue));
    assert_eq!(gpu.simulation().live_with_width(WIDTH), 2);
    drop(fence);
    gpu.trim().unwrap();
    assert_eq!((gpu.simulation().live_with_width(WIDTH), errand.has_run()), (0, true));
}

#[test]
fn another_threads_signals_do_not_make_a_queue_hold_its_lists() {
    let gpu = Gpu::new();
    let (queue, fence) = (gpu.create_command_queue(Direct), gpu.create_fence(0));
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R8_UINT, 4, 4));
    let (before, after) = (ResourceStates::COPY_DEST, ResourceStates::COPY_SOURCE);
    let barrier = Barrier::Transition { resource: &texture, subresource: None, before, after };
    let wrong = closed_list(&gpu, Direct, |list| list.resource_barrier(&[barrier]));
    // From now on its state is wrong, which only a list that is held gets away with.
    queue.execute_command_lists(&[&wrong]).unwrap();
    thread::scope(|scope| {
        let held = scope.spawn(|| (0..20_000).filter(|_| queue.execute_command_lists(&[&wrong]).is_ok()).count());
        while !held.is_finished() {
            queue.signal(&fence, 1).unwrap();
        }
        assert_eq!(held.join().unwrap(), 0);
    });
}

#[test]
fn a_wait_does_not_overtake_its_own_queues_signals() {
    let gpu = Gpu::new();
    for (initial, own_signals) in [(1, &[0][..]), (0, &[1, 0]), (1, &[2, 0])] {
        let (first, second, fence) = (Errand::new(&gpu, Direct), Errand::new(&gpu, Direct), gpu.create_fence(initial));
        let busy = Busy::new(&gpu);
        let queue = first.start();
        own_signals.iter().for_each(|value| queue.signal(&fence, *value).unwrap());
        queue.wait(&fence, 1).unwrap();
        second.execute(&queue).unwrap();
        drop(busy);
        gpu.wait_idle().unwrap();
        assert_eq!((fence.completed_value(), first.has_run(), second.has_run()), (0, true, false), "{own_signals:?}");
        fence.signal(1).unwrap();
        gpu.wait_idle().unwrap();
        assert!(second.has_run());
    }
}

#[test]
fn a_wait_behind_its_own_queues_signal_ends_through_that_or_through_any_other() {
    let gpu = Gpu::new();
    for (own, from_cpu) in [(2, None), (1, Some(2))] {
        let (first, second, fence) = (Errand::new(&gpu, Direct), Errand::new(&gpu, Direct), gpu.create_fence(0));
        let busy = Busy::new(&gpu);
        let queue = first.start();
        queue.signal(&fence, own).unwrap();
        queue.wait(&fence, 2).unwrap();
        second.execute(&queue).unwrap();
        from_cpu.inspect(|value| fence.signal(*value).unwrap());
        drop(busy);
        gpu.wait_idle().unwrap();
        assert!(second.has_run(), "{own}");
    }
}
