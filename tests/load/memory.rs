//! Whatever grows has a bound.

use crate::common::busy::{Busy, drain};
use crate::common::counting::{allocated_bytes, peak_bytes};
use crate::common::simulation::Profile;
use crate::common::*;
use crate::support::*;
use subres::QueueType::Direct;
use subres::d3d11::{self, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

const MAX_DROPPED: u64 = 16 * MIB;
const MAX_SCRATCH: u64 = 32 * MIB;
const MAX_RENAMED: u64 = 128 * MIB;

/// Of 4 MiB and a little, so that their widths tell them from the library's own objects.
const ODD_BUFFER: ResourceDesc = ResourceDesc::buffer(4 * MIB + 256);
const ODD_TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R32_UINT, 1025, 1024);

fn dropped_resources_are_freed_at_rest(desc: ResourceDesc, use_and_drop: impl Fn(&Device, &mut Context)) {
    let configure = |options: &mut DeviceOptions| options.path = Some(Path::Staged);
    let Some(gpu) = Gpu::simulated(Profile::of("nvidia-gtx1660s-bar214"), configure) else { return };
    let mut context = context(&gpu);
    (0..30).for_each(|_| use_and_drop(&gpu, &mut context));
    drain(&gpu, Direct);
    let alive = || gpu.simulation().live_with_width(desc.width) as u64;
    assert!(eventually(|| alive() <= MAX_DROPPED / (4 * MIB) + 1), "{} of 4 MiB are alive", alive());
    context.flush().unwrap();
    gpu.trim().unwrap();
    assert_eq!(alive(), 0);
}

fn stage_16_bytes_and_drop(desc: ResourceDesc, texels: u32) {
    dropped_resources_are_freed_at_rest(desc, |device, _| {
        let resource = create(device, HeapType::Default, desc);
        expect_path(device, Path::Staged, || write(&resource, Some(Region::line(0..texels)), &[1; 16]));
    });
}

#[test]
fn staged_writes_keep_few_dropped_buffers_alive() {
    stage_16_bytes_and_drop(ODD_BUFFER, 16);
}

#[test]
fn staged_writes_keep_few_dropped_textures_alive() {
    stage_16_bytes_and_drop(ODD_TEXTURE, 4);
}

#[test]
fn the_contexts_copies_keep_few_dropped_buffers_alive() {
    dropped_resources_are_freed_at_rest(ODD_BUFFER, |device, context| {
        let [source, target] = [SMALL, ODD_BUFFER].map(|desc| default_11(device, desc, &[]));
        context.copy_subresource_region(&target, 0, Origin::ZERO, &source, 0, None).unwrap();
    });
}

#[test]
fn the_contexts_draws_keep_few_dropped_buffers_alive() {
    dropped_resources_are_freed_at_rest(ODD_BUFFER, |device, context| {
        // SAFETY: nothing is recorded.
        unsafe { context.vulkan_commands(&[(&default_11(device, ODD_BUFFER, &[]), Access::Read)]) }.unwrap();
    });
}

#[test]
fn staged_writes_to_small_placed_buffers_keep_few_dropped_heaps_alive() {
    let desc = ResourceDesc::buffer(260);
    dropped_resources_are_freed_at_rest(desc, |device, _| {
        let heap = device.create_heap(4 * MIB, HeapType::Default, HeapFlags::CREATE_NOT_ZEROED).unwrap();
        let buffer = place(device, &heap, 0, desc);
        drop(heap);
        expect_path(device, Path::Staged, || write(&buffer, None, &[1; 260]));
    });
}

#[test]
fn tiny_staged_writes_do_not_pile_up_in_one_batch() {
    const WRITES: u32 = 40_000;
    let gpu = Gpu::with(|options| (options.path, options.validation) = (Some(Path::Staged), None));
    let buffer = create(&gpu, HeapType::Default, ResourceDesc::buffer(4));
    // Each takes a barrier and a command, which are far larger than its four bytes.
    (1..=WRITES).for_each(|value| write(&buffer, None, &value.to_le_bytes()).unwrap());
    assert_eq!(gpu.stats().submissions, u64::from(WRITES / (16 << 10)));
    assert_eq!(read_on(&gpu, Path::Staged, &buffer), WRITES.to_le_bytes());
}

