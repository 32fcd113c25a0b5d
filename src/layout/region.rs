//! Boxes in texels.

use std::fmt;
use std::ops::Range;

/// A box in texels, or in bytes for a buffer. `right`, `bottom` and `back` lie just outside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_BOX", alias = "D3D11_BOX")]
pub struct Region {
    /// The first column.
    pub left: u32,
    /// The first row.
    pub top: u32,
    /// The first slice.
    pub front: u32,
    /// One past the last column.
    pub right: u32,
    /// One past the last row.
    pub bottom: u32,
    /// One past the last slice.
    pub back: u32,
}

/// Where a copy puts the first texel of its source box.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    /// The column, or the byte of a buffer.
    pub x: u32,
    /// The row.
    pub y: u32,
    /// The slice.
    pub z: u32,
}

impl Origin {
    /// The top left front corner.
    pub const ZERO: Self = Self { x: 0, y: 0, z: 0 };
}

impl Region {
    /// Bytes of a buffer, or texels of a 1D texture.
    pub const fn line(x: Range<u32>) -> Self {
        Self::rect(x, 0..1)
    }

    /// A rectangle in the first slice.
    pub const fn rect(x: Range<u32>, y: Range<u32>) -> Self {
        Self::volume(x, y, 0..1)
    }

    /// A box of any depth.
    pub const fn volume(x: Range<u32>, y: Range<u32>, z: Range<u32>) -> Self {
        Self { left: x.start, top: y.start, front: z.start, right: x.end, bottom: y.end, back: z.end }
    }

    /// Whether the box holds no texel. Transfers of an empty box do nothing.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.left >= self.right || self.top >= self.bottom || self.front >= self.back
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { left, top, front, right, bottom, back } = self;
        write!(f, "({left},{top},{front})-({right},{bottom},{back})")
    }
}
