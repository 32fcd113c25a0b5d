//! The memory type and the path that each resource gets.

use crate::common::simulation::{HostCopy, Profile};
use crate::common::tables::Table;
use crate::common::*;
use subres::*;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 32, 32);
const CACHED: HeapType = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };

/// The types for a DEFAULT texture and for DEFAULT, UPLOAD and READBACK buffers, and then for
/// GPU_UPLOAD. They are model-labelled from each table and the rules in the manual.
const EXPECTED: [(&str, [u32; 4], Option<u32>); 21] = [
    ("adreno650-turnip-old", [0, 0, 0, 0], Some(0)),
    ("adreno740-proprietary", [0, 6, 6, 6], Some(6)),
    ("amd-apu-1638-windows", [0, 1, 1, 3], Some(1)),
    ("amd-apu-raven-radv", [0, 2, 2, 2], Some(2)),
    ("amd-apu-vangogh-radv", [0, 2, 1, 3], Some(2)),
    ("amd-navi10-radv-bar256", [0, 0, 1, 3], None),
    ("amd-pro5300m-moltenvk", [0, 0, 1, 1], None),
    ("amd-rx7900xtx-radv-rebar", [0, 0, 2, 5], Some(3)),
    ("amd-rx7900xtx-windows-rebar", [0, 0, 1, 3], Some(2)),
    ("apple-m1-honeykrisp", [0, 0, 0, 0], Some(0)),
    ("apple-m2-moltenvk", [0, 1, 1, 1], Some(1)),
    ("intel-arc-a750-anv-bar256", [0, 0, 1, 1], None),
    ("intel-hd505-anv-noncoherent", [0, 1, 1, 0], Some(1)),
    ("intel-iris-plus-windows", [0, 2, 2, 2], Some(2)),
    ("mali-g76", [0, 0, 0, 1], Some(0)),
    ("nvidia-a5000-laptop-rebar", [1, 1, 3, 4], Some(5)),
    ("nvidia-ga102-nvk", [0, 0, 1, 1], None),
    ("nvidia-gtx1660s-bar214", [1, 1, 3, 4], None),
    ("nvidia-k1100m-nobar", [7, 7, 9, 10], None),
    ("powervr-ge8100", [0, 4, 4, 2], Some(4)),
    ("rpi4-v3dv", [0, 0, 0, 0], Some(0)),
];

/// Writes on `path`, and has the GPU copy the bytes to a texture that is read through the ring.
fn check_texture(gpu: &Gpu, texture: &Resource, path: Path) {
    let data = expect_path(gpu, path, || Ok(fill(texture, 0, 1)));
    let copy = create(gpu, HeapType::Default, TEXTURE);
    run(gpu, |list| list.copy_resource(&copy, texture));
    copy.force_path(Some(Path::Staged)).unwrap();
    assert_eq!(expect_path(gpu, Path::Staged, || Ok(read(&copy, 0))), data);
}

#[test]
fn simulated_gpus_give_each_heap_its_memory_type_and_path() {
    for (table, (name, types, gpu_upload)) in Table::all().into_iter().zip(EXPECTED) {
        let Some(gpu) = Gpu::simulated(Profile::of(name), |_| {}) else { return };
        assert_eq!((table.name.as_str(), gpu.architecture().uma), (name, table.unified));
        let pool = if table.unified { MemoryPool::L0 } else { MemoryPool::L1 };
        assert_eq!(
            gpu.get_custom_heap_properties(HeapType::Default),
            HeapType::Custom { page: CpuPageProperty::NotAvailable, pool }
        );
        let (texture, desc) = (create(&gpu, HeapType::Default, TEXTURE), ResourceDesc::buffer(1001));
        let [default, upload, readback] =
            [HeapType::Default, HeapType::Upload, HeapType::Readback].map(|heap| create(&gpu, heap, desc));
        assert_eq!(
            [&texture, &default, &upload, &readback].map(|resource| resource.memory_type().unwrap()),
            types,
            "{name}"
        );
        let mappable_video = gpu.create_committed_resource(HeapType::GpuUpload, &desc, ResourceStates::COMMON);
        assert_eq!(mappable_video.ok().and_then(|buffer| buffer.memory_type()), gpu_upload, "{name}");
        check_texture(&gpu, &texture, if gpu.host_image_copy() { Path::Host } else { Path::Staged });

        let mut expected = expect_path(&gpu, Path::Direct, || Ok(fill(&upload, 0, 2)));
        run(&gpu, |list| list.copy_resource(&default, &upload));
        expected[3..700].copy_from_slice(&pattern(3, 697));
        expect_path(&gpu, if table.unified { Path::Direct } else { Path::Staged }, || {
            default.write_to_subresource(0, Some(Region::line(3..700)), &expected[3..], Pitch::TIGHT)
        });
        run(&gpu, |list| list.copy_resource(&readback, &default));
        assert_eq!(expect_path(&gpu, Path::Direct, || Ok(read(&readback, 0))), expected, "{name}");
    }
}

