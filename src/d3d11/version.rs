//! Where a resource's contents are now.
//!
//! Replacing all of a busy resource need not wait, or come between two draws: the resource is *renamed* to other
//! memory. A small buffer moves to a slot of a page, and is bound at an offset. One whose Vulkan buffer has been handed
//! out as a whole takes no further slot: if DYNAMIC it is renamed among whole buffers, and if DEFAULT not at all.

use super::renamer::Renamer;
use super::slots::{LARGEST_SLOT, Slot, Tenant, slot_bytes};
use super::{BindFlags, Desc, Usage};
use crate::error::Result;
use crate::layout::Shape;
use crate::resource::{Backing, Factory, OpenUse, Path, Storage};
use crate::submit::Owner;
use crate::vulkan::Extras;
use std::sync::Arc;

/// A DEFAULT buffer in a slot is in upload memory, which for more than constants can be slow for the GPU.
const LARGEST_DEFAULT_IN_SLOT: u64 = 64 << 10;

pub(super) struct Version {
    /// The resource's own, or a page.
    pub storage: Arc<Storage>,
    /// Where a buffer starts in the storage.
    pub offset: u64,
    pub slot: Option<Slot>,
    /// None while it is in a slot.
    pub owner: Option<Owner>,
    /// That of its page would stand for all the slots in that.
    open_use_of_slot: OpenUse,
    /// From here on the slot may hold another resource's bytes, which are zeroed before anything can read them.
    pub stale_from: Option<u64>,
}

impl From<Owner> for Version {
    fn from(owner: Owner) -> Self {
        Self {
            storage: Arc::clone(&owner),
            offset: 0,
            slot: None,
            owner: Some(owner),
            open_use_of_slot: OpenUse::default(),
            stale_from: None,
        }
    }
}

impl Version {
    pub fn open_use(&self) -> &OpenUse {
        if self.slot.is_some() { &self.open_use_of_slot } else { &self.storage.open_use }
    }

    /// Moves to a free slot, and says whether there was one.
    #[inline(always)]
    pub fn move_to_slot(&mut self, renamer: &Renamer, tenant: Tenant, size: u64) -> bool {
        let Some((slot, last_tenant)) = renamer.exchange_slot(tenant, size, self.slot, &mut self.storage) else {
            return false;
        };
        self.offset = slot.offset();
        self.slot = Some(slot);
        self.owner = None;
        self.open_use_of_slot = OpenUse::default();
        self.stale_from = (last_tenant != tenant).then_some(0);
        true
    }

    /// Gives a buffer in a slot a Vulkan buffer of its own for the same bytes. It keeps the slot.
    pub fn make_whole(&mut self, factory: &Factory, shape: &Shape) -> Result<()> {
        if self.slot.is_some() {
            self.storage = factory.part_of_page(&self.storage, self.offset, shape)?;
            self.offset = 0;
        }
        Ok(())
    }
}

/// Whether a new resource may live in slots.
pub(super) fn suits_slots(desc: &Desc, extras: &Extras, storage: &Storage) -> bool {
    let inputs =
        BindFlags::VERTEX_BUFFER | BindFlags::INDEX_BUFFER | BindFlags::CONSTANT_BUFFER | BindFlags::SHADER_RESOURCE;
    let largest = match desc.usage {
        Usage::Dynamic => LARGEST_SLOT,
        Usage::Default if desc.cpu_access.is_empty() && !storage.is_forced(Path::Staged) => LARGEST_DEFAULT_IN_SLOT,
        _ => return false,
    };
    let is_own_buffer = storage.shape.is_buffer() && matches!(storage.backing, Backing::Committed(_));
    is_own_buffer
        && desc.resource.width <= largest
        && inputs.contains(desc.bind)
        && extras.buffer_usage.is_empty()
        // `make_whole` binds a Vulkan buffer at the slot's offset.
        && storage.object.requirements().0.alignment <= slot_bytes(desc.resource.width)
}
