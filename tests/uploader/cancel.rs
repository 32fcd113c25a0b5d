//! Giving a target up. The layer objects to any command that names a destroyed one.

use crate::common::pattern;
use crate::common::renderer::{Renderer, image_info, tight};
use crate::*;
use subres::*;

const STAGED_NEW: TargetState = TargetState::busy(ImageLayout::UNDEFINED).then(SAMPLED);

#[test]
fn an_image_can_be_destroyed_at_once_and_its_neighbours_still_arrive() {
    let gpu = open();
    let (renderer, (info, data)) = (Renderer::new(&gpu), two_cubes());
    let (entries, mut kept) = (tight(&data), Vec::new());
    // A new image is likely to get the handle of the one that was just destroyed.
    for round in 0..20 {
        let image = renderer.image(info);
        assert_eq!(renderer.upload(&image, &mut Upload::new(0, &entries, STAGED_NEW), u64::MAX).unwrap().left, 0);
        renderer.fill(&image, 0, &pattern(100 + round, 256), TargetState::busy(SAMPLED));
        if round % 3 == 1 { kept.push((round, image)) } else { renderer.give_up(&image) }
    }
    for (round, image) in &kept {
        renderer.expect(image, 0, TargetState::busy(SAMPLED), Path::Staged, &pattern(100 + round, 256));
        renderer.expect(image, 47, TargetState::idle(SAMPLED), image.path, &data[47]);
    }
}

#[test]
fn all_that_is_unrecorded_ends_with_it_and_says_so() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (image, data, mut seen) = (renderer.image(image_info(RGBA, 4, 4)), pattern(1, 64), [0; 64]);
    let busy = TargetState::busy(SAMPLED);
    renderer.fill(&image, 0, &data, STAGED_NEW);
    let recorded = renderer.begin_read(&image, WHOLE, &mut seen, Pitch::TIGHT, busy).unwrap().unwrap();
    renderer.finish();
    let unrecorded = renderer.begin_read(&image, WHOLE, &mut seen, Pitch::TIGHT, busy).unwrap().unwrap();
    let rows = renderer.rows(&image, WHOLE, busy).unwrap();
    renderer.give_up(&image);
    renderer.uploader.cancel(&image).unwrap();

    let is_cancelled = |error: Error| error.to_string().contains("cancelled");
    assert!(rows.commit().is_err_and(is_cancelled));
    assert!(renderer.write(&image, WHOLE, &data, Pitch::TIGHT, IDLE).is_err_and(is_cancelled));
    renderer.finish();
    assert!(unrecorded.collect(&mut seen).is_err_and(is_cancelled));
    recorded.collect(&mut seen).unwrap();
    assert_eq_via!(BY_GPU, seen[..], data);
    drop((recorded, unrecorded));
    renderer.uploader.trim();
    assert_eq!(renderer.uploader.stats().staging_bytes, 0);
}

#[test]
fn a_buffer_keeps_its_bytes() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let [(handle, buffer), (_, neighbour)] = renderer.buffers(64, 0, false);
    renderer.fill(&buffer, 0, &[1; 64], BUSY);
    renderer.finish();
    renderer.fill(&buffer, 0, &[2; 64], BUSY);
    renderer.fill(&neighbour, 0, &[3; 64], BUSY);
    renderer.uploader.cancel(&buffer).unwrap();
    // SAFETY: the buffer was made so, and its first target is of no more use.
    let again = unsafe { renderer.uploader.import_buffer(handle, &common::renderer::buffer_info(64), None) }.unwrap();
    renderer.expect(&again, 0, BUSY, Path::Staged, &[1; 64]);
    renderer.expect(&neighbour, 0, BUSY, Path::Staged, &[3; 64]);
}

#[test]
fn a_second_cancel_spares_the_next_target_with_that_handle() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let [(handle, old)] = renderer.buffers(64, 0, false);
    renderer.fill(&old, 0, &[2; 64], BUSY);
    renderer.uploader.cancel(&old).unwrap();
    // SAFETY: the buffer was made so, and its first target is of no more use.
    let new = unsafe { renderer.uploader.import_buffer(handle, &common::renderer::buffer_info(64), None) }.unwrap();
    renderer.fill(&new, 0, &[3; 64], BUSY);
    renderer.uploader.cancel(&old).unwrap();
    renderer.expect(&new, 0, BUSY, Path::Staged, &[3; 64]);
}
