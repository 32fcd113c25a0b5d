//! Unsubmitted work keeps little that was dropped, and is not submitted for less.

use crate::common::busy::Busy;
use crate::common::*;
use crate::support::*;
use subres::d3d11::{BindFlags, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

fn allocated(device: &Device) -> u64 {
    device.memory_budgets().iter().map(|heap| heap.allocated).sum()
}

#[test]
fn dropped_buffers_keep_few_small_blocks() {
    let gpu = Gpu::with(|options| (options.path, options.conserve_address_space) = (Some(Path::Staged), true));
    let all: Vec<_> = (0..200).map(|_| create(&gpu, HeapType::Default, ResourceDesc::buffer(MIB))).collect();
    all.iter().step_by(14).for_each(|buffer| write(buffer, Some(Region::line(0..16)), &[1; 16]).unwrap());
    drop(all);
    assert!(eventually(|| allocated(&gpu) <= (16 + 4 + 16) * MIB), "{} MiB at rest", allocated(&gpu) / MIB);
}

#[test]
fn dropped_reserved_buffers_keep_no_dropped_heaps() {
    let gpu = Gpu::new();
    if !has_reserved_buffers(&gpu) {
        return;
    }
    let (queue, before) = (gpu.create_command_queue(QueueType::Direct), allocated(&gpu));
    let with_heap = |_| {
        let heap = gpu.create_heap(32 * MIB, HeapType::Default, HeapFlags::CREATE_NOT_ZEROED).unwrap();
        let reserved = reserve(&gpu, 1);
        map_tile(&queue, &reserved, 0, &heap).unwrap();
        reserved
    };
    let all: Vec<_> = (0..10).map(with_heap).collect();
    gpu.wait_idle().unwrap();
    for buffer in &all {
        write(buffer, Some(Region::line(0..16)), &[1; 16]).unwrap();
    }
    drop(all);
    assert!(eventually(|| allocated(&gpu) <= before + (16 + 4) * MIB), "{} MiB at rest", allocated(&gpu) / MIB);
}

#[test]
fn resources_dropped_after_their_pass_go_with_the_next_transfer() {
    let gpu = Gpu::new();
    let (mut context, end) = (context(&gpu), std::sync::Arc::new(|_| {}) as d3d11::EndPass);
    let (from, to) = (dynamic(&gpu, 256), default_11(&gpu, SMALL, &[]));
    let texture = Desc::new(ResourceDesc::texture_2d(Format::R8_UNORM, 4, 4), Usage::Default, BindFlags::empty());
    let texture = d3d11::Resource::new(&gpu, &texture.with_cpu_access(CpuAccess::WRITE), &[]).unwrap();
    let transfers: [&dyn Fn(&mut d3d11::Context); 4] = [
        &|context| copy_word(context, &to, 0, &from),
        &|context| discard(context, &from, &[1; 16]),
        &|context| context.update_subresource(&to, 0, None, &[1; 256], Pitch::TIGHT).unwrap(),
        &|context| drop(context.map_without_pointer(&texture, 0, MapType::Write, MapFlags::empty()).unwrap()),
    ];
    let before = allocated(&gpu);
    for transfer in transfers {
        let large: Vec<_> = (0..10).map(|_| default_11(&gpu, ResourceDesc::buffer(16 * MIB), &[])).collect();
        // SAFETY: nothing is recorded.
        unsafe { context.begin_draws(&[], &end) }.unwrap();
        for buffer in &large {
            context.bind(buffer, Access::Read).unwrap();
        }
        context.end_draws();
        drop(large);
        transfer(&mut context);
        assert!(eventually(|| allocated(&gpu) <= before + 16 * MIB), "{} MiB at rest", allocated(&gpu) / MIB);
    }
}

#[test]
fn dropping_an_unused_buffer_does_not_submit_each_pass() {
    let gpu = Gpu::new();
    let (mut context, end, constants) =
        (context(&gpu), std::sync::Arc::new(|_| {}) as d3d11::EndPass, dynamic(&gpu, 256));
    let _busy = Busy::new(&gpu);
    for _ in 0..200 {
        // SAFETY: nothing is recorded.
        unsafe { context.begin_draws(&[], &end) }.unwrap();
        context.bind(&constants, Access::Read).unwrap();
        drop(default_11(&gpu, SMALL, &[]));
        context.end_draws();
    }
    assert!(gpu.stats().submissions <= 1, "{} submissions", gpu.stats().submissions);
}

#[test]
fn short_lived_buffers_in_one_block_do_not_submit_each() {
    let gpu = all_staged();
    let (mut context, seen) = (context(&gpu), staging_11(&gpu, ResourceDesc::buffer(800)));
    let _busy = Busy::new(&gpu);
    for x in 0..200 {
        copy_word(&mut context, &seen, 4 * x, &default_11(&gpu, SMALL, &[&[1; 256]]));
    }
    assert!(gpu.stats().submissions <= 2, "{} submissions", gpu.stats().submissions);
}
