//! Validates a CPU read or write once, into a plan that any path can carry out.

use super::{Blocks, Region, Strides, Subresource};
use crate::error::{Error, Result, check_range};
use std::ops::Range;

/// Vulkan's limit. It also catches a negative pitch that was cast to unsigned.
const MAX_PITCH: u64 = i32::MAX as u64;

/// The distances in bytes between rows and between slices of the caller's data.
///
/// Rows are rows of blocks in a compressed format. Any pitch of at least a row works, up to
/// 2³¹ − 1. A pitch that a transfer does not need is ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pitch {
    row: Option<u32>,
    slice: Option<u32>,
    may_overlap: bool,
}

impl Pitch {
    /// No padding between rows or slices.
    pub const TIGHT: Self = Self { row: None, slice: None, may_overlap: false };

    /// Rows start `bytes` apart. Slices follow each other unless [`Self::slices`] says otherwise.
    #[doc(alias = "RowPitch")]
    pub const fn rows(bytes: u32) -> Self {
        Self { row: Some(bytes), ..Self::TIGHT }
    }

    /// Slices start `bytes` apart.
    #[doc(alias = "DepthPitch", alias = "SlicePitch")]
    pub const fn slices(self, bytes: u32) -> Self {
        Self { slice: Some(bytes), ..self }
    }

    /// For data that is only read.
    pub(super) const fn overlapping(self) -> Self {
        Self { may_overlap: true, ..self }
    }

    #[inline(always)]
    pub(crate) fn strides(&self, size: [u32; 3], block_bytes: u32) -> Result<Strides> {
        let mut strides = Strides::tight(size, block_bytes);
        if let Some(pitch) = self.row.filter(|_| size[1] > 1) {
            strides.row = self.checked("row", pitch, strides.row)?;
        }
        strides.slice = match self.slice.filter(|_| size[2] > 1) {
            Some(pitch) => self.checked("depth", pitch, strides.span([size[0], size[1], 1]))?,
            None => u64::from(self.row.filter(|_| size[2] > 1).unwrap_or(0)).max(strides.row) * u64::from(size[1]),
        };
        Ok(strides)
    }

    #[inline(always)]
    fn checked(&self, what: &'static str, pitch: u32, needed: u64) -> Result<u64> {
        let pitch = u64::from(pitch);
        if pitch < needed && !self.may_overlap {
            return Err(Error::PitchTooSmall { what, pitch, needed });
        }
        check_range("the pitch", pitch, needed.min(pitch), MAX_PITCH)?;
        Ok(pitch)
    }
}

/// The bytes of one whole subresource.
#[derive(Clone, Copy, Debug)]
#[doc(alias = "D3D12_SUBRESOURCE_DATA", alias = "D3D11_SUBRESOURCE_DATA")]
pub struct SubresourceData<'a> {
    /// The rows, from the first block of the first to the last block of the last.
    pub data: &'a [u8],
    /// The distances between rows and slices in `data`.
    pub pitch: Pitch,
}

/// Which blocks of which subresource move, and where they lie in the caller's data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub subresource: Subresource,
    pub blocks: Blocks,
    pub strides: Strides,
}

impl Plan {
    /// Gives `None` for an empty box.
    #[inline(always)]
    pub fn new(subresource: &Subresource, region: Option<Region>, pitch: Pitch) -> Result<Option<Self>> {
        let Some(blocks) = subresource.blocks_in(region)? else { return Ok(None) };
        let strides = pitch.strides(blocks.size, subresource.block_bytes)?;
        Ok(Some(Self { subresource: *subresource, blocks, strides }))
    }

    /// How much of the caller's data the transfer reaches over.
    #[inline]
    pub fn span(&self) -> u64 {
        self.strides.span(self.blocks.size)
    }

    /// The bytes that move, without padding.
    #[inline]
    pub fn bytes(&self) -> u64 {
        self.blocks.count() * self.strides.block
    }

    /// The strides of the box with no padding.
    pub fn tight_strides(&self) -> Strides {
        Strides::tight(self.blocks.size, self.strides.block as u32)
    }

    pub fn covers_subresource(&self) -> bool {
        self.blocks == self.subresource.whole()
    }
}

impl super::Shape {
    /// How much data a transfer reaches over, for a caller that gives a pointer and no length.
    #[inline]
    pub fn span(&self, index: u32, region: Option<Region>, pitch: Pitch) -> Result<u64> {
        if self.is_buffer() {
            return buffer_range(self.desc.width, region.as_ref()).map(|range| range.end - range.start);
        }
        Ok(Plan::new(&self.subresource(self.index_to_read(index)?)?, region, pitch)?.map_or(0, |plan| plan.span()))
    }
}

/// The bytes that a box covers in a buffer of `size`. An empty box gives an empty range.
#[inline]
pub(crate) fn buffer_range(size: u64, region: Option<&Region>) -> Result<Range<u64>> {
    match region {
        None => Ok(0..size),
        Some(region) if region.is_empty() => Ok(0..0),
        Some(region) => {
            region.check_within([size, 1, 1])?;
            Ok(region.left.into()..region.right.into())
        }
    }
}

/// Checks that data of `len` bytes holds `needed`, which then fits in a `usize`.
#[inline]
pub(crate) fn check_len(len: usize, needed: u64) -> Result<usize> {
    if needed <= len as u64 { Ok(needed as usize) } else { Err(Error::DataTooShort { len, needed }) }
}
