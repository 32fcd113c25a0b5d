//! Depth and stencil in layouts of their own. The layer follows the layout of each aspect.

use crate::common::formats::can_create;
use crate::common::renderer::{Image, Renderer, image_info, tight, with_separate_layouts};
use crate::common::*;
use crate::*;
use subres::*;

const DEPTH: ImageLayout = ImageLayout::DEPTH_READ_ONLY_OPTIMAL;
const STENCIL: ImageLayout = ImageLayout::STENCIL_ATTACHMENT_OPTIMAL;

/// Runs `test` with `separateDepthStencilLayouts`, and a D32S8 image of 3×3.
fn with_image(configure: impl FnOnce(&mut UploaderOptions), test: impl FnOnce(&Renderer, &Image, &[Vec<u8>; 2])) {
    let gpu = open();
    let info = image_info(vk::Format::D32_SFLOAT_S8_UINT, 3, 3);
    let info =
        info.usage(info.usage | vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST);
    assert!(can_create(&gpu, &info));
    let mut options = UploaderOptions::default();
    options.features = gpu.features() & Features::HOST_IMAGE_COPY;
    options.path = gpu.host_image_copy().then_some(Path::Host);
    configure(&mut options);

    let depths = (1..10).flat_map(|step| (step as f32 / 16.0).to_le_bytes()).collect();
    with_separate_layouts(&gpu, &options, |renderer| test(renderer, &renderer.image(info), &[depths, pattern(1, 9)]));
}

/// Each plane is written and read in its own layout, on each path, and with all in one frame.
fn each_plane_keeps_to_itself(renderer: &Renderer, image: &Image, data: &[Vec<u8>; 2], layouts: [ImageLayout; 2]) {
    for busy in [true, false] {
        for plane in [0, 1] {
            let mut state = NEW.then(layouts[plane]);
            state.busy = busy;
            let path = renderer.fill(image, plane as u32, &data[plane], state);
            assert!(path == Path::Staged || (!busy && image.path == Path::Host));
        }
        let mut seen = data.each_ref().map(|plane| vec![0; plane.len()]);
        let reads = [0, 1].map(|plane| {
            let state = TargetState::busy(layouts[plane]);
            renderer.begin_read(image, (plane as u32, None), &mut seen[plane], Pitch::TIGHT, state).unwrap().unwrap()
        });
        renderer.finish();
        reads.iter().zip(&mut seen).for_each(|(read, seen)| read.collect(seen).unwrap());
        assert_eq_via!(BY_GPU, seen, *data);
        for plane in [0, 1] {
            renderer.expect(image, plane as u32, TargetState::busy(layouts[plane]), Path::Staged, &data[plane]);
        }
    }
}

#[test]
fn a_layout_for_one_aspect_leaves_the_other_alone() {
    with_image(|_| {}, |renderer, image, data| each_plane_keeps_to_itself(renderer, image, data, [DEPTH, STENCIL]));
}

#[test]
fn with_the_option_any_layout_does() {
    with_image(
        |options| options.separate_depth_stencil_layouts = true,
        |renderer, image, data| each_plane_keeps_to_itself(renderer, image, data, [SAMPLED, ImageLayout::GENERAL]),
    );
}

#[test]
fn planes_part_and_meet_again_within_a_frame() {
    with_image(
        |_| {},
        |renderer, image, data| {
            let (entries, both) = (tight(data), ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
            let mut upload = Upload::new(0, &entries, TargetState::busy(ImageLayout::UNDEFINED).then(both));
            assert_eq!(renderer.upload(image, &mut upload, u64::MAX).unwrap().left, 0);
            renderer.fill(image, 0, &data[0], TargetState::busy(both).then(DEPTH));
            renderer.expect(image, 1, TargetState::busy(both).then(STENCIL), Path::Staged, &data[1]);
            renderer.fill(image, 0, &data[0], TargetState::busy(DEPTH).then(SAMPLED));
            renderer.fill(image, 1, &data[1], TargetState::busy(STENCIL).then(SAMPLED));
            renderer.expect(image, 0, TargetState::busy(SAMPLED).then(both), Path::Staged, &data[0]);
            renderer.expect(image, 1, TargetState::busy(both), Path::Staged, &data[1]);

            let is_refused = |error: Error| error.to_string().contains("for depth alone");
            assert!(renderer.write(image, (1, None), &data[1], Pitch::TIGHT, NEW.then(DEPTH)).is_err_and(is_refused));
            assert!(
                renderer.upload(image, &mut Upload::new(0, &entries, NEW.then(STENCIL)), 99).is_err_and(is_refused)
            );
        },
    );
}

#[test]
fn every_call_of_an_upload_that_began_in_a_layout_for_depth_leaves_stencil_alone() {
    with_image(
        |options| options.granularity = Some(vk::Extent3D { width: 1, height: 1, depth: 1 }),
        |renderer, image, data| {
            renderer.fill(image, 0, &[0; 36], TargetState::busy(ImageLayout::UNDEFINED).then(DEPTH));
            renderer.fill(image, 1, &data[1], TargetState::busy(ImageLayout::UNDEFINED).then(STENCIL));
            renderer.finish();
            let entries = tight(&data[..1]);
            let mut upload = Upload::new(0, &entries, TargetState::busy(DEPTH).then(SAMPLED));
            for left in [24, 12, 0] {
                assert_eq!(renderer.upload(image, &mut upload, 12).unwrap().left, left);
                renderer.finish();
            }
            renderer.expect(image, 1, TargetState::busy(STENCIL), Path::Staged, &data[1]);
            renderer.expect(image, 0, TargetState::busy(SAMPLED).then(DEPTH), Path::Staged, &data[0]);
        },
    );
}

#[test]
fn a_resource_cannot_rest_in_a_layout_for_one_of_its_aspects() {
    let gpu = open();
    let mut extras = Extras::default();
    extras.layout = DEPTH;
    let desc =
        ResourceDesc::texture_2d(Format::D32_FLOAT_S8X24_UINT, 3, 3).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
    // SAFETY: it is refused before the driver sees it.
    let refusal = unsafe { gpu.get_resource_allocation_info_with_extras(&[desc], &extras) }.unwrap_err();
    assert!(refusal.to_string().contains("for depth alone"));
}
