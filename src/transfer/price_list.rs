//! The prices of each kind of texture, measured when they are first needed.

use super::probe::{self, Measured};
use super::{Prices, Pricing};
use crate::error::Result;
use crate::record::RecordingClock;
use crate::resource::Factory;
use crate::vulkan::{ImageSpec, Quirks};
use parking_lot::Mutex;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// No further kind is measured after this, which leaves the last a millisecond.
const MEASURING_TIME: Duration = Duration::from_millis(4);
const SMALLEST_LARGE_IMAGE: u64 = 32 << 10;
/// Blocks of 1 to 16 bytes.
const BLOCK_SIZES: usize = 5;

#[derive(Default)]
struct Measuring {
    spent: Duration,
    last: Option<Measured>,
}

pub(crate) struct PriceList {
    pricing: Pricing,
    /// For texels and then for compressed blocks, by their size. `None` if it could not be measured.
    kinds: [[OnceLock<Option<Measured>>; BLOCK_SIZES]; 2],
    measuring: Mutex<Measuring>,
}

impl PriceList {
    pub fn new(factory: &Factory, pricing: Pricing) -> Result<Self> {
        pricing.check()?;
        let is_software = factory.gpu().caps.quirks.contains(Quirks::GPU_IS_THE_CPU);
        let pricing = if is_software && pricing == Pricing::Measured { Pricing::PreferHost } else { pricing };
        Ok(Self { pricing, kinds: Default::default(), measuring: Mutex::default() })
    }

    /// `None` means that the host copy wins.
    pub fn of(&self, factory: &Factory, clock: &RecordingClock, spec: &ImageSpec) -> Option<Prices> {
        match self.pricing {
            Pricing::PreferHost => return None,
            Pricing::Given(prices) => return Some(prices),
            Pricing::Measured => {}
        }
        let largest = spec.shape.locate(0);
        let size = (largest.block_bytes.next_power_of_two().ilog2() as usize).min(BLOCK_SIZES - 1);
        let kind = &self.kinds[usize::from(spec.shape.layout.is_compressed())][size];
        let Measured { prices, host_call_in_small_image } = (*kind.get_or_init(|| self.measure(factory, spec)))?;
        let host_call =
            if largest.bytes() < SMALLEST_LARGE_IMAGE { host_call_in_small_image } else { prices.host_call };
        Some(Prices { host_call, staged_call: clock.per_region(), ..prices })
    }

    /// Where there is no time or no image for a kind, the last one that was measured stands in.
    #[cold]
    fn measure(&self, factory: &Factory, like: &ImageSpec) -> Option<Measured> {
        let mut measuring = self.measuring.lock();
        if measuring.spent >= MEASURING_TIME {
            return measuring.last;
        }
        let start = Instant::now();
        let outcome = probe::measure(factory, like);
        measuring.spent += start.elapsed();
        match outcome {
            Ok(measured) => measuring.last = measured.or(measuring.last),
            Err(error) => log::debug!("could not time a host copy: {error}"),
        }
        log::debug!("timing host copies has taken {} µs in all", measuring.spent.as_micros() as u64);
        measuring.last
    }
}
