//! Placed resources and tiles.

use crate::common::*;
use subres::*;

const TILE: usize = TILE_BYTES as usize;

fn tiles(x: u32, subresource: u32, count: u32) -> TileRegion {
    TileRegion { start: TileCoordinate { x, subresource, ..Default::default() }, size: TileRegionSize::Run(count) }
}

fn reserved(gpu: &Gpu, desc: ResourceDesc) -> Option<(Resource, Heap, Queue)> {
    let resource = gpu.create_reserved_resource(&desc, ResourceStates::COMMON);
    if !gpu.features().contains(Features::RESERVED_BUFFERS | Features::RESERVED_TEXTURES_2D) {
        assert!(resource.unwrap_err().to_string().contains("sparse binding"));
        skip("sparse binding");
        return None;
    }
    let heap = gpu.create_heap(8 * TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap();
    Some((resource.unwrap(), heap, gpu.create_command_queue(QueueType::Direct)))
}

#[test]
fn placed_resources_alias_and_are_never_cleared() {
    let gpu = Gpu::new();
    let descs = [
        ResourceDesc::buffer(100),
        ResourceDesc::texture_2d(Format::R32_UINT, 8, 8).with_flags(ResourceFlags::ALLOW_RENDER_TARGET),
    ];
    let info = gpu.get_resource_allocation_info(&descs).unwrap();
    assert_eq!((info.alignment, &info.offsets[..]), (65_536, &[0, 65_536][..]));
    let heap = gpu.create_heap(info.size, HeapType::Default, HeapFlags::empty()).unwrap();
    let place = |offset, index: usize| gpu.create_placed_resource(&heap, offset, &descs[index], ResourceStates::COMMON);
    assert!(matches!(
        (place(256, 0), place(info.size, 0)),
        (Err(Error::Misaligned { .. }), Err(Error::RangeOutOfBounds { .. }))
    ));
    let first = place(0, 0).unwrap();
    assert_eq_via!(there_and_back(&first, 0), read(&first, 0), [0; 100]);
    first.force_path(Some(Path::Staged)).unwrap();
    let data = fill(&first, 0, 1);
    assert_eq_via!(BY_GPU, read(&place(0, 0).unwrap(), 0), data);

    let (texture, source) = (place(0, 1).unwrap(), create(&gpu, HeapType::Default, descs[1]));
    let data = fill(&source, 0, 2);
    run(&gpu, |list| {
        list.resource_barrier(&[Barrier::Aliasing { before: Some(&first), after: Some(&texture) }])
            .and(list.copy_resource(&texture, &source))
    });
    assert_eq_via!(BY_GPU, read(&texture, 0), data);
}

#[test]
fn a_staged_write_does_not_land_on_a_later_write_to_a_mapped_alias() {
    let gpu = Gpu::new();
    let heap =
        gpu.create_heap(TILE_BYTES, gpu.get_custom_heap_properties(HeapType::Readback), HeapFlags::empty()).unwrap();
    let [texture, buffer] = [ResourceDesc::texture_2d(Format::R32_UINT, 64, 64), ResourceDesc::buffer(TILE_BYTES)]
        .map(|desc| gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap());
    texture.force_path(Some(Path::Staged)).unwrap();
    expect_path(&gpu, Path::Staged, || Ok(fill(&texture, 0, 1)));
    let data = expect_path(&gpu, Path::Direct, || Ok(fill(&buffer, 0, 2)));
    gpu.wait_idle().unwrap();
    assert_via!(there_and_back(&buffer, 0), read(&buffer, 0) == data);
}

#[test]
fn a_placed_alias_sees_a_staged_write_to_a_tile() {
    let (gpu, desc) = (Gpu::new(), ResourceDesc::buffer(TILE_BYTES));
    let Some((buffer, heap, queue)) = reserved(&gpu, desc) else { return };
    queue
        .update_tile_mappings(&buffer, &[tiles(0, 0, 1)], Some(&heap), &[TileRange::Heap { first: 0, count: 1 }])
        .unwrap();
    let alias = gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap();
    let data = expect_path(&gpu, Path::Staged, || Ok(fill(&buffer, 0, 1)));
    assert_via!(BY_GPU, read_as_reported(&gpu, &alias, 0) == data);
}

#[test]
fn a_reserved_buffer_is_mapped_filled_and_remapped() {
    let gpu = Gpu::new();
    let Some((buffer, heap, queue)) = reserved(&gpu, ResourceDesc::buffer(4 * TILE_BYTES)) else { return };
    let map = |ranges: &[TileRange]| queue.update_tile_mappings(&buffer, &[tiles(0, 0, 4)], Some(&heap), ranges);
    assert!(matches!(map(&[TileRange::Heap { first: 5, count: 4 }]), Err(Error::RangeOutOfBounds { .. })));
    map(&[TileRange::Heap { first: 2, count: 4 }]).unwrap();
    let data = expect_path(&gpu, Path::Staged, || Ok(fill(&buffer, 0, 1)));
    map(&[
        TileRange::Null { count: 1 },
        TileRange::Skip { count: 1 },
        TileRange::ReuseSingleTile { tile: 2, count: 2 },
    ])
    .unwrap();
    let readback = create(&gpu, HeapType::Readback, ResourceDesc::buffer(3 * TILE_BYTES));
    run(&gpu, |list| list.copy_tiles(&buffer, &tiles(1, 0, 3), &readback, 0, TileCopy::default()));
    assert_via!(BY_GPU, read(&readback, 0) == [&data[TILE..2 * TILE], &data[..TILE], &data[..TILE]].concat());
}

#[test]
fn a_reserved_texture_with_mips_is_mapped_filled_and_remapped() {
    let gpu = Gpu::new();
    let Some((texture, heap, queue)) =
        reserved(&gpu, ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 256, 256).with_mips(2))
    else {
        return;
    };
    let tiling = texture.get_resource_tiling().unwrap();
    assert_eq!((tiling.total_tiles, tiling.tile_shape, tiling.subresources[1].start_tile), (5, [128, 128, 1], Some(4)));
    queue
        .update_tile_mappings(&texture, &[tiles(0, 0, 5)], Some(&heap), &[TileRange::Heap { first: 0, count: 5 }])
        .unwrap();
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(5 * TILE_BYTES));
    let (data, mut top) = (fill(&upload, 0, 1), vec![0; 4 * TILE]);
    run(&gpu, |list| list.copy_tiles(&texture, &tiles(0, 0, 5), &upload, 0, TileCopy::FromBuffer));
    (0..4).for_each(|tile| {
        blit(&mut top[tile / 2 * 2 * TILE + tile % 2 * 512..], 1024, &data[tile * TILE..], 512, 512, 128)
    });
    assert_via!(
        BY_GPU,
        expect_path(&gpu, Path::Staged, || Ok(read(&texture, 0))) == top && read(&texture, 1) == data[4 * TILE..]
    );

    queue
        .update_tile_mappings(&texture, &[tiles(0, 1, 1)], Some(&heap), &[TileRange::Heap { first: 1, count: 1 }])
        .unwrap();
    drop(heap);
    assert_via!(BY_GPU, read(&texture, 1) == data[TILE..2 * TILE]);
}

