//! The host path: the CPU copies straight to and from the image.

use super::Data;
use super::rows::copy_rows;
use crate::Result;
use crate::layout::{Blocks, Plan, Strides, Subresource};
use crate::resource::{CpuAccess, Storage};
use crate::vulkan::{DepthCoding, ImageSpec};
use parking_lot::Mutex;
use std::panic::resume_unwind;
use std::thread;

/// The piece in which depth is converted. It lives on the stack.
const BOUNCE_BYTES: usize = 16 << 10;
/// Smaller shares stay in the cache, and measured slower on two threads than on one.
const THREAD_SHARE_BYTES: u64 = 16 << 20;
static ZEROS: [u8; 64 << 10] = [0; 64 << 10];

/// The subresource must be idle, and `data` must span the plan.
#[inline]
pub(super) fn transfer(
    storage: &Storage,
    cpu: &mut CpuAccess,
    plan: &Plan,
    mut data: Data<'_>,
    threads: u32,
) -> Result<()> {
    let spec = storage.spec("a host copy")?;
    let subresource = &plan.subresource;
    lay_out(storage, spec, cpu)?;
    let defined = storage.is_defined(subresource.index);
    if !(defined || (matches!(data, Data::Source(_)) && plan.covers_subresource())) {
        clear(storage, spec, subresource)?;
    }

    let size = plan.blocks.size;
    if let Some(coding) = spec.depth_coding(subresource) {
        convert(storage, spec, plan, coding, data)?;
    } else if let Some(pitches) = spec.texel_pitches(size, &plan.strides) {
        if threads > 1 && plan.bytes() >= 2 * THREAD_SHARE_BYTES {
            copy_on_threads(storage, spec, plan, pitches, data, threads)?;
        } else {
            copy(storage, spec, subresource, plan.blocks, pitches, data)?;
        }
    } else {
        // Vulkan cannot express these pitches, so each slice or row goes by itself.
        let slice_pitches = spec.texel_pitches([size[0], size[1], 1], &plan.strides);
        for piece in plan.blocks.split([size[0], if slice_pitches.is_some() { size[1] } else { 1 }, 1]) {
            let data = data.skip(plan.strides.offset_of(piece.origin) as usize);
            copy(storage, spec, subresource, plan.blocks.part(piece), slice_pitches.unwrap_or_default(), data)?;
        }
    }
    if !defined {
        storage.set_defined(subresource.index, true);
    }
    Ok(())
}

/// Takes an image with host transfer usage out of `UNDEFINED`, once.
#[inline]
pub(super) fn lay_out(storage: &Storage, spec: &ImageSpec, cpu: &mut CpuAccess) -> Result<()> {
    if !storage.is_laid_out() {
        // SAFETY: nothing can have used the image yet, and its lock is held.
        unsafe { storage.gpu().host_transition(storage.image_handle(), spec.full_range()) }?;
        storage.set_laid_out(cpu);
    }
    Ok(())
}

/// The subresource must hold no data yet, which means that the GPU has not used it.
pub(super) fn clear(storage: &Storage, spec: &ImageSpec, subresource: &Subresource) -> Result<()> {
    for piece in subresource.whole().split_to_fit(subresource.block_bytes, ZEROS.len() as u64) {
        copy(storage, spec, subresource, piece, [0, 0], Data::Source(&ZEROS))?;
    }
    storage.set_defined(subresource.index, true);
    Ok(())
}

/// Shares out slices, or else rows. The calling thread takes a share too, and all if no other starts.
fn copy_on_threads(
    storage: &Storage,
    spec: &ImageSpec,
    plan: &Plan,
    pitches: [u32; 2],
    mut data: Data<'_>,
    threads: u32,
) -> Result<()> {
    let mut limit = plan.blocks.size;
    let axis = if limit[2] > 1 { 2 } else { 1 };
    limit[axis] = limit[axis].div_ceil(u64::from(threads).min(plan.bytes() / THREAD_SHARE_BYTES) as u32);
    let mut shares = Vec::new();
    for piece in plan.blocks.split(limit).collect::<Vec<_>>().into_iter().rev() {
        let share;
        (data, share) = data.split_at(plan.strides.offset_of(piece.origin) as usize);
        shares.push((plan.blocks.part(piece), share));
    }
    let (helpers, shares) = (shares.len() - 1, Mutex::new(shares));
    let work = || {
        std::iter::from_fn(|| shares.lock().pop())
            .try_for_each(|(blocks, data)| copy(storage, spec, &plan.subresource, blocks, pitches, data))
    };
    thread::scope(|scope| {
        let helpers: Vec<_> =
            (0..helpers).filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
        helpers
            .into_iter()
            .fold(work(), |outcome, helper| outcome.and(helper.join().unwrap_or_else(|panic| resume_unwind(panic))))
    })
}

fn convert(storage: &Storage, spec: &ImageSpec, plan: &Plan, coding: DepthCoding, mut data: Data<'_>) -> Result<()> {
    let mut bounce = [0; BOUNCE_BYTES];
    for piece in plan.blocks.split_to_fit(4, BOUNCE_BYTES as u64) {
        let (start, tight) = (plan.strides.offset_of(piece.origin) as usize, Strides::tight(piece.size, 4));
        let copy_piece = |data: Data<'_>| copy(storage, spec, &plan.subresource, plan.blocks.part(piece), [0, 0], data);
        match &mut data {
            Data::Source(data) => {
                copy_rows(piece.size, (&data[start..], &plan.strides), (&mut bounce, &tight), Some(coding.encoder()));
                copy_piece(Data::Source(&bounce))?;
            }
            Data::Target(data) => {
                copy_piece(Data::Target(&mut bounce))?;
                copy_rows(piece.size, (&bounce, &tight), (&mut data[start..], &plan.strides), Some(coding.decoder()));
            }
        }
    }
    Ok(())
}

#[inline]
fn copy(
    storage: &Storage,
    spec: &ImageSpec,
    subresource: &Subresource,
    blocks: Blocks,
    pitches: [u32; 2],
    data: Data<'_>,
) -> Result<()> {
    let region = spec.buffer_copy(subresource, blocks, 0, pitches);
    // SAFETY: the image has host usage and is laid out, and its lock keeps the subresource idle.
    // The blocks come from a plan, and the data was cut to that plan's span.
    unsafe {
        match data {
            Data::Source(data) => storage.gpu().host_write(storage.image_handle(), &region, data),
            Data::Target(data) => storage.gpu().host_read(storage.image_handle(), &region, data),
        }
    }
}
