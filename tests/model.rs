//! Random work against plain byte arrays, through a ring so small that it wraps.

mod common;

use common::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use subres::*;

/// A format, the side of its block, and the block's bytes.
const FORMATS: [(Format, u32, usize); 4] =
    [(Format::R8_UINT, 1, 1), (Format::R16G16B16A16_UINT, 1, 8), (Format::BC1_UNORM, 4, 8), (Format::BC7_UNORM, 4, 16)];
/// Blocks across, down and deep.
const SIZE: [u32; 3] = [19, 13, 3];

/// Seeded, and quick unless `PROPTEST_CASES` is set.
fn runner(quick_cases: u32) -> TestRunner {
    let mut config = Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = quick_cases;
    }
    TestRunner::new(config)
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Write,
    Read,
    CopyToOther,
    ForceStaged,
    ChoosePath,
    Recreate,
}

#[test]
fn model_of_writes_reads_copies_and_drops() {
    use Step::*;
    let gpu = Gpu::with(|options| options.staging_cap = 4096);
    let kinds = prop::sample::select(&[Write, Write, Write, Read, CopyToOther, ForceStaged, ChoosePath, Recreate][..]);
    let span = |side: u32| (0..side).prop_flat_map(move |start| (Just(start), start + 1..=side));
    let steps = prop::collection::vec((kinds, 0..2_usize, SIZE.map(span), 0..20_usize, any::<u64>()), 1..40);
    let queue = gpu.create_command_queue(QueueType::Copy);
    let outcome = runner(24).run(&(prop::sample::select(&FORMATS[..]), steps), |((format, side, bytes), steps)| {
        let desc = ResourceDesc::texture_3d(format, SIZE[0] * side, SIZE[1] * side, SIZE[2] as u16);
        let (row, slice) = (SIZE[0] as usize * bytes, (SIZE[0] * SIZE[1]) as usize * bytes);
        let fresh = || (create(&gpu, HeapType::Default, desc), vec![0; slice * SIZE[2] as usize]);
        let mut pair = [fresh(), fresh()];
        for (step, which, [x, y, z], padding, seed) in steps {
            pair.swap(0, which);
            let [(texture, model), (other, other_model)] = &mut pair;
            let region = Region::volume(x.0 * side..x.1 * side, y.0 * side..y.1 * side, z.0..z.1);
            let (row_bytes, rows) = ((x.1 - x.0) as usize * bytes, (y.1 - y.0) as usize);
            let (pitch, depth_pitch) = (row_bytes + padding, (row_bytes + padding) * rows + padding);
            let pitches = Pitch::rows(pitch as u32).slices(depth_pitch as u32);
            let starts = (z.0..z.1).map(|z| z as usize * slice + y.0 as usize * row + x.0 as usize * bytes);
            let slices = starts.zip((0..).step_by(depth_pitch));
            let mut data = pattern(seed, depth_pitch * (z.1 - z.0) as usize);
            match step {
                Write => {
                    texture.write_to_subresource(0, Some(region), &data, pitches)?;
                    slices.for_each(|(at, from)| blit(&mut model[at..], row, &data[from..], pitch, row_bytes, rows));
                }
                Read => {
                    let mut expected = data.clone();
                    slices.for_each(|(at, to)| blit(&mut expected[to..], pitch, &model[at..], row, row_bytes, rows));
                    texture.read_from_subresource(0, Some(region), &mut data, pitches)?;
                    prop_assert!(data == expected);
                }
                CopyToOther => {
                    let mut list = gpu.create_command_list(QueueType::Copy);
                    let origin = Origin { x: region.left, y: region.top, z: region.front };
                    list.copy_texture_region(
                        CopyLocation::Subresource(other, 0),
                        origin,
                        CopyLocation::Subresource(texture, 0),
                        Some(region),
                    )?;
                    list.close().and_then(|()| queue.execute_command_lists(&[&list]))?;
                    slices.for_each(|(at, _)| blit(&mut other_model[at..], row, &model[at..], row, row_bytes, rows));
                }
                ForceStaged => texture.force_path(Some(Path::Staged))?,
                ChoosePath => texture.force_path(None)?,
                Recreate => pair[0] = fresh(),
            }
        }
        prop_assert!(pair.iter().all(|(texture, model)| read(texture, 0) == *model));
        Ok(())
    });
    outcome.unwrap();
    let stats = gpu.stats();
    assert!(
        stats.staged.calls > 0 && (stats.host.calls > 0) == gpu.host_image_copy() && stats.peak_staging_bytes <= 4096
    );
}

#[test]
fn model_arbitrary_descriptions_boxes_and_pitches_never_panic() {
    let gpu = Gpu::new();
    let number = || prop_oneof![6 => 0..10_u32, 1 => u32::MAX - 4..=u32::MAX, 1 => Just(1 << 31)];
    let dimensions = [Dimension::Buffer, Dimension::Texture1D, Dimension::Texture2D, Dimension::Texture3D];
    let inputs =
        (prop::sample::select(Format::ALL), 0..4_usize, 0..8_u32, std::array::from_fn::<_, 13, _>(|_| number()));
    let outcome = runner(1500).run(&inputs, |(format, dimension, flags, numbers)| {
        let [width, height, layers, mips, index, left, top, front, right, bottom, back, row, slice] = numbers;
        let mut desc =
            ResourceDesc::texture_2d(format, width, height).with_layers(layers as u16).with_mips(mips as u16 % 3);
        (desc.dimension, desc.flags) =
            (dimensions[dimension], ResourceFlags::from_bits_retain(flags.saturating_sub(5)));
        prop_assert_eq!(get_copyable_footprints(&desc, 0, 1, row.into()).is_ok(), desc.resolve().is_ok());
        let region = Some(Region { left: left / 4, top: top / 4, front: front / 8, right, bottom, back });
        if let Ok(texture) = gpu.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON) {
            let (mut data, pitch) = ([0; 4096], Pitch::rows(row.saturating_mul(9)).slices(slice.saturating_mul(99)));
            let written = texture.write_to_subresource(index, region, &data, pitch);
            prop_assert_eq!(texture.read_from_subresource(index, region, &mut data, pitch), written);
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn threads_share_a_tiny_ring() {
    let gpu = Gpu::with(|options| (options.staging_cap, options.path) = (4096, Some(Path::Staged)));
    std::thread::scope(|scope| {
        for thread in 0..8 {
            let gpu = &gpu;
            scope.spawn(move || {
                for round in 0..6 {
                    let texture = create(gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R32_UINT, 50, 30));
                    assert!(fill(&texture, 0, thread * 8 + round) == read(&texture, 0));
                }
            });
        }
    });
    assert_eq!((gpu.stats().staged.calls, gpu.stats().peak_staging_bytes), (96, 4096));
}
