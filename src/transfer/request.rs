//! One CPU read or write that has passed its checks, whichever path it will take.

use super::Part;
use super::part::total_bytes;
use crate::error::{Error, Result};
use crate::resource::{StagingReason, Storage};
use ash::vk::ImageLayout;
use std::sync::Arc;

/// The GPU work that a transfer must follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// A read follows writes, and a write follows everything.
    Natural,
    AfterWrites,
    /// None if the resource maps with a pointer, since the caller synchronises those. Else the natural one.
    Direct3D12,
    /// Also commands of the caller's that the library knows nothing of. Only the GPU can follow those.
    AfterUnknownWork,
}

/// The layouts in which a transfer finds and leaves an image.
#[derive(Clone, Copy)]
pub(crate) struct LayoutChange {
    pub from: ImageLayout,
    pub to: ImageLayout,
}

#[derive(Clone, Copy)]
pub(crate) struct Transfer<'a> {
    pub storage: &'a Arc<Storage>,
    /// At least one. They lie in one mip and layer of an image, or in rising order in a buffer.
    pub parts: &'a [Part],
    pub order: Order,
    /// For an image whose layouts its caller keeps track of. Any other is in its resting layout.
    pub layouts: Option<LayoutChange>,
    /// The usage that the GPU's copy would need, if the caller's object lacks it.
    pub missing_usage: Option<&'static str>,
}

impl<'a> Transfer<'a> {
    pub fn new(storage: &'a Arc<Storage>, parts: &'a [Part], order: Order) -> Self {
        Self { storage, parts, order, layouts: None, missing_usage: None }
    }

    /// Without padding.
    pub fn bytes(&self) -> u64 {
        total_bytes(self.parts)
    }

    /// How much of the caller's data it reaches over.
    pub fn span(&self) -> u64 {
        self.parts.iter().map(Part::end).max().unwrap_or(0)
    }

    pub fn first_layout(&self) -> ImageLayout {
        self.layouts.map_or_else(|| self.storage.resting_layout(), |change| change.from)
    }

    pub fn changes_layout(&self) -> bool {
        self.layouts.is_some_and(|change| change.from != change.to)
    }

    pub fn check_can_stage(&self, reason: StagingReason) -> Result<()> {
        self.missing_usage.map_or(Ok(()), |usage| Err(Error::MissingUsage { usage, why: reason.text() }))
    }
}
