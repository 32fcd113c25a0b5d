//! One CPU read or write that has passed its checks, whichever path it will take.

use super::{Part, total_bytes};
use crate::error::{Error, Result};
use crate::layout::Region;
use crate::resource::{Extent, StagingReason, Storage};
use crate::vulkan::LayoutChange;
use ash::vk::ImageLayout;
use std::ops::Range;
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

/// What the owner of an object says, where the library does not keep track of it.
pub(crate) struct Foreign {
    /// The subresources or bytes that all this holds for, which include the transfer's.
    pub extent: Extent,
    pub layouts: Option<LayoutChange>,
    /// A handover is to give the extent to another queue family.
    pub is_handed: bool,
    /// The most staging that may be in use after it. Its caller will come back for what finds no room, so that is
    /// no reason for a dearer path.
    pub ceiling: Option<u64>,
    pub unstageable: Option<Unstageable>,
}

/// Why the GPU cannot make a copy.
#[derive(Clone, Copy)]
pub(crate) enum Unstageable {
    MissingUsage(&'static str),
    OffGranularity(Region, [u32; 3]),
}

impl Foreign {
    pub fn subresources(&self) -> Range<u32> {
        self.extent.start as u32..self.extent.end as u32
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Transfer<'a> {
    pub storage: &'a Arc<Storage>,
    /// At least one, in rising order. Unless the object is foreign, those of an image lie in one mip and layer.
    pub parts: &'a [Part],
    pub order: Order,
    /// Without it, an image is in its resting layout.
    pub foreign: Option<&'a Foreign>,
}

impl<'a> Transfer<'a> {
    pub fn new(storage: &'a Arc<Storage>, parts: &'a [Part], order: Order) -> Self {
        Self { storage, parts, order, foreign: None }
    }

    /// Without padding.
    pub fn bytes(&self) -> u64 {
        total_bytes(self.parts)
    }

    /// How much of the caller's data it reaches over.
    pub fn span(&self) -> u64 {
        self.parts.iter().map(Part::end).max().unwrap_or(0)
    }

    pub fn layouts(&self) -> Option<LayoutChange> {
        self.foreign?.layouts
    }

    pub fn ceiling(&self) -> Option<u64> {
        self.foreign?.ceiling
    }

    pub fn first_layout(&self) -> ImageLayout {
        self.layouts().map_or_else(|| self.storage.resting_layout(), |change| change.from)
    }

    pub fn changes_layout(&self) -> bool {
        self.layouts().is_some_and(|change| change.from != change.to)
    }

    pub fn check_can_stage(&self, reason: StagingReason) -> Result<()> {
        match self.foreign.and_then(|foreign| foreign.unstageable) {
            None => Ok(()),
            Some(Unstageable::MissingUsage(usage)) => Err(Error::MissingUsage { usage, why: reason.text() }),
            Some(Unstageable::OffGranularity(region, granularity)) => {
                Err(Error::RegionOffGranularity { region, granularity })
            }
        }
    }
}
