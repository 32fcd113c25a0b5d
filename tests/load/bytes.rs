//! Wrong bytes, data races and crashes.

use crate::common::simulation::Profile;
use crate::common::simulation::pause::interleave;
use crate::common::*;
use crate::support::*;
use std::thread;
use subres::*;

#[test]
fn a_copy_of_depth_or_of_stencil_leaves_the_other_plane_alone() {
    let gpu = Gpu::new();
    for format in [Format::D32_FLOAT_S8X24_UINT, Format::D24_UNORM_S8_UINT] {
        // Depths from 0 to 1, which every driver keeps exactly.
        let depth = |index: u32| match format {
            Format::D24_UNORM_S8_UINT => index * 0x1_0203,
            _ => (index as f32 / 256.0).to_bits(),
        };
        let planes = |first: u32| {
            [(first..first + 64).flat_map(|index| depth(index).to_le_bytes()).collect(), pattern(first.into(), 64)]
        };
        for (plane, rows) in [(1, 8), (0, 8), (1, 3), (0, 3)] {
            let desc = ResourceDesc::texture_2d(format, 8, 8).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
            let [source, target] = [1, 100].map(|first| {
                let texture = create(&gpu, HeapType::Default, desc);
                for (index, data) in (0..).zip(planes(first)) {
                    texture.write_to_subresource(index, None, &data, Pitch::TIGHT).unwrap();
                }
                texture
            });
            let [to, from] = [&target, &source].map(|texture| CopyLocation::Subresource(texture, plane as u32));
            run(&gpu, |list| list.copy_texture_region(to, Origin::ZERO, from, Some(Region::rect(0..8, 0..rows))));

            let mut expected = planes(100);
            let copied = expected[plane].len() / 8 * rows as usize;
            expected[plane][..copied].copy_from_slice(&planes(1)[plane][..copied]);
            let seen = [0, 1].map(|index| read_as_reported(&gpu, &target, index));
            assert!(seen == expected, "{rows} rows of plane {plane} of {format}");
        }
    }
}

fn copy_between_the_pieces_of_a_first_write(desc: ResourceDesc) {
    let Some(gpu) = lagging(|options| options.staging_cap = 64 << 10) else { return };
    let [dropped, new] = [0xEE, 0x11].map(|byte| vec![byte; MIB as usize]);
    // A neighbour keeps the block, so that the next resource gets the dropped one's memory.
    let [_neighbour, earlier, copy] = [(); 3].map(|()| create(&gpu, HeapType::Default, desc));
    write(&earlier, None, &dropped).unwrap();
    drop(earlier);
    gpu.wait_idle().unwrap();

    let resource = create(&gpu, HeapType::Default, desc);
    interleave(
        "vkWaitSemaphores",
        || expect_path(&gpu, Path::Staged, || write(&resource, None, &new)),
        || run(&gpu, |list| list.copy_resource(&copy, &resource)),
    );
    let foreign = read_on(&gpu, Path::Staged, &copy).iter().filter(|byte| ![0, 0x11].contains(*byte)).count();
    assert_eq!(foreign, 0, "bytes that are neither zero nor new");
    assert!(read_on(&gpu, Path::Staged, &resource) == new);
}

#[test]
fn a_copy_between_the_pieces_of_a_buffers_first_write_sees_zeros_or_new_bytes() {
    copy_between_the_pieces_of_a_first_write(ResourceDesc::buffer(MIB));
}

#[test]
fn a_copy_between_the_pieces_of_a_textures_first_write_sees_zeros_or_new_bytes() {
    copy_between_the_pieces_of_a_first_write(ResourceDesc::texture_2d(Format::R8_UINT, 1024, 1024));
}

