//! What host and direct writes do not do: allocate, submit, or wait for the device's lock.

mod common;

use common::*;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};
use subres::ash::vk;
use subres::d3d11::{self, ApiVersion, BindFlags, Context, Desc, Usage};
use subres::*;

#[global_allocator]
static ALLOCATOR: counting::Counting = counting::Counting;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R32_UINT, 64, 64);
const BUFFER: ResourceDesc = ResourceDesc::buffer(4096);

/// Gives `check` each kind of write that takes one copy on this device, after its first use.
fn for_each_write(device: &Device, mut check: impl FnMut(Path, &mut (dyn FnMut() + Send))) {
    let mut context = Context::new(device, ApiVersion::V11_0).unwrap();
    let (rect, line) = (Region::rect(3..19, 5..9), Region::line(100..356));
    // The second pitch is no multiple of a texel, so those rows go one by one.
    for (heap, desc, region, pitch) in [
        (HeapType::Default, TEXTURE, rect, 64),
        (HeapType::Default, TEXTURE, rect, 65),
        (HeapType::Default, BUFFER, line, 0),
        (HeapType::Upload, BUFFER, line, 0),
    ] {
        let (resource, data, pitch) = (create(device, heap, desc), [7; 300], Pitch::rows(pitch));
        if resource.path() == Path::Staged {
            skip(&format!("one-copy writes to a {desc}"));
            continue;
        }
        let older =
            d3d11::Resource::new(device, &Desc::new(desc, Usage::Default, BindFlags::SHADER_RESOURCE), &[]).unwrap();
        let mut write = || resource.write_to_subresource(0, Some(region), &data, pitch).unwrap();
        let mut update = || context.update_subresource(&older, 0, Some(region), &data, pitch).unwrap();
        let writes: [&mut (dyn FnMut() + Send); 2] = [&mut write, &mut update];
        for write in writes.into_iter().take(if heap == HeapType::Default { 2 } else { 1 }) {
            write();
            check(resource.path(), write);
        }
    }
}

#[test]
fn one_copy_writes_make_no_allocation_and_no_submission() {
    let gpu = Gpu::new();
    for_each_write(&gpu, |path, write| {
        let before = (gpu.stats(), counting::allocations());
        (0..100).for_each(|_| write());
        assert_eq!(counting::allocations(), before.1);
        let calls = |stats: Stats| if path == Path::Host { stats.host.calls } else { stats.direct.calls };
        assert_eq!(calls(gpu.stats()) - calls(before.0), 100);
    });
    assert_eq!((gpu.stats().submissions, gpu.stats().peak_staging_bytes), (0, 0));
    assert!(counting::allocations() > 0, "the allocator does not count");
}

/// Stops each submission, with all the locks that it holds, until the test has met it twice.
struct Stall(Barrier);

impl QueueLock for Stall {
    fn lock(&self, _: vk::Queue) {
        self.0.wait();
        self.0.wait();
    }

    fn unlock(&self, _: vk::Queue) {}
}

#[test]
fn one_copy_writes_go_on_while_a_submission_is_stuck() {
    let (gpu, stall) = (Gpu::new(), Arc::new(Stall(Barrier::new(2))));
    let (vulkan, family) = (gpu.vulkan(), gpu.queue_family(QueueType::Direct));
    let queues = [AdoptedQueue { queue: gpu.with_queue(QueueType::Direct, |queue| queue), family }];
    let mut adopted = AdoptedDevice::new(
        vulkan.entry,
        vulkan.instance,
        vulkan.physical_device,
        vulkan.device,
        gpu.features(),
        &queues,
    );
    adopted.queue_lock = Some(stall.clone());
    // SAFETY: the handles are those of `gpu`, which outlives this device and leaves its queue alone.
    let device = unsafe { Device::adopt(adopted, &DeviceOptions::default()) }.unwrap();
    let staged = create(&device, HeapType::Default, BUFFER);
    staged.force_path(Some(Path::Staged)).unwrap();
    for_each_write(&device, |path, write| {
        fill(&staged, 0, 1);
        std::thread::scope(|scope| {
            scope.spawn(|| device.wait_idle().unwrap());
            stall.0.wait();
            let writer = scope.spawn(write);
            let finished = eventually(|| writer.is_finished());
            stall.0.wait();
            assert!(finished, "a {path} write waited for the submission");
        });
    });
}

fn eventually(holds: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !holds() && start.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(2));
    }
    holds()
}

#[test]
fn idle_staging_and_empty_blocks_go_back_to_the_driver_unasked() {
    let gpu = Gpu::with(|options| options.path = Some(Path::Staged));
    let held = || gpu.memory_budgets().iter().map(|heap| heap.allocated).sum::<u64>();
    let texture = create(&gpu, HeapType::Default, TEXTURE);
    assert!(fill(&texture, 0, 1) == read(&texture, 0) && held() > gpu.stats().peak_staging_bytes);
    drop(texture);
    assert!(eventually(|| held() == 0 && gpu.stats().staging_bytes == 0), "{} bytes stay", held());
}
