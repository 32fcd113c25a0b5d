//! Works out which of a transfer's two paths is the cheaper.
//!
//! An estimate adds up the [`Prices`] of the whole job: the copy, the packing of rows at an odd pitch, a clear that is
//! due, the first touch of new memory, and a wait. Staging's cost counts `HOST_ALLOWANCE` times, since it also takes
//! memory and the GPU. A *saving* is that less the host copy's cost, in nanoseconds, and is negative where staging wins.

use super::host::{BOUNCE_BYTES, ZERO_BYTES};
use super::prices::HOST_ALLOWANCE;
use super::{Part, Place, Prices, Transfer, Transfers};
use crate::layout::Plan;
use crate::record::STAGED_ZERO_BYTES;
use crate::resource::{Access, Path, StagingReason, Storage};
use crate::vulkan::{ImageSpec, is_initial_layout};
use ash::vk::ImageLayout;

/// Of not waiting for the GPU, which takes about a frame.
const SAVING_OF_WAIT: f64 = HOST_ALLOWANCE * 16e6;

/// Whether staging can be had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outlook {
    Likely,
    AfterWait,
    /// No wait would bring any.
    None,
}

/// What a transfer finds in a subresource.
struct Age {
    /// Staging it brings a barrier.
    is_first_use: bool,
    /// All that is not overwritten must be zeroed.
    is_uncleared: bool,
    /// The CPU has yet to fault its pages in.
    is_untouched: bool,
}

/// The bytes that a transfer with one subresource puts through each step.
#[derive(Clone, Copy, Default)]
struct Work {
    copied: u64,
    packed: u64,
    cleared: u64,
    first_touched: u64,
}

impl Work {
    #[inline(always)]
    fn of(spec: &ImageSpec, plan: &Plan, access: Access, age: &Age) -> Self {
        let copied = plan.bytes();
        let overwrites = access == Access::Write && plan.covers_subresource();
        let cleared = if age.is_uncleared && !overwrites { plan.subresource.bytes() } else { 0 };
        Self {
            copied,
            packed: if spec.host_pitches(plan).is_none() { copied } else { 0 },
            cleared,
            first_touched: if age.is_untouched { copied.max(cleared) } else { 0 },
        }
    }

    /// One block of a subresource that holds data.
    fn least(spec: &ImageSpec) -> Self {
        Self { copied: spec.shape.locate(0).block_bytes.into(), ..Self::default() }
    }

    /// All of a new mip 0.
    fn first_fill(spec: &ImageSpec) -> Self {
        let bytes = spec.shape.locate(0).bytes();
        Self { copied: bytes, first_touched: bytes, ..Self::default() }
    }
}

impl Prices {
    /// A driver's host read is taken to cost what its write does.
    fn saving(&self, Work { copied, packed, cleared, first_touched }: Work) -> f64 {
        let bytes = copied as f64;
        let mut saving = HOST_ALLOWANCE * (self.staged_call + self.staged_byte * bytes);
        saving -= self.host_call + self.host_byte * bytes;
        if packed > 0 {
            let further_calls = packed.div_ceil(BOUNCE_BYTES as u64) - 1;
            saving -= self.host_call * further_calls as f64 + self.staged_byte * packed as f64;
        }
        if cleared > 0 {
            saving += HOST_ALLOWANCE * self.staged_call * cleared.div_ceil(STAGED_ZERO_BYTES) as f64;
            saving -= self.host_call * cleared.div_ceil(ZERO_BYTES as u64) as f64 + self.host_byte * cleared as f64;
        }
        saving - self.first_touch_byte * first_touched as f64
    }

    /// One barrier serves all subresources that a transfer is the first to use, and costs about a call.
    fn saving_of_barrier(&self) -> f64 {
        HOST_ALLOWANCE * self.staged_call
    }

    #[inline(always)]
    fn saving_of_parts(&self, spec: &ImageSpec, parts: &[Part], access: Access, age_of: impl Fn(&Plan) -> Age) -> f64 {
        let mut saving = 0.0;
        let mut is_first_use = false;
        for part in parts {
            // A copy, so that a write that needs no price need not keep its plan in memory.
            if let Place::Texels(plan) = part.place {
                let age = age_of(&plan);
                is_first_use |= age.is_first_use;
                saving += self.saving(Work::of(spec, &plan, access, &age));
            }
        }
        if is_first_use { saving + self.saving_of_barrier() } else { saving }
    }

