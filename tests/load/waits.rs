//! A call waits only for what it needs, and makes no other thread wait with it.

use crate::common::busy::Busy;
use crate::common::simulation::Profile;
use crate::common::simulation::pause::interleave;
use crate::common::*;
use crate::support::*;
use std::thread;
use std::time::Duration;
use subres::QueueType::Direct;
use subres::d3d11::{self, BindFlags, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 16, 16);

#[test]
fn a_creation_that_can_never_succeed_fails_without_waiting_for_the_gpu() {
    let gpu = Gpu::new();
    let (errand, huge) = (Errand::new(&gpu, Direct), ResourceDesc::buffer(1 << 40));
    let _busy = Busy::new(&gpu);
    errand.start();
    for outcome in [
        gpu.create_committed_resource(HeapType::Default, &huge, ResourceStates::COMMON).map(drop),
        gpu.create_heap(huge.width, HeapType::Default, HeapFlags::empty()).map(drop),
        d3d11::Resource::new(&gpu, &Desc::new(huge, Usage::Default, BindFlags::empty()), &[]).map(drop),
    ] {
        assert!(matches!(outcome, Err(Error::OutOfMemory { .. })), "{outcome:?}");
    }
}

/// Creates, stages, submits, signals, waits and reads, all on objects of its own.
fn make_unrelated_calls(device: &Device) {
    let (buffer, errand) = (create(device, HeapType::Default, SMALL), Errand::new(device, Direct));
    buffer.force_path(Some(Path::Staged)).unwrap();
    let data = fill(&buffer, 0, 3);
    device.flush_uploads().unwrap();
    let fence = device.create_fence(0);
    assert!(matches!(fence.wait(1, Some(Duration::ZERO)), Err(Error::Timeout { .. })));
    errand.start().signal(&fence, 1).unwrap();
    fence.wait(1, Some(HANG)).unwrap();
    assert!(errand.has_run() && read_on(device, Path::Staged, &buffer) == data);
}

/// `waits` gets a buffer of 1 MiB with a staged write pending, on a GPU that a dropped one nearly fills.
fn others_go_on_during(waits: impl FnOnce(&Device, &Resource) + Send) {
    let mut profile = Profile { lags: true, ..Profile::of("apple-m1-honeykrisp") };
    profile.table.heaps[0].size = 128 * MIB;
    let configure = |options: &mut DeviceOptions| (options.path, options.staging_cap) = (Some(Path::Staged), 64 << 10);
    let Some(gpu) = Gpu::simulated(profile, configure) else { return };
    let buffer = create(&gpu, HeapType::Default, ResourceDesc::buffer(MIB));
    for resource in [&buffer, &most_of_the_heap(&gpu)] {
        write(resource, Some(Region::line(0..16)), &[1; 16]).unwrap();
    }
    interleave("vkWaitSemaphores", || waits(&gpu, &buffer), || make_unrelated_calls(&gpu));
}

fn most_of_the_heap(device: &Device) -> Resource {
    let (flags, desc) = (HeapFlags::CREATE_NOT_ZEROED, ResourceDesc::buffer(72 * MIB));
    device.create_committed_resource_with_flags(HeapType::Default, flags, &desc, ResourceStates::COMMON).unwrap()
}

#[test]
fn others_go_on_while_a_creation_waits_for_memory() {
    others_go_on_during(|device, _| drop(most_of_the_heap(device)));
}

#[test]
fn others_go_on_while_a_flush_that_ran_out_of_memory_waits() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let (errand, buffer) = (Errand::new(&gpu, Direct), create(&gpu, HeapType::Default, SMALL));
    errand.start();
    let data = fill(&buffer, 0, 1);
    gpu.simulation().state().faults.fail_call("vkQueueSubmit");
    // A flush may give up without waiting, and then the thread stands in `wait_idle` instead.
    let flush = || {
        _ = gpu.flush_uploads();
        gpu.simulation().state().faults.heal();
        gpu.wait_idle().unwrap();
    };
    interleave("vkWaitSemaphores", flush, || {
        gpu.simulation().state().faults.heal();
        make_unrelated_calls(&gpu);
    });
    assert_eq!(read_on(&gpu, Path::Staged, &buffer), data);
}

