//! Rows of staging memory that the caller fills itself.
#![allow(unsafe_code)]

use super::part::depth_coding;
use super::rows::Convert;
use super::{Load, Part, Place, total_bytes};
use crate::error::{Result, check_range};
use crate::resource::{Access, Storage};
use crate::staging::{Slice, SliceRequest};
use crate::vulkan::DepthCoding;
use std::ops::Range;

/// Makes the write, given its load.
pub(crate) type Commit = Box<dyn FnOnce(Load) -> Result<()> + Send + Sync>;

/// The tight rows of a box, in staging memory. Nothing is written until [`Self::commit`].
///
/// The rows of all slices are counted together, in blocks for a compressed format. A buffer's box is one row.
/// The memory may be uncached, so write each byte once, and read none.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// # let desc = ResourceDesc::texture_2d(Format::R8_UNORM, 64, 64);
/// # let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
/// let mut rows = texture.write_in_place(0, None)?;
/// for y in 0..rows.count() {
///     rows.get_mut(y..y + 1)?.fill(y as u8);
/// }
/// rows.commit()?;
/// # Ok::<(), Error>(())
/// ```
#[must_use = "nothing is written until `commit`"]
pub struct StagingRows {
    /// None for an empty box.
    loan: Option<(Load, Commit)>,
    pitch: usize,
    count: usize,
    /// The bytes from here on are still those of earlier transfers.
    clean: usize,
    encoder: Option<Convert>,
}

impl StagingRows {
    pub(crate) fn empty() -> Self {
        Self { loan: None, pitch: 0, count: 0, clean: 0, encoder: None }
    }

    /// For parts with tight strides that follow each other in the data.
    pub(crate) fn request(parts: &[Part]) -> SliceRequest {
        let (bytes, alignment) = (total_bytes(parts), parts[0].alignment().max(16));
        SliceRequest { pinned: true, ..SliceRequest::new(Access::Write, bytes, bytes, alignment) }
    }

    /// `slice` must meet [`Self::request`].
    pub(crate) fn new(storage: &Storage, parts: &[Part], slice: Slice, commit: Commit) -> Self {
        let (pitch, encoder) = match &parts[0].place {
            Place::Texels(plan) => (plan.strides.row, depth_coding(storage, plan).map(DepthCoding::encoder)),
            Place::Bytes(_) => (parts[0].bytes(), None),
        };
        let first = slice.range().start;
        let pieces = parts.iter().map(|part| (part.clone(), first + part.start as u64..first + part.end())).collect();
        let count = (parts[0].bytes() / pitch) as usize;
        Self { loan: Some((Load { slice, pieces }, commit)), pitch: pitch as usize, count, clean: 0, encoder }
    }

    /// The bytes from one row to the next, which are also the bytes in a row.
    pub fn pitch(&self) -> usize {
        self.pitch
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    fn bytes(&mut self) -> &mut [u8] {
        self.loan.as_mut().map_or(&mut [], |(load, _)| load.slice.bytes_mut(load.slice.range()))
    }

    /// Lends rows. Each is zeroed when it is first lent, which costs little if few are taken at a time, in order.
    pub fn get_mut(&mut self, rows: Range<usize>) -> Result<&mut [u8]> {
        check_range("the end of the rows", rows.end as u64, rows.start as u64, self.count as u64)?;
        let (start, end) = (rows.start * self.pitch, rows.end * self.pitch);
        self.zero_up_to(end);
        Ok(&mut self.bytes()[start..end])
    }

    fn zero_up_to(&mut self, end: usize) {
        let stale = self.clean.min(end)..end;
        self.clean = self.clean.max(end);
        self.bytes()[stale].fill(0);
    }

    /// The bytes must fit.
    pub(crate) fn write(&mut self, start: usize, data: &[u8]) {
        self.zero_up_to(start);
        self.clean = self.clean.max(start + data.len());
        self.bytes()[start..][..data.len()].copy_from_slice(data);
    }

    /// The first byte of the first row, valid until the commit or drop. Nothing is zeroed.
    ///
    /// # Safety
    /// The rows hold the bytes of earlier transfers. Write every byte before it is read or committed.
    pub unsafe fn as_mut_ptr(&mut self) -> *mut u8 {
        self.clean = self.bytes().len();
        self.bytes().as_mut_ptr()
    }

    /// Writes the rows to their box, as a write made now would. Rows that were never lent are zeros.
    pub fn commit(mut self) -> Result<()> {
        let len = self.bytes().len();
        self.zero_up_to(len);
        if let Some(encode) = self.encoder {
            for word in self.bytes().as_chunks_mut().0 {
                *word = encode(u32::from_le_bytes(*word)).to_le_bytes();
            }
        }
        self.loan.map_or(Ok(()), |(load, commit)| commit(load))
    }
}

impl std::fmt::Debug for StagingRows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StagingRows").field("pitch", &self.pitch).field("count", &self.count).finish()
    }
}
