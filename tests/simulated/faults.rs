//! Fails each Vulkan call in turn, across a scenario that takes every path.

use crate::common::simulation::faults::Fault;
use crate::common::simulation::{Profile, Simulation, pause};
use crate::common::*;
use std::time::Duration;
use subres::d3d11::{self, ApiVersion, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

const OUT_OF_MEMORY: i32 = 0x8007_000E_u32 as i32;
const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R32_UINT, 32, 16);
const BYTES: usize = 32 * 16 * 4;
const BUFFER: ResourceDesc = ResourceDesc::buffer(BYTES as u64);

/// Discrete, with its cached system memory made non-coherent so that flushes can fail too.
pub fn profile() -> Profile {
    let mut profile = Profile { lags: true, ..Profile::of("amd-navi10-radv-bar256") };
    profile.table.types[3].property_flags &= !ash::vk::MemoryPropertyFlags::HOST_COHERENT;
    // Smaller heaps get smaller blocks, which are quicker to come by.
    profile.table.heaps.iter_mut().for_each(|heap| heap.size = 32 << 20);
    profile
}

struct Trial<'a> {
    simulation: &'a Simulation,
    fault: Fault,
}

impl Trial<'_> {
    /// Memory comes back after an error, and the step must then work. Only a lost device ends the trial.
    #[track_caller]
    fn step<T>(&self, mut step: impl FnMut() -> Result<T>) -> Result<T> {
        match step() {
            Err(error) if self.fault != Fault::Loss => {
                assert_eq!(error.hresult(), OUT_OF_MEMORY, "{error}");
                self.simulation.state().faults.heal();
                Ok(step().unwrap())
            }
            outcome => outcome,
        }
    }

    #[track_caller]
    fn expect(&self, resource: &Resource, expected: &[u8]) -> Result<()> {
        let mut seen = vec![0xCD; expected.len()];
        self.step(|| resource.read_from_subresource(0, None, &mut seen, Pitch::TIGHT))?;
        assert!(seen == expected, "{resource:?} lost a write");
        Ok(())
    }

    fn cpu_transfers(&self, gpu: &Gpu) -> Result<()> {
        let cached = gpu.get_custom_heap_properties(HeapType::Readback);
        let mut written = Vec::new();
        for (heap, desc, forced) in [
            (HeapType::Default, TEXTURE, None),
            (HeapType::Default, TEXTURE, Some(Path::Staged)),
            (HeapType::Default, BUFFER, None),
            (cached, BUFFER, None),
        ] {
            let resource = self.step(|| gpu.create_committed_resource(heap, &desc, ResourceStates::COMMON))?;
            resource.force_path(forced)?;
            // The first write needs a clear before it, and the second overlaps the first.
            let mut expected = vec![0; BYTES];
            for (seed, rows) in [(1, 8..15), (2, 0..12)] {
                let bytes = rows.start * 128..rows.end * 128;
                let region = if desc == BUFFER { Region::line(bytes.clone()) } else { Region::rect(0..32, rows) };
                let data = pattern(seed, bytes.len());
                self.step(|| resource.write_to_subresource(0, Some(region), &data, Pitch::TIGHT))?;
                expected[bytes.start as usize..][..data.len()].copy_from_slice(&data);
            }
            written.push((resource, expected));
        }
        written.iter().try_for_each(|(resource, expected)| self.expect(resource, expected))
    }

    fn gpu_copies(&self, gpu: &Gpu) -> Result<()> {
        // Where floats stand in for this depth, the copy takes a scratch buffer and a shader.
        let desc = ResourceDesc::texture_2d(Format::D24_UNORM_S8_UINT, 4, 2);
        let depths: Vec<_> = (1..=8_u32).flat_map(|index| (index * 0x12_3457).to_le_bytes()).collect();
        let heap = self.step(|| gpu.create_heap(TILE_BYTES, HeapType::Default, HeapFlags::empty()))?;
        let placed = self.step(|| gpu.create_placed_resource(&heap, 0, &BUFFER, ResourceStates::COMMON))?;
        let texture = self.step(|| gpu.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON))?;
        let upload =
            self.step(|| gpu.create_committed_resource(HeapType::Upload, &BUFFER, ResourceStates::GENERIC_READ))?;
        let list = self.step(|| {
            let mut list = gpu.create_command_list(QueueType::Copy);
            list.copy_buffer_region(&placed, 4, &upload, 0, 16)?;
            list.update_subresources(
                &texture,
                &upload,
                0,
                0,
                &[SubresourceData { data: &depths, pitch: Pitch::TIGHT }],
            )?;
            // SAFETY: nothing is recorded.
            unsafe { list.vulkan_commands(&[(&placed, Access::Read)]) }?;
            list.close().map(|()| list)
        })?;
        let (queue, gate, done) = (gpu.create_command_queue(QueueType::Copy), gpu.create_fence(0), gpu.create_fence(0));
        self.step(|| queue.wait(&gate, 1))?;
        self.step(|| queue.execute_command_lists(&[&list]))?;
        self.step(|| queue.signal(&done, 1))?;
        self.step(|| gate.signal(1))?;
        self.step(|| done.wait(1, None))?;
        self.expect(&texture, &depths)?;
        self.expect(&placed, &[&[0; 4], &depths[..16], &[0; BYTES - 20]].concat())?;

        if gpu.features().contains(Features::RESERVED_BUFFERS) {
            let reserved =
                self.step(|| gpu.create_reserved_resource(&ResourceDesc::buffer(20), ResourceStates::COMMON))?;
            let tile = [TileRegion { start: TileCoordinate::default(), size: TileRegionSize::Run(1) }];
            self.step(|| {
                queue.update_tile_mappings(&reserved, &tile, Some(&heap), &[TileRange::Heap { first: 0, count: 1 }])
            })?;
            self.expect(&reserved, &[&[0; 4], &depths[..16]].concat())?;
        }
        Ok(())
    }

    fn context(&self, gpu: &Gpu) -> Result<()> {
        let mut context = Context::new(gpu, ApiVersion::V11_1)?;
        let make = |usage, bind, access| {
            self.step(|| {
                d3d11::Resource::new(gpu, &Desc::new(ResourceDesc::buffer(8), usage, bind).with_cpu_access(access), &[])
            })
        };
        let dynamic = make(Usage::Dynamic, BindFlags::VERTEX_BUFFER, CpuAccess::WRITE)?;
        let (default, staging) = (
            make(Usage::Default, BindFlags::empty(), CpuAccess::empty())?,
            make(Usage::Staging, BindFlags::empty(), CpuAccess::READ)?,
        );
        for x in [0, 2] {
            // The second map renames the buffer, since the first copy is pending.
            self.step(|| {
                let mut mapped = context.map(&dynamic, 0, MapType::WriteDiscard, MapFlags::empty())?;
                mapped.write(0, &[x as u8 + 1; 2]).and(mapped.unmap())
            })?;
            self.step(|| {
                context.copy_subresource_region(
                    &default,
                    0,
                    Origin { x, y: 0, z: 0 },
                    &dynamic,
                    0,
                    Some(Region::line(0..2)),
                )
            })?;
        }
        self.step(|| context.update_subresource(&default, 0, Some(Region::line(3..6)), &[7, 8, 9], Pitch::TIGHT))?;
        self.step(|| context.copy_resource(&staging, &default))?;
        let mut seen = [0; 8];
        self.step(|| context.map(&staging, 0, MapType::Read, MapFlags::empty())?.read(0, &mut seen))?;
        assert_eq!(seen, [1, 1, 3, 7, 8, 9, 0, 0]);
        Ok(())
    }

    /// Says whether the device took every path.
    fn run(&self) -> bool {
        let gpu = self.step(|| Gpu::open(Some(self.simulation.clone()), |options| options.staging_cap = 4096)).unwrap();
        let (bystander, outcome) = (
            gpu.create_fence(0),
            self.cpu_transfers(&gpu).and_then(|()| self.gpu_copies(&gpu)).and_then(|()| self.context(&gpu)),
        );
        if let Err(error) = outcome {
            // Nothing may hang now, not even a wait for a value that will never come.
            let buffer =
                gpu.create_committed_resource(HeapType::Upload, &BUFFER, ResourceStates::GENERIC_READ).map(drop);
            let outcomes =
                [Err(error), buffer, bystander.wait(1, None), gpu.wait_idle(), gpu.get_device_removed_reason()];
            assert_eq!(
                (outcomes.to_vec(), bystander.completed_value()),
                (vec![Err(Error::DeviceRemoved); 5], u64::MAX)
            );
        }
        let stats = gpu.stats();
        stats.direct.calls > 0 && stats.staged.calls > 0 && (stats.host.calls > 0) == gpu.host_image_copy()
    }
}

