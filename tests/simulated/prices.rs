//! Measuring prices when that fails.

use crate::common::simulation::Profile;
use crate::common::*;
use subres::*;

#[test]
fn simulated_probe_that_finds_no_memory_stages_and_is_made_again() {
    let profile = Profile { is_disguised: true, ..Profile::of("nvk") };
    let Some(gpu) = Gpu::simulated(profile, |options| options.pricing = Pricing::Measured) else { return };
    if !gpu.host_image_copy() {
        return skip("host image copy");
    }
    let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 4096, 4096);
    let texture = create(&gpu, HeapType::Default, desc);
    gpu.simulation().state().profile.budgets = (0..gpu.memory_budgets().len()).map(|heap| (heap, 0)).collect();
    texture.write_to_subresource(0, Some(Region::rect(0..1, 0..1)), &[1; 4], Pitch::TIGHT).unwrap();
    assert_eq!((gpu.stats().staged_as_cheaper, gpu.simulation().state().host_regions), (1, 0));

    gpu.wait_idle().unwrap();
    gpu.simulation().state().profile.budgets.clear();
    assert!(gpu.prices(desc.format).unwrap().is_some());
}
