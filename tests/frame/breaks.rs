//! What ends a pass, and what does not.

use crate::common::scene::*;
use crate::common::{Gpu, expect_path, skip};
use crate::{KIB, MIB, lagging};
use subres::d3d11::*;
use subres::{Access, Error, Features, Path, Pitch, Region};

/// Draws, makes `call`, and draws what that returns. The pass must end once, for that cause.
fn breaks_once(cause: usize, label: &str, call: impl FnOnce(&mut Scene, &[Resource; 3]) -> [u32; 3]) {
    let Some(gpu) = lagging(|options| options.staging_cap = MIB) else { return };
    let mut scene = Scene::new(&gpu, 2);
    let mut inputs = scene.inputs();
    if label == "a map" {
        inputs[2] = scene.texture(Usage::Dynamic, 8);
    }
    scene.draw(inputs.each_ref(), 0, [0; 3]);
    let expected = call(&mut scene, &inputs);
    assert!(!scene.context.is_drawing());
    scene.draw(inputs.each_ref(), 0, expected);
    scene.check();
    assert_eq!((scene.painter.passes, scene.breaks()), (2, std::array::from_fn(|index| (index == cause).into())));
    if !gpu.features().contains(Features::DEBUG_UTILS) {
        return skip("labels");
    }
    let labels = gpu.simulation().state().labels.join("\n");
    let count = labels.matches(&format!("pass ended for {label}")).count();
    assert!(count > 0 && count == labels.matches("pass ended").count(), "{labels}");
}

#[test]
fn an_update_of_a_used_texture_or_of_part_of_a_used_buffer_ends_the_pass() {
    breaks_once(0, "an update of what it had used", |scene, [.., texture]| {
        scene.fill(texture, 7);
        [0, 0, 7]
    });
    breaks_once(0, "an update of what it had used", |scene, [_, vertices, _]| {
        scene.context.update_subresource(vertices, 0, Some(Region::line(0..4)), &[7, 0, 0, 0], Pitch::TIGHT).unwrap();
        [0, 7, 0]
    });
}

#[test]
fn a_copy_to_what_the_pass_read_or_from_what_it_wrote_ends_it() {
    breaks_once(1, "a copy of what it had used", |scene, [constants, ..]| {
        let source = scene.staging_for(constants);
        scene.fill(&source, 7);
        scene.context.copy_resource(constants, &source).unwrap();
        [7, 0, 0]
    });
    breaks_once(1, "a copy of what it had used", |scene, _| {
        assert_eq!(words_of(&scene.read(&scene.painter.target.clone(), 32)), [0, 0, 0, 1, 0, 0, 0, 0]);
        [0; 3]
    });
}

#[test]
fn a_map_of_a_used_texture_or_one_that_needs_a_submission_ends_the_pass() {
    breaks_once(2, "a map", |scene, [.., texture]| {
        scene.fill(texture, 7);
        [0, 0, 7]
    });
    for flags in [MapFlags::empty(), MapFlags::DO_NOT_WAIT] {
        breaks_once(2, "a map", |scene, [constants, ..]| {
            let copy = scene.staging_for(constants);
            scene.context.copy_resource(&copy, constants).unwrap();
            assert!(scene.context.is_drawing());
            let error = scene.context.map(&copy, 0, MapType::Read, flags).err();
            assert_eq!(error, (!flags.is_empty()).then_some(Error::WasStillDrawing { subresource: 0 }));
            [0; 3]
        });
    }
}

#[test]
fn staging_that_runs_short_ends_the_pass_before_anything_is_submitted() {
    breaks_once(3, "the bound on staging or renamed memory", |scene, _| {
        for index in 0..20 {
            let buffer = scene.vertices(Usage::Default, 128 * KIB);
            scene.fill(&buffer, index);
            assert!(!scene.context.is_drawing() || scene.device.stats().submissions == 0);
        }
        [0; 3]
    });
}

#[test]
fn what_the_pass_has_not_used_is_changed_in_front_of_it() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let mut scene = Scene::new(&gpu, 8);
    let ([constants, vertices, first], atlas) = (scene.inputs(), scene.texture(Usage::Default, 8));
    let (video, copy) = (scene.texture(Usage::Dynamic, 8), scene.texture(Usage::Default, 8));
    scene.fill(&first, 1);
    [&atlas, &video, &copy].iter().for_each(|texture| scene.draw([&constants, &vertices, texture], 0, [0; 3]));
    scene.context.flush().unwrap();

    scene.draw([&constants, &vertices, &first], 9, [0, 0, 1]);
    let glyph = Some(Region::rect(1..2, 1..2));
    expect_path(&gpu, Path::Staged, || scene.context.update_subresource(&atlas, 0, glyph, &[2, 0, 0, 0], Pitch::TIGHT));
    scene.fill(&video, 3);
    scene.context.copy_resource(&copy, &first).unwrap();
    for (texture, texel) in [(&atlas, 2), (&video, 3), (&copy, 1)] {
        scene.draw([&constants, &vertices, texture], 9, [0, 0, texel]);
    }
    let waits = gpu.simulation().calls("vkWaitSemaphores");
    assert_eq!((scene.painter.passes, scene.breaks(), gpu.stats().submissions, waits), (2, [0; 4], 1, 0));
    scene.check();
}

