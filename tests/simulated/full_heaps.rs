//! Heaps that fill up, and budgets.

use crate::common::simulation::Profile;
use crate::common::*;
use subres::*;

const MIB: u64 = 1 << 20;
/// A little over 1 MiB, so that three fit in the smallest block.
const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 1024, 1088);

/// Type 0 is in heap 0, which is video memory. Type 1 is in heap 1.
fn discrete(video: u64, system: u64) -> Profile {
    let mut profile = Profile { lags: true, ..Profile::of("nvidia-ga102-nvk") };
    (profile.table.heaps[0].size, profile.table.heaps[1].size) = (video * MIB, system * MIB);
    profile
}

fn make(gpu: &Gpu) -> Result<Resource> {
    gpu.create_committed_resource(HeapType::Default, &TEXTURE, ResourceStates::COMMON)
}

fn types_until_full(gpu: &Gpu) -> (Vec<Resource>, Vec<u32>) {
    let textures: Vec<_> = (0..1000).map_while(|_| make(gpu).ok()).collect();
    let mut types: Vec<_> = textures.iter().map(|texture| texture.memory_type().unwrap()).collect();
    types.dedup();
    (textures, types)
}

#[test]
fn simulated_video_memory_overflows_to_system_memory_and_then_is_an_error() {
    let Some(gpu) = Gpu::simulated(discrete(8, 9), |options| options.staging_cap = MIB) else { return };
    let (textures, types) = types_until_full(&gpu);
    assert_eq!((textures.len(), types), (12, vec![0, 1]));
    assert_eq!(make(&gpu).unwrap_err().hresult(), 0x8007_000E_u32 as i32);
    let last = textures.last().unwrap();
    assert!(expect_path(&gpu, Path::Staged, || Ok(fill(last, 0, 1) == read(last, 0))));
    drop(textures);
    assert_eq!(make(&gpu).unwrap().memory_type(), Some(0));
}

#[test]
fn simulated_budgets_are_reported_and_passed_only_as_a_last_resort() {
    let Some(gpu) = Gpu::simulated(Profile { budgets: vec![(0, 9 * MIB)], ..discrete(16, 4) }, |_| {}) else { return };
    let six: Vec<_> = (0..6).map(|_| make(&gpu).unwrap()).collect();
    let report = |heap: usize| {
        gpu.memory_budgets().get(heap).map(|heap| [heap.budget, heap.usage, heap.allocated].map(|bytes| bytes / MIB))
    };
    assert_eq!([report(0), report(1), report(2)], [Some([9, 8, 8]), Some([4, 0, 0]), None]);
    let (rest, types) = types_until_full(&gpu);
    assert_eq!((six.len() + rest.len(), types, report(0)), (15, vec![1, 0], Some([9, 16, 16])));
}

#[test]
fn simulated_staging_and_finished_work_make_way() {
    let Some(gpu) = Gpu::simulated(discrete(4, 8), |options| options.path = Some(Path::Staged)) else { return };
    let kept = make(&gpu).unwrap();
    let data = fill(&kept, 0, 1);
    // These go, but the writes that are pending on them hold their memory and the ring's.
    (0..2).for_each(|seed| drop(fill(&make(&gpu).unwrap(), 0, seed)));
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(7 * MIB));
    assert_eq!((gpu.stats().staging_bytes, make(&gpu).unwrap().memory_type()), (0, Some(0)));
    drop(upload);
    assert!(expect_path(&gpu, Path::Staged, || Ok(read(&kept, 0))) == data);
}

#[test]
fn simulated_ring_that_cannot_grow_reuses_what_it_has() {
    let Some(gpu) = Gpu::simulated(discrete(64, 5), |options| options.path = Some(Path::Staged)) else { return };
    let buffer = create(&gpu, HeapType::Default, ResourceDesc::buffer(13 * MIB));
    assert!(expect_path(&gpu, Path::Staged, || Ok(fill(&buffer, 0, 1) == read(&buffer, 0))));
    assert!(gpu.stats().peak_staging_bytes <= 5 * MIB);
}