#[test]
fn a_queue_that_always_has_a_wait_pending_forgets_those_that_are_over() {
    let gpu = Gpu::new();
    let (errand, fence, queue) = (Errand::new(&gpu, Direct), gpu.create_fence(0), gpu.create_command_queue(Direct));
    let _busy = Busy::new(&gpu);
    errand.start().signal(&fence, 1 << 20).unwrap();
    let [few, many] = [1..100, 100..2000].map(|values| {
        peak_bytes(|| {
            for value in values {
                queue.wait(&fence, value).unwrap();
                fence.signal(value - 1).unwrap();
            }
        })
    });
    assert!(many <= 2 * few, "{few} bytes after few waits, and {many} after many");
}

#[test]
fn scrolling_a_resource_within_itself_takes_bounded_scratch() {
    const SCROLLS: usize = 16;
    const ROW: u32 = 4096;
    let row = |index: usize| vec![(index % 251) as u8; ROW as usize];
    for (desc, all_but_a_row) in [
        (ResourceDesc::texture_2d(Format::R32_UINT, 1024, 1024), Region::rect(0..1024, 1..1024)),
        (ResourceDesc::buffer(4 * MIB), Region::line(ROW..1024 * ROW)),
    ] {
        let Some(gpu) = lagging(|_| {}) else { return };
        let mut context = context(&gpu);
        let resource = default_11(&gpu, desc, &[&(0..1024).map(row).collect::<Vec<_>>().concat()]);
        gpu.trim().unwrap();
        let before = gpu.simulation().buffer_bytes();
        for _ in 0..SCROLLS {
            context.copy_subresource_region(&resource, 0, Origin::ZERO, &resource, 0, Some(all_but_a_row)).unwrap();
            let scratch = gpu.simulation().buffer_bytes().saturating_sub(before);
            assert!(scratch <= MAX_SCRATCH, "{scratch} bytes for a {desc}");
        }
        let expected: Vec<_> = (0..1024).map(|index| row((index + SCROLLS).min(1023))).collect();
        assert!(read_back(&gpu, &mut context, &resource) == expected.concat());
        gpu.trim().unwrap();
        assert!(gpu.simulation().buffer_bytes() <= before, "`trim` kept scratch");
    }
}

#[test]
fn lists_hold_no_scratch_and_share_it_when_they_run() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let desc = ResourceDesc::texture_2d(Format::D16_UNORM, 2048, 1024);
    let texture = create(&gpu, HeapType::Default, desc);
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(4 * MIB));
    write(&upload, None, &vec![5; 4 * MIB as usize]).unwrap();
    write(&texture, None, &vec![6; 4 * MIB as usize]).unwrap();
    gpu.trim().unwrap();
    let before = gpu.simulation().buffer_bytes();

    // Vulkan cannot take depth from an offset of two bytes, so the rows move to scratch first.
    let from =
        CopyLocation::Footprint(&upload, get_copyable_footprints(&desc, 0, 1, 0).unwrap().subresources[0].placed);
    let (to, region) = (CopyLocation::Subresource(&texture, 0), Some(Region::rect(1..2048, 0..1024)));
    let record =
        |_| closed_list(&gpu, QueueType::Copy, |list| list.copy_texture_region(to, Origin::ZERO, from, region));
    let lists: Vec<_> = (0..10).map(record).collect();
    assert_eq!(gpu.simulation().buffer_bytes(), before);
    for list in &lists {
        gpu.create_command_queue(QueueType::Copy).execute_command_lists(&[list]).unwrap();
        assert!(gpu.simulation().buffer_bytes().saturating_sub(before) <= MAX_SCRATCH);
    }
    assert!(read_on(&gpu, Path::Staged, &texture) == [&[5; 4094][..], &[6; 2]].concat().repeat(1024));
}

