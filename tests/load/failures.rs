//! A call that fails has changed nothing, now or later, and one that succeeds takes effect.

use crate::common::simulation::Profile;
use crate::common::simulation::queues::TRANSFER_FAMILY;
use crate::common::*;
use crate::support::*;
use subres::QueueType::Direct;
use subres::d3d11::MapFlags;
use subres::*;

const OUT_OF_MEMORY: i32 = 0x8007_000E_u32 as i32;
const SUBMIT: &str = "vkQueueSubmit";
const BIND: &str = "vkQueueBindSparse";

/// Work finishes by itself here, so that polling can see it.
fn open() -> Option<Gpu> {
    Gpu::simulated(Profile::of("nvidia-gtx1660s-bar214"), |options| options.path = Some(Path::Staged))
}

fn while_failing<T>(gpu: &Gpu, call: &'static str, work: impl FnOnce() -> T) -> T {
    gpu.simulation().state().faults.fail_call(call);
    let result = work();
    gpu.simulation().state().faults.heal();
    result
}

#[track_caller]
fn assert_out_of_memory<T>(outcome: Result<T>) {
    assert_eq!(outcome.err().map(|error| error.hresult()), Some(OUT_OF_MEMORY));
}

fn write_all_or_nothing(desc: ResourceDesc) {
    let Some(gpu) = open() else { return };
    let resource = create(&gpu, HeapType::Default, desc);
    let mut expected = vec![0; 16 * MIB as usize];
    // The first write finds the resource still to be cleared, and each finds staging still to be allocated.
    for (byte, call) in (1..).zip([SUBMIT, SUBMIT, "vkAllocateMemory", "vkCreateBuffer", "vkBeginCommandBuffer"]) {
        gpu.trim().unwrap();
        let data = vec![byte; expected.len()];
        match while_failing(&gpu, call, || write(&resource, None, &data)) {
            Ok(()) => expected = data,
            failed => assert_out_of_memory(failed),
        }
        assert!(read_on(&gpu, Path::Staged, &resource) == expected, "write {byte}, while {call} failed");
    }
}

#[test]
fn a_staged_write_to_a_buffer_happens_whole_or_not_at_all() {
    write_all_or_nothing(ResourceDesc::buffer(16 * MIB));
}

#[test]
fn a_staged_write_to_a_texture_happens_whole_or_not_at_all() {
    write_all_or_nothing(ResourceDesc::texture_2d(Format::R32_UINT, 2048, 2048));
}

#[test]
fn a_contexts_update_happens_whole_or_not_at_all() {
    let Some(gpu) = open() else { return };
    let [old, new] = [1, 2].map(|byte| vec![byte; 16 * MIB as usize]);
    let (mut context, buffer) = (context(&gpu), default_11(&gpu, ResourceDesc::buffer(16 * MIB), &[&old]));
    gpu.wait_idle().unwrap();
    let outcome = while_failing(&gpu, SUBMIT, || context.update_subresource(&buffer, 0, None, &new, Pitch::TIGHT));
    assert!(read_back(&gpu, &mut context, &buffer) == if outcome.is_ok() { new } else { old }, "{outcome:?}");
}

#[test]
fn a_contexts_copy_happens_only_if_it_succeeded() {
    // Enough for the library to want to submit on the way. Each overlaps the last, so none can be merged.
    const COPIES: u32 = 600;
    let Some(gpu) = open() else { return };
    let (data, mut expected) = (pattern(1, COPIES as usize + 8), vec![0; 16]);
    let (mut context, source) = (context(&gpu), default_11(&gpu, ResourceDesc::buffer(data.len() as u64), &[&data]));
    let target = staging_11(&gpu, ResourceDesc::buffer(16));
    gpu.wait_idle().unwrap();
    while_failing(&gpu, SUBMIT, || {
        for from in 0..COPIES {
            let (at, region) = (Origin { x: from % 8, y: 0, z: 0 }, Some(Region::line(from..from + 8)));
            if context.copy_subresource_region(&target, 0, at, &source, 0, region).is_ok() {
                expected[at.x as usize..][..8].copy_from_slice(&data[from as usize..][..8]);
            }
        }
    });
    assert!(read_mapped(&mut context, &target, 0, MapFlags::empty()).unwrap() == expected);
}