#[test]
fn others_go_on_while_a_thread_waits_for_idle_a_read_or_staging() {
    others_go_on_during(|device, _| device.wait_idle().unwrap());
    others_go_on_during(|device, _| device.trim().unwrap());
    others_go_on_during(|_, buffer| {
        buffer.read_from_subresource(0, Some(Region::line(0..1)), &mut [0], Pitch::TIGHT).unwrap()
    });
    others_go_on_during(|_, buffer| write(buffer, None, &vec![2; MIB as usize]).unwrap());
}

#[test]
fn others_go_on_during_a_host_copy_or_clear_even_while_a_list_needs_the_texture() {
    let Some(gpu) = Gpu::simulated(Profile::of("apple-m1-honeykrisp"), |_| {}) else { return };
    let desc = ResourceDesc::texture_2d(Format::R8_UINT, 2048, 1024);
    // A first write of one row clears the rest.
    for rows in [1024, 1] {
        let [texture, copy] = [(); 2].map(|()| create(&gpu, HeapType::Default, desc));
        if !has_one_copy_path(&texture) {
            return;
        }
        let mut data = vec![0; 2 * MIB as usize];
        data[..2048 * rows as usize].fill(7);
        thread::scope(|scope| {
            let host_write = || write(&texture, Some(Region::rect(0..2048, 0..rows)), &data).unwrap();
            interleave("vkCopyMemoryToImageEXT", host_write, || {
                runs_through(&scope.spawn(|| run(&gpu, |list| list.copy_resource(&copy, &texture))));
                make_unrelated_calls(&gpu);
            });
        });
        assert!(read_on(&gpu, Path::Host, &texture) == data);
    }
}

#[test]
fn a_host_copy_of_a_placed_texture_does_not_block_the_rest_of_its_heap() {
    let Some(gpu) = Gpu::simulated(Profile::of("apple-m1-honeykrisp"), |_| {}) else { return };
    let heap = gpu.create_heap(4 * MIB, CACHED, HeapFlags::empty()).unwrap();
    let texture = place(&gpu, &heap, 0, ResourceDesc::texture_2d(Format::R8_UINT, 1024, 1024));
    let buffer = place(&gpu, &heap, 2 * MIB, SMALL);
    if has_one_copy_path(&texture) {
        let use_buffer = || assert_eq!(fill(&buffer, 0, 2), read_on(&gpu, Path::Direct, &buffer));
        interleave("vkCopyMemoryToImageEXT", || drop(fill(&texture, 0, 1)), use_buffer);
    }
}

/// Stages about 48 MiB of the 64 that the cap allows, in writes of `size`.
fn stage_while_busy(threads: u8, size: u32) {
    let gpu = all_staged();
    let writes = (48 << 20) / size / u32::from(threads);
    let desc = ResourceDesc::buffer((writes * size).into());
    let buffers: Vec<_> = (1..=threads).map(|byte| (byte, create(&gpu, HeapType::Default, desc))).collect();
    let busy = Busy::new(&gpu);
    thread::scope(|scope| {
        for (byte, buffer) in &buffers {
            scope.spawn(move || {
                let data = vec![*byte; size as usize];
                for start in (0..writes).map(|index| index * size) {
                    write(buffer, Some(Region::line(start..start + size)), &data).unwrap();
                }
            });
        }
    });
    drop(busy);
    assert_eq!(gpu.stats().staged.bytes, desc.width * u64::from(threads));
    for (byte, buffer) in &buffers {
        assert!(read_on(&gpu, Path::Staged, buffer) == vec![*byte; desc.width as usize]);
    }
}

#[test]
fn four_threads_stage_three_quarters_of_the_cap_without_waiting() {
    // The larger the writes, the fewer must overlap for waste to show.
    [64 << 10, 1 << 20, 3 << 19].into_iter().for_each(|size| stage_while_busy(4, size));
}

#[test]
fn a_trickle_of_small_writes_during_another_threads_large_ones_wastes_no_staging() {
    const LAYERS: u32 = 128;
    let gpu = all_staged();
    let desc = ResourceDesc::texture_2d(Format::R8_UINT, 64, 4096).with_layers(LAYERS as u16);
    let [texture, buffer] = [desc, SMALL].map(|desc| create(&gpu, HeapType::Default, desc));
    // Short rows are slow to copy, and a thread that wakes interrupts them even on one core.
    let padded = [[1; 64], [0; 64]].concat().repeat(4096);
    let write_layer = |layer| texture.write_to_subresource(layer, None, &padded, Pitch::rows(128)).unwrap();
    let busy = Busy::new(&gpu);
    thread::scope(|scope| {
        let large = scope.spawn(|| (0..LAYERS).for_each(write_layer));
        for _ in (0..1000).take_while(|&turn| turn == 0 || !large.is_finished()) {
            write(&buffer, None, &[2; 256]).unwrap();
            thread::sleep(Duration::from_micros(200));
        }
    });
    drop(busy);
    assert_eq!(read_on(&gpu, Path::Staged, &buffer), [2; 256]);
    assert!((0..LAYERS).all(|layer| read(&texture, layer) == vec![1; 64 * 4096]));
}

