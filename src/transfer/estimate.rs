//! Weighs a transfer's two paths, counting the whole job: a first touch, a clear, an odd pitch and a wait.
#![forbid(unsafe_code)]

use super::host::{BOUNCE_BYTES, ZERO_BYTES};
use super::prices::{WAIT, Work};
use super::{Place, Prices, Transfer, Transfers};
use crate::layout::{Blocks, Plan, Subresource};
use crate::record::STAGED_ZERO_BYTES;
use crate::resource::{Access, StagingReason, Storage, Verdict};
use crate::vulkan::{ImageSpec, is_initial_layout};

/// What is known of staging when the path is chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Room {
    Likely,
    AfterWait,
    /// No wait would bring any.
    None,
}

/// What a write finds in its subresource.
#[derive(Clone, Copy)]
struct Age {
    /// All that the write does not cover must be zeroed.
    is_uncleared: bool,
    /// The CPU has yet to fault its pages in.
    is_untouched: bool,
}

impl Age {
    const USED: Self = Self { is_uncleared: false, is_untouched: false };
    const NEW: Self = Self { is_uncleared: true, is_untouched: true };

    #[inline]
    fn of(transfer: &Transfer<'_>, plan: &Plan) -> Self {
        let storage = transfer.storage;
        let is_uncleared = storage.undefined.contains(plan.subresource.index);
        let is_first_use = is_uncleared || storage.needs_layout() || is_initial_layout(transfer.first_layout());
        let is_untouched = is_first_use && !storage.memory().is_some_and(|(memory, _)| memory.is_recycled());
        Self { is_uncleared, is_untouched }
    }
}

impl Work {
    #[inline]
    fn add(&mut self, spec: &ImageSpec, plan: &Plan, age: Age) {
        let is_packed = spec.depth_coding(&plan.subresource).is_some()
            || spec.host_pitches(plan.blocks.size, &plan.strides).is_none();
        self.add_box(plan.bytes(), is_packed);
        let mut touched = plan.bytes();
        if age.is_uncleared && !plan.covers_subresource() {
            touched = plan.subresource.bytes();
            self.host_calls += touched.div_ceil(ZERO_BYTES as u64);
            self.host_bytes += touched;
            self.staged_calls += touched.div_ceil(STAGED_ZERO_BYTES);
        }
        if age.is_untouched {
            self.first_touch_bytes += touched;
        }
    }

    #[inline]
    fn add_box(&mut self, bytes: u64, is_packed: bool) {
        self.host_calls += if is_packed { bytes.div_ceil(BOUNCE_BYTES as u64) } else { 1 };
        self.host_bytes += bytes;
        self.packed_bytes += if is_packed { bytes } else { 0 };
        self.staged_calls += 1;
        self.staged_bytes += bytes;
    }

    fn of_tight_box(spec: &ImageSpec, subresource: Subresource, blocks: Blocks, age: Age) -> Self {
        let mut work = Self::default();
        let plan = Plan { subresource, blocks, strides: subresource.tight_strides() };
        work.add(spec, &Plan { strides: plan.tight_strides(), ..plan }, age);
        work
    }

    fn of_read(bytes: u64) -> Self {
        let mut work = Self { staged_wait: WAIT, ..Self::default() };
        work.add_box(bytes, false);
        work
    }
}

/// Whether the host copy wins for even the dearest writes to an image.
fn always_favour_host(prices: &Prices, spec: &ImageSpec) -> bool {
    let largest = spec.shape.locate(0);
    let mut at_odd_pitch = Work { first_touch_bytes: largest.bytes(), ..Work::default() };
    at_odd_pitch.add_box(largest.bytes(), true);
    let first_block = Work::of_tight_box(spec, largest, Blocks::at_zero([1; 3]), Age::NEW);
    prices.favour_host(&at_odd_pitch) && prices.favour_host(&first_block)
}

