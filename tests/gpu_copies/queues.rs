//! Queues, lists, fences and states.

use crate::common::*;
use std::time::Duration;
use subres::ResourceStates as State;
use subres::*;

const MIPPED: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 8, 8).with_mips(2);

#[test]
fn a_waiting_queue_blocks_neither_another_queue_nor_a_staged_read() {
    let gpu = Gpu::new();
    let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, MIPPED));
    let (data, other_mip) = (fill(&source, 0, 1), fill(&target, 1, 2));
    let (queue, gate, done) = (gpu.create_command_queue(QueueType::Copy), gpu.create_fence(0), gpu.create_fence(0));
    let mut list = gpu.create_command_list(QueueType::Copy);
    list.copy_texture_region(
        CopyLocation::Subresource(&target, 0),
        Origin::ZERO,
        CopyLocation::Subresource(&source, 0),
        None,
    )
    .and(list.close())
    .unwrap();
    queue.wait(&gate, 5).and(queue.execute_command_lists(&[&list])).and(queue.signal(&done, 1)).unwrap();
    drop((list, source));

    assert_eq_via!(BY_GPU, expect_path(&gpu, Path::Staged, || Ok(read(&target, 0))), [0; 64]);
    target.force_path(Some(Path::Staged)).unwrap();
    assert_eq_via!(BY_GPU, expect_path(&gpu, Path::Staged, || Ok(read(&target, 1))), other_mip);
    let spare = create(&gpu, HeapType::Default, MIPPED);
    run(&gpu, |list| list.copy_resource(&spare, &target));
    assert_eq!(done.wait(1, Some(Duration::from_millis(1))), Err(Error::Timeout { value: 1, completed: 0 }));

    // The value is taken back at once, and must still release the queue.
    let other = gpu.create_command_queue(QueueType::Compute);
    other.signal(&gate, 5).and(other.signal(&gate, 0)).and(done.wait(1, None)).unwrap();
    assert_eq_via!(BY_GPU, read(&target, 0), data);
    assert_eq!(gate.completed_value(), 0);
}

#[test]
fn a_fence_that_went_backwards_holds_its_queue_again() {
    let gpu = Gpu::new();
    let (queue, fence, done) = (gpu.create_command_queue(QueueType::Direct), gpu.create_fence(10), gpu.create_fence(0));
    queue.signal(&fence, 2).and(queue.wait(&fence, 5)).and(queue.signal(&done, 1)).and(gpu.wait_idle()).unwrap();
    assert_eq!((fence.completed_value(), done.completed_value()), (2, 0));
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| done.wait(1, None));
        fence.signal(5).and(waiter.join().unwrap()).unwrap();
    });
}

#[test]
fn a_watch_remembers_a_value_that_was_taken_back() {
    let gpu = Gpu::new();
    let (queue, fence, now) = (gpu.create_command_queue(QueueType::Direct), gpu.create_fence(0), Some(Duration::ZERO));
    let [five, six] = [5, 6].map(|value| fence.watch(value).unwrap());
    queue.signal(&fence, 5).and(queue.signal(&fence, 1)).unwrap();
    assert_eq!([five.wait(None), six.wait(now)], [Ok(()), Err(Error::Timeout { value: 6, completed: 1 })]);
}

#[test]
fn a_list_is_recorded_elsewhere_run_twice_and_reset() {
    let gpu = Gpu::new();
    let [source, target] =
        [HeapType::Upload, HeapType::Default].map(|heap| create(&gpu, heap, ResourceDesc::buffer(9)));
    let (queue, mut list) = (gpu.create_command_queue(QueueType::Compute), gpu.create_command_list(QueueType::Compute));
    std::thread::scope(|scope| scope.spawn(|| list.copy_resource(&target, &source)).join()).unwrap().unwrap();
    assert!(queue.execute_command_lists(&[&list]).is_err());
    list.close().unwrap();
    assert!(
        list.copy_resource(&target, &source).is_err()
            && gpu.create_command_queue(QueueType::Copy).execute_command_lists(&[&list]).is_err()
    );
    for seed in 0..2 {
        let data = fill(&source, 0, seed);
        queue.execute_command_lists(&[&list]).unwrap();
        assert_eq_via!(BY_GPU, read(&target, 0), data);
    }
    fill(&source, 0, 2);
    list.reset().and(list.close()).and(queue.execute_command_lists(&[&list])).unwrap();
    assert_eq_via!(BY_GPU, read(&target, 0), pattern(1, 9));
}

#[test]
fn states_are_promoted_and_decay() {
    let gpu = Gpu::new();
    for (desc, kind, left_in) in [
        (MIPPED, QueueType::Direct, State::COPY_DEST),
        (MIPPED, QueueType::Copy, State::COMMON),
        (MIPPED.with_flags(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS), QueueType::Direct, State::COMMON),
        (ResourceDesc::buffer(4), QueueType::Direct, State::COMMON),
    ] {
        let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, desc));
        run_on(&gpu, kind, |list| list.copy_resource(&target, &source)).unwrap();
        assert_eq!((source.state(0), target.state(0)), (Ok(State::COMMON), Ok(left_in)), "{desc} {kind:?}");
    }
}

#[test]
fn a_wrong_state_follows_the_rule_set() {
    for rules in [Rules::Documented, Rules::Windows] {
        let gpu = Gpu::with(|options| options.rules = rules);
        let [source, resource] = [(); 2].map(|()| create(&gpu, HeapType::Default, MIPPED));
        let (before, after) = (State::COMMON, State::PIXEL_SHADER_RESOURCE);
        let barrier = [Barrier::Transition { resource: &resource, subresource: Some(1), before, after }];
        let expected = if rules == Rules::Windows {
            Ok(())
        } else {
            Err(Error::WrongState { subresource: 1, actual: after, needed: State::COPY_DEST })
        };
        run_on(&gpu, QueueType::Direct, |list| {
            list.resource_barrier(&barrier)?;
            assert_eq!(list.copy_resource(&resource, &source), expected);
            Ok(())
        })
        .unwrap();
        assert_eq!(resource.state(1), Ok(after));
        assert_eq!(run_on(&gpu, QueueType::Direct, |list| list.copy_resource(&resource, &source)), expected);
    }
}

#[test]
fn the_upload_allocator_aligns_and_reuses_by_fence_value() {
    use UploadAlignment::*;
    let gpu = Gpu::new();
    let (mut uploads, fence, now) =
        (UploadAllocator::new(&gpu, 1024).unwrap(), gpu.create_fence(0), Some(Duration::ZERO));
    let offsets = [Indices16, Indices16, Indices32, IndirectArguments, Constants, Texture]
        .map(|alignment| uploads.allocate(1, alignment, now).unwrap());
    assert_eq!(offsets, [0, 2, 4, 8, 256, 512]);
    assert!(matches!(uploads.allocate(300, Texture, now), Err(Error::UploadBufferFull { .. })));
    uploads.retire(&fence, 1);
    assert_eq!(uploads.allocate(200, Constants, now), Ok(768));
    assert!(matches!(uploads.allocate(300, Texture, now), Err(Error::Timeout { .. })));
    fence.signal(1).unwrap();
    assert_eq!(uploads.allocate(300, Texture, now), Ok(0));
}
