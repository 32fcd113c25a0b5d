//! Placed and reserved resources on real drivers.

use crate::common::simulation::Profile;
use crate::common::*;
use subres::*;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 64, 64);
const TARGET: ResourceDesc = TEXTURE.with_flags(ResourceFlags::ALLOW_RENDER_TARGET);
const COMMON: ResourceStates = ResourceStates::COMMON;

#[test]
fn simulated_large_image_alignment_is_hidden_inside_the_reported_size() {
    for name in ["radv-25.0", "radv"] {
        let Some(gpu) = Gpu::simulated(Profile::of(name), |_| {}) else { return };
        let descs = [TARGET, ResourceDesc::buffer(TILE_BYTES), TARGET, TARGET, ResourceDesc::buffer(100)];
        let info = gpu.get_resource_allocation_info(&descs).unwrap();
        assert_eq!(info.alignment, TILE_BYTES);
        // These shift the next heap within its block, through every multiple of 64 KiB.
        let mut spacers = Vec::new();
        for _ in 0..4 {
            spacers.push(gpu.create_heap(TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap());
            let heap = gpu.create_heap(info.size, HeapType::Default, HeapFlags::empty()).unwrap();
            let place = |(desc, &offset)| gpu.create_placed_resource(&heap, offset, desc, COMMON).unwrap();
            let resources: Vec<_> = descs.iter().zip(&info.offsets).map(place).collect();
            let data: Vec<_> = (0..).zip(&resources).map(|(seed, resource)| fill(resource, 0, seed)).collect();
            assert!(resources.iter().map(|resource| read_as_reported(&gpu, resource, 0)).eq(data), "{name}");

            let size = gpu.get_resource_allocation_info(&[TARGET]).unwrap().size;
            let tight = gpu.create_heap(size, HeapType::Default, HeapFlags::empty()).unwrap();
            gpu.create_placed_resource(&tight, 0, &TARGET, COMMON).unwrap();
            spacers.extend([heap, tight]);
        }
    }
}

#[test]
fn simulated_placed_textures_take_the_host_path_where_their_heap_allows_and_one_image_each() {
    for (name, path) in
        [("radv-apu", Path::Host), ("moltenvk", Path::Host), ("radv", Path::Staged), ("nvk", Path::Host)]
    {
        let Some(gpu) = with_host_copy(name) else { return };
        let heap = gpu.create_heap(4 * TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap();
        // A write would be staged behind the GPU's clear of the heap.
        gpu.wait_idle().unwrap();
        let before = gpu.simulation().calls("vkCreateImage");
        let texture = gpu.create_placed_resource(&heap, TILE_BYTES, &TEXTURE, COMMON).unwrap();
        assert_eq!(gpu.simulation().calls("vkCreateImage") - before, 1, "{name}");
        let data = expect_path(&gpu, path, || Ok(fill(&texture, 0, 1)));
        texture.force_path(Some(Path::Staged)).unwrap();
        assert!(read(&texture, 0) == data, "{name}");
    }
}

#[test]
fn simulated_binds_go_to_a_family_that_can_do_nothing_else() {
    let has_sparse = Gpu::new().features().contains(Features::RESERVED_BUFFERS);
    for single_queue_family in [false, true] {
        let profile = Profile { lags: true, ..Profile::of("radv-25.0") };
        let Some(gpu) = Gpu::simulated(profile, |options| options.single_queue_family = single_queue_family) else {
            return;
        };
        if !has_sparse {
            return skip("sparse binding");
        }
        let desc = ResourceDesc::buffer(TILE_BYTES);
        let (buffer, readback) =
            (gpu.create_reserved_resource(&desc, COMMON).unwrap(), create(&gpu, HeapType::Readback, desc));
        let heap = gpu.create_heap(2 * TILE_BYTES, HeapType::Default, HeapFlags::empty()).unwrap();
        let region = TileRegion { start: TileCoordinate::default(), size: TileRegionSize::Run(1) };
        let queue = gpu.create_command_queue(QueueType::Copy);
        let map =
            |first| queue.update_tile_mappings(&buffer, &[region], Some(&heap), &[TileRange::Heap { first, count: 1 }]);
        let data = [0, 1].map(|tile| map(tile).map(|()| fill(&buffer, 0, tile.into())).unwrap());
        map(0).unwrap();
        run(&gpu, |list| list.copy_resource(&readback, &buffer));
        assert!(read(&readback, 0) == data[0]);
    }
}

#[test]
fn simulated_textures_of_every_kind_fit_the_size_that_is_reported_and_spare_their_neighbours() {
    let Some(gpu) = Gpu::simulated(Profile::of("radv-apu"), |_| {}) else { return };
    let changed = |mut desc: ResourceDesc, change: fn(&mut ResourceDesc)| {
        change(&mut desc);
        desc
    };
    let guard = ResourceDesc::buffer(TILE_BYTES);
    for desc in [
        ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 300, 300),
        ResourceDesc::texture_2d(Format::BC3_UNORM, 516, 512),
        ResourceDesc::texture_2d(Format::D16_UNORM, 64, 64).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL),
        changed(TEXTURE, |desc| desc.alignment = 4096),
        changed(TARGET, |desc| desc.sample_count = 4),
        changed(TARGET, |desc| (desc.sample_count, desc.alignment) = (4, TILE_BYTES)),
    ] {
        let info = gpu.get_resource_allocation_info(&[guard, desc, guard]).unwrap();
        let heap = gpu.create_heap(info.size, HeapType::Default, HeapFlags::empty()).unwrap();
        let place = |index: usize, desc| gpu.create_placed_resource(&heap, info.offsets[index], desc, COMMON).unwrap();
        let (guards, texture) = ([place(0, &guard), place(2, &guard)], place(1, &desc));
        let data = guards.each_ref().map(|guard| fill(guard, 0, 1));
        if desc.sample_count == 1 {
            assert!(fill(&texture, 0, 2) == read_as_reported(&gpu, &texture, 0), "{desc}");
        }
        assert!(guards.each_ref().map(|guard| read_as_reported(&gpu, guard, 0)) == data, "{desc}");
    }
}

#[test]
fn simulated_texture_with_a_resting_layout_leaves_undefined_again_after_an_alias() {
    for (rules, flags) in [Rules::Documented, Rules::Windows]
        .into_iter()
        .flat_map(|rules| [(rules, ResourceFlags::empty()), (rules, ResourceFlags::ALLOW_UNORDERED_ACCESS)])
    {
        let Some(gpu) = Gpu::simulated(Profile::of("radv"), |options| options.rules = rules) else { return };
        let heap = gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap();
        let mut extras = Extras::default();
        extras.layout = ash::vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;
        let desc = TEXTURE.with_flags(flags);
        // SAFETY: a sampled image can rest there.
        let texture = unsafe { gpu.create_resource(ResourceMemory::Placed(&heap, 0), &desc, COMMON, &extras) }.unwrap();
        let alias = gpu.create_placed_resource(&heap, 0, &TEXTURE, COMMON).unwrap();
        let source = create(&gpu, HeapType::Default, TEXTURE);
        let take_over = |before, after| {
            let earlier = gpu.simulation().state().barriers_from_undefined;
            run(&gpu, |list| {
                list.resource_barrier(&[Barrier::Aliasing { before: Some(before), after: Some(after) }])?;
                list.copy_resource(after, &source)
            });
            gpu.simulation().state().barriers_from_undefined - earlier
        };
        take_over(&alias, &texture);
        take_over(&texture, &alias);
        assert_eq!([take_over(&alias, &texture), take_over(&texture, &alias)], [1, 0], "{rules:?} {flags:?}");
    }
}