impl Transfers {
    /// `None` means that the host copy wins.
    #[inline]
    pub fn prices_of(&self, spec: &ImageSpec) -> Option<Prices> {
        self.prices.of(&self.factory, &self.batches.clock, spec)
    }

    /// Whether prices have a say, for a storage that nothing else keeps from the host path.
    #[inline(always)]
    fn heeds_prices(&self, storage: &Storage) -> bool {
        self.stages_by_price && !self.prices.prefers_host() && storage.is_priced()
    }

    /// An image's prices, unless all its writes take the host path. That is settled once, since `path` promises it.
    #[inline]
    fn prices_of_writes<'a>(&self, storage: &'a Storage) -> Option<(Prices, &'a ImageSpec)> {
        let spec = storage.image.as_ref()?;
        let prices = self.prices_of(spec);
        let verdict = storage.verdict.get_or_init(|| match &prices {
            Some(prices) if !always_favour_host(prices, spec) => Verdict::WriteByWrite,
            _ => Verdict::AlwaysHost,
        });
        Some((prices.filter(|_| *verdict == Verdict::WriteByWrite)?, spec))
    }

    #[inline(always)]
    pub(super) fn is_cheaper_to_stage(&self, transfer: &Transfer<'_>, access: Access, room: Room) -> bool {
        self.heeds_prices(transfer.storage)
            && room != Room::None
            && transfer.missing_usage.is_none()
            && self.weigh(transfer, access, room)
    }

    #[inline(never)]
    fn weigh(&self, transfer: &Transfer<'_>, access: Access, room: Room) -> bool {
        let storage = &**transfer.storage;
        if access == Access::Read {
            return self.is_read_cheaper_to_stage(storage, transfer.bytes());
        }
        let Some((prices, spec)) = self.prices_of_writes(storage) else { return false };
        let mut work = Work { staged_wait: if room == Room::AfterWait { WAIT } else { 0.0 }, ..Work::default() };
        for part in transfer.parts {
            let Place::Texels(plan) = &part.place else { continue };
            work.add(spec, plan, Age::of(transfer, plan));
        }
        !prices.favour_host(&work)
    }

    /// A driver's host read is taken to cost what its write does.
    fn is_read_cheaper_to_stage(&self, storage: &Storage, bytes: u64) -> bool {
        let prices = storage.image.as_ref().and_then(|spec| self.prices_of(spec));
        prices.is_some_and(|prices| !prices.favour_host(&Work::of_read(bytes)))
    }

    /// Why some idle write to a resource is staged. `None` promises that none is.
    pub fn write_staging_reason(&self, storage: &Storage) -> Option<StagingReason> {
        let is_cheaper = || self.heeds_prices(storage) && self.prices_of_writes(storage).is_some();
        storage.staging_reason().or_else(|| is_cheaper().then_some(StagingReason::Cheaper))
    }

    /// The same for reads.
    pub fn read_staging_reason(&self, storage: &Storage) -> Option<StagingReason> {
        // No read has more than a mip of each plane.
        let most = || storage.shape.locate(0).bytes() * u64::from(storage.shape.layout.plane_count());
        let is_cheaper = || self.heeds_prices(storage) && self.is_read_cheaper_to_stage(storage, most());
        let reason = storage.read_staging_reason(u64::MAX, storage.resting_layout());
        reason.or_else(|| is_cheaper().then_some(StagingReason::Cheaper))
    }

    /// Whether host transfer usage would pay on a new image. Where no write is ever staged for its price, the host copy
    /// must win for a whole mip. Else one block is enough.
    pub fn is_host_usage_worth_it(&self, spec: &ImageSpec) -> bool {
        let Some(prices) = self.prices_of(spec) else { return true };
        let largest = spec.shape.locate(0);
        let wins = |blocks, age| prices.favour_host(&Work::of_tight_box(spec, largest, blocks, age));
        wins(largest.whole(), Age::NEW) || (self.stages_by_price && wins(Blocks::at_zero([1; 3]), Age::USED))
    }
}
