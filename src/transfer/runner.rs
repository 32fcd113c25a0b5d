//! What transfers share, and what they ask of whoever runs their batches.

use super::price_list::PriceList;
use super::{Counters, Cutter, Load, Prices, Pricing, Transfer};
use crate::error::Result;
use crate::record::{Batches, Needs, OpenBatch, Supplies};
use crate::resource::{Factory, Point, Points};
use crate::staging::{Slice, SliceRequest, Staging};
use crate::vulkan::{Gpu, ImageSpec};
use std::sync::Arc;

pub(crate) struct Transfers {
    pub batches: Arc<Batches>,
    pub staging: Arc<Staging>,
    pub counters: Counters,
    pub factory: Factory,
    prices: PriceList,
    /// Else prices only guide advice.
    pub stages_by_price: bool,
    /// Staged boxes are cut only at multiples of so many blocks.
    pub grain: [u32; 3],
}

impl Transfers {
    pub fn new(factory: Factory, staging_cap: u64, pricing: Pricing) -> Result<Self> {
        Ok(Self {
            batches: Batches::new(),
            staging: Staging::new(factory.clone(), staging_cap)?,
            counters: Counters::default(),
            prices: PriceList::new(&factory, pricing)?,
            factory,
            stages_by_price: true,
            grain: [1; 3],
        })
    }

    pub fn gpu(&self) -> &Arc<Gpu> {
        self.factory.gpu()
    }

    /// `None` means that the host copy wins.
    #[inline(always)]
    pub fn prices_of(&self, spec: &ImageSpec) -> Option<Prices> {
        self.prices.of(&self.factory, &self.batches.clock, spec)
    }
}

/// What a transfer would have its runner do about GPU work that is in its way, or that holds the staging it needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Patience {
    OnlyAsk,
    Wait,
}

/// Gets batches to the GPU. A device submits them and can wait for them. The uploader leaves both to its caller.
pub(crate) trait Runner {
    /// Whether it submits by itself. Only then can it hold to a forced path, or send a write off load by load.
    const SUBMITS: bool;

    fn transfers(&self) -> &Transfers;

    /// How many may share a large host copy. Where that is always 1, no code for threads is linked.
    fn host_copy_threads(&self) -> u32;

    /// Whether the GPU has passed `points`, which it had not when that was last known.
    fn catch_up(&self, points: Points, patience: Patience) -> Result<bool>;

    fn supplies(&self, needs: Needs) -> Result<Supplies>;

    /// Finds one slice of staging. The thread must hold no other, but for pinned ones.
    fn lend(&self, request: SliceRequest, patience: Patience) -> Result<Slice>;

    /// Finds staging for all that `cutter` has left. A runner that waits may give none instead, and then lends it
    /// slice by slice.
    fn lend_all(&self, cutter: &mut Cutter<'_>, patience: Patience) -> Result<Vec<Load>>;

    /// Learns that a write, or a load of one, has joined the batch. Gives the batch's point, if the write must not
    /// return before that.
    fn after_staging(&self, open: OpenBatch<'_>, write: &Transfer<'_>) -> Option<Point>;
}
