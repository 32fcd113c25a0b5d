//! Tile mappings, waits for several fences, and heaps in the caller's memory.

use crate::common::*;
use crate::support::*;
use std::time::Duration;
use subres::*;

fn tiles(x: u32, count: u32) -> TileRegion {
    TileRegion { start: TileCoordinate { x, ..Default::default() }, size: TileRegionSize::Run(count) }
}

/// A heap in which each tile is filled with its number plus `first`.
fn numbered_heap(gpu: &Device, count: u8, first: u8) -> Heap {
    let size = u64::from(count) * TILE_BYTES;
    let heap = gpu.create_heap(size, VISIBLE, HeapFlags::empty()).unwrap();
    let buffer = gpu.create_placed_resource(&heap, 0, &ResourceDesc::buffer(size), ResourceStates::COMMON).unwrap();
    let data: Vec<_> = (first..first + count).map(|number| vec![number; TILE_BYTES as usize]).collect();
    buffer.map(None).unwrap().write(0, &data.concat()).unwrap();
    heap
}

fn first_bytes(gpu: &Device, resource: &Resource, count: u32) -> Vec<u8> {
    let readback = create(gpu, HeapType::Readback, ResourceDesc::buffer(u64::from(count) * TILE_BYTES));
    run(gpu, |list| list.copy_tiles(resource, &tiles(0, count), &readback, 0, TileCopy::ToBuffer));
    mapped_bytes(&readback).into_iter().step_by(TILE_BYTES as usize).collect()
}

fn reserved(gpu: &Device, desc: ResourceDesc) -> Option<Resource> {
    if !gpu.features().contains(Features::RESERVED_BUFFERS | Features::RESERVED_TEXTURES_2D) {
        skip("sparse binding");
        return None;
    }
    Some(gpu.create_reserved_resource(&desc, ResourceStates::COMMON).unwrap())
}

#[test]
fn the_smaller_number_of_tiles_is_mapped() {
    let gpu = under(Rules::Windows);
    let Some(buffer) = reserved(&gpu, ResourceDesc::buffer(68 * TILE_BYTES)) else { return };
    let (heap, queue) = (numbered_heap(&gpu, 67, 1), gpu.create_command_queue(QueueType::Direct));
    let map = |count, range| queue.update_tile_mappings(&buffer, &[tiles(0, count)], Some(&heap), &[range]).unwrap();
    map(68, TileRange::ReuseSingleTile { tile: 9, count: 68 });
    map(67, TileRange::Heap { first: 0, count: 68 });
    map(68, TileRange::Heap { first: 4, count: 1 });
    assert_eq!(first_bytes(&gpu, &buffer, 68), [vec![5], Vec::from_iter(2..=67), vec![10]].concat());
}

#[test]
fn a_copy_of_tiles_is_clipped_to_its_buffer() {
    let gpu = under(Rules::Windows);
    let Some(buffer) = reserved(&gpu, ResourceDesc::buffer(3 * TILE_BYTES)) else { return };
    let (heap, queue) = (numbered_heap(&gpu, 3, 1), gpu.create_command_queue(QueueType::Direct));
    queue
        .update_tile_mappings(&buffer, &[tiles(0, 3)], Some(&heap), &[TileRange::Heap { first: 0, count: 3 }])
        .unwrap();
    let readback = create(&gpu, HeapType::Readback, ResourceDesc::buffer(2 * TILE_BYTES));
    run(&gpu, |list| list.copy_tiles(&buffer, &tiles(0, 3), &readback, 0, TileCopy::ToBuffer));
    assert!(mapped_bytes(&readback) == [[1; TILE_BYTES as usize], [2; TILE_BYTES as usize]].concat());
}

