//! Times a few host copies on an image of our own, since no table could keep up with the drivers.

use super::{Data, HostImage, Prices};
use crate::error::Result;
use crate::layout::{Blocks, Plan, Strides, Subresource};
use crate::resource::{Factory, Locked, WHOLE};
use crate::vulkan::{HostCopySupport, ImageSpec};
use std::hint::black_box;
use std::time::Instant;

/// Large enough for the tiling of a large image.
const LARGE_IMAGE_BYTES: u64 = 256 << 10;
const SMALL_IMAGE_BYTES: u64 = 4 << 10;
/// The slowest known drivers copy this much in a tenth of a millisecond.
const BOX_BYTES: usize = 32 << 10;

/// All prices but that of a staged call.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub prices: Prices,
    /// A driver may work out the pattern of a whole tile for each call, and a small image has small tiles.
    pub host_call_in_small_image: f64,
}

/// The least of several tries in nanoseconds, since whatever else happens only adds time.
fn quickest(tries: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..tries).try_fold(f64::MAX, |least, _| {
        let start = Instant::now();
        work()?;
        Ok(least.min(start.elapsed().as_nanos() as f64))
    })
}

/// A typical call is slower than the quickest, and brings the library's own checks.
fn in_real_use(quickest_call: f64) -> f64 {
    1.15 * quickest_call + 70.0
}

struct Sample<'a> {
    image: HostImage<'a>,
    subresource: Subresource,
    data: &'a [u8],
}

impl Sample<'_> {
    #[inline(never)]
    fn write(&self, blocks: Blocks) -> Result<()> {
        let strides = Strides::tight(blocks.size, self.subresource.block_bytes);
        self.image.transfer(&Plan { subresource: self.subresource, blocks, strides }, Data::Source(self.data), 1)
    }

    fn time_call(&self) -> Result<f64> {
        // The corner of a tile could be quicker to reach than any other block.
        quickest(3, || self.write(Blocks { origin: [1, 1, 0], size: [1; 3] }))
    }

    fn time_all(&self) -> Result<Prices> {
        let write_box = || self.write(Blocks::square_of(BOX_BYTES as u32 / self.subresource.block_bytes));
        let mut host_call = self.time_call()?;
        let first = quickest(1, write_box)?;
        // The two take turns, since calls that are timed in a slower moment than the box would hide its bytes.
        let mut again = f64::MAX;
        for _ in 0..3 {
            again = again.min(quickest(1, write_box)?);
            host_call = host_call.min(self.time_call()?);
        }
        // A box that beats one block shows only noise, and staging is then the safer guess.
        let of_bytes = if again > host_call { again - host_call } else { again };

        let mut staging = vec![0; BOX_BYTES];
        let plain_copy = quickest(8, || {
            black_box(&mut staging).copy_from_slice(self.data);
            Ok(())
        })?;
        let per_byte = |time: f64| time.max(0.0) / BOX_BYTES as f64;
        Ok(Prices {
            host_call: in_real_use(host_call),
            // This box was in the cache, as staging mostly is. A real image is not, which costs about one more copy.
            host_byte: per_byte(of_bytes) + per_byte(plain_copy),
            first_touch_byte: per_byte(first - again),
            staged_call: 0.0,
            staged_byte: per_byte(plain_copy),
        })
    }
}

fn with_sample<T>(
    factory: &Factory,
    spec: ImageSpec,
    time: impl FnOnce(&Sample<'_>) -> Result<T>,
) -> Result<Option<T>> {
    if !matches!(spec.host_copy_support(factory.gpu())?, HostCopySupport::Optimal | HostCopySupport::SlowsTheGpu) {
        return Ok(None);
    }
    let storage = factory.internal_image(&spec.with_host_usage())?;
    let locked = Locked::after_copies(&storage, &WHOLE);
    storage.lay_out_on_host()?;
    let copy = locked.into_copy(u64::MAX);
    let image = HostImage::new(&copy, storage.resting_layout())?;
    time(&Sample { image, subresource: storage.shape.locate(0), data: &vec![1; BOX_BYTES] }).map(Some)
}

/// Gives `None` if the driver has no host copy for a plain image with blocks like these.
pub(super) fn measure(factory: &Factory, like: &ImageSpec) -> Result<Option<Measured>> {
    let Some(prices) = with_sample(factory, like.plain_sample(LARGE_IMAGE_BYTES)?, |sample| sample.time_all())? else {
        return Ok(None);
    };
    let small = with_sample(factory, like.plain_sample(SMALL_IMAGE_BYTES)?, |sample| sample.time_call())?;
    Ok(Some(Measured { prices, host_call_in_small_image: small.map_or(prices.host_call, in_real_use) }))
}
