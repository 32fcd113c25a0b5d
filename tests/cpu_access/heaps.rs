//! Heap types, zeroing and mapping.

use crate::common::*;
use subres::*;

#[test]
fn recycled_memory_reads_as_zero_to_the_last_byte() {
    for path in [None, Some(Path::Staged)] {
        let gpu = Gpu::with(|options| options.path = path);
        for desc in [ResourceDesc::buffer(1001), ResourceDesc::texture_2d(Format::BC3_UNORM, 30, 30)] {
            for _ in 0..3 {
                let resource = create(&gpu, HeapType::Default, desc);
                assert_via!(
                    there_and_back(&resource, 0),
                    read_as_reported(&gpu, &resource, 0).iter().all(|&byte| byte == 0)
                );
                fill(&resource, 0, 1);
                drop(resource);
                gpu.wait_idle().unwrap();
            }
        }
    }
}

/// The CPU clears a large buffer only around what it touches, and leaves the rest to the GPU.
#[test]
fn a_large_recycled_buffer_is_zero_around_a_few_writes() {
    const UNIT: u32 = 64 << 10;
    let gpu = Gpu::new();
    let desc = ResourceDesc::buffer(u64::from(9 * UNIT + 3));
    let writes = [5..9, 2 * UNIT - 1..2 * UNIT + 1, 4 * UNIT - 7..6 * UNIT, 9 * UNIT + 1..9 * UNIT + 2];
    let copy = create(&gpu, HeapType::Readback, desc);
    for heap in [HeapType::Default, HeapType::Upload, gpu.get_custom_heap_properties(HeapType::Readback)] {
        for is_copied in [false, true] {
            fill(&create(&gpu, heap, desc), 0, 1);
            gpu.wait_idle().unwrap();
            let (buffer, mut expected) = (create(&gpu, heap, desc), vec![0; desc.width as usize]);
            for range in writes.clone() {
                let (data, region) = (pattern(range.start.into(), range.len()), Some(Region::line(range.clone())));
                expect_path(&gpu, buffer.path(), || buffer.write_to_subresource(0, region, &data, Pitch::TIGHT));
                expected[range.start as usize..range.end as usize].copy_from_slice(&data);
            }
            let (mut untouched, region) = ([9; 4], Some(Region::line(8 * UNIT - 2..8 * UNIT + 2)));
            expect_path(&gpu, buffer.path(), || buffer.read_from_subresource(0, region, &mut untouched, Pitch::TIGHT));
            assert_eq_via!([buffer.path()], untouched, [0; 4]);
            if is_copied {
                run(&gpu, |list| list.copy_resource(&copy, &buffer));
                assert_via!(BY_GPU, mapped_bytes(&copy) == expected, "{heap:?}");
            } else {
                assert_via!(there_and_back(&buffer, 0), read_as_reported(&gpu, &buffer, 0) == expected, "{heap:?}");
            }
        }
    }
}

#[test]
fn a_large_recycled_heap_is_cleared_by_the_gpu_unless_that_is_the_cpu() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::buffer(8 * TILE_BYTES);
    for seed in 0..2 {
        let before = gpu.stats().submissions;
        let heap = gpu.create_heap(desc.width, HeapType::Default, HeapFlags::empty()).unwrap();
        let is_software = gpu.adapter().device_type == ash::vk::PhysicalDeviceType::CPU;
        assert_eq!(gpu.stats().submissions - before, u64::from(!is_software));
        let buffer = gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap();
        // This must not be lost to a clear that is still on its way.
        buffer.write_to_subresource(0, Some(Region::line(70_000..70_001)), &[7], Pitch::TIGHT).unwrap();
        let mut expected = vec![0; desc.width as usize];
        expected[70_000] = 7;
        assert_via!(BY_GPU, read_as_reported(&gpu, &buffer, 0) == expected);
        fill(&buffer, 0, seed);
        gpu.wait_idle().unwrap();
    }
}

