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
                assert!(read_as_reported(&gpu, &resource, 0).iter().all(|&byte| byte == 0));
                fill(&resource, 0, 1);
                drop(resource);
                gpu.wait_idle().unwrap();
            }
        }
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
        assert!(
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
