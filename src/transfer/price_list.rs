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
/// Those of the dearest known driver, which stand in while nothing could be measured.
const DEAREST: Measured = Measured {
    prices: Prices { host_call: 20e3, host_byte: 2.0, first_touch_byte: 0.0, staged_call: 0.0, staged_byte: 0.1 },
    host_call_in_small_image: 20e3,
};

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
    #[inline(always)]
    pub fn of(&self, factory: &Factory, clock: &RecordingClock, spec: &ImageSpec) -> Option<Prices> {
        match self.pricing {
            Pricing::PreferHost => return None,
            Pricing::Given(prices) => return Some(prices),
            Pricing::Measured => {}
        }
        let largest = spec.shape.locate(0);
        let size = (largest.block_bytes.next_power_of_two().ilog2() as usize).min(BLOCK_SIZES - 1);
        let kind = &self.kinds[usize::from(spec.shape.layout.is_compressed())][size];
        let Measured { prices, host_call_in_small_image } =
            kind.get().copied().unwrap_or_else(|| self.measure(factory, spec, kind))?;
        let host_call =
            if largest.bytes() < SMALLEST_LARGE_IMAGE { host_call_in_small_image } else { prices.host_call };
        Some(Prices { host_call, staged_call: clock.per_region(), ..prices })
    }

    /// Where there is no time or no image for a kind, the last one that was measured stands in. A failure, such as a
    /// lack of memory, may pass, so it leaves the kind to be measured again.
    #[cold]
    fn measure(&self, factory: &Factory, like: &ImageSpec, kind: &OnceLock<Option<Measured>>) -> Option<Measured> {
        let mut measuring = self.measuring.lock();
        if kind.get().is_none() && measuring.spent < MEASURING_TIME {
            let start = Instant::now();
            let outcome = probe::measure(factory, like);
            measuring.spent += start.elapsed();
            log::debug!("timing host copies has taken {} µs in all", measuring.spent.as_micros() as u64);
            match outcome {
                Ok(measured) => measuring.last = measured.or(measuring.last),
                Err(error) => {
                    log::debug!("could not time a host copy: {error}");
                    return Some(*measuring.last.get_or_insert(DEAREST));
                }
            }
        }
        *kind.get_or_init(|| measuring.last)
    }
}