#[test]
fn a_recycled_heap_is_zero_unless_it_opts_out() {
    let gpu = Gpu::with(|options| options.path = Some(Path::Staged));
    let desc = ResourceDesc::buffer(TILE_BYTES);
    for flags in [HeapFlags::CREATE_NOT_ZEROED, HeapFlags::empty(), HeapFlags::empty()] {
        let before = gpu.stats().submissions;
        let heap = gpu.create_heap(TILE_BYTES, HeapType::Default, flags).unwrap();
        assert_eq!(gpu.stats().submissions - before, u64::from(flags.is_empty()), "the clear is a submission");
        let buffer = gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap();
        assert_via!(
            BY_GPU,
            !flags.is_empty() || expect_path(&gpu, Path::Staged, || Ok(read(&buffer, 0))).iter().all(|&byte| byte == 0)
        );
        fill(&buffer, 0, 1);
        gpu.wait_idle().unwrap();
    }
}

#[test]
fn heap_types_refuse_what_direct3d_refuses() {
    let gpu = Gpu::with(|options| options.uma = Some(true));
    let make = |heap, desc| gpu.create_committed_resource(heap, &desc, ResourceStates::COMMON);
    let buffer = ResourceDesc::buffer(16);
    for heap in [HeapType::Upload, HeapType::Readback] {
        for desc in
            [ResourceDesc::texture_2d(Format::R8_UNORM, 4, 4), buffer.with_flags(ResourceFlags::ALLOW_UNORDERED_ACCESS)]
        {
            assert!(matches!(make(heap, desc), Err(Error::InvalidDesc { .. })));
        }
    }
    let custom = |page, pool| HeapType::Custom { page, pool };
    assert!(matches!(
        make(custom(CpuPageProperty::NotAvailable, MemoryPool::L1), buffer),
        Err(Error::InvalidValue { .. })
    ));
    assert!(matches!(
        make(HeapType::Default, ResourceDesc::texture_1d(Format::R8_UNORM, 16_385)),
        Err(Error::OutOfRange { max: 16_384, .. })
    ));
    assert_eq!(
        gpu.get_custom_heap_properties(HeapType::Default),
        custom(CpuPageProperty::NotAvailable, MemoryPool::L0)
    );
    assert_eq!(gpu.get_custom_heap_properties(HeapType::Readback), custom(CpuPageProperty::WriteBack, MemoryPool::L0));
}

#[test]
fn mapping_is_counted_across_threads() {
    let gpu = Gpu::new();
    let buffer = create(&gpu, HeapType::Upload, ResourceDesc::buffer(8));
    let outer = buffer.map(Some(0..0)).unwrap();
    std::thread::scope(|scope| {
        for index in 0..8 {
            let buffer = &buffer;
            scope.spawn(move || {
                (0..50).for_each(|_| buffer.map(None).unwrap().write(index, &[index as u8 + 1]).unwrap())
            });
        }
    });
    assert!(matches!(buffer.map(Some(4..9)), Err(Error::RangeOutOfBounds { .. })) && outer.write(8, &[0]).is_err());
    outer.write(7, &[80]).unwrap();
    outer.unmap(None).unwrap();
    assert_eq!(expect_path(&gpu, Path::Direct, || Ok(read(&buffer, 0))), [1, 2, 3, 4, 5, 6, 7, 80]);
}

#[test]
fn only_some_resources_map() {
    let gpu = Gpu::new();
    let visible = gpu.get_custom_heap_properties(HeapType::Readback);
    let volume = ResourceDesc::texture_3d(Format::R8_UNORM, 4, 4, 4);
    assert!(create(&gpu, HeapType::Default, ResourceDesc::buffer(8)).map(None).is_err());
    assert!(create(&gpu, visible, volume).map(None).is_err());
    assert!(create(&gpu, visible, volume).map_without_pointer(0).unwrap().as_ptr().is_null());
    assert!(create(&gpu, visible, volume.with_mips(2)).map_without_pointer(0).is_err());
}