#[test]
fn a_list_and_a_signal_happen_only_if_their_calls_succeeded() {
    let Some(gpu) = open() else { return };
    for call in [SUBMIT, "vkBeginCommandBuffer", "vkEndCommandBuffer"] {
        let (queue, fence, errand) = (gpu.create_command_queue(Direct), gpu.create_fence(0), Errand::new(&gpu, Direct));
        let succeeded = while_failing(&gpu, call, || [errand.execute(&queue).is_ok(), queue.signal(&fence, 1).is_ok()]);
        gpu.wait_idle().unwrap();
        assert_eq!([errand.has_run(), fence.completed_value() == 1], succeeded, "{call}");
    }
}

#[test]
fn a_cpu_signal_happens_only_if_it_succeeded() {
    let Some(gpu) = open() else { return };
    let (queue, fence, errand) = (gpu.create_command_queue(Direct), gpu.create_fence(0), Errand::new(&gpu, Direct));
    queue.wait(&fence, 1).unwrap();
    errand.execute(&queue).unwrap();
    let succeeded = while_failing(&gpu, SUBMIT, || fence.signal(1).is_ok());
    gpu.wait_idle().unwrap();
    assert_eq!([errand.has_run(), fence.completed_value() == 1], [succeeded; 2]);
}

/// Leaves an errand and a signal of 1 queued after their submission has failed, and `vkQueueSubmit` failing.
fn fail_a_submission(gpu: &Gpu) -> (Errand, Fence) {
    let (queue, errand) = (gpu.create_command_queue(Direct), Errand::new(gpu, Direct));
    let [gate, done] = [0, 0].map(|value| gpu.create_fence(value));
    queue.wait(&gate, 1).unwrap();
    errand.execute(&queue).unwrap();
    queue.signal(&done, 1).unwrap();
    gpu.simulation().state().faults.fail_call(SUBMIT);
    _ = gate.signal(1);
    assert_eq!([gate.completed_value(), done.completed_value()], [1, 0]);
    (errand, done)
}

#[test]
fn polling_a_fence_retries_a_failed_submission() {
    let Some(gpu) = open() else { return };
    let (errand, done) = fail_a_submission(&gpu);
    gpu.simulation().state().faults.heal();
    let before = gpu.simulation().calls(SUBMIT);
    done.completed_value();
    assert!(gpu.simulation().calls(SUBMIT) > before, "nothing was submitted");
    assert!(eventually(|| done.completed_value() == 1) && errand.has_run());
}

#[test]
fn each_call_that_needs_a_failed_submission_reports_it_and_retries_it() {
    type Call = fn(&Device, &Fence, &Resource) -> Result<()>;
    let calls: [(&str, Call); 5] = [
        ("flush_uploads", |device, _, _| device.flush_uploads().map(drop)),
        ("flush", |device, _, _| context(device).flush().map(drop)),
        ("wait_idle", |device, _, _| device.wait_idle()),
        ("a read", |_, _, buffer| buffer.read_from_subresource(0, None, &mut [0; 256], Pitch::TIGHT)),
        ("a fence wait", |_, done, _| done.wait(1, Some(HANG))),
    ];
    let Some(gpu) = open() else { return };
    for (name, call) in calls {
        println!("{name}");
        let buffer = create(&gpu, HeapType::Default, SMALL);
        let data = fill(&buffer, 0, 1);
        let (errand, done) = fail_a_submission(&gpu);
        assert_out_of_memory(call(&gpu, &done, &buffer));
        gpu.simulation().state().faults.heal();
        call(&gpu, &done, &buffer).unwrap();
        done.wait(1, Some(HANG)).unwrap();
        assert!(errand.has_run() && read_on(&gpu, Path::Staged, &buffer) == data);
    }
}