#[test]
fn simulated_non_coherent_memory_is_flushed_and_invalidated() {
    for name in ["intel-hd505-anv-noncoherent", "mali-g76", "powervr-ge8100"] {
        let Some(gpu) = Gpu::simulated(Profile::of(name), |_| {}) else { return };
        let [upload, cached, readback] =
            [HeapType::Upload, CACHED, HeapType::Readback].map(|heap| create(&gpu, heap, ResourceDesc::buffer(1001)));
        let mut expected = fill(&upload, 0, 1);
        run(&gpu, |list| list.copy_resource(&cached, &upload));
        // These bytes share their atoms with bytes that the GPU wrote.
        expected[65..70].fill(9);
        expect_path(&gpu, Path::Direct, || {
            cached.write_to_subresource(0, Some(Region::line(65..70)), &[9; 5], Pitch::TIGHT)
        });
        let mapping = cached.map(Some(900..1001)).unwrap();
        expected[990..].fill(7);
        // SAFETY: the buffer has these bytes, and the GPU has finished with it.
        unsafe { mapping.as_ptr().add(990).write_bytes(7, 11) };
        // Another mapping must not discard what the first has yet to flush.
        cached
            .map(Some(900..995))
            .and_then(|other| other.unmap(Some(0..0)))
            .and(mapping.unmap(Some(990..1001)))
            .unwrap();
        run(&gpu, |list| list.copy_resource(&readback, &cached));

        let mapping = readback.map(None).unwrap();
        // SAFETY: as above.
        assert_eq!(unsafe { std::slice::from_raw_parts(mapping.as_ptr(), 1001) }, expected, "{name}");
    }
}

#[test]
fn simulated_pointers_are_flushed_when_dropped_and_invalidated_by_the_context() {
    use subres::d3d11::{ApiVersion, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
    let Some(gpu) = Gpu::simulated(Profile::of("mali-g76"), |_| {}) else { return };
    let desc = ResourceDesc::buffer(100);
    let [source, target] = [(); 2].map(|()| create(&gpu, CACHED, desc));
    // SAFETY: the buffer has these bytes, and the mapping lives to the end of the statement.
    unsafe { source.map(None).unwrap().as_ptr().write_bytes(7, 100) };
    run(&gpu, |list| list.copy_resource(&target, &source));
    assert_eq!(read(&target, 0), [7; 100]);

    let mut context = Context::new(&gpu, ApiVersion::V11_0).unwrap();
    let desc = Desc::new(desc, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::all());
    let [source, target] = [(); 2].map(|()| d3d11::Resource::new(&gpu, &desc, &[]).unwrap());
    // SAFETY: as above.
    unsafe { context.map(&source, 0, MapType::Write, MapFlags::empty()).unwrap().as_mut_ptr().write_bytes(9, 100) };
    context.copy_resource(&target, &source).unwrap();
    let mut mapped = context.map(&target, 0, MapType::Read, MapFlags::empty()).unwrap();
    // SAFETY: the buffer has these bytes, and the map has waited for the copy.
    assert_eq!(unsafe { std::slice::from_raw_parts(mapped.as_mut_ptr(), 100) }, [9; 100]);
}

#[test]
fn simulated_limits_of_host_copy_keep_default_textures_fast_and_in_video_memory() {
    use StagingReason::*;
    // Type 0 is video memory, 1 and 3 are system memory, and 2 is a small BAR.
    for (host_copy, default, mappable) in [
        (HostCopy::Hidden, Some(NoHostImageCopy), Some(NoHostImageCopy)),
        (HostCopy::Suboptimal, Some(SlowsGpuAccess), None),
        (HostCopy::OnlyInTypes(0b1110), Some(LosesDeviceMemory), None),
        (HostCopy::OnlyInTypes(0b0001), None, None),
        (HostCopy::OnlyInTypes(0b0100), Some(LosesDeviceMemory), Some(LosesDeviceMemory)),
    ] {
        let Some(gpu) = Gpu::simulated(Profile { host_copy, ..Profile::of("amd-navi10-radv-bar256") }, |_| {}) else {
            return;
        };
        if host_copy != HostCopy::Hidden && !gpu.host_image_copy() {
            return skip("host image copy");
        }
        for (heap, reason) in [(HeapType::Default, default), (CACHED, mappable)] {
            let texture = create(&gpu, heap, TEXTURE);
            assert_eq!(texture.staging_reason(), reason, "{host_copy:?} {heap:?}");
            assert!(heap == CACHED || texture.memory_type() == Some(0));
            check_texture(&gpu, &texture, reason.map_or(Path::Host, |_| Path::Staged));
        }
    }
}

#[test]
fn simulated_busy_texture_is_staged_until_its_work_is_known_to_be_done() {
    let Some(gpu) = Gpu::simulated(Profile { lags: true, ..Profile::of("apple-m2-moltenvk") }, |_| {}) else { return };
    let [source, target] = [(); 2].map(|()| create(&gpu, HeapType::Default, TEXTURE));
    let (old, mut list) = (fill(&source, 0, 1), gpu.create_command_list(QueueType::Copy));
    list.copy_resource(&target, &source).and(list.close()).unwrap();
    gpu.create_command_queue(QueueType::Copy).execute_command_lists(&[&list]).unwrap();
    let new = expect_path(&gpu, Path::Staged, || Ok(fill(&source, 0, 2)));
    assert_eq!(expect_path(&gpu, source.read_path(), || Ok([read(&target, 0), read(&source, 0)])), [old, new]);
    expect_path(&gpu, source.path(), || Ok(fill(&source, 0, 3)));
}
