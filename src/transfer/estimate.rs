//! Works out which of a transfer's two paths is the cheaper.
//!
//! An estimate adds up the [`Prices`] of the whole job: the copy, the packing of rows at an odd pitch, a clear that is
//! due, the first touch of new memory, and a wait.

use super::host::{BOUNCE_BYTES, ZERO_BYTES};
use super::prices::HOST_ALLOWANCE;
use super::{Part, Place, Prices, Transfer, Transfers};
use crate::layout::{Blocks, Plan, Strides};
use crate::record::STAGED_ZERO_BYTES;
use crate::resource::{Access, Path, StagingReason, Storage};
use crate::vulkan::{ImageSpec, is_initial_layout};
use ash::vk::ImageLayout;

/// A wait for the GPU takes about a frame.
const WAIT: f64 = 16e6;

/// What is known of staging when the path is chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Room {
    Likely,
    AfterWait,
    /// No wait would bring any.
    None,
}

/// What a write finds in its subresource.
#[derive(Clone, Copy)]
struct Age {
    /// A staged write to it brings a barrier.
    is_first_use: bool,
    /// All that the write does not cover must be zeroed.
    is_uncleared: bool,
    /// The CPU has yet to fault its pages in.
    is_untouched: bool,
}

impl Age {
    const USED: Self = Self { is_first_use: false, is_uncleared: false, is_untouched: false };
    const NEW: Self = Self { is_first_use: true, is_uncleared: true, is_untouched: true };

    fn of(transfer: &Transfer<'_>, plan: &Plan) -> Self {
        let storage = transfer.storage;
        let is_uncleared = storage.undefined.contains(plan.subresource.index);
        let is_first_use = is_uncleared || storage.needs_layout() || is_initial_layout(transfer.first_layout());
        let is_untouched = is_first_use && !storage.memory().is_some_and(|(memory, _)| memory.is_touched());
        Self { is_first_use, is_uncleared, is_untouched }
    }
}

impl Prices {
    /// What a host copy of tight rows saves against staging, in nanoseconds. It is negative where staging wins.
    fn saving(&self, bytes: u64) -> f64 {
        let staged = self.staged_call + self.staged_byte * bytes as f64;
        HOST_ALLOWANCE * staged - (self.host_call + self.host_byte * bytes as f64)
    }

    /// What it costs on top to pack the rows of a host copy, piece by piece.
    fn packing(&self, bytes: u64) -> f64 {
        self.host_call * (bytes.div_ceil(BOUNCE_BYTES as u64) - 1) as f64 + self.staged_byte * bytes as f64
    }

    /// One barrier serves all subresources that a transfer is the first to use, and costs about a call.
    fn saving_of_barrier(&self, is_first_use: bool) -> f64 {
        if is_first_use { HOST_ALLOWANCE * self.staged_call } else { 0.0 }
    }

    /// As [`Self::saving`], for all that a write to one subresource brings but the barrier.
    fn saving_of_write(&self, spec: &ImageSpec, plan: &Plan, age: Age) -> f64 {
        let mut touched = plan.bytes();
        let mut saving = self.saving(touched);
        if spec.host_pitches(plan).is_none() {
            saving -= self.packing(touched);
        }
        if age.is_uncleared && !plan.covers_subresource() {
            touched = plan.subresource.bytes();
            saving += HOST_ALLOWANCE * self.staged_call * touched.div_ceil(STAGED_ZERO_BYTES) as f64;
            saving -= self.host_call * touched.div_ceil(ZERO_BYTES as u64) as f64 + self.host_byte * touched as f64;
        }
        if age.is_untouched { saving - self.first_touch_byte * touched as f64 } else { saving }
    }

    /// Whether the host copy wins for a tight box at the corner of mip 0.
    fn favour_host_for(&self, spec: &ImageSpec, size: [u32; 3], age: Age) -> bool {
        let subresource = spec.shape.locate(0);
        let strides = Strides::tight(size, subresource.block_bytes);
        let plan = Plan { subresource, blocks: Blocks::at_zero(size), strides };
        self.saving_of_write(spec, &plan, age) + self.saving_of_barrier(age.is_first_use) >= 0.0
    }