#[test]
fn a_host_copy_of_a_placed_texture_excludes_the_cpu_from_a_buffer_that_aliases_it() {
    type Transfer = fn(&Resource);
    let (reads, writes): (Transfer, Transfer) = (|it| drop(read(it, 0)), |it| drop(fill(it, 0, 1)));
    let reads_mapped: Transfer = |buffer| buffer.map(None).unwrap().read(0, &mut [0; 256]).unwrap();
    let writes_mapped: Transfer = |buffer| buffer.map(None).unwrap().write(0, &[1; 256]).unwrap();

    let Some(gpu) = Gpu::simulated(Profile::of("apple-m1-honeykrisp"), |_| {}) else { return };
    let heap = gpu.create_heap(MIB, CACHED, HeapFlags::empty()).unwrap();
    let texture = place(&gpu, &heap, 0, ResourceDesc::texture_2d(Format::R8_UINT, 64, 64));
    let alias = place(&gpu, &heap, 0, SMALL);
    if !has_one_copy_path(&texture) {
        return;
    }
    expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 2)));
    for (name, call, on_texture, on_alias) in [
        ("a read during a write", "vkCopyMemoryToImageEXT", writes, reads),
        ("a write during a write", "vkCopyMemoryToImageEXT", writes, writes),
        ("a write during a read", "vkCopyImageToMemoryEXT", reads, writes),
        ("a mapped read during a write", "vkCopyMemoryToImageEXT", writes, reads_mapped),
        ("a mapped write during a read", "vkCopyImageToMemoryEXT", reads, writes_mapped),
    ] {
        let raced = thread::scope(|scope| {
            interleave(call, || on_texture(&texture), || runs_through(&scope.spawn(|| on_alias(&alias))))
        });
        assert!(!raced, "{name}");
    }
}

#[test]
fn a_device_that_has_mapped_tiles_lets_its_queue_go_idle_before_it_is_destroyed() {
    let Some(gpu) = lagging(|_| {}).filter(|gpu| has_reserved_buffers(gpu)) else { return };
    let simulation = gpu.simulation().clone();
    let heap = gpu.create_heap(TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap();
    map_tile(&gpu.create_command_queue(QueueType::Direct), &reserve(&gpu, 1), 0, &heap).unwrap();
    // The simulation objects here if the queue may still use a semaphore.
    drop((heap, gpu));
    assert_eq!(simulation.calls("vkQueueBindSparse"), 1);
}

#[test]
fn copies_stay_ordered_after_one_between_two_aliases() {
    const PIECE: u64 = 1024;
    let Some(gpu) = lagging(|_| {}) else { return };
    let desc = ResourceDesc::buffer(4 * PIECE);
    let heap = gpu.create_heap(MIB, HeapType::Default, HeapFlags::empty()).unwrap();
    let [first, second] = [(); 2].map(|()| place(&gpu, &heap, 0, desc));
    let (source, seen) = (create(&gpu, HeapType::Upload, desc), create(&gpu, HeapType::Readback, desc));
    let (old, new) = (fill(&first, 0, 1), fill(&source, 0, 2));
    run(&gpu, |list| {
        list.copy_buffer_region(&second, PIECE, &first, 0, PIECE)?;
        // This opens the command that the last copy would join, ahead of the one that it must follow.
        list.copy_buffer_region(&seen, 0, &first, 3 * PIECE, PIECE)?;
        list.copy_buffer_region(&second, 2 * PIECE, &source, 0, PIECE)?;
        list.copy_buffer_region(&seen, PIECE, &first, 2 * PIECE, PIECE)?;
        list.copy_buffer_region(&seen, 2 * PIECE, &first, PIECE, PIECE)
    });
    let piece = PIECE as usize;
    assert!(mapped_bytes(&seen)[..3 * piece] == [&old[3 * piece..], &new[..piece], &old[..piece]].concat());
}

#[test]
fn a_copy_between_overlapping_bytes_of_two_aliases_moves_them() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::buffer(3 * TILE_BYTES);
    let heap = gpu.create_heap(4 * TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap();
    let [low, high] = [0, TILE_BYTES].map(|offset| place(&gpu, &heap, offset, desc));
    for (from, to) in [(&low, &high), (&high, &low)] {
        let data = fill(from, 0, 1);
        run(&gpu, |list| list.copy_resource(to, from));
        assert!(read_as_reported(&gpu, to, 0) == data);
    }
}
