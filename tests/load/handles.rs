//! A buffer that is only ever taken whole, outside a pass, has at most 64 Vulkan handles.

use crate::common::*;
use crate::support::*;
use std::collections::HashSet;
use std::sync::Arc;
use subres::d3d11::{Context, EndPass, Resource};

/// Discards it 200 times, and keeps each version busy.
fn discard_often(gpu: &Gpu, context: &mut Context, buffer: &Resource, mut after_each: impl FnMut()) {
    let seen = staging_11(gpu, SMALL);
    for _ in 0..200 {
        discard(context, buffer, &[1; 4]);
        after_each();
        copy_word(context, &seen, 0, buffer);
    }
}

fn count_handles(gpu: &Gpu, context: &mut Context, buffer: &Resource) -> usize {
    let mut handles = HashSet::new();
    discard_often(gpu, context, buffer, || _ = handles.insert(buffer.vulkan().unwrap().buffer));
    handles.len()
}

#[test]
fn the_limit_ends_no_pass() {
    let Some(gpu) = lagging(|options| options.background_thread = false) else { return };
    let (mut context, end) = (context(&gpu), Arc::new(|_| {}) as EndPass);
    // SAFETY: nothing is recorded.
    unsafe { context.begin_draws(&[], &end) }.unwrap();
    assert_eq!(count_handles(&gpu, &mut context, &dynamic(&gpu, 256)), 200);
    assert!(context.is_drawing());
}

#[test]
fn versions_from_before_its_first_handle_do_not_come_back() {
    let Some(gpu) = lagging(|options| options.background_thread = false) else { return };
    let (mut context, buffer) = (context(&gpu), dynamic(&gpu, 300 << 10));
    discard_often(&gpu, &mut context, &buffer, || {});
    context.flush().unwrap();
    gpu.wait_idle().unwrap();
    assert_eq!(count_handles(&gpu, &mut context, &buffer), 64);
}