/// Runs an errand on a new direct queue.
fn assert_another_queue_works(gpu: &Gpu) {
    let (errand, done) = (Errand::new(gpu, Direct), gpu.create_fence(0));
    errand.start().signal(&done, 1).unwrap();
    done.wait(1, Some(HANG)).unwrap();
    assert!(errand.has_run());
}

#[test]
fn one_familys_lasting_failure_stops_no_other_queue() {
    let Some(gpu) = open() else { return };
    let (queue, errand) = (gpu.create_command_queue(QueueType::Copy), Errand::new(&gpu, QueueType::Copy));
    let [gate, done] = [0, 0].map(|value| gpu.create_fence(value));
    queue.wait(&gate, 1).unwrap();
    errand.execute(&queue).unwrap();
    queue.signal(&done, 1).unwrap();
    gpu.simulation().state().faults.fail_family(TRANSFER_FAMILY);
    _ = gate.signal(1);

    assert_another_queue_works(&gpu);
    let buffer = create(&gpu, HeapType::Default, SMALL);
    assert_eq!(fill(&buffer, 0, 1), read_on(&gpu, Path::Staged, &buffer));
    assert_out_of_memory(done.wait(1, Some(HANG)));
    gpu.simulation().state().faults.heal();
    done.wait(1, Some(HANG)).unwrap();
    assert!(errand.has_run());
}

/// A reserved buffer whose one tile is mapped to ones, and a heap of twos.
fn tile_and_spare_heap(gpu: &Gpu, queue: &Queue) -> (Resource, Heap) {
    let [ones, twos] = [1, 2].map(|byte| {
        let heap = gpu.create_heap(TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap();
        write(&place(gpu, &heap, 0, ResourceDesc::buffer(TILE_BYTES)), None, &[byte; TILE_BYTES as usize]).unwrap();
        heap
    });
    let reserved = reserve(gpu, 1);
    map_tile(queue, &reserved, 0, &ones).unwrap();
    gpu.wait_idle().unwrap();
    (reserved, twos)
}

#[test]
fn a_tile_mapping_that_fails_never_happens() {
    let Some(gpu) = open().filter(|gpu| has_reserved_buffers(gpu)) else { return };
    let queue = gpu.create_command_queue(Direct);
    let (reserved, twos) = tile_and_spare_heap(&gpu, &queue);
    assert_out_of_memory(while_failing(&gpu, BIND, || map_tile(&queue, &reserved, 0, &twos)));
    gpu.wait_idle().unwrap();
    assert!(read_on(&gpu, Path::Staged, &reserved) == [1; TILE_BYTES as usize]);
}

#[test]
fn a_tile_mapping_that_fails_behind_a_fence_stays_queued_and_stops_only_its_queue() {
    let Some(gpu) = open().filter(|gpu| has_reserved_buffers(gpu)) else { return };
    let (queue, gate, done) = (gpu.create_command_queue(Direct), gpu.create_fence(0), gpu.create_fence(0));
    let (reserved, twos) = tile_and_spare_heap(&gpu, &queue);
    queue.wait(&gate, 1).unwrap();
    map_tile(&queue, &reserved, 0, &twos).unwrap();
    queue.signal(&done, 1).unwrap();
    while_failing(&gpu, BIND, || {
        gate.signal(1).unwrap();
        assert_another_queue_works(&gpu);
        assert_out_of_memory(done.wait(1, Some(HANG)));
    });
    done.wait(1, Some(HANG)).unwrap();
    assert!(read_on(&gpu, Path::Staged, &reserved) == [2; TILE_BYTES as usize]);
}

#[test]
fn a_list_is_submitted_even_if_asking_for_finished_work_fails() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let [earlier, errand] = [(); 2].map(|()| Errand::new(&gpu, Direct));
    let (queue, before) = (earlier.start(), gpu.stats().submissions);
    while_failing(&gpu, "vkGetSemaphoreCounterValue", || errand.execute(&queue)).unwrap();
    assert_eq!(gpu.stats().submissions, before + 1);
}

