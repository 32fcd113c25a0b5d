//! Budgets, the number of allocations, and address space.

use crate::common::simulation::Profile;
use crate::common::simulation::drivers::Traits;
use crate::common::*;
use subres::*;

const MIB: u64 = 1 << 20;
const ONE_MIB: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 512, 512);

#[test]
fn simulated_budget_is_asked_before_memory_is() {
    for name in ["amd-navi10-radv-bar256", "apple-m1-honeykrisp"] {
        for budget in [0, 10, 31, 63, 70, 4000] {
            let profile = Profile { budgets: vec![(0, budget * MIB)], ..Profile::of(name) };
            let Some(gpu) = Gpu::simulated(profile, |_| {}) else { return };
            let textures: Vec<_> = (0..100).map(|_| create(&gpu, HeapType::Default, ONE_MIB)).collect();
            let (calls, held) = (gpu.simulation().calls("vkAllocateMemory"), gpu.simulation().state().memory.sizes());
            assert!(calls < 10 && calls == held.len() as u64, "{name} with {budget} MiB: {calls} calls for {held:?}");
            if !gpu.architecture().uma {
                let in_video_memory = textures.iter().filter(|texture| texture.memory_type() == Some(0)).count() as u64;
                assert!(gpu.memory_budgets()[0].usage <= budget * MIB);
                assert!(in_video_memory + 10 >= budget.min(100), "{in_video_memory} MiB of {budget} are used");
            }
        }
    }
}

#[test]
fn simulated_blocks_are_used_up_when_the_budget_falls_below_them() {
    let Some(gpu) = Gpu::simulated(Profile::of("amd-navi10-radv-bar256"), |_| {}) else { return };
    let _first = create(&gpu, HeapType::Default, ONE_MIB);
    gpu.simulation().state().profile.budgets = vec![(0, MIB)];
    let rest: Vec<_> = (0..50).map(|_| create(&gpu, HeapType::Default, ONE_MIB)).collect();
    assert!(rest.iter().all(|texture| texture.memory_type() == Some(0)));
    assert_eq!(gpu.simulation().calls("vkAllocateMemory"), 1);
}

#[test]
fn simulated_preference_for_dedicated_memory_yields_to_the_allocation_count() {
    let mut profile = Profile::of("nvk");
    // As NVK 25.0 does.
    profile.driver.traits |= Traits::PREFERS_DEDICATED_TARGETS;
    // The real 4,096 would only take longer.
    profile.driver.max_allocations = 64;
    let Some(gpu) = Gpu::simulated(profile, |_| {}) else { return };
    let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 16, 16).with_flags(ResourceFlags::ALLOW_RENDER_TARGET);
    let mut targets: Vec<_> = (0..10).map(|_| create(&gpu, HeapType::Default, desc)).collect();
    assert_eq!(gpu.simulation().live_objects()[0], 10);
    targets.extend((0..200).map(|_| create(&gpu, HeapType::Default, desc)));
    assert!(expect_path(&gpu, Path::Staged, || Ok(fill(&targets[209], 0, 1) == read(&targets[209], 0))));
    assert!(gpu.simulation().live_objects()[0] < 40);
}

#[test]
fn simulated_32_bit_process_has_small_blocks_and_maps_no_images() {
    let configure = |options: &mut DeviceOptions| options.conserve_address_space = true;
    let Some(gpu) = Gpu::simulated(Profile::of("apple-m1-honeykrisp"), configure) else { return };
    let textures: Vec<_> = (0..40).map(|_| create(&gpu, HeapType::Default, ONE_MIB)).collect();
    let heap = gpu.create_heap(2 * MIB, HeapType::Default, HeapFlags::DENY_BUFFERS).unwrap();
    assert_eq!(gpu.simulation().calls("vkMapMemory"), 0);
    let buffer = create(&gpu, HeapType::Default, ResourceDesc::buffer(MIB));
    let mut held = gpu.simulation().state().memory.sizes();
    held.sort();
    assert_eq!(held, [false, false, false, true].map(|mapped| (16 * MIB, mapped)));

    let placed = gpu.create_placed_resource(&heap, 0, &ONE_MIB, ResourceStates::COMMON).unwrap();
    let on_textures = if gpu.host_image_copy() { Path::Host } else { Path::Staged };
    for (resource, path) in [(&textures[39], on_textures), (&placed, on_textures), (&buffer, Path::Direct)] {
        let data = expect_path(&gpu, path, || Ok(fill(resource, 0, 1)));
        resource.force_path(Some(Path::Staged)).unwrap();
        assert!(read(resource, 0) == data);
    }
}

