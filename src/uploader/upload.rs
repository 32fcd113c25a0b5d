//! Writes many subresources in one call, or as much of them as fits in each of several.
#![allow(unsafe_code)]

use super::{Target, TargetState, Uploader};
use crate::error::{Error, Result, check_call};
use crate::layout::{Region, Shape, SubresourceData, check_len};
use crate::resource::{Access, Path};
use crate::transfer::{Cutter, Part, Runner, Source, total_bytes, write};
use smallvec::SmallVec;

/// A write of a run of whole subresources, or of one box, and how far it has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Upload<'a> {
    /// The subresource of the first entry of `data`.
    pub first_subresource: u32,
    /// The box, if `data` has one entry and that is not for all of its subresource.
    pub region: Option<Region>,
    /// An entry for each subresource. Their bytes may lie anywhere.
    pub data: &'a [SubresourceData<'a>],
    /// That of all the subresources. The first call that takes anything moves them all to the final layout, where later
    /// ones look for them. A call that is staged sets `busy`, which must then stay set, so that the rest is staged too.
    pub state: TargetState,
    /// The bytes that [`Uploader::upload`] has taken so far, without padding.
    pub done: u64,
}

/// What one call took of an [`Upload`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "bytes may be left"]
pub struct Uploaded {
    /// `None` if it took nothing.
    pub path: Option<Path>,
    /// The bytes that it took, without padding.
    pub bytes: u64,
    /// The bytes that are left.
    pub left: u64,
    /// The fewest bytes that the next call can take. With a smaller budget it takes none.
    pub least: u64,
}

/// A whole chain of mips needs no allocation.
type Parts = SmallVec<[Part; 16]>;

impl<'a> Upload<'a> {
    /// Whole subresources, from `first_subresource` on.
    pub const fn new(first_subresource: u32, data: &'a [SubresourceData<'a>], state: TargetState) -> Self {
        Self { first_subresource, region: None, data, state, done: 0 }
    }

    /// Only a box of its one subresource.
    pub const fn within(self, region: Region) -> Self {
        Self { region: Some(region), ..self }
    }

    /// Checks one entry. There is no part for an empty box.
    #[inline(always)]
    pub(super) fn part(&self, shape: &Shape, index: u32, entry: &SubresourceData<'_>) -> Result<Option<Part>> {
        let Some(part) = Part::of_box(shape, index, self.region, entry.pitch)? else { return Ok(None) };
        check_len(entry.data.len(), part.end())?;
        Ok(Some(part))
    }

    pub(super) fn parts(&self, shape: &Shape) -> Result<Parts> {
        check_call(self.region.is_none() || self.data.len() == 1, "an upload", "a box takes one entry of data")?;
        let mut parts = Parts::new();
        for (entry, index) in self.data.iter().zip(self.first_subresource..=u32::MAX) {
            parts.extend(self.part(shape, index, entry)?);
        }
        Ok(parts)
    }

    pub(super) fn source(&self) -> Source<'a> {
        Source::Run(self.first_subresource, self.data)
    }
}

impl Uploader {
    /// Takes as much of an upload as fits, up to `max_bytes`, and says what is left. Call it again with the same
    /// upload, in a later frame, until nothing is. What one call takes is one host call, but for rows that must be
    /// packed first, or is staged as by [`Self::write`]. Several subresources of up to a quarter of the cap share one
    /// copy command for each plane.
    ///
    /// Uploads leave a quarter of the staging cap to other transfers, unless their smallest piece is over half of it.
    /// While the rest is in use, a staged one takes nothing, which is no error. [`Error::StagingFull`] means that its
    /// smallest piece is larger than the cap, or so near it that it fits only once all staging is free.
    ///
    /// # Safety
    /// As for [`Self::write`], with the upload's state.
    pub unsafe fn upload(&self, target: &Target, upload: &mut Upload<'_>, max_bytes: u64) -> Result<Uploaded> {
        self.check_target(target, upload.state)?;
        let parts = upload.parts(&target.storage.shape)?;
        let mut rest = Cutter::new(&parts, Access::Write, self.0.finest_grain);
        if !rest.skip(upload.done) {
            let rule = "no call of this uploader leaves this upload there";
            return Err(Error::InvalidValue { what: "the count of bytes done", value: upload.done, rule });
        }
        let staging = &self.transfers().staging;
        let (least, spared) = (rest.least(), staging.cap / 4);
        // Three quarters of the cap, or more if the smallest piece needs that.
        let ceiling = least.saturating_add(spared).clamp(staging.cap - spared, staging.cap);
        // A piece that leaves no chunk to others might never get its turn, so its caller is told if it does not fit.
        let ceiling = (least.saturating_add(staging.chunk_bytes) <= staging.cap).then_some(ceiling);

        let mut budget = max_bytes;
        let (path, bytes) = loop {
            let pieces = self.portion(rest.clone(), budget);
            let bytes = total_bytes(&pieces);
            if pieces.is_empty() {
                break (None, 0);
            }
            let mut foreign = self.foreign(target, &parts, Access::Write, upload.state)?;
            foreign.ceiling = ceiling;
            // It is handed over only with its last bytes, and its first have changed its layout.
            foreign.is_handed &= bytes == rest.bytes_left;
            if upload.done > 0
                && let Some(change) = &mut foreign.layouts
            {
                change.from = change.to;
            }
            budget = match (write(self, &target.transfer(&pieces, &foreign, upload.state), upload.source()), ceiling) {
                (Err(Error::StagingFull { .. }), None) if bytes == least => return Err(staging.full(least)),
                (Err(Error::StagingFull { .. }), _) if bytes == least => 0,
                // Chunks end in bytes that are of no use, so even what staging has room for may not fit.
                (Err(Error::StagingFull { .. }), _) => {
                    staging.room_below(ceiling.unwrap_or(staging.cap)).min(bytes - bytes.div_ceil(8)).max(least)
                }
                (path, _) => break (Some(path?), bytes),
            };
        };
        if path.is_some() {
            rest.skip(bytes);
            upload.done += bytes;
            upload.state.busy |= path == Some(Path::Staged);
        }
        Ok(Uploaded { path, bytes, left: rest.bytes_left, least: rest.least() })
    }

    /// The next pieces, of at most `budget` bytes. They are whole rows, unless not even the first of those fit.
    fn portion(&self, mut rest: Cutter<'_>, mut budget: u64) -> Parts {
        let mut pieces = Parts::new();
        for grain in [self.transfers().grain, self.0.finest_grain] {
            rest.grain = grain;
            while let Some(piece) = rest.next_piece(budget) {
                budget -= piece.bytes();
                pieces.push(piece);
            }
            if !pieces.is_empty() {
                break;
            }
        }
        pieces
    }
}