    /// Whether it wins for the dearest writes: all of a new mip 0 at an odd pitch, and one block with a clear or without.
    fn always_favour_host(&self, spec: &ImageSpec) -> bool {
        let (least, fill) = (Work::least(spec), Work::first_fill(spec));
        let first_block = Work { copied: least.copied, cleared: fill.copied, ..fill };
        self.saving(Work { packed: fill.copied, ..fill }) >= 0.0
            && self.saving(first_block) + self.saving_of_barrier() >= 0.0
            && self.saving(least) >= 0.0
    }
}

impl Transfers {
    /// The prices by which an image is read or written. There are none if it takes the host path wherever it can.
    fn prices_for<'a>(&self, storage: &'a Storage, access: Access) -> Option<(Prices, &'a ImageSpec)> {
        if !self.stages_by_price || storage.is_for_the_cpu || storage.is_linear() || storage.is_forced(Path::Host) {
            return None;
        }
        let spec = storage.image.as_ref()?;
        let prices = self.prices_of(spec)?;
        let is_settled =
            access == Access::Write && *storage.always_favours_host.get_or_init(|| prices.always_favour_host(spec));
        (!is_settled).then_some((prices, spec))
    }

    /// For a transfer that nothing else keeps from the host path.
    pub(super) fn is_cheaper_to_stage(&self, transfer: &Transfer<'_>, access: Access, outlook: Outlook) -> bool {
        if outlook == Outlook::None {
            return false;
        }
        let storage = transfer.storage;
        let Some((prices, spec)) = self.prices_for(storage, access) else { return false };
        let mut saving = prices.saving_of_parts(spec, transfer.parts, access, |plan| {
            let is_uncleared = storage.undefined.contains(plan.subresource.index);
            let is_first_use = is_uncleared || storage.needs_layout() || is_initial_layout(transfer.first_layout());
            let is_untouched = is_first_use && !storage.memory().is_some_and(|(memory, _)| memory.is_touched());
            Age { is_first_use, is_uncleared, is_untouched }
        });
        if outlook == Outlook::AfterWait || access == Access::Read {
            saving += SAVING_OF_WAIT;
        }
        saving < 0.0 && transfer.check_can_stage(StagingReason::Cheaper).is_ok()
    }

    /// The same for a write to an image that has no storage, and that the caller would stage itself.
    #[inline(always)]
    pub(super) fn is_cheaper_to_stage_bare(&self, spec: &ImageSpec, parts: &[Part], layout: ImageLayout) -> bool {
        let is_new = is_initial_layout(layout);
        let age_of = |_: &Plan| Age { is_first_use: is_new, is_uncleared: false, is_untouched: is_new };
        self.factory.forced.is_none()
            && self
                .prices_of(spec)
                .is_some_and(|prices| prices.saving_of_parts(spec, parts, Access::Write, age_of) < 0.0)
    }

    /// Why some idle write to a resource is staged. `None` promises that none is.
    pub fn write_staging_reason(&self, storage: &Storage) -> Option<StagingReason> {
        storage.staging_reason().or_else(|| self.prices_for(storage, Access::Write).map(|_| StagingReason::Cheaper))
    }

    /// The same for reads, the dearest of which is all of a new mip 0 in each plane, at an odd pitch.
    pub fn read_staging_reason(&self, storage: &Storage) -> Option<StagingReason> {
        storage.read_staging_reason(u64::MAX, storage.resting_layout()).or_else(|| {
            let (prices, spec) = self.prices_for(storage, Access::Read)?;
            let fill = Work::first_fill(spec);
            let of_each_plane = prices.saving(Work { packed: fill.copied, cleared: fill.copied, ..fill }).min(0.0);
            let saving = SAVING_OF_WAIT + of_each_plane * f64::from(spec.shape.layout.plane_count());
            (saving < 0.0).then_some(StagingReason::Cheaper)
        })
    }

    /// Whether host transfer usage would pay on a new image. Where no write is ever staged for its price, the host copy
    /// must win for a whole mip. Else one block is enough.
    pub fn is_host_usage_worth_it(&self, spec: &ImageSpec) -> bool {
        self.prices_of(spec).is_none_or(|prices| {
            prices.saving(Work::first_fill(spec)) + prices.saving_of_barrier() >= 0.0
                || (self.stages_by_price && prices.saving(Work::least(spec)) >= 0.0)
        })
    }
}