    /// Whether it wins for the dearest writes: all of a new mip 0 at an odd pitch, and one block with a clear or without.
    fn always_favour_host(&self, spec: &ImageSpec) -> bool {
        let bytes = spec.shape.locate(0).bytes();
        self.saving(bytes) >= self.packing(bytes) + self.first_touch_byte * bytes as f64
            && self.favour_host_for(spec, [1; 3], Age::NEW)
            && self.favour_host_for(spec, [1; 3], Age::USED)
    }
}

impl Transfers {
    /// The prices by which an image is read or written, unless that always takes the host path where it can.
    fn prices_for<'a>(&self, storage: &'a Storage, access: Access) -> Option<(Prices, &'a ImageSpec)> {
        let is_exempt = storage.is_for_the_cpu || storage.is_linear() || storage.is_forced(Path::Host);
        let spec = storage.image.as_ref().filter(|_| self.stages_by_price && !is_exempt)?;
        let prices = self.prices_of(spec)?;
        let is_settled =
            access == Access::Write && *storage.always_favours_host.get_or_init(|| prices.always_favour_host(spec));
        (!is_settled).then_some((prices, spec))
    }

    /// For a transfer that nothing else keeps from the host path.
    pub(super) fn is_cheaper_to_stage(&self, transfer: &Transfer<'_>, access: Access, room: Room) -> bool {
        if room == Room::None {
            return false;
        }
        let Some((prices, spec)) = self.prices_for(transfer.storage, access) else { return false };
        let mut saving = if room == Room::AfterWait || access == Access::Read { HOST_ALLOWANCE * WAIT } else { 0.0 };
        let mut is_first_use = false;
        for part in transfer.parts {
            saving += match &part.place {
                Place::Texels(plan) if access == Access::Write => {
                    let age = Age::of(transfer, plan);
                    is_first_use |= age.is_first_use;
                    prices.saving_of_write(spec, plan, age)
                }
                // A driver's host read is taken to cost what its write does.
                _ => prices.saving(part.bytes()),
            };
        }
        saving += prices.saving_of_barrier(is_first_use);
        saving < 0.0 && transfer.check_can_stage(StagingReason::Cheaper).is_ok()
    }

    /// The same for a write to an image that has no storage, and that the caller would stage itself.
    #[inline(always)]
    pub fn is_cheaper_for_caller_to_stage(&self, spec: &ImageSpec, parts: &[Part], layout: ImageLayout) -> bool {
        let Some(prices) = self.prices_of(spec) else { return false };
        let is_new = is_initial_layout(layout);
        let age = Age { is_first_use: is_new, is_uncleared: false, is_untouched: is_new };
        let mut saving = prices.saving_of_barrier(is_new);
        for part in parts {
            // A copy, so that a write that needs no price need not keep its plan in memory.
            if let Place::Texels(plan) = part.place {
                saving += prices.saving_of_write(spec, &plan, age);
            }
        }
        saving < 0.0
    }

    /// Why some idle write to a resource is staged. `None` promises that none is.
    pub fn write_staging_reason(&self, storage: &Storage) -> Option<StagingReason> {
        storage.staging_reason().or_else(|| self.prices_for(storage, Access::Write).map(|_| StagingReason::Cheaper))
    }

    /// The same for reads, the largest of which is mip 0 of each plane.
    pub fn read_staging_reason(&self, storage: &Storage) -> Option<StagingReason> {
        storage.read_staging_reason(u64::MAX, storage.resting_layout()).or_else(|| {
            let (prices, spec) = self.prices_for(storage, Access::Read)?;
            let of_each_plane = prices.saving(spec.shape.locate(0).bytes()).min(0.0);
            let saving = HOST_ALLOWANCE * WAIT + of_each_plane * f64::from(spec.shape.layout.plane_count());
            (saving < 0.0).then_some(StagingReason::Cheaper)
        })
    }

    /// Whether host transfer usage would pay on a new image. Where no write is ever staged for its price, the host copy
    /// must win for a whole mip. Else one block is enough.
    pub fn is_host_usage_worth_it(&self, spec: &ImageSpec) -> bool {
        self.prices_of(spec).is_none_or(|prices| {
            prices.favour_host_for(spec, spec.shape.locate(0).whole().size, Age::NEW)
                || (self.stages_by_price && prices.favour_host_for(spec, [1; 3], Age::USED))
        })
    }
}
