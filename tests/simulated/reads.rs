//! The CPU does not read uncached memory, unless it can be mapped.

use crate::common::simulation::Profile;
use crate::common::tables::Table;
use crate::common::*;
use subres::ash::vk::MemoryPropertyFlags as Flags;
use subres::*;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 64, 64);
const BUFFER: ResourceDesc = ResourceDesc::buffer(4096);

#[test]
fn simulated_reads_take_one_copy_only_from_cached_memory() {
    for table in Table::all() {
        let Some(gpu) = Gpu::simulated(Profile::of(&table.name), |_| {}) else { return };
        let is_cached = |index: usize| table.types[index].property_flags.contains(Flags::HOST_CACHED);
        let has_cached = (0..table.types.len()).any(is_cached);
        for (heap, desc) in [
            (HeapType::Default, TEXTURE),
            (HeapType::Default, BUFFER),
            (HeapType::Upload, BUFFER),
            (HeapType::Readback, BUFFER),
            (gpu.get_custom_heap_properties(HeapType::Readback), TEXTURE),
        ] {
            let (resource, case) = (create(&gpu, heap, desc), format!("{} {heap:?} {desc}", table.name));
            // A buffer that can be mapped is read at once, since its caller counts on no wait.
            let can_be_staged = desc == TEXTURE || (has_cached && heap == HeapType::Default);
            let is_slow = can_be_staged && !is_cached(resource.memory_type().unwrap() as usize);
            let reason = resource.staging_reason().or(is_slow.then_some(StagingReason::UncachedMemory));
            assert_eq!(resource.read_staging_reason(), reason, "{case}");
            let read_on = reason.map_or(resource.path(), |_| Path::Staged);
            assert!(expect_path(&gpu, read_on, || Ok(read(&resource, 0))) == [0; 4096], "{case}");
            let data = expect_path(&gpu, resource.path(), || Ok(fill(&resource, 0, 1)));
            assert!(expect_path(&gpu, read_on, || Ok(read(&resource, 0))) == data, "{case}");

            let (mut few, region) = ([0; 64], Some(Region::line(0..64)));
            expect_path(&gpu, resource.path(), || resource.read_from_subresource(0, region, &mut few, Pitch::TIGHT));
            assert_eq!(few, data[..64], "{case}");
        }
    }
}

#[test]
fn simulated_cached_memory_is_taken_where_it_costs_nothing() {
    for name in ["adreno740-proprietary", "amd-apu-raven-radv", "intel-iris-plus-windows"] {
        let mut profile = Profile::of(name);
        profile.driver = Profile::of("moltenvk").driver;
        let Some(gpu) = Gpu::simulated(profile, |_| {}) else { return };
        assert_eq!(create(&gpu, HeapType::Default, BUFFER).read_path(), Path::Direct, "{name}");
        // This APU's cached type is outside its carve-out, which a texture does not give up.
        let is_free = gpu.host_image_copy() && name != "amd-apu-raven-radv";
        assert_eq!(create(&gpu, HeapType::Default, TEXTURE).read_path() == Path::Host, is_free, "{name}");
    }
}

#[test]
fn simulated_gpu_objects_to_a_host_read_across_the_bus() {
    let Some(gpu) = with_host_copy("radv") else { return };
    let texture = create(&gpu, HeapType::Default, TEXTURE);
    let data = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 1)));
    texture.force_path(Some(Path::Host)).unwrap();
    assert!(expect_path(&gpu, Path::Host, || Ok(read(&texture, 0))) == data);
    assert_eq!(std::mem::take(&mut gpu.simulation().state().objections), ["a host read of uncached memory"]);
}

#[test]
fn simulated_managed_image_gets_its_barrier_before_a_host_read() {
    let Some(gpu) = with_host_copy("moltenvk-discrete") else { return };
    let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, TEXTURE));
    let data = expect_path(&gpu, Path::Host, || Ok(fill(&source, 0, 1)));
    run(&gpu, |list| list.copy_resource(&target, &source));
    assert!(expect_path(&gpu, Path::Host, || Ok(read(&target, 0))) == data);
}