#[test]
fn simulated_creation_past_the_budget_keeps_the_staging_that_uploads_reuse() {
    for name in ["radv-25.0", "nvidia-ga102-nvk", "apple-m1-honeykrisp", "adreno740-proprietary"] {
        let profile = Profile { budgets: vec![(0, 10 * MIB)], ..Profile::of(name) };
        let Some(gpu) = Gpu::simulated(profile, |options| options.path = Some(Path::Staged)) else { return };
        let (mut textures, data) = (Vec::new(), pattern(1, MIB as usize));
        for _ in 0..40 {
            let texture = create(&gpu, HeapType::Default, ONE_MIB);
            expect_path(&gpu, Path::Staged, || texture.write_to_subresource(0, None, &data, Pitch::TIGHT));
            gpu.wait_idle().unwrap();
            textures.push(texture);
        }
        let calls = gpu.simulation().calls("vkAllocateMemory");
        assert!(calls < 10, "{name}: {calls} calls");
        assert!(read(&textures[39], 0) == data);
    }
}

#[test]
fn simulated_threads_past_the_budget_reuse_an_empty_block_while_the_gpu_is_busy() {
    let profile = Profile { budgets: vec![(0, 0)], ..Profile::of("amd-navi10-radv-bar256") };
    let Some(gpu) = Gpu::simulated(profile, |options| options.background_thread = false) else { return };
    let _busy = busy::Busy::new(&gpu);
    let churn = || (0..250).for_each(|_| assert_eq!(create(&gpu, HeapType::Default, ONE_MIB).memory_type(), Some(1)));
    churn();
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(churn))));
    assert_eq!(gpu.simulation().calls("vkAllocateMemory"), 1);
}

#[test]
fn simulated_empty_video_memory_makes_way_before_a_block_in_system_memory_is_used() {
    let profile = Profile { budgets: vec![(0, 8 * MIB)], ..Profile::of("nvidia-ga102-nvk") };
    let Some(gpu) = Gpu::simulated(profile, |options| options.background_thread = false) else { return };
    let _upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(MIB));
    drop(create(&gpu, HeapType::Default, ONE_MIB));
    gpu.simulation().state().profile.budgets = vec![(0, 16 * MIB)];
    assert_eq!(create(&gpu, HeapType::Default, ResourceDesc::buffer(12 * MIB)).memory_type(), Some(0));
}

#[test]
fn simulated_creation_past_every_budget_does_not_wait_for_a_busy_gpu() {
    let profile = Profile { budgets: vec![(0, 0)], ..Profile::of("v3dv") };
    let Some(gpu) = Gpu::simulated(profile, |_| {}) else { return };
    let first = create(&gpu, HeapType::Default, ONE_MIB);
    let busy = busy::Busy::new(&gpu);
    let data = expect_path(&gpu, Path::Staged, || Ok(fill(&first, 0, 1)));
    let textures: Vec<_> = (0..100).map(|_| create(&gpu, HeapType::Default, ONE_MIB)).collect();
    drop((busy, textures));
    assert!(read(&first, 0) == data);
}

#[test]
fn simulated_dropped_resource_that_work_still_holds_makes_way_before_the_budget_is_passed() {
    let profile = Profile { budgets: vec![(0, 48 * MIB)], lags: true, ..Profile::of("v3dv") };
    let Some(gpu) = Gpu::simulated(profile, |options| options.path = Some(Path::Staged)) else { return };
    for _ in 0..3 {
        let buffer = create(&gpu, HeapType::Default, ResourceDesc::buffer(33 * MIB));
        assert!(gpu.memory_budgets()[0].usage <= 48 * MIB);
        buffer.write_to_subresource(0, Some(Region::line(0..4)), &[1; 4], Pitch::TIGHT).unwrap();
    }
}
