//! The host path: the CPU copies straight to and from the image.
#![allow(unsafe_code)]

use super::rows::copy_rows;
use super::{Data, Part, Place, Source};
use crate::error::Result;
use crate::layout::{Blocks, Plan, Strides, Subresource};
use crate::resource::{Access, CpuCopy, Undefined};
use crate::vulkan::{DepthCoding, Gpu, ImageIn, ImageSpec, LayoutChange, Quirks, host_region, is_initial_layout};
use ash::vk;
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::ops::Range;
use std::panic::resume_unwind;
use std::thread;

/// The piece in which depth is converted, and rows are packed whose pitch the driver cannot take. It lives on the stack.
pub(super) const BOUNCE_BYTES: usize = 16 << 10;
/// Smaller shares stay in the cache, and measured slower on two threads than on one.
const THREAD_SHARE_BYTES: u64 = 16 << 20;
/// The piece in which the heap stands in for the stack, and in which zeros go, where each host copy is dear.
const LARGE_PIECE_BYTES: u64 = 4 << 20;
pub(super) const ZERO_BYTES: usize = 64 << 10;

/// An image with host transfer usage, in which the CPU has some idle subresources to itself.
#[derive(Clone, Copy)]
pub(crate) struct HostImage<'a> {
    gpu: &'a Gpu,
    image: ImageIn,
    spec: &'a ImageSpec,
    /// None if it is never cleared.
    undefined: Option<&'a Undefined>,
}

fn is_shared_out(plan: &Plan, threads: u32) -> bool {
    threads > 1 && plan.bytes() >= 2 * THREAD_SHARE_BYTES
}

impl<'a> HostImage<'a> {
    #[inline(always)]
    pub fn new(copy: &'a CpuCopy<'_>, layout: vk::ImageLayout) -> Result<Self> {
        let storage = copy.storage;
        let (gpu, image, spec) = (storage.gpu(), (storage.image_handle(), layout), storage.spec("a host copy")?);
        Ok(Self { gpu, image, spec, undefined: Some(&storage.undefined) })
    }

    /// # Safety
    /// `spec` must describe the image, and nothing else may use the subresources that are copied or change layout.
    pub unsafe fn bare(gpu: &'a Gpu, image: ImageIn, spec: &'a ImageSpec) -> Self {
        Self { gpu, image, spec, undefined: None }
    }