/// Discards four DYNAMIC buffers of 1 MiB 60 times each, with a copy of every version pending.
/// Returns the most that buffers grew by, and what memory has grown by after `trim`.
fn rename_four_buffers() -> Option<(u64, u64)> {
    let gpu = lagging(|_| {})?;
    let allocated = || gpu.memory_budgets().iter().map(|heap| heap.allocated).sum::<u64>();
    let desc = Desc::new(ResourceDesc::buffer(MIB), Usage::Dynamic, BindFlags::VERTEX_BUFFER);
    let buffers = [(); 4].map(|()| d3d11::Resource::new(&gpu, &desc.with_cpu_access(CpuAccess::WRITE), &[]).unwrap());
    let (mut context, seen) = (context(&gpu), staging_11(&gpu, ResourceDesc::buffer(240)));
    let (buffers_before, allocated_before) = (gpu.simulation().buffer_bytes(), allocated());
    let mut peak = 0;
    for (x, buffer) in (0..240).zip(buffers.iter().cycle()) {
        context.map(buffer, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap().write(0, &[x as u8]).unwrap();
        context
            .copy_subresource_region(&seen, 0, Origin { x, y: 0, z: 0 }, buffer, 0, Some(Region::line(0..1)))
            .unwrap();
        peak = peak.max(gpu.simulation().buffer_bytes().saturating_sub(buffers_before));
    }
    assert_eq!(read_mapped(&mut context, &seen, 0, MapFlags::empty()), Ok((0..240).collect()));
    gpu.trim().unwrap();
    let kept = allocated().saturating_sub(allocated_before);
    for (last, buffer) in (236..240).zip(&buffers) {
        assert_eq!(read_back(&gpu, &mut context, buffer)[0], last, "`trim` lost the current version");
    }
    Some((peak, kept))
}

#[test]
fn renamed_versions_are_bounded_for_the_whole_device() {
    let Some((peak, _)) = rename_four_buffers() else { return };
    assert!(peak <= MAX_RENAMED, "{} MiB", peak / MIB);
}

#[test]
fn trim_gives_renamed_versions_back() {
    let Some((_, kept)) = rename_four_buffers() else { return };
    assert!(kept <= 4 * 4 * MIB, "{} MiB", kept / MIB);
}

fn array(layers: u16) -> ResourceDesc {
    ResourceDesc::texture_2d(Format::R32_UINT, 4, 4).with_layers(layers)
}

fn transition(
    list: &mut CommandList,
    resource: &Resource,
    before: ResourceStates,
    after: ResourceStates,
) -> Result<()> {
    list.resource_barrier(&[Barrier::Transition { resource, subresource: None, before, after }])
}

#[test]
fn filling_an_array_between_whole_barriers_takes_heap_in_proportion_to_its_layers() {
    let gpu = Gpu::new();
    let [few, many] = [32, 256].map(|layers| {
        let [source, target] = [1, layers].map(|layers| create(&gpu, HeapType::Default, array(layers)));
        let data = fill(&source, 0, 1);
        let fill_each = |list: &mut CommandList| {
            (0..layers.into()).try_for_each(|layer| {
                transition(list, &target, ResourceStates::COMMON, ResourceStates::COPY_DEST)?;
                let (to, from) = (CopyLocation::Subresource(&target, layer), CopyLocation::Subresource(&source, 0));
                list.copy_texture_region(to, Origin::ZERO, from, None)?;
                transition(list, &target, ResourceStates::COPY_DEST, ResourceStates::COMMON)
            })
        };
        let bytes = peak_bytes(|| run(&gpu, fill_each));
        assert_eq!(read_as_reported(&gpu, &target, u32::from(layers) - 1), data);
        bytes / usize::from(layers)
    });
    assert!(many <= 2 * few, "{few} bytes a layer among few, and {many} among many");
}

/// `measure` gives the heap that some work takes on arrays of a description.
#[track_caller]
fn assert_heap_ignores_layers(measure: impl Fn(&Device, ResourceDesc) -> usize) {
    // The layer takes seconds to follow this many subresources.
    let open = || Gpu::with(|options| options.validation = None);
    let [few, many] = [2, 2048].map(|layers| measure(&open(), array(layers)));
    assert!(many <= 2 * few + 1024, "{few} bytes with 2 layers, and {many} with 2,048");
}

/// The first use of a resource clears it, so the second run is the one that counts.
fn second_peak(mut work: impl FnMut()) -> usize {
    work();
    peak_bytes(work)
}

fn assert_lists_ignore_layers(record: fn(&mut CommandList, &Resource, &Resource) -> Result<()>) {
    assert_heap_ignores_layers(|device, desc| {
        let [first, second] = [(); 2].map(|()| create(device, HeapType::Default, desc));
        second_peak(|| run(device, |list| (0..10).try_for_each(|_| record(list, &first, &second))))
    });
}

fn assert_the_context_ignores_layers(record: fn(&mut Context, &d3d11::Resource, &d3d11::Resource)) {
    assert_heap_ignores_layers(|device, desc| {
        let (mut context, [first, second]) = (context(device), [(); 2].map(|()| default_11(device, desc, &[])));
        second_peak(|| {
            record(&mut context, &first, &second);
            context.flush().unwrap();
            device.wait_idle().unwrap();
        })
    });
}

#[test]
fn a_whole_barrier_takes_no_heap_for_each_layer() {
    assert_lists_ignore_layers(|list, array, _| {
        transition(list, array, ResourceStates::COMMON, ResourceStates::COPY_DEST)?;
        transition(list, array, ResourceStates::COPY_DEST, ResourceStates::COMMON)
    });
}

#[test]
fn a_lists_whole_copy_takes_no_heap_for_each_layer() {
    assert_lists_ignore_layers(|list, source, target| list.copy_resource(target, source));
}

#[test]
fn a_lists_declaration_takes_no_heap_for_each_layer() {
    // SAFETY: nothing is recorded.
    assert_lists_ignore_layers(|list, array, _| unsafe { list.vulkan_commands(&[(array, Access::Read)]) }.map(drop));
}

#[test]
fn the_contexts_whole_copy_takes_no_heap_for_each_layer() {
    assert_the_context_ignores_layers(|context, source, target| context.copy_resource(target, source).unwrap());
}

#[test]
fn draws_that_declare_an_array_take_no_heap_for_each_layer() {
    assert_the_context_ignores_layers(|context, array, _| {
        for _ in 0..500 {
            // SAFETY: nothing is recorded.
            unsafe { context.vulkan_commands(&[(array, Access::Read)]) }.unwrap();
        }
    });
}

#[test]
fn holding_a_list_takes_memory_in_proportion_to_it() {
    let gpu = Gpu::with(|options| options.validation = None);
    let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, ResourceDesc::buffer(MIB)));
    let [few, many] = [40, 400].map(|pairs| {
        let list = closed_list(&gpu, Direct, |list| {
            (0..pairs).try_for_each(|pair| {
                list.copy_buffer_region(&target, 32 * pair, &source, 32 * pair, 16)?;
                // SAFETY: nothing is recorded.
                unsafe { list.vulkan_commands(&[(&target, Access::Read)]) }.map(drop)
            })
        });
        let (queue, fence) = (gpu.create_command_queue(Direct), gpu.create_fence(0));
        queue.wait(&fence, 1).unwrap();
        allocated_bytes(|| queue.execute_command_lists(&[&list]).unwrap())
    });
    assert!(many < 20 * few, "{few} bytes for 40 pairs, and {many} for 400");
}

