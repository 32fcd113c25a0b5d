//! Times a few host copies on an image of our own, since no table could keep up with the drivers.
#![forbid(unsafe_code)]

use super::{Data, HostImage, Prices};
use crate::error::Result;
use crate::layout::{Blocks, Plan, Strides};
use crate::resource::{Extent, Factory, Locked};
use crate::vulkan::ImageSpec;
use std::hint::black_box;
use std::time::Instant;

/// Large enough for the tiling of a large image.
pub(super) const IMAGE_BYTES: u64 = 256 << 10;
/// The slowest known drivers copy this much in a tenth of a millisecond.
const BOX_BYTES: u64 = 32 << 10;

fn nanoseconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_nanos() as f64)
}

/// The least of several tries, since whatever else happens only adds time.
fn quickest(tries: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..tries).try_fold(f64::MAX, |least, _| Ok(nanoseconds(&mut work)?.min(least)))
}

/// Gives all prices but that of recording. `spec` must have host transfer usage.
pub(super) fn measure(factory: &Factory, spec: ImageSpec) -> Result<Prices> {
    let storage = factory.image_alone(spec)?;
    let locked = Locked::after_copies(&storage, &Extent::Whole);
    storage.lay_out_on_host()?;
    let copy = locked.into_copy(u64::MAX);
    let image = HostImage::new(&copy, storage.resting_layout())?;

    let subresource = storage.shape.locate(0);
    let blocks = (BOX_BYTES / u64::from(subresource.block_bytes)) as u32;
    let width = 1 << blocks.ilog2().div_ceil(2);
    let data = vec![1; BOX_BYTES as usize];
    let write = |origin, size| {
        let plan = Plan {
            subresource,
            blocks: Blocks { origin, size },
            strides: Strides::tight(size, subresource.block_bytes),
        };
        image.transfer(&plan, Data::Source(&data), 1)
    };
    // The corner of a tile could be quicker to reach than any other block.
    let host_call = quickest(4, || write([1, 1, 0], [1, 1, 1]))?;
    let write_box = || write([0, 0, 0], [width, blocks / width, 1]);
    let first = nanoseconds(write_box)?;
    let again = quickest(2, write_box)?;

    let mut staging = vec![0; data.len()];
    let staged = quickest(3, || {
        black_box(&mut staging).copy_from_slice(&data);
        Ok(())
    })?;
    let per_byte = |time: f64| time.max(0.0) / BOX_BYTES as f64;
    Ok(Prices {
        host_call,
        host_byte: per_byte(again - host_call),
        first_touch_byte: per_byte(first - again),
        staged_call: 0.0,
        staged_byte: per_byte(staged),
    })
}
