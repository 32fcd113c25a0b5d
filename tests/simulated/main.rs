//! Transfers on the memory tables of real GPUs, with non-coherent memory and a transfer family.

#[path = "../common/mod.rs"]
mod common;
mod driver;

use common::{Gpu, create, pattern, run};
use driver::{GRANULARITY, TRANSFER_FAMILY, Table};
use subres::ash::vk::{self, MemoryPropertyFlags as Flags};
use subres::*;

/// Runs `test` on each table, and then checks that the simulation saw no misuse and no leak.
fn on_each_gpu(test: impl Fn(&Device, &Table)) {
    let gpus: Vec<serde_json::Value> = serde_json::from_str(include_str!("../data/memory-tables.json")).unwrap();
    assert_eq!(gpus.len(), 21);
    for gpu in gpus {
        println!("{}", gpu["name"]);
        let rows = |key: &str, first: &str| -> Vec<_> {
            let pair = |row: &serde_json::Value| (row[first].as_u64().unwrap(), row["flags"].as_u64().unwrap() as u32);
            gpu[key].as_array().unwrap().iter().map(pair).collect()
        };
        let table = Table {
            device_type: if gpu["device_type"] == "DISCRETE_GPU" {
                vk::PhysicalDeviceType::DISCRETE_GPU
            } else {
                vk::PhysicalDeviceType::INTEGRATED_GPU
            },
            atom: gpu["non_coherent_atom_size"].as_u64().unwrap_or(64),
            heaps: rows("heaps", "size")
                .into_iter()
                .map(|(size, flags)| vk::MemoryHeap { size, flags: vk::MemoryHeapFlags::from_raw(flags) })
                .collect(),
            types: rows("types", "heap")
                .into_iter()
                .map(|(heap, flags)| vk::MemoryType { heap_index: heap as u32, property_flags: Flags::from_raw(flags) })
                .collect(),
        };
        let (_turn, entry) = driver::simulate(&table);
        let device = Gpu::with(|options| options.entry = Some(entry.clone()));
        if !is_software(&device) {
            return common::skip("simulation, which needs a software driver's one memory type");
        }
        assert_eq!(device.architecture().uma, gpu["unified"]);
        test(&device, &table);
        drop(device);
        let state = driver::state();
        assert_eq!((state.objections.as_slice(), state.live_allocations()), (&[][..], 0));
    }
}

fn is_software(device: &Device) -> bool {
    ["llvmpipe", "SwiftShader"].iter().any(|name| device.adapter().name.contains(name))
}

#[test]
fn simulated_buffers_cross_every_heap() {
    on_each_gpu(|device, table| {
        let flags = |resource: &Resource| table.types[resource.memory_type().unwrap() as usize].property_flags;
        let desc = ResourceDesc::buffer(1001);
        let cached = create(device, HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 }, desc);
        let (default, readback) = (create(device, HeapType::Default, desc), create(device, HeapType::Readback, desc));
        let uma = device.architecture().uma;
        assert!(flags(&create(device, HeapType::Upload, desc)).contains(Flags::HOST_VISIBLE | Flags::HOST_COHERENT));
        assert!(uma || flags(&default) == Flags::DEVICE_LOCAL);

        let mut expected = vec![0; 1001];
        expected[3..700].copy_from_slice(&pattern(1, 697));
        default.write_to_subresource(0, Some(Region::line(3..700)), &expected[3..], Pitch::TIGHT).unwrap();
        assert_eq!((device.stats().direct.calls, device.stats().staged.calls), if uma { (1, 0) } else { (0, 1) });
        run(device, |list| list.copy_resource(&cached, &default));
        // These bytes share their atoms with bytes that the GPU wrote.
        expected[65..70].fill(9);
        cached.write_to_subresource(0, Some(Region::line(65..70)), &[9; 5], Pitch::TIGHT).unwrap();
        run(device, |list| list.copy_resource(&readback, &cached));

        let mapping = readback.map(None).unwrap();
        // SAFETY: the buffer has this size, and the GPU has finished with it.
        assert_eq!(unsafe { std::slice::from_raw_parts(mapping.as_ptr(), 1001) }, expected);
    });
}

#[test]
fn simulated_copy_queue_leaves_what_is_off_its_granularity_to_the_main_family() {
    on_each_gpu(|device, _| {
        let desc = ResourceDesc::texture_2d(Format::R8_UINT, 32, 32);
        let (source, target) = (create(device, HeapType::Default, desc), create(device, HeapType::Default, desc));
        let (data, mut expected) = (pattern(2, 1024), pattern(3, 1024));
        source.write_to_subresource(0, None, &data, Pitch::TIGHT).unwrap();
        target.write_to_subresource(0, None, &expected, Pitch::TIGHT).unwrap();
        assert_eq!(device.stats().host.calls, if device.host_image_copy() { 2 } else { 0 });
        assert_eq!(device.queue_family(QueueType::Copy), TRANSFER_FAMILY);

        for (x, on_transfer_family) in [(3, false), (2 * GRANULARITY, true)] {
            let (to, from) = (CopyLocation::Subresource(&target, 0), CopyLocation::Subresource(&source, 0));
            run(device, |list| {
                list.copy_texture_region(to, Origin { x, y: 0, z: 0 }, from, Some(Region::rect(0..8, 0..8)))
            });
            assert_eq!(driver::state().pool_families.contains(&TRANSFER_FAMILY), on_transfer_family);
            (0..8).for_each(|y| expected[y * 32 + x as usize..][..8].copy_from_slice(&data[y * 32..][..8]));
        }
        let mut read = vec![0; 1024];
        target.force_path(Some(Path::Staged)).unwrap();
        target.read_from_subresource(0, None, &mut read, Pitch::TIGHT).unwrap();
        assert_eq!(read, expected);
    });
}