#[test]
fn small_rows_that_the_caller_keeps_leave_staging_to_other_transfers() {
    let gpu = all_staged();
    let [small, large] = [64, MIB].map(|size| create(&gpu, HeapType::Default, ResourceDesc::buffer(size)));
    let data = vec![1; MIB as usize];
    let mut kept = Vec::new();
    for _ in 0..40 {
        kept.push(small.write_in_place(0, None).unwrap());
        // Together they fill the rest of a chunk.
        for _ in 0..5 {
            expect_path(&gpu, Path::Staged, || write(&large, None, &data));
        }
    }
    for (byte, mut rows) in (1..).zip(kept) {
        rows.get_mut(0..1).unwrap().fill(byte);
        rows.commit().unwrap();
    }
    assert_eq!(read_on(&gpu, Path::Staged, &small), [40; 64]);
}

#[test]
fn the_end_of_a_pass_frees_what_was_dropped_in_it() {
    dropped_resources_are_freed_at_rest(ODD_BUFFER, |device, context| {
        let end_pass: d3d11::EndPass = std::sync::Arc::new(|_| {});
        // SAFETY: nothing is recorded.
        unsafe { context.begin_draws(&[], &end_pass) }.unwrap();
        for _ in 0..10 {
            context.bind(&default_11(device, ODD_BUFFER, &[]), Access::Read).unwrap();
        }
        context.end_draws();
    });
}

