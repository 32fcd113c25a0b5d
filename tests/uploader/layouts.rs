//! Layouts before and after a transfer. The layer checks each one that is named.

use crate::common::renderer::{self, Renderer, image_info};
use crate::common::simulation::Profile;
use crate::common::{pattern, skip};
use crate::*;
use subres::*;

const LAYOUTS: [ImageLayout; 5] = [
    ImageLayout::GENERAL,
    SAMPLED,
    ImageLayout::TRANSFER_SRC_OPTIMAL,
    ImageLayout::TRANSFER_DST_OPTIMAL,
    ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
];

#[test]
fn a_box_goes_from_any_layout_to_any_other_and_keeps_the_rest() {
    let gpu = open();
    let renderer = Renderer::with(&gpu, |options| options.path = gpu.host_image_copy().then_some(Path::Host));
    let info = image_info(RGBA, 4, 4);
    let image = renderer.image(info.usage(info.usage | vk::ImageUsageFlags::COLOR_ATTACHMENT));
    let (mut expected, mut layout) = (pattern(1, 64), ImageLayout::GENERAL);
    renderer.fill(&image, 0, &expected, NEW);
    let mut paths = Vec::new();
    for (step, (from, to)) in LAYOUTS.into_iter().flat_map(|from| LAYOUTS.map(|to| (from, to))).enumerate() {
        for busy in [false, true] {
            renderer.expect(&image, 0, TargetState::busy(layout).then(from), Path::Staged, &expected);
            let (row, mut state) = (pattern(2 * step as u64 + u64::from(busy), 16), TargetState::idle(from).then(to));
            state.busy = busy;
            paths.push(renderer.write(&image, (0, Some(Region::rect(0..4, 1..2))), &row, Pitch::TIGHT, state).unwrap());
            expected[16..32].copy_from_slice(&row);
            renderer.finish();
            let mut seen = [0; 64];
            renderer.read_into(&image, WHOLE, &mut seen, Pitch::TIGHT, TargetState::idle(to).then(from));
            assert_eq_via!(BY_GPU, seen[..], expected, "{from:?} to {to:?}");
            layout = from;
        }
    }
    assert_eq!(paths[..2], [Some(image.path), Some(Path::Staged)]);
    assert!(paths.iter().skip(1).step_by(2).all(|&path| path == Some(Path::Staged)));
}

#[test]
fn each_mip_and_layer_has_a_layout_of_its_own() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let image = renderer.image(image_info(RGBA, 8, 4).mip_levels(3).array_layers(3));
    let data = |index: u32| pattern(index.into(), [128, 32, 8][index as usize % 3]);
    let layout = |index: u32| if index.is_multiple_of(4) { SAMPLED } else { ImageLayout::GENERAL };
    for index in 0..9 {
        let mut state = NEW.then(layout(index));
        state.busy = index % 2 == 1;
        assert_eq!(
            renderer.fill(&image, index, &data(index), state),
            if state.busy { Path::Staged } else { image.path }
        );
    }
    renderer.finish();
    assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), data(0));
    (0..9)
        .for_each(|index| renderer.expect(&image, index, TargetState::busy(layout(index)), Path::Staged, &data(index)));
}

#[test]
fn a_second_staged_write_does_not_discard_the_first() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (image, data) = (renderer.image(image_info(RGBA, 4, 2)), pattern(1, 32));
    let half = |y: u32| (0, Some(Region::rect(0..4, y..y + 1)));
    let first = renderer.write(&image, half(0), &data[..16], Pitch::TIGHT, TargetState::busy(ImageLayout::UNDEFINED));
    // The image is truly idle and in UNDEFINED until the first write runs.
    let second = renderer.write(&image, half(1), &data[16..], Pitch::TIGHT, NEW.then(SAMPLED));
    assert_eq!([first, second], [Ok(Some(Path::Staged)), Ok(Some(Path::Staged))]);
    renderer.finish();
    assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), data);
}

#[test]
fn a_preinitialized_linear_image_is_staged() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let info = image_info(RGBA, 4, 2).tiling(vk::ImageTiling::LINEAR).initial_layout(ImageLayout::PREINITIALIZED);
    let (image, data) = (renderer.image(info), pattern(1, 32));
    assert_eq!(renderer.fill(&image, 0, &data, TargetState::idle(ImageLayout::PREINITIALIZED)), Path::Staged);
    renderer.expect(&image, 0, IDLE, Path::Staged, &data);
}

#[test]
fn simulated_failure_of_a_host_copy_leaves_the_layout_alone() {
    let Some(gpu) = renderer::simulated(Profile::of("mali-g76")) else { return };
    if !gpu.host_image_copy() {
        return skip("host image copy");
    }
    let renderer = Renderer::new(&gpu);
    let (image, data) = (renderer.image(image_info(RGBA, 4, 2)), pattern(1, 32));
    assert_eq!(renderer.fill(&image, 0, &data, NEW), Path::Host);
    let transitions = gpu.simulation().calls("vkTransitionImageLayoutEXT");
    gpu.simulation().state().faults.fail_call("vkCopyMemoryToImageEXT");
    assert!(renderer.write(&image, WHOLE, &[0; 32], Pitch::TIGHT, IDLE.then(SAMPLED)).is_err());
    assert_eq!(gpu.simulation().calls("vkTransitionImageLayoutEXT"), transitions);
    renderer.expect(&image, 0, BUSY, Path::Staged, &data);
}
