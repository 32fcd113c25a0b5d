//! Random work against plain byte arrays, through a ring so small that it wraps.

mod arbitrary;
#[cfg(feature = "ffi")]
mod arbitrary_c;
#[path = "../common/mod.rs"]
mod common;
mod fences;
mod frames;
mod machines;
mod races;

use common::Gpu;
use common::renderer::{self, Renderer};
use common::simulation::Profile;
use common::simulation::queues::{GRANULARITY, TRANSFER_FAMILY};
use machines::uploader::{Mode, Uploads};
use machines::{Direct3D11, Direct3D12, Kind, Machine, Step};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

const STAGING_CAP: u64 = 4096;

/// Seeded and quick, unless `PROPTEST_RNG_SEED` and `PROPTEST_CASES` say otherwise.
fn runner(quick_cases: u32) -> TestRunner {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = quick_cases;
    }
    TestRunner::new(config)
}

/// The layer's hazard tracking spills compressed blocks that a mip's edge cuts into the next
/// subresource, and then reports copies of different mips or layers as a hazard. From the last subresource they
/// spill into the next resource, so that a copy to an image seems to write a buffer. Such textures get a
/// device of their own, on which only those reports are dropped.
fn drop_false_hazards(gpu: &Gpu) -> Vec<String> {
    let is_spill = |message: &str| {
        let writers = ["written by another vkCmdCopyBufferToImage", "written by vkCmdCopyBufferToImage"];
        message.contains("Image copy region")
            || (message.contains(" VkBuffer ") && writers.iter().any(|writer| message.contains(writer)))
    };
    gpu.take_messages()
        .into_iter()
        .filter(|message| !(message.contains("hazard detected") && is_spill(message)))
        .collect()
}

fn inputs() -> impl Strategy<Value = (Kind, Vec<Step>)> {
    (any::<[u8; 8]>().prop_map(Kind::new), prop::collection::vec(any::<[u8; 16]>().prop_map(Step::new), 1..60))
}

fn play<M: Machine>([gpu, for_cut_blocks]: [&Gpu; 2], kind: Kind, steps: &[Step]) -> Result<(), TestCaseError> {
    let mut machine = M::new(if kind.has_cut_blocks() { for_cut_blocks } else { gpu }, kind);
    steps.iter().for_each(|step| machine.apply(step));
    machine.check_all();
    prop_assert_eq!([gpu.take_messages(), drop_false_hazards(for_cut_blocks)].concat(), [""; 0]);
    Ok(())
}

/// On the driver itself, on a discrete GPU, and on one with non-coherent unified memory.
fn check<M: Machine>() {
    let tiny_ring = |options: &mut subres::DeviceOptions| options.staging_cap = STAGING_CAP;
    for table in [None, Some("nvidia-gtx1660s-bar214"), Some("mali-g76")] {
        let open = || match table {
            Some(name) => Gpu::simulated(Profile { lags: true, ..Profile::of(name) }, tiny_ring),
            None => Some(Gpu::with(tiny_ring)),
        };
        let Some((gpu, for_cut_blocks)) = open().zip(open()) else { return };
        let outcome = runner(100).run(&inputs(), |(kind, steps)| play::<M>([&gpu, &for_cut_blocks], kind, &steps));
        outcome.unwrap();
        let stats = gpu.stats();
        assert!(stats.staged.bytes > 10 * STAGING_CAP && stats.peak_staging_bytes <= STAGING_CAP, "{stats:?}");
        assert!(stats.direct.calls > 0 && (stats.host.calls > 0) == gpu.host_image_copy(), "{stats:?}");
    }
}

/// On the driver itself, with overlapping source rows and with copies that reach outside their ends.
fn check_on_windows<M: Machine>() {
    let open = || Gpu::with(|options| (options.staging_cap, options.rules) = (STAGING_CAP, subres::Rules::Windows));
    let (gpu, for_cut_blocks) = (open(), open());
    let outcome = runner(100).run(&inputs(), |(mut kind, steps)| {
        kind.on_windows = true;
        play::<M>([&gpu, &for_cut_blocks], kind, &steps)
    });
    outcome.unwrap();
}

/// With prices by which writes of up to 40 bytes take the host path, and others to the same texture are staged.
fn check_with_both_paths<M: Machine>() {
    let mut prices = subres::Prices::default();
    (prices.staged_call, prices.host_byte) = (32.0, 1.0);
    let open =
        || Gpu::with(|options| (options.staging_cap, options.pricing) = (STAGING_CAP, subres::Pricing::Given(prices)));
    let (gpu, for_cut_blocks) = (open(), open());
    if !common::has_host_copy(&gpu) {
        return;
    }
    runner(100).run(&inputs(), |(kind, steps)| play::<M>([&gpu, &for_cut_blocks], kind, &steps)).unwrap();
    let stats = gpu.stats();
    assert!(stats.host.calls > 20 && stats.staged_as_cheaper > 20, "{stats:?}");
}