#[test]
fn unsubmitted_work_on_small_dropped_resources_keeps_no_block_alive() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    enum Work {
        Writes,
        Reads,
    }
    let texture = ResourceDesc::texture_2d(Format::R8_UINT, 256, 256);
    for (work, neighbours_go_first) in [Work::Writes, Work::Reads].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let gpu = Gpu::with(|options| (options.path, options.background_thread) = (Some(Path::Staged), false));
        let allocated = || gpu.memory_budgets().iter().map(|budget| budget.allocated).sum::<u64>();
        let (mut context, descs) = (context(&gpu), [ResourceDesc::buffer(64 << 10), texture]);
        let copies = descs.map(|desc| staging_11(&gpu, desc));
        let at_first = allocated();
        let with_neighbour = |desc| (default_11(&gpu, desc, &[]), default_11(&gpu, ResourceDesc::buffer(MIB), &[]));
        let (small, mut neighbours): (Vec<_>, Vec<_>) = descs.repeat(75).into_iter().map(with_neighbour).unzip();
        if neighbours_go_first {
            neighbours.clear();
            context.flush().unwrap();
        }
        for (resource, copy) in small.iter().zip(copies.iter().cycle()) {
            let line = Some(Region::line(0..16));
            expect_path(&gpu, Path::Staged, || context.update_subresource(resource, 0, line, &[1; 16], Pitch::TIGHT));
            if work == Work::Reads {
                context.copy_subresource_region(copy, 0, Origin::ZERO, resource, 0, line).unwrap();
            }
        }
        let submissions = gpu.stats().submissions;
        drop((small, neighbours));
        let is_at_rest = || gpu.tidy().is_ok() && allocated() <= at_first + 16 * MIB;
        assert!(eventually(is_at_rest), "{} MiB after {work:?}", allocated() / MIB);
        assert_eq!(gpu.stats().submissions, submissions + 1);
        let seen = read_mapped(&mut context, &copies[0], 0, MapFlags::empty()).unwrap();
        assert_eq!(seen[..16], [u8::from(work == Work::Reads); 16]);
    }
}

#[test]
fn staging_resources_that_each_serve_one_copy_share_their_submissions() {
    let gpu = Gpu::new();
    let (mut context, target) = (context(&gpu), default_11(&gpu, SMALL, &[]));
    let desc = Desc::new(SMALL, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::WRITE);
    for byte in 1..=200 {
        let data = [SubresourceData { data: &[byte; 256], pitch: Pitch::TIGHT }];
        context.copy_resource(&target, &d3d11::Resource::new(&gpu, &desc, &data).unwrap()).unwrap();
    }
    assert_eq!(gpu.stats().submissions, 0);
    assert_eq!(read_back(&gpu, &mut context, &target), [200; 256]);
}

#[test]
fn a_write_to_a_dropped_resource_still_reaches_what_was_copied_from_it() {
    let gpu = all_staged();
    let mut context = context(&gpu);
    let data = pattern(1, 256);
    let (dropped, kept) = (default_11(&gpu, SMALL, &[&data]), staging_11(&gpu, SMALL));
    context.copy_resource(&kept, &dropped).unwrap();
    drop(dropped);
    gpu.tidy().unwrap();
    assert_eq!(read_mapped(&mut context, &kept, 0, MapFlags::empty()).unwrap(), data);
}

#[test]
fn kept_rows_do_not_take_a_chunk_that_far_larger_ones_left() {
    let gpu = all_staged();
    let [large, small] = [64 * MIB, 200 << 10].map(|size| create(&gpu, HeapType::Default, ResourceDesc::buffer(size)));
    drop(large.write_in_place(0, None).unwrap());
    let _kept = small.write_in_place(0, None).unwrap();
    assert!(read_on(&gpu, Path::Staged, &small) == vec![0; 200 << 10]);
}

#[test]
fn a_list_that_declares_the_same_resources_again_keeps_no_more() {
    let gpu = Gpu::new();
    let buffers: Vec<_> = (0..64).map(|_| create(&gpu, HeapType::Default, SMALL)).collect();
    let uses: Vec<_> = buffers.iter().map(|buffer| (buffer, Access::Read)).collect();
    let mut list = gpu.create_command_list(Direct);
    let bytes = allocated_bytes(|| {
        for _ in 0..1000 {
            // SAFETY: nothing is recorded.
            unsafe { list.vulkan_commands(&uses) }.unwrap();
        }
    });
    assert!(bytes < 64 << 10, "{bytes} bytes");
}