    /// Does `work`, and moves a run of subresources to another layout. That comes last where it can, so that the caller
    /// still knows the layout after a failure.
    #[inline(always)]
    pub fn change_layout_around(
        mut self,
        change: Option<(LayoutChange, Range<u32>)>,
        work: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<()> {
        let Some((change, run)) = change.filter(|(change, _)| change.from != change.to) else { return work(&self) };
        if is_initial_layout(change.from) {
            self.change_layout(change, run)?;
            self.image.1 = change.to;
            return work(&self);
        }
        work(&self)?;
        self.change_layout(change, run)
    }

    fn change_layout(&self, change: LayoutChange, run: Range<u32>) -> Result<()> {
        // SAFETY: the image has host usage, and the subresources are idle.
        let transition = |range| unsafe { self.gpu.host_transition((self.image.0, change.to), change.from, range) };
        if change.is_per_plane {
            return self.spec.plane_ranges_of(run).try_for_each(transition);
        }
        self.spec.shape.runs_in_first_plane(run).flat_map(|run| self.spec.ranges_of(run)).try_for_each(transition)
    }

    /// Gives the driver all parts in one call, but for those that need more than a plain copy.
    #[inline(always)]
    pub fn write(&self, parts: &[Part], source: Source<'_>, threads: u32) -> Result<()> {
        if let [part @ Part { place: Place::Texels(plan), .. }] = parts {
            return self.transfer(plan, Data::Source(source.of(part)), threads);
        }
        let mut regions = SmallVec::<[_; 16]>::new();
        for part in parts {
            let Place::Texels(plan) = &part.place else { continue };
            match self.spec.host_pitches(plan) {
                Some(pitches) if !self.is_undefined(&plan.subresource) && !is_shared_out(plan, threads) => {
                    let region = self.spec.buffer_copy(&plan.subresource, plan.blocks, 0, pitches);
                    regions.push(host_region(&region, source.of(part)));
                }
                _ => self.transfer(plan, Data::Source(source.of(part)), threads)?,
            }
        }
        if regions.is_empty() {
            return Ok(());
        }
        // SAFETY: as in `copy`.
        unsafe { self.gpu.host_write(self.image, &regions) }
    }

    /// `data` must span the plan.
    #[inline(always)]
    pub fn transfer(&self, plan: &Plan, data: Data<'_>, threads: u32) -> Result<()> {
        let is_undefined = self.is_undefined(&plan.subresource);
        if is_undefined && !(data.access() == Access::Write && plan.covers_subresource()) {
            self.clear(&plan.subresource)?;
        }
        if is_shared_out(plan, threads) {
            self.copy_on_threads(plan, data, threads)?;
        } else {
            self.copy_at_any_pitch(plan, data)?;
        }
        if is_undefined {
            self.set_defined(&plan.subresource);
        }
        Ok(())
    }

    fn is_undefined(&self, subresource: &Subresource) -> bool {
        self.undefined.is_some_and(|undefined| undefined.contains(subresource.index))
    }

    fn set_defined(&self, subresource: &Subresource) {
        if let Some(undefined) = self.undefined {
            undefined.remove(subresource.index);
        }
    }

    #[inline(always)]
    fn copy_at_any_pitch(&self, plan: &Plan, data: Data<'_>) -> Result<()> {
        match self.spec.host_pitches(plan) {
            Some(pitches) => self.copy(&plan.subresource, plan.blocks, pitches, data),
            // A copy, so that the common case need not keep its plan in memory.
            None => self.bounce(&{ *plan }, data),
        }
    }

    /// Zeros in which to move `bytes`, if pieces of the `usual` size would take too many copies.
    fn large_piece(&self, bytes: u64, usual: usize) -> Option<Vec<u8>> {
        let copies_are_dear = self.gpu.caps.quirks.contains(Quirks::HOST_COPY_REMAPS);
        (copies_are_dear && bytes > usual as u64).then(|| vec![0; bytes.min(LARGE_PIECE_BYTES) as usize])
    }

    pub fn clear(&self, subresource: &Subresource) -> Result<()> {
        let bytes = subresource.bytes();
        let zeros =
            self.large_piece(bytes, ZERO_BYTES).unwrap_or_else(|| vec![0; bytes.min(ZERO_BYTES as u64) as usize]);
        for piece in subresource.whole().split_to_fit(subresource.block_bytes, zeros.len() as u64) {
            self.copy(subresource, piece, [0, 0], Data::Source(&zeros))?;
        }
        self.set_defined(subresource);
        Ok(())
    }

    /// Shares out slices, or else rows. The calling thread takes a share too, and all if no other starts.
    fn copy_on_threads(&self, plan: &Plan, mut data: Data<'_>, threads: u32) -> Result<()> {
        let mut limit = plan.blocks.size;
        let axis = if limit[2] > 1 { 2 } else { 1 };
        limit[axis] = limit[axis].div_ceil(u64::from(threads).min(plan.bytes() / THREAD_SHARE_BYTES) as u32);
        let mut shares = Vec::new();
        for piece in plan.blocks.split(limit).collect::<Vec<_>>().into_iter().rev() {
            let share;
            (data, share) = data.split_at(plan.strides.offset_of(piece.origin) as usize);
            shares.push((plan.blocks.part(piece), share));
        }
        let helpers = shares.len() - 1;
        let shares = Mutex::new(shares);
        let work = || {
            std::iter::from_fn(|| shares.lock().pop())
                .try_for_each(|(blocks, data)| self.copy_at_any_pitch(&Plan { blocks, ..*plan }, data))
        };
        thread::scope(|scope| {
            let helpers: Vec<_> =
                (0..helpers).filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
            let join =
                |helper: thread::ScopedJoinHandle<'_, _>| helper.join().unwrap_or_else(|panic| resume_unwind(panic));
            helpers.into_iter().fold(work(), |outcome, helper| outcome.and(join(helper)))
        })
    }

    /// Copies through tight rows of our own, and converts depth on the way.
    fn bounce(&self, plan: &Plan, mut data: Data<'_>) -> Result<()> {
        let coding = self.spec.depth_coding(&plan.subresource);
        let (encoder, decoder) = (coding.map(DepthCoding::encoder), coding.map(DepthCoding::decoder));
        let (mut small, mut large) = ([0; BOUNCE_BYTES], self.large_piece(plan.bytes(), BOUNCE_BYTES));
        let (bounce, block) = (large.as_deref_mut().unwrap_or(&mut small), plan.subresource.block_bytes);
        for piece in plan.blocks.split_to_fit(block, bounce.len() as u64) {
            let (start, tight) = (plan.strides.offset_of(piece.origin) as usize, Strides::tight(piece.size, block));
            let copy_piece = |data: Data<'_>| self.copy(&plan.subresource, plan.blocks.part(piece), [0, 0], data);
            match &mut data {
                Data::Source(data) => {
                    copy_rows(piece.size, (&data[start..], &plan.strides), (bounce, &tight), encoder);
                    copy_piece(Data::Source(bounce))?;
                }
                Data::Target(data) => {
                    copy_piece(Data::Target(bounce))?;
                    copy_rows(piece.size, (bounce, &tight), (&mut data[start..], &plan.strides), decoder);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn copy(&self, subresource: &Subresource, blocks: Blocks, pitches: [u32; 2], data: Data<'_>) -> Result<()> {
        let (gpu, image) = (self.gpu, self.image);
        let region = self.spec.buffer_copy(subresource, blocks, 0, pitches);
        // SAFETY: the image has host usage and is in that layout, and the subresource is idle.
        // The blocks come from a plan, and the data was cut to that plan's span.
        unsafe {
            match data {
                Data::Source(data) => gpu.host_write(image, &[host_region(&region, data)]),
                Data::Target(data) => gpu.host_read(image, &region, data),
            }
        }
    }
}