#[test]
fn model_of_direct3d_12_with_both_paths_on_one_texture() {
    check_with_both_paths::<Direct3D12>();
}

#[test]
fn model_of_the_context_with_both_paths_on_one_texture() {
    check_with_both_paths::<Direct3D11>();
}

#[test]
fn model_of_what_windows_tolerates_in_direct3d_12() {
    check_on_windows::<Direct3D12>();
}

#[test]
fn model_of_what_windows_tolerates_in_the_context() {
    check_on_windows::<Direct3D11>();
}

#[test]
fn model_of_writes_reads_copies_maps_held_fences_and_drops() {
    check::<Direct3D12>();
}

#[test]
fn model_of_the_contexts_updates_copies_maps_and_drops() {
    check::<Direct3D11>();
}

fn cube(side: u32) -> subres::ash::vk::Extent3D {
    subres::ash::vk::Extent3D { width: side, height: side, depth: side }
}

/// The second GPU and renderer are for cut blocks. Gives the statistics of the first.
fn check_uploader(gpus: &[Gpu; 2], renderers: &[Renderer; 2], mode: Mode) -> subres::Stats {
    let outcome = runner(60).run(&inputs(), |(kind, steps)| {
        let index = usize::from(kind.has_cut_blocks());
        Uploads::play(&gpus[index], &renderers[index], mode, kind, &steps);
        prop_assert_eq!([gpus[0].take_messages(), drop_false_hazards(&gpus[1])].concat(), [""; 0]);
        Ok(())
    });
    outcome.unwrap();
    let stats = renderers[0].uploader.stats();
    assert!(stats.staged.bytes > 10 * STAGING_CAP && stats.peak_staging_bytes <= STAGING_CAP, "{stats:?}");
    stats
}

#[test]
fn model_of_the_uploaders_writes_reads_layouts_and_frames() {
    for table in [None, Some("nvidia-gtx1660s-bar214"), Some("mali-g76")] {
        let open =
            || table.map_or_else(|| Some(Gpu::with(renderer::passive)), |name| renderer::simulated(Profile::of(name)));
        let Some(gpus) = open().zip(open()).map(<[Gpu; 2]>::from) else { return };
        // Cells of one block let even these small textures go over several frames.
        let granularity = table.map(|_| cube(1));
        let configure = |options: &mut subres::UploaderOptions| {
            (options.staging_cap, options.granularity) = (STAGING_CAP, granularity);
        };
        let renderers = gpus.each_ref().map(|gpu| Renderer::with(gpu, configure));
        let stats = check_uploader(&gpus, &renderers, Mode::Plain);
        assert!(stats.direct.calls > 0 && (stats.host.calls > 0) == gpus[0].host_image_copy(), "{stats:?}");
    }
}

#[test]
fn model_of_the_uploaders_granularity_and_handovers_on_a_transfer_family() {
    let open = || renderer::simulated(Profile::of("nvidia-ga102-nvk"));
    let Some(gpus) = open().zip(open()).map(<[Gpu; 2]>::from) else { return };

    let renderers = gpus.each_ref().map(|gpu| {
        let (queue, _) = renderer::queue_of(gpu, subres::QueueType::Direct);
        Renderer::with_queue(gpu, (queue, TRANSFER_FAMILY), |options| {
            options.path = Some(subres::Path::Staged);
            options.staging_cap = STAGING_CAP;
            options.granularity = Some(cube(GRANULARITY));
        })
    });
    check_uploader(&gpus, &renderers, Mode::TransferFamily);
}

#[test]
fn model_of_the_uploaders_separate_depth_and_stencil_layouts() {
    let gpu = Gpu::with(renderer::passive);
    for has_option in [false, true] {
        let mut options = subres::UploaderOptions::default();
        options.features = gpu.features() & subres::Features::HOST_IMAGE_COPY;
        options.pricing = subres::Pricing::PreferHost;
        options.staging_cap = STAGING_CAP;
        options.granularity = Some(cube(1));
        options.separate_depth_stencil_layouts = has_option;
        renderer::with_separate_layouts(&gpu, &options, |renderer| {
            let outcome = runner(25).run(&inputs(), |(kind, steps)| {
                Uploads::play(&gpu, renderer, Mode::Planes { has_option }, kind, &steps);
                prop_assert_eq!(gpu.take_messages(), [""; 0]);
                Ok(())
            });
            outcome.unwrap();
            let stats = renderer.uploader.stats();
            assert!(stats.staged.bytes > 10 * STAGING_CAP && stats.peak_staging_bytes <= STAGING_CAP, "{stats:?}");
        });
    }
}