fn fail_each_call(fault: Fault) {
    if !can_simulate() {
        return;
    }
    let mut struck = Vec::new();
    for index in 0.. {
        println!("failing call {index}");
        let simulation = Simulation::new(profile());
        simulation.state().faults.plan(index, fault);
        let took_every_path = Trial { simulation: &simulation, fault }.run();
        let faults = &simulation.state().faults;
        struck.extend(faults.struck);
        if faults.calls <= index {
            assert!(took_every_path);
            break;
        }
    }
    let kinds = [
        "vkCreateDevice",
        "vkAllocateMemory",
        "vkCreateImage",
        "vkCreateBuffer",
        "vkMapMemory",
        "vkInvalidateMappedMemoryRanges",
        "vkQueueSubmit",
    ];
    let wanted: &[_] = if fault == Fault::Loss { &["vkQueueSubmit", "vkGetSemaphoreCounterValue"] } else { &kinds };
    assert!(wanted.iter().all(|call| struck.contains(call)), "{struck:?}");
}

#[test]
fn fault_in_one_call_gives_a_fallback_or_out_of_memory() {
    fail_each_call(Fault::Once);
}

#[test]
fn fault_that_lasts_gives_out_of_memory_and_loses_no_write() {
    fail_each_call(Fault::Lasting);
}