#[test]
fn a_promise_or_a_map_of_submitted_work_leaves_the_pass_open() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let mut scene = Scene::new(&gpu, 2);
    let inputs = scene.inputs();
    let copy = scene.staging_for(&inputs[1]);
    scene.fill(&inputs[1], 5);
    scene.context.copy_resource(&copy, &inputs[1]).unwrap();
    scene.context.flush().unwrap();
    scene.draw(inputs.each_ref(), 0, [0, 5, 0]);

    let (second, promise) = (Some(Region::line(4..8)), CopyFlags::NO_OVERWRITE);
    scene.context.update_subresource1(&inputs[1], 0, second, &[6, 0, 0, 0], Pitch::TIGHT, promise).unwrap();
    let early = scene.context.map(&copy, 0, MapType::Read, MapFlags::DO_NOT_WAIT);
    assert_eq!(early.err(), Some(Error::WasStillDrawing { subresource: 0 }));
    let mut word = [0; 4];
    scene.context.map(&copy, 0, MapType::Read, MapFlags::empty()).unwrap().read(4, &mut word).unwrap();
    scene.draw(inputs.each_ref(), 1, [0, 6, 0]);
    assert_eq!((word, scene.painter.passes, gpu.stats().submissions), ([5, 0, 0, 0], 1, 1));
    scene.check();
}

#[test]
fn a_refused_or_empty_call_leaves_the_pass_open() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 2);
    let (inputs, dynamic) = (scene.inputs(), scene.constants(Usage::Dynamic));
    let ([constants, vertices, texture], staging) = (&inputs, scene.staging_for(&dynamic));
    assert!(matches!(scene.context.bind(constants, Access::Read), Err(Error::InvalidCall { call: "bind", .. })));
    scene.draw(inputs.each_ref(), 0, [0; 3]);
    let context = &mut scene.context;
    context.update_subresource(texture, 0, Some(Region::rect(1..1, 0..8)), &[], Pitch::TIGHT).unwrap();
    context.update_subresource(texture, 0, Some(Region::rect(0..9, 0..1)), &[1; 36], Pitch::TIGHT).unwrap_err();
    context.update_subresource(constants, 0, None, &[1; 255], Pitch::TIGHT).unwrap_err();
    context.copy_resource(vertices, texture).unwrap_err();
    context.bind(&staging, Access::Read).unwrap_err();
    context.bind(&dynamic, Access::Write).unwrap_err();
    let _mapped = context.map(&dynamic, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
    assert_eq!(context.bind(&dynamic, Access::Read), Err(Error::StillMapped { subresource: 0 }));
    // SAFETY: it is refused.
    unsafe { context.begin_draws(&[(&staging, Access::Read)], &scene.painter.end_pass) }.unwrap_err();
    scene.draw(inputs.each_ref(), 0, [0; 3]);
    assert_eq!(scene.painter.passes, 1);
    scene.check();
}

#[test]
fn nothing_is_submitted_in_a_pass_however_many_passes_stage() {
    let Some(gpu) = lagging(|options| options.staging_cap = MIB) else { return };
    let mut scene = Scene::new(&gpu, 40);
    let [constants, _, texture] = scene.inputs();
    for index in 0..20 {
        let [first, second] = [(); 2].map(|()| scene.vertices(Usage::Default, 300 * KIB));
        scene.draw([&constants, &first, &texture], 0, [0; 3]);
        let before = gpu.stats().submissions;
        scene.fill(&second, index);
        assert!(scene.context.is_drawing() && gpu.stats().submissions == before, "pass {index}");
        scene.draw([&constants, &second, &texture], 70_000, [0, index, 0]);
        scene.context.end_draws();
    }
    scene.check();
}

#[test]
fn updates_that_take_no_staging_never_end_the_pass() {
    let gpu = Gpu::with(|options| options.staging_cap = MIB);
    if !gpu.architecture().uma {
        return skip("direct updates of DEFAULT buffers");
    }
    let mut scene = Scene::new(&gpu, 6);
    let [constants, vertices, texture] = scene.inputs();
    scene.draw([&constants, &vertices, &texture], 0, [0; 3]);
    for index in 0..5 {
        let (buffer, data) = (scene.vertices(Usage::Default, MIB), [index, 0, 0, 0].repeat(MIB as usize / 4));
        expect_path(&gpu, Path::Direct, || scene.context.update_subresource(&buffer, 0, None, &data, Pitch::TIGHT));
        scene.draw([&constants, &buffer, &texture], 200_000, [0, index.into(), 0]);
    }
    assert_eq!((scene.painter.passes, scene.breaks()), (1, [0; 4]));
    scene.check();
}

#[test]
fn a_dropped_context_ends_its_pass() {
    let gpu = Gpu::new();
    let (mut context, ended) = (Context::new(&gpu, ApiVersion::V11_0).unwrap(), std::sync::mpsc::channel());
    let end_pass: EndPass = std::sync::Arc::new(move |commands| ended.0.send(commands).unwrap());
    // SAFETY: nothing is recorded.
    let begun = [(); 2].map(|()| unsafe { context.begin_draws(&[], &end_pass) }.unwrap());
    drop(context);
    assert_eq!(ended.1.try_iter().collect::<Vec<_>>(), begun);
}
