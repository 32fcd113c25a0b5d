//! Deferred contexts.

use crate::common::busy::Busy;
use crate::common::scene::*;
use crate::common::{BY_GPU, Gpu, assert_eq_via};
use subres::d3d11::*;
use subres::{Error, Origin, Pitch, Region};

fn deferred(gpu: &Gpu) -> DeferredContext {
    DeferredContext::new(gpu, ApiVersion::V11_1)
}

fn write(context: &mut DeferredContext, resource: &Resource, kind: MapType, offset: u64, words: &[u32]) {
    context.map(resource, 0, kind, MapFlags::empty()).unwrap().write(offset, &bytes_of(words)).unwrap();
}

fn execute(scene: &mut Scene, list: &DeferredList) {
    scene.context.execute_command_list(list, |_, _| Ok(())).unwrap();
}

fn first_words<const N: usize>(scene: &mut Scene, resources: [&Resource; N]) -> [u32; N] {
    resources.map(|resource| words_of(&scene.read(resource, 4))[0])
}

#[test]
fn only_a_discard_maps_first_and_then_no_overwrite_sees_its_bytes() {
    let gpu = Gpu::new();
    let (mut scene, mut context) = (Scene::new(&gpu, 1), deferred(&gpu));
    let buffer = scene.vertices(Usage::Dynamic, 8);
    for kind in [MapType::Read, MapType::Write, MapType::ReadWrite] {
        let refusal = context.map(&scene.staging_for(&buffer), 0, kind, MapFlags::empty());
        assert!(matches!(refusal, Err(Error::InvalidCall { call: "map", .. })));
    }
    for word in 1..3 {
        let early = context.map(&buffer, 0, MapType::WriteNoOverwrite, MapFlags::empty());
        assert_eq!(early.err(), Some(Error::MapWithoutInitialDiscard));
        write(&mut context, &buffer, MapType::WriteDiscard, 0, &[word]);
        let mut mapped = context.map(&buffer, 0, MapType::WriteNoOverwrite, MapFlags::empty()).unwrap();
        // SAFETY: the buffer has a first byte.
        assert_eq!(u32::from(unsafe { *mapped.as_mut_ptr() }), word);
        mapped.write(4, &bytes_of(&[9])).unwrap();
        assert_eq!(context.finish().err(), Some(Error::StillMapped { subresource: 0 }));
        drop(mapped);
        execute(&mut scene, &context.finish().unwrap());
        assert_eq_via!(BY_GPU, words_of(&scene.read(&buffer, 8)), [word, 9]);
    }
}

#[test]
fn a_list_is_invisible_until_it_runs_which_it_may_do_again_or_inside_another() {
    let gpu = Gpu::new();
    let (mut scene, mut context) = (Scene::new(&gpu, 1), deferred(&gpu));
    let ([copy, updated, texture], buffer) = (scene.inputs(), scene.constants(Usage::Dynamic));
    write(&mut context, &buffer, MapType::WriteDiscard, 0, &[0xA]);
    context.copy_resource(&copy, &buffer).unwrap();
    write(&mut context, &buffer, MapType::WriteDiscard, 0, &[0xB]);
    context.update_subresource(&updated, 0, None, &bytes_of(&[0xC; WORDS]), Pitch::TIGHT).unwrap();
    let column = Some(Region::rect(1..2, 0..2));
    context.update_subresource(&texture, 0, column, &bytes_of(&[1, 2, 0xD]), Pitch::rows(8)).unwrap();
    context.copy_subresource_region(&texture, 0, Origin::ZERO, &texture, 0, Some(Region::rect(1..2, 1..2))).unwrap();
    let inner = context.finish().unwrap();
    context.execute_command_list(&inner).unwrap();
    let outer = context.finish().unwrap();
    let all = [&copy, &buffer, &updated, &texture];
    for list in [&inner, &inner, &outer] {
        assert_eq_via!(BY_GPU, first_words(&mut scene, all), [0; 4]);
        execute(&mut scene, list);
        assert_eq_via!(BY_GPU, first_words(&mut scene, all), [0xA, 0xB, 0xC, 0xD]);
        all.iter().for_each(|resource| scene.fill(resource, 0));
    }
}

#[test]
fn bad_calls_are_refused_when_recorded_and_a_list_of_what_is_mapped_whole() {
    let gpu = Gpu::new();
    let (mut scene, mut context) = (Scene::new(&gpu, 1), deferred(&gpu));
    let ([constants, vertices, _], dynamic) = (scene.inputs(), scene.constants(Usage::Dynamic));
    context.update_subresource(&constants, 0, None, &[1; 255], Pitch::TIGHT).unwrap_err();
    context.update_subresource(&dynamic, 0, None, &[1; 256], Pitch::TIGHT).unwrap_err();
    context.copy_subresource_region(&vertices, 0, Origin { x: 1, y: 0, z: 0 }, &constants, 0, None).unwrap_err();
    context.update_subresource(&vertices, 0, None, &bytes_of(&[1; WORDS]), Pitch::TIGHT).unwrap();
    context.mark(5);
    write(&mut context, &dynamic, MapType::WriteDiscard, 0, &[2]);
    let list = context.finish().unwrap();

    let mapped = scene.context.map(&dynamic, 0, MapType::WriteNoOverwrite, MapFlags::empty()).unwrap();
    assert_eq!(scene.context.execute_command_list(&list, |_, _| Ok(())), Err(Error::StillMapped { subresource: 0 }));
    drop(mapped);
    assert_eq_via!(BY_GPU, first_words(&mut scene, [&constants, &vertices, &dynamic]), [0; 3]);
    let stop = |_: &mut Context, mark| Err(Error::WasStillDrawing { subresource: mark as u32 });
    assert_eq!(scene.context.execute_command_list(&list, stop), Err(Error::WasStillDrawing { subresource: 5 }));
    assert_eq_via!(BY_GPU, first_words(&mut scene, [&constants, &vertices, &dynamic]), [0, 1, 0]);
}

#[test]
fn lists_from_four_threads_draw_in_one_pass_on_a_busy_gpu() {
    const EACH: u32 = 500;
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 4 * EACH);
    let inputs =
        [scene.constants(Usage::Dynamic), scene.vertices(Usage::Default, 256), scene.texture(Usage::Default, 8)];
    let record = |first: u32| {
        let mut context = deferred(&gpu);
        for draw in first..first + EACH {
            write(&mut context, &inputs[0], MapType::WriteDiscard, 0, &[draw; WORDS]);
            context.update_subresource(&inputs[1], 0, None, &bytes_of(&[!draw; WORDS]), Pitch::TIGHT).unwrap();
            context.mark(draw.into());
        }
        context.finish().unwrap()
    };
    let busy = Busy::new(&gpu);
    std::thread::scope(|scope| {
        for thread in [0, 1, 2, 3].map(|index| scope.spawn(move || record(index * EACH))) {
            let draw = |context: &mut Context, mark| scene.painter.draw(context, inputs.each_ref(), mark as u32, 63);
            scene.context.execute_command_list(&thread.join().unwrap(), draw).unwrap();
        }
    });
    assert_eq!((scene.painter.passes, gpu.stats().submissions), (1, 0));
    drop(busy);
    (0..4 * EACH).for_each(|draw| _ = scene.expect([draw, !draw, 0]));
    scene.check();
}