#[test]
fn copied_mappings_are_those_of_the_queues_time_and_may_overlap() {
    let gpu = Gpu::new();
    let Some(buffer) = reserved(&gpu, ResourceDesc::buffer(4 * TILE_BYTES)) else { return };
    let texture = reserved(&gpu, ResourceDesc::texture_2d(Format::R32_UINT, 256, 256)).unwrap();
    let (queue, gate) = (gpu.create_command_queue(QueueType::Direct), gpu.create_fence(0));
    queue.wait(&gate, 1).unwrap();
    for (x, first) in [(0, 10), (2, 20)] {
        let ranges = [TileRange::Heap { first: 0, count: 2 }];
        queue.update_tile_mappings(&buffer, &[tiles(x, 2)], Some(&numbered_heap(&gpu, 2, first)), &ranges).unwrap();
    }
    queue.copy_tile_mappings(&texture, TileCoordinate::default(), &buffer, &tiles(0, 4)).unwrap();
    queue.copy_tile_mappings(&buffer, tiles(1, 0).start, &buffer, &tiles(0, 3)).unwrap();
    let beyond = queue.copy_tile_mappings(&buffer, tiles(2, 0).start, &buffer, &tiles(0, 3));
    assert!(matches!(beyond, Err(Error::RangeOutOfBounds { .. })));
    gate.signal(1).unwrap();
    assert_eq!(first_bytes(&gpu, &buffer, 4), [10, 10, 11, 20]);
    drop(buffer);
    assert_eq!(first_bytes(&gpu, &texture, 4), [10, 11, 20, 21]);
}

#[test]
fn a_watch_ends_with_all_or_any_of_its_fences() {
    let gpu = Gpu::new();
    let ([first, second], queue) = ([(); 2].map(|()| gpu.create_fence(0)), gpu.create_command_queue(QueueType::Copy));
    let [all, any] =
        [WaitFor::All, WaitFor::Any].map(|until| gpu.watch_fences(&[(&first, 1), (&second, 2)], until).unwrap());
    let ended = || [&all, &any].map(|watch| watch.wait(Some(Duration::ZERO)).is_ok());
    second.signal(1).unwrap();
    assert_eq!(ended(), [false, false]);
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| FenceWatch::wait_any(&[&all, &any], Some(HANG)));
        queue.signal(&second, 2).and_then(|()| queue.signal(&second, 0)).unwrap();
        assert_eq!(waiter.join().unwrap(), Ok(()));
    });
    assert_eq!(ended(), [false, true]);
    first.signal(1).unwrap();
    assert_eq!(ended(), [true, true]);
    assert!(matches!(Gpu::new().watch_fences(&[(&first, 1)], WaitFor::All), Err(Error::ForeignObject { .. })));
}

#[test]
fn the_gpu_copies_straight_from_and_to_the_callers_memory() {
    const HALF: usize = TILE_BYTES as usize;
    let mut pages = region::alloc(2 * HALF, region::Protection::READ_WRITE).unwrap();
    let address = std::ptr::NonNull::new(pages.as_mut_ptr::<u8>()).unwrap();
    let gpu = Gpu::new();
    // SAFETY: the pages outlive the device.
    let open = |skipped, size| unsafe { gpu.open_existing_heap_from_address(address.add(skipped), size) };
    if !gpu.features().contains(Features::HOST_MEMORY_IMPORT) {
        assert!(open(0, TILE_BYTES).unwrap_err().to_string().contains("VK_EXT_external_memory_host"));
        return skip("host memory import");
    }
    assert!(matches!(
        [open(4, TILE_BYTES), open(0, 4096)],
        [Err(Error::Misaligned { .. }), Err(Error::Misaligned { .. })]
    ));
    let (data, desc) = (pattern(1, HALF), ResourceDesc::texture_2d(RGBA8, 128, 128));
    // SAFETY: that is half of the pages.
    unsafe { address.as_ptr().copy_from(data.as_ptr(), HALF) };
    let heap = open(0, 2 * TILE_BYTES).unwrap();
    let place = |offset, desc| gpu.create_placed_resource(&heap, offset, &desc, ResourceStates::COMMON);
    assert!(matches!(place(0, desc), Err(Error::InvalidDesc { .. })));
    let [from, to] = [0, TILE_BYTES].map(|offset| place(offset, ResourceDesc::buffer(TILE_BYTES)).unwrap());
    assert_eq!(from.map(None).unwrap().as_ptr(), address.as_ptr());
    let texture = create(&gpu, HeapType::Default, desc);
    let rows = |buffer| footprint(buffer, 0, RGBA8, [128, 128, 512]);
    run(&gpu, |list| list.copy_texture_region(whole(&texture), Origin::ZERO, rows(&from), None));
    run(&gpu, |list| list.copy_texture_region(rows(&to), Origin::ZERO, whole(&texture), None));
    let stats = gpu.stats();
    assert_eq!([stats.host.calls, stats.direct.calls, stats.staged.calls], [0; 3]);
    // SAFETY: that is the other half, and the GPU has finished.
    let returned = unsafe { std::slice::from_raw_parts(address.add(HALF).as_ptr(), HALF) };
    assert!(returned == data && read(&texture, 0) == data);
}