#[test]
fn writes_of_an_awkward_size_stage_three_quarters_of_the_cap_without_waiting() {
    stage_while_busy(1, (2 << 20) + 4096);
}

fn use_the_idle_neighbour_of_a_staged_write(desc: ResourceDesc) {
    let gpu = Gpu::new();
    let heap = gpu.create_heap(4 * MIB, HeapType::Default, HeapFlags::empty()).unwrap();
    let [staged, idle] = [0, 2 * MIB].map(|offset| place(&gpu, &heap, offset, desc));
    if !has_one_copy_path(&idle) {
        return;
    }
    staged.force_path(Some(Path::Staged)).unwrap();
    let old = fill(&idle, 0, 1);
    gpu.wait_idle().unwrap();
    let busy = Busy::new(&gpu);
    let data = expect_path(&gpu, Path::Staged, || Ok(fill(&staged, 0, 2)));
    assert_eq!(read_on(&gpu, idle.path(), &idle), old);
    let new = expect_path(&gpu, idle.path(), || Ok(fill(&idle, 0, 3)));
    drop(busy);
    assert_eq!([read(&staged, 0), read(&idle, 0)], [data, new]);
}

#[test]
fn a_staged_write_to_a_placed_buffer_leaves_its_neighbour_idle() {
    use_the_idle_neighbour_of_a_staged_write(SMALL);
}

#[test]
fn a_staged_write_to_a_placed_texture_leaves_its_neighbour_idle() {
    use_the_idle_neighbour_of_a_staged_write(TEXTURE);
}

#[test]
fn a_gpu_write_to_part_of_a_buffer_leaves_the_rest_idle() {
    let gpu = Gpu::new();
    let [source, buffer] = [SMALL, ResourceDesc::buffer(512)].map(|desc| create(&gpu, HeapType::Default, desc));
    if !has_one_copy_path(&buffer) {
        return;
    }
    let (copied, old, rest) = (fill(&source, 0, 1), fill(&buffer, 0, 2), Some(Region::line(256..512)));
    let list = closed_list(&gpu, Direct, |list| list.copy_buffer_region(&buffer, 0, &source, 0, 256));
    let busy = Busy::new(&gpu);
    gpu.create_command_queue(Direct).execute_command_lists(&[&list]).unwrap();
    let mut seen = [0; 256];
    expect_path(&gpu, Path::Direct, || buffer.read_from_subresource(0, rest, &mut seen, Pitch::TIGHT));
    assert_eq!(seen, old[256..]);
    expect_path(&gpu, Path::Direct, || write(&buffer, rest, &[9; 256]));
    drop(busy);
    assert_eq!(read(&buffer, 0), [copied, vec![9; 256]].concat());
}

#[test]
fn a_finished_subresource_of_a_staging_texture_maps_while_another_is_busy() {
    let gpu = Gpu::new();
    let (mut context, data) = (context(&gpu), pattern(1, 256));
    let source = default_11(&gpu, TEXTURE, &[&data]);
    for (desc, other) in
        [(TEXTURE.with_layers(3), Region::rect(0..16, 0..16)), (TEXTURE.with_mips(2), Region::rect(0..8, 0..8))]
    {
        let staging = staging_11(&gpu, desc);
        context.copy_subresource_region(&staging, 0, Origin::ZERO, &source, 0, None).unwrap();
        context.flush().unwrap();
        gpu.wait_idle().unwrap();
        let _busy = Busy::new(&gpu);
        context.copy_subresource_region(&staging, 1, Origin::ZERO, &source, 0, Some(other)).unwrap();
        for flags in [MapFlags::DO_NOT_WAIT, MapFlags::empty()] {
            assert_eq!(read_mapped(&mut context, &staging, 0, flags).as_ref(), Ok(&data), "{desc}");
            context.map(&staging, 0, MapType::Write, flags).unwrap();
        }
        let refused = read_mapped(&mut context, &staging, 1, MapFlags::DO_NOT_WAIT);
        assert_eq!(refused, Err(Error::WasStillDrawing { subresource: 1 }));
    }
}