#[test]
fn a_staged_write_to_a_heap_that_can_be_mapped_is_done_on_return_while_another_family_fails() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let heap = gpu.create_heap(MIB, CACHED, HeapFlags::empty()).unwrap();
    let texture = place(&gpu, &heap, 0, ResourceDesc::texture_2d(Format::R8_UINT, 16, 16));
    gpu.simulation().state().faults.fail_family(TRANSFER_FAMILY);
    Errand::new(&gpu, QueueType::Copy).start();
    let before = gpu.simulation().calls("vkWaitSemaphores");
    expect_path(&gpu, Path::Staged, || write(&texture, None, &[1; 256]));
    assert_eq!(gpu.simulation().calls("vkWaitSemaphores"), before + 1);
}

#[test]
fn a_staged_write_that_a_pointer_could_overtake_tells_of_its_failed_submission() {
    let Some(gpu) = open().filter(|gpu| has_reserved_buffers(gpu)) else { return };
    let heap = gpu.create_heap(TILE_BYTES, CACHED, HeapFlags::empty()).unwrap();
    let (reserved, alias) = (reserve(&gpu, 1), place(&gpu, &heap, 0, SMALL));
    map_tile(&gpu.create_command_queue(Direct), &reserved, 0, &heap).unwrap();
    let outcomes = while_failing(&gpu, SUBMIT, || {
        [write(&reserved, Some(Region::line(0..256)), &[1; 256]), write(&alias, None, &[2; 256])]
    });
    gpu.wait_idle().unwrap();
    assert!(outcomes.iter().any(Result::is_err) || mapped_bytes(&alias) == [2; 256]);
}

#[test]
fn a_failed_submission_tears_no_large_write_that_an_alias_can_map() {
    let Some(gpu) = open().filter(|gpu| has_reserved_buffers(gpu)) else { return };
    let (size, count) = (10 * MIB, (10 * MIB / TILE_BYTES) as u32);
    let heap = gpu.create_heap(size, CACHED, HeapFlags::empty()).unwrap();
    let (reserved, alias) = (reserve(&gpu, count.into()), place(&gpu, &heap, 0, ResourceDesc::buffer(size)));
    let tiles = TileRegion { start: TileCoordinate::default(), size: TileRegionSize::Run(count) };
    let queue = gpu.create_command_queue(Direct);
    queue.update_tile_mappings(&reserved, &[tiles], Some(&heap), &[TileRange::Heap { first: 0, count }]).unwrap();
    let data = pattern(1, size as usize);
    assert_out_of_memory(while_failing(&gpu, SUBMIT, || write(&reserved, None, &data)));
    gpu.wait_idle().unwrap();
    assert!(mapped_bytes(&alias) == data);
}

#[test]
fn the_next_flush_tells_of_draws_that_another_call_lost() {
    let Some(gpu) = open() else { return };
    let (mut context, buffer) = (context(&gpu), default_11(&gpu, ResourceDesc::buffer(MIB), &[]));
    // SAFETY: nothing is recorded.
    unsafe { context.vulkan_commands(&[(&buffer, Access::Write)]) }.unwrap();
    let update = |context: &mut d3d11::Context| {
        context.update_subresource(&buffer, 0, Some(Region::line(0..1)), &[7], Pitch::TIGHT)
    };
    assert_out_of_memory(while_failing(&gpu, "vkEndCommandBuffer", || update(&mut context)));
    update(&mut context).unwrap();
    assert_out_of_memory(context.flush());
    context.flush().unwrap();
    assert_eq!(read_back(&gpu, &mut context, &buffer)[..2], [7, 0]);
}
