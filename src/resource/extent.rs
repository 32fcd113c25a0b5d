//! The parts of a storage that can be busy apart from each other.

use crate::layout::Shape;
use std::ops::Range;

/// A buffer's bytes, or an image's subresources. It is never empty.
pub(crate) type Extent = Range<u64>;

/// All of a storage, whatever its size.
pub(crate) const WHOLE: Extent = 0..u64::MAX;

pub(crate) fn one_subresource(index: u32) -> Extent {
    index.into()..u64::from(index) + 1
}

/// An extent as a tracker counts it. The planes of a mip go together, since drivers may interleave them in memory.
pub(super) fn as_tracked(shape: &Shape, extent: &Extent) -> Extent {
    let len = extent.end - extent.start;
    if shape.is_buffer() {
        return if len < shape.desc.width { extent.clone() } else { WHOLE };
    }
    let per_plane = u64::from(shape.subresources_per_plane());
    let first = u64::from(shape.in_first_plane(extent.start as u32));
    if len < per_plane && first + len <= per_plane { first..first + len } else { WHOLE }
}
