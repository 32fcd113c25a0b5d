//! The prices of each kind of texture, measured when they are first needed.
#![forbid(unsafe_code)]

use super::{Prices, Pricing, probe};
use crate::error::Result;
use crate::layout::Layout;
use crate::record::RecordingClock;
use crate::resource::Factory;
use crate::vulkan::{HostCopySupport, ImageSpec, Quirks};
use parking_lot::Mutex;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// No further kind is measured after this, which leaves the last a millisecond.
const MEASURING_TIME: Duration = Duration::from_millis(4);
/// Blocks of 1 to 16 bytes.
const BLOCK_SIZES: usize = 5;

#[derive(Default)]
struct Measuring {
    spent: Duration,
    last: Option<Prices>,
}

pub(crate) struct PriceList {
    pricing: Pricing,
    /// For texels and then for compressed blocks, by their size. `None` if it could not be measured.
    kinds: [[OnceLock<Option<Prices>>; BLOCK_SIZES]; 2],
    measuring: Mutex<Measuring>,
}

impl PriceList {
    pub fn new(factory: &Factory, pricing: Pricing) -> Result<Self> {
        pricing.check()?;
        let is_software = factory.gpu().caps.quirks.contains(Quirks::GPU_IS_THE_CPU);
        let pricing = if is_software && pricing == Pricing::Measured { Pricing::PreferHost } else { pricing };
        Ok(Self { pricing, kinds: Default::default(), measuring: Mutex::default() })
    }

    #[inline]
    pub fn prefers_host(&self) -> bool {
        matches!(self.pricing, Pricing::PreferHost)
    }

    /// `None` means that the host copy wins.
    #[inline]
    pub fn of(&self, factory: &Factory, clock: &RecordingClock, spec: &ImageSpec) -> Option<Prices> {
        match self.pricing {
            Pricing::PreferHost => None,
            Pricing::Given(prices) => Some(prices),
            Pricing::Measured => {
                let layout = spec.shape.layout;
                let is_compressed = matches!(layout, Layout::Compressed(_) | Layout::Blocks(..));
                let size = (layout.plane(0).1.next_power_of_two().ilog2() as usize).min(BLOCK_SIZES - 1);
                let prices = self.kinds[usize::from(is_compressed)][size].get_or_init(|| self.measure(factory, spec));
                Some(Prices { staged_call: clock.per_region(), ..(*prices)? })
            }
        }
    }

    /// Where there is no time or no image for a kind, the last one that was measured stands in.
    #[cold]
    fn measure(&self, factory: &Factory, like: &ImageSpec) -> Option<Prices> {
        let mut measuring = self.measuring.lock();
        if measuring.spent >= MEASURING_TIME {
            return measuring.last;
        }
        let start = Instant::now();
        let outcome =
            like.plain_sample(probe::IMAGE_BYTES).and_then(|sample| match sample.host_copy_support(factory.gpu())? {
                HostCopySupport::Optimal | HostCopySupport::SlowsTheGpu => {
                    probe::measure(factory, sample.with_host_usage()).map(Some)
                }
                _ => Ok(None),
            });
        measuring.spent += start.elapsed();
        log::debug!("priced {:?} in {:?}: {outcome:?}", like.format, start.elapsed());
        if let Ok(Some(prices)) = outcome {
            measuring.last = Some(prices);
        }
        measuring.last
    }
}