#[test]
fn a_read_after_a_map_that_did_not_wait_does_not_wait_for_gpu_reads() {
    let gpu = Gpu::new();
    if !has_one_copy_path(&create(&gpu, HeapType::Default, TEXTURE)) {
        return;
    }
    let (mut context, data, copy) = (context(&gpu), pattern(1, 256), default_11(&gpu, TEXTURE, &[]));
    let desc = Desc::new(TEXTURE, Usage::Default, BindFlags::SHADER_RESOURCE).with_cpu_access(CpuAccess::READ);
    let texture = d3d11::Resource::new(&gpu, &desc, &[SubresourceData { data: &data, pitch: Pitch::TIGHT }]).unwrap();
    let _busy = Busy::new(&gpu);
    context.copy_resource(&copy, &texture).unwrap();
    context.flush().unwrap();
    let _mapped = context.map_without_pointer(&texture, 0, MapType::Read, MapFlags::DO_NOT_WAIT).unwrap();
    let mut seen = vec![0; 256];
    expect_path(&gpu, Path::Host, || texture.read_from_subresource(0, None, &mut seen, Pitch::TIGHT));
    assert_eq!(seen, data);
}

fn read_what_the_gpu_is_reading(desc: ResourceDesc) {
    let gpu = Gpu::new();
    let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, desc));
    if !has_one_copy_path(&source) {
        return;
    }
    let (data, list) = (fill(&source, 0, 1), closed_list(&gpu, Direct, |list| list.copy_resource(&target, &source)));
    let _busy = Busy::new(&gpu);
    gpu.create_command_queue(Direct).execute_command_lists(&[&list]).unwrap();
    assert_eq!(read_on(&gpu, source.path(), &source), data);
}

#[test]
fn a_read_of_a_buffer_does_not_wait_for_gpu_reads() {
    read_what_the_gpu_is_reading(SMALL);
}

#[test]
fn a_read_of_a_texture_does_not_wait_for_gpu_reads() {
    read_what_the_gpu_is_reading(TEXTURE);
}

#[test]
fn writes_wait_for_staging_that_another_thread_has_taken_all_of() {
    const ROWS: u32 = 16 << 10;
    let gpu = Gpu::with(|options| (options.path, options.staging_cap) = (Some(Path::Staged), 64 * u64::from(ROWS)));
    // Short rows are slow to copy.
    let (desc, padded) = (ResourceDesc::texture_3d(Format::R8_UINT, 64, 256, 64), [[1; 64], [0; 64]].concat());
    let (padded, buffer) = (padded.repeat(ROWS as usize), create(&gpu, HeapType::Default, SMALL));
    let write_as_much_as_the_cap = || {
        let textures = [(); 10].map(|()| create(&gpu, HeapType::Default, desc));
        textures.iter().for_each(|it| it.write_to_subresource(0, None, &padded, Pitch::rows(128)).unwrap());
        textures
    };
    thread::scope(|scope| {
        let large = [(); 2].map(|()| scope.spawn(write_as_much_as_the_cap));
        for _ in (0..).take_while(|&turn| turn == 0 || !large.iter().all(|thread| thread.is_finished())) {
            write(&buffer, None, &[2; 256]).unwrap();
            thread::sleep(Duration::from_micros(200));
        }
        for texture in large.into_iter().flat_map(|thread| thread.join().unwrap()) {
            assert!(read_on(&gpu, Path::Staged, &texture) == vec![1; 64 * ROWS as usize]);
        }
    });
    assert_eq!(read_on(&gpu, Path::Staged, &buffer), [2; 256]);
}

#[test]
fn a_list_does_not_wait_for_a_copy_to_a_mapped_buffer_that_it_declares() {
    let Some(gpu) = Gpu::simulated(Profile::of("intel-hd505-anv-noncoherent"), |_| {}) else { return };
    let ring = create(&gpu, CACHED, ResourceDesc::buffer(MIB));
    let (mapping, data) = (ring.map(None).unwrap(), pattern(1, MIB as usize));
    // SAFETY: nothing is recorded.
    let declare = || run(&gpu, |list| unsafe { list.vulkan_commands(&[(&ring, Access::Read)]) }.map(drop));
    interleave("vkFlushMappedMemoryRanges", || mapping.write(0, &data).unwrap(), declare);
    assert!(read_on(&gpu, Path::Direct, &ring) == data);
}