#[test]
fn a_reserved_texture_of_blocks_has_tiles_of_blocks() {
    let gpu = Gpu::new();
    for (format, width, height) in [(Format::BC1_UNORM, 512, 256), (Format::BC3_UNORM, 256, 256)] {
        let desc = ResourceDesc::texture_2d(format, 2 * width, 2 * height);
        let Some((texture, heap, queue)) = reserved(&gpu, desc) else { return };
        let tiling = texture.get_resource_tiling().unwrap();
        assert_eq!((tiling.total_tiles, tiling.tile_shape), (4, [width, height, 1]));
        let map = |range| queue.update_tile_mappings(&texture, &[tiles(0, 0, 4)], Some(&heap), &[range]).unwrap();
        map(TileRange::Heap { first: 0, count: 4 });
        let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(4 * TILE_BYTES));
        let (data, row) = (fill(&upload, 0, 1), TILE / 64);
        run(&gpu, |list| list.copy_tiles(&texture, &tiles(0, 0, 4), &upload, 0, TileCopy::FromBuffer));
        let image_of = |order: [usize; 4]| {
            let mut image = vec![0; 4 * TILE];
            for (place, tile) in order.into_iter().enumerate() {
                blit(&mut image[place / 2 * 2 * TILE + place % 2 * row..], 2 * row, &data[tile * TILE..], row, row, 64);
            }
            image
        };
        assert_via!(
            BY_GPU,
            expect_path(&gpu, Path::Staged, || Ok(read(&texture, 0))) == image_of([0, 1, 2, 3]),
            "{format}"
        );
        map(TileRange::ReuseSingleTile { tile: 2, count: 4 });
        assert_via!(BY_GPU, read(&texture, 0) == image_of([2; 4]), "{format}");
    }
}

#[test]
fn a_box_of_a_volumes_tiles_is_mapped_and_copied_out() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_3d(Format::R32_UINT, 64, 32, 32);
    if matches!(gpu.create_reserved_resource(&desc, ResourceStates::COMMON), Err(Error::MissingFeature { .. })) {
        return skip("sparse volumes in Direct3D's tiles");
    }
    let Some((volume, heap, queue)) = reserved(&gpu, desc) else { return };
    let size = TileRegionSize::Box { width: 1, height: 1, depth: 2 };
    let (right, beyond) = (TileRegion { size, ..tiles(1, 0, 0) }, TileRegion { size, ..tiles(2, 0, 0) });
    let map =
        |region| queue.update_tile_mappings(&volume, &[region], Some(&heap), &[TileRange::Heap { first: 3, count: 2 }]);
    assert!(matches!((map(beyond), map(right)), (Err(Error::RangeOutOfBounds { .. }), Ok(()))));
    // Each tile is 32x32x16, so the two hold this box's rows in order.
    let data = pattern(1, 2 * TILE);
    expect_path(&gpu, Path::Staged, || {
        volume.write_to_subresource(0, Some(Region::volume(32..64, 0..32, 0..32)), &data, Pitch::TIGHT)
    });
    let readback = create(&gpu, HeapType::Readback, ResourceDesc::buffer(2 * TILE_BYTES));
    run(&gpu, |list| list.copy_tiles(&volume, &right, &readback, 0, TileCopy::ToBuffer));
    assert_via!(BY_GPU, read(&readback, 0) == data);
}