#[test]
fn fault_that_loses_the_device_ends_every_call_and_leaks_nothing() {
    fail_each_call(Fault::Loss);
}

#[test]
fn fault_that_loses_the_device_wakes_a_thread_that_waits_for_a_fence() {
    let Some(gpu) = Gpu::simulated(profile(), |_| {}) else { return };
    let (fence, buffer) = (gpu.create_fence(0), create(&gpu, HeapType::Default, BUFFER));
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| fence.wait(1, Some(Duration::from_secs(600))));
        fill(&buffer, 0, 1);
        gpu.simulation().state().faults.plan(0, Fault::Loss);
        assert_eq!(
            [gpu.flush_uploads().map(drop), waiter.join().unwrap()],
            [Err(Error::DeviceRemoved), Err(Error::DeviceRemoved)]
        );
    });
}

#[test]
fn fault_that_loses_the_device_during_a_wait_for_the_gpu_ends_that_wait() {
    let Some(gpu) = Gpu::simulated(profile(), |_| {}) else { return };
    let (simulation, buffer) = (gpu.simulation().clone(), create(&gpu, HeapType::Default, BUFFER));
    fill(&buffer, 0, 1);
    pause::on_next("vkWaitSemaphores", move || simulation.state().faults.lose_device());
    let read = buffer.read_from_subresource(0, None, &mut [0; BYTES], Pitch::TIGHT);
    assert_eq!([read, gpu.get_device_removed_reason()], [Err(Error::DeviceRemoved), Err(Error::DeviceRemoved)]);
}