#[test]
fn reads_of_uncached_memory_that_can_be_mapped_do_not_wait() {
    let Some(gpu) = Gpu::simulated(Profile::of("nvidia-gtx1660s-bar214"), |_| {}) else { return };
    let mut context = context(&gpu);
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(257));
    let data = fill(&upload, 0, 1);
    let depth = ResourceDesc::texture_2d(Format::D24_UNORM_S8_UINT, 64, 64);
    let desc = d3d11::Desc::new(depth, d3d11::Usage::Staging, d3d11::BindFlags::empty());
    let depth = d3d11::Resource::new(&gpu, &desc.with_cpu_access(d3d11::CpuAccess::WRITE), &[]).unwrap();
    let _busy = Busy::new(&gpu);
    assert_eq!(read_on(&gpu, Path::Direct, &upload), data);
    expect_path(&gpu, Path::Direct, || context.map(&depth, 0, d3d11::MapType::Write, MapFlags::DO_NOT_WAIT)?.unmap());
    assert_eq!(gpu.stats().submissions, 0);
}

#[test]
fn a_discard_takes_a_finished_version_without_waiting() {
    let gpu = Gpu::new();
    let (mut context, seen, buffer) = (context(&gpu), staging_11(&gpu, SMALL), dynamic(&gpu, 65 * MIB));
    discard(&mut context, &buffer, &[1; 4]);
    // The janitor's tick can hide the fault in one round.
    for _ in 0..4 {
        copy_word(&mut context, &seen, 0, &buffer);
        discard(&mut context, &buffer, &[2; 4]);
        gpu.wait_idle().unwrap();
        let busy = Busy::new(&gpu);
        copy_word(&mut context, &seen, 4, &buffer);
        context.flush().unwrap();
        let waited = thread::scope(|scope| {
            let thread = scope.spawn(|| discard(&mut context, &buffer, &[3; 4]));
            thread::sleep(Duration::from_secs(1));
            let waited = !thread.is_finished();
            drop(busy);
            waited
        });
        assert!(!waited, "the discard waited, though the GPU had finished with the earlier version");
        gpu.trim().unwrap();
    }
}

#[test]
fn an_idle_buffer_in_a_slot_is_updated_directly_while_its_neighbour_is_copied() {
    let gpu = Gpu::new();
    let (mut context, seen) = (context(&gpu), staging_11(&gpu, SMALL));
    let [first, second] = [(); 2].map(|()| default_11(&gpu, SMALL, &[&[1; 256]]));
    for buffer in [&first, &second] {
        copy_word(&mut context, &seen, 0, buffer);
        context.update_subresource(buffer, 0, None, &[2; 256], Pitch::TIGHT).unwrap();
    }
    gpu.wait_idle().unwrap();
    let _busy = Busy::new(&gpu);
    copy_word(&mut context, &seen, 0, &first);
    expect_path(&gpu, Path::Direct, || {
        context.update_subresource(&second, 0, Some(Region::line(0..4)), &[3; 4], Pitch::TIGHT)
    });
}

#[test]
fn a_read_of_what_a_held_list_only_reads_waits_for_no_other_work() {
    let gpu = Gpu::new();
    let (texture, copy) = (create(&gpu, CACHED, TEXTURE), create(&gpu, HeapType::Default, TEXTURE));
    if !has_one_copy_path(&texture) {
        return;
    }
    let data = fill(&texture, 0, 1);
    let (queue, fence) = (gpu.create_command_queue(Direct), gpu.create_fence(0));
    queue.wait(&fence, 1).unwrap();
    queue.execute_command_lists(&[&closed_list(&gpu, Direct, |list| list.copy_resource(&copy, &texture))]).unwrap();
    let busy = Busy::new(&gpu);
    thread::scope(|scope| {
        let reader = scope.spawn(|| assert_eq!(read(&texture, 0), data));
        eventually(|| reader.is_finished());
        drop(busy);
    });
    assert_eq!((gpu.stats().host.calls, gpu.stats().staged.calls), (2, 0));
}
